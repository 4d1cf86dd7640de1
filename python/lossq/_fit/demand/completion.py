"""The log with those who were refused drawn in, to say what more servers would have carried.

The rates and the spells are settled before this, so nothing is inferred from what is drawn here.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._fit.cycle.rhythm import at_hours
from lossq._fit.demand.recovery import Demand
from lossq._logs.numerics import Indices

_COMPLETIONS = (5, 24)  # the fewest and the most
_COMPLETED_VISITS = 300_000  # in all of them, if that many allows
_MOST_REFUSED = 2_000_000  # bounds time and memory
_NEARBY = 0.25  # the share of its bin's visits, nearest in date, from which a stay is borrowed


class Completed(NamedTuple):
    """Visits in hours. Those that are not `counted` only hold servers."""

    arrival: Floats
    departure: Floats
    counted: Mask


def complete(demand: Demand) -> list[Completed]:
    """Draw what may have come, several times; none, if it is too much to hold."""
    recording, admissions = demand.recording, demand.admissions
    rows, random = recording.rows, np.random.default_rng(1)
    offered = demand.sampler.expected.mean * recording.hours_watched
    if demand.estimate.visits.weight != 1 or offered > rows.arrival.size + _MOST_REFUSED:
        return []
    count = int(np.clip(_COMPLETED_VISITS // offered, *_COMPLETIONS)) if admissions.was_full else 1
    completed = []
    for number, path in enumerate(demand.paths.logs[:count]):
        guess = number % len(admissions.guesses)
        arrival, guessed = admissions.guesses[guess]
        stay = np.where(rows.is_lost, guessed - arrival, rows.departure - rows.arrival)
        if admissions.was_full:
            drawn, replaced = admissions.hidden(guess, path, demand.rates, demand.admitting, random)
            stay = np.r_[stay[~replaced], stay[_like_visits(demand, drawn, random)]]
            arrival = np.r_[arrival[~replaced], drawn]
        counts = admissions.slots.is_settled if admissions.was_full else recording.watches
        departure = at_hours(demand.hours, arrival, arrival + stay)
        completed.append(Completed(arrival, departure, counts(arrival)))
    return completed


def _like_visits(demand: Demand, drawn: Floats, random: np.random.Generator) -> Indices:
    """Pick a real visit for each arrival drawn, from a like time of the cycle and a like date."""
    real, period = demand.recording.rows.arrival, demand.estimate.period
    real_bin, own_bin = (
        (times % period * (demand.rates.size / period) + 1e-6).astype(np.intp)
        for times in (real, drawn)
    )
    order = np.argsort(real_bin, kind="stable")
    first, last = np.searchsorted(real_bin[order], [own_bin, own_bin + 1])
    first, last = np.where(first < last, [first, last], [[0], [real.size]])
    date = np.clip(np.searchsorted(real, drawn) / real.size - _NEARBY / 2, 0, 1 - _NEARBY)
    picks = first + ((last - first) * (date + _NEARBY * random.random(drawn.size))).astype(int)
    return np.asarray(order[picks])
