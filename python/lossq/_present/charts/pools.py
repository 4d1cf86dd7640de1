"""Several pools of one log: their flows, their sizes and their forecasts."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.system import System
from lossq._api.planning.options import PlanOption, mean_servers
from lossq._api.planning.plan import Plan
from lossq._fit.network.fit import SystemFit
from lossq._fit.network.flows import pool_flows
from lossq._present.charts import canvas
from lossq._present.charts.canvas import BLUE, COLOURS, GREEN, GREY, Axes, literal
from lossq._present.charts.waits import gauge_axis, title_of
from lossq._present.text.gauges import Gauges
from lossq._present.text.pools import headlines
from lossq._words.phrases import amount, capital

_MOST_ROWS = 60
_MOST_BOXES = 10
_LEAST_DRAWN = 0.02  # of those who leave a pool
_ROW, _MARGIN = 0.24, 1.3  # inches


def height_for(pools: int) -> float:
    return max(_MARGIN + _ROW * min(pools, _MOST_ROWS), 2.8)


def _rows(ax: Axes, names: Sequence[str], sizes: Any, title: str) -> list[int]:
    """Label a row for each pool, or for the largest of very many, and give their indices."""
    shown = sorted(np.argsort(-np.asarray(sizes), kind="stable")[:_MOST_ROWS].tolist())
    most = max(canvas.letters_across(ax) // 3, 14)
    ax.set_yticks(range(len(shown)), [literal(names[k], most) for k in shown], fontsize="small")
    ax.set_ylim(len(shown) - 0.5, -0.5)
    canvas.heading(ax, title + f" (the {len(shown)} largest pools)" * (len(shown) < len(names)))
    return shown


def draw_sizes(ax: Axes, plans: Mapping[str, Plan], present: Mapping[str, Any], label: str) -> None:
    """Draw each pool's plan in each scenario, with its range, beside the `present` size."""
    first = next(iter(plans.values()))

    def sizes(servers: Mapping[str, Any]) -> Floats:
        return np.array([mean_servers(n, first.result.time[-1]) for n in servers.values()])

    word = first.model.words.servers
    shown = _rows(ax, list(first.servers), sizes(first.servers), f"{capital(literal(word))} needed")
    rows = np.arange(len(shown))
    for rank, (name, plan) in enumerate(plans.items()):
        colour = GREEN if len(plans) == 1 else COLOURS[rank % len(COLOURS)]
        place = rows + 0.6 * (rank + 0.5 - len(plans) / 2) / len(plans)
        if plan.servers_range is not None:
            low, high = (sizes(end)[shown] for end in plan.servers_range)
            ax.hlines(place, low, high, color=colour, alpha=0.35, lw=5 / len(plans))
        text = literal(name, 60) if len(plans) > 1 else "the plan, with its range"
        ax.plot(sizes(plan.servers)[shown], place, "o", color=colour, ms=5, label=text)
    ax.plot(sizes(present)[shown], rows, "|", color="black", ms=9, mew=2, label=label)
    ax.set_xlim(left=0)
    ax.locator_params(axis="x", integer=True)
    canvas.legend_below(ax)


def draw_use(ax: Axes, fit: SystemFit) -> None:
    each = fit.model.pools.values()
    sizes = np.array([max(own.values) if isinstance(own, Piecewise) else own for own in each])
    shown = _rows(ax, list(fit.pools), sizes, "Number present in the log")
    means = np.array([own.observed_occupancy for own in fit.pools.values()])
    ax.barh(range(len(shown)), means[shown], height=0.6, color=BLUE, label="on average")
    label = "at most" if fit.servers is None else "size"
    ax.plot(sizes[shown], range(len(shown)), "|", color="black", ms=9, mew=2, label=label)
    canvas.legend_below(ax)


def draw_losses(ax: Axes, options: Mapping[str, PlanOption], gauges: Gauges | None) -> None:
    """Draw each pool's share turned away, or its waits, under each choice of servers."""
    table = np.array([headlines(each, gauges) for each in options.values()], dtype=float)
    title = capital(title_of(gauges.headline)) if gauges else "Share turned away"
    sizes = -table[0] if gauges and gauges.headline.is_good else table[0]
    shown = _rows(ax, list(next(iter(options.values())).pools), sizes, title)
    for rank, (label, shares) in enumerate(zip(options, table, strict=True)):
        shade = canvas.ramp(rank / max(len(options) - 1, 1))
        ax.plot(shares[shown], range(len(shown)), "o", color=shade, ms=5, label=literal(label))
    if gauges:
        gauge_axis(ax, gauges, gauges.headline, across=True)
    else:
        ax.set_xscale("symlog", linthresh=1e-3, linscale=0.3)
        ax.set_xlim(0, 1)
        ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")
    canvas.legend_below(ax)


def _places(outside: Floats, through: Floats, links: Floats) -> Floats:
    """Put the pools from left to right by how far into a path they come, high and low in turn."""
    came_from = (links * through[:, None]).T / np.maximum(through, 1e-300)[:, None]
    depth = np.linalg.lstsq(np.eye(len(links)) - came_from, came_from.sum(axis=1), rcond=None)[0]
    rank = np.argsort(np.lexsort((-outside, np.round(depth, 6))))
    angle = np.pi - (rank + 1) // 2 * (-1.0) ** (rank + 1) * 2 * np.pi / len(rank)
    return np.column_stack([np.cos(angle), np.sin(angle)])


def draw_flows(ax: Axes, model: System) -> None:
    """Draw the busiest linked pools as boxes, and an arrow for each share that goes on."""
    outside, through, links = pool_flows(model)
    linked = np.flatnonzero(links.any(axis=0) | links.any(axis=1))
    shown = np.sort(linked[np.argsort(-through[linked])][:_MOST_BOXES])
    leaving, names = 1 - links.sum(axis=1), list(model.pools)
    links = links[np.ix_(shown, shown)]
    places, moves = _places(outside[shown], through[shown], links), links * through[shown, None]
    boxes, size = [], "small" if canvas.letters_across(ax) > 60 else "x-small"
    write = partial(ax.text, ha="center", va="center", fontsize=size)
    for k, place in zip(shown, places, strict=True):
        text = f"{literal(names[k], 22)}\n{amount(24 * outside[k])} a day from outside"
        style = {"boxstyle": "round,pad=0.4", "fc": "#EAF3FA", "ec": BLUE}
        text += f"\n{max(leaving[k], 0):.0%} then leave"
        boxes.append(write(place[0], place[1], text, bbox=style))
    for i, j in zip(*np.nonzero(links >= _LEAST_DRAWN), strict=True):
        if i == j:
            continue
        arrow = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.15", "color": GREY}
        ends = {"patchA": boxes[i].get_bbox_patch(), "patchB": boxes[j].get_bbox_patch()}
        width = {"lw": 0.7 + 3.5 * moves[i, j] / moves.max(), "shrinkB": 5}
        ax.annotate("", places[j], places[i], arrowprops=arrow | ends | width, zorder=4)
        along = places[j] - places[i]
        middle = places[i] + 0.45 * along + 0.06 * np.array([along[1], -along[0]])
        paper = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none"}
        write(middle[0], middle[1], f"{links[i, j]:.0%}", bbox=paper, zorder=5)
    low, high = places.min(axis=0), places.max(axis=0)
    ax.set(xlim=(low[0] - 0.45, high[0] + 0.45), ylim=(low[1] - 0.35, high[1] + 0.35))
    ax.set_axis_off()
    some = f" (the {len(shown)} busiest pools)" * (len(shown) < len(linked))
    canvas.heading(ax, f"Where {literal(model.words.customers)} go after each stay{some}")
