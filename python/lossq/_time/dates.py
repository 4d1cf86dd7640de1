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
_ZONE_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **{"bst": 1, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"aest": 10, "aedt": 11},
}
_TAIL = (
    r"(?: ?(?P<half>[ap])\.? ?m\b\.?)?(?: ?(?:uhr|hrs|h)\b)?"
    rf"(?: ?(?P<zone>{'|'.join(_ZONE_HOURS)})\b)?"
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
    offset = _ZONE_HOURS[zone] * 3600.0 if zone else math.nan
    if sign:
        offset = int(sign + "1") * (int(zone_hours) * 3600.0 + int(zone_minutes or 0) * 60)
    rest = re.sub(r"\[.*\]|\(.*\)", "", text[found.end() :]) if found.end() < len(text) else ""
    return f"{text[: found.start()]} {rest}", seconds, offset


def date_readings(text: str) -> dict[str, float]:
    """Give the date's seconds since 1970 under each order of day, month and year that fits it."""
    letters = unicodedata.normalize("NFD", _plain(text))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    parts: list[str] = []
    month = None
    for token in re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFC", bare)):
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
