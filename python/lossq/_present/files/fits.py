"""A fit and a forecast as tables, for CSV or a workbook."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lossq._api.models.arrivals import Piecewise
from lossq._api.models.service import ByArrival
from lossq._fit.checks.check import Check
from lossq._fit.findings import part_text
from lossq._fit.fit import Fit
from lossq._fit.forecast import Forecast
from lossq._fit.waits.check import NAMES
from lossq._fit.waits.figures import WAITED
from lossq._present.files.curves import clock_columns
from lossq._present.text.fits import headline, other_findings, other_notes
from lossq._tables.sheets import Sheet


def fit_sheets(fit: Fit) -> list[Sheet]:
    """Give the rates, the stays, the levels, the check, what was said, and the rows set aside."""
    rates: dict[str, Any] = {"hour": fit.arrivals.times}
    rates |= clock_columns(fit.arrivals.times, fit._cycle)
    rates["arrivals per hour"] = fit.arrivals.values
    for member, own in zip(fit.classes, fit._profile.rates, strict=False):
        rates[f"arrivals per hour:{member.name}"] = own.tolist()
    if fit._line and isinstance(servers := fit.model.servers, Piecewise):
        rates[fit.model.words.servers] = servers(np.array(fit.arrivals.times)).tolist()
    sheets = [Sheet.of("Rates", rates), _stays_sheet(fit), *_line_sheets(fit)]
    if (levels := fit.model.demand) is not None:
        columns = {"factor": levels.factors, "share of time": levels.weights}
        sheets.append(Sheet.of("Levels", columns, ("share of time",)))
    compared = []
    if isinstance(check := fit._check, Check):
        shares = ("model", "replay", "lowest supported", "highest supported")
        rows = [(*row, row.agrees) for row in check.rows]
        if rows:
            sheets.append(Sheet("Check", [fit.model.words.servers, *shares, "agree"], rows, shares))
        header = [
            "figure",
            "the log",
            "the model" if fit._line else "simulated logs",
            "lowest",
            "highest",
            "agree",
        ]
        compared = [Sheet("Compared", header, [(*each, each.agrees) for each in check.figures])]
    said = [
        *headline(fit),
        *(("Warning", text) for text in fit.warnings),
        *(("Finding", text) for text in other_findings(fit)),
        *(("Note", text) for text in other_notes(fit)),
    ]
    return [*sheets, Sheet("Summary", ["what", "found"], said), set_aside_sheet(fit), *compared]


def set_aside_sheet(fit: Fit) -> Sheet:
    return Sheet("Set aside", ["row", "reason"], fit.set_aside)


def forecast_sheets(scenarios: Mapping[str, Forecast]) -> list[Sheet]:
    tables = [forecast_columns(forecast) for forecast in scenarios.values()]
    columns = {name: [cell for table in tables for cell in table[name]] for name in tables[0]}
    if len(scenarios) > 1:
        columns = {"scenario": [key for key in scenarios for _ in tables[0]["hours"]], **columns}
    notes = [[note] for note in next(iter(scenarios.values())).notes]
    sheet = Sheet.of("Forecast", columns, ("chance_full", "delayed", "abandoning"))
    return [sheet, Sheet("Notes", ["note"], notes)] if notes else [sheet]


def forecast_columns(forecast: Forecast) -> dict[str, list[Any]]:
    low, high = forecast.band
    columns: dict[str, Any] = {"date": forecast.dates} if forecast.start else {}
    columns |= {"hours": forecast.time, "present": forecast.expected, "low": low, "high": high}
    columns |= {"chance_full": forecast.chance_full, "servers": forecast._room}
    columns |= forecast._waits
    if forecast.busy.ndim == 2:
        columns |= {f"present:{name}": forecast.busy[:, i] for i, name in enumerate(forecast.names)}
    return {name: np.asarray(column).tolist() for name, column in columns.items()}


def _line_sheets(fit: Fit) -> Iterator[Sheet]:
    if (line := fit._line) is None:
        return
    names = ["all", *(member.name for member in fit.classes)]
    rows = [
        (name, own.name, own.patience and own.patience.mean, own.gave_up)
        for name, own in zip(names, line.patience, strict=True)
    ]
    yield Sheet("Patience", ["class", "law", "mean (hours)", "gave up"], rows)
    if (table := line.by_hour) is not None:
        columns = {"hour of the day": table.hours.tolist(), "arrivals": table.arrivals.tolist()}
        for row, name in NAMES.items():
            for source, means in (("log", table.log), ("model", table.model)):
                columns[f"{name}{' (hours)' * (row == WAITED)}: {source}"] = means[row].tolist()
        yield Sheet.of("Waits", columns, tuple(n for n in columns if n.startswith("share")))


def _stays_sheet(fit: Fit) -> Sheet:
    rows = []
    for given, stay in fit._stays_by_arrival:
        name = given or "all"
        rows.append((name, "any time", stay.mean, stay.sd))
        if isinstance(stay, ByArrival):
            parts = enumerate(stay.services)
            rows += [(name, part_text(stay, number), part.mean, part.sd) for number, part in parts]
    return Sheet("Stays", ["class", "arriving", "mean (hours)", "sd (hours)"], rows)
