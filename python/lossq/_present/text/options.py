"""Tables of choices of servers: a sweep, and the trade-off of a plan."""

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from lossq._api.models.arrivals import Piecewise
from lossq._api.models.kinds import Model
from lossq._api.models.views import has_lines, has_sizes, pool_servers, streams_of
from lossq._api.planning.options import OptionTable, PlanOption
from lossq._api.planning.plan import WHOLE
from lossq._api.planning.sweep import Sweep
from lossq._api.runs.overall import refusable
from lossq._fit.fit import Fit
from lossq._present.text.gauges import Gauges
from lossq._present.text.goals import Goal
from lossq._present.text.parts import Columns, TextTable
from lossq._present.text.runs import has_own_words, is_plain
from lossq._present.text.servers import MOST_POOLS_NAMED, count_text, size_of, size_text
from lossq._time.settings import Settings
from lossq._words.phrases import listed, percent, percents

_MOST_STREAM_COLUMNS = 4
_FEW_COLUMNS = 2  # of single streams; beside more, a table has no room for all the totals
_USUAL_TARGETS = (0.05, 0.02, 0.01)


def server_columns(options: Sequence[PlanOption]) -> Columns:
    """Give a column for each pool, and their average total where the cells do not show it."""
    model, pools = options[0].result.model, list(options[0].pools)
    word, totals = model.words.servers, [f"{round(size_of(o), 1):,.10g}" for o in options]
    if len(pools) > MOST_POOLS_NAMED:
        return {f"{word} in all": totals}
    columns = {
        word if len(pools) == 1 else f"{pool} {word}": [count_text(o.pools[pool]) for o in options]
        for pool in pools
    }
    if any(isinstance(each, Piecewise) for o in options for each in o.pools.values()):
        columns["on average"] = totals
    return columns


def is_compact(model: Model, targets: Container[str] = ()) -> bool:
    """Tell whether the streams' losses can share a cell, with no need for that of them all."""
    return is_plain(model) and (WHOLE not in targets or len(streams_of(model)) == 1)


def loss_columns(
    options: Sequence[PlanOption], streams: Container[str], peaks: bool = False
) -> Columns:
    """Give the losses, the worst moment and the use.

    Where that is too many figures, it shows those of `streams`, and their `peaks` on request.
    """
    model, names = options[0].result.model, options[0].result.names
    lost, peak, used = "share lost", "peak", "utilisation"
    if has_own_words(model):
        lost, peak, used = "turned away", "worst moment", "in use"
    uses = _uses(options)
    if len(options[0].pools) > 1 and is_compact(model, streams):
        uses = [percents(option.utilisation) for option in options]
    if is_compact(model, streams):
        return {
            lost: [percents(option.lost_share) for option in options],
            peak: [percents(option.peak_blocking) for option in options],
            used: uses,
        }
    columns = {"turned away": [percent(option.turned_away) for option in options]}
    if all(option.peak_turned_away is not None for option in options):
        columns[peak] = [percent(option.peak_turned_away or 0) for option in options]
        peak = "worst of those"
    worst = [k for k in refusable(model) if names[k] in streams]
    for k in worst[:_MOST_STREAM_COLUMNS]:
        columns[f"{names[k]} refused"] = [percent(option.lost_share[k]) for option in options]
    if worst and peaks:
        columns[peak] = [percent(np.max(option.peak_blocking[worst])) for option in options]
    return columns | {used: uses}


def _uses(options: Sequence[PlanOption]) -> list[str]:
    totals = OptionTable(options).columns()
    return [
        "-" if servers == math.inf else percent(share)
        for servers, share in zip(totals["servers"], totals["utilisation"], strict=True)
    ]


def wait_columns(
    options: Sequence[PlanOption], gauges: Gauges, goals: Sequence[Goal] = ()
) -> Columns:
    """Give the figure of each goal, or else each stream's headline; then those of all together."""
    results, first = [option.result for option in options], gauges.headline
    columns = {goal.heading: [goal.gauge.text(goal.value(o)) for o in options] for goal in goals}
    if not goals and len(gauges.names) > 1 and len(first.columns) <= _MOST_STREAM_COLUMNS:
        for k in first.columns:
            own = gauges.level_of([k]) if first.is_good else first
            cells = [own.text(own.each(result)[k]) for result in results]
            columns[f"{gauges.names[k]}: {own.heading}"] = cells
    overall = [first] * (not columns) + gauges.listed
    if len(gauges.names) > 1 and len(columns) > _FEW_COLUMNS:
        overall = [] if goals else [gauges.lost] * bool(gauges.lost.columns)
    for gauge in overall:
        columns.setdefault(gauge.heading, [gauge.text(gauge.overall(each)) for each in results])
    columns.setdefault(gauges.used.heading, _uses(options))
    return columns


def overall_loss(option: PlanOption) -> float:
    """Give the share turned away; in a fixed population, where nobody is, the most refused."""
    is_closed = all(stream.arrivals == 0 for stream in streams_of(option.result.model))
    return float(np.max(option.lost_share)) if is_closed else option.turned_away


def replayed(options: Sequence[PlanOption], fit: Fit | None) -> list[float]:
    """Give the share of the log's own visits that each choice would have lost, if there is one."""
    if fit is None or not fit._replayable:
        return []
    return [fit._replayed_loss(option.servers) for option in options]


def telling_replays(options: Sequence[PlanOption], fit: Fit | None) -> list[float]:
    """Give the same, unless the log lacks those it turned away or the order of its visits."""
    return replayed(options, fit) if fit is not None and fit._replay_tells else []


def replay_column(options: Sequence[PlanOption], fit: Fit | None) -> Columns:
    shares = telling_replays(options, fit)
    return {"log replayed": list(map(percent, shares))} if shares else {}


def present_label(model: Model, fit: Fit | None) -> str:
    """Name the model's own servers, which in a log that does not state them are only a guess."""
    if fit is not None and fit.servers is None and pool_servers(model) == pool_servers(fit.model):
        return "as in the log" if fit._line else "most in the log"
    return "present size"


class SweepCase(NamedTuple):
    """A sweep, with all that is shown beside it. The fields are those of a `PlanCase`."""

    sweep: Sweep
    label: str = ""
    fit: Fit | None = None


def present_option(sweep: Sweep) -> PlanOption | None:
    own = pool_servers(sweep.model)
    return next((option for option in sweep if tuple(option.pools.values()) == own), None)


def sweep_gauges(cases: Sequence[SweepCase], settings: Settings) -> Gauges | None:
    """Give the gauges of a sweep with a line."""
    if not has_lines(cases[0].sweep.model):
        return None
    return Gauges([case.sweep[0].result for case in cases], settings)


def sweep_table(cases: Sequence[SweepCase], gauges: Gauges | None, pointer: str = "") -> TextTable:
    """Give a row for each size; several scenarios get a column each, of the headline figure."""
    sweep, fit = cases[0].sweep, cases[0].fit
    if len(cases) == 1 and gauges:
        columns = server_columns(sweep) | wait_columns(sweep, gauges)
    elif len(cases) == 1:
        names, columns = sweep[0].result.names, server_columns(sweep)
        if len(sweep[0].pools) > 1 and is_plain(sweep.model) and sweep.pool in names:
            shares = (option.lost_share[names.index(sweep.pool)] for option in sweep)
            columns[f"{sweep.pool} refused"] = list(map(percent, shares))
        columns |= loss_columns(sweep, [WHOLE] if fit and has_sizes(fit.model) else names)
        columns |= replay_column(sweep, fit)
    else:
        columns, swept = server_columns(sweep), f"{sweep.pool} {sweep.model.words.servers}"
        if swept in columns:  # the other pools may differ between the scenarios
            columns = {swept: columns[swept]}
        for case in cases:
            if gauges:
                figures = (gauges.headline.overall(option.result) for option in case.sweep)
                columns[case.label] = list(map(gauges.headline.text, figures))
                continue
            columns[case.label] = [percent(overall_loss(option)) for option in case.sweep]
            columns |= replay_column(case.sweep, case.fit)
    present = present_option(sweep)
    if present is None:
        return TextTable.of(columns)
    label = pointer + present_label(sweep.model, fit)
    columns[""] = [label if option is present else "" for option in sweep]
    return TextTable.of(columns, sweep.index(present), left=("",))


def waits_text(option: PlanOption, gauges: Gauges) -> str:
    """Give "the mean wait is 12 s and 3% give up"."""
    result, level, lost = option.result, gauges.level, gauges.lost
    parts = [f"the mean wait is {gauges.time_text(gauges.wait.overall(result))}"]
    if level.columns:
        share = percent(level.overall(result))
        parts.insert(0, f"{share} of all offered are served {level.heading}")
    if lost.columns:
        fate = lost.heading if lost is gauges.abandoned else f"are {lost.heading}"
        parts.append(f"{percent(lost.overall(result))} {fate}")
    return listed(parts)


def sweep_sentence(case: SweepCase, gauges: Gauges | None) -> str:
    """Give the ends of the curve, and the sizes at which it passes the usual targets."""
    sweep = case.sweep
    if gauges:
        ends = dict.fromkeys(end(sweep, key=size_of) for end in (min, max))
        return " ".join(f"With {size_text(end)}, {waits_text(end, gauges)}." for end in ends)
    rows = sorted(sweep, key=lambda option: -overall_loss(option))
    most = f"{percent(overall_loss(rows[0]))} of {sweep.model.words.customers}"
    text = f"With {size_text(rows[0])}, {most} are turned away"
    if len(rows) > 1:
        text += f"; with {size_text(rows[-1])}, {percent(overall_loss(rows[-1]))}"
    passes = [
        f"{percent(target)} at {size_text(next(o for o in rows if overall_loss(o) <= target))}"
        for target in _USUAL_TARGETS
        if overall_loss(rows[-1]) <= target < overall_loss(rows[0])
    ]
    return text + (f". Of the sizes tried, it falls below {listed(passes)}." if passes else ".")
