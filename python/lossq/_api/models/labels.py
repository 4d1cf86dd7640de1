"""How a model is spoken of, and where it came from."""

from dataclasses import dataclass
from typing import NamedTuple

from lossq._api import convert
from lossq._api.models.value import Value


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


class Provenance(NamedTuple):
    """What the file or the log that a model came from says beyond the model."""

    time_unit: str | None = None
    origin: str | None = None
    """A weekday, or just "midnight", if time 0 is a midnight."""
    horizon: float | None = None
    period: float | None = None
    step: float | None = None
    inputs: tuple[tuple[str, str], ...] = ()
    """The full path of each file that was read, and what it is. No output may replace one."""


class Nouns(NamedTuple):
    """What a kind of model calls a stream, and a pool."""

    stream: str
    pool: str = "pool"
