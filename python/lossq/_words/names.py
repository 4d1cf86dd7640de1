"""Names and choices as people type them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable


def tidy(name: str) -> str:
    """Give one spelling to a name, whatever its accents' encoding and the spaces around it."""
    visible = re.sub("[\0\u200b\ufeff]", "", name)
    return " ".join(unicodedata.normalize("NFC", visible).split())


def match_key(name: str) -> str:
    """Reduce a name to what counts when it is compared with one that a person typed."""
    return tidy(unicodedata.normalize("NFKC", name)).casefold()


def printable(text: str) -> str:
    """Replace the control characters that would steer a terminal or break a line."""
    return re.sub("[\0-\x1f\x7f-\x9f\u2028\u2029]", " ", text)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Give "; did you mean ...?" with the nearest choice, or else the list of choices."""
    by_key = {match_key(choice): choice for choice in choices}
    if nearest := difflib.get_close_matches(match_key(word), by_key, n=1):
        return f"; did you mean {by_key[nearest[0]]!r}?"
    shown = [repr(choice[:40]) for choice in by_key.values()]
    return f"; the choices are {', '.join(shown[:30])}{', ...' if len(shown) > 30 else ''}"


def check_choice(name: str, value: object, choices: Iterable[str]) -> str:
    """Return `value` if it is one of `choices`."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")
    return value
