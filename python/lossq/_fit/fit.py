"""`Fit`: what `fit` found, and how to show and keep it."""

from __future__ import annotations

import datetime as dt
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar, cast

import numpy as np

from lossq._api import convert
from lossq._api.convert import Floats
from lossq._api.door import present
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.kinds import CustomerClass, Model, MultiClassQueue, Queue
from lossq._api.models.service import Distribution
from lossq._api.models.views import (
    has_sizes,
    inputs_of,
    streams_of,
    with_provenance,
    with_servers,
    with_streams,
)
from lossq._api.models.waiting import Waiting, as_waiting
from lossq._api.planning.plan import WHOLE, Plan, plan_capacity
from lossq._api.runs.replay import Replay
from lossq._api.runs.result import by_column
from lossq._api.runs.solve import solve_periodic
from lossq._core import ConvergenceError
from lossq._fit import forecast
from lossq._fit.checks.check import Check, judge, plan_remark
from lossq._fit.checks.losses import model_losses, replay_log
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.cycle.rates import Profile
from lossq._fit.cycle.stays import Candidate, StayFit
from lossq._fit.demand.recovery import Demand
from lossq._fit.forecast import Forecast
from lossq._fit.old_pickles import upgraded
from lossq._fit.variation.search import Variation
from lossq._fit.waits.figures import DELAYED, LEFT, as_loss
from lossq._fit.waits.fitting import LineFit, fit_line
from lossq._fit.waits.replay import LineReplayer
from lossq._logs.options import LogOptions
from lossq._logs.times import read_moment
from lossq._logs.visits import Finding, SetAside
from lossq._tables.output import write_outputs
from lossq._time.clock import Moment
from lossq._time.settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

Sources = tuple[tuple[str, str], ...]  # the path of each file that was read, and what it is
_Outcome = TypeVar("_Outcome")


class Gap(NamedTuple):
    """A stretch of the record, by the station's clock (in hours, for a log of plain numbers)."""

    start: dt.datetime | float
    end: dt.datetime | float
    hours: float


@dataclass(frozen=True)
class RecordSummary:
    """The course of the record, as the summary and the charts give it."""

    span: Gap
    history: Floats  # arrivals in equal parts of the span
    gap_days: Floats  # (2, gaps), from the start of the span
    gaps_skipped: bool
    counted_at_bin_ends: bool  # a log of dates shows only who is present at midnight
    servers: tuple[tuple[dt.datetime | float | None, float], ...] = ()  # since when, and how many
    recent_levels: tuple[tuple[float, float], ...] = ()  # the day of a change, and the level since


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The model that a log of visits supports, in hours. Print it for a summary.

    Attributes:
        arrivals: Arrivals per hour over one cycle, of all classes together.
        service: The stay, of all classes and times of arrival together.
        model: The station, with the servers given or else the most ever present at once. Its stays
            may be `ByArrival`, and its `demand` may be `Levels`. From a log with waits it has
            `Waiting`, and unless they were given, the servers that the log shows hour by hour.
        period: The length of the cycle, 24 or 168.
        servers: As given, or a schedule's at the end of the record. If None, `arrivals` is the
            rate of those admitted, except in a log with waits.
        distribution: The name of the family chosen for `service`.
        candidates: Each family's `(name, service, aic, bic, ks)`, best first.
        visits: The number of rows used.
        open_stays: How many of them were still going on at the end of the log.
        set_aside: `(row, reason)` for each row not used. Rows of a file are numbered as a
            spreadsheet shows them, those of a DataFrame by position from 0.
        gaps: `(start, end, hours)` for each long gap in the record.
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
    _findings: tuple[Finding, ...]
    _profile: Profile
    _stays: tuple[StayFit, ...]  # everyone's, then each class's
    _variation: Variation
    _record: RecordSummary
    _estimate: Estimate | None  # the pickles of the first release lack these two
    _reading: LogOptions | None
    _line: LineFit | None = field(default=None, kw_only=True)

    @property
    def patience(self) -> Distribution | None:
        """How long one waits before giving up, of all classes together; None if nobody did."""
        return self._line.patience[0].patience if self._line else None

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know before trusting the fit."""
        return tuple(each.text for each in self._findings if each.kind == "assumption")

    @property
    def findings(self) -> tuple[str, ...]:
        """In words: timed stays, the hours of departure, busy spells, and any trend or step."""
        return tuple(each.text for each in self._findings if each.kind == "pattern")

    @property
    def classes(self) -> tuple[CustomerClass, ...]:
        """Each class's name, arrivals and service; empty without a class column."""
        return cast(tuple[CustomerClass, ...], streams_of(self.model)) if self._stays[1:] else ()

    @property
    def observed_occupancy(self) -> float:
        """The mean number present in the log; with sizes, of the servers in use."""
        return self._average(self._profile.occupancy)

    @property
    def modelled_occupancy(self) -> float:
        """The mean number present in the model, over the same hours of the cycle."""
        return self._average(_solved(self._modelled_by_bin))

    @property
    def check(self) -> Check | None:
        """The log beside logs simulated from the model; None if it has no stays."""
        return _solved(self._check)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may make a plan from `model` wrong. A saved model file carries them."""
        disagreement = [cast(Check, self._check).verdict] if self._disagrees else []
        return (*(each.text for each in self._findings if each.is_warning), *disagreement)

    def replay(
        self, servers: float | Piecewise, *, waiting: Waiting | None = None, seed: int = 0
    ) -> Replay:
        """Run the record's own visits through a number or a schedule of servers, from empty.

        A schedule is in the model's time, as a plan gives it, and so are waits.

        Args:
            waiting: A line for all, in place of any that the log had.
            seed: Draws what the log could not see: the stays of those who gave up, and how much
                longer those who were served would have waited.
        """
        estimate, reading = self._log("replay it")
        if self._line or waiting is not None:
            return self._line_replayer(waiting, seed).replay(servers, reading.time_unit)
        return replay_log(estimate, servers, reading.time_unit)

    def servers_needed(self, target: float) -> int:
        """The fewest servers whose `replay` loses at most this share, with any who give up."""
        self._log("replay it")
        if not 0 <= convert.number("target", target) < 1:
            raise ValueError(f"target must be a share from 0 to below 1, got {target!r}")
        if self._line:
            if not self._line.logged[LEFT]:
                raise ValueError("nobody in the log gave up, so none is lost; plan for a wait")
            return self._line_replayer().servers_for(target)
        assert self._variation.replays is not None
        return self._variation.replays.recorded.servers_for(target)

    def plan(
        self,
        target: ArrayLike | Mapping[str, float] | None = None,
        step: float | None = None,
        horizon: float | None = None,
        period: float | None = None,
        *args: Any,
        waiting: Waiting | None = None,
        **options: Any,
    ) -> Plan:
        """The fewest servers that meet `target` and any targets on waits, with `servers_range`.

        It takes the options of `plan_capacity`, and by default plans the fit's repeating cycle.
        If visits have sizes, a plain target bounds those of all sizes together.

        Args:
            waiting: A line for all, in place of any that the log had. Its times are in hours.
        """
        model = self.model
        if waiting is not None:
            model = with_streams(model, [{"waiting": waiting}] * len(streams_of(model)))
        return self._plan(model, target, step, horizon, period, *args, **options)

    def forecast(
        self,
        horizon: float,
        step: float,
        at: Moment | None = None,
        *,
        servers: float | Piecewise | None = None,
        scale_arrivals: float = 1.0,
        scale_stays: float = 1.0,
    ) -> Forecast:
        """The next `horizon` hours, every `step`, from those present and at the recent demand.

        Args:
            at: The moment to start from, by default the log's end. Nothing later is used.
            servers: In place of the model's; a schedule is in the model's time.
            scale_arrivals: Multiplies the demand from then on.
            scale_stays: Multiplies the stays.
        """
        estimate, reading = self._log("forecast from it")
        moment = None if at is None else read_moment("at", at, reading, estimate.visits.clock)
        span = forecast.checked_start(estimate, moment), forecast.checked_horizon(horizon)
        known, scales = forecast.demand_known_at(estimate, span[0]), (scale_arrivals, scale_stays)
        like = self._model_known(known, span[0])
        ready = forecast.prepare(estimate, known, like, span, servers, *scales)
        return ready.solved(span[1], step)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page to hand over."""
        present().write_page(self._answer.page(), path, self.model)

    def plot(self) -> Figure:
        """Draw the rate, the stay, the record, and the model against the log."""
        figure: Figure = self._answer.draw()
        return figure

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file that `lossq solve` and `lossq plan` take as it is."""
        write_outputs({Path(path): self._file_text()}, inputs_of(self.model))

    def __str__(self) -> str:
        return str(self._answer.text())

    def __repr__(self) -> str:
        return (
            f"<Fit of {self.visits:,} visits: {np.mean(self.arrivals.values):.4g} arrivals an "
            f"hour, {self.distribution} stay of mean {self.service.mean:.4g} hours, "
            f"{len(self.set_aside):,} rows set aside, {len(self.gaps):,} gaps>"
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgraded(state))

    @property
    def _answer(self) -> Any:
        return present().FitAnswer({"": self})

    @property
    def _disagrees(self) -> bool:
        return isinstance(self._check, Check) and not self._check.agrees

    def _from(self, inputs: Sources) -> Self:
        """Let the model know its cycle, and the files that it was made from."""
        cycle = {
            key: getattr(self._cycle, key) for key in ("time_unit", "origin", "period", "step")
        }
        return replace(self, model=with_provenance(self.model, **cycle, inputs=inputs))

    def _plan(self, model: Model, target: Any, *span: Any, **options: Any) -> Plan:
        """Plan the model, or a what-if of it. `span` starts with step, horizon and period."""
        shares = {WHOLE: target} if has_sizes(model) and convert.is_number(target) else target
        return replace(plan_capacity(model, shares, *span, **options), target=target, _fit=self)

    def _file_text(self) -> str:
        return str(self._answer.file(".toml"))

    def _log(self, purpose: str) -> tuple[Estimate, LogOptions]:
        estimate, reading = self._estimate, self._reading
        if estimate is None or reading is None:
            raise ValueError(f"this fit is from an older release; fit the log again to {purpose}")
        if estimate.visits.given_stay:
            what = "is a census" if estimate.visits.census else "has no departures or stays"
            raise ValueError(f"the log {what}, so there is no way to {purpose}")
        return estimate, reading

    def _model_known(self, known: Demand, at: float) -> Queue | MultiClassQueue:
        """Give the model, with the line and the staffing that the log showed by an instant."""
        if self._line is None or at >= forecast.last_moment(self._log("forecast from it")[0]):
            return self.model
        model = fit_line(
            known.estimate, replace(known.estimate.model, words=self.model.words)
        ).model
        return with_provenance(model, inputs=self.model._provenance.inputs)

    def _line_replayer(self, waiting: Waiting | None = None, seed: int = 0) -> LineReplayer:
        as_waiting(waiting)
        lines = [waiting or cast(Waiting, each.waiting) for each in streams_of(self.model)]
        return LineReplayer(self._log("replay it")[0], lines, waiting is None, seed)

    @property
    def _replayable(self) -> bool:
        return self._variation.replays is not None

    @property
    def _replay_tells(self) -> bool:
        return self._variation.replays is not None and self._variation.replays.is_telling

    @cached_property
    def _check(self) -> Check | ConvergenceError | None:
        if self._line:
            return self._line.check
        replays, comparison = self._variation.replays, self._variation.comparison
        if replays is None or comparison is None:
            return None
        try:
            losses = model_losses(self.model, list(comparison.replays), self.period)
        except ConvergenceError as error:
            return error
        return judge(replays, comparison, losses, self.model)

    def _range_of(self, plan: Plan) -> tuple[Any, Any] | None:
        if (uncertainty := self._variation.uncertainty) is None:
            return None
        return uncertainty.around(plan.servers, as_loss(plan.result), plan.measure == "peak")

    def _range_cause(self, plan: Plan) -> str:
        assert self._variation.uncertainty is not None
        return self._variation.uncertainty.cause(as_loss(plan.result), self._full_share)

    @property
    def _full_share(self) -> float:
        """The share of the time full, as the check gives it, so that there is only one."""
        if self._line:  # random arrivals find it full as often
            return self._line.logged[DELAYED]
        compared = self._variation.comparison.statistics if self._variation.comparison else ()
        return next((s.log for s in compared if s.name == "full"), self._profile.full_share)

    @property
    def _stays_by_arrival(self) -> list[tuple[str, Distribution]]:
        """Each class's name and stay, before the hours of departure are worked in."""
        members, estimate = streams_of(self.model), self._estimate
        stays = [member.service for member in members] if estimate is None else estimate.services
        return [(member.name or "", stay) for member, stay in zip(members, stays, strict=True)]

    def _plan_remark(
        self, servers: int | Piecewise, lost_share: float, target: float | None
    ) -> str:
        """Say how the log bears out a plan whose model loses `lost_share` of all arrivals."""
        if (replays := self._variation.replays) is None:
            return ""
        replayed, noun = self._replayed_loss(servers), self.model.words.servers
        return plan_remark(replays, servers, lost_share, replayed, target, noun)

    @cached_property
    def _losses_replayed(self) -> dict[float | Piecewise, float]:
        return {}

    def _replayed_loss(self, servers: float | Piecewise) -> float:
        """Give the share that a replay loses, and keep it for the next to show it."""
        if servers not in self._losses_replayed:
            self._losses_replayed[servers] = self.replay(servers).lost_share
        return self._losses_replayed[servers]

    @property
    def _settings(self) -> Settings:
        return replace(self._cycle, warnings=self.warnings)

    @property
    def _cycle(self) -> Settings:
        return Settings(
            period=self.period,
            step=min(self.period / len(self.arrivals.times), 1.0) / 4,
            time_unit="hours",
            origin="midnight" if self.period == 24 else "monday",
        )

    @cached_property
    def _modelled_by_bin(self) -> Floats | ConvergenceError:
        """Keep a failure to solve, since the rest of the fit is still worth showing."""
        if self._line:
            modelled = self._line.modelled
            return modelled if isinstance(modelled, Exception) else modelled.busy
        model, bins, parts = self.model, len(self.arrivals.times), 8
        own = self._estimate
        if not (self.servers if own is None else own.ceiling or own.census_full_share):
            # The admitted rate has had its losses already, so nobody may be turned away again.
            peak = self._profile.peak_occupancy
            model = with_servers(model, [2 * peak + 10 * math.isqrt(peak) + 10])
        try:
            busy = solve_periodic(model, self.period, self.period / (bins * parts)).busy
        except ConvergenceError as error:
            return error
        total = by_column(busy).sum(axis=1)
        if self._record.counted_at_bin_ends:
            return np.asarray(total[parts::parts])
        return np.asarray(((total[1:] + total[:-1]) / 2).reshape(bins, parts).mean(axis=1))

    def _average(self, by_bin: Floats) -> float:
        return float(np.average(np.nan_to_num(by_bin), weights=self._profile.occupancy_hours))


def _solved(outcome: _Outcome | ConvergenceError) -> _Outcome:
    if isinstance(outcome, ConvergenceError):
        raise outcome
    return outcome
