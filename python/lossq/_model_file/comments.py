"""The comments that open a model file. Warnings travel in them, so every format can hold them."""

import re
import textwrap
from collections.abc import Iterable

from lossq._words.messages import Message, fact_and_advice
from lossq._words.phrases import printable

_FACT, _ADVICE, _CONTINUED = "# lossq warning: ", "# lossq advice: ", "#     "
_WIDTH = 100
_LINES = rf"(.*(?:\n[ \t]*{_CONTINUED}.*)*)"
_WARNING = re.compile(rf"^[ \t]*{_FACT}{_LINES}(?:\n[ \t]*{_ADVICE}{_LINES})?", re.MULTILINE)


def comment_lines(comments: Iterable[str], warnings: Iterable[str]) -> list[str]:
    """Give the comments, then each warning under marks that `warnings_in` finds again."""
    lines = [f"# {printable(comment)}" for comment in comments]
    for warning in warnings:
        for mark, text in zip((_FACT, _ADVICE), fact_and_advice(warning), strict=True):
            lines += textwrap.wrap(
                printable(text),
                _WIDTH,
                initial_indent=mark,
                subsequent_indent=_CONTINUED,
                break_long_words=False,
                break_on_hyphens=False,
            )
    return lines


def warnings_in(text: str) -> tuple[str, ...]:
    found = (
        [printable(" ".join(lines.replace(_CONTINUED, " ").split())) for lines in parts]
        for parts in _WARNING.findall(text)
    )
    return tuple(Message(fact, advice) for fact, advice in found if fact)
