"""From the demand of a log with waits to a model with a line."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lossq._api.models.arrivals import Piecewise
from lossq._api.models.views import has_sizes, streams_of, with_streams
from lossq._api.models.waiting import Waiting
from lossq._core import ConvergenceError
from lossq._fit.checks.check import Check, unsolved_text
from lossq._fit.cycle.estimate import Estimate
from lossq._fit.waits.check import WaitsByHour, by_hour, check_waits
from lossq._fit.waits.closing import find_opening
from lossq._fit.waits.figures import (
    LEFT,
    WAITED,
    LoggedWaits,
    ModelledWaits,
    OnePool,
    modelled_waits,
)
from lossq._fit.waits.patience import PatienceFit, fit_patience
from lossq._fit.waits.staffing import Counts, effective_servers
from lossq._logs.numerics import Indices
from lossq._logs.visits import UNMEASURED, Finding
from lossq._logs.waits.order import LoggedLine
from lossq._time.units import FIRST_MONDAY, HOUR, length_text
from lossq._words.messages import Message, Option
from lossq._words.phrases import counted, listed, share_text

_FEWEST_OF_A_CLASS = 10  # who gave up, or would have at the patience of all, for one of its own
_FEWEST_DUE = 3  # to give up; if none did, that is chance in only one log of twenty
_FEW_GAVE_UP = 25  # with fewer, chance moves the patience by over a fifth
_UNSEEN_TAIL = 0.25  # the share still waiting at the longest wait

Staffing = Literal["given", "counted", "effective", "peak"]


@dataclass(frozen=True)
class LineFit:
    """`patience` is everyone's, then each class's. `logged` has the means of the three figures."""

    model: OnePool
    staffing: Staffing
    patience: tuple[PatienceFit, ...]
    logged: tuple[float, ...]
    findings: tuple[Finding, ...]
    # Or else why the model could not be solved.
    modelled: ModelledWaits | ConvergenceError
    check: Check | ConvergenceError
    by_hour: WaitsByHour | None


def fit_line(estimate: Estimate, model: OnePool) -> LineFit:
    """Give the `model` of the demand its line, and its servers if they were not given."""
    line = LoggedLine(estimate.visits)
    logged, patience = LoggedWaits.of(estimate, line), _patience(estimate, line)
    priorities = line.priorities()
    own = zip(patience[-len(priorities) :], priorities, strict=True)
    room = estimate.unlogged_room or line.room
    model = with_streams(model, [{"waiting": Waiting(room, p.patience, k)} for p, k in own])
    model, staffing, modelled = _staffed(estimate, line, logged, model)

    def judged(model: OnePool, modelled: ModelledWaits | None) -> LineFit:
        known = model, staffing, patience, tuple(logged.each.mean(axis=1).tolist())
        findings = (*_patience_notes(patience), *_order_notes(estimate, line, priorities))
        findings += (*_borrowing_notes(estimate, patience), *_staffing_notes(model, staffing))
        findings += tuple(_closing_notes(estimate, logged, model))
        try:
            modelled = modelled or modelled_waits(estimate, model)
        except ConvergenceError as error:
            unsolved = Finding(unsolved_text(error), UNMEASURED, "doubt")
            return LineFit(*known, (*findings, unsolved), error, error, None)
        check = check_waits(estimate, line, logged, modelled, staffing)
        return LineFit(*known, findings, modelled, check, by_hour(estimate, logged, modelled))

    found = judged(model, modelled)
    # Levels last for ever, so they overstate a line that needs longer than a spell to build up.
    if model.demand and estimate.options.levels is None and _misfit(found) > 1:
        steady, staffing, modelled = _staffed(estimate, line, logged, replace(model, demand=None))
        return min(found, judged(steady, modelled), key=_misfit)
    return found


def _misfit(found: LineFit) -> float:
    check = found.check
    return max(each.miss for each in check.figures) if isinstance(check, Check) else math.inf


def _patience(estimate: Estimate, line: LoggedLine) -> tuple[PatienceFit, ...]:
    wait, counts = line.wait / HOUR, estimate.in_record & ~line.is_refused
    fits = [fit_patience(wait[counts], line.gave_up[counts], line.step / HOUR)]
    shared, each, is_shown = fits[0].patience, [], []
    for number in range(len(estimate.visits.class_names)):
        members = counts & (estimate.visits.class_of == number)
        own = fit_patience(wait[members], line.gave_up[members], line.step / HOUR)
        due = np.sum(1 - shared.survival(wait[members])) if shared else 0
        each.append(own)
        is_shown.append(
            max(own.gave_up, due) >= _FEWEST_OF_A_CLASS or (not own.gave_up and due >= _FEWEST_DUE)
        )
    # Once one class is seen never to give up, another's patience is no guide to the rest.
    some_stay = any(shown and not own.gave_up for own, shown in zip(each, is_shown, strict=True))
    for own, shown in zip(each, is_shown, strict=True):
        fits.append(own if shown or (some_stay and not own.gave_up) else fits[0])
    return tuple(fits)


def _staffed(
    estimate: Estimate, line: LoggedLine, logged: LoggedWaits, model: OnePool
) -> tuple[OnePool, Staffing, ModelledWaits | None]:
    if estimate.options.servers is not None:
        return model, "given", None

    is_patient = any(each.waiting and not each.waiting.patience for each in streams_of(model))
    opening = find_opening(estimate, line, is_patient)

    def staffed(servers: Indices) -> OnePool:
        return replace(model, servers=opening.schedule(servers))

    counts = Counts(estimate, line)
    peak = np.array([counts.peak])
    if has_sizes(model) or not counts.delayed:
        return staffed(peak), "peak", None
    servers, is_sure = counts.schedule()
    if is_sure and servers.any():
        return staffed(servers), "counted", None
    memory = (estimate.mean_stay + logged.each[WAITED].mean()) * HOUR
    found = effective_servers(
        counts, logged, memory, lambda n, how: modelled_waits(estimate, staffed(n), how)
    )
    if found is None:
        return staffed(peak), "peak", None
    return staffed(found[0]), "effective", found[1]


def _patience_notes(patience: tuple[PatienceFit, ...]) -> Iterator[Finding]:
    own = patience[0]
    if own.patience is None:
        if not own.gave_up:
            yield Finding(
                "Nobody in the log gave up, so nobody does in the model. If the log leaves out "
                "those who did, the rate is too low."
            )
    elif own.gave_up < _FEW_GAVE_UP and own.name != "time-out":
        yield Finding(f"Only {own.gave_up:,} gave up, so the patience is a rough estimate.")
    elif own.survival[-1] > _UNSEEN_TAIL:
        yield Finding(
            f"No wait in the log is over {length_text(own.times[-1] * HOUR)}, and "
            f"{share_text(own.survival[-1])} would have waited longer. So the mean patience rests "
            "on the fitted tail, which matters only where waits are longer than the log's."
        )


def _borrowing_notes(estimate: Estimate, patience: tuple[PatienceFit, ...]) -> Iterator[Finding]:
    pairs = zip(estimate.visits.class_names, patience[1:], strict=True)
    if names := [repr(name) for name, own in pairs if own is patience[0] and own.patience]:
        yield Finding(
            f"The log shows too little of the patience of {listed(names)}, so the model takes "
            "that of all the classes together."
        )


def _order_notes(estimate: Estimate, line: LoggedLine, priorities: list[int]) -> Iterator[Finding]:
    if line.ringing:
        yield Finding(
            f"Even at a free server, service begins after up to {length_text(line.ringing)}. "
            "Only longer waits count as waiting, and the model leaves that time out."
        )
    if line.room < math.inf:
        full = f"{line.room:,} in line" if line.room else "no server free"
        text = f"Those who find {full} leave at once, so the model refuses them."
        yield Finding(text, kind="pattern")
    if max(priorities):
        names = np.array(estimate.visits.class_names)
        ranks = (names[np.equal(priorities, k)] for k in range(max(priorities), -1, -1))
        order = ", then ".join(listed([*map(repr, each.tolist())]) for each in ranks)
        yield Finding(f"The order of service shows priorities: {order}.", kind="pattern")


def _staffing_notes(model: OnePool, staffing: Staffing) -> Iterator[Finding]:
    noun, servers = model.words.servers, model.servers
    advice = "If you know their number, give it with {}.", Option("servers", "N")
    size = servers_text(model)
    if staffing == "peak":
        fact = f"The model has {size}, the most that the log shows in use at once."
        yield Finding(Message(fact, *advice))
    elif staffing == "counted":
        hourly = " That is taken to repeat in each cycle." * isinstance(servers, Piecewise)
        yield Finding(f"The model has {size}, as many as are in use whenever anyone waits.{hourly}")
    elif staffing == "effective":
        yield Finding(
            f"The number of {noun} is not in the log, and varies. The model has {size}: the "
            "effective number, with which it waits as the log did. Time on breaks or wrap-up is "
            "not in the stays, so more must be on duty than a plan says. Allow for that as "
            "shrinkage.",
            UNMEASURED,
        )


def _closing_notes(estimate: Estimate, logged: LoggedWaits, model: OnePool) -> Iterator[Finding]:
    if not isinstance(model.servers, Piecewise):
        return
    hours = (estimate.visits.clock.wall(logged.arrival) - FIRST_MONDAY) / HOUR
    if count := np.count_nonzero((model.servers(hours) == 0) & (logged.each[LEFT] > 0)):
        yield Finding(
            f"{counted(int(count), 'visits')} came while nobody was on duty, and left. In the "
            "model they wait as long as any others, and a plan counts them as demand."
        )


def servers_text(model: OnePool) -> str:
    servers, noun = model.servers, model.words.servers
    if not isinstance(servers, Piecewise):
        return counted(servers, noun)
    return f"{min(servers.values):,.0f} to {counted(max(servers.values), noun)}, by the hour"
