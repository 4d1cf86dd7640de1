"""A sweep in words and tables."""

from collections.abc import Sequence
from typing import NamedTuple

from lossq._api.models.views import pool_servers
from lossq._api.planning.options import PlanOption
from lossq._api.planning.sweep import Sweep
from lossq._fit.fit import Fit
from lossq._present.text.options import (
    loss_columns,
    present_label,
    replay_column,
    server_columns,
    table_of,
)
from lossq._present.text.parts import TextTable
from lossq._present.text.plans import size_text
from lossq._words.phrases import listed, percent

_USUAL_TARGETS = (0.05, 0.02, 0.01)


class SweepCase(NamedTuple):
    """A sweep, with all that is shown beside it. The fields are those of a `PlanCase`."""

    sweep: Sweep
    label: str = ""
    fit: Fit | None = None


def present_option(sweep: Sweep) -> PlanOption | None:
    """Find the row with the model's own servers."""
    own = pool_servers(sweep.model)
    return next((option for option in sweep if tuple(option.pools.values()) == own), None)


def sweep_table(cases: Sequence[SweepCase], pointer: str = "") -> TextTable:
    """Give a row for each size; several scenarios get a column each, of the share turned away."""
    sweep, fit = cases[0].sweep, cases[0].fit
    if len(cases) == 1:
        columns = server_columns(sweep) | loss_columns(sweep, sweep[0].result.names)
        columns |= replay_column(sweep, fit)
    else:
        columns, swept = server_columns(sweep), f"{sweep.pool} {sweep.model.words.servers}"
        if swept in columns:  # the other pools may differ between the scenarios
            columns = {swept: columns[swept]}
        for case in cases:
            columns[case.label] = [percent(option.turned_away) for option in case.sweep]
            columns |= replay_column(case.sweep, case.fit)
    present = present_option(sweep)
    if present is None:
        return table_of(columns)
    label = pointer + present_label(sweep.model, fit)
    columns[""] = [label if option is present else "" for option in sweep]
    return table_of(columns, sweep.index(present), left=("",))


def sweep_sentence(case: SweepCase) -> str:
    """Give the ends of the curve, and the sizes at which it passes the usual targets."""
    sweep = case.sweep
    rows = sorted(sweep, key=lambda option: -option.turned_away)
    most = f"{percent(rows[0].turned_away)} of {sweep.model.words.customers}"
    text = f"With {size_text(rows[0])}, {most} are turned away"
    if len(rows) > 1:
        text += f"; with {size_text(rows[-1])}, {percent(rows[-1].turned_away)}"
    passes = [
        f"{percent(target)} at {size_text(next(o for o in rows if o.turned_away <= target))}"
        for target in _USUAL_TARGETS
        if rows[-1].turned_away <= target < rows[0].turned_away
    ]
    return text + (f". Of the sizes tried, it falls below {listed(passes)}." if passes else ".")
