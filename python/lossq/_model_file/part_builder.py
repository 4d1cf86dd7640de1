"""From the tables of a model file to rates, schedules, stays and lines."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lossq._api.models.service import WithTurnaround
from lossq._api.models.waiting import Waiting
from lossq._model_file import formats, values
from lossq._model_file.formats import RATES, SCHEDULES, STAYS, Kind
from lossq._model_file.rate_tables import read_curve
from lossq._model_file.table_request import TABLE_KEYS, TableRequest
from lossq._model_file.values import TomlTable, at, check_keys, numbers_of, text_of
from lossq._time.dates import DATE_ORDERS
from lossq._time.settings import Settings
from lossq._time.times_of_day import clock_time
from lossq._time.units import SECONDS_IN, span_seconds, spelt_duration, unit_named
from lossq._words.phrases import check_choice, suggestion

_TABLE_CHOICES = {"decimal": ".,", "date_order": DATE_ORDERS, "times_in": ("clock", *SECONDS_IN)}
_CURVE_KEYS = ("kind", "period", "values")


@dataclass(frozen=True)
class PartBuilder:
    """Builds the parts of the model in one file, whose tables are found from `folder`."""

    folder: Path
    settings: Settings
    format: int
    requests: list[TableRequest] = field(default_factory=list)
    _first_dates: dict[dt.date, Path] = field(default_factory=dict)

    def servers(self, value: Any) -> Any:
        """Read a number of servers, "unlimited", or a schedule."""
        return math.inf if formats.is_unlimited(value) else self._curve(value, SCHEDULES)

    def arrivals(self, value: Any) -> Any:
        return self._curve(value, RATES)

    def stay(self, table: Any) -> Any:
        kind = _kind_of(table, STAYS)
        if "times" in kind.required:
            table = self._with_times(table, "services")
        check_keys(table, ("kind", *kind.required), (*kind.optional, "turnaround"))
        arguments = {key: self._argument(key, table[key]) for key in table if key != "kind"}
        if "turnaround" in arguments and kind.build is not WithTurnaround:
            turnaround = arguments.pop("turnaround")
            return WithTurnaround(kind.build(**arguments), turnaround)
        return kind.build(**arguments)

    def waiting(self, table: Any) -> Waiting:
        check_keys(table, (), values.WAITING_KEYS)
        fields: TomlTable = {}
        for key, value in table.items():
            is_endless = key == "room" and formats.is_unlimited(value)
            fields[key] = math.inf if is_endless else self._argument(key, value)
        return Waiting(**fields)

    def notes(self) -> list[str]:
        notes = [f"{request.path}: {note}" for request in self.requests for note in request.notes]
        if len(self._first_dates) > 1:
            starts = ", ".join(f"{date} in {path}" for date, path in self._first_dates.items())
            notes.append(
                f"the dated tables do not line up, since time 0 is {starts}; start them on one day"
            )
        return list(dict.fromkeys(notes))

    def _argument(self, key: str, value: Any) -> Any:
        if key in formats.STAY_LISTS:
            stays = []
            for place, entry in values.entries_of(key, value):
                with at(place):
                    stays.append(self.stay(entry))
            return stays
        if key == "patience" and not isinstance(value, dict):
            raise ValueError(
                f"patience must be a distribution, got {str(value)[:60]!r}; write a time-out as "
                '{ kind = "deterministic", mean = 5 }, or leave it out if nobody gives up'
            )
        if key in ("service", "patience"):
            with at(key):
                return self.stay(value)
        if formats.is_spelt_length(key, value):
            return self._in_time_unit(value, spelt_duration(value))
        if key == "parameters":
            if not isinstance(value, dict):
                raise ValueError("parameters must be a table, such as { a = 2, scale = 3 }")
            return {name: numbers_of(name, number) for name, number in value.items()}
        return text_of(key, value) if key == "name" else numbers_of(key, value)

    def _curve(self, table: Any, kinds: Mapping[str, Kind]) -> Any:
        if not isinstance(table, dict):
            return values.parse_amount(table) if isinstance(table, str) else numbers_of("it", table)
        kind = _kind_of(table, kinds)
        if "times" in kind.required:
            check_keys(table, (), (*_CURVE_KEYS, "times", "every", "table", *TABLE_KEYS))
            if "table" in table:
                table = self._from_table(table, kinds is RATES, kind is RATES["piecewise"])
            else:
                table = self._with_times(table, "values")
        check_keys(table, ("kind", *kind.required), kind.optional)
        return kind.build(**{key: numbers_of(key, table[key]) for key in table if key != "kind"})

    def _with_times(self, table: TomlTable, listed: str) -> TomlTable:
        """Spell out the times that `every` or clock times stand for."""
        if "every" not in table:
            times = table.get("times")
            return table | {"times": list(map(self._time, times))} if type(times) is list else table
        if "times" in table:
            raise ValueError("give either times or every, not both")
        every, items = numbers_of("every", table["every"]), table.get(listed)
        if isinstance(every, list) or not 0 < every < math.inf:
            raise ValueError(f"every must be a number above 0, got {every!r}")
        times = [i * every for i in range(len(items) if isinstance(items, list) else 1)]
        return {key: table[key] for key in table if key != "every"} | {"times": times}

    def _time(self, time: Any) -> Any:
        if not isinstance(time, str | dt.time):
            return time
        if math.isnan(seconds := clock_time(time, self.settings)):
            return time
        return self._in_time_unit(time, seconds)

    def _in_time_unit(self, time: object, seconds: float) -> float:
        if self.settings.time_unit is None:
            raise ValueError(f'the time "{time}" needs a time_unit, such as time_unit = "hours"')
        return seconds / SECONDS_IN[self.settings.time_unit]

    def _from_table(self, table: TomlTable, is_rate: bool, is_stepped: bool) -> TomlTable:
        """Put the times and values of a `table` in place of the keys that find them."""
        keys = TABLE_KEYS if is_rate else tuple(key for key in TABLE_KEYS if key != "per")
        check_keys(table, (), (*_CURVE_KEYS, "times", "table", *keys))
        options: TomlTable = {key: text_of(key, table[key]) for key in keys if key in table}
        if "times_in" in options:
            options["times_in"] = unit_named(options["times_in"])
        for key in options.keys() & _TABLE_CHOICES:
            check_choice(key, options[key], _TABLE_CHOICES[key])
        if "per" in options:
            options["per"] = span_seconds(options["per"])
            if not options["per"] > 0:
                raise ValueError(f'per must be such as "hour" or "15 min", got {table["per"]!r}')
        period = numbers_of("period", table["period"]) if "period" in table else None
        if period is not None and (isinstance(period, list) or not 0 < period < math.inf):
            raise ValueError(f"period must be a finite number above 0, got {period!r}")
        times = table.get("times", "time")
        columns = times if isinstance(times, list) and len(times) == 2 else [times]
        column = table.get("values", "rate" if is_rate else "servers")
        request = TableRequest(
            self.folder / text_of("table", table["table"]),
            tuple(text_of("with a table, times names a column, so it", c) for c in columns),
            text_of("with a table, values names a column, so it", column),
            self.settings,
            self.format,
            period,
            is_rate,
            is_stepped,
            **options,
        )
        curve = read_curve(request)
        self.requests.append(request)
        if curve.zero is not None and period is None:
            self._first_dates.setdefault(curve.zero, request.path)
        kept = {key: table[key] for key in _CURVE_KEYS if key in table}
        return kept | {"times": curve.times, "values": curve.values}


def _kind_of(table: Any, kinds: Mapping[str, Kind]) -> Kind:
    if not isinstance(table, dict) or "kind" not in table:
        for key in table if isinstance(table, dict) else ():
            if "did you" in suggestion(key, ["kind"]):
                raise ValueError(f"unknown key {key!r}; did you mean 'kind'?")
        raise ValueError(f"expected a table with a kind, one of {', '.join(map(repr, kinds))}")
    name = formats.kind_name(text_of("kind", table["kind"]))
    if name not in kinds:
        raise ValueError(f"unknown kind {table['kind']!r}{suggestion(name, kinds)}")
    return kinds[name]
