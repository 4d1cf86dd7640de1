"""A plan: what each server buys, and how the chosen number fares through time."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lossq._files.curves import by_column
from lossq._files.settings import Settings
from lossq._models.kinds import System
from lossq._plotting.canvas import BLUE, GREEN, GREY, RED, panels, share_axis
from lossq._plotting.curves import Curves
from lossq._plotting.results import draw_rows, line_style, time_charts
from lossq._plotting.sweeps import SizeAxis
from lossq._text.options import present_label, replayed
from lossq._text.page import Chart
from lossq._text.plans import PlanCase, average_label, goal_text, size_text
from lossq._text.runs import refusable, settings_of
from lossq._text.shares import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from lossq._planning.options import PlanOption
    from lossq._planning.plan import Plan

_MOST_TARGETS_NAMED = 4
_LINEAR_UP_TO = 10  # times the target; beyond it, a linear axis would flatten what matters


def plot_plan(
    plan: Plan,
    *,
    cases: Sequence[PlanCase] = (),
    figure: Figure | None = None,
    settings: Settings | None = None,
    time_unit: str | None = None,
    origin: str | None = None,
) -> Figure:
    """Draw the trade-off around a plan, and its losses and use through time.

    `cases` adds a simulation and a log; for several scenarios, it gives their trade-offs alone.
    """
    named = f"{plan.model.name}. " if plan.model.name else ""
    if len(cases) > 1:
        title = f"{named}Plans for {goal_text(plan)}"
        return draw_rows(figure, [[partial(draw_scenarios, cases=cases)]], title, height=5)
    case = cases[0] if cases else PlanCase(plan)
    charts = plan_charts(case, settings or settings_of(plan.result, time_unit, origin))
    mosaic = [["tradeoff"] * 2 + [str(row)] * 3 for row in range(len(charts))]
    title = f"{named}Plan: {size_text(plan.chosen)}"
    figure, axes = panels(figure, mosaic, (13, 1 + 2.7 * len(charts)), title)
    draw_tradeoff(axes["tradeoff"], case)
    for row, chart in enumerate(charts):
        chart.draw(axes[str(row)])
    return figure


def plan_charts(case: PlanCase, settings: Settings) -> list[Chart]:
    """Give the losses under a plan beside its target, and the use of its pools."""
    plan, curves = case.plan, Curves(case.plan.result, settings)

    def losses(ax: Axes) -> None:
        scope = "at any moment" if plan.measure == "peak" else "overall"
        _draw_targets(ax, plan, "per shift" if plan.shifts and scope == "overall" else scope)
        if case.verdict is not None and curves.cycle is None:
            check = case.verdict.result
            blocking = by_column(check.blocking)[:, refusable(plan.model)]
            dots = ax.plot(check.time, blocking, ".", color=GREY, ms=2, alpha=0.5)
            dots[0].set_label("simulated")
        curves.blocking(ax)

    first, *others = time_charts(curves)
    return [Chart(first.description, losses), *others]


def draw_tradeoff(ax: Axes, case: PlanCase) -> None:
    """Draw the losses of the choices around a plan."""
    plan = case.plan
    axis = SizeAxis(ax, plan.tradeoff)
    streams = [k for k, name in enumerate(plan.result.names) if name in plan.targets]
    if isinstance(plan.model, System):
        axis.line(lambda option: option.turned_away, "black", "overall")
        axis.streams(streams, peak=plan.measure == "peak")
    else:
        axis.line(partial(_loss, plan, peak=True), "0.6", "worst moment")
        axis.line(partial(_loss, plan, peak=False), BLUE, "overall")
    axis.replay(replayed(axis.options, case.fit))
    _draw_targets(ax, plan, "")
    if plan.present is not None:
        axis.present(plan.present, present_label(plan.present.result.model, case.fit))
    _mark(axis, plan, plan.chosen, "o", GREEN, "the plan")
    _mark(axis, plan, plan.erlang, "x", RED, average_label(plan))
    _scale(ax, [plan])
    differ = not isinstance(plan.model, System) and np.ptp(plan.chosen.lost_share) > 1e-6
    axis.finish("Share turned away" + " (where it is highest)" * bool(differ))


def draw_scenarios(ax: Axes, cases: Sequence[PlanCase]) -> None:
    """Draw the trade-off of each scenario, with a ring around its plan."""
    for rank, case in enumerate(cases):
        axis, style = SizeAxis(ax, case.plan.tradeoff), line_style(rank, case.label)
        axis.line(partial(_loss, case.plan, peak=case.plan.measure == "peak"), *style)
        _mark(axis, case.plan, case.plan.chosen, "o", style[0], None)
    _draw_targets(ax, cases[0].plan, "")
    _scale(ax, [case.plan for case in cases])
    axis.finish("Share turned away, with a ring around each plan")


def _loss(plan: Plan, option: PlanOption, peak: bool) -> float:
    """Give the highest of the losses that have a target."""
    streams = [k for k, name in enumerate(plan.result.names) if name in plan.targets]
    if not streams:
        return option.turned_away
    return float(np.atleast_1d(option.peak_blocking if peak else option.lost_share)[streams].max())


def _mark(
    axis: SizeAxis, plan: Plan, option: PlanOption, marker: str, colour: str, label: str | None
) -> None:
    place = axis.size(option), _loss(plan, option, plan.measure == "peak")
    axis.ax.plot(*place, marker, color=colour, ms=11, mew=2, mfc="none", label=label)


def _draw_targets(ax: Axes, plan: Plan, scope: str) -> None:
    targets = sorted(set(plan.targets.values()))
    for target in targets:
        label = f"target: {percent(target)} {scope}".strip()
        named = len(targets) <= _MOST_TARGETS_NAMED
        ax.axhline(target, color=GREY, ls="--", lw=1.2, label=label if named else None)


def _scale(ax: Axes, plans: Sequence[Plan]) -> None:
    target, highest = min(plans[0].targets.values()), ax.get_ylim()[1]
    if highest > _LINEAR_UP_TO * target:
        lowest = min(_loss(plan, option, False) for plan in plans for option in plan.tradeoff)
        ax.set_yscale("log")
        ax.set_ylim(max(min(lowest, target) / 2, target / 100), min(2 * highest, 1.2))
        share_axis(ax)
        ax.yaxis.set_minor_formatter("")
