"""How the log departs from its average cycle: spells, lasting changes, and a ceiling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lossq._files.durations import DAY, HOUR
from lossq._fitting.ceiling import Ceiling, find_ceiling
from lossq._fitting.check import Replays
from lossq._fitting.estimate import Estimate
from lossq._fitting.levels import fit_levels
from lossq._fitting.losses import LossCurve, recorded_visits
from lossq._fitting.pace import Pace
from lossq._fitting.trend import Change, find_changes
from lossq._fitting.unseen import fill_out
from lossq._models.levels import Levels

_FEWEST_FOR_LEVELS = 30  # visits
_MANY_TIES = 0.2  # of the visits
_IN_ORDER = 0.9  # of the ties
_COARSE = 0.01  # a step in the times, over the mean stay, below which their order hardly matters


@dataclass(frozen=True)
class Spells:
    """`length` is that of a spell and `watched` of the record, in seconds."""

    levels: Levels | None
    length: float
    watched: float
    changes: list[Change]
    ceiling: Ceiling | None  # one that the fit was not told of
    replays: Replays | None  # a log without stays has none


def find_spells(estimate: Estimate, notes: list[str]) -> Spells:
    """Test the log against its average cycle, and fit levels if it has them or they are forced."""
    pace, asked = Pace(estimate), estimate.choices.levels
    filled, has_stays = fill_out(pace), not estimate.visits.given_stay
    ceiling = find_ceiling(pace) if has_stays else None
    recorded = LossCurve.of(*recorded_visits(estimate))
    reached = estimate.ceiling if pace.full.any() else None
    replays = Replays(
        recorded,
        filled=recorded if filled is None else LossCurve.of(*filled),
        ceiling=reached or (ceiling.peak if ceiling else None),
        ceiling_filled=ceiling is None and filled is not None,
    )
    levels = None
    if asked or (asked is None and pace.spell is not None and pace.total >= _FEWEST_FOR_LEVELS):
        if filled is None:
            notes.append("There is too much demand to replay, so the model has no busy spells.")
        else:
            levels = fit_levels(pace, filled, replays, forced=bool(asked))
    if has_stays and _ties_flatter(estimate):
        notes.append(
            "Among arrivals logged at the same time, the rows put the shorter stays first. A "
            "replay takes them in that order, and so loses less than a station could that does not "
            "know who will leave first. The model and its check allow for this."
        )
    length = max(pace.spell or DAY, estimate.stays[0].service.mean * HOUR)
    changes = find_changes(pace)
    return Spells(
        levels, length, pace.watched_time, changes, ceiling, replays if has_stays else None
    )


def _ties_flatter(estimate: Estimate) -> bool:
    """Tell whether many arrivals share a time, and the rows then run from short stay to long."""
    visits = estimate.visits
    tied = (np.diff(visits.arrival) == 0) & (np.diff(visits.stay) > 0)
    many = tied.sum() > max(_MANY_TIES * tied.size, _FEWEST_FOR_LEVELS)
    coarse = visits.resolution > _COARSE * estimate.stays[0].service.mean * HOUR
    return bool(many and coarse and np.mean(np.diff(visits.position)[tied] > 0) > _IN_ORDER)
