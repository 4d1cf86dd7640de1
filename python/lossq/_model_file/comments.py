"""The comments that open a model file. Warnings travel in them, so every format can hold them."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable

from lossq._words.names import printable

_MARK = "# lossq warning: "
_CONTINUED = "#     "
_WIDTH = 100
_WARNING = re.compile(rf"^[ \t]*{_MARK}(.*(?:\n[ \t]*{_CONTINUED}.*)*)", re.MULTILINE)


def comment_lines(comments: Iterable[str], warnings: Iterable[str]) -> list[str]:
    """Give the comments, then each warning under a mark that `warnings_in` finds again."""
    lines = [f"# {printable(comment)}" for comment in comments]
    for warning in warnings:
        lines += textwrap.wrap(
            printable(warning),
            _WIDTH,
            initial_indent=_MARK,
            subsequent_indent=_CONTINUED,
            break_long_words=False,
            break_on_hyphens=False,
        )
    return lines


def warnings_in(text: str) -> tuple[str, ...]:
    """Give the warnings in a model file's text."""
    found = (warning.replace(_CONTINUED, " ").split() for warning in _WARNING.findall(text))
    return tuple(printable(" ".join(words)) for words in found if words)
