"""How a model is spoken of and drawn. Nothing here changes a number."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from lossq._api import convert
from lossq._api.models.value import Value

if TYPE_CHECKING:
    from datetime import datetime


@dataclass(frozen=True, eq=False, repr=False)
class Words(Value):
    """What output calls the servers and the customers, in the plural: "beds", "patients"."""

    servers: str = "servers"
    customers: str = "customers"

    def __post_init__(self) -> None:
        for name in ("servers", "customers"):
            word = convert.text(f"words.{name}", getattr(self, name))
            if not word.strip() or len(word.splitlines()) > 1:
                raise ValueError(f"words.{name} must be a word or a few on one line, got {word!r}")


def as_words(words: object) -> Words:
    if words is None:
        return Words()
    if isinstance(words, Words):
        return words
    if isinstance(words, tuple | list) and len(words) == 2:
        return Words(*words)
    raise convert.wrong_type("words", words, 'Words, or a pair such as ("beds", "patients")')


class Timescale(NamedTuple):
    """What the model's time means, where a log or a file has said so."""

    time_unit: str
    origin: str | None = None
    """A weekday, or just "midnight", if time 0 is a midnight."""
    start: datetime | None = None
    """The date and time of time 0."""
