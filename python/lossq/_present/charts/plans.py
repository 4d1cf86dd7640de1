"""A plan: what each server buys, and how the chosen number fares through time."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.views import has_lines, streams_of
from lossq._api.planning.options import PlanOption
from lossq._api.planning.plan import Plan
from lossq._api.runs.overall import refusable
from lossq._api.runs.result import by_column
from lossq._present.charts.canvas import (
    BLUE,
    GREEN,
    GREY,
    RED,
    Axes,
    Figure,
    literal,
    panels,
    share_axis,
)
from lossq._present.charts.curves import Curves
from lossq._present.charts.results import draw_rows, in_rows, line_style, time_charts, use_charts
from lossq._present.charts.sweeps import LOSSES_BY_SIZE, SizeAxis
from lossq._present.charts.waits import colour_of, draw_bounds, draw_gauge, gauge_axis, title_of
from lossq._present.text.gauges import Gauge, Gauges
from lossq._present.text.goals import Goal, goals_of, has_goals
from lossq._present.text.options import is_compact, present_label, telling_replays
from lossq._present.text.parts import Chart
from lossq._present.text.plans import PlanCase, average_label, gauges_of, goal_text, plan_text
from lossq._present.text.servers import size_of
from lossq._time.settings import Settings
from lossq._words.phrases import capital, percent

Value = Callable[[PlanOption], float]
_MOST_TARGETS_NAMED = 4
_REACH = 2  # times the span of the neighbours
_LINEAR_UP_TO = 10  # times the target; beyond it, a linear axis would flatten what matters


def plot_plans(cases: Sequence[PlanCase], settings: Settings, figure: Figure | None) -> Figure:
    """Draw the trade-off around a plan, and its losses and use; for several, the trade-offs."""
    case, plan = cases[0], cases[0].plan
    named = f"{plan.model.name}. " if plan.model.name else ""
    tradeoffs = [chart.draw for chart in tradeoff_charts(cases, settings)]
    if len(cases) > 1:
        title = f"{named}Plans for {goal_text(plan, settings)}"
        return draw_rows(figure, in_rows(tradeoffs, 2), title, height=5)
    charts = plan_charts(case, settings)
    rows = range(max(len(charts), len(tradeoffs)))
    mosaic = [
        [f"tradeoff {row * len(tradeoffs) // len(rows)}"] * 2 + [str(min(row, len(charts) - 1))] * 3
        for row in rows
    ]
    title = f"{named}Plan: {plan_text(plan)}"
    figure, axes = panels(figure, mosaic, (13, 1 + 2.7 * len(rows)), title)
    for row, draw in enumerate(tradeoffs):
        draw(axes[f"tradeoff {row}"])
    for row, chart in enumerate(charts):
        chart.draw(axes[str(row)])
    return figure


def tradeoff_charts(cases: Sequence[PlanCase], settings: Settings) -> list[Chart]:
    """Give what each server buys: one chart for losses, or one for each kind of goal."""
    if not has_goals(cases[0].plan):
        if len(cases) > 1:
            return [Chart(LOSSES_BY_SIZE, partial(_draw_scenarios, cases=cases))]
        return [Chart(LOSSES_BY_SIZE, partial(_draw_tradeoff, case=cases[0]))]
    gauges = gauges_of([case.plan for case in cases], settings)
    return [
        Chart(f"{capital(kind)}, against the size", partial(_draw_goals, cases, gauges, goals))
        for kind, goals in _by_kind(goals_of(cases[0].plan, gauges)).items()
    ]


def _by_kind(goals: Sequence[Goal]) -> dict[str, list[Goal]]:
    kinds = [goal.gauge.kind for goal in goals]
    return {kind: [goal for goal in goals if goal.gauge.kind == kind] for kind in kinds}


def _draw_goals(cases: Sequence[PlanCase], gauges: Gauges, goals: list[Goal], ax: Axes) -> None:
    """Draw goals of one kind. Scenarios show only the first, each with a ring around its plan."""
    case, first = cases[0], goals[0]
    if len(cases) > 1:
        goals = [first]
        for rank, each in enumerate(cases):
            axis, style = _around(ax, each.plan), line_style(rank, each.label)
            axis.line(first.value, *style)
            _mark(axis, first.value, each.plan.chosen, "o", style[0], None)
    else:
        axis = _around(ax, case.plan)
        for goal in goals:
            colour = colour_of(goal, case.plan.result, BLUE if len(gauges.names) == 1 else "black")
            axis.line(goal.value, colour, literal(goal.heading, 60) * (len(gauges.names) > 1))
        nearest = min(goals, key=lambda goal: abs(goal.value(case.plan.chosen) - goal.bound))
        _mark_choices(axis, case, nearest.value, nearest.gauge.text)
    draw_bounds(ax, goals, case.plan.result)
    gauge_axis(ax, gauges, first.gauge)
    title = title_of(gauges.level if first.gauge.is_good and len(goals) > 1 else first.gauge)
    title += " (at the worst moment)" * (case.plan.measure == "peak" and bool(first.gauge.columns))
    title += f" ({literal(first.heading)})" * (len(cases) > 1 and len(gauges.names) > 1)
    axis.finish(capital(title), from_zero=not first.gauge.is_good)


def _line_charts(case: PlanCase, curves: Curves) -> list[Chart]:
    """Give each gauge that has a goal, or else the mean wait, beside its bounds."""
    plan, gauges = case.plan, gauges_of([case.plan], curves.settings)
    kinds = _by_kind([goal for goal in goals_of(plan, gauges) if goal.gauge.columns])

    def draw(gauge: Gauge, ax: Axes) -> None:
        draw_bounds(ax, kinds.get(gauge.kind, []), plan.result, _scope(plan))
        if case.verdict is not None and curves.cycle is None:
            check = case.verdict.result
            _draw_dots(ax, check.time, gauge.met(check)[:, gauge.columns])
        draw_gauge(ax, curves, gauges, gauge)

    drawn = [each for each in gauges.drawn if each.kind in kinds or each is gauges.wait]
    return [Chart(capital(each.title), partial(draw, each)) for each in drawn] + use_charts(curves)


def _scope(plan: Plan) -> str:
    return "at any moment" if plan.measure == "peak" else "per shift" if plan.shifts else "overall"


def _draw_dots(ax: Axes, time: Floats, table: Floats) -> None:
    for dots in ax.plot(time, table, ".", color=GREY, ms=2, alpha=0.5)[:1]:
        dots.set_label("simulated")


def plan_charts(case: PlanCase, settings: Settings) -> list[Chart]:
    """Give the losses under a plan beside its target, and the use of its pools."""
    plan, curves = case.plan, Curves(case.plan.result, settings)
    if has_lines(plan.model):
        return _line_charts(case, curves)

    def losses(ax: Axes) -> None:
        _draw_targets(ax, plan, _scope(plan))
        if case.verdict is not None and curves.cycle is None:
            check = case.verdict.result
            # Streams that are only routed to have so few arrivals that their dots are noise.
            outside = [k for k in refusable(plan.model) if streams_of(plan.model)[k].arrivals != 0]
            _draw_dots(ax, check.time, by_column(check.blocking)[:, outside])
        curves.blocking(ax)

    first, *others = time_charts(curves)
    return [Chart(first.description, losses), *others]


def _draw_tradeoff(ax: Axes, case: PlanCase) -> None:
    plan = case.plan
    axis = _around(ax, plan)
    streams = [k for k, name in enumerate(plan.result.names) if name in plan._targets]
    compact = is_compact(plan.model, plan._targets)
    if not compact:
        axis.line(lambda option: option.turned_away, "black", "overall")
        if plan.chosen.peak_turned_away is not None:
            axis.line(lambda option: option.peak_turned_away or 0, "0.6", "worst moment")
        axis.streams(streams, peak=plan.measure == "peak")
    else:
        axis.line(partial(_loss, plan, peak=True), "0.6", "worst moment")
        axis.line(partial(_loss, plan, peak=False), BLUE, "overall")
    axis.replay(telling_replays(axis.options, case.fit))
    _draw_targets(ax, plan, "")
    _mark_choices(axis, case, partial(_loss, plan, peak=plan.measure == "peak"), percent)
    _scale(ax, plan)
    differ = compact and np.ptp(plan.chosen.lost_share) > 1e-6
    axis.finish("Share turned away" + " (where it is highest)" * bool(differ))


def _mark_choices(
    axis: SizeAxis, case: PlanCase, value: Value, text: Callable[[float], str]
) -> None:
    """Mark the plan, the present size, and the size for the average."""
    plan, ax = case.plan, axis.ax

    def mention(option: PlanOption, label: str) -> None:
        """Give a choice that is off the chart a line of the legend."""
        ax.plot([], [], " ", label=f"{label}: {text(value(option))} at {axis.size(option):,.0f}")

    if plan.servers_range is not None and not plan.shifts:
        ax.axvspan(*plan.servers_range, color=GREEN, alpha=0.08, lw=0, label="range of the plan")
    _mark(axis, value, plan.chosen, "o", GREEN, "the plan")
    if plan.present is not None:
        label = present_label(plan.present.result.model, case.fit)
        if not _is_near(plan, plan.present):
            mention(plan.present, label)
        elif _is_in_line(plan, plan.present):
            axis.present(plan.present, label)
        else:
            _mark(axis, value, plan.present, "s", GREY, label)
    if plan.erlang is None:
        return
    if _is_near(plan, plan.erlang):
        _mark(axis, value, plan.erlang, "x", RED, average_label(plan))
    else:
        mention(plan.erlang, average_label(plan))


def _draw_scenarios(ax: Axes, cases: Sequence[PlanCase]) -> None:
    """Draw the trade-off of each scenario, with a ring around its plan."""
    for rank, case in enumerate(cases):
        axis, style = _around(ax, case.plan), line_style(rank, case.label)
        loss = partial(_loss, case.plan, peak=case.plan.measure == "peak")
        axis.line(loss, *style)
        _mark(axis, loss, case.plan.chosen, "o", style[0], None)
    _draw_targets(ax, cases[0].plan, "")
    _scale(ax, cases[0].plan)
    axis.finish("Share turned away, with a ring around each plan")


def _is_near(plan: Plan, option: PlanOption) -> bool:
    """Tell whether a choice can be drawn without squeezing the plan's neighbours together."""
    sizes = [size_of(each) for each in plan.tradeoff if each is not plan.present]
    reach = _REACH * max(np.ptp(sizes or [0]), 1)
    return bool(abs(size_of(option) - size_of(plan.chosen)) <= reach)


def _is_in_line(plan: Plan, option: PlanOption) -> bool:
    """The present servers may be shared out otherwise than the plan's, over pools or shifts."""
    if option is not plan.present or option is plan.chosen:
        return True
    sizes = [*option.pools.values(), *plan.chosen.pools.values()]
    return len(option.pools) == 1 and not any(isinstance(size, Piecewise) for size in sizes)


def _around(ax: Axes, plan: Plan) -> SizeAxis:
    return SizeAxis(ax, [o for o in plan.tradeoff if _is_near(plan, o) and _is_in_line(plan, o)])


def _loss(plan: Plan, option: PlanOption, peak: bool) -> float:
    """Give the highest of the losses that have a target."""
    streams = [k for k, name in enumerate(plan.result.names) if name in plan._targets]
    if not streams:
        return (peak and option.peak_turned_away) or option.turned_away
    return float(np.atleast_1d(option.peak_blocking if peak else option.lost_share)[streams].max())


def _mark(
    axis: SizeAxis, value: Value, option: PlanOption, marker: str, colour: str, label: str | None
) -> None:
    place = axis.size(option), value(option)
    axis.ax.plot(*place, marker, color=colour, ms=11, mew=2, mfc="none", label=label)


def _draw_targets(ax: Axes, plan: Plan, scope: str) -> None:
    targets = sorted(set(plan._targets.values()))
    for target in targets:
        label = f"target: {percent(target)} {scope}".strip()
        named = len(targets) <= _MOST_TARGETS_NAMED
        ax.axhline(target, color=GREY, ls="--", lw=1.2, label=label if named else None)


def _scale(ax: Axes, plan: Plan) -> None:
    target, highest = min(plan._targets.values()), ax.get_ylim()[1]
    if highest > _LINEAR_UP_TO * target:
        lowest, highest = max(ax.dataLim.minposy / 1.3, target / 30), min(1.3 * highest, 1.1)
        ax.set_yscale("log")
        ax.set_ylim(min(lowest, target / 1.3), highest)
        ax.locator_params(axis="y", subs=(1, 2, 5) if highest < 300 * lowest else (1,))
        share_axis(ax)
        ax.yaxis.set_minor_formatter("")
