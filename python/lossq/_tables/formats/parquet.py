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
_MARKS = (b"PAR1", b"PARE")  # the second is of an encrypted file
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
        survey = _Survey(source, metadata)
        file = parquet.ParquetFile(
            arrow.BufferReader(data),
            metadata=metadata,
            read_dictionary=survey.coded,  # or one long text may be copied to every row
            page_checksum_verification=True,
        )
        size = min(survey.batch_rows, wanted.rows)
        batches = file.reader.iter_batches(size, range(file.num_row_groups), survey.places, False)
        empty = file.reader.read_row_groups([], survey.places)
        choice = wanted.among([name for name, _ in arrow_leaves(empty)], source)
        return choice.table(_blocks(batches, choice, metadata.num_rows))
    except (arrow.ArrowException, OSError, UnicodeError, OverflowError) as error:
        cause = " ".join(str(error).split())[:200]
        raise ValueError(
            f"{source} cannot be read as Parquet ({cause}); it may be damaged or cut short"
        ) from None


class _Survey:
    """What the footer says of a file, checked against the limits before any cell is read."""

    def __init__(self, source: str, metadata: Any) -> None:
        if metadata.num_columns > MAX_KEYS:
            raise ValueError(f"{source} has more than the limit of {MAX_KEYS:,} columns")
        leaves = [metadata.schema.column(n) for n in range(metadata.num_columns)]
        if any(leaf.path.count(".") >= MAX_DEPTH for leaf in leaves):
            raise ValueError(f"{source} nests deeper than the limit of {MAX_DEPTH} levels")
        groups = [metadata.row_group(n) for n in range(metadata.num_row_groups)]
        if max(metadata.num_rows, sum(group.num_rows for group in groups)) > MAX_ROWS:
            raise ValueError(f"{source} has more than the limit of {MAX_ROWS:,} rows")
        self.places = [n for n, leaf in enumerate(leaves) if leaf.max_repetition_level == 0]
        self.coded: list[int] = []
        self.batch_rows, total = _BATCH_ROWS, 0
        for place in self.places:
            chunks, leaf = [group.column(place) for group in groups], leaves[place]
            sizes = [chunk.total_uncompressed_size for chunk in chunks]
            total += max(sum(sizes), metadata.num_rows * max(leaf.length, _CELL_BYTES))
            encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
            if leaf.physical_type != "BYTE_ARRAY":
                continue
            if any(encoding.startswith("DELTA") for encoding in encodings):
                # Each cell may repeat the last, and be as long as its whole chunk.
                fitting = MAX_EXPANDED_BYTES // max(1, *sizes)
                self.batch_rows = max(1, min(self.batch_rows, fitting))
            elif any("DICTIONARY" in encoding for encoding in encodings):
                self.coded.append(place)
        if total > MAX_EXPANDED_BYTES:
            raise ValueError(f"{source} {_TOO_LARGE}")


def _blocks(batches: Iterator[Any], choice: Choice, promised: int) -> Iterator[Block]:
    count = size = 0
    for batch in batches:
        batch.validate(full=True)
        if (size := size + batch.nbytes) > MAX_EXPANDED_BYTES:
            raise ValueError(f"{choice.source} {_TOO_LARGE}")
        yield _block(batch, choice, count)
        count += batch.num_rows
    if count != promised:
        raise OSError(f"it has {count:,} of its {promised:,} rows")


def _block(batch: Any, choice: Choice, above: int) -> Block:
    leaves = [cells for _, cells in arrow_leaves(batch)]
    return choice.block(above + 1 + np.arange(batch.num_rows), lambda n: arrow_column(leaves[n]))
