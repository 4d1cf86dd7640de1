"""One cell that holds a time of day, a range of times, or days of the week."""

import datetime as dt
import math
import re

import numpy as np

from lossq._api.convert import Floats
from lossq._time.dates import split_time
from lossq._time.settings import Settings
from lossq._time.units import DAY, HOUR, WEEKDAYS, spelt_duration
from lossq._words.phrases import match_key

_HALF_DAY = DAY / 2
THROUGH = r"\s*(?:[-\u2010-\u2015\u2212~]|(?<![a-z])(?:to|until|till|through|bis)(?![a-z]))\s*"
_NAMED_TIME = re.compile(r"(?:12(?::00)? ?)?(noon|midday|midnight)")
_TWELVE_HOUR = re.compile(r"(\d\d?)(?:[:.]?([0-5]\d)(?::([0-5]\d))?)? ?(?:([ap])\.? ?(?:m\.?)?)?")
_WITH_SUFFIX = re.compile(r"(\d\d?)(?:\.?([0-5]\d))? ?(?:uhr|o'clock)|(\d\d)([0-5]\d) ?(?:h|hrs)")
_DAY_GROUPS = {
    **dict.fromkeys(("weekday", "weekdays", "workday", "workdays"), range(5)),
    **dict.fromkeys(("weekend", "weekends"), range(5, 7)),
    **dict.fromkeys(("daily", "every day"), range(7)),
}


def clock_time(cell: object, settings: Settings) -> float:
    """Give the seconds from time zero to 08:30, 8 AM or Tue 08:30, or NaN."""
    day, rest = split_weekdays(cell)
    days = weekdays_in(day) or []
    if len(days) > 1:
        return math.nan
    return sum(days_after_origin(each, settings) for each in days) * DAY + clock_seconds(rest)


def days_after_origin(weekday: int, settings: Settings) -> int:
    """Count the days from time zero, a Monday unless `origin` says otherwise, to a weekday."""
    return (weekday - (WEEKDAYS.index(settings.origin) if settings.origin in WEEKDAYS else 0)) % 7


def time_of_day(cell: object) -> tuple[float, float]:
    """Give the seconds since midnight and the offset from UTC of 08:30, 8 AM or noon, or NaN."""
    if isinstance(cell, dt.time | dt.timedelta):
        shift = cell.utcoffset() if isinstance(cell, dt.time) else None
        return spelt_duration(cell), math.nan if shift is None else shift.total_seconds()
    text = match_key(cell) if isinstance(cell, str) else ""
    if named := _NAMED_TIME.fullmatch(text):
        return 0.0 if named[1] == "midnight" else _HALF_DAY, math.nan
    if (found := _TWELVE_HOUR.fullmatch(text)) and found[4] and int(found[1]) <= 12:
        return _within_half_day(found) + (_HALF_DAY if found[4] == "p" else 0), math.nan
    if found := _WITH_SUFFIX.fullmatch(text):
        return int(found[1] or found[3]) * HOUR + int(found[2] or found[4] or 0) * 60, math.nan
    date, seconds, offset = split_time(text)
    is_bare = not date.strip(" ,.") and any(map(str.isdigit, text))
    return (seconds, offset) if is_bare else (math.nan, math.nan)


def clock_seconds(cell: object) -> float:
    """Give the seconds since midnight of a time of day, or of a length such as 90 min, or NaN."""
    seconds = time_of_day(cell)[0]
    return spelt_duration(cell) if math.isnan(seconds) else seconds


def clock_digits(numbers: Floats, hour: int) -> Floats:
    """Give the seconds of 8.30, 830 or 83000, where `hour` is 1, 100 or 10,000; NaN for 8.75."""
    digits = np.round(numbers * (10_000 / hour), 4)
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    is_valid = (minutes < 60) & (seconds < 60 if hour == 10_000 else seconds == 0)
    return np.where(is_valid, hours * HOUR + minutes * 60 + seconds, np.nan)


def split_range(cell: object) -> tuple[str, str] | None:
    """Give the two ends of "08:00-09:00", "8 to 9" or "8-9am", or None."""
    if not isinstance(cell, str):
        return None
    text = match_key(cell)
    # Between whole dates, only a dash with spaces around it can be told from their own.
    ends = text.split(" - ") if text.count(" - ") == 1 else re.split(THROUGH, text)
    if len(ends) != 2 or not all(ends) or ends[0].endswith("e"):  # not 1e-3
        return None
    start, end = ends
    return _with_half_of(start, end, -1), _with_half_of(end, start, +1)


def start_of_range(cell: object) -> object:
    """Give the start of a range, whatever follows it, or else the cell as it is."""
    if not isinstance(cell, str):
        return cell
    return (split_range(cell) or re.split(THROUGH, match_key(cell)))[0] or cell


def split_weekdays(cell: object) -> tuple[str, object]:
    """Give the days and the time of "Tue 08:30" or "Mon-Fri 9-17"; the days may be empty."""
    if isinstance(cell, str):
        day, rest = re.split(r"(?=\d|noon|mid|$)", match_key(cell), maxsplit=1)
        if weekdays_in(day):
            return day, rest or "0:00"
    return "", cell


def weekdays_in(cell: object) -> list[int] | None:
    """Give the days, with Monday as 0, of "Tue", "Mon-Fri", "Sat, Sun" or "weekend"."""
    text = match_key(str(cell)).strip(" ,.:")
    if text in _DAY_GROUPS:
        return list(_DAY_GROUPS[text])
    days: list[int] = []
    for item in re.split(r"\s*(?:[,/&+]|\band\b)\s*", text):
        ends = [_weekday(word) for word in re.split(THROUGH, item)]
        if len(ends) > 2 or min(ends) < 0:
            return None
        days += [(ends[0] + i) % 7 for i in range((ends[-1] - ends[0]) % 7 + 1)]
    return days


def _weekday(word: str) -> int:
    word = word.strip(" .")
    found = (i for i, name in enumerate(WEEKDAYS) if len(word) > 1 and f"{name}s".startswith(word))
    return next(found, -1)


def _within_half_day(found: re.Match[str]) -> float:
    return int(found[1]) % 12 * HOUR + int(found[2] or 0) * 60 + int(found[3] or 0)


def _with_half_of(end: str, other: str, direction: int) -> str:
    """Add AM or PM where only the other end has one, so that the range is the shorter of two."""
    own, theirs = _TWELVE_HOUR.fullmatch(end), _TWELVE_HOUR.fullmatch(other)
    other_has_half = (theirs and theirs[4]) or _NAMED_TIME.fullmatch(other)
    if own is None or own[4] or not 1 <= int(own[1]) <= 12 or not other_has_half:
        return end
    length_if_am = direction * (_within_half_day(own) - clock_seconds(other)) % DAY
    return f"{end} {'am' if 0 < length_if_am <= _HALF_DAY else 'pm'}"
