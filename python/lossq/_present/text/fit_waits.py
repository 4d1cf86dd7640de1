"""The waiting line of a fit, in words and tables."""

import numpy as np

from lossq._api.models.service import Deterministic
from lossq._fit.fit import Fit
from lossq._fit.waits.figures import DELAYED, LEFT, WAITED
from lossq._fit.waits.fitting import LineFit, servers_text
from lossq._fit.waits.patience import PatienceFit
from lossq._present.text.parts import TextTable
from lossq._time.units import HOUR, SECONDS_IN, length_text, natural_unit
from lossq._words.phrases import amount, percent

STAFFING = {
    "given": "as given",
    "counted": "as counted while anyone waits",
    "effective": "the effective number",
    "peak": "the most in use at once",
}


def patience_text(found: PatienceFit, methods: bool = True) -> str:
    if (patience := found.patience) is None:
        return "nobody gave up waiting"
    mean = length_text(patience.mean * HOUR)
    if isinstance(patience, Deterministic):
        return f"a time-out of {mean}"
    return f"{found.name}, " * methods + f"mean {mean}"


def line_headline(line: LineFit, methods: bool) -> list[tuple[str, str]]:
    logged = line.logged
    waits = (
        f"{percent(logged[DELAYED])} waited, and {percent(logged[LEFT])} left unserved; the mean "
        f"wait of all was {length_text(logged[WAITED] * HOUR)}"
    )
    return [
        ("Patience", patience_text(line.patience[0], methods)),
        ("Waits", waits),
        ("Staffing", f"{servers_text(line.model)} ({STAFFING[line.staffing]})"),
    ]


def wait_unit(line: LineFit) -> tuple[str, float]:
    """Give the unit in which to show waits, and how many of it make an hour."""
    unit = natural_unit(line.logged[WAITED] * HOUR or 1.0)
    return unit, HOUR / SECONDS_IN[unit]


def hourly_table(fit: Fit) -> TextTable:
    """Give the log's waits, each followed by the model's, for each hour of the day."""
    if fit._line is None or (table := fit._line.by_hour) is None or table.hours.size < 2:
        return TextTable((), ())
    unit, scale = wait_unit(fit._line)
    columns = {"from": [f"{hour:02.0f}:00" for hour in table.hours]}
    columns["arrivals"] = [*map(amount, table.arrivals)]
    headings = {DELAYED: "wait", LEFT: "give up", WAITED: f"mean wait, {unit}"}
    for row, heading in headings.items():
        pairs = np.transpose([table.log[row], table.model[row]])
        if row == WAITED:
            columns[heading] = [f"{amount(a)} ({amount(b)})" for a, b in (pairs * scale).round(2)]
        elif pairs.any():
            columns[heading] = [f"{log:.1%} ({model:.1%})" for log, model in pairs]
    return TextTable.of(columns, left=("from",))
