"""The files inside a gzip, bzip2, xz, zip or tar file."""

import importlib
import io
import posixpath
import tarfile
import zipfile
from collections.abc import Iterator
from typing import IO

from lossq._tables.text import MEGABYTE, read_within

# By module name, since a Python may be built without the last two.
_COMPRESSORS = {"gzip": b"\x1f\x8b", "bz2": b"BZh", "lzma": b"\xfd7zXZ\0"}
_WORKBOOK_PARTS = ("xl/workbook.xml", "xl/workbook.bin", "[content_types].xml", "content.xml")
_MOST_LAYERS = 3  # enough for a workbook in a tar file in gzip


def unpack(source: str, data: bytes, limit: int) -> Iterator[tuple[str, bytes]]:
    """Give the name and content of each file in `data`, which is itself if it is not packed."""
    room = limit

    def files(name: str, content: bytes, layers: int) -> Iterator[tuple[str, bytes]]:
        nonlocal room
        members = _members(content) if layers < _MOST_LAYERS else None
        if members is None:
            yield name, content
        for member, stream in members or ():
            with stream:
                if (inner := read_within(stream, room)) is None:
                    raise OverflowError
            room -= len(inner)
            yield from files(f"{name}/{member}" if member else name, inner, layers + 1)

    try:
        yield from files(source, data, 0)
    except OverflowError:
        raise ValueError(
            f"{source} unpacks to more than the limit of {limit // MEGABYTE:,} MB"
        ) from None
    except MemoryError:
        raise
    except Exception as error:  # each format has errors of its own, with no common base
        raise ValueError(
            f"{source} cannot be unpacked ({error}); it may be damaged or need a password"
        ) from None


def _members(data: bytes) -> Iterator[tuple[str, IO[bytes]]] | None:
    for module, mark in _COMPRESSORS.items():
        if data.startswith(mark):
            return iter([("", importlib.import_module(module).open(io.BytesIO(data)))])
    if data[257:263] in (b"ustar\0", b"ustar "):
        return _tar_members(data)
    if data.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(data)):
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = sorted(archive.namelist())
        if not any(name.lower() in _WORKBOOK_PARTS for name in names):
            return ((name, archive.open(name)) for name in names if _is_content(name))
    return None


def _tar_members(data: bytes) -> Iterator[tuple[str, IO[bytes]]]:
    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        for member in archive:
            wanted = member.isfile() and _is_content(member.name)
            if wanted and (stream := archive.extractfile(member)):
                yield member.name, stream


def _is_content(name: str) -> bool:
    """Tell a file from a folder, and from what a Mac or an open workbook leaves beside it."""
    return not name.endswith("/") and not posixpath.basename(name).startswith((".", "~$"))
