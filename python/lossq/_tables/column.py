"""A column of cells packed into one array, so that millions can be read at once."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, repeat
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Mask
from lossq._tables.hashing import Words, hash_rows, number_rows

Indices = NDArray[np.intp]

WIDEST = 64  # bytes of text that are packed; one wide cell widens its whole column
_WORD = 8
_CHUNK = 1 << 16  # cells turned into objects at a time
_LARGEST_EXACT = 2**53  # of the whole numbers that a float holds
_FIRST_BYTES = np.tri(WIDEST + 1, WIDEST, -1, np.uint8) * np.uint8(255)  # row n keeps n bytes


def _objects(cells: Sequence[object] = ()) -> NDArray[np.object_]:
    return np.fromiter(cells, object, len(cells))


@dataclass(frozen=True, eq=False)
class Column(Sequence[object]):
    """Reads as a list of cells. Those that do not fit in `values` are kept among `others`.

    `values` holds UTF-8 in whole words, numbers, dates or lengths of time. Only text has others
    that are not None.
    """

    values: NDArray[Any]  # zero for a cell that is among the others
    other_of: Indices | None = None  # counts from 1, and is 0 for a cell that is packed
    others: NDArray[np.object_] = field(default_factory=_objects)
    tz: dt.tzinfo | None = None  # of dates, whose `values` are then in UTC

    @property
    def kind(self) -> str:
        """NumPy's letter for what is packed."""
        return str(self.values.dtype.kind)

    @property
    def is_packed(self) -> Mask:
        return np.ones(len(self), dtype=bool) if self.other_of is None else self.other_of == 0

    @property
    def letters(self) -> NDArray[np.uint8]:
        """The bytes of each value, in a row."""
        return self.values.view(np.uint8).reshape(len(self), self.values.itemsize)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return self.take(np.arange(*index.indices(len(self)))).tolist()
        if self.other_of is not None and self.other_of[index]:
            return self.others[self.other_of[index] - 1]
        return self._as_python(self.values[[index]])[0]

    def __iter__(self) -> Iterator[object]:
        return chain.from_iterable(self[n : n + _CHUNK] for n in range(0, len(self), _CHUNK))

    def tolist(self) -> list[object]:
        cells = self._as_python(self.values)
        if self.other_of is not None:
            places = np.flatnonzero(self.other_of)
            for place, cell in zip(places, self.others[self.other_of[places] - 1], strict=True):
                cells[place] = cell
        return cells

    def _as_python(self, values: NDArray[Any]) -> list[object]:
        if self.kind == "S":
            return [text.decode("utf-8", "replace") for text in values.tolist()]
        cells: list[object] = (values.astype("m8[us]") if self.kind == "m" else values).tolist()
        return cells if self.tz is None else [_in_zone(cell, self.tz) for cell in cells]

    def take(self, indices: Indices) -> Self:
        other_of = None if self.other_of is None else self.other_of[indices]
        return replace(self, values=self.values[indices], other_of=other_of)

    def with_others(self, places: Indices, cells: Sequence[object]) -> Self:
        """Put one cell in all these places, or a cell in each."""
        if not places.size:
            return self
        values = self.values.copy()
        values[places] = np.zeros(1, values.dtype)
        other_of = np.zeros(len(self), np.intp) if self.other_of is None else self.other_of.copy()
        other_of[places] = len(self.others) + 1 + np.arange(len(cells))
        others = np.concatenate([self.others, _objects(cells)])
        return replace(self, values=values, other_of=other_of, others=others)

    def with_letters(self, letters: NDArray[np.uint8]) -> Self:
        return replace(self, values=letters.view(self.values.dtype).ravel())

    def unique(self) -> tuple[Self, Indices]:
        """Give each packed cell once, and which each cell is. The others may still repeat."""
        words = self.letters.view(np.uint64)
        if self.other_of is not None:
            words = np.column_stack([words, self.other_of.astype(np.uint64)])
        firsts, codes = number_rows(words)
        return self.take(firsts), codes

    def map(self, change: Callable[[Any], object]) -> "Column":
        cells, codes = self.unique()
        return column_of([change(cell) for cell in cells]).take(codes)

    def hashes(self) -> Words:
        hashes = hash_rows(self.letters.view(np.uint64))
        if self.other_of is not None:
            others = np.array([0, *map(_hash, self.others)], dtype=np.int64)
            hashes += others.view(np.uint64)[self.other_of]
        return hashes


def _hash(cell: object) -> int:
    return hash(cell if isinstance(cell, str | int | float | dt.date) else str(cell))


def _in_zone(moment: object, zone: dt.tzinfo) -> object:
    if not isinstance(moment, dt.datetime):
        return moment  # NumPy gives a number for a year past 9999
    try:
        return moment.replace(tzinfo=dt.UTC).astimezone(zone)
    except OverflowError:
        return moment.replace(tzinfo=dt.UTC)


def loose(cells: Sequence[object]) -> Column:
    """Give a column in which nothing is packed."""
    return Column(np.zeros(len(cells), f"S{_WORD}"), np.arange(1, len(cells) + 1), _objects(cells))


def padded(text: bytes | memoryview) -> bytes:
    """Leave room after UTF-8 for `cut_text` to read past its last cell."""
    return b"".join([text, b"\n" * WIDEST])


def cut_text(data: bytes, starts: Indices, ends: Indices) -> Column:
    """Give the cells that lie between these places in `padded` UTF-8."""
    lengths, long = ends - starts, np.empty(0, np.intp)
    if b"\0" in data:  # NumPy drops it from the end of a text
        is_lost = (np.frombuffer(data, np.uint8)[ends - 1] == 0) & (lengths > 0)
        lengths[is_lost] = WIDEST + 1
    if lengths.max(initial=0) > WIDEST:
        long = np.flatnonzero(lengths > WIDEST)
        lengths[long] = 0
    width = -(-int(lengths.max(initial=1)) // _WORD) * _WORD
    windows = np.ndarray(len(data) - width + 1, f"S{width}", data, strides=(1,))
    column = Column(windows[starts])
    column.letters[:] &= _FIRST_BYTES[:, :width].take(lengths, axis=0)
    spans = zip(starts[long].tolist(), ends[long].tolist(), strict=True)
    return column.with_others(long, [data[a:b].decode("utf-8", "replace") for a, b in spans])


def text_column(cells: Sequence[Any]) -> Column:
    """Pack the cells that are text."""
    try:
        data = "\x1f".join(cells).encode("utf-8", "replace")
    except TypeError:
        is_text = np.fromiter(map(isinstance, cells, repeat(str)), bool, len(cells))
        if not is_text.any():
            return loose(cells)
        objects, rest = _objects(cells), np.flatnonzero(~is_text)
        others, objects[rest] = objects[rest].tolist(), ""
        is_none = all(cell is None for cell in others)
        return text_column(objects.tolist()).with_others(rest, [None] if is_none else others)
    ends = np.append(np.flatnonzero(np.frombuffer(data, np.uint8) == 0x1F), len(data))
    if ends.size != len(cells):  # some cell holds that mark itself
        sizes = [len(cell.encode("utf-8", "replace")) + 1 for cell in cells]
        ends = np.cumsum(sizes, dtype=np.intp) - 1
    return cut_text(padded(data), np.append(0, ends + 1)[:-1], ends)


def typed_column(values: NDArray[Any], missing: Mask | None = None, tz: Any = None) -> Column:
    """Pack NumPy's numbers, dates or lengths of time. NaN and NaT become None."""
    kind, name = values.dtype.kind, values.dtype.name
    if name not in ("datetime64[D]", "timedelta64[ns]"):
        values = values.astype({"M": "M8[us]", "m": "m8[us]"}.get(kind, f"{kind}8"), copy=False)
    missing = np.isnan(values) if missing is None else missing | np.isnan(values)
    return Column(np.ascontiguousarray(values), tz=tz).with_others(np.flatnonzero(missing), [None])


def column_of(cells: Sequence[Any]) -> Column:
    """Pack the numbers if there is nothing else, and otherwise the text."""
    if isinstance(cells, Column):
        return cells
    if (kinds := set(map(type, cells)) - {type(None)}) and kinds <= {int, float}:
        objects = _objects(cells)
        missing = np.equal(objects, np.array(None))
        objects[missing] = 0
        try:
            values: NDArray[Any] = objects.astype(np.float64 if float in kinds else np.int64)
        except OverflowError:
            return loose(cells)
        if len(kinds) == 1 or not (abs(values) >= _LARGEST_EXACT).any():
            return typed_column(values, missing)
    return text_column(cells)


def join_columns(parts: Sequence[Sequence[object]]) -> Column:
    columns = list(map(column_of, parts))
    if len(columns) == 1:
        return columns[0]
    if len({("S" if c.kind == "S" else c.values.dtype, str(c.tz)) for c in columns}) != 1:
        return column_of(list(chain(*columns)))
    whole = Column(np.concatenate([c.values for c in columns]), tz=columns[0].tz)
    if all(c.other_of is None for c in columns):
        return whole
    other_of, start, earlier = np.zeros(len(whole), np.intp), 0, 0
    for each in columns:
        if each.other_of is not None:
            other_of[start : start + len(each)] = each.other_of + earlier * (each.other_of > 0)
        start, earlier = start + len(each), earlier + len(each.others)
    return replace(whole, other_of=other_of, others=np.concatenate([c.others for c in columns]))
