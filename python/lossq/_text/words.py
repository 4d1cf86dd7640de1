"""Counts of things that a model names for itself, such as beds and patients."""

from __future__ import annotations

import math
import re
import textwrap

from lossq._files.text import printable

_LINE = 98
_SINGULARS = (
    (r"(?<=[^aeiou])ies$", "y"),
    (r"(?<=ss|sh|ch)es$|(?<=x)es$|(?<=\bbus)es$|(?<!s)s$", ""),
)


def singular(plural: str) -> str:
    """Undo a regular English plural; any other word stays as it is."""
    for ending, replacement in _SINGULARS:
        if re.search(ending, plural):
            return re.sub(ending, replacement, plural, count=1)
    return plural


def counted(count: float, plural: str) -> str:
    """Give "12 beds", "1 bed" or "unlimited beds"."""
    if math.isinf(count):
        return f"unlimited {plural}"
    return f"{count:,.10g} {singular(plural) if count == 1 else plural}"


def capital(text: str) -> str:
    """Raise the first letter, and leave the others alone."""
    return text[:1].upper() + text[1:]


def listed(items: list[str]) -> str:
    """Give "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def wrapped(text: str) -> list[str]:
    """Give a paragraph as lines for a terminal."""
    return textwrap.wrap(printable(text), _LINE, subsequent_indent="  ", break_on_hyphens=False)
