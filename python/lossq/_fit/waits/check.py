"""The waits of a log against those of its model: in all, and by the hour of the day."""

import math
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._fit.checks.check import MEAN_WAIT, Check, statistic_text
from lossq._fit.checks.comparison import Statistic
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.waits.figures import DELAYED, LEFT, WAITED, LoggedWaits, ModelledWaits
from lossq._logs.waits.order import LoggedLine
from lossq._time.units import DAY, HOUR

NAMES = {DELAYED: "share who wait", LEFT: "share who give up", WAITED: MEAN_WAIT}
_DEVIATES, _DEVIATES_BY_HOUR = 3.0, 4.0
# How far a figure may be off, as a share of itself, before a plan would notice.
_IMMATERIAL, _IMMATERIAL_BY_HOUR = 0.15, 0.5
_CLOSED = 0.9  # if this share leave, an hour's waits show only how soon callers learn that
_FEWEST_BLOCKS, _BLOCK_STAYS = 8, 20  # waits come in runs, so their noise is taken from blocks


class WaitsByHour(NamedTuple):
    """For each hour of the day with arrivals. `log` and `model` are means: (figures, hours)."""

    hours: Floats
    arrivals: Floats
    log: Floats
    model: Floats


def _hours_of(estimate: Estimate) -> Floats:
    bins = estimate.options.bins
    return np.asarray(np.arange(bins.count) * bins.width % DAY // HOUR)


def by_hour(estimate: Estimate, logged: LoggedWaits, modelled: ModelledWaits) -> WaitsByHour:
    of_bin, counts = _hours_of(estimate), logged.counts
    hours = np.unique(of_bin[counts > 0])
    members = (of_bin[:, None] == hours).astype(float)
    arrivals = counts @ members
    means = (each @ members / arrivals for each in (logged.totals, modelled.means * counts))
    return WaitsByHour(hours, arrivals, *means)


class _Judge:
    def __init__(
        self, estimate: Estimate, line: LoggedLine, logged: LoggedWaits, modelled: ModelledWaits
    ) -> None:
        record, self.logged = estimate.record, logged
        length = max(DAY, _BLOCK_STAYS * estimate.mean_stay * HOUR)
        length = min(length, (record.end - record.start) / _FEWEST_BLOCKS)
        self.block = ((logged.arrival - record.start) // length).astype(np.intp)
        self.model, self.ringing = modelled.means[:, logged.bin], line.ringing / HOUR
        # The usual wait of one who waits, which is the least by which a total of waits can move.
        delayed, _, waited = np.maximum(logged.each.sum(axis=1), self.model.sum(axis=1))
        self.units = 1.0, 1.0, 2 * waited / max(delayed, 1e-9)
        # Rounding, or the ringing, hides the shortest waits.
        unseen = (line.step / 2 + line.ringing) / HOUR
        self.hidden = -math.expm1(-unseen * delayed / max(waited, 1e-200))

    def figure(self, row: int, chosen: Mask, deviates: float, immaterial: float) -> Statistic:
        own, expected, block = self.logged.each[row, chosen], self.model[row, chosen], self.block
        log, model = float(own.mean()), float(expected.mean())
        shape = expected / model if model > 0 else np.ones(own.size)
        misses = np.bincount(block[chosen], own - log * shape)
        blocks = np.unique(block[chosen]).size
        # Few blocks understate their own scatter, as in Student's t.
        scatter = misses @ misses * (blocks + 3) / max(blocks - 1, 1) / max(own.sum(), 1e-200)
        # A log that missed the long runs of waits by chance would understate them too.
        scatter = scatter * max(model / log, 1.0) if log else expected.sum() / blocks
        noise = math.sqrt(max(scatter, self.units[row]) * max(log, model) / own.size)
        margin = math.hypot(deviates * noise, immaterial * model)
        low = model * (1 - self.hidden * (row == DELAYED)) - margin
        high = model + margin + self.ringing * (row == WAITED)
        return Statistic(
            NAMES[row], log, model, max(low, 0), high if row == WAITED else min(high, 1)
        )


def check_waits(
    estimate: Estimate,
    line: LoggedLine,
    logged: LoggedWaits,
    modelled: ModelledWaits,
    staffing: str,
) -> Check:
    judge, everyone = _Judge(estimate, line, logged, modelled), np.ones(logged.bin.size, bool)
    figures = [judge.figure(row, everyone, _DEVIATES, _IMMATERIAL) for row in NAMES]
    if line.room < math.inf:
        figures[LEFT] = figures[LEFT]._replace(name="share who are refused or give up")
    hour_of = _hours_of(estimate)[logged.bin]
    hourly = [
        judge.figure(WAITED, hour_of == hour, _DEVIATES_BY_HOUR, _IMMATERIAL_BY_HOUR)._replace(
            name=f"{MEAN_WAIT} in the hour from {hour:02.0f}:00"
        )
        for hour in np.unique(hour_of)
        if logged.each[LEFT, hour_of == hour].mean() < _CLOSED
    ]
    # A model with sizes is simulated, and its single hours are too noisy to fault.
    is_fine = len(hourly) > 1 and max(estimate.visits.sizes) == 1
    if is_fine and not (worst := max(hourly, key=lambda each: each.miss)).agrees:
        figures.append(worst)
    return Check((), _verdict(figures, staffing), tuple(figures))


def _verdict(figures: list[Statistic], staffing: str) -> str:
    if not (apart := [each for each in figures if not each.agrees]):
        fitted = " The staffing was fitted to these waits." * (staffing == "effective")
        return f"The model and the log agree on the waits, as far as the log can tell.{fitted}"
    worst = max(apart, key=lambda each: each.miss)
    log, model = (statistic_text(worst, value) for value in (worst.log, worst.model))
    text = f"The model and the log disagree on the {worst.name}: {log} in the log, and {model} in "
    if worst.log < worst.model:
        return (
            f"{text}the model. That happens with bookings, with a log that began empty, or if more "
            "were on duty at busy times. A plan from this model errs on the safe side."
        )
    if staffing == "given":
        return (
            f"{text}the model. Fewer may have been on duty than were given, or they did other "
            "work. Leave their number out, and the fit finds it from the log."
        )
    return f"{text}the model. A plan from this model may be too small."
