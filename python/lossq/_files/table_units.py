"""The units in the header of a table of rates, where they are not the model's."""

from __future__ import annotations

import math
import re

from lossq._files.durations import DAY, HOUR, SECONDS_IN, WEEK, spelt_duration, unit_in_name
from lossq._files.table_request import TableRequest
from lossq._files.text import match_key

_YEAR = 365.25 * DAY
_SPANS = {
    **{"half hour": HOUR / 2, "quarter hour": HOUR / 4, "fortnight": 2 * WEEK},
    **{"month": _YEAR / 12, "year": _YEAR, "annum": _YEAR},
}
_ADVERBS = {
    **{"half hourly": "half hour", "hourly": "hour", "daily": "day", "weekly": "week"},
    **{"monthly": "month", "yearly": "year", "annual": "year"},
}
_PER = re.compile(r"(?:\b(?:per|an?|each|every)\b|/) ?((?:half |quarter |\d+ ?)?[a-z]+)")


def span_seconds(text: str) -> float:
    """Give the seconds in "hour", "15 min" or "month", or NaN."""
    text = match_key(text)
    return _SPANS.get(text.removesuffix("s")) or spelt_duration(
        text if text[:1].isdigit() else f"1 {text}"
    )


def rate_factor(request: TableRequest) -> float:
    """Give what turns the table's values into a rate in the model's unit."""
    if request.per is not None:
        return request.unit_seconds("a rate with its own unit") / request.per
    unit, stated = request.settings.time_unit, _rate_unit(request.values)
    if not request.is_rate or unit is None or stated is None:
        return 1.0
    factor = SECONDS_IN[unit] / span_seconds(stated)
    if math.isclose(factor, 1):
        return 1.0
    clash = f"column {request.values!r} is per {stated}, but the model is in {unit}"
    advice = request.advice("per", stated)
    if request.format >= 2:
        request.notes.append(f"{clash}, so the rates were converted; to confirm it, {advice}")
        return factor
    size = f"{1 / factor:.4g} times too high" if factor < 1 else f"{factor:.4g} times too low"
    request.notes.append(
        f"{clash}. Format 1 converts nothing, so demand may be {size}; to convert it, {advice}"
    )
    return 1.0


def time_unit_in(column: str) -> str | None:
    """Find the unit of a column of times, such as "Hour of day"."""
    name = re.sub(r"(?i)of[ _]?(?:the[ _])?(?:day|week|year)", "", column)
    return unit_in_name(name)


def _rate_unit(column: str) -> str | None:
    words = re.sub(r"[-_]", " ", match_key(re.sub("(?<=[a-z])(?=[A-Z0-9])", " ", column)))
    # "m" could be minutes or months.
    spans = [span for span in _PER.findall(words) if span != "m" and span_seconds(span) > 0]
    spans += [span for word, span in _ADVERBS.items() if re.search(rf"\b{word}\b", words)]
    return next(iter(spans), None)
