"""How the log departs from its average cycle: spells, lasting changes, and a ceiling."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._api.models.arrivals import Levels
from lossq._fit.checks.check import Replays
from lossq._fit.checks.comparison import LogComparison, compare_with_log
from lossq._fit.checks.losses import LossCurve, recorded_visits
from lossq._fit.checks.uncertainty import Replayed, Uncertainty, replay_each
from lossq._fit.cycle.estimate import Estimate, estimate_cycle
from lossq._fit.cycle.expected import ExpectedArrivals, shortfall
from lossq._fit.cycle.limit import waited
from lossq._fit.demand.recovery import Demand, complete, recover_demand
from lossq._fit.variation.levels import fit_levels
from lossq._fit.variation.trend import Change, find_changes
from lossq._logs.numerics import Indices
from lossq._logs.visits import Capacity
from lossq._time.units import HOUR

_FEWEST_FOR_LEVELS = 30  # visits
_ODDS_OF_SPELLS = 3.0  # against steady demand; lower finds weaker spells, and false ones
_BEYOND_CHANCE = 10.0  # the log-likelihood ratio; chance reaches it in about 1 log in 1,000
_MOST_ADMITTED = 0.5  # of the usual arrivals; above this, demand is only more even than Poisson
_OFTEN_AT_PEAK = 0.01  # of the time; with less, no line is looked for
_FEWEST_AT_PEAK, _SELDOM_AT_PEAK = 8, 0.02  # samples of a census, and their share
_NOBODY_UNSEEN = 0.01  # on average


class Ceiling(NamedTuple):
    """From `crowded` present on, arrivals fall away; the log never passes `peak`."""

    crowded: int
    peak: int
    share_of_time: float


@dataclass(frozen=True)
class Variation:
    """`length` is that of a spell and `watched` of the record, in seconds."""

    levels: Levels | None
    length: float
    watched: float
    changes: list[Change]
    ceiling: Ceiling | None  # one that the fit was not told of
    replays: Replays | None  # a log without stays has none
    # The pickles of older releases lack the rest.
    comparison: LogComparison | None = None
    uncertainty: Uncertainty | None = None
    is_too_large: bool = False  # to replay, which levels need
    line: int | None = None  # the servers for which visits seem to have waited


def find_variation(demand: Demand) -> Variation:
    """Fit levels if they are forced, or if the log has spells and they bring the model nearer."""
    estimate, was_full = demand.estimate, demand.admissions.was_full
    expected, asked = ExpectedArrivals(estimate), estimate.options.levels
    has_stays, completions = not estimate.visits.given_stay, complete(demand)
    ceiling, line = None, None
    if estimate.visits.wait is None:  # or else the log has all who came
        ceiling = _find_ceiling(expected, demand) if has_stays else _census_ceiling(estimate)
        line = estimate.line or (_find_line(expected) if has_stays and not was_full else None)
    ceiling = None if line else ceiling
    replays = Replays(
        LossCurve.of(*recorded_visits(estimate, by_time=True)),
        ceiling=estimate.ceiling if was_full else ceiling.peak if ceiling else line,
        ceiling_filled=not (ceiling or line),
        is_dated=demand.recording.has_bare_departures,
    )
    replayed = replay_each(completions)
    curves = [LossCurve.counting(losses, log.counted) for log, losses in replayed]
    curve = LossCurve.median(curves or [replays.recorded])
    servers = replays.servers_to_check(curve)

    is_supported = demand.paths.evidence > math.log(_ODDS_OF_SPELLS)
    length = demand.spell_length * HOUR if is_supported else expected.spell_length
    wanted = bool(asked or (asked is None and length and expected.total >= _FEWEST_FOR_LEVELS))
    levels = fit_levels(demand, completions, curve, bool(asked)) if wanted and completions else None
    comparison = compare_with_log(demand, levels, servers) if has_stays else None
    if comparison and levels and not asked:
        plain = compare_with_log(demand, None, servers)
        if plain and not _is_better(comparison, plain, demand.paths.evidence):
            levels, comparison = None, plain
    return Variation(
        levels,
        max(length or demand.spell_length * HOUR, estimate.mean_stay * HOUR),
        expected.watched_time,
        find_changes(expected, demand),
        ceiling,
        replays if has_stays else None,
        comparison,
        _uncertainty(demand, replayed, comparison.model_losses if comparison else None, ceiling),
        is_too_large=wanted and not completions,
        line=line,
    )


def _is_better(with_levels: LogComparison, plain: LogComparison, evidence: float) -> bool:
    """Weigh both things that the log shows: when it took admissions, and its statistics."""
    if plain.agrees and not with_levels.agrees:
        return False
    return with_levels.misfit < plain.misfit + 2 * max(evidence, 0)


def _uncertainty(
    demand: Demand, replayed: Replayed, model: LossCurve | None, ceiling: Ceiling | None
) -> Uncertainty:
    """If the pool seems to have been full at a size not given, the range must allow for that."""
    if ceiling is None or demand.admissions.was_full:
        return Uncertainty(demand, replayed, model)
    options = replace(demand.estimate.options, servers=ceiling.peak, schedule=None)
    if_full = recover_demand(estimate_cycle(demand.estimate.visits, options))
    return Uncertainty(if_full, replay_each(complete(if_full)), model, ceiling.peak)


def _census_ceiling(estimate: Estimate) -> Ceiling | None:
    """Give the highest number of a census, if it sits there and does not thin out towards it."""
    if estimate.visits.census is None or estimate.census_full_share:
        return None
    present = estimate.visits.census[1]
    at_peak, below = (np.count_nonzero(present == present.max() - fewer) for fewer in (0, 1))
    if at_peak < max(_FEWEST_AT_PEAK, _SELDOM_AT_PEAK * present.size, below / 2):
        return None
    return Ceiling(int(present.max()), int(present.max()), float(at_peak / present.size))


def _find_line(expected: ExpectedArrivals) -> int | None:
    """Give the most that the log shows at once, if visits seem to have waited there."""
    timeline, visits = expected.timeline, expected.estimate.visits
    peak = int(timeline.occupancy.max())
    crowded = timeline.lengths @ (timeline.occupancy + max(visits.sizes) > peak)
    is_often = crowded > _OFTEN_AT_PEAK * timeline.lengths.sum()
    return peak if is_often and waited(visits, Capacity.constant(peak)) else None


def _find_ceiling(expected: ExpectedArrivals, demand: Demand) -> Ceiling | None:
    """Look for a limit that the fit was not told of: too few arrivals when most are present."""
    timeline, estimate = expected.timeline, demand.estimate
    has_room, recording = expected.watched & ~expected.full, demand.recording
    if demand.admissions.was_full:
        # Where the number present is in doubt, arrivals fall away below a known ceiling anyway.
        hours = recording.hours(timeline.starts)
        is_sure = not recording.is_blurred and not demand.admissions.turnaround
        has_room &= (recording.unseen(hours) < _NOBODY_UNSEEN) & is_sure
        has_room &= timeline.occupancy + recording.sizes[-1] <= timeline.servers
    arrival = estimate.visits.arrival[expected.counted]
    levels = int(timeline.occupancy.max()) + 1
    # A rounded time hides the order within its step, so an arrival counts in the step before.
    before = np.maximum(np.searchsorted(timeline.edges, arrival) - 1, 0)
    if estimate.ceiling is None:
        due = np.diff(expected.expected_by(timeline.edges + estimate.visits.rounding))
    else:
        due = expected.due

    def from_each_level_up(occupancy: Indices, amounts: Floats | Mask) -> Floats:
        return np.cumsum(np.bincount(occupancy, amounts, levels)[::-1], dtype=np.float64)[::-1]

    came = from_each_level_up(timeline.occupancy[before], has_room[before])
    due = from_each_level_up(timeline.occupancy, np.multiply(due, has_room, out=due))
    evidence = shortfall(came, due, _MOST_ADMITTED)
    crowded = int(evidence.argmax())
    if evidence[crowded] < _BEYOND_CHANCE or crowded == 0:
        return None
    share = np.average(timeline.occupancy >= crowded, weights=timeline.lengths * expected.watched)
    peak = estimate.profile.peak_occupancy
    return Ceiling(min(crowded, peak), peak, float(share))
