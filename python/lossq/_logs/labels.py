"""The cells that hold names: of a class, a pool, an event, or the rows to keep."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lossq._api.convert import Mask
from lossq._logs.draft import Draft
from lossq._logs.numerics import Indices
from lossq._logs.options import LogOptions, Unwanted
from lossq._logs.visits import UNMEASURED
from lossq._tables.table import Table, distinct, is_blank
from lossq._words.messages import Message, Option
from lossq._words.phrases import match_key, suggestion, tidy

MOST_NAMES = {"class": 100, "pool": 1000, "event": 10_000}
_MOST_SUGGESTED = 1000
_MOST_SHOWN = 5


def wanted_rows(table: Table, options: LogOptions) -> Table:
    for column, values in (options.where or {}).items():
        if not _is_kept_for_paths(column, options):
            table = table.take(np.flatnonzero(_rows_with(table, column, values)))
    return table


def _is_kept_for_paths(column: str, options: LogOptions) -> bool:
    """Tell whether a column says where a case is. A move out of sight ends a stay too."""
    has_places = "paths" in options.kinds and (
        options.event_column or "events" not in options.kinds
    )
    return bool(has_places) and match_key(column) == match_key(options.pool_column or "")


def drop_unwanted_pools(log: Draft) -> Draft:
    for column, values in (log.options.where or {}).items():
        if _is_kept_for_paths(column, log.options):
            kept = log.kept & _rows_with(log.table, column, values)
            log = replace(log, kept=kept, follows=np.where(kept[log.follows], log.follows, -1))
        elif match_key(column) == match_key(log.options.pool_column or ""):
            log = log.noting(f"The events left out by their {column!r} end no stay.", UNMEASURED)
    return log


def _rows_with(table: Table, column: str, values: Sequence[object]) -> Mask:
    cells, codes = distinct(table.columns[column])
    keys = list(map(label_key, cells))
    wanted = {label_key(v): label(v) for v in values if not isinstance(v, Unwanted)}
    unwanted = {label_key(v.value): label(v.value) for v in values if isinstance(v, Unwanted)}

    def absent(value: str) -> str:
        return f"{value!r} in {column!r}{suggestion(value, map(label, cells[:_MOST_SUGGESTED]))}"

    if (missing := [value for key, value in wanted.items() if key not in keys]) or not values:
        raise ValueError(f"{table.source} has no row to keep with {absent(''.join(missing[:1]))}")
    for key in sorted(unwanted.keys() - keys - {""}):
        text = f"No row was left out for {absent(unwanted[key])}"
        table.notes.append(text if text.endswith("?") else f"{text}.")
    keep = [
        (key in wanted or not wanted)
        and key not in unwanted
        and not ("" in unwanted and is_blank(cell))
        for key, cell in zip(keys, cells, strict=True)
    ]
    if not any(keep):
        raise ValueError(f"{table.source} has no row left to keep, by its values in {column!r}")
    return np.asarray(np.array(keep)[codes])


def label(cell: object) -> str:
    """Give the name in a cell, as a person would type it."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)  # a workbook holds the class 2 as 2.0
    text = "" if cell is None else tidy(str(cell))
    return text.removesuffix(" 00:00:00") if isinstance(cell, dt.datetime) else text


def label_key(cell: object) -> str:
    """Reduce a name to what is left when letter case and spacing do not count."""
    return re.sub(r"^(\d+)\.0$", r"\1", match_key(label(cell)).replace(" ", ""))


def read_names(log: Draft, column: str, noun: str) -> tuple[Draft, Indices, tuple[str, ...]]:
    """Number the rows in use by their names, and give each name its commonest spelling."""
    cells, codes = distinct(log.table.columns[column])
    rows = np.bincount(codes[log.kept], minlength=len(cells)).tolist()
    counts = {cell: count for cell, count in zip(cells, rows, strict=True) if count}
    keys = {cell: label_key(cell) for cell in counts}
    if (total := len(set(keys.values()))) > MOST_NAMES[noun]:
        raise log.error(
            f"column {column!r} has {total:,} different values, and the limit is "
            f"{MOST_NAMES[noun]:,} {noun}{'es' if noun == 'class' else 's'}"
        )
    spellings: dict[str, Counter[str]] = {key: Counter() for key in keys.values()}
    for cell, count in counts.items():
        spellings[keys[cell]][label(cell) or f"(no {noun})"] += count
    chosen = {key: found.most_common(1)[0][0] for key, found in spellings.items()}
    names = sorted(set(chosen.values()))
    place = {name: number for number, name in enumerate(names)}
    number = [place[chosen[keys[cell]]] if cell in keys else 0 for cell in cells]
    numbers = np.where(log.kept, np.array(number, dtype=np.intp)[codes], 0)
    if merged := [found for found in spellings.values() if len(found) > 1]:
        shown = (", ".join(map(repr, list(found)[:_MOST_SHOWN])) for found in merged[:_MOST_SHOWN])
        log = log.noting(
            f"Names that differ only in letter case or spacing were taken as one {noun}: "
            f"{'; '.join(shown)}{'; and others' if len(merged) > _MOST_SHOWN else ''}."
        )
    return log, numbers, tuple(names)


def read_classes(log: Draft) -> Draft:
    column = log.options.class_column or ""
    log, class_of, names = read_names(log, column, "class")
    if len(names) > 1 and not log.options.pool_column:
        fact = f"The {len(names)} classes in {column!r} share one pool of servers."
        advice = "If each has its own, give {} instead."
        log = log.noting(Message(fact, advice, Option("pool_column", column)))
    return replace(log, class_of=class_of, class_names=names)


def drop_empty_classes(log: Draft) -> Draft:
    used = np.unique(log.class_of[log.kept])
    class_of = np.minimum(np.searchsorted(used, log.class_of), used.size - 1)
    return replace(log, class_of=class_of, class_names=tuple(log.class_names[k] for k in used))


def read_pools(log: Draft) -> Draft:
    log, pool_of, names = read_names(log, log.options.pool_column or "", "pool")
    return replace(log, pool_of=pool_of, pool_names=names)
