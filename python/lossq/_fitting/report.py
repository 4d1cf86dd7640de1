"""`Fit`: what `fit` found, and how to show and keep it."""

from __future__ import annotations

import datetime as dt
import math
import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lossq._core import ConvergenceError
from lossq._files.model_writer import model_text
from lossq._files.output import write_whole
from lossq._files.settings import Settings
from lossq._fitting.clock import Array
from lossq._fitting.rates import Profile
from lossq._fitting.stays import Candidate, StayFit
from lossq._fitting.summary import file_comments, summary
from lossq._fitting.visits import SetAside
from lossq._models.arrivals import Piecewise
from lossq._models.kinds import CustomerClass, MultiClassQueue, Queue
from lossq._models.service import Distribution
from lossq._runs.solve import solve_periodic

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Gap(NamedTuple):
    """A stretch of the record, by the station's clock (in hours, for a log of plain numbers)."""

    start: dt.datetime | float
    end: dt.datetime | float
    hours: float


@dataclass(frozen=True)
class Evidence:
    """What the summary and the figure need beyond the fitted model."""

    profile: Profile
    stays: tuple[StayFit, ...]  # everyone's, then each class's
    span: Gap
    history: Array  # arrivals in equal parts of the span
    gap_days: Array  # (2, gaps), from the start of the span
    gaps_skipped: bool
    counted_at_bin_ends: bool  # a log of dates shows only who is present at midnight


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The model that a log of visits supports, in hours. Print it for a summary.

    Attributes:
        arrivals: Arrivals per hour over one cycle, of all classes together.
        service: The stay, of all classes together.
        model: The station, with the servers given or else the most ever present at once.
        period: The length of the cycle, 24 or 168.
        servers: As given. If None, `arrivals` is the rate of those admitted.
        distribution: The name of the family chosen for `service`.
        candidates: Each family's `(name, service, aic, bic, ks)`, best first.
        visits: The number of rows used.
        open_stays: How many of them were still going on at the end of the log.
        set_aside: `(row, reason)` for each row not used. Rows of a file are numbered as a
            spreadsheet shows them, those of a DataFrame by position from 0.
        gaps: `(start, end, hours)` for each long gap in the record.
        notes: What to know before trusting the fit.
    """

    arrivals: Piecewise
    service: Distribution
    model: Queue | MultiClassQueue
    period: float
    servers: int | None
    distribution: str
    candidates: tuple[Candidate, ...]
    visits: int
    open_stays: int
    set_aside: tuple[SetAside, ...]
    gaps: tuple[Gap, ...]
    notes: tuple[str, ...]
    _evidence: Evidence

    @property
    def classes(self) -> tuple[CustomerClass, ...]:
        """Each class's name, arrivals and service; empty without a class column."""
        return tuple(self.model.classes) if isinstance(self.model, MultiClassQueue) else ()

    @property
    def observed_occupancy(self) -> float:
        """The mean number present in the log."""
        return self._average(self._evidence.profile.occupancy)

    @property
    def modelled_occupancy(self) -> float:
        """The mean number present in the model, over the same hours of the cycle."""
        if isinstance(self._modelled_by_bin, ConvergenceError):
            raise self._modelled_by_bin
        return self._average(self._modelled_by_bin)

    def plot(self) -> Figure:
        """Draw the rate, the stay, and the observed against the modelled occupancy."""
        from lossq._plotting import plot_fit

        return plot_fit(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file that `lossq solve` and `lossq plan` take as it is."""
        write_whole(Path(path), self._file_text())

    def __str__(self) -> str:
        return summary(self)

    def __repr__(self) -> str:
        return (
            f"<Fit of {self.visits:,} visits: {np.mean(self.arrivals.values):.4g} arrivals an "
            f"hour, {self.distribution} stay of mean {self.service.mean:.4g} hours, "
            f"{len(self.set_aside):,} rows set aside, {len(self.gaps):,} gaps>"
        )

    def _file_text(self) -> str:
        return model_text(self.model, self._settings, comments=file_comments(self), digits=7)

    @property
    def _settings(self) -> Settings:
        return Settings(
            period=self.period,
            step=min(self.period / len(self.arrivals.times), 1.0) / 4,
            time_unit="hours",
            origin="midnight" if self.period == 24 else "monday",
        )

    @cached_property
    def _modelled_by_bin(self) -> Array | ConvergenceError:
        """Keep a failure to solve, since the rest of the fit is still worth showing."""
        model, bins, parts = self.model, len(self.arrivals.times), 8
        if self.servers is None:
            # The admitted rate has had its losses already, so nobody may be turned away again.
            peak = self._evidence.profile.peak_occupancy
            model = replace(model, servers=2 * peak + 10 * math.isqrt(peak) + 10)
        try:
            busy = solve_periodic(model, self.period, self.period / (bins * parts)).busy
        except ConvergenceError as error:
            return error
        total = busy.reshape(len(busy), -1).sum(axis=1)
        if self._evidence.counted_at_bin_ends:
            return np.asarray(total[parts::parts])
        return np.asarray(((total[1:] + total[:-1]) / 2).reshape(bins, parts).mean(axis=1))

    def _average(self, by_bin: Array) -> float:
        hours = self._evidence.profile.occupancy_hours
        return float(np.average(np.nan_to_num(by_bin), weights=hours))
