"""Small phrases for the fit's notes."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from lossq._files.durations import SECONDS_IN

# A model file keeps its warnings with their options spelt as flags.
_OPTION = re.compile(r"`[a-z_]+=[^`]*`|(?<= )--[a-z]{3}")
_SERVERS = re.compile(r"(?<!give )(?<!as in )(?:`servers=|--servers )(\d+)`?")
_CLAUSES = re.compile(r"(?<=[.;:]) (?![^`]*`(?:[^`]*`[^`]*`)*[^`]*$)")  # breaks outside backquotes


def without_options(text: str, noun: str) -> str:
    """Leave out the advice on options, for a reader who will not run the fit again."""
    text = _SERVERS.sub(lambda found: f"{found[1]} {noun}", text)
    kept = "".join(f"{clause} " for clause in _CLAUSES.split(text) if not _OPTION.search(clause))
    return re.sub(r"[;:](?= [A-Z]|$)", ".", kept.strip()) or text


def count_of(count: int, noun: str) -> str:
    """Give "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rows_text(rows: Sequence[int], name: Callable[[int], str] = str) -> str:
    """Give "row 4" or "rows 4, 9 and 12 more"."""
    shown = ", ".join(map(name, rows[:10]))
    more = f" and {len(rows) - 10:,} more" if len(rows) > 10 else ""
    return f"row{'' if len(rows) == 1 else 's'} {shown}{more}"


def natural_unit(seconds: float) -> str:
    """Pick the unit in which a person would state this length of time."""
    fitting = (unit for unit in ("days", "hours", "minutes") if seconds >= 2 * SECONDS_IN[unit])
    return next(fitting, "seconds")


def length_text(seconds: float) -> str:
    """Give a length of time such as "31.9 minutes"."""
    unit = natural_unit(seconds)
    value = seconds / SECONDS_IN[unit]
    return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def share_text(share: float) -> str:
    """Give "12%", "1.2%" or "under 0.1%"."""
    return f"{share:.0%}" if share >= 0.0995 else f"{share:.1%}" if share >= 1e-3 else "under 0.1%"
