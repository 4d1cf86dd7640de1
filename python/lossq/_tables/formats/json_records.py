"""JSON objects as rows: one after another, in an array, or within one object."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, Any

import numpy as np

from lossq._tables.blocks import Block, Wanted
from lossq._tables.column import column_of, typed_column
from lossq._tables.headers import NoSuchTable
from lossq._tables.table import Table
from lossq._tables.text import MEGABYTE
from lossq._words.phrases import match_key

MAX_DEPTH = 32
MAX_KEYS = 1000
MAX_OBJECT_LETTERS = 32 * MEGABYTE
_BLOCK_ROWS = 512
_COMMENT_MARKS = ("#", "//", "```")
_MAY_START_COMMENT = {"", *(mark[0] for mark in _COMMENT_MARKS)}
_START = re.compile(rf"(?:\s|(?:{'|'.join(_COMMENT_MARKS)}).*\n)*" r'(?:\{\s*["}]|\[\s*[]{[])')
_SPACE = re.compile(r"[ \t\n\ufeff\x1e]*")
_TOO_DEEP = f"nests deeper than the limit of {MAX_DEPTH} levels"
_TOO_MANY_KEYS = f"has more than the limit of {MAX_KEYS:,} different keys"
_NESTED = frozenset((dict, list))

Record = tuple[int, dict[str, Any]]


class _Refusal(Exception):
    """What is wrong with the file, in words that follow its name."""


def is_json(head: str) -> bool:
    return bool(_START.match(head))


def read_json(source: str, text: IO[str], wanted: Wanted, is_cut: bool) -> Table:
    """Rows are numbered by their lines, or in an array by their places."""
    keys: dict[str, None] = {}
    asked = None if wanted.names is None else set(map(match_key, wanted.names))
    chosen: list[str] = []
    blocks = []
    records = islice(_unwrapped(_Scanner(text, is_cut).records()), wanted.rows)
    try:
        while some := list(islice(records, _BLOCK_ROWS)):
            rows, known = [_flat(record) for _, record in some], len(keys)
            keys |= dict.fromkeys(chain.from_iterable(rows))
            if len(keys) > MAX_KEYS:
                raise _Refusal(_TOO_MANY_KEYS)
            chosen += [k for k in islice(keys, known, None) if not asked or match_key(k) in asked]
            columns = {key: column_of([row.get(key) for row in rows]) for key in chosen}
            numbers = np.array([number for number, _ in some])
            blocks.append((numbers, columns, np.array(list(map(_fingerprint, rows)))))
    except _Refusal as refusal:
        raise ValueError(f"{source} {refusal}") from None
    if not keys:
        raise NoSuchTable(f"{source} holds no JSON object with any keys")
    choice = wanted.among(list(keys), source)
    names = [choice.header[place] for place in choice.places.values()]

    def whole(numbers: Any, columns: dict[str, Any], hashes: Any) -> Block:
        absent = typed_column(np.full(len(numbers), np.nan))
        return Block(numbers, [columns.get(n, absent) for n in names], hashes.view(np.uint64))

    return choice.table(whole(*block) for block in blocks)


def _fingerprint(row: dict[str, Any]) -> int:
    """A key that is null counts as one that is missing."""
    items = row.items()
    if None in row.values():
        return hash(frozenset(item for item in items if item[1] is not None))
    return hash(frozenset(items))


def _flat(record: dict[str, Any], prefix: str = "", depth: int = 1) -> dict[str, Any]:
    if not prefix and _NESTED.isdisjoint(map(type, record.values())):
        return record
    if depth > MAX_DEPTH:
        raise _Refusal(_TOO_DEEP)
    row: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            row |= _flat(value, f"{prefix}{key}.", depth + 1)
        elif isinstance(value, list):
            _check_depth(value, depth + 1)
            row[prefix + key] = json.dumps(value, ensure_ascii=False)
        else:
            row[prefix + key] = value
    return row


def _check_depth(value: Any, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise _Refusal(_TOO_DEEP)
    for each in value.values() if isinstance(value, dict) else value:
        if isinstance(each, dict | list):
            _check_depth(each, depth + 1)


def _unwrapped(records: Iterator[Record]) -> Iterator[Record]:
    """A lone object may hold the table: in its longest array of objects, or column by column."""
    first = list(islice(records, 2))
    if len(first) == 1:
        _check_depth(lone := first[0][1], 1)
        if inner := max(_arrays_in(lone), key=len, default=None) or _by_columns(lone):
            first = [(n, _an_object(each, "item", n)) for n, each in enumerate(inner, 1)]
    yield from chain(first, records)


def _by_columns(table: dict[str, Any]) -> list[dict[str, Any]]:
    """Give the rows of {"a": [1, 2]}, or of {"a": {"0": 1, "1": 2}} as pandas writes it."""
    columns = [dict(enumerate(each)) if isinstance(each, list) else each for each in table.values()]
    if not all(isinstance(each, dict) and each.keys() == columns[0].keys() for each in columns):
        return []
    labels = [*columns[0]] if columns and all(str(n).isdecimal() for n in columns[0]) else []
    return [dict(zip(table, (each[n] for each in columns), strict=True)) for n in labels]


def _arrays_in(record: dict[str, Any]) -> Iterator[list[Any]]:
    for value in record.values():
        if isinstance(value, dict):
            yield from _arrays_in(value)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield value


def _an_object(value: object, noun: str, number: int) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise _Refusal(f"must have a JSON object for each row, but {noun} {number} is not one")
    if len(value) > MAX_KEYS:
        raise _Refusal(_TOO_MANY_KEYS)
    return value


class _Scanner:
    """Values taken one at a time from a window on the text."""

    def __init__(self, stream: IO[str], is_cut: bool) -> None:
        self._stream, self._is_cut = stream, is_cut
        self._text, self._at = "", 0
        self._line, self._counted = 1, 0
        self._decode = json.JSONDecoder(strict=False).raw_decode

    def records(self) -> Iterator[Record]:
        try:
            yield from self._items() if self._peek() == "[" else self._lines()
        except json.JSONDecodeError as error:
            if not self._is_cut:  # which is sure to break off
                raise self._damage(error) from None

    def _lines(self) -> Iterator[Record]:
        while self._peek():
            line = self._line_at(self._at)
            yield line, _an_object(self._value(), "line", line)

    def _items(self) -> Iterator[Record]:
        count = 0
        while self._peek():  # a file may hold one array after another
            mark = self._take("[")
            if self._peek() == "]":
                mark = self._take("]")
            while mark != "]":
                count += 1
                self._peek()
                yield count, _an_object(self._value(), "item", count)
                mark = self._take(",]")

    def _peek(self) -> str:
        """Pass over any space and comments, and give the next letter; at the end, nothing."""
        while True:
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if (letter := self._text[self._at : self._at + 1]) in _MAY_START_COMMENT:
                if (end := self._text.find("\n", self._at)) < 0 and self._read_more():
                    continue
                if self._text.startswith(_COMMENT_MARKS, self._at):
                    self._at = len(self._text) if end < 0 else end
                    continue
            return letter

    def _take(self, marks: str) -> str:
        if not (letter := self._peek()) or letter not in marks:
            expected = " or ".join(map(repr, marks))
            raise json.JSONDecodeError(f"Expecting {expected}", self._text, self._at)
        self._at += 1
        return letter

    def _value(self) -> Any:
        while True:
            try:
                value, self._at = self._decode(self._text, self._at)
            except RecursionError:
                raise _Refusal(_TOO_DEEP) from None
            except json.JSONDecodeError as error:
                # Only a value that the window cuts off can be mended by more text.
                is_cut_off = error.pos > len(self._text) - 16 or "Unterminated" in error.msg
                if is_cut_off and len(self._text) - self._at > MAX_OBJECT_LETTERS:
                    raise _Refusal(
                        f"has an object at line {self._line_at(self._at)} that is larger than the "
                        f"limit of {MAX_OBJECT_LETTERS // MEGABYTE} MB; write one on each line"
                    ) from None
                if not is_cut_off or not self._read_more():
                    raise
            except ValueError:
                line = self._line_at(self._at)
                raise _Refusal(f"has a number of thousands of digits at line {line}") from None
            else:
                return value

    def _read_more(self) -> bool:
        kept = len(self._text) - self._at
        more = self._stream.read(max(MEGABYTE, min(3 * kept, MAX_OBJECT_LETTERS + 1 - kept)))
        if more:
            self._line_at(self._at)
            self._text, self._at, self._counted = self._text[self._at :] + more, 0, 0
        return bool(more)

    def _line_at(self, place: int) -> int:
        self._line += self._text.count("\n", self._counted, place)
        self._counted = place
        return self._line

    def _damage(self, error: json.JSONDecodeError) -> _Refusal:
        start, line = self._line_at(self._at), self._line_at(error.pos)
        cause = error.msg[0].lower() + re.sub(r"( starting)? at$", "", error.msg[1:])
        if error.pos >= len(self._text.rstrip()):
            return _Refusal(f"is not valid JSON: it breaks off at line {start}")
        within = f", in the object that starts at line {start}" * (start < line)
        return _Refusal(f"is not valid JSON at line {line}{within}: {cause}")
