"""Busy and quiet spells."""

from collections.abc import Sequence
from dataclasses import dataclass

from lossq import _core
from lossq._api import convert
from lossq._api.models.value import Value


@dataclass(frozen=True, eq=False, repr=False)
class Levels(Value):
    """For the share ``weights[i]`` of the time, every external rate is ``factors[i]`` times itself.

    Give it to a model as `demand`. A spell is taken to last long against a stay.
    """

    factors: Sequence[float]
    weights: Sequence[float]

    def __post_init__(self) -> None:
        factors = convert.float_tuple("factors", self.factors)
        weights = convert.float_tuple("weights", self.weights)
        self._set(factors=factors, weights=weights, _levels=_core.Levels(factors, weights))
