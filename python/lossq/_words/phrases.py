"""Names as people type them, and counts, shares and lists as they read them."""

import difflib
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from lossq._api.models.base import Words

_SINGULARS = (
    (r"(?<=[^aeiou])ies$", "y"),
    (r"(?<=ss|sh|ch)es$|(?<=x)es$|(?<=\bbus)es$|(?<!s)s$", ""),
)

_MOST_LISTED = 3  # beyond it, a cell shows only the worst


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
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")
    return value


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


def present_text(words: Words, in_servers: bool) -> str:
    """Name what a census counts: "patients present", or with sizes "cores in use"."""
    return f"{words.servers} in use" if in_servers else f"{words.customers} present"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def listed(items: list[str]) -> str:
    """Give "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def percent(share: float) -> str:
    """Give a share in per cent, to three figures."""
    return "<0.001%" if 0 < share < 1e-5 else f"{100 * share:.3g}%"


def percents(shares: Any) -> str:
    """Give the shares of several classes or stations in one cell."""
    texts = list(map(percent, np.atleast_1d(shares)))
    if len(set(texts)) == 1:
        return texts[0]
    return " / ".join(texts) if len(texts) <= _MOST_LISTED else f"up to {percent(np.max(shares))}"


def amount(count: float) -> str:
    """Give an expected number, to three figures or else whole."""
    return f"{count:,.0f}" if count >= 100 else f"{round(count, 4):.3g}"


def rows_text(rows: Sequence[int], name: Callable[[int], str] = str) -> str:
    """Give "row 4" or "rows 4, 9 and 12 more"."""
    shown = ", ".join(map(name, rows[:10]))
    more = f" and {len(rows) - 10:,} more" if len(rows) > 10 else ""
    return f"row{'' if len(rows) == 1 else 's'} {shown}{more}"


def share_text(share: float) -> str:
    """Give "12%", "1.2%" or "under 0.1%"."""
    return f"{share:.0%}" if share >= 0.0995 else f"{share:.1%}" if share >= 1e-3 else "under 0.1%"
