"""The panels that show a result through time."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.views import curves_of
from lossq._api.runs.overall import refusable
from lossq._api.runs.result import Result, by_column
from lossq._present.charts import canvas
from lossq._present.charts.canvas import BLUE, COLOURS, DASHES, GREY, Axes, draw_band, literal
from lossq._present.text.runs import CONFIDENCE, everyone, fate, is_plain
from lossq._time.settings import Settings
from lossq._words.phrases import capital, listed, singular

_ALIKE = 0.01  # curves within this share of the highest peak cannot be told apart by eye
_MOST_CYCLES = 45  # more would run together, so each is shown by its mean and range
_BAND = (0.05, 0.95)


def worst_columns(result: Result, most: int) -> list[int]:
    """Choose the columns to draw: all that can be refused, or the `most` that fare worst."""
    shares = unserved(result)
    return sorted(sorted(refusable(result.model), key=lambda k: -shares[k])[:most])


def unserved(result: Result) -> Floats:
    """Give each column's share that is not served at once."""
    return np.atleast_1d(result.lost_share + result.delayed_share)


def colours_of(result: Result) -> dict[int, str]:
    """Give the columns that are drawn each a colour. Black, the last, is kept for totals."""
    return dict(zip(worst_columns(result, len(COLOURS) - 1), COLOURS, strict=False))


class Curves:
    """Draws each panel of one result, so that they share colours and one run for the band."""

    def __init__(self, result: Result, settings: Settings) -> None:
        self.result, self.settings, self.words = result._fine, settings, result.model.words
        self.time = self.result.time
        self.colours = colours_of(result)
        periods = [curve.period for curve in curves_of(result.model) if curve.period]
        cycle = settings.day or min(periods, default=np.inf)
        crowded = _MOST_CYCLES < self.time[-1] / cycle < len(self.time) / 2
        self.cycle = cycle if crowded and curves_of(result._solved) else None

    def blocking(self, ax: Axes, columns: Sequence[int] | None = None) -> None:
        """Draw the share refused, with one line for all the columns that fare alike."""
        result, asking = self.result, refusable(self.result.model)
        table = by_column(result.blocking)
        groups = _alike(table, columns or asking, list(columns or self.colours))
        for rank, group in enumerate(groups):
            k, whole = group[0], len(group) == len(asking)
            label = None if len(asking) == 1 or columns else self._group_label(group, whole)
            # A line for several belongs to none of them.
            colour = "black" if len(group) > 1 else self.colours.get(k, BLUE)
            self.line(ax, table[:, k], colour, label, DASHES[rank % len(DASHES)])
            if result.blocking_stderr is not None and self.cycle is None:
                margin = CONFIDENCE * by_column(result.blocking_stderr)[:, k]
                draw_band(ax, self.time, table[:, k] - margin, table[:, k] + margin, colour)
            when, peak = np.ravel(result.peak_time)[k], np.ravel(result.peak_blocking)[k]
            if peak > table[:, k].min() * (1 + _ALIKE):
                ax.plot(when, peak, "o", color=colour, ms=4, clip_on=False)
        self.others(ax, table, sorted({*(columns or asking)}.difference(*groups)))
        canvas.share_axis(ax)
        who = literal(everyone(result.model))
        self.finish(ax, f"{self.prefix(columns)}share of {who} {fate(result.model)}")

    def occupancy(self, ax: Axes, pool: int) -> None:
        """Draw the servers in use in one pool, with their band, under the servers there are."""
        result, word = self.result, literal(self.words.servers)
        servers = by_column(result.servers)[:, pool]
        if self._band is not None:
            low, high = (by_column(table)[:, pool] for table in self._band)
            time, low, _ = self._by_cycle(low, np.fmin)
            draw_band(ax, time, low, self._by_cycle(high, np.fmax)[1], GREY, "90% of the time")
        self.line(ax, by_column(result.pool_busy)[:, pool], "black", "average", ranged=False)
        if len(result.pool_names) == 1 < len(result.names) and is_plain(result.model):
            for k, colour in self.colours.items():
                self.line(ax, result.busy[:, k], colour, literal(result.names[k]), ranged=False)
        if np.isfinite(servers).all():
            time, servers, _ = self._by_cycle(servers, np.fmax)
            ax.step(time, servers, where="post", color=GREY, ls="--", lw=1.2, label="available")
        name = f"{literal(result.pool_names[pool])}: " if len(result.pool_names) > 1 else ""
        self.finish(ax, f"{name}{word} in use")

    def present(self, ax: Axes, columns: Sequence[int] | None = None) -> None:
        self._each(ax, by_column(self.result.present), columns)
        who = self.prefix(columns) + literal(self.words.customers)
        self.finish(ax, f"{who} present, on average")

    def arrivals(self, ax: Axes) -> None:
        self._each(ax, by_column(self.result.arrival_rate), None)
        self.finish(ax, f"arrivals per {singular(self.settings.time_unit or 'unit of time')}")

    def line(
        self,
        ax: Axes,
        curve: Floats,
        colour: str,
        label: str | None,
        dashes: str = "-",
        ranged: bool = True,
    ) -> None:
        """Draw a curve; over very many cycles, the mean and the range of each."""
        time, high, mean = self._by_cycle(curve, np.fmax)
        ax.plot(time, mean, color=colour, lw=1.5, ls=dashes, label=label)
        if self.cycle is not None and ranged:
            draw_band(ax, time, self._by_cycle(curve, np.fmin)[1], high, colour)

    def finish(self, ax: Axes, title: str) -> None:
        if self.cycle is not None:
            each = "day" if self.cycle == self.settings.day else "cycle"
            title += f" (each {each}'s mean and range)"
        canvas.heading(ax, title if ": " in title else capital(title))
        ax.set_ylim(0, 1.04 * ax.get_ylim()[1])
        canvas.time_axis(ax, float(self.time[-1]), self.settings)
        canvas.legend_below(ax)

    @cached_property
    def _band(self) -> Floats | None:
        try:
            return self.result.quantile(_BAND)
        except ValueError:  # past a limit on size; the means are still worth drawing
            return None

    def _by_cycle(self, curve: Floats, extreme: Any) -> tuple[Floats, Floats, Floats]:
        """Give the times, extremes and means of the cycles, or else the curve as it is."""
        if self.cycle is None:
            return self.time, curve, curve
        time, curve = self.time[:-1], curve[:-1]  # the last point starts a cycle of its own
        starts = np.unique(np.floor(time / self.cycle + 1e-9), return_index=True)[1]
        return _means(time, starts), extreme.reduceat(curve, starts), _means(curve, starts)

    def _each(self, ax: Axes, table: Floats, columns: Sequence[int] | None) -> None:
        for k in columns or self.colours:
            label = literal(self.result.names[k]) if table.shape[1] > 1 and not columns else None
            self.line(ax, table[:, k], self.colours.get(k, BLUE), label)
        if not columns:
            self.others(ax, table, sorted({*refusable(self.result.model)} - {*self.colours}))

    def others(self, ax: Axes, table: Floats, rest: list[int]) -> None:
        if rest:
            time, low, _ = self._by_cycle(table[:, rest].min(axis=1), np.fmin)
            high = self._by_cycle(table[:, rest].max(axis=1), np.fmax)[1]
            draw_band(ax, time, low, high, GREY, f"range of the other {len(rest):,}")

    def _group_label(self, group: list[int], whole: bool) -> str:
        if whole:
            return f"every {self.result.model._nouns.stream} alike"
        names = [self.result.names[k] for k in group]
        return literal(listed(names if len(names) <= 3 else [names[0], f"{len(names) - 1} more"]))

    def prefix(self, columns: Sequence[int] | None) -> str:
        named = columns and len(self.result.names) > 1
        return f"{literal(self.result.names[columns[0]])}: " if named and columns else ""


def _means(values: Floats, starts: Any) -> Floats:
    """Average each run of values, but for its gaps."""
    known = ~np.isnan(values)
    counts = np.add.reduceat(known.astype(float), starts)
    return np.add.reduceat(np.where(known, values, 0), starts) / np.where(counts, counts, np.nan)


def _alike(table: Floats, columns: Sequence[int], leaders: list[int]) -> list[list[int]]:
    """Give each of the `leaders` with the columns whose curves its own would hide."""
    margin, groups, left = _ALIKE * table[:, columns].max(), [], list(columns)
    for leader in leaders:
        if leader in left:
            near = np.abs(table[:, left] - table[:, [leader]]).max(axis=0) <= margin
            groups.append([k for k, is_near in zip(left, near, strict=True) if is_near])
            left = [k for k, is_near in zip(left, near, strict=True) if not is_near]
    return groups
