"""A plan: what each server buys, and how the chosen number fares through time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lossq._files.settings import Settings
from lossq._plotting.canvas import BLUE, GREEN, GREY, RED, heading, legend, panels, share_axis
from lossq._plotting.results import draw_blocking, draw_busy
from lossq._text.shares import mean_servers, percent, servers_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from lossq._planning.plan import Plan, PlanOption
    from lossq._results.result import Result


def plot_plan(
    plan: Plan,
    *,
    check: Result | None = None,
    figure: Figure | None = None,
    settings: Settings | None = None,
) -> Figure:
    """Draw the trade-off around a plan, and its blocking and use; `check` is a simulation of it."""
    settings = settings or Settings()
    title = f"Plan: {servers_text(plan.servers)} servers"
    if plan.model.name:
        title = f"{plan.model.name}. {title}"
    mosaic = [["tradeoff", "blocking", "blocking"], ["tradeoff", "busy", "busy"]]
    figure, axes = panels(figure, mosaic, (13, 6), title)
    _draw_tradeoff(axes["tradeoff"], plan)

    blocking = axes["blocking"]
    scope = "at any moment" if plan.measure == "peak" else "per shift" if plan.shifts else "overall"
    targets = np.unique(plan.target)
    for target in targets:
        label = f"target: {percent(target)} {scope}" if targets.size <= 4 else None
        blocking.axhline(target, color=GREY, ls="--", lw=1.2, label=label)
    if check is not None:
        dots = blocking.plot(check.time, check.blocking, ".", color=GREY, ms=2, alpha=0.5)
        dots[0].set_label("simulated")
    draw_blocking(blocking, plan.result, settings)
    heading(blocking, "Share of arrivals turned away under the plan")
    legend(blocking, beside=plan.result.blocking.ndim == 2)
    blocking.set_xlabel("")
    draw_busy(axes["busy"], plan.result, settings)
    return figure


def _draw_tradeoff(ax: Axes, plan: Plan) -> None:
    end = float(plan.result.time[-1])

    def point(option: PlanOption, measure: str = plan.measure) -> tuple[float, float]:
        shares = option.peak_blocking if measure == "peak" else option.lost_share
        return mean_servers(option.servers, end), float(np.max(shares))

    for measure, label, colour in (("peak", "worst moment", "0.6"), ("overall", "overall", BLUE)):
        x, y = np.transpose(sorted(point(option, measure) for option in plan.tradeoff))
        ax.plot(x, y, "o-", color=colour, ms=4, label=label)
    for target in np.unique(plan.target):
        ax.axhline(target, color=GREY, ls="--", lw=1.2)
    for option, marker, colour, label in (
        (plan.chosen, "o", GREEN, "the plan"),
        (plan.erlang, "x", RED, "Erlang B at the average rate"),
    ):
        servers, share = point(option)
        label += f": {percent(share)}"
        ax.plot(servers, share, marker, color=colour, ms=11, mew=2, mfc="none", label=label)
    lowest, highest = min(point(option)[1] for option in plan.tradeoff), ax.get_ylim()[1]
    target = float(np.min(plan.target))
    if highest > 10 * target:
        ax.set_yscale("log")
        ax.yaxis.set_minor_formatter("")
        ax.set_ylim(max(min(lowest, target) / 2, target / 1000), min(2 * highest, 1.2))
    else:
        ax.set_ylim(bottom=0)
    share_axis(ax)
    ax.locator_params(axis="x", integer=True, nbins=7)
    each = "worst station" if plan.result.servers.ndim == 2 else "worst class"
    heading(ax, "Share turned away" + (f" ({each})" if plan.result.blocking.ndim == 2 else ""))
    total = " in all" if plan.result.servers.ndim == 2 else ""
    ax.set_xlabel(f"servers{total}{', averaged over the shifts' if plan.shifts else ''}")
    legend(ax)
