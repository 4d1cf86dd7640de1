"""Cells that name something, such as a class or a site."""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from lossq._logs.sieve import Sieve
from lossq._words.names import match_key, tidy

MAX_CLASSES = 100
_MOST_SHOWN = 5


def label(cell: object) -> str:
    """Give the name in a cell, as a person would type it."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)  # a workbook holds the class 2 as 2.0
    text = "" if cell is None else tidy(str(cell))
    return text.removesuffix(" 00:00:00") if isinstance(cell, dt.datetime) else text


def label_key(cell: object) -> str:
    """Reduce a name to what is left when letter case and spacing do not count."""
    return re.sub(r"^(\d+)\.0$", r"\1", match_key(label(cell)).replace(" ", ""))


def read_classes(sieve: Sieve, column: str | None) -> tuple[NDArray[np.intp], tuple[str, ...]]:
    """Give each row's class, and the classes by their commonest spellings."""
    class_of = np.zeros(sieve.kept.size, dtype=np.intp)
    if column is None:
        return class_of, ()
    every = sieve.table.columns[column]
    cells = [every[index] for index in np.flatnonzero(sieve.kept).tolist()]
    counts = Counter(cells)
    keys = {cell: label_key(cell) for cell in counts}
    if (distinct := len(set(keys.values()))) > MAX_CLASSES:
        raise sieve.stop(
            f"column {column!r} has {distinct:,} different values, and the limit is "
            f"{MAX_CLASSES} classes"
        )
    spellings: dict[str, Counter[str]] = {key: Counter() for key in keys.values()}
    for cell, count in counts.items():
        spellings[keys[cell]][label(cell) or "(no class)"] += count
    chosen = {key: found.most_common(1)[0][0] for key, found in spellings.items()}
    names = sorted(set(chosen.values()))
    number = {cell: names.index(chosen[key]) for cell, key in keys.items()}
    class_of[sieve.kept] = [number[cell] for cell in cells]
    if merged := [found for found in spellings.values() if len(found) > 1]:
        shown = (", ".join(map(repr, list(found)[:_MOST_SHOWN])) for found in merged[:_MOST_SHOWN])
        sieve.note(
            "Names that differ only in letter case or spacing were taken as one class: "
            f"{'; '.join(shown)}{'; and others' if len(merged) > _MOST_SHOWN else ''}."
        )
    return class_of, tuple(names)
