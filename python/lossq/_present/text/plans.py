"""A plan in words and tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lossq._api.models.arrivals import Piecewise
from lossq._api.planning.options import PlanOption
from lossq._api.planning.plan import OUTCOMES, WHOLE, Plan, Verdict
from lossq._fit.fit import Fit
from lossq._present.text import options as tables
from lossq._present.text.options import loss_columns, present_label, replay_column, server_columns
from lossq._present.text.parts import TextTable
from lossq._present.text.runs import fate, has_own_words, is_plain, result_items, span_text
from lossq._present.text.servers import MOST_POOLS_NAMED, count_text, size_of, size_text
from lossq._time.settings import Settings
from lossq._words.phrases import listed, percent

UNCHANGED = "as it is"  # the label of the scenario that changes nothing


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


def customers_of(plan: Plan) -> str:
    return plan.model.words.customers if has_own_words(plan.model) else "arrivals"


def _is_alike_for_all(plan: Plan) -> bool:
    """Tell whether every stream has the same target, which can then be said once."""
    each = plan._targets.keys() == set(plan.result.names) and len(set(plan._targets.values())) == 1
    return each and is_plain(plan.model)


def goal_text(plan: Plan) -> str:
    """Give "at most 2% of patients turned away"."""
    targets, everyone = plan._targets, customers_of(plan)
    if _is_alike_for_all(plan):
        targets = {WHOLE: next(iter(targets.values()))}
        everyone += f" of each {plan.model._nouns.stream}" * (len(plan.result.names) > 1)
    parts = [f"{percent(v)} of {name}" for name, v in targets.items() if name != WHOLE]
    goals = [f"{listed(parts)} {fate(plan.model)}"] if parts else []
    if WHOLE in targets:
        goals.insert(0, f"{percent(targets[WHOLE])} of {everyone} turned away")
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


def binding_text(plan: Plan) -> list[str]:
    if (name := binding_target(plan)) is None:
        return []
    whom = f"all {customers_of(plan)}" if name == WHOLE else name
    return [f"The target that sets the size is {percent(plan._targets[name])} of {whom}."]


def loss_text(plan: Plan, option: PlanOption) -> str:
    """Say what a choice does, in terms of the target that binds: "turns away 2% of patients"."""
    losses, everyone = _targeted(plan, option), customers_of(plan)
    when = " at the worst moment" if plan.measure == "peak" else " in all" * bool(plan.shifts)
    if _is_alike_for_all(plan):
        some = "" if len(set(map(percent, losses.values()))) == 1 else "up to "
        return f"turns away {some}{percent(max(losses.values()))} of {everyone}{when}"
    name = binding_target(plan) or next(iter(losses))
    if name == WHOLE:
        return f"turns away {percent(losses[name])} of {everyone}{when}"
    verb = "turns away" if is_plain(plan.model) else "refuses"
    return f"{verb} {percent(losses[name])} of {name}{when}"


def answer_sentence(case: PlanCase) -> str:
    """Give the plan, and what the present servers lose, for a reader who stops there."""
    plan = case.plan
    if case.final is not plan:
        return (
            f"For {goal_text(plan)}, plan for {plan_text(case.final)}. In simulation, the "
            f"{size_text(plan.chosen)} first worked out missed that target."
        )
    text = f"For {goal_text(plan)}, plan for {plan_text(plan)}"
    text += f": that {loss_text(plan, plan.chosen)}."
    text = " ".join([text, *binding_text(plan)])
    if case.verdict is not None and case.verdict.outcome == "missed":
        return f"{text} In simulation it missed the target, and no plan was found that meets it."
    present = plan.present
    if present is plan.chosen:
        return f"{text} It is the present size."
    if present is None or present_label(present.result.model, case.fit) != "present size":
        return text
    return f"{text} The present size, {size_text(present)}, {loss_text(plan, present)}."


def staffing_table(plan: Plan, settings: Settings) -> list[TextTable]:
    """Give the servers by shift or by pool, if `size_text` does not say it all."""
    pools, word = plan.chosen.pools, plan.model.words.servers
    if plan.shifts is None:
        rows = [[name, count_text(n), "kept" * (name in plan.fixed)] for name, n in pools.items()]
        is_needed = len(pools) > MOST_POOLS_NAMED or plan.fixed
        table = TextTable([plan.model._nouns.pool, word, ""], rows, left=(0, 2))
        return [table] if is_needed else []
    if settings.period is None and settings.origin and plan.period == settings.day:
        settings = replace(settings, origin="midnight", horizon=plan.period)  # every day alike
    columns = {"shift from": list(map(settings.moment, plan.shifts))}
    for name, own in pools.items():
        counts = (round(own(t)) if isinstance(own, Piecewise) else own for t in plan.shifts)
        columns[name if len(pools) > 1 else word] = list(map(count_text, counts))
    if plan.servers_range is not None and not isinstance(plan.servers, dict):
        columns["range"] = [range_text(plan, start) for start in plan.shifts]
    return [TextTable.of(columns, left=("shift from",))]


def average_label(plan: Plan) -> str:
    """Name the size that ignores the peaks."""
    return "sized for the average" if has_own_words(plan.model) else "Erlang B at the average rate"


def tradeoff_table(case: PlanCase, pointer: str = "") -> TextTable:
    """Give the choices around the plan, the present one, and the one that ignores the peaks."""
    plan = case.plan
    sizes = sorted(filter(None, [*plan.tradeoff, plan.present]), key=size_of)
    options = list(dict.fromkeys([*sizes, plan.erlang]))
    columns = server_columns(options)
    if plan._request.cost:
        columns["cost"] = [f"{option.cost:,.6g}" for option in options]
    columns |= loss_columns(options, plan._targets, plan.measure == "peak")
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


def scenario_table(cases: Sequence[PlanCase]) -> TextTable:
    """Give the plan of each scenario, and what the present servers would lose in it."""
    plans = [case.plan for case in cases]
    chosen = [plan.chosen for plan in plans]
    columns = {"scenario": [case.label for case in cases], **server_columns(chosen)}
    if in_brackets(plans[0]):
        columns["range"] = list(map(range_text, plans))
    columns |= loss_columns(chosen, plans[0]._targets, plans[0].measure == "peak")
    if any(plan.present for plan in plans):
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
        items += staffing_table(verdict.plan, settings) if verdict.plan.shifts else []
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
