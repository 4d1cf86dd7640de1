"""The share of departures that were never recorded.

If a share p is lost, a visit of age x shows as open with chance p + (1 - p) S(x). The survival S is
the log's own (Kaplan-Meier), with a smooth tail fitted to its longest stays: it falls as a power
of time, and the power may grow. That spans the usual families, and lets a real long stay be one.
"""

import math

import numpy as np

from lossq._api.convert import Floats
from lossq._logs.numerics import Indices

_CELLS = 400
_TAIL_STAYS = 2.0  # times the root of their number: more steady the tail, but are less like it
_BENDS = np.linspace(0, 1.2, 13)  # of the power against time: 0 is Pareto's, 1 the exponential's
_USUAL_BEND, _BEND_SPREAD = 0.35, 0.4  # a log-normal's; it settles logs too short to show theirs
_LEAST_POWER = 1.2  # amid the tail; at 1 the mean stay would be infinite
_USUAL_POWER = 3.0  # counts as one stay, for logs whose tail shows nothing
_FEWEST_FOR_A_CLASS = 20
_EVIDENCE = 2.0  # in log-likelihood: lower finds smaller losses, and raises more false alarms
_ROUNDS = 300
_TINY = 1e-300


def _open_chance(share: float, survival: Floats) -> Floats:
    still = (1 - share) * np.maximum(survival, _TINY)
    return np.asarray(still / (share + still))


def estimate_lost_share(
    ended: Floats, ages: Floats, ended_class: Indices, blank_class: Indices
) -> tuple[float, Floats]:
    """Judge blanks of the given `ages` by the stays that `ended`, class by class if possible.

    Give the share lost, which is zero unless the log shows otherwise, and each one's chance of
    being a stay still going on.
    """
    sizes = np.bincount(ended_class, minlength=blank_class.max() + 1)
    # The classes too small to judge by their own stays join the largest.
    merged = np.where(sizes >= _FEWEST_FOR_A_CLASS, np.arange(sizes.size), sizes.argmax())
    group = np.unique(merged, return_inverse=True)[1]
    table = _LifeTable(ended, ages, group[ended_class], group[blank_class])

    plain, survival = table.fit(0.0, table.blanks)
    share, best, curve = ages.size / table.size, -math.inf, survival
    still_open = np.zeros_like(table.blanks)
    for _ in range(_ROUNDS):
        last, (best, curve) = best, table.fit(share, still_open)
        still_open = table.blanks * _open_chance(share, curve)
        share = float((table.blanks - still_open).sum()) / table.size
        if abs(best - last) < 1e-4:
            break
    if best - plain < _EVIDENCE:
        share, curve = 0.0, survival
    return share, _open_chance(share, curve[group[blank_class], table.blank_cell])


class _LifeTable:
    """Stays and blanks by group and length, so that a round costs the same for any log."""

    def __init__(
        self, ended: Floats, ages: Floats, ended_group: Indices, blank_group: Indices
    ) -> None:
        self.size = ended.size + ages.size
        longest = max(ended.max(), ages.max(), 2.0)
        shortest = min(max(ended[ended > 0].min(initial=longest), 1.0), longest / 2)
        self._log_times = np.linspace(math.log(shortest), math.log(longest), _CELLS)
        shape = (ended_group.max() + 1, _CELLS)

        def tally(times: Floats, groups: Indices) -> tuple[Floats, Indices]:
            cell = np.searchsorted(self._log_times[:-1], np.log(np.maximum(times, shortest)) - 1e-9)
            counts = np.bincount(groups * _CELLS + cell, minlength=shape[0] * _CELLS)
            return counts.reshape(shape).astype(float), cell

        self._ended, _ = tally(ended, ended_group)
        self.blanks, self.blank_cell = tally(ages, blank_group)
        count = self._ended.sum(axis=1, keepdims=True)
        in_tail = np.minimum(_TAIL_STAYS * np.sqrt(count), count / 5)
        last_of_body = np.maximum((_onwards(self._ended) > in_tail).sum(axis=1) - 1, 0)
        self._in_tail = np.arange(_CELLS) > last_of_body[:, None]
        self._width = self._log_times[1] - self._log_times[0]
        self._depth = np.maximum(np.arange(_CELLS) - last_of_body[:, None], 0) * self._width
        self._growth = np.exp(_BENDS[:, None, None] * self._depth) * self._in_tail

    def fit(self, share: float, still_open: Floats) -> tuple[float, Floats]:
        """Give the log-likelihood, and the chance of lasting until each cell."""
        ended, in_tail = self._ended, self._in_tail
        at_risk = _onwards(ended + still_open) - still_open
        power, surprise = self._tail_power(at_risk)
        # Half a stay more at risk, so that the longest stay seen is not the longest possible.
        hazard = np.where(in_tail, -np.expm1(-power * self._width), ended / (at_risk + 0.5))
        lasting = np.log1p(-np.minimum(hazard, 1 - 1e-15))
        log_survival = np.cumsum(lasting, axis=1) - lasting
        survival = np.exp(log_survival)
        of_ended = np.log(np.maximum(hazard, _TINY)) + log_survival + math.log1p(-share)
        of_blanks = np.log(np.maximum(share + (1 - share) * survival, _TINY))
        score = (ended * of_ended).sum() + (self.blanks * of_blanks).sum() - surprise
        return float(score), survival

    def _tail_power(self, at_risk: Floats) -> tuple[Floats, float]:
        """Give the likeliest power in each cell of the tail, and how unusual its bend is."""
        ended = self._ended * self._in_tail
        events = ended.sum(axis=1) + 1
        exposure = (self._growth * at_risk).sum(axis=2) * self._width + 1 / _USUAL_POWER
        bent = np.outer(_BENDS, (ended * self._depth).sum(axis=1))
        first = np.maximum(events / exposure, _LEAST_POWER * np.exp(-bent / events))
        surprise = ((_BENDS - _USUAL_BEND) / _BEND_SPREAD) ** 2 / 2
        score = events * np.log(first) - first * exposure - surprise[:, None]
        best = (score + bent).argmax(axis=0)
        groups = np.arange(best.size)
        return first[best, groups][:, None] * self._growth[best, groups], surprise[best].sum()


def _onwards(counts: Floats) -> Floats:
    return np.asarray(np.cumsum(counts[:, ::-1], axis=1)[:, ::-1])
