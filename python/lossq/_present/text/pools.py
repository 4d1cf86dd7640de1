"""Several pools of one log, in tables with a row for each."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lossq._api.models.arrivals import Piecewise
from lossq._api.models.system import System
from lossq._api.models.views import has_lines, needs_of
from lossq._api.planning.options import PlanOption
from lossq._api.planning.plan import OUTCOMES, WHOLE, Plan
from lossq._fit.network.findings import doubts_of
from lossq._fit.network.fit import SystemFit
from lossq._fit.network.flows import pool_flows, pool_losses
from lossq._fit.network.forecast import SystemForecast
from lossq._present.text import plans
from lossq._present.text.gauges import Gauge, Gauges
from lossq._present.text.goals import has_goals
from lossq._present.text.parts import TextTable
from lossq._present.text.runs import everyone
from lossq._present.text.servers import count_text, size_of
from lossq._time.settings import Settings
from lossq._time.units import HOUR, length_text
from lossq._words.phrases import amount, counted, listed, percent

Figures = dict[str, list[Any]]  # columns of plain values, as a file holds them
SHARES = (
    *("lost_now", "lost", "in_use", "full", "share", "chance_full"),
    *("service_level_offered", "service_level_offered_now", "delayed_share"),
)
_MOST_LINKS = 40  # a file has them all
_MOST_RANGES = 3  # one for each shift
_MOST_WARNINGS = 6  # a terminal shows no more, and the report the rest


def _range(ends: Any) -> str:
    low, high = (end.values if isinstance(end, Piecewise) else [end] for end in ends)
    pairs = zip(low, high, strict=True) if len(low) <= _MOST_RANGES else [(min(low), max(high))]
    return " / ".join(f"{fewest:,.0f} to {most:,.0f}" for fewest, most in pairs)


def size_heading(fit: SystemFit) -> str:
    found = "as in the log" if fit._line else "most in the log"
    return found if fit.servers is None else "present size"


def _size_text(fit: SystemFit, pool: str, servers: Any) -> str:
    """Mark a size that is only the most in the log, where others were given."""
    is_guess = fit.servers is not None and pool not in fit.servers
    return count_text(servers) + "?" * (is_guess and servers == fit.model.pools[pool])


def _shown(figures: Figures, forms: Mapping[str, tuple[str, Callable[[Any], str]]]) -> TextTable:
    """Give the figures that have a heading and a form, leaving out any column that is empty."""
    columns = {"pool": figures["pool"]}
    for key, (heading, form) in forms.items():
        if any(cells := list(map(form, figures.get(key, ())))):
            columns[heading] = cells
    return TextTable.of(columns, left=("pool", "to bear in mind"))


def fit_figures(fit: SystemFit) -> Figures:
    own, outside = fit.pools.values(), pool_flows(fit.model)[0]
    return {
        "pool": list(fit.pools),
        "visits": [each.visits for each in own],
        "arrivals_a_day": [24 * float(np.mean(each.arrivals.values)) for each in own],
        "from_outside_a_day": (24 * outside).tolist(),
        "mean_stay_hours": [each.service.mean for each in own],
        "mean_present": [each.observed_occupancy for each in own],
        "servers": [each.model.servers for each in own],
        "full": [None if each.servers is None else each._full_share for each in own],
        "doubts": list(map(doubts_of, own)),
    }


def fit_table(fit: SystemFit) -> TextTable:
    figures = fit_figures(fit)
    figures["servers"] = [_size_text(fit, *pair) for pair in fit.model.pools.items()]
    if not flow_figures(fit.model)["from"]:
        del figures["from_outside_a_day"]
    forms: dict[str, Any] = {
        "visits": ("visits", "{:,}".format),
        "arrivals_a_day": ("arrivals a day", amount),
        "from_outside_a_day": ("from outside", amount),
        "mean_stay_hours": ("mean stay", lambda hours: length_text(hours * HOUR)),
        "mean_present": ("mean present", amount),
        "servers": (size_heading(fit), str),
        "full": ("time full", lambda share: "" if share is None else percent(share)),
        "doubts": ("to bear in mind", str),
    }
    return _shown(figures, forms)


def flow_figures(model: System) -> Figures:
    """Give each link between pools: its share of those who leave the first, and their number."""
    _, through, links = pool_flows(model)
    names, (sources, targets) = list(model.pools), np.nonzero(links)
    return {
        "from": [names[k] for k in sources],
        "to": [names[k] for k in targets],
        "share": links[sources, targets].tolist(),
        "a_day": (24 * through[sources] * links[sources, targets]).tolist(),
    }


def flow_tables(model: System) -> list[TextTable]:
    found = flow_figures(model)
    busiest = sorted(np.argsort(found["a_day"])[::-1][:_MOST_LINKS])
    heading = "go on to" + f" (the {_MOST_LINKS} busiest links)" * (len(busiest) < len(found["to"]))
    found = {name: [column[k] for k in busiest] for name, column in found.items()}
    columns = {"after a stay in": found["from"], heading: found["to"]}
    columns |= {"share": [*map(percent, found["share"])], "a day": [*map(amount, found["a_day"])]}
    return [TextTable.of(columns, left=("after a stay in", heading))] if found["from"] else []


def by_pool(option: PlanOption, gauge: Gauge) -> list[Any]:
    """Give a gauge's figure for each pool; a service level is None where it has no time."""
    return [gauge.overall(option.result, own) if own else None for own in _streams(option, gauge)]


def _streams(option: PlanOption, gauge: Gauge) -> list[list[int]]:
    needs = needs_of(option.result.model)
    counted = gauge.columns if gauge.is_good else range(len(needs))
    return [[k for k in counted if pool in needs[k]] for pool in option.pools]


def _or_dash(form: Callable[[float], str]) -> Callable[[float | None], str]:
    return lambda value: "-" if value is None else form(value)


def wait_figures(option: PlanOption, gauges: Gauges) -> Figures:
    """Give the waits in each pool. With a line, "lost" counts those who give up too."""
    named = {"mean_wait": gauges.wait, "delayed_share": gauges.delayed, "lost": gauges.lost}
    figures = {key: by_pool(option, gauge) for key, gauge in named.items()}
    if gauges.level.columns:
        times = ({gauges.within[k] for k in own} for own in _streams(option, gauges.level))
        figures["within"] = [own.pop() if len(own) == 1 else None for own in times]
        figures["service_level_offered"] = by_pool(option, gauges.level)
    return figures


def _losses(plan: Plan, option: PlanOption) -> list[float]:
    return list(pool_losses(option.result, at_peak=plan.measure == "peak").values())


def plan_figures(
    plan: Plan, present: PlanOption | None, fit: SystemFit, settings: Settings
) -> Figures:
    """Without `present`, whose lines have no cycle, the sizes now are those of the log."""
    low, high = plan.servers_range or ({}, {})
    figures: Figures = {
        "pool": list(plan.servers),
        "servers_now": list((present.pools if present else fit.model.pools).values()),
        "lost_now": _losses(plan, present) if present else [None] * len(plan.servers),
        "servers": list(plan.servers.values()),
        "servers_low": [low.get(pool) for pool in plan.servers],
        "servers_high": [high.get(pool) for pool in plan.servers],
        "lost": _losses(plan, plan.chosen),
        "in_use": plan.chosen.pool_utilisation.tolist(),
        "doubts": [doubts_of(fit.pools[pool]) for pool in plan.servers],
    }
    if staff := plans.staff_of(plan):
        figures["staff"] = list(staff.values())
    if has_lines(plan.model):
        gauges = plans.gauges_of([plan], settings)
        planned = wait_figures(plan.chosen, gauges)
        now = (
            wait_figures(present, gauges)
            if present
            else dict.fromkeys(planned, figures["lost_now"])
        )
        figures |= {f"{k}_now": now[k] for k in now if k not in ("within", "delayed_share")}
        figures |= planned
    return figures


def plan_table(
    plan: Plan, present: PlanOption | None, fit: SystemFit, settings: Settings
) -> TextTable:
    figures, lost = plan_figures(plan, present, fit, settings), "turned away"
    lost = "worst moment" if plan.measure == "peak" else lost
    pairs = zip(figures["pool"], figures["servers_now"], strict=True)
    figures["servers_now"] = [_size_text(fit, *pair) for pair in pairs]
    if plan.servers_range is not None:
        figures["range"] = list(zip(figures["servers_low"], figures["servers_high"], strict=True))
    outcomes: dict[str, tuple[str, Any]] = {"lost": (lost, percent)}
    if has_lines(plan.model):
        gauges = plans.gauges_of([plan], settings)
        shown = {
            "service_level_offered": gauges.level,
            "mean_wait": gauges.wait,
            "lost": gauges.lost,
        }
        outcomes = {
            key: (each.heading, _or_dash(each.text)) for key, each in shown.items() if each.columns
        }
    is_about_losses = "lost" in outcomes and not (plan.service_level or plan.mean_wait)
    heading, form = outcomes[key := "lost" if is_about_losses else next(iter(outcomes))]
    forms: dict[str, Any] = {
        "servers_now": (size_heading(fit), str),
        f"{key}_now": (f"{heading} now", form),
        "servers": ("plan", count_text),
        "range": ("range", _range),
        "staff": ("to roster", count_text),
        **outcomes,
        "in_use": ("in use", percent),
        "doubts": ("to bear in mind", str),
    }
    return _shown(figures, forms)


def goal_text(plan: Plan, settings: Settings) -> str:
    if has_goals(plan) or len(shares := set(plan._targets.values())) > 1 or WHOLE in plan._targets:
        return plans.goal_text(plan, settings)
    where = "each pool" if len(plan._targets) == len(plan.result.names) else "each pool planned"
    who = f"{percent(shares.pop())} of {everyone(plan.model)}"
    return f"at most {who} turned away{plans.scope_text(plan)} in {where}"


def total_text(option: PlanOption) -> str:
    words, pools = option.result.model.words, counted(len(option.pools), "pools")
    return f"{counted(round(size_of(option), 1), words.servers)} in {pools}"


def plan_total(plan: Plan) -> str:
    if not (staff := plans.staff_of(plan)):
        return total_text(plan.chosen)
    roster = f"{round(size_of(plan.chosen, staff), 1):,.10g} to roster"
    return f"{total_text(plan.chosen)}, or {roster} with {percent(plan.shrinkage)} shrinkage"


def range_remarks(plan: Plan, fit: SystemFit) -> list[str]:
    texts = ["Each range holds what that pool's demand really needs, with 90% confidence."]
    if fit.servers is not None and len(fit.servers) < len(fit.pools):
        texts.append("A size with a question mark is only the most present at once in the log.")
    return [" ".join(texts)] if plan.servers_range else []


def verdict_text(case: plans.PlanCase) -> list[str]:
    if (verdict := case.verdict) is None:
        return []
    pairs = case.final.servers.items()
    more = [f"{count_text(n)} in {pool}" for pool, n in pairs if n != case.plan.servers[pool]]
    cure = f"; it is met with {listed(more)}" if more else ", and no plan was found that meets it"
    finding = OUTCOMES.get(verdict.outcome, f"MISSES the target{cure}")
    return [f"Simulated {verdict.replications:,} times: the plan {finding}."]


def headlines(option: PlanOption, gauges: Gauges | None) -> list[float]:
    """Give each pool's share turned away, or with a line its service level or mean wait."""
    return by_pool(option, gauges.headline) if gauges else [*pool_losses(option.result).values()]


def sweep_table(
    options: Mapping[str, PlanOption], present: Mapping[str, Any], gauges: Gauges | None
) -> TextTable:
    """Give each pool's headline under each choice of servers, by its label."""
    form = _or_dash(gauges.headline.text) if gauges else percent
    columns = {"pool": list(present), "size": list(map(count_text, present.values()))}
    for label, option in options.items():
        columns[label] = list(map(form, headlines(option, gauges)))
    return TextTable.of(columns, left=("pool",))


def forecast_table(forecast: SystemForecast) -> TextTable:
    ahead, rows = f"in {length_text(forecast.time[-1] * HOUR)}", []
    for pool, own in forecast.pools.items():
        room, chance = f"{own._room[0]:,.0f}".replace("inf", "-"), own.chance_full[1:].max()
        end = f"{own.expected[-1]:,.1f}", _range(own.band[:, -1])
        rows.append([pool, f"{own.expected[0]:,.0f}", room, *end, f"{chance:.0%}"])
    return TextTable(["pool", "present", "full at", ahead, "90% band", "highest chance full"], rows)


def first_of(texts: Sequence[str], plural: str) -> list[str]:
    more = len(texts) - _MOST_WARNINGS
    rest = f"A report or a workbook has {counted(more, f'more {plural}')}."
    return [*texts[:_MOST_WARNINGS], *[rest] * (more > 0)]


def warning_lines(warnings: Sequence[str]) -> list[str]:
    return first_of([f"Warning: {text}" for text in warnings], "warnings")
