"""The pages that hand over a fit and a forecast."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lossq._files.durations import HOUR
from lossq._fitting import forecast_text
from lossq._fitting.summary import (
    REPLAY,
    check_table,
    classes_table,
    headline,
    other_notes,
    span_text,
    timed_stays_table,
)
from lossq._fitting.wording import count_of, length_text
from lossq._plotting import fits, forecasts
from lossq._text.page import Bullets, Chart, Item, Page, Section, Table

if TYPE_CHECKING:
    from lossq._fitting.forecast_result import Forecast
    from lossq._fitting.report import Fit

Spell = Callable[[str], str]
_MOST_LISTED = 200


def fit_page(fit: Fit, spell: Spell = str) -> Page:
    """Describe the demand in a log; `spell` rewords the options."""
    words = fit.model.words
    answer = (
        f"About {24 * float(np.mean(fit.arrivals.values)):,.1f} {words.customers} arrive a day, "
        f"and stay {length_text(fit.service.mean * HOUR)} on average."
    )
    charts: list[Item] = [
        Chart("Arrivals per hour through the cycle", partial(fits.draw_rate, fit=fit)),
        Chart("The number present through the cycle", partial(fits.draw_occupancy, fit=fit)),
        Chart("The share who stay longer than each time", partial(fits.draw_stay, fit=fit)),
        Chart("Arrivals per day over the record", partial(fits.draw_record, fit=fit)),
    ]
    tables = [table for table in (classes_table(fit), timed_stays_table(fit)) if table.rows]
    sections = [
        Section("Warnings", _points(fit.warnings, spell)),
        Section("Demand and stays", [*charts, *tables]),
        *log_sections(fit, spell),
    ]
    return Page(f"Demand for {words.servers}, from the log", answer, sections)


def forecast_page(
    scenarios: Mapping[str, Forecast], fit: Fit | None = None, spell: Spell = str
) -> Page:
    """Describe the first forecast, the others beside it, and the log if its `fit` is given."""
    forecast = next(iter(scenarios.values()))
    course: list[Item] = [
        Table((), forecast_text.headline(forecast)),
        Chart(
            "The number present, with its band",
            partial(forecasts.draw_present, scenarios=scenarios),
        ),
        Chart("The chance of being full", partial(forecasts.draw_full, scenarios=scenarios)),
        forecast_text.table(forecast),
    ]
    assumed = (
        "Those present at the start stay on as others did who had been there as long.",
        "Arrivals follow the log's usual cycle, at the level that its recent past suggests. "
        "Bookings and holidays ahead are not known to it.",
        *forecast.notes,
    )
    sections = [
        Section("The forecast", course),
        Section("What if", [forecast_text.side_by_side(scenarios)] if len(scenarios) > 1 else []),
        Section("What it assumes", _points(assumed, spell)),
        *([] if fit is None else log_sections(fit, spell)),
    ]
    title = f"Forecast of {forecast.model.words.customers} present"
    return Page(title, forecast_text.answer(forecast), sections)


def log_sections(fit: Fit, spell: Spell = str) -> list[Section]:
    """Give the check against the log, what was found and assumed, and the rows set aside.

    The warnings are left to the caller, who puts them near the answer.
    """
    check: list[Item] = []
    if (table := check_table(fit)).rows and fit.check is not None:
        check = [
            fit.check.verdict,
            Chart("The share lost, by model and by replay", partial(fits.draw_check, fit=fit)),
            f"The table gives the share turned away, by the model and by {REPLAY}. The range that "
            "the log supports allows for chance, for those already present when it began, and for "
            "any that it turned away.",
            table,
        ]
    findings = [found for found in fit.findings if found not in fit.warnings]
    gaps = [f"The record has a gap from {span_text(gap)}." for gap in fit.gaps[:_MOST_LISTED]]
    return [
        Section("The check against the log", check),
        Section("The log", [Table((), headline(fit)), *_points(findings, spell)]),
        Section("Assumptions", _points([*other_notes(fit), *gaps], spell)),
        Section("Rows set aside", _set_aside(fit, spell)),
    ]


def _points(texts: tuple[str, ...] | list[str], spell: Spell) -> list[Item]:
    return [Bullets(list(map(spell, texts)))] if texts else []


def _set_aside(fit: Fit, spell: Spell) -> list[Item]:
    if not fit.set_aside:
        return ["None."]
    rows = [[str(row), spell(reason)] for row, reason in fit.set_aside[:_MOST_LISTED]]
    more = len(fit.set_aside) - len(rows)
    rest = [f"There are {count_of(more, 'other')}."] if more else []
    return [Table(["row", "reason"], rows, left=(1,)), *rest]
