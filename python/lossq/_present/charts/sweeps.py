"""Loss and use against the number of servers."""

import math
from collections.abc import Callable, Container, Sequence
from functools import partial

import numpy as np

from lossq._api.models.arrivals import Piecewise
from lossq._api.planning.options import OptionTable, PlanOption, mean_servers
from lossq._api.runs.overall import refusable
from lossq._present.charts import canvas
from lossq._present.charts.canvas import BLUE, GREY, Axes, Figure, literal
from lossq._present.charts.curves import colours_of
from lossq._present.charts.results import draw_rows, in_rows, line_style
from lossq._present.charts.waits import gauge_axis, title_of
from lossq._present.text import options
from lossq._present.text.gauges import Gauge, Gauges
from lossq._present.text.options import SweepCase, overall_loss, present_label, present_option
from lossq._present.text.parts import Chart
from lossq._present.text.runs import is_plain, run_title
from lossq._present.text.servers import size_of
from lossq._time.settings import Settings
from lossq._words.phrases import capital

_MOST_DOTTED = 30
LOSSES_BY_SIZE = "The share turned away against the size"


def plot_sweeps(cases: Sequence[SweepCase], settings: Settings, figure: Figure | None) -> Figure:
    """Draw what each size loses and how full it is, in each scenario."""
    charts = sweep_charts(cases, options.sweep_gauges(cases, settings))
    rows, title = in_rows([c.draw for c in charts], 2), run_title(cases[0].sweep.model, settings)
    return draw_rows(figure, rows, title, height=4.6 if len(rows) == 1 else 3.4)


def sweep_charts(cases: Sequence[SweepCase], gauges: Gauges | None) -> list[Chart]:
    """Give the losses, or with `gauges` the waits, and then the use."""
    use = Chart("The share in use against the size", partial(_draw_use, cases=cases))
    if gauges is None:
        return [Chart(LOSSES_BY_SIZE, partial(_draw_losses, cases=cases)), use]
    draw = partial(_draw_waits, cases=cases, gauges=gauges)
    return [*(Chart(capital(each.title), partial(draw, gauge=each)) for each in gauges.drawn), use]


class SizeAxis:
    """Draws figures of some choices of servers against their size: that of `pool`, or of all."""

    def __init__(self, ax: Axes, options: Sequence[PlanOption], pool: str | None = None) -> None:
        self.ax, self.pool = ax, pool
        self.options = sorted((o for o in options if math.isfinite(self.size(o))), key=self.size)
        pools = options[0].pools
        label = options[0].result.model.words.servers
        if len(pools) > 1:
            label = f"{label} in {pool or 'all'}"
        if any(isinstance(each, Piecewise) for o in options for each in o.pools.values()):
            label += ", averaged over the shifts"
        ax.set_xlabel(literal(label, 60))
        ax.locator_params(axis="x", integer=True, nbins=7)
        canvas.share_axis(ax)

    def size(self, option: PlanOption) -> float:
        """Give the place of a choice on the axis."""
        if self.pool is None:
            return size_of(option)
        return mean_servers(option.pools[self.pool], float(option.result.time[-1]))

    def line(
        self, share: Callable[[PlanOption], float], colour: str, label: str, dashes: str = "-"
    ) -> None:
        sizes, shares = list(map(self.size, self.options)), list(map(share, self.options))
        marker = "o" if len(sizes) <= _MOST_DOTTED else ""
        self.ax.plot(sizes, shares, marker=marker, ms=3.5, color=colour, ls=dashes, label=label)

    def streams(self, columns: Container[int], peak: bool = False) -> None:
        result = self.options[-1].result
        for k, colour in colours_of(result).items():
            if k in columns:
                name = literal(result.names[k])
                self.line(partial(_share_of, k=k, peak=peak), colour, name, "--")

    def replay(self, shares: Sequence[float]) -> None:
        """Mark what the log's own visits would have lost with each choice."""
        if shares:
            sizes = list(map(self.size, self.options))
            self.ax.plot(sizes, shares, "+", color="black", ms=7, label="the log, replayed")

    def present(self, option: PlanOption | None, label: str) -> None:
        if option is not None and math.isfinite(self.size(option)):
            self.ax.axvline(self.size(option), color=GREY, ls=":", lw=1.3, label=label)

    def finish(self, title: str, from_zero: bool = True) -> None:
        if from_zero and self.ax.get_yscale() == "linear":
            self.ax.set_ylim(bottom=0)
        canvas.heading(self.ax, title)
        canvas.legend_below(self.ax)


def _share_of(option: PlanOption, k: int, peak: bool) -> float:
    return float(np.ravel(option.peak_blocking if peak else option.lost_share)[k])


def _draw_waits(ax: Axes, cases: Sequence[SweepCase], gauges: Gauges, gauge: Gauge) -> None:
    sweep, is_alone = cases[0].sweep, len(gauges.names) == 1
    for rank, case in enumerate(cases):
        axis = SizeAxis(ax, case.sweep, sweep.pool)
        style = (BLUE, "", "-") if is_alone else ("black", "overall", "-")
        style = line_style(rank, case.label) if len(cases) > 1 else style
        axis.line(lambda option: gauge.overall(option.result), *style)
    if len(cases) == 1 and not is_alone:
        for k, colour in colours_of(sweep[0].result).items():
            if k in gauge.columns:
                name = literal(gauges.label(gauge, k), 60)
                axis.line(partial(_figure_of, gauge=gauge, k=k), colour, name, "--")
    axis.present(present_option(sweep), present_label(sweep.model, cases[0].fit))
    gauge_axis(ax, gauges, gauge)
    axis.finish(capital(title_of(gauge)))


def _figure_of(option: PlanOption, gauge: Gauge, k: int) -> float:
    return float(gauge.each(option.result)[k])


def _draw_losses(ax: Axes, cases: Sequence[SweepCase]) -> None:
    sweep = cases[0].sweep
    plain = is_plain(sweep.model) and len(sweep[0].pools) == 1
    overall = BLUE if plain else "black"
    for rank, case in enumerate(cases):
        axis = SizeAxis(ax, case.sweep, sweep.pool)
        style = line_style(rank, case.label) if len(cases) > 1 else (overall, "overall", "-")
        axis.line(overall_loss, *style)
        axis.replay(options.telling_replays(axis.options, case.fit))
    if len(cases) == 1 and not plain and axis.options:
        axis.streams(refusable(sweep.model))
    elif len(cases) == 1:
        axis.line(lambda option: float(np.max(option.peak_blocking)), "0.6", "worst moment")
    axis.present(present_option(sweep), present_label(sweep.model, cases[0].fit))
    axis.finish("Share turned away")


def _draw_use(ax: Axes, cases: Sequence[SweepCase]) -> None:
    """Draw the share of the servers that is in use against the size."""
    sweep = cases[0].sweep
    for rank, case in enumerate(cases):
        axis = SizeAxis(ax, case.sweep, sweep.pool)
        style = line_style(rank, case.label if len(cases) > 1 else "")
        axis.line(lambda option: OptionTable([option]).columns()["utilisation"][0], *style)
    axis.present(present_option(sweep), present_label(sweep.model, cases[0].fit))
    ax.set_ylim(top=1)
    axis.finish(f"{literal(capital(sweep.model.words.servers))} in use, on average")
