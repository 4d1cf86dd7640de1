"""One date and its time of day, taken apart."""

import datetime as dt
import math
import re
import unicodedata
from functools import lru_cache
from typing import Any

import numpy as np

from lossq._time.units import EPOCH, WEEKDAYS

DATE_ORDERS = ("dmy", "mdy", "ymd")

# English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_FILLERS = {"t", "st", "nd", "rd", "th", "er", "of", "at", "de", "um", "a", *"年月日년월일"}
ZONE_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **{"bst": 1, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"aest": 10, "aedt": 11},
}
_TAIL = (
    r"(?: ?(?P<half>[ap])\.? ?m\b\.?)?(?: ?(?:uhr|hrs|h)\b)?"
    rf"(?: ?(?P<zone>{'|'.join(ZONE_HOURS)})\b)?"
    r"(?: ?(?P<sign>[-+])(?P<zh>[01]?\d)(?::?(?P<zm>[0-5]\d))?(?![-/.\d]))?"
)
_SECONDS = r"(?P<s>\d\d(?:[.,]\d+)?)"
_TIMES = [
    re.compile(pattern + _TAIL)
    for pattern in (
        rf"(?<!\d)(?P<h>\d\d?)[:h](?P<m>\d\d)(?::{_SECONDS})?(?!\d)",
        r"(?<![^ ])(?P<h>\d\d?)(?P<m>)(?P<s>)(?= ?[ap]\.? ?m\b)",
        rf"(?:(?<=\d{{4}}[ t])|(?<=[-/.]\d\d[ t]))(?P<h>\d\d?)\.(?P<m>\d\d)(?:\.{_SECONDS})?(?!\d)",
        r"(?:(?<=^\d{8})[ t]?|(?<=^\d{6})[ t]|(?<=[-/.]\d\d)[ t]|(?<=[-/.]\d{4}) )"
        rf"(?P<h>\d\d)(?P<m>\d\d){_SECONDS}?(?!\d)",
    )
]
_ZONE_NAME = re.compile(
    r"(\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?) ?"
    r"(?![ap]m\b)([a-z]{1,4}t|msk|wib|wita)\b(?! ?[-+]\d)",
    re.IGNORECASE,
)
_ZONE_YEARS = range(1990, 2038)  # in which a zone's names are looked up
_YEAR_AND_MONTH = re.compile(r"([12]\d{3})[-/m年. ]?? ?(\d\d?|[^\W\d_]+)[.月]?")
_MONTH_AND_YEAR = re.compile(r"(\d\d?(?=[-/])|\d\d(?=\.)|[^\W\d_]+)[-/. ,]*([12]\d{3})")


def zone_name_in(cell: object) -> str | None:
    """Give the name of a zone, such as "nzst", that follows the time in a cell."""
    found = _ZONE_NAME.search(cell) if isinstance(cell, str) else None
    return found[2].lower() if found else None


def zone_names(zone: dt.tzinfo) -> dict[str, float | None]:
    """Give the offset of each name that a zone has for itself, or None if it has had several."""
    offsets: dict[str, set[dt.timedelta]] = {}
    for moment in (dt.datetime(y, m, 15, tzinfo=zone) for y in _ZONE_YEARS for m in (1, 7)):
        name = (moment.tzname() or "").lower()
        offsets.setdefault(name, set()).add(moment.utcoffset() or dt.timedelta())
    return {name: None if len(v) > 1 else min(v).total_seconds() for name, v in offsets.items()}


def with_offset(cell: object, names: dict[str, float | None]) -> object:
    """Put the offset in place of one of these names; without an offset, only take it away."""
    found = _ZONE_NAME.search(cell) if isinstance(cell, str) else None
    if found is None or (name := found[2].lower()) not in names:
        return cell
    hours, minutes = divmod(round(abs(offset := names[name] or 0) / 60), 60)
    spelt = f"{'-' if offset < 0 else '+'}{hours:02d}:{minutes:02d}" * (names[name] is not None)
    return found.string[: found.end(1)] + spelt + found.string[found.end() :]


def month_start(cell: object) -> str | None:
    """Give the first day of a month written as 2024-01, 2024M01, 01/2024 or Jan 2024."""
    text = _bare(cell) if isinstance(cell, str) and len(cell) < 20 else ""
    if text.replace(".", "").isdecimal() and text[2:3] != ".":  # a number
        return None
    if found := _YEAR_AND_MONTH.fullmatch(text):
        year, month = found.groups()
    elif found := _MONTH_AND_YEAR.fullmatch(text):
        month, year = found.groups()
    else:
        return None
    number = int(month) if month.isdecimal() else _month_named(month) or 0
    return f"{year}-{number:02d}-01" if 1 <= number <= 12 else None


def split_time(cell: str) -> tuple[str, float, float]:
    """Give the date's text, the seconds since midnight and the offset from UTC (NaN if none).

    The seconds are NaN for a time that no clock shows.
    """
    # Times of day repeat through a long log, though whole cells do not.
    cut = cell.rfind(" ", 0, cell.find(":") + 1) + 1
    rest, seconds, offset = _find_time(cell[cut:])
    return cell[:cut] + rest, seconds, offset


def utc_and_local(dates: Any) -> tuple[Any, Any]:
    """Give pandas' dates as NumPy's: in UTC and on their own clock, or twice if without a zone."""
    local = np.asarray(dates.tz_localize(None))
    return local if dates.tz is None else np.asarray(dates.tz_convert(None)), local


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).replace("\u2212", "-").lower().split())


def _bare(text: str) -> str:
    """Give the text without its accents."""
    letters = unicodedata.normalize("NFD", _plain(text))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


@lru_cache(maxsize=1 << 17)
def _find_time(cell: str) -> tuple[str, float, float]:
    text = _plain(cell)
    for pattern in _TIMES:
        if found := pattern.search(text):
            break
    else:
        return text, 0.0, math.nan
    h, m, s, half, zone, sign, zone_hours, zone_minutes = found.groups()
    hour, minute, second = int(h), int(m or 0), float(s.replace(",", ".")) if s else 0.0
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "p" else 0)
    seconds = hour * 3600 + minute * 60 + second
    if minute > 59 or second >= 61 or seconds > 86400:
        seconds = math.nan
    offset = ZONE_HOURS[zone] * 3600.0 if zone else math.nan
    if sign:
        offset = int(sign + "1") * (int(zone_hours) * 3600.0 + int(zone_minutes or 0) * 60)
    rest = re.sub(r"\[.*\]|\(.*\)", "", text[found.end() :]) if found.end() < len(text) else ""
    return f"{text[: found.start()]} {rest}", seconds, offset


def date_readings(text: str) -> dict[str, float]:
    """Give the date's seconds since 1970 under each order of day, month and year that fits it."""
    parts: list[str] = []
    month = None
    for token in re.findall(r"\d+|[^\W\d_]+", _bare(text)):
        if token.isdecimal():
            parts.append(token)
        elif month is None and (named := _month_named(token)):
            month = named
        elif token not in _FILLERS and not any(day.startswith(token) for day in WEEKDAYS):
            return {}
    if month is not None and len(parts) == 2:
        day, year = reversed(parts) if len(parts[0]) == 4 else parts
        spelt = dict.fromkeys(DATE_ORDERS, (year, str(month), day))
    elif month is None and len(parts := _split_digits(parts)) == 3:
        a, b, c = parts
        spelt = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        if len(a) == 4:
            spelt = dict.fromkeys(DATE_ORDERS, (a, b, c))
    else:
        return {}
    readings = {order: _midnight(*fields) for order, fields in spelt.items()}
    return {order: value for order, value in readings.items() if value is not None}


def _split_digits(parts: list[str]) -> list[str]:
    """Take apart a date without separators: 240131, 20240131 or 31012024."""
    if len(parts) != 1 or len(digits := parts[0]) not in (6, 8):
        return parts
    # No month is numbered 19 or 20, so there they start a year.
    cut = 4 if len(digits) == 8 and digits[4:6] not in ("19", "20") else 2
    return [digits[:cut], digits[cut : cut + 2], digits[cut + 2 :]]


def _month_named(word: str) -> int | None:
    months = [
        number
        for number, names in enumerate(_MONTHS, start=1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(months) == 1 else None


def _midnight(year: str, month: str, day: str) -> float | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return (dt.datetime(century + int(year), int(month), int(day)) - EPOCH).total_seconds()
    except ValueError:
        return None
