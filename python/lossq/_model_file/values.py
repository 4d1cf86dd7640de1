"""The values in a model file's tables, checked so that a fault is named with its place."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from lossq._time.settings import SETTING_KEYS
from lossq._words.phrases import suggestion

TOP_KEYS = ("format", "name", *SETTING_KEYS, "demand", "words")
WAITING_KEYS = ("room", "patience", "priority")

TomlTable = dict[str, Any]


def parse_number(text: str) -> float:
    """Read "0.25" or "1/4"."""
    top, slash, bottom = text.partition("/")
    try:
        return float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{text!r} is not a number, such as 0.25 or 1/4") from None


def parse_amount(text: str) -> float:
    """Read a number in quotes, as an integer if it is whole."""
    number = parse_number(text)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def text_of(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{key} must be text in quotes, got {value!r}")
    return value


def numbers_of(key: str, value: Any) -> Any:
    """Give a number, or lists of them, with fractions in quotes worked out."""
    if isinstance(value, list):
        return [numbers_of(key, item) for item in value]
    if isinstance(value, str):
        with at(key):
            return parse_amount(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{key} must be a number, got {str(value)[:60]}")
    return value


@contextmanager
def at(place: str) -> Iterator[None]:
    """Say where in the file a fault lies."""
    try:
        yield
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{place}: {error}") from None


def check_keys(table: Any, required: Collection[str], optional: Collection[str]) -> None:
    if not isinstance(table, dict):
        raise ValueError(
            f"expected a table with {', '.join(required or optional)}, got {str(table)[:60]!r}"
        )
    allowed = [*required, *optional]
    for key in table:
        if key in allowed:
            continue
        if key in (*TOP_KEYS, "servers", "routing") and "format" not in allowed:
            raise ValueError(f"unknown key {key!r} here; move it above the first [heading]")
        if key in WAITING_KEYS and "waiting" in allowed:
            raise ValueError(f"{key!r} belongs in the table waiting: waiting = {{ {key} = ... }}")
        raise ValueError(f"unknown key {key!r}{suggestion(key, allowed)}")
    for key in required:
        if key not in table:
            raise ValueError(f"the key {key!r} is missing")


def entries_of(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Give each table of a list, with the words that place it in a message."""
    if not isinstance(value, list):
        raise ValueError(f"{key} must be a list of tables, each under a heading such as [[{key}]]")
    for number, entry in enumerate(value, start=1):
        name = entry.get("name") if isinstance(entry, dict) else None
        yield f"{key} no. {number}" + (f" ({name!r})" if name else ""), entry
