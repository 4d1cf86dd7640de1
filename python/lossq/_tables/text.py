"""From bytes on disk to text: size limits, archives and encodings."""

import codecs
import importlib
import io
import math
import posixpath
import re
import tarfile
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

from lossq._api.extras import require
from lossq._words.phrases import match_key

MEGABYTE = 1 << 20

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gbk", "cp949", "big5", "euc_jp", "koi8_r", "cp850", "mac_roman"),
)
_WESTERN_FALLBACK = "lossq-western"
_SAMPLE_BYTES = 1 << 16
# By module name, since a Python may be built without the last two.
_COMPRESSORS = {"gzip": b"\x1f\x8b", "bz2": b"BZh", "lzma": b"\xfd7zXZ\0"}
_BINARY_MARKS = (*_COMPRESSORS.values(), b"PK", b"PAR", b"\xd0\xcf")  # also Parquet and old Excel
_TAR_MARKS = (b"ustar\0", b"ustar ")
_WORKBOOK_PARTS = ("xl/workbook.xml", "xl/workbook.bin", "[content_types].xml", "content.xml")
_MOST_LAYERS = 3  # enough for a workbook in a tar file in gzip


def _decode_as_western(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WESTERN_FALLBACK, _decode_as_western)


@dataclass(frozen=True)
class Encoding:
    """How to decode a file, and whether the file itself left that open."""

    name: str
    errors: str = "strict"
    guessed: bool = False

    def open(self, data: bytes) -> io.TextIOWrapper:
        """Give the text with every kind of line end turned into a newline."""
        return io.TextIOWrapper(io.BytesIO(data), self.name, self.errors)


class File(NamedTuple):
    """A file on disk or in an archive. If it `is_cut`, `data` is only the start of its text."""

    name: str
    data: bytes
    is_cut: bool = False


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a file, refusing one that is empty or longer than `limit` bytes."""
    return _read_path(path, limit, math.inf).data


def _read_path(path: Path, limit: int, enough: float) -> File:
    with path.open("rb") as stream:
        # A pipe has no size until it is read.
        is_within = path.stat().st_size <= limit
        file = _read_within(str(path), stream, limit, enough) if is_within else None
    if file is None:
        raise ValueError(f"{path} is larger than the limit of {limit // MEGABYTE:,} MB")
    if not file.data:
        raise ValueError(f"{path} is empty")
    return file


def _read_within(name: str, stream: IO[bytes], limit: int, enough: float) -> File | None:
    """Read to the end, or `enough` of a text. Give None as soon as there is more than `limit`."""
    data, is_text = io.BytesIO(), False
    while data.tell() <= limit and (block := stream.read(MEGABYTE)):
        if not data.tell():
            is_text = not _is_binary(block)
        elif is_text and data.tell() >= enough and (end := _whole_letters(block)):
            return File(name, data.getvalue() + block[:end], is_cut=True)
        data.write(block)
    return File(name, data.getvalue()) if data.tell() <= limit else None


def _whole_letters(block: bytes) -> int:
    """Give a length at which no encoding has split a letter, or 0."""
    return next((n for n in range(4, len(block), 4) if block[n - 4 : n].isascii()), 0)


def find_encoding(data: bytes, given: str | None = None, expected: Sequence[str] = ()) -> Encoding:
    """Work out the encoding of `data`, in which the words `expected` should appear."""
    if given is not None:
        try:
            "".encode(given)
        except LookupError:
            raise ValueError(f"encoding {given!r} is unknown; try 'utf-8' or 'cp1252'") from None
        return Encoding("utf-8-sig" if codecs.lookup(given).name == "utf-8" else given)
    for mark, name in _MARKS:
        if data.startswith(mark):
            return Encoding(name)
    head = data[:_SAMPLE_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return Encoding("utf-16-be" if even > odd else "utf-16-le")
    if data.isascii() or _decodes(data, "utf-8"):
        return Encoding("utf-8-sig")
    return _guess_code_page(data, expected)


def _decodes(data: bytes, name: str) -> bool:
    try:
        decoder = codecs.getincrementaldecoder(name)()
        for start in range(0, len(data), _SAMPLE_BYTES):
            decoder.decode(data[start : start + _SAMPLE_BYTES])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(data: bytes, expected: Sequence[str]) -> Encoding:
    sample = _foreign_lines(data)
    as_utf8 = sample.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd")
    whole = sum(not letter.isascii() for letter in as_utf8) - broken
    if whole >= broken or data.startswith(codecs.BOM_UTF8):
        return Encoding("utf-8-sig", _WESTERN_FALLBACK, guessed=True)

    possible = [name for name in _CODE_PAGES if _decodes(sample, name)]
    if foreign := [match_key(word) for word in expected if not word.isascii()]:
        for name in possible:
            text = match_key(sample.decode(name))
            if all(word in text for word in foreign):
                return Encoding(name, "replace", guessed=True)
    # Western text has accents here and there; other scripts have whole words of high bytes.
    if "cp1252" in possible and not re.search(rb"[\x80-\xff]{4}", sample):
        return Encoding("cp1252", "replace", guessed=True)
    detector = require("charset_normalizer", "data")
    words = b" ".join(re.findall(rb"[\x40-\x7e]*[\x80-\xff][\x40-\xff]*", sample))
    best = detector.from_bytes(words, cp_isolation=possible).best()
    return Encoding(best.encoding if best else "cp1252", "replace", guessed=True)


def _foreign_lines(data: bytes) -> bytes:
    sample = bytearray()
    for line in io.BytesIO(data):
        if not line.isascii():
            sample += line
            if len(sample) > _SAMPLE_BYTES:
                break
    return bytes(sample)


def files_in(path: Path, limit: int, enough: float = math.inf) -> Iterator[File]:
    """Give each file packed in this one, or else itself. Of a text, `enough` bytes will do."""
    source, room = str(path), limit
    outer = _read_path(path, limit, enough)

    def files(file: File, layers: int) -> Iterator[File]:
        nonlocal room
        members = _members(file.data) if layers < _MOST_LAYERS else None
        if members is None:
            yield file
        for member, stream in members or ():
            name = f"{file.name}/{member}" if member else file.name
            with stream:
                if (inner := _read_within(name, stream, room, enough)) is None:
                    raise OverflowError
            room -= len(inner.data)
            yield from files(inner, layers + 1)

    try:
        yield from files(outer, 0)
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


def _is_binary(head: bytes) -> bool:
    return head.startswith(_BINARY_MARKS) or head[257:263] in _TAR_MARKS


def _members(data: bytes) -> Iterator[tuple[str, IO[bytes]]] | None:
    for module, mark in _COMPRESSORS.items():
        if data.startswith(mark):
            return iter([("", importlib.import_module(module).open(io.BytesIO(data)))])
    if data[257:263] in _TAR_MARKS:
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
