"""A result as tables: its curves by the clock, its totals and its shifts."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lossq._api.models.arrivals import Piecewise
from lossq._api.models.kinds import Model
from lossq._api.models.views import has_lines, pool_names, pool_servers
from lossq._api.planning.options import option_of
from lossq._api.runs.result import Result
from lossq._present.text.gauges import within_of
from lossq._tables.sheets import Sheet
from lossq._time.settings import Settings
from lossq._time.units import DAY, SECONDS_IN, WEEKDAYS

_CURVES = (
    *("blocking", "busy", "arrival_rate", "loss_rate", "departure_rate", "servers"),
    *("blocking_stderr", "busy_stderr"),
)
_TOTALS = ("lost_share", "lost_share_stderr", "offered", "lost", "utilisation")
_PEAKS = ("peak_blocking", "peak_time")
_OVERALL = ("turned_away", "turned_away_stderr")
_OF_NAMED_POOLS = ("present", "pool_busy")
_BY_POOL = ("servers", "pool_busy")
_LINE_CURVES = ("delayed", "abandoning", "wait", "queue")
_LINE_TOTALS = ("delayed_share", "abandoned_share", "mean_wait")
_TIMES = ("wait", "mean_wait", "mean_wait_stderr", "within")
LINE_SHARES = (
    *("delayed", "abandoning", "served_within_offered"),
    *("delayed_share", "delayed_share_stderr", "abandoned_share", "abandoned_share_stderr"),
    *("service_level_offered", "service_level_offered_stderr", "service_level_answered"),
)
_SHARES = (
    *LINE_SHARES,
    *("blocking", "blocking_stderr", "peak_blocking"),
    *("lost_share", "lost_share_stderr", "utilisation"),
)


def result_sheets(result: Result, settings: Settings) -> list[Sheet]:
    """Give the curves by the clock, the totals, the shifts if servers vary, and any warnings."""
    header, table = _curve_table(result, settings)
    clock = clock_columns(result.time.tolist(), settings)
    rows = (
        [row[0], *(cells[i] for cells in clock.values()), *row[1:].tolist()]
        for i, row in enumerate(table)
    )
    shares = [name for name in header if name.partition(":")[0] in _SHARES]
    sheets = [
        Sheet("Curves", [header[0], *clock, *header[1:]], rows, shares),
        _totals_sheet(result, settings),
    ]
    servers = named_servers(result.model)
    if any(isinstance(each, Piecewise) for each in servers.values()):
        sheets.append(shifts_sheet(servers, settings))
    return sheets + warnings_sheet(settings)


def named_servers(model: Model) -> dict[str, Any]:
    """Give the servers of each pool under the heading of its column."""
    names = pool_names(model) if len(pool_names(model)) > 1 else [model.words.servers]
    return dict(zip(names, pool_servers(model), strict=False))


def warnings_sheet(settings: Settings) -> list[Sheet]:
    rows = [[text] for text in settings.warnings]
    return [Sheet("Warnings", ["warning"], rows)] if rows else []


def line_totals(result: Result) -> dict[str, Any]:
    """Give the totals of waits, if there is a line. A service level's name has its definition."""
    if not has_lines(result.model):
        return {}
    found = _present(result, [key + end for key in _LINE_TOTALS for end in ("", "_stderr")])
    if within := within_of(result):
        found["within"] = np.reshape(within, np.shape(result.mean_wait))
        for of in ("offered", "answered"):
            found[f"service_level_{of}"] = np.asarray(result.service_level(within, of))
        if (errors := result._prompt_at(within)["service_level_stderr"]) is not None:
            found["service_level_offered_stderr"] = np.asarray(errors)
    return found


def _line_curves(result: Result) -> dict[str, Any]:
    if not has_lines(result.model):
        return {}
    found = _present(result, _LINE_CURVES)
    if within := within_of(result):
        found["served_within_offered"] = result.served_within(within)
    return found


def with_seconds(figures: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
    """Follow each wait with the same in seconds, since few can read 0.0021 hours."""
    found, seconds = {}, SECONDS_IN[settings.time_unit or "seconds"]
    for key, value in figures.items():
        found[key] = value
        if key in _TIMES and seconds > 1:
            found[f"{key}_seconds"] = (
                np.multiply(value, seconds)
                if isinstance(value, np.ndarray)
                else [each and each * seconds for each in value]
            )
    return found


def json_ready(numbers: Any) -> Any:
    """Give null for what is not finite, which JSON cannot hold."""
    return np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()


def curves_record(result: Result) -> dict[str, Any]:
    """Give an object with the attributes of the result, in the same shapes.

    Unlimited servers, and a wait without end, are null.
    """
    arrays = _present(result, (*_TOTALS, *_PEAKS, *_OVERALL, "time", *_CURVES, *_OF_NAMED_POOLS))
    arrays |= line_totals(result) | _line_curves(result)
    labels = {"name": result.model.name, "method": result.method, "names": list(result.names)}
    labels["pool_names"] = list(result.pool_names)
    return labels | {key: json_ready(array) for key, array in arrays.items()}


def _totals_sheet(result: Result, settings: Settings) -> Sheet:
    found = _present(result, (*_TOTALS, *_PEAKS)) | with_seconds(line_totals(result), settings)
    columns: dict[str, Any] = {key: np.atleast_1d(value).tolist() for key, value in found.items()}
    clock = clock_columns(columns["peak_time"], settings)
    columns = {"name": result.names, **columns, **{f"peak_{k}": v for k, v in clock.items()}}
    rows: list[Sequence[object]] = list(zip(*columns.values(), strict=True))
    if len(rows) > 1:
        overall = {
            "name": "turned away, of all who came",
            "lost_share": result.turned_away,
            "lost_share_stderr": result.turned_away_stderr,
        }
        rows.append([overall.get(key) for key in columns])
    return Sheet("Totals", list(columns), rows, _SHARES)


def _curve_table(result: Result, settings: Settings) -> tuple[list[str], NDArray[np.float64]]:
    header, columns = ["time"], [result.time]
    keys = (*_CURVES, *_OF_NAMED_POOLS) if isinstance(option_of(result).servers, dict) else _CURVES
    waits = _line_curves(result)
    if within := within_of(result) * bool(waits):
        waits["within"] = np.broadcast_to(np.squeeze(within), result.wait.shape)
    for key, curves in (_present(result, keys) | with_seconds(waits, settings)).items():
        names = result.pool_names if key in _BY_POOL else result.names
        header += [key] if curves.ndim == 1 else [f"{key}:{name}" for name in names]
        columns.append(curves)
    return header, np.column_stack(columns)


def _present(result: Result, keys: Sequence[str]) -> dict[str, NDArray[Any]]:
    return {key: np.asarray(value) for key in keys if (value := getattr(result, key)) is not None}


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
    end = settings.length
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
