"""Tables in memory, of pandas, Polars or Arrow. None of these is imported unless it is in use."""

import datetime as dt
import re
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from lossq._tables.blocks import Wanted
from lossq._tables.column import Column, column_of, cut_text, padded, text_column, typed_column
from lossq._tables.table import Table
from lossq._time.clock import find_zone

Named = Iterator[tuple[Any, Callable[[], Column]]]


def is_frame(source: object) -> bool:
    return _columns_reader(source) is not None


def read_frame(frame: Any, source: str, wanted: Wanted) -> Table:
    """Rows are numbered by their positions, from 0."""
    read: Any = _columns_reader(frame)
    size, named = read(frame, wanted.rows)
    header, columns = zip(*named, strict=True) if (named := list(named)) else ((), ())
    choice = wanted.among(header, source)
    return choice.table([choice.block(np.arange(size), lambda place: columns[place]())])


def _columns_reader(source: object) -> Callable[[Any, int], tuple[int, Named]] | None:
    for library, kinds, reader in (
        ("pandas", ("DataFrame",), _of_pandas),
        ("polars", ("DataFrame", "LazyFrame"), _of_polars),
        ("pyarrow", ("Table", "RecordBatch"), _of_arrow),
    ):
        module = sys.modules.get(library)
        if module and isinstance(source, tuple(getattr(module, kind) for kind in kinds)):
            return reader
    return None


def _zone(name: str | None) -> dt.tzinfo | None:
    if found := re.fullmatch(r"([-+])(\d\d):?(\d\d)", name or ""):
        offset = dt.timedelta(hours=int(found[2]), minutes=int(found[3]))
        return dt.timezone(offset if found[1] == "+" else -offset)
    return find_zone(name) if name else None


def _of_pandas(frame: Any, most: int) -> tuple[int, Named]:
    frame = frame.iloc[:most]
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return len(frame), ((name, partial(_pandas_column, cells)) for name, cells in frame.items())


def _pandas_column(cells: Any) -> Column:
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iufmM":
        return typed_column(cells.to_numpy())
    if zone := getattr(cells.dtype, "tz", None):
        return typed_column(cells.dt.tz_convert(None).to_numpy(), tz=zone)
    if hasattr(cells.dtype, "pyarrow_dtype"):
        return arrow_column(sys.modules["pyarrow"].array(cells.array))
    if cells.dtype == "category":
        names = _pandas_column(cells.cat.categories.to_series())
        return _by_codes(names, cells.cat.codes.to_numpy())
    return column_of(cells.astype(object).where(cells.notna(), None).tolist())


def _by_codes(names: Column, codes: Any) -> Column:
    """Look cells up, with -1 for a missing one."""
    cells = (names or text_column([""])).take(np.maximum(codes, 0))
    return cells.with_others(np.flatnonzero(codes < 0), [None])


def _of_polars(frame: Any, most: int) -> tuple[int, Named]:
    frame = frame if most == sys.maxsize else frame.head(most)
    frame = frame.collect() if hasattr(frame, "collect") else frame

    def flat(name: str, cells: Any) -> Named:
        if isinstance(cells.dtype, sys.modules["polars"].Struct):
            for part in cells.struct.fields:
                yield from flat(f"{name}.{part}", cells.struct.field(part))
        else:
            yield name, partial(_polars_column, cells)

    return len(frame), (each for cells in frame.get_columns() for each in flat(cells.name, cells))


def _polars_column(cells: Any) -> Column:
    polars, kind = sys.modules["polars"], cells.dtype
    if (kind.is_decimal() and not kind.scale) or str(kind).endswith("Int128"):
        return text_column(cells.cast(polars.String).to_list())
    if kind.is_decimal() or kind.is_float():
        return typed_column(cells.cast(polars.Float64).to_numpy())
    if kind.is_integer():
        return typed_column(cells.fill_null(0).to_numpy(), cells.is_null().to_numpy())
    if isinstance(kind, polars.Datetime | polars.Date | polars.Duration):
        return typed_column(cells.to_numpy(), tz=_zone(getattr(kind, "time_zone", None)))
    return text_column([str(c) for c in cells.to_list()] if kind.is_nested() else cells.to_list())


def _of_arrow(table: Any, most: int) -> tuple[int, Named]:
    table = table.slice(0, min(most, table.num_rows))
    return table.num_rows, ((name, partial(arrow_column, c)) for name, c in arrow_leaves(table))


def arrow_leaves(table: Any) -> Iterator[tuple[str, Any]]:
    """Give each column and its name, with the parts of a structure as a.b."""

    def leaves(name: str, cells: Any) -> Iterator[tuple[str, Any]]:
        if sys.modules["pyarrow"].types.is_struct(cells.type):
            for field, part in zip(cells.type, cells.flatten(), strict=True):
                yield from leaves(f"{name}.{field.name}", part)
        else:
            yield "" if name.startswith("__index_level_") else name, cells  # pandas' row numbers

    for name, cells in zip(table.schema.names, table.columns, strict=True):
        yield from leaves(name, cells)


def arrow_column(cells: Any) -> Column:
    arrow = sys.modules["pyarrow"]
    kind, types = cells.type, arrow.types
    if str(kind) in ("string", "binary", "large_binary", "string_view"):
        cells = cells.cast(arrow.large_binary())  # which may hold more than 2 GB
    if isinstance(cells, arrow.ChunkedArray):
        cells = cells.combine_chunks()
    if types.is_dictionary(kind):
        codes = cells.indices.cast(arrow.int64()).fill_null(-1).to_numpy()
        return _by_codes(arrow_column(cells.dictionary), codes)
    missing = cells.is_null().to_numpy(zero_copy_only=False)
    if str(cells.type) in ("large_binary", "large_string") and len(cells):
        _, offsets, data = cells.buffers()
        edges = np.frombuffer(offsets, np.int64, len(cells) + 1, 8 * cells.offset)
        text, edges = padded(memoryview(data or b"")[edges[0] : edges[-1]]), edges - edges[0]
        return cut_text(text, edges[:-1], edges[1:]).with_others(np.flatnonzero(missing), [None])
    if types.is_integer(kind):
        return typed_column(cells.fill_null(0).to_numpy(), missing)
    if types.is_decimal(kind):  # a float would not tell long identifiers apart
        return arrow_column(cells.cast(arrow.float64() if kind.scale else arrow.string()))
    if types.is_floating(kind) or str(kind).startswith(("timestamp", "date", "duration")):
        values = cells.to_numpy(zero_copy_only=False)
        return typed_column(values, tz=_zone(getattr(kind, "tz", None)))
    if types.is_time64(kind):
        cells = cells.cast(arrow.time64("us"), safe=False)
    return text_column(
        [*map(str, cells.to_pylist())] if types.is_nested(kind) else cells.to_pylist()
    )
