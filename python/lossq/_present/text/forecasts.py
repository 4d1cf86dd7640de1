"""A forecast in words and tables."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from lossq._present.text.fits import paragraphs, summary
from lossq._present.text.parts import TextTable
from lossq._time.units import HOUR, length_text
from lossq._words.phrases import counted

if TYPE_CHECKING:
    from lossq._fit.forecast import Forecast


_MOST_ROWS = 14
_PEAK = 0.1  # of the most expected
_ROUND_HOURS = (1, 2, 3, 6, 12, 24, 48, 168)


def forecast_summary(scenarios: Mapping[str, Forecast]) -> str:
    """Describe the first forecast, and set the others beside it."""
    forecast = next(iter(scenarios.values()))
    return summary(
        headline(forecast),
        table(forecast).lines(),
        paragraphs([answer(forecast)]),
        side_by_side(scenarios).lines() if len(scenarios) > 1 else [],
        paragraphs(f"Note: {note}" for note in forecast.notes),
    )


def headline(forecast: Forecast) -> list[tuple[str, str]]:
    """Give what the forecast starts from, each with its label."""
    words, change = forecast.model.words, forecast.level - 1
    demand = f"{abs(change):.0%} {'above' if change > 0 else 'below'} the log's average, as of late"
    lines = [
        ("From", _moment(forecast, 0, year=True)),
        ("Present", counted(forecast._start.present, words.customers)),
        ("Full at", counted(forecast._room[0], words.servers)),
        ("Demand", demand if abs(change) >= 0.005 else "at the log's average"),
    ]
    scales = zip(("arrivals", "stays"), forecast._start.scales, strict=True)
    what_if = ", ".join(f"{name} times {scale:.3g}" for name, scale in scales if scale != 1)
    return [*lines, ("What if", what_if)] if what_if else lines


def answer(forecast: Forecast) -> str:
    """Give the busiest moment and the end, in a sentence or two."""
    words, (low, high) = forecast.model.words, forecast.band
    text = (
        f"In {length_text(forecast.time[-1] * HOUR)}, expect "
        f"{counted(round(forecast.expected[-1]), words.customers)} "
        f"(90% band: {low[-1]:,.0f} to {high[-1]:,.0f})."
    )
    worst = 1 + int(forecast.chance_full[1:].argmax())
    if forecast.chance_full[worst] < 0.005:
        busiest = int(forecast.expected.argmax())
        return (
            f"{text} The most expected is {forecast.expected[busiest]:,.0f}, at "
            f"{_moment(forecast, busiest)}; the chance of being full stays under 1%."
        )
    return (
        f"{text} The chance of being full is highest at {_moment(forecast, worst)}: "
        f"{_chance(forecast.chance_full[worst])}."
    )


def table(forecast: Forecast) -> TextTable:
    """Give rows at even intervals, and at any peak that would fall unseen between them."""
    time, expected, (low, high) = forecast.time, forecast.expected, forecast.band
    fitting = (hours for hours in _ROUND_HOURS if time[-1] <= hours * _MOST_ROWS)
    stretch = np.ceil(time / next(fitting, time[-1] / _MOST_ROWS) - 1e-9)
    ends = [*np.flatnonzero(np.diff(stretch)).tolist(), time.size - 1]
    shown = set(ends)
    for first, last in pairwise(ends):
        peak = first + int(expected[first:last].argmax())
        if expected[peak] > max(expected[first], expected[last]) + _PEAK * expected.max():
            shown.add(peak)
    full = forecast.chance_full
    rows = [
        [
            _moment(forecast, i),
            f"{expected[i]:,.1f}",
            f"{low[i]:,.0f} to {high[i]:,.0f}",
            _chance(full[i]),
        ]
        for i in sorted(shown)
    ]
    return TextTable(["", forecast.model.words.customers, "90% band", "chance full"], rows)


def side_by_side(scenarios: Mapping[str, Forecast]) -> TextTable:
    """Give a row for each scenario: where it ends, and its worst chance of being full."""
    first = next(iter(scenarios.values()))
    rows = [
        [
            label,
            f"{forecast.expected[-1]:,.1f}",
            "{:,.0f} to {:,.0f}".format(*forecast.band[:, -1]),
            _chance(forecast.chance_full[1:].max()),
        ]
        for label, forecast in scenarios.items()
    ]
    at_end = f"{first.model.words.customers}, {_moment(first, len(first.time) - 1)}"
    return TextTable(["what if", at_end, "90% band", "highest chance full"], rows)


def _moment(forecast: Forecast, index: int, year: bool = False) -> str:
    if forecast.dates is None:
        return f"hour {forecast.time[index]:,.6g}" if index else "the start"
    return format(forecast.dates[index], "%a %Y-%m-%d %H:%M" if year else "%a %d %b %H:%M")


def _chance(share: float) -> str:
    return "<1%" if 0 < round(share, 9) < 0.005 else f"{share:.0%}"
