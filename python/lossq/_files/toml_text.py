"""From the bytes of a TOML file to its tables, with a hint where a person mistyped it."""

from __future__ import annotations

import re
import tomllib
from typing import Any

from lossq._files.text import find_encoding


def parse_toml(data: bytes, notes: list[str]) -> tuple[str, dict[str, Any]]:
    """Give the text and its content, and add what was assumed to `notes`."""
    encoding = find_encoding(data)
    try:
        text = encoding.open(data).read()
    except UnicodeError:
        raise ValueError(f"not valid {encoding.name} text; save it as UTF-8") from None
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"not valid TOML: {error}{_faulty_line(text, str(error))}") from None
    if encoding.guessed and not str(document).isascii():
        notes.append(
            f"the file is not plain UTF-8 and was read as {encoding.name}; if names look wrong, "
            "save it as UTF-8"
        )
    return text, document


def _faulty_line(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    if place is None:
        return ""
    line = text.split("\n")[int(place[1]) - 1]
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        hint = "; replace the curly quotes with straight ones"
    elif "\xa0" in line:
        hint = "; replace the no-break space with an ordinary one"
    elif re.search(r"=\s*\d+,\d", line):
        hint = "; write decimals with a point"
    elif re.search(r"=\s*([\d.]+\s*/|[A-Za-z])", line):
        hint = "; text and fractions go in quotes"
    else:
        hint = ""
    return f" in {line.strip()[:60]!r}{hint}"
