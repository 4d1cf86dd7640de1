"""A model file's tables as lines of TOML, wrapped and marked with the clock."""

import json
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from lossq._time.settings import Settings

PER_LINE = 6  # values of an evenly spaced curve
_WIDTH = 100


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
