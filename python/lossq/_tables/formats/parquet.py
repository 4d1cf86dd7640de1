"""The columns of a Parquet file. Lists and maps are left out, since a cell holds one value."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lossq._api.extras import require
from lossq._tables.blocks import Block, Choice, Wanted
from lossq._tables.formats.frames import arrow_column, arrow_leaves
from lossq._tables.formats.json_records import MAX_DEPTH, MAX_KEYS
from lossq._tables.table import Table
from lossq._tables.text import MEGABYTE

MAX_ROWS = 50_000_000
MAX_EXPANDED_BYTES = 4096 * MEGABYTE
_CELL_BYTES = 8  # the least that a cell takes, once it is read
_BATCH_ROWS = 1 << 16
_MOST_BATCH_BYTES = 2048 * MEGABYTE  # at the very worst; a lower bound makes batches tiny
_MARKS = (b"PAR1", b"PARE")  # the second is of an encrypted file
_CODED = {"PLAIN_DICTIONARY", "RLE_DICTIONARY"}
_TOO_LARGE = f"expands to more than the limit of {MAX_EXPANDED_BYTES // MEGABYTE:,} MB"


def is_parquet(data: bytes) -> bool:
    """A text may start with the same letters, but is not followed by a page or a footer."""
    return data.startswith(_MARKS) and (data.endswith(_MARKS) or data[4:5] in (b"", b"\x15"))


def read_parquet(source: str, data: bytes, wanted: Wanted) -> Table:
    """Rows are numbered from 1."""
    try:
        arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    except ImportError as error:
        raise ImportError(f"{source} is a Parquet file, and {error}") from error
    try:
        metadata = parquet.read_metadata(arrow.BufferReader(data))
        places = _single_valued(source, metadata)

        def opened(**options: Any) -> Any:
            options |= {"page_checksum_verification": True, "coerce_int96_timestamp_unit": "us"}
            return parquet.ParquetFile(
                arrow.BufferReader(data), metadata=metadata, **options
            ).reader

        groups = range(metadata.num_row_groups)
        # Reading a row finds any damage to the footer, on which `_plan_texts` would abort Python.
        next(opened(pre_buffer=True).iter_batches(1, groups, places, False), None)
        coded, size = _plan_texts(metadata, places)
        reader = opened(read_dictionary=coded)
        batches = reader.iter_batches(min(size, wanted.rows), groups, places, False)
        empty = reader.read_row_groups([], places)
        choice = wanted.among([name for name, _ in arrow_leaves(empty)], source)
        return choice.table(_blocks(batches, choice, metadata.num_rows))
    except (arrow.ArrowException, OSError, UnicodeError, OverflowError) as error:
        cause = " ".join(str(error).split())[:200]
        raise ValueError(
            f"{source} cannot be read as Parquet ({cause}); it may be damaged or cut short"
        ) from None


def _single_valued(source: str, metadata: Any) -> list[int]:
    """Give the columns to read, once the footer shows them to be within the limits."""
    if metadata.num_columns > MAX_KEYS:
        raise ValueError(f"{source} has more than the limit of {MAX_KEYS:,} columns")
    leaves = [metadata.schema.column(n) for n in range(metadata.num_columns)]
    if any(leaf.path.count(".") >= MAX_DEPTH for leaf in leaves):
        raise ValueError(f"{source} nests deeper than the limit of {MAX_DEPTH} levels")
    groups = [metadata.row_group(n) for n in range(metadata.num_row_groups)]
    if (rows := sum(group.num_rows for group in groups)) > MAX_ROWS:
        raise ValueError(f"{source} has more than the limit of {MAX_ROWS:,} rows")
    places = [n for n, leaf in enumerate(leaves) if leaf.max_repetition_level == 0]
    least = rows * sum(max(leaves[n].length, _CELL_BYTES) for n in places)
    if max(least, sum(group.total_byte_size for group in groups)) > MAX_EXPANDED_BYTES:
        raise ValueError(f"{source} {_TOO_LARGE}")
    return places


def _plan_texts(metadata: Any, places: list[int]) -> tuple[list[int], int]:
    """Keep one long text from being copied to every row.

    Give the columns to leave as codes in a dictionary, and how many rows to read at a time.
    """
    coded, batch_rows = [], _BATCH_ROWS
    for place in places:
        if metadata.schema.column(place).physical_type != "BYTE_ARRAY":
            continue
        chunks = [metadata.row_group(n).column(place) for n in range(metadata.num_row_groups)]
        encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
        if "DELTA_BYTE_ARRAY" in encodings:  # each cell may repeat the last
            longest = max(1, *(chunk.total_uncompressed_size for chunk in chunks))
            batch_rows = min(batch_rows, _MOST_BATCH_BYTES // longest + 1)
        elif encodings & _CODED and "DELTA_LENGTH_BYTE_ARRAY" not in encodings:
            coded.append(place)
    return coded, batch_rows


def _blocks(batches: Iterator[Any], choice: Choice, promised: int) -> Iterator[Block]:
    count = size = 0
    for batch in batches:
        batch.validate(full=True)
        block = _block(batch, choice, count)
        size += max(batch.nbytes, sum(column.values.nbytes for column in block.columns))
        if size > MAX_EXPANDED_BYTES:
            raise ValueError(f"{choice.source} {_TOO_LARGE}")
        yield block
        count += batch.num_rows
    if count != promised:
        raise OSError(f"it has {count:,} of its {promised:,} rows")


def _block(batch: Any, choice: Choice, above: int) -> Block:
    leaves = [cells for _, cells in arrow_leaves(batch)]
    return choice.block(above + 1 + np.arange(batch.num_rows), lambda n: arrow_column(leaves[n]))
