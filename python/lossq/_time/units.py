"""The units of time, and lengths of it as written: 1:30:00, 2h 15min, PT90M."""

import datetime as dt
import math
import re
from functools import lru_cache

from lossq._words.phrases import match_key

EPOCH = dt.datetime(1970, 1, 1)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

HOUR, DAY, WEEK = 3600.0, 86400.0, 604800.0
_SHORT_NAMES = {"nanoseconds": "ns", "microseconds": "us", "milliseconds": "ms"}
SECONDS_IN = {
    **{"nanoseconds": 1e-9, "microseconds": 1e-6, "milliseconds": 1e-3},
    **{"seconds": 1.0, "minutes": 60.0, "hours": HOUR, "days": DAY, "weeks": WEEK},
}

FIRST_MONDAY = 4 * DAY  # of 1970; time zero for logs of plain numbers
_UNIT_WORDS = {
    word: unit
    for unit, words in {
        "nanoseconds": "ns nsec nanos nanosecond nanoseconds",
        "microseconds": "us \u03bcs usec \u03bcsec micros microsecond microseconds",
        "milliseconds": "ms msec msecs millis millisec millisecond milliseconds",
        "seconds": "s sec secs second seconds",
        "minutes": "m min mins minute minutes",
        "hours": "h hr hrs hour hours",
        "days": "d day days nights",
        "weeks": "w week weeks",
    }.items()
    for word in words.split()
}
YEAR = 365.25 * DAY
_SPANS = {
    **{"half hour": HOUR / 2, "quarter hour": HOUR / 4, "fortnight": 2 * WEEK},
    **{"month": YEAR / 12, "year": YEAR, "annum": YEAR},
}
_ADVERBS = {
    **{"half hourly": "half hour", "hourly": "hour", "daily": "day", "weekly": "week"},
    **{"monthly": "month", "yearly": "year", "annual": "year"},
}
RATE_UNITS = {
    **dict.fromkeys(("rps", "qps", "tps", "cps", "hz"), "second"),
    **dict.fromkeys(("rpm", "qpm", "tpm"), "minute"),
    **dict.fromkeys(("rph", "qph", "tph", "cph"), "hour"),
}
_PER = re.compile(r"(?:\b(?:per|an?|each|every)\b|/) ?((?:half |quarter |\d+ ?)?[a-z]+)")
_WORKBOOK_DAY_ZERO = {
    1899: dt.date(1899, 12, 30),
    **dict.fromkeys(range(1900, 1904), dt.date(1899, 12, 31)),
    **dict.fromkeys(range(1904, 1908), dt.date(1904, 1, 1)),
}
_CLOCK = re.compile(
    r"(?:(\d+)(?: ?(?:days?|d),? |[-.](?=\d\d:\d\d:)))?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
)
_PART = re.compile(r"(\d+(?:\.\d+|,\d{1,2})?) ?([a-z\u03bc]+),? ?")
_ISO = re.compile(r"p([\d.]+w)?([\d.]+d)?(?:t([\d.]+h)?([\d.]+m)?([\d.]+s)?)?")


def unit_named(word: str) -> str:
    """Give the full name of a unit such as "ms" or "hour"; any other word stays as it is."""
    return _UNIT_WORDS.get(match_key(word), word) if isinstance(word, str) else word


def natural_unit(seconds: float, least: float = 2) -> str:
    """Pick the unit in which a person would state this length of time."""
    fitting = (u for u in ("days", "hours", "minutes") if seconds >= least * SECONDS_IN[u])
    small = (u for u in reversed(SECONDS_IN) if SECONDS_IN[u] <= min(seconds, 1))
    return next(fitting, None) or next(small, "seconds")


def length_text(seconds: float) -> str:
    """Give a length of time such as "31.9 minutes"."""
    unit = natural_unit(seconds)
    value, unit = seconds / SECONDS_IN[unit], _SHORT_NAMES.get(unit, unit)
    text = f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"
    return "1 second" if text == "1 seconds" else text  # larger units start at 2


def unit_in_name(column: str) -> str | None:
    """Find the unit in a column name such as "Stay (min)" or "stay_days"."""
    words = re.findall(r"[^\W\d_]+", _spaced(column))
    if "nights" in words:  # as in "week nights"
        return "days"
    # A letter or two name a unit only at the end. "m" could as well be months, and "US" a country.
    last = words[-1:] if len(words) > 1 or words == ["ms"] else []
    doubtful = {"m", "us" if "US" in column and not column.isupper() else ""}
    named = [w for w in words if len(w) > 2 or w == "hr" or (w in last and w not in doubtful)]
    units = {_UNIT_WORDS[word] for word in named if word in _UNIT_WORDS}
    return units.pop() if len(units) == 1 else None


def rate_span_in_name(column: str) -> str | None:
    """Find the span in a column name such as "Calls per 15 min" or "daily_visits"."""
    words = _spaced(column)
    # "m" could be minutes or months.
    spans = [span for span in _PER.findall(words) if span != "m" and span_seconds(span) > 0]
    single = _ADVERBS | RATE_UNITS
    spans += [span for word, span in single.items() if re.search(rf"\b{word}\b", words)]
    return next(iter(spans), None)


def _spaced(column: str) -> str:
    return re.sub(r"[-_]", " ", match_key(re.sub("(?<=[a-z])(?=[A-Z0-9])", " ", column)))


def span_seconds(text: str) -> float:
    """Give the seconds in "hour", "15 min" or "month", or NaN."""
    text = RATE_UNITS.get(match_key(text), match_key(text))
    counted = text if text[:1].isdigit() else f"1 {text}"
    return _SPANS.get(text.removesuffix("s")) or spelt_duration(counted)


def spelt_duration(cell: object, minutes_first: bool = False) -> float:
    """Give the seconds in a cell that carries its own unit, or NaN."""
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds()
    if isinstance(cell, dt.date) and cell.year in _WORKBOOK_DAY_ZERO:
        # A workbook's 36:00, formatted as a time of day, is noon on its day number 1.
        clock = spelt_duration(cell.time()) if isinstance(cell, dt.datetime) else 0.0
        days = cell.toordinal() - _WORKBOOK_DAY_ZERO[cell.year].toordinal()
        # The 1900 system counts a 29 February that never was.
        return (days + (cell.year < 1904 and days >= 60)) * DAY + clock
    if isinstance(cell, dt.time):
        return cell.hour * HOUR + cell.minute * 60 + cell.second + cell.microsecond / 1e6
    return _parse(cell, minutes_first) if isinstance(cell, str) else math.nan


@lru_cache(maxsize=1 << 14)
def _parse(cell: str, minutes_first: bool) -> float:
    text = match_key(cell)
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (
            float((g or "0").replace(",", ".")) for g in clock.groups()
        )
        if minutes_first and clock[4] is None:
            hours, minutes, seconds = 0.0, hours, minutes
        return days * DAY + hours * HOUR + minutes * 60 + seconds
    if iso := _ISO.fullmatch(text):
        text = "".join(iso.groups(""))
    parts = _PART.findall(text)
    if not parts or _PART.sub("", text) or any(word not in _UNIT_WORDS for _, word in parts):
        return math.nan
    return sum(float(n.replace(",", ".")) * SECONDS_IN[_UNIT_WORDS[word]] for n, word in parts)
