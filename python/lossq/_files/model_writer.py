"""From a model to a TOML file that a person can read and edit."""

from __future__ import annotations

import json
import os
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from lossq._files.comments import comment_lines
from lossq._files.kinds import RATES, STAYS
from lossq._files.output import write_whole
from lossq._files.settings import FORMAT, SETTING_KEYS, Settings
from lossq._files.text import tidy
from lossq._models.kinds import Model, MultiClassQueue, Network, Queue

_WIDTH = 100
_PER_LINE = 6
_MOST_STATIONS_IN_MATRIX = 12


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

    The keywords are the file's settings for the command line. A rate given as a function, or a
    SciPy distribution, has no written form and raises `TypeError`.
    """
    settings = Settings(time_unit, origin, horizon, period, step, method, tolerance)
    write_whole(Path(path), model_text(model, settings))


def model_text(
    model: Model, settings: Settings, comments: Sequence[str] = (), digits: int | None = None
) -> str:
    """Give the file's text, with numbers in full unless `digits` limits them."""
    if not isinstance(model, Queue | MultiClassQueue | Network):
        raise TypeError(f"model must be a Queue, MultiClassQueue or Network, got {model!r}")
    writer = _Writer(settings, digits)
    top = {"format": FORMAT, "name": model.name, **{k: getattr(settings, k) for k in SETTING_KEYS}}
    members: Sequence[tuple[str, dict[str, Any]]] = ()
    if isinstance(model, Queue):
        top |= _parts(model)
    elif isinstance(model, MultiClassQueue):
        top["servers"] = _written(model.servers, "servers")
        members = [("classes", _parts(member)) for member in model.classes]
    else:
        members = [("stations", _parts(station)) for station in model.stations]
        names = [tidy(station.name or "") for station in model.stations]
        if len(names) > _MOST_STATIONS_IN_MATRIX and len({"", *names}) > len(names):
            for (_, parts), row in zip(members, model.routing, strict=True):
                parts["routes"] = {names[j]: row[j] for j in np.flatnonzero(row)} or None
        else:
            top["routing"] = model.routing
    lines = [*comment_lines(comments, settings.warnings), *writer.table(top, "")]
    for heading, parts in members:
        lines += ["", f"[[{heading}]]", *writer.table(parts, f"{heading}.")]
    return "\n".join(lines) + "\n"


def _parts(owner: Any) -> dict[str, Any]:
    parts = {"name": owner.name}
    for key, usual in (("size", 1), ("initial", 0)):
        if not np.array_equal(getattr(owner, key, usual), usual):
            parts[key] = getattr(owner, key)
    for key in ("servers", "arrivals", "service"):
        if hasattr(owner, key):
            parts[key] = _written(getattr(owner, key), key)
    return parts


def _written(value: Any, role: str) -> Any:
    if isinstance(value, Real):
        return value
    for name, kind in (RATES | STAYS).items():
        if type(value) is kind.build:
            keys = [key for key in (*kind.required, *kind.optional) if key != "sd"]
            table = {"kind": name, **{key: getattr(value, key) for key in keys}}
            if "components" in table:
                table["components"] = [_written(part, role) for part in table["components"]]
            return _with_even_times(table)
    remedy = "Interpolated(times, values)" if role == "arrivals" else "Empirical(samples=...)"
    raise TypeError(f"a model file cannot hold {role}={value!r}; sample it into {remedy}")


def _with_even_times(table: dict[str, Any]) -> dict[str, Any]:
    times = table.get("times", ())
    if len(times) <= _PER_LINE or any(time != i * times[1] for i, time in enumerate(times)):
        return table
    return {key: table[key] for key in ("kind", "period")} | {
        "every": times[1],
        "values": table["values"],
    }


@dataclass(frozen=True)
class _Writer:
    settings: Settings
    digits: int | None

    def table(self, table: dict[str, Any], prefix: str) -> list[str]:
        lines, below = [], []
        for key, value in table.items():
            if isinstance(value, dict) and "kind" in value and key != "routes":
                below += ["", f"[{prefix}{key}]", *self.table(value, "")]
            elif key == "values" and "every" in table and self.settings.day is not None:
                lines += ["values = [", *self.clocked(value, table["every"]), "]"]
            elif value is not None:
                lines += self.entry(key, value)
        return lines + below

    def entry(self, key: str, value: Any) -> list[str]:
        line = f"{key} = {self.value(value)}"
        if len(line) <= _WIDTH or isinstance(value, str | dict):
            return [line]
        items = [f"{self.value(item)}," for item in value]
        if isinstance(value[0], Real):
            items = textwrap.wrap(" ".join(items), _WIDTH - 4, break_on_hyphens=False)
        return [f"{key} = [", *(f"    {item}" for item in items), "]"]

    def clocked(self, values: Sequence[float], every: float) -> list[str]:
        cells = [f"{self.value(value)}," for value in values]
        width = max(map(len, cells))
        rows = (cells[i : i + _PER_LINE] for i in range(0, len(cells), _PER_LINE))
        return [
            "    "
            + " ".join(cell.ljust(width) for cell in row)
            + f"  # from {self.settings.moment(i * _PER_LINE * every)}"
            for i, row in enumerate(rows)
        ]

    def key(self, name: str) -> str:
        return name if name.isascii() and name.isidentifier() else self.value(name)

    def value(self, value: Any) -> str:
        if isinstance(value, str):
            # TOML's escapes are JSON's, except that it also bans a bare DEL.
            return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        if isinstance(value, dict):
            pairs = (f"{self.key(k)} = {self.value(v)}" for k, v in value.items() if v is not None)
            return f"{{ {', '.join(pairs)} }}"
        if not isinstance(value, Real):
            return f"[{', '.join(map(self.value, value))}]"
        number = float(value)
        if number.is_integer() and abs(number) < 2**53:
            return str(int(number))
        return repr(number if self.digits is None else float(f"{number:.{self.digits}g}"))
