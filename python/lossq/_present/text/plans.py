"""A plan in words and tables."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lossq._api.models.arrivals import Piecewise
from lossq._api.models.views import has_lines, streams_of
from lossq._api.planning.options import PlanOption, chosen_servers
from lossq._api.planning.plan import OUTCOMES, WHOLE, Plan, Verdict
from lossq._core import ConvergenceError
from lossq._fit.fit import Fit
from lossq._fit.network.joined import JoinedPlan
from lossq._present.text import options as tables
from lossq._present.text.gauges import Gauges
from lossq._present.text.goals import goals_of, has_goals
from lossq._present.text.options import loss_columns, present_label, replay_column, server_columns
from lossq._present.text.parts import Columns, TextTable, wrapped
from lossq._present.text.results import result_items
from lossq._present.text.runs import everyone, fate, has_own_words, is_plain, span_text
from lossq._present.text.servers import MOST_POOLS_NAMED, count_text, size_of, size_text
from lossq._time.settings import Settings
from lossq._words.phrases import capital, listed, percent

UNCHANGED = "as it is"  # the label of the scenario that changes nothing
OVERLOADED = "The present size has no figures: its line grows without bound, or nearly so."


class PlanCase(NamedTuple):
    """A plan, with all that is shown beside it."""

    plan: Plan
    label: str = ""
    """What was changed in the model, for one scenario of several."""
    fit: Fit | None = None
    """The log to replay, if the model's demand is still the log's."""
    verdict: Verdict | None = None
    cycle: Plan | None = None
    """The plan for normal running, beside one that starts empty."""
    present: PlanOption | None = None
    """How the present servers do, in a plan for the pools of a log."""

    @property
    def final(self) -> Plan:
        """The plan to act on: after a simulation that missed, the one that meets the target."""
        return (self.verdict and self.verdict.plan) or self.plan


def plan_text(plan: Plan) -> str:
    """Give "34 beds", or for a plan from a log "34 beds (32 to 37)"."""
    return size_text(plan.chosen) + in_brackets(plan)


def staff_of(plan: Plan) -> dict[str, Any]:
    """Give the staff to roster in each pool, or nothing without shrinkage."""
    if not plan.shrinkage:
        return {}
    return dict(zip(plan.chosen.pools, chosen_servers(plan.model, plan.staff), strict=True))


def roster_text(plan: Plan) -> list[str]:
    if not (staff := staff_of(plan)):
        return []
    return [f"With {percent(plan.shrinkage)} shrinkage, roster {size_text(plan.chosen, staff)}."]


def _parts(plan: Plan) -> Sequence[Plan]:
    return plan._parts if isinstance(plan, JoinedPlan) else [plan]


def loss_warnings(cases: Collection[PlanCase]) -> list[str]:
    """Warn of the worst plan that meets its targets while it loses a large share."""
    found = [
        (loss, c.label) for c in cases for part in _parts(c.final) if (loss := part._heavy_loss)
    ]
    if not found:
        return []
    loss, label = max(found)
    advice = "To limit it, add --target, as in --target 5%, or --service-level."
    return [f"{capital(label)}. " * (len(cases) > 1) + f"{loss} {advice}"]


def gauges_of(plans: Sequence[Plan], settings: Settings) -> Gauges:
    """Give the gauges, with a service level for just the streams that were given one."""
    gauges = Gauges([plan.result for plan in plans], settings)
    levels = [goal.gauge for goal in goals_of(plans[0], gauges) if goal.gauge.is_good]
    gauges.level = gauges.level_of(sorted({k for level in levels for k in level.columns}))
    return gauges


def target_line(plan: Plan, goal: str) -> str:
    """Give the line under a title, or several lines for many goals."""
    return "\n".join(wrapped(f"Target: {goal}")) if has_goals(plan) else f"Target: {goal}"


def _is_alike_for_all(plan: Plan) -> bool:
    """Tell whether every stream has the same target, which can then be said once."""
    each = plan._targets.keys() == set(plan.result.names) and len(set(plan._targets.values())) == 1
    return each and is_plain(plan.model)


def goal_text(plan: Plan, settings: Settings) -> str:
    """Give "at most 2% of patients turned away"."""
    if has_goals(plan):
        texts = [goal.text for goal in goals_of(plan, gauges_of([plan], settings))]
        scope = " at every moment" if plan.measure == "peak" else scope_text(plan)
        return listed(texts) + "," * bool(scope and len(texts) > 1) + scope
    targets, who = plan._targets, everyone(plan.model)
    if _is_alike_for_all(plan):
        targets = {WHOLE: next(iter(targets.values()))}
        who += f" of each {plan.model._nouns.stream}" * (len(plan.result.names) > 1)
    parts = [f"{percent(v)} of {name}" for name, v in targets.items() if name != WHOLE]
    goals = [f"{listed(parts)} {fate(plan.model)}"] if parts else []
    if WHOLE in targets:
        goals.insert(0, f"{percent(targets[WHOLE])} of {who} turned away")
    return f"at most {', and '.join(goals)}{scope_text(plan)}"


def scope_text(plan: Plan) -> str:
    return " at any moment" if plan.measure == "peak" else " in every shift" if plan.shifts else ""


def _targeted(plan: Plan, option: PlanOption) -> dict[str, float]:
    """Give the loss that each target bounds."""
    shares = np.atleast_1d(option.peak_blocking if plan.measure == "peak" else option.lost_share)
    losses = dict(zip(plan.result.names, shares.tolist(), strict=True))
    losses[WHOLE] = option.peak_turned_away or option.turned_away
    return {name: losses[name] for name in plan._targets}


def binding_target(plan: Plan) -> str | None:
    """Name the target that the plan comes nearest to missing; None if all are alike."""
    targets, losses = plan._targets, _targeted(plan, plan.chosen)
    if len(targets) == 1 or _is_alike_for_all(plan):
        return None
    return max(targets, key=lambda name: losses[name] / targets[name])


def binding_text(plan: Plan, settings: Settings) -> list[str]:
    if has_goals(plan):
        goals = goals_of(plan, gauges_of([plan], settings))
        if len(goals) == 1 or plan.shifts:  # each shift may be held by another
            return []
        fewer = plan.tradeoff[: plan.tradeoff.index(plan.chosen)][-1:]
        missed = [goal.text for goal in goals for option in fewer if not goal.is_met(option)]
        return [f"What sets the size: {listed(missed)}."] if missed else []
    if (name := binding_target(plan)) is None:
        return []
    whom = f"all {everyone(plan.model)}" if name == WHOLE else name
    return [f"The target that sets the size is {percent(plan._targets[name])} of {whom}."]


def loss_text(plan: Plan, option: PlanOption, settings: Settings) -> str:
    """Say what a choice does, in terms of the target that binds: "turns away 2% of patients"."""
    when = " at the worst moment" if plan.measure == "peak" else " in all" * bool(plan.shifts)
    if has_goals(plan):
        goals = goals_of(plan, gauges_of([plan], settings))
        when = when.replace("in all", "over all shifts")
        return f"gives{f',{when},' * bool(when)} {listed([goal.outcome(option) for goal in goals])}"
    losses, who = _targeted(plan, option), everyone(plan.model)
    if _is_alike_for_all(plan):
        some = "" if len(set(map(percent, losses.values()))) == 1 else "up to "
        return f"turns away {some}{percent(max(losses.values()))} of {who}{when}"
    name = binding_target(plan) or next(iter(losses))
    if name == WHOLE:
        return f"turns away {percent(losses[name])} of {who}{when}"
    verb = "turns away" if is_plain(plan.model) else "refuses"
    return f"{verb} {percent(losses[name])} of {name}{when}"


def answer_sentence(case: PlanCase, settings: Settings) -> str:
    """Give the plan, and what the present servers lose, for a reader who stops there."""
    plan = case.plan
    if case.final is not plan:
        text = (
            f"For {goal_text(plan, settings)}, plan for {plan_text(case.final)}. In simulation, "
            f"the {size_text(plan.chosen)} first worked out missed that target."
        )
        return " ".join([text, *roster_text(case.final)])
    text = f"For {goal_text(plan, settings)}, plan for {plan_text(plan)}"
    text += f": that {loss_text(plan, plan.chosen, settings)}."
    text = " ".join([text, *roster_text(plan), *binding_text(plan, settings)])
    if case.verdict is not None and case.verdict.outcome == "missed":
        return f"{text} In simulation it missed the target, and no plan was found that meets it."
    present = plan.present
    if present is plan.chosen:
        return f"{text} It is the present size."
    if present is None:
        return " ".join([text, *overload_text(plan)])
    if present_label(present.result.model, case.fit) != "present size":
        return text
    return f"{text} The present size, {size_text(present)}, {loss_text(plan, present, settings)}."


def staffing_table(case: PlanCase, settings: Settings, final: bool = True) -> list[TextTable]:
    """Give the servers by shift or by pool, if `size_text` does not say it all."""
    plan = case.final if final else case.plan
    pools, word, staff = plan.chosen.pools, plan.model.words.servers, staff_of(plan)
    if plan.shifts is None:
        noun = plan.model._nouns.pool
        columns = {noun: list(pools), word: [*map(count_text, pools.values())]}
        columns |= {"to roster": list(map(count_text, staff.values()))} if staff else {}
        columns[""] = ["kept" * (name in plan.fixed) for name in pools]
        is_needed = len(pools) > MOST_POOLS_NAMED or plan.fixed
        return [TextTable.of(columns, left=(noun, ""))] if is_needed else []
    if settings.period is None and settings.origin and plan.period == settings.day:
        settings = replace(settings, origin="midnight", horizon=plan.period)  # every day alike
    columns = {"shift from": list(map(settings.moment, plan.shifts))}
    for name, own in pools.items():
        columns[name if len(pools) > 1 else word] = _by_shift(own, plan.shifts)
        if staff:
            heading = f"{name} " * (len(pools) > 1) + "to roster"
            columns[heading] = _by_shift(staff[name], plan.shifts)
    if plan.servers_range is not None and not isinstance(plan.servers, dict):
        columns["range"] = [range_text(plan, start) for start in plan.shifts]
    if plan.service_level and plan is case.plan:  # a correction's solved levels are too hopeful
        columns |= _levels_by_shift(plan, settings)
    return [TextTable.of(columns, left=("shift from",))]


def _levels_by_shift(plan: Plan, settings: Settings) -> Columns:
    """Give each service level that was asked for. Of several streams, it is the worst one's."""
    arrivals: dict[str, Any] = {}
    for part in _parts(plan):
        table = np.reshape(part._by_shift, (-1, len(part.result.names), 3))
        arrivals |= dict(zip(part.result.names, table.swapaxes(0, 1), strict=True))
    columns = {}
    for goal in goals_of(plan, gauges_of([plan], settings)):
        if goal.gauge.is_good:
            own = [arrivals[plan.result.names[k]] for k in goal.gauge.columns]
            levels = (
                [prompt / offered for offered, _, prompt in shift if offered > 0]
                for shift in zip(*own, strict=True)
            )
            columns[goal.heading.removesuffix(" at worst")] = [
                percent(min(each)) if each else "-" for each in levels
            ]
    return columns


def _by_shift(servers: Any, shifts: Sequence[float]) -> list[str]:
    return [
        count_text(round(servers(t)) if isinstance(servers, Piecewise) else servers) for t in shifts
    ]


def average_label(plan: Plan) -> str:
    """Name the size that ignores the peaks."""
    if has_own_words(plan.model):
        return "sized for the average"
    lines = [stream.waiting for stream in streams_of(plan.model) if stream.waiting]
    formula = "A" if any(line.patience for line in lines) else "C" if lines else "B"
    return f"Erlang {formula} at the average rate"


def _figure_columns(
    plans: Sequence[Plan], options: Sequence[PlanOption], settings: Settings
) -> Columns:
    if not has_goals(plan := plans[0]):
        return loss_columns(options, plan._targets, plan.measure == "peak")
    gauges = gauges_of(plans, settings)
    return tables.wait_columns(options, gauges, goals_of(plan, gauges))


def tradeoff_table(case: PlanCase, settings: Settings, pointer: str = "") -> TextTable:
    """Give the choices around the plan, the present one, and the one that ignores the peaks."""
    plan = case.plan
    sizes = sorted(filter(None, [*plan.tradeoff, plan.present]), key=size_of)
    options = list(dict.fromkeys(filter(None, [*sizes, plan.erlang])))
    columns = server_columns(options)
    if plan._request.cost:
        columns["cost"] = [f"{option.cost:,.6g}" for option in options]
    columns |= _figure_columns([plan], options, settings)
    columns |= replay_column(options, case.fit)
    # Shifts can miss one by one, though the whole is under the target.
    verdict = "each shift" if plan.shifts and plan.measure != "peak" else "target"
    columns[verdict] = ["met" if option.meets_target else "missed" for option in options]
    roles = [(plan.chosen, "the plan"), (plan.erlang, average_label(plan))]
    if plan.present is not None:
        roles.append((plan.present, present_label(plan.present.result.model, case.fit)))
    remarks = [", ".join(name for row, name in roles if row is option) for option in options]
    columns[""] = [remark and pointer + remark for remark in remarks]
    return TextTable.of(columns, options.index(plan.chosen), left=(verdict, ""))


def scenario_table(cases: Sequence[PlanCase], settings: Settings) -> TextTable:
    """Give the plan of each scenario, and what the present servers would lose in it."""
    plans = [case.plan for case in cases]
    chosen = [plan.chosen for plan in plans]
    columns = {"scenario": [case.label for case in cases], **server_columns(chosen)}
    if in_brackets(plans[0]):
        columns["range"] = list(map(range_text, plans))
    if plans[0].shrinkage:
        columns["to roster"] = [f"{round(size_of(p.chosen, staff_of(p)), 1):,.10g}" for p in plans]
    columns |= _figure_columns(plans, chosen, settings)
    if any(plan.present for plan in plans) and has_goals(plans[0]):
        goal = goals_of(plans[0], gauges_of(plans, settings))[0]
        columns[f"{goal.heading} at present size"] = [
            goal.gauge.text(goal.value(plan.present)) if plan.present else "-" for plan in plans
        ]
    elif any(plan.present for plan in plans):
        columns["lost at present size"] = [
            percent(tables.overall_loss(plan.present)) if plan.present else "-" for plan in plans
        ]
    if any(case.cycle for case in cases):
        cycles = [size_text(case.cycle.chosen) if case.cycle else "-" for case in cases]
        columns["in normal running"] = cycles
    if any(case.verdict for case in cases):
        columns["simulated"] = [_outcome(case.verdict) for case in cases if case.verdict]
    return TextTable.of(columns, left=("scenario", "simulated"))


def _outcome(verdict: Verdict) -> str:
    if verdict.plan is None:
        return verdict.outcome
    return f"missed; take {size_text(verdict.plan.chosen)}"


def overload_text(plan: Plan) -> list[str]:
    has_size = any(servers not in (0, math.inf) for servers in plan._present or ())
    return [OVERLOADED] if has_lines(plan.model) and has_size and plan.present is None else []


def average_text(plan: Plan) -> list[str]:
    text = "Sized for the average rate, the line would grow without bound, or nearly so."
    return [text] * (plan.erlang is None)


def present_of(plan: Plan, servers: Any) -> PlanOption | None:
    """Assess the present servers of a log's pools, unless a line of theirs has no cycle."""
    try:
        return plan.assess(servers)
    except ConvergenceError:
        if not has_lines(plan.model):
            raise
        return None


def cycle_text(case: PlanCase, settings: Settings) -> list[str]:
    """Give the answer for normal running, beside a plan that starts empty."""
    if case.cycle is None:
        return []
    cycle = replace(settings, horizon=None, period=case.cycle.period)
    return [
        f"That is for a run that starts empty. Normal running, which is "
        f"{span_text(case.cycle.model, cycle)}, needs {size_text(case.cycle.chosen)}."
    ]


def log_text(case: PlanCase) -> list[str]:
    """Say what the log's own visits make of the plan."""
    plan = case.plan
    if case.fit is None or not case.fit._replayable or plan._request.horizon is not None:
        return []
    if has_goals(plan):  # the remark is about refusals alone
        return []
    targets = set(plan._targets.values())
    simple = plan.measure == "overall" and plan.shifts is None and len(targets) == 1
    target = targets.pop() if simple else None
    remark = case.fit._plan_remark(plan.servers, plan.result.turned_away, target)
    return [remark] if remark else []


def verdict_items(case: PlanCase, settings: Settings) -> list[TextTable | str]:
    """Say whether a simulation bears the plan out, and if not, which plan it does."""
    plan, verdict = case.plan, case.verdict
    if verdict is None:
        return []
    missed = "MISSES the target" + ", and no plan was found that meets it" * (not verdict.plan)
    finding = OUTCOMES.get(verdict.outcome, missed)
    scope = "over all shifts together, " if plan.shifts and plan.measure != "peak" else ""
    items: list[TextTable | str] = [
        f"Simulated {verdict.replications:,} times: {scope}the plan {finding}.",
        *result_items(verdict.result, settings),
    ]
    if verdict.plan is not None and verdict.plan_result is not None:
        items.append(f"The plan that meets it in simulation: {plan_text(verdict.plan)}")
        items += roster_text(verdict.plan)
        items += staffing_table(case, settings) if verdict.plan.shifts else []
        items += result_items(verdict.plan_result, settings)
    return items


def range_text(plan: Plan, at: float = 0.0) -> str:
    """Give "32 to 37", for the shift that holds `at` if there are shifts."""
    assert plan.servers_range is not None
    low, high = (end(at) if isinstance(end, Piecewise) else end for end in plan.servers_range)
    return f"{low:,.0f} to {high:,.0f}"


def in_brackets(plan: Plan) -> str:
    """Give " (32 to 37)", or nothing if there is no range or each shift has its own."""
    return "" if plan.servers_range is None or plan.shifts else f" ({range_text(plan)})"


def range_remarks(plan: Plan) -> list[str]:
    if plan._fit is None or plan.servers_range is None:
        return []
    return [
        "The range holds what the demand really needs, with 90% confidence. "
        + plan._fit._range_cause(plan)
    ]
