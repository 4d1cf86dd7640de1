"""Whether the times bear out a start of service that was guessed from the name of its column."""

import math

import numpy as np

from lossq._api.convert import Floats
from lossq._logs.columns.names import names_a_service
from lossq._logs.draft import Draft
from lossq._logs.numerics import next_start

_STRAY = 0.05  # of the rows may have a start outside the visit
# A start is that of service, and not of a booking, if a share of visits wait little beside a stay.
_SOME, _LITTLE = 0.05, 0.1
_PASSED = 1 / 3  # of those never served may see a later arrival walk in, as to another skill
_FEWEST = 30  # long waits; fewer cannot show whether they come in runs
# Runs show as such a correlation, and so many deviations from none. More would miss quiet lines.
_ALIKE, _SURE = 0.1, 2.5


def shows_a_line(log: Draft) -> bool:
    """Most are served, some at once, and long waits come in runs, as when all servers are busy."""
    assert log.wait is not None and log.is_served is not None
    served, unserved = log.kept & log.is_served, log.kept & ~log.is_served
    stray = sum(why.startswith("start of service") for _, _, why in log.reasons)
    if stray > _STRAY * (log.size + stray) or unserved.sum() > served.sum():
        return False
    is_prompt = log.wait <= _LITTLE * np.median(log.stay[log.ended])
    if is_prompt[served].mean() < _SOME or _may_include_waits(log):
        return False
    # Those of a higher priority may pass one who is in line, but they do not walk straight in.
    walked_in, passed = served & (log.wait <= np.median(log.wait[served & is_prompt])), 0
    for pool in np.unique(log.pool_of[unserved]):
        prompt, left = (rows & (log.pool_of == pool) for rows in (walked_in, unserved))
        turn = next_start(log.arrival[prompt], log.wait[prompt], log.arrival[left])
        passed += int(np.count_nonzero(turn < (log.arrival + log.wait)[left]))
    if passed > _PASSED * unserved.sum():
        return False
    waits = log.wait[served][np.lexsort((log.arrival[served], log.pool_of[served]))]
    return int((served & ~is_prompt).sum()) < _FEWEST or _come_in_runs(waits)


def _may_include_waits(log: Draft) -> bool:
    """A duration that hardly any wait outlasts may be the whole visit, unless its name says not."""
    assert log.wait is not None
    if log.options.departure or all(map(names_a_service, log.options.durations)):
        return False
    waited = log.ended & (log.wait > 0)
    return bool(waited.any() and np.mean((log.wait > log.stay)[waited]) <= _STRAY)


def _come_in_runs(waits: Floats) -> bool:
    ranks = np.searchsorted(np.sort(waits), waits).astype(float)
    ranks -= ranks.mean()
    least = max(_ALIKE, _SURE / math.sqrt(waits.size))
    return bool(ranks[1:] @ ranks[:-1] > least * (ranks @ ranks))
