"""The hours of departures that a log gives as bare dates, judged by whom a full pool admitted.

If servers come free early in the day, a full pool admits as many as leave that day. If they come
free late, it cannot. So each guess at the hours is simulated, and weighed against the log.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lossq._fitting.admissions import Admissions
from lossq._fitting.clock import Array
from lossq._fitting.cumulative import Cumulative
from lossq._fitting.forward import Sampler
from lossq._fitting.headroom import Admitting, by_simulation
from lossq._fitting.level_paths import Weighing

USUAL_DOUBT = 2.5  # hours, in the mean time of bare departures, if the log cannot tell it
_LOGS, _VISITS = (
    (-0.4, -0.15, 0.0, 0.2, 0.6),
    20_000,
)  # the levels simulated, and the visits at each
_CENTRES = (0, 4, 7, 10, 13, 16, 19)  # hours around which departures may gather
_SPREAD, _GATHERED = 2.2, 0.9  # their standard deviation, and the share that do
# Then, around the best of those: how much later, the standard deviation, and the share gathered.
_VARIANTS = ((-1.5, 2.2, 0.9), (1.5, 2.2, 0.9), (0, 2.2, 0.45), (-0.8, 1.7, 0.99), (0.8, 1.7, 0.99))
_NO_HOURS = 0.4  # the prior chance that departures keep none
_HOURS = np.arange(24) + 0.5


class Found(NamedTuple):
    """The `clock` that departures keep, if any, and the log weighed under the best guess."""

    clock: Cumulative | None
    doubt: float  # the standard error of their mean time of day, in hours
    admitting: Admitting
    weighing: Weighing


def find_hours(
    admissions: Admissions, sampler: Sampler, rates: Array, spells: bool, search: bool
) -> Found:
    """Weigh the log with departures at any hour, and if `search`, with them at set hours."""
    guesses, tables, weighings = [], [], list[Weighing]()

    def weigh(speeds: Array) -> float:
        clock = Cumulative.clock(speeds) if np.ptp(speeds) else None
        guesses.append(speeds)
        tables.append(by_simulation(admissions.recording, sampler, clock, _LOGS, _VISITS))
        like = weighings[0] if weighings else None
        weighings.append(admissions.weigh(rates, tables[-1], spells, like))
        return weighings[-1].score

    weigh(np.ones(24))
    if not search:
        return Found(None, USUAL_DOUBT, tables[0], weighings[0])
    centre = max(_CENTRES, key=lambda hour: weigh(_gathered(hour, _SPREAD, _GATHERED)))
    for later, spread, share in _VARIANTS:
        weigh(_gathered(centre + later, spread, share))
    scores = np.array([weighing.score for weighing in weighings])
    odds = np.exp(scores - scores.max())
    odds[0] *= (len(guesses) - 1) * _NO_HOURS / (1 - _NO_HOURS)
    best = 0 if odds[0] > odds[1:].sum() else 1 + int(odds[1:].argmax())
    speeds = np.average(guesses, axis=0, weights=odds) if best else guesses[0]
    doubt = math.sqrt(np.average(((guesses - speeds) @ _HOURS / 24) ** 2, weights=odds))
    return Found(Cumulative.clock(speeds) if best else None, doubt, tables[best], weighings[best])


def _gathered(hour: float, spread: float, share: float) -> Array:
    bell = np.exp(-0.5 * ((_HOURS - hour) / spread) ** 2)
    return np.asarray(1 - share + share * bell / bell.mean())
