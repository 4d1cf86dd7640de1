"""From a model to a TOML file that a person can read and edit."""

import json
import math
import os
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from lossq._api.models import scipy_stays
from lossq._api.models.base import Words
from lossq._api.models.kinds import Model, MultiClassQueue, Network, as_model
from lossq._api.models.service import WithTurnaround
from lossq._api.models.system import System
from lossq._api.models.views import inputs_of
from lossq._api.models.waiting import Waiting
from lossq._model_file import formats
from lossq._model_file.comments import comment_lines
from lossq._model_file.values import TomlTable
from lossq._tables.output import write_outputs
from lossq._time.settings import SETTING_KEYS, Settings
from lossq._time.units import unit_named
from lossq._words.phrases import tidy

_MOST_STATIONS_IN_MATRIX = 12
PER_LINE = 6  # values of an evenly spaced curve
_WIDTH = 100


def save_model(
    model: Model,
    path: str | os.PathLike[str],
    *,
    horizon: float | None = None,
    period: float | None = None,
    step: float | None = None,
    method: str | None = None,
    tolerance: float | None = None,
    time_unit: str | None = None,
    origin: str | None = None,
) -> None:
    """Write a model file that `load_model` and the command line read.

    The keywords are the file's settings for the command line; a model from a file or a log keeps
    its `time_unit` and `origin`. A rate given as a function has no written form and raises
    `TypeError`. Saving a model over its own file leaves a copy, such as "ward.old.toml".
    """
    as_model("model", model)
    stated = model._provenance
    if time_unit is None or unit_named(time_unit) == stated.time_unit:
        time_unit, origin = stated.time_unit, origin or stated.origin
    settings = Settings(time_unit, origin, horizon, period, step, method, tolerance)
    write_outputs({Path(path): model_text(model, settings)}, inputs_of(model), saves_model=True)


def model_text(
    model: Model, settings: Settings, comments: Sequence[str] = (), digits: int | None = None
) -> str:
    """Give the file's text in the oldest format that holds the model.

    Numbers are in full unless `digits` limits them.
    """
    document = {"name": model.name, **{key: getattr(settings, key) for key in SETTING_KEYS}}
    document |= _fields(model)
    if isinstance(model, MultiClassQueue):
        document["classes"] = list(map(_fields, model.classes))
    elif isinstance(model, Network):
        document |= _stations(model)
    elif isinstance(model, System):
        document[formats.UNMET_NEEDS] = model._has_unmet_needs() or None
        document["pools"] = Pairs((name, _servers(each)) for name, each in model.pools.items())
        document["streams"] = list(map(_fields, model.streams))
    document = {"format": formats.oldest_format(document), **document}
    lines = TomlLayout(settings, digits).table(document)
    return "\n".join([*comment_lines(comments, settings.warnings), *lines]) + "\n"


def _stations(network: Network) -> TomlTable:
    stations = list(map(_fields, network.stations))
    names = [tidy(station.name or "") for station in network.stations]
    if len(names) <= _MOST_STATIONS_IN_MATRIX or len({"", *names}) <= len(names):
        return {"routing": network.routing, "stations": stations}
    for station, row in zip(stations, network.routing, strict=True):
        station["routes"] = Pairs((names[j], row[j]) for j in np.flatnonzero(row)) or None
    return {"stations": stations}


def _fields(owner: Any) -> TomlTable:
    """Give the keys of a model or of one of its members, without those at their defaults."""
    fields = {"name": owner.name}
    if getattr(owner, "words", Words()) != Words():
        fields["words"] = Pairs(servers=owner.words.servers, customers=owner.words.customers)
    if hasattr(owner, "needs"):
        fields["needs"] = Pairs(owner.needs)
    for key, usual in (("size", 1), ("reserve", 0), ("initial", 0)):
        if not np.array_equal(getattr(owner, key, usual), usual):
            fields[key] = getattr(owner, key)
    fields |= {
        key: Pairs(links) for key in ("then", "overflow") if (links := getattr(owner, key, {}))
    }
    if hasattr(owner, "servers"):
        fields["servers"] = _servers(owner.servers)
    if getattr(owner, "demand", None) is not None:
        fields["demand"] = {"factors": owner.demand.factors, "weights": owner.demand.weights}
    if hasattr(owner, "service"):
        fields |= {"arrivals": _rate(owner.arrivals), "service": _stay(owner.service)}
    if getattr(owner, "waiting", None) is not None:
        fields["waiting"] = _waiting(owner.waiting)
    return fields


def _waiting(waiting: Waiting) -> TomlTable:
    usual = Waiting()
    table = {
        k: getattr(waiting, k)
        for k in ("room", "priority")
        if getattr(waiting, k) != getattr(usual, k)
    }
    if waiting.patience is None:
        return Pairs(table)
    return table | {"patience": _stay(waiting.patience)}


def _servers(servers: Any) -> Any:
    return formats.UNLIMITED if servers == math.inf else _rate(servers)


def _rate(rate: Any) -> Any:
    if isinstance(rate, Real):
        return rate
    if (table := _of_kind(rate)) is None:
        raise TypeError(
            f"a model file cannot hold arrivals={rate!r}; sample it into "
            "Interpolated(times, values)"
        )
    return table


def _stay(stay: Any) -> TomlTable:
    if type(stay) is WithTurnaround and type(stay.service) is not WithTurnaround:
        return _stay(stay.service) | {"turnaround": stay.turnaround}
    if scipy_stays.is_scipy(stay):
        name, parameters = scipy_stays.described(stay)
        return {"kind": "scipy", "name": name, "parameters": Pairs(parameters)}
    if (table := _of_kind(stay)) is None:
        raise TypeError(
            f"a model file cannot hold service={stay!r}; sample it into Empirical(samples=...)"
        )
    table |= {key: list(map(_stay, table[key])) for key in formats.STAY_LISTS if key in table}
    return table | ({"service": _stay(table["service"])} if "service" in table else {})


def _of_kind(value: Any) -> TomlTable | None:
    for name, kind in (formats.RATES | formats.STAYS).items():
        if type(value) is kind.build:
            keys = [key for key in (*kind.required, *kind.optional) if key != "sd"]
            return _with_even_times({"kind": name, **{key: getattr(value, key) for key in keys}})
    return None


def _with_even_times(table: TomlTable) -> TomlTable:
    times = table.get("times", ())
    if len(times) <= PER_LINE or any(time != i * times[1] for i, time in enumerate(times)):
        return table
    rest = {key: value for key, value in table.items() if key != "times"}
    return {"kind": table["kind"], "period": table["period"], "every": times[1]} | rest


class Pairs(dict[str, Any]):
    """A table whose keys keep their order, so that none of them may get a heading."""


@dataclass(frozen=True)
class TomlLayout:
    """Numbers are in full unless `digits` limits them. A value of None is left out."""

    settings: Settings
    digits: int | None

    def table(self, table: dict[str, Any], path: str = "") -> list[str]:
        """Give the table's own lines, and below them those under headings."""
        lines, below = [], []
        for key, value in table.items():
            if key == "weights" and value is not None:
                value = self._rounded_weights(value)
            if key == "pools":
                below += ["", "[pools]", *self._dotted(value, "")]
            elif isinstance(value, Pairs):
                line = f"{key} = {self._value(value)}"
                lines += [line] if len(line) <= _WIDTH else self._dotted(value, f"{key}.")
            elif isinstance(value, dict):
                below += ["", f"[{path}{key}]", *self.table(value, f"{path}{key}.")]
            elif self._needs_headings(value, path):
                for entry, remark in zip(value, self._starts(table, len(value)), strict=True):
                    below += ["", f"[[{path}{key}]]{remark}", *self.table(entry, f"{path}{key}.")]
            elif key == "values" and "every" in table and self.settings.day is not None:
                lines += ["values = [", *self._clocked(value, table["every"]), "]"]
            elif value is not None:
                lines += self._entry(key, value)
        return lines + below

    def _needs_headings(self, value: Any, path: str) -> bool:
        if not (isinstance(value, list) and value and isinstance(value[0], dict)):
            return False
        return not path or any(len(self._value(entry)) > _WIDTH - 5 for entry in value)

    def _starts(self, table: dict[str, Any], count: int) -> list[str]:
        """Give a remark for each entry of a list that goes with the table's times."""
        times = (
            [i * table["every"] for i in range(count)] if "every" in table else table.get("times")
        )
        if times is None:
            return [""] * count
        settings = self.settings
        if settings.day is not None and table["period"] == settings.day:
            settings = replace(settings, origin="midnight", horizon=None, period=settings.day)
        return [f"  # from {settings.moment(time)}" for time in times]

    def _dotted(self, table: dict[str, Any], prefix: str) -> list[str]:
        lines = []
        for name, value in table.items():
            key = prefix + self._key(name)
            if isinstance(value, dict) and len(f"{key} = {self._value(value)}") > _WIDTH:
                lines += self._dotted(value, f"{key}.")
            elif value is not None:
                lines += self._entry(key, value)
        return lines

    def _entry(self, key: str, value: Any) -> list[str]:
        line = f"{key} = {self._value(value)}"
        if len(line) <= _WIDTH or isinstance(value, str | dict | Real):
            return [line]
        items = [f"{self._value(item)}," for item in value]
        if isinstance(value[0], Real):
            items = textwrap.wrap(" ".join(items), _WIDTH - 4, break_on_hyphens=False)
        return [f"{key} = [", *(f"    {item}" for item in items), "]"]

    def _clocked(self, values: Sequence[float], every: float) -> list[str]:
        cells = [f"{self._value(value)}," for value in values]
        width = max(map(len, cells))
        rows = (cells[i : i + PER_LINE] for i in range(0, len(cells), PER_LINE))
        return [
            "    "
            + " ".join(cell.ljust(width) for cell in row)
            + f"  # from {self.settings.moment(i * PER_LINE * every)}"
            for i, row in enumerate(rows)
        ]

    def _rounded_weights(self, weights: Sequence[float]) -> Sequence[float]:
        """Round weights that sum to 1 so that they still do."""
        if self.digits is None or not math.isclose(sum(weights), 1):
            return weights
        rounded = [round(weight, self.digits) for weight in weights]
        rounded[rounded.index(max(rounded))] += 1 - sum(rounded)
        return rounded

    def _key(self, name: str) -> str:
        return name if name.isascii() and name.isidentifier() else self._value(name)

    def _value(self, value: Any) -> str:
        if isinstance(value, str):
            # TOML's escapes are JSON's, except that it also bans a bare DEL.
            return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        if isinstance(value, bool):
            return json.dumps(value)
        if isinstance(value, dict):
            pairs = [
                f"{self._key(k)} = {self._value(v)}" for k, v in value.items() if v is not None
            ]
            return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
        if not isinstance(value, Real):
            return f"[{', '.join(map(self._value, value))}]"
        number = float(value)
        if number.is_integer() and abs(number) < 2**53:
            return str(int(number))
        return repr(number if self.digits is None else float(f"{number:.{self.digits}g}"))
