"""Writing files so that a failure leaves the old one whole, and names stay text."""

from __future__ import annotations

import csv
import io
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from lossq._files.text import printable


def write_whole(path: Path, content: str | bytes) -> None:
    """Put `content` at `path` in one step."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    if path.exists() and not path.is_file():
        path.write_bytes(data)  # a pipe or a device cannot be replaced
        return
    target = path.resolve()
    draft = target.with_name(f".lossq-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Lay out rows as CSV in which no text can be taken for a spreadsheet formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [_inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    content = text.getvalue()
    # Without the mark, Excel reads UTF-8 as the local code page.
    return content if content.isascii() else "\ufeff" + content


def _inert(cell: str) -> str:
    # A spreadsheet set to semicolons starts a new cell at each one, quoted or not.
    pieces = printable(cell).split(";")
    return ";".join("'" + p if p.lstrip(' "').startswith(tuple("=+-@")) else p for p in pieces)
