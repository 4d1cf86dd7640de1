"""The pages of a plan and of a sweep."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from lossq._api.models.kinds import Model
from lossq._api.models.views import pool_servers, with_servers
from lossq._present.charts.plans import draw_scenarios, draw_tradeoff, plan_charts
from lossq._present.charts.sweeps import draw_losses, draw_use
from lossq._present.pages.html import write_page
from lossq._present.text import plans
from lossq._present.text.assumptions import assumptions
from lossq._present.text.options import telling_replays
from lossq._present.text.parts import Chart, Item, Page, Section
from lossq._present.text.plans import UNCHANGED, PlanCase, in_brackets, range_remarks, range_text
from lossq._present.text.runs import result_items, settings_of
from lossq._present.text.sweeps import SweepCase, sweep_sentence, sweep_table
from lossq._time.settings import Settings
from lossq._words.phrases import capital

if TYPE_CHECKING:
    from lossq._api.planning.plan import Plan
    from lossq._api.planning.sweep import Sweep
    from lossq._fit.fit import Fit


_REPLAY = (
    "“Log replayed” runs the recorded visits through each size, with no model, and counts those "
    "who would have found it full."
)
_TRADEOFF = "The share turned away against the size"


def plan_page(cases: Sequence[PlanCase], settings: Settings, fit: Fit | None = None) -> Page:
    """Describe a plan, or one for each of several scenarios."""
    case, plan = cases[0], cases[0].plan
    if len(cases) == 1:
        answer = _under(case.label, plans.answer_sentence(case))
        sections = _plan_sections(case, settings)
    else:
        sizes = "; ".join(f"{plans.size_text(c.final.chosen)} ({_beside(c)})" for c in cases)
        answer = f"For {plans.goal_text(plan)}, plan for {sizes}."
        chart = Chart(_TRADEOFF, partial(draw_scenarios, cases=cases))
        sections = [
            Section("The scenarios", [plans.scenario_table(cases), *range_remarks(plan), chart])
        ]
        sections += [
            Section(capital(each.label), [*_staffing(each, settings), *_tradeoff(each)])
            for each in cases
        ]
    title = f"how many {plan.model.words.servers} are needed"
    return _page(plan.result._solved, title, answer, sections, case.label, settings, fit)


def sweep_page(cases: Sequence[SweepCase], settings: Settings, fit: Fit | None = None) -> Page:
    """Describe a sweep, or one for each of several scenarios."""
    case, words = cases[0], cases[0].sweep.model.words
    items: list[Item] = [Chart(_TRADEOFF, partial(draw_losses, cases=cases))]
    if len(cases) > 1:
        items.append("Each column is the share turned away in one scenario.")
    items.append(sweep_table(cases))
    if any(telling_replays(each.sweep[:1], each.fit) for each in cases):
        items.append(_REPLAY)
    items.append(Chart("The share in use against the size", partial(draw_use, cases=cases)))
    title = f"{words.servers} against {words.customers} turned away"
    answer, sections = (
        _under(case.label, sweep_sentence(case)),
        [Section("The trade-off", items)],
    )
    model = case.sweep[0].result._solved
    return _page(model, title, answer, sections, case.label, settings, fit)


def write_plan(plan: Plan, path: str | os.PathLike[str], fit: Fit | None = None) -> None:
    """Save the page of a plan, with the log of `fit` behind it."""
    settings = replace(settings_of(plan.result), warnings=fit.warnings if fit else ())
    own = _replayable(plan.model, fit)
    page = plan_page([PlanCase(replace(plan, _fit=own), fit=own)], settings, fit)
    write_page(page, path, plan.model, (fit or plan).model)


def write_sweep(sweep: Sweep, path: str | os.PathLike[str], fit: Fit | None = None) -> None:
    """Save the page of a sweep, likewise."""
    settings = replace(settings_of(sweep[0].result), warnings=fit.warnings if fit else ())
    cases = [SweepCase(sweep, fit=_replayable(sweep.model, fit))]
    write_page(sweep_page(cases, settings, fit), path, sweep.model, (fit or sweep).model)


def _replayable(model: Model, fit: Fit | None) -> Fit | None:
    """Give the fit only if the model still has its demand, which is all that a log can check."""
    if fit is None or type(model) is not type(fit.model):
        return None
    restored = with_servers(model, pool_servers(fit.model))
    renamed = replace(fit.model, name=model.name, words=model.words)
    return fit if restored == renamed else None


def _under(label: str, sentence: str) -> str:
    return f"{capital(label)}: {sentence[0].lower()}{sentence[1:]}" if label else sentence


def _beside(case: PlanCase) -> str:
    return f"{range_text(case.final)}, {case.label}" if in_brackets(case.final) else case.label


def _staffing(case: PlanCase, settings: Settings) -> list[Item]:
    table = plans.staffing_table(case.final, settings)
    return [*plans.cycle_text(case, settings), *([table] if table else [])]


def _tradeoff(case: PlanCase) -> list[Item]:
    legend = [_REPLAY] if telling_replays([case.plan.chosen], case.fit) else []
    return [plans.tradeoff_table(case), *legend, *plans.log_text(case)]


def _plan_sections(case: PlanCase, settings: Settings) -> list[Section]:
    chart = Chart(_TRADEOFF, partial(draw_tradeoff, case=case))
    through_time = [*plan_charts(case, settings), *result_items(case.plan.result, settings)]
    return [
        Section("The plan", [*_staffing(case, settings), *range_remarks(case.final)]),
        Section("The trade-off", [chart, *_tradeoff(case)]),
        Section("The plan through time", through_time),
        Section("The check by simulation", plans.verdict_items(case, settings)),
    ]


def _page(
    model: Model,
    title: str,
    answer: str,
    sections: list[Section],
    label: str,
    settings: Settings,
    fit: Fit | None,
) -> Page:
    from lossq._present.pages.fits import log_sections, points

    warnings = points(settings.warnings, model)
    answer += " Read the warnings below before relying on this." if warnings else ""
    assumed = assumptions(model, settings)
    if fit is not None and label in ("", UNCHANGED):
        del assumed[0]  # the demand, which the section on the log gives
    elif label:
        assumed.insert(0, f"The demand below is that of the scenario “{label}”.")
    if fit is None:
        unchecked = "This page was made from a model alone, so no recorded visits were replayed."
        behind = [Section("Assumptions", assumed), Section("The check against a log", [unchecked])]
    else:
        behind = [
            Section(each.title, [*assumed, *each.items]) if each.title == "Assumptions" else each
            for each in log_sections(fit)
        ]
    title = f"{model.name}: {title}" if model.name else capital(title)
    return Page(title, answer, [Section("Warnings", warnings), *sections, *behind])
