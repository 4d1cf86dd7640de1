"""How the log departs from its average cycle: spells, lasting changes, and a ceiling."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from lossq._api.models.levels import Levels
from lossq._fit.checks.check import Replays
from lossq._fit.checks.comparison import LogComparison, compare_with_log
from lossq._fit.checks.losses import LossCurve, recorded_visits
from lossq._fit.checks.uncertainty import Uncertainty
from lossq._fit.cycle.estimate import estimate_cycle
from lossq._fit.cycle.expected import ExpectedArrivals
from lossq._fit.demand.completion import Completed, complete
from lossq._fit.demand.recovery import Demand, recover_demand
from lossq._fit.variation.ceiling import Ceiling, find_ceiling
from lossq._fit.variation.levels import fit_levels
from lossq._fit.variation.trend import Change, find_changes
from lossq._time.units import HOUR

_FEWEST_FOR_LEVELS = 30  # visits
_ODDS_OF_SPELLS = 3.0  # against steady demand; lower finds weaker spells, and false ones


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


def find_variation(demand: Demand) -> Variation:
    """Fit levels if they are forced, or if the log has spells and they bring the model nearer."""
    estimate, was_full = demand.estimate, demand.admissions.was_full
    expected, asked = ExpectedArrivals(estimate), estimate.options.levels
    has_stays, completions = not estimate.visits.given_stay, complete(demand)
    ceiling = find_ceiling(expected, demand) if has_stays else None
    replays = Replays(
        LossCurve.of(*recorded_visits(estimate)),
        ceiling=estimate.ceiling if was_full else ceiling.peak if ceiling else None,
        ceiling_filled=ceiling is None,
        is_dated=demand.recording.has_bare_departures,
    )
    curve = LossCurve.median([LossCurve.of(*each) for each in completions] or [replays.recorded])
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
        _uncertainty(demand, completions, comparison, ceiling),
        is_too_large=wanted and not completions,
    )


def _is_better(with_levels: LogComparison, plain: LogComparison, evidence: float) -> bool:
    """Weigh both things that the log shows: when it took admissions, and its statistics."""
    if plain.agrees and not with_levels.agrees:
        return False
    return with_levels.misfit < plain.misfit + 2 * max(evidence, 0)


def _uncertainty(
    demand: Demand,
    completions: list[Completed],
    comparison: LogComparison | None,
    ceiling: Ceiling | None,
) -> Uncertainty:
    """If the pool seems to have been full at a size not given, the range must allow for that."""
    model = comparison.model_losses if comparison else None
    if ceiling is None or demand.admissions.was_full:
        return Uncertainty.of(demand, completions, model)
    options = replace(demand.estimate.options, servers=ceiling.peak, schedule=None)
    if_full = recover_demand(estimate_cycle(demand.estimate.visits, options))
    return replace(Uncertainty.of(if_full, complete(if_full), model), ceiling=ceiling.peak)
