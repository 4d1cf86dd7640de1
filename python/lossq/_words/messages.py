"""Messages that name options, which Python and the command line spell differently."""

from __future__ import annotations

import shlex
from collections.abc import Iterable
from typing import Any, NamedTuple


class Option(NamedTuple):
    """A keyword of `fit`, with a value to suggest for it."""

    name: str
    value: object

    def as_keyword(self) -> str:
        return f"`{self.name}={self.value!r}`"

    def as_flag(self) -> str:
        flag = "--" + self.name.replace("_", "-")
        return flag if self.value is True else f"{flag} {shlex.quote(str(self.value))}"


class Message(str):
    """A `fact`, and `advice` with a {} for each of its `options`. As text, it is for Python.

    Raise it or keep it as it is, since an f-string would flatten it. A prefix may be added with +.
    """

    fact: str
    advice: str
    options: tuple[Option, ...]

    def __new__(cls, fact: str, advice: str = "", *options: Option) -> Message:
        text = _filled(advice, map(Option.as_keyword, options))
        joint = " " if fact.endswith(".") else "; "
        message = super().__new__(cls, fact + joint + text if text else fact)
        message.fact, message.advice, message.options = fact, advice, options
        return message

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.fact, self.advice, *self.options

    def __radd__(self, prefix: str) -> Message:
        return Message(prefix + self.fact, self.advice, *self.options)


def _filled(advice: str, options: Iterable[str]) -> str:
    spelt = list(options)
    return advice.format(*spelt) if spelt else advice


def with_flags(text: str, **renamed: str) -> str:
    """Spell the options as flags. A command that has another name for one says so."""
    if not isinstance(text, Message):
        return text
    options = (each._replace(name=renamed.get(each.name, each.name)) for each in text.options)
    return Message(text.fact, _filled(text.advice, map(Option.as_flag, options)))


def fact_and_advice(text: str) -> tuple[str, str]:
    """Give the two parts as they read, so that `Message` can join them again."""
    fact = text.fact if isinstance(text, Message) else text
    return fact, text.removeprefix(fact).lstrip("; ")


def without_advice(text: str) -> str:
    """Give the fact alone, for a reader who will not run the fit again."""
    if not isinstance(text, Message) or not text.advice:
        return text
    return text.fact if text.fact.endswith(".") or not text.endswith(".") else f"{text.fact}."
