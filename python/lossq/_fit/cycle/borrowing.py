"""What a pool, or a size of visit, with few visits borrows from the rest of its log."""

from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.service import Distribution

FEW_VISITS = 500  # with more, a pool is fitted as if it were alone
FEW_STAYS = 30  # too few to show a shape
_WORTH_OF_MEAN = 2  # a borrowed mean stay counts as this many of a pool's own
_LEAST_RATE = 0.01  # of the mean: the others never being busy then does not rule it out


class Lender(NamedTuple):
    """All the pools together: their arrivals in each bin of the cycle, and their stay."""

    rates: Floats
    stay: Distribution

    def mean_stay(self, own: float, count: int) -> float:
        return (own * count + self.stay.mean * _WORTH_OF_MEAN) / (count + _WORTH_OF_MEAN)


def towards(shape: Floats, counts: Floats, hours: Floats) -> Floats:
    """Give rates that leave a shape only as far as the counts do beyond chance.

    Each bin's own factor is taken to be gamma, with the variance that the counts show.
    """
    if not counts.any():
        return counts
    shape = np.maximum(shape / shape.mean(), _LEAST_RATE)
    total, seen = counts.sum(), hours > 0
    usual = shape * total / (shape @ hours)
    due = usual * hours
    excess = np.sum(((counts - due) ** 2 - counts)[seen])
    variance = max(excess / (due @ due), 0.0)
    rates = usual * (1 + variance * counts) / (1 + variance * due)
    return np.asarray(rates * total / (rates @ hours))
