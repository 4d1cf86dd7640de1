"""The answers of a fit and of a forecast, and what any page says of a log."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lossq._api.models.views import has_sizes
from lossq._fit.fit import Fit
from lossq._fit.forecast import Forecast
from lossq._model_file.writer import model_text
from lossq._present.answers.base import Answer
from lossq._present.charts import fits as charts
from lossq._present.charts.canvas import Figure
from lossq._present.charts.fit_waits import line_drawings
from lossq._present.files.fits import fit_sheets, forecast_sheets
from lossq._present.text import fits as text
from lossq._present.text.fit_waits import hourly_table
from lossq._present.text.parts import Bullets, Chart, Item, Page, Section, TextTable
from lossq._tables.sheets import table_file
from lossq._time.units import HOUR, length_text
from lossq._words.messages import without_advice
from lossq._words.phrases import counted, present_text

ASSUMED = "Assumptions"
_MOST_LISTED = 200
_HOW_CHECKED = (
    "To check the model, it was simulated many times, and each run was recorded as the log was. "
    "The log should look like those runs."
)
_TURNED_AWAY = (
    "The log has no rows for those turned away. The demand above includes them, as estimated from "
    "how fast the pool filled while it had room."
)


@dataclass(frozen=True)
class FitAnswer(Answer[Fit]):
    """`full_list` says where its reader finds all the rows that were set aside."""

    full_list: str = "`Fit.set_aside`"

    def text(self) -> str:
        return text.fit_summary(self.first, self.full_list)

    def draw(self, figure: Figure | None = None) -> Figure:
        return charts.plot_fit(self.first, figure=figure)

    def file(self, ending: str) -> str | bytes:
        fit = self.first
        if ending == ".toml":
            return model_text(fit.model, fit._settings, text.file_comments(fit), digits=7)
        return table_file(ending, *fit_sheets(fit))

    def page(self) -> Page:
        fit, words = self.first, self.first.model.words
        answer = (
            f"About {24 * np.mean(fit.arrivals.values):,.1f} {words.customers} arrive a day, "
            f"and stay {length_text(fit.service.mean * HOUR)} on average."
        )
        drawn: list[Item] = [
            Chart("Arrivals per hour through the cycle", partial(charts.draw_rate, fit=fit)),
            Chart("The number present through the cycle", partial(charts.draw_occupancy, fit=fit)),
            Chart("The share who stay longer than each time", partial(charts.draw_stay, fit=fit)),
            Chart("Arrivals per day over the record", partial(charts.draw_record, fit=fit)),
        ]
        tables = (text.classes_table(fit), text.timed_stays_table(fit))
        sections = [
            Section("Warnings", points(fit.warnings)),
            Section("Demand and stays", [*drawn, *(table for table in tables if table.rows)]),
            *log_sections(fit),
        ]
        return Page(f"Demand for {words.servers}, from the log", answer, sections)


class ForecastAnswer(Answer[Forecast]):
    def text(self) -> str:
        return text.forecast_summary(self.cases)

    def draw(self, figure: Figure | None = None) -> Figure:
        return charts.plot_forecast(self.cases, figure=figure)

    def file(self, ending: str) -> str | bytes:
        return table_file(ending, *forecast_sheets(self.cases))

    def page(self) -> Page:
        forecast, scenarios, fit = self.first, self.cases, self.fit
        course: list[Item] = [
            TextTable((), text.forecast_headline(forecast)),
            Chart(
                "The number present, with its band",
                partial(charts.draw_present, scenarios=scenarios),
            ),
            Chart("The chance of being full", partial(charts.draw_full, scenarios=scenarios)),
            text.forecast_table(forecast),
        ]
        assumed = (
            "Those present at the start stay on as others did who had been there as long.",
            "Arrivals follow the log's usual cycle, at the level that its recent past suggests. "
            "Bookings and holidays ahead are not known to it.",
            *forecast.notes,
        )
        sections = [
            Section("The forecast", course),
            Section("What if", [text.side_by_side(scenarios)] if len(scenarios) > 1 else []),
            Section("What it assumes", points(assumed)),
            *([] if fit is None else log_sections(fit)),
        ]
        title = f"Forecast of {present_text(forecast.model.words, has_sizes(forecast.model))}"
        return Page(title, text.forecast_sentence(forecast), sections)


def log_sections(fit: Fit) -> list[Section]:
    """Give the check against the log, what was found and assumed, and the rows set aside.

    The warnings are left to the caller, who puts them near the answer.
    """
    table = text.check_table(fit, replays=fit._replay_tells)
    check: list[Item] = []
    if table.rows and fit.check is not None and fit._line:
        hourly = hourly_table(fit)
        check = [table, fit.check.verdict]
        if hourly.rows:
            check += [text.BY_HOUR, hourly]
        check += [Chart(name, partial(draw, fit=fit)) for name, draw in line_drawings(fit).items()]
    elif table.rows and fit.check is not None:
        chart = Chart("The log and its model, replayed", partial(charts.draw_check, fit=fit))
        check = [_HOW_CHECKED, table, fit.check.verdict, *[chart] * fit._replay_tells]
    findings = text.other_findings(fit)
    if fit.servers is not None and fit._full_share and not fit._line:
        findings.insert(0, _TURNED_AWAY)
    headline = TextTable((), text.headline(fit, methods=False))
    spans = map(text.span_text, fit.gaps[:_MOST_LISTED])
    gaps = [f"The record has a gap from {span}." for span in spans]
    return [
        Section("The check against the log", check),
        Section("The log", [headline, *points(findings)]),
        Section(ASSUMED, points([*text.other_notes(fit), *gaps])),
        Section("Rows set aside", set_aside_items(fit)),
    ]


def points(texts: Sequence[str]) -> list[Item]:
    """List notes or warnings for a page, whose reader has no use for options."""
    return [Bullets(list(map(without_advice, texts)))] if texts else []


def set_aside_items(fit: Fit) -> list[Item]:
    if not fit.set_aside:
        return ["None."]
    rows = [[str(row), without_advice(reason)] for row, reason in fit.set_aside[:_MOST_LISTED]]
    more = len(fit.set_aside) - len(rows)
    rest = [f"There are {counted(more, 'others')}."] if more else []
    return [TextTable(["row", "reason"], rows, left=(1,)), *rest]
