"""A fit and a forecast, in words and tables."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from lossq._api.models.kinds import Model
from lossq._api.models.service import ByArrival
from lossq._api.models.views import has_lines, has_sizes
from lossq._fit.checks.check import Check, statistic_text, unsolved_text
from lossq._fit.cycle.stays import StayFit
from lossq._fit.findings import part_text
from lossq._fit.fit import Fit, Gap
from lossq._fit.forecast import Forecast
from lossq._present.text.fit_waits import STAFFING, hourly_table, line_headline, patience_text
from lossq._present.text.parts import TextTable, wrapped
from lossq._time.units import HOUR, length_text
from lossq._words.phrases import amount, counted, listed, percent, present_text

_ALL_SIZES = "A plain target bounds each size; one such as turned_away=2% bounds all together."
BY_HOUR = "By the hour of the day, with the model in brackets:"
_MOST_LISTED = 50
_MOST_GAPS_LISTED = 20
_MOST_ROWS = 14
_PEAK = 0.1  # of the most expected
_ROUND_HOURS = (1, 2, 3, 6, 12, 24, 48, 168)


def fit_summary(fit: Fit, full_list: str) -> str:
    remarks = [f"Note: {note}" for note in other_notes(fit)]
    remarks += [f"Warning: {warning}" for warning in fit.warnings]
    check, hourly = check_table(fit), hourly_table(fit)
    beside = "the model" if fit._line else "logs simulated from the model"
    return _summary(
        headline(fit),
        *(table.lines() for table in (_families_table(fit), classes_table(fit)) if table.rows),
        _gaps(fit),
        set_aside_lines(fit, full_list),
        _paragraphs(other_findings(fit)),
        [f"The log, beside {beside}:", *check.lines()] if check.rows else [],
        [BY_HOUR, *hourly.lines()] if hourly.rows else [],
        wrapped(fit.check.verdict) if check.rows and fit.check and fit.check.agrees else [],
        _paragraphs(remarks),
    )


def _summary(labelled: Iterable[tuple[str, str]], *sections: list[str]) -> str:
    first = [f"{label:<15}{text}" for label, text in labelled]
    return "\n\n".join("\n".join(lines) for lines in (first, *sections) if lines)


def census_noun(model: Model) -> str:
    return present_text(model.words, True) if has_sizes(model) else model.words.customers


def file_comments(fit: Fit) -> list[str]:
    gaps = "left out" if fit._record.gaps_skipped else "counted as time without demand"
    return [
        f"Fitted to {counted(fit.visits, 'visits')}, {span_text(fit._record.span)}.",
        *([f"The record has {counted(len(fit.gaps), 'long gaps')}, {gaps}."] if fit.gaps else []),
        "Rates are arrivals per hour, "
        + (
            f"of all who came. The staffing is {STAFFING[fit._line.staffing]}."
            if fit._line
            else "of those admitted only; servers is the most present at once."
            if fit.servers is None
            else "including those turned away."
        ),
        *[_ALL_SIZES] * has_sizes(fit.model),
    ]


def _paragraphs(texts: Iterable[str]) -> list[str]:
    return [line for text in texts for line in wrapped(text)]


def other_findings(fit: Fit) -> list[str]:
    return [found for found in fit.findings if found not in fit.warnings]


def other_notes(fit: Fit) -> list[str]:
    """Give the notes that are not among the warnings, and any failure to solve the model."""
    outcomes = () if fit._stays[0].name == "given" else (fit._modelled_by_bin, fit._check)
    errors = [outcome for outcome in outcomes if isinstance(outcome, Exception)][:1]
    return [note for note in (*fit.notes, *map(unsolved_text, errors)) if note not in fit.warnings]


def check_table(fit: Fit, replays: bool = True) -> TextTable:
    """Set the log beside its model. Without `replays`, those are listed only if they disagree."""
    rows = []
    for each in fit._check.figures if isinstance(fit._check, Check) else ():
        if replays or not each.agrees or not each.is_replay:
            log, model, low, high = (statistic_text(each, x) for x in each[1:])
            shown = f"{model} ({low} to {high})" if fit._line else f"{low} to {high}"
            rows.append([each.name, log, shown, "" if each.agrees else "disagree"])
    columns = 4 if any(row[-1] for row in rows) else 3
    header = [
        "",
        "the log",
        "the model (and what it allows)" if fit._line else "simulated logs",
        "",
    ][:columns]
    return TextTable(header, [row[:columns] for row in rows], left=(0, 3))


def span_text(span: Gap) -> str:
    """Give "2024-01-01 08:00 to 2024-03-31 17:00"."""
    return " to ".join(_time_text(end, "%Y-%m-%d %H:%M") for end in (span.start, span.end))


def _time_text(when: dt.datetime | float | None, form: str) -> str:
    """Give a date in this form, or the hour of a log of plain numbers."""
    return format(when, form) if isinstance(when, dt.datetime) else f"hour {when:,.1f}"


def _stay_text(stay: StayFit, methods: bool = True) -> str:
    name, spread = (f"{stay.name}, ", "sd") if methods else ("", "standard deviation")
    mean = stay.service.mean * HOUR
    deviation = mean * math.sqrt(max(stay.service.scv, 0.0))
    return f"{name}mean {length_text(mean)}, {spread} {length_text(deviation)}"


def headline(fit: Fit, methods: bool = True) -> list[tuple[str, str]]:
    """Give the main figures, each with its label. Without `methods`, they are for a manager."""
    span, rates = fit._record.span, np.array(fit.arrivals.values)
    peak_time = fit._cycle.moment(fit.arrivals.times[int(rates.argmax())])
    who = fit.model.words.customers
    rate = f"{amount(24 * rates.mean())} {who} a day; {rates.mean():.3g} an hour on average"
    if np.ptp(rates) > 0:
        rate += f", at most {rates.max():.3g} (from {peak_time})"
    stay = fit._stays[0]
    unused = counted(len(fit.set_aside), "rows")
    occupancy = f"{fit.observed_occupancy:.4g} {census_noun(fit.model)} observed"
    if not isinstance(fit._modelled_by_bin, Exception):
        occupancy += f", {fit.modelled_occupancy:.4g} modelled"
        occupancy += " at the present size" * bool(_schedule(fit))
    lines = [
        ("Visits", f"{fit.visits:,} used, {fit.open_stays:,} still open; {unused} set aside"),
        ("Record", f"{span_text(span)} ({length_text(span.hours * HOUR)})"),
        ("Admitted rate" if fit.servers is None else "Offered rate" if methods else "Demand", rate),
        ("Stay", f"{_stay_text(stay)} ({stay.reason})" if methods else _stay_text(stay, False)),
        ("Occupancy", occupancy),
    ]
    if fit._line:
        lines[2] = ("Demand", rate)
        return [*lines[: 5 if methods else 4], *line_headline(fit._line, methods), *_schedule(fit)]
    if fit.servers is not None:
        comparison = fit._variation.comparison
        when = "midnights" if comparison and comparison.fullest_hour is None else "the time"
        lines.append(("Full", f"{percent(fit._full_share)} of {when}"))
    # The occupancy of a log without stays would be made up.
    return [*(lines if methods and stay.name != "given" else lines[:4]), *_schedule(fit)]


def _schedule(fit: Fit) -> list[tuple[str, str]]:
    sizes, noun = fit._record.servers, fit.model.words.servers
    changes = [f"{count:,.0f} from {_time_text(when, '%Y-%m-%d')}" for when, count in sizes[1:]]
    return [("Size", f"{sizes[0][1]:,.0f} {noun}, then {listed(changes)}")] if changes else []


def _families_table(fit: Fit) -> TextTable:
    rows = []
    for name, stay, aic, bic, ks in fit.candidates:
        scores = f"{aic:,.1f}", f"{bic:,.1f}", f"{ks:.3f}"
        rows.append([name, length_text(stay.mean * HOUR), f"{stay.scv:.3g}", *scores])
    return TextTable(["stay", "mean", "SCV", "AIC", "BIC", "KS"], rows)


def classes_table(fit: Fit) -> TextTable:
    rows = [
        [member.name or "", f"{rates.mean():.4g}", _stay_text(stay)]
        for member, rates, stay in zip(
            fit.classes, fit._profile.rates, fit._stays[1:], strict=False
        )
    ]
    if fit._line:
        rows = [
            [*row, patience_text(own)]
            for row, own in zip(rows, fit._line.patience[1:], strict=True)
        ]
    header = ["class", "arrivals an hour", "stay", *["patience"] * bool(fit._line)]
    return TextTable(header, rows, left=(0, 2, 3))


def timed_stays_table(fit: Fit) -> TextTable:
    """List the mean stay by time of arrival, for each class in which it varies."""
    rows = [
        [name, part_text(stay, number), length_text(part.mean * HOUR)]
        for name, stay in fit._stays_by_arrival
        if isinstance(stay, ByArrival)
        for number, part in enumerate(stay.services)
    ]
    if fit.classes:
        return TextTable(["class", "arriving", "mean stay"], rows, left=(0, 1))
    return TextTable(["arriving", "mean stay"], [row[1:] for row in rows])


def _gaps(fit: Fit) -> list[str]:
    shown = sorted(sorted(fit.gaps, key=lambda gap: -gap.hours)[:_MOST_GAPS_LISTED])
    lines = [f"  {span_text(gap)}  {length_text(gap.hours * HOUR)}" for gap in shown]
    if more := len(fit.gaps) - len(shown):
        lines.append(f"  and {more:,} shorter")
    return ["Gaps in the record:", *lines] if lines else []


def set_aside_lines(fit: Fit, full_list: str) -> list[str]:
    lines = [f"  row {row}: {reason}" for row, reason in fit.set_aside[:_MOST_LISTED]]
    if more := len(fit.set_aside) - len(lines):
        lines.append(f"  and {more:,} more; see {full_list}")
    return ["Rows set aside:", *lines] if lines else []


def forecast_summary(scenarios: Mapping[str, Forecast]) -> str:
    forecast = next(iter(scenarios.values()))
    return _summary(
        forecast_headline(forecast),
        forecast_table(forecast).lines(),
        _paragraphs([forecast_sentence(forecast)]),
        side_by_side(scenarios).lines() if len(scenarios) > 1 else [],
        _paragraphs(f"Note: {note}" for note in forecast.notes),
    )


def forecast_headline(forecast: Forecast) -> list[tuple[str, str]]:
    words, change = forecast.model.words, forecast.level - 1
    demand = f"{abs(change):.0%} {'above' if change > 0 else 'below'} the log's average, as of late"
    in_line = f", {forecast._start.in_line:,} of them in line" * has_lines(forecast.model)
    lines = [
        ("From", _moment(forecast, 0, year=True)),
        ("Present", counted(forecast._start.present, words.customers) + in_line),
        ("Full at", counted(forecast._room[0], words.servers)),
        ("Demand", demand if abs(change) >= 0.005 else "at the log's average"),
    ]
    scales = zip(("arrivals", "stays"), forecast._start.scales, strict=True)
    what_if = ", ".join(f"{name} times {scale:.3g}" for name, scale in scales if scale != 1)
    return [*lines, ("What if", what_if)] if what_if else lines


def forecast_sentence(forecast: Forecast) -> str:
    """Give the busiest moment and the end, in a sentence or two."""
    noun, (low, high) = census_noun(forecast.model), forecast.band
    text = (
        f"In {length_text(forecast.time[-1] * HOUR)}, expect "
        f"{counted(round(forecast.expected[-1]), noun)} "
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


def forecast_table(forecast: Forecast) -> TextTable:
    """Give rows at even intervals, and at any peak that would fall unseen between them."""
    time, expected = forecast.time, forecast.expected
    fitting = (hours for hours in _ROUND_HOURS if time[-1] <= hours * _MOST_ROWS)
    stretch = np.ceil(time / next(fitting, time[-1] / _MOST_ROWS) - 1e-9)
    ends = [*np.flatnonzero(np.diff(stretch)).tolist(), time.size - 1]
    shown = set(ends)
    for first, last in pairwise(ends):
        peak = first + int(expected[first:last].argmax())
        if expected[peak] > max(expected[first], expected[last]) + _PEAK * expected.max():
            shown.add(peak)
    rows = [
        [_moment(forecast, i), *_expected_cells(forecast, i), _chance(forecast.chance_full[i])]
        for i in sorted(shown)
    ]
    header = ["", census_noun(forecast.model), "90% band", "chance full"]
    if waits := forecast._waits:
        header = [*header[:1], "in service", *header[2:], "in line", "mean wait", "give up"]
        for row, i in zip(rows, sorted(shown), strict=True):
            wait = (
                length_text(round(waits["wait"][i] * HOUR, 4))
                if waits["wait"][i] < math.inf
                else "no end"
            )
            row += [f"{waits['queue'][i]:,.1f}", wait, _chance(waits["abandoning"][i])]
    return TextTable(header, rows)


def side_by_side(scenarios: Mapping[str, Forecast]) -> TextTable:
    """Give a row for each scenario: where it ends, and its worst chance of being full."""
    first = next(iter(scenarios.values()))
    rows = [
        [label, *_expected_cells(forecast, -1), _chance(forecast.chance_full[1:].max())]
        for label, forecast in scenarios.items()
    ]
    at_end = f"{census_noun(first.model)}, {_moment(first, len(first.time) - 1)}"
    return TextTable(["what if", at_end, "90% band", "highest chance full"], rows)


def _expected_cells(forecast: Forecast, index: int) -> tuple[str, str]:
    return f"{forecast.expected[index]:,.1f}", "{:,.0f} to {:,.0f}".format(*forecast.band[:, index])


def _moment(forecast: Forecast, index: int, year: bool = False) -> str:
    if forecast.dates is None:
        return f"hour {forecast.time[index]:,.6g}" if index else "the start"
    return format(forecast.dates[index], "%a %Y-%m-%d %H:%M" if year else "%a %d %b %H:%M")


def _chance(share: float) -> str:
    return "<1%" if 0 < round(share, 9) < 0.005 else f"{share:.0%}"
