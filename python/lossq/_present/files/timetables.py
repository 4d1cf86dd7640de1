"""Model times as a workbook shows them: by the clock, and with a row for each shift."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Any

from lossq._api.models.arrivals import Piecewise
from lossq._tables.sheets import Sheet
from lossq._time.settings import Settings
from lossq._time.units import DAY, SECONDS_IN, WEEKDAYS


def clock_columns(times: Iterable[float], settings: Settings) -> dict[str, list[Any]]:
    """Give "day" and "clock", or no columns for times that are not tied to the clock."""
    if settings.time_unit is None or settings.origin is None:
        return {}
    seconds = [round(time * SECONDS_IN[settings.time_unit]) for time in times]
    days = [int(passed // DAY) for passed in seconds]
    return {
        "day": [settings.weekday(d) if settings.origin in WEEKDAYS else d + 1 for d in days],
        "clock": [(dt.datetime.min + dt.timedelta(seconds=s % DAY)).time() for s in seconds],
    }


def shifts_sheet(servers: Mapping[str, float | Piecewise], settings: Settings) -> Sheet:
    """Give a row for each shift of the run, and a column for each pool that `servers` names."""
    end = settings.horizon or settings.period or 0.0
    starts = sorted({time for each in servers.values() for time in _changes(each, end)})
    # In a cycle, the last shift runs on until the first one starts again.
    wraps = settings.period is not None and len(starts) > 1 and starts[0] > 0
    if not wraps and 0 not in starts:
        starts.insert(0, 0.0)
    ends = [*starts[1:], end + starts[0]]
    columns: dict[str, list[Any]] = {}
    for label, times in (("from", starts), ("to", ends)):
        clock = clock_columns(times, settings)
        columns |= {f"{label} {key}": cells for key, cells in clock.items()} or {label: times}
    lengths = [last - first for first, last in zip(starts, ends, strict=True)]
    columns[settings.time_unit or "length"] = lengths
    middles = [first + length / 2 for first, length in zip(starts, lengths, strict=True)]
    counts = [
        each(middles).tolist() if isinstance(each, Piecewise) else [each] * len(starts)
        for each in servers.values()
    ]
    return Sheet("Shifts", [*columns, *servers], list(zip(*columns.values(), *counts, strict=True)))


def _changes(servers: float | Piecewise, end: float) -> list[float]:
    if not isinstance(servers, Piecewise):
        return []
    period = servers.period or 0.0
    rounds = int(end // period) + 1 if period else 1
    times = (k * period + time for k in range(rounds) for time in servers.times)
    return [time for time in times if time < end]
