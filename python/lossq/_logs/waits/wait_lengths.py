"""Who gave up, where a log has the length of each wait and not the start of service."""

import math
from dataclasses import replace

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs.draft import Draft
from lossq._logs.numerics import LAST_BIT, common_step, next_start
from lossq._logs.visits import MATERIAL
from lossq._time.units import DAY, HOUR, length_text
from lossq._words.messages import Message, Option
from lossq._words.phrases import counted

_DECIMAL_STEPS = sorted(unit / 10**n for unit in (1, 60, HOUR, DAY) for n in range(9))[::-1]
_ON_A_STEP = 1e-3  # of a step
_GLANCE = 2000  # lengths, which are enough to show their step
# A heap has so many times the visits that short services explain, and so many deviations more.
_HEAP, _SURE = 2, 3
_FEW = 0.1  # as many as the blanks: so few written waits that fill their visits are empty services
_SELDOM = 0.5  # those who give up outlast their turn under this share as often as the served
_SERVED = Option("served_column", "COLUMN")


def end_with_waits(log: Draft) -> Draft:
    """Find the visits that end as their waits do, but for the rounding of the times and waits."""
    assert log.wait is not None and log.is_served is not None
    waited = log.ended & (log.wait > 0)
    time_step, wait_step = _step(log.stay[log.ended]), _step(log.wait[waited])
    wait = _unrounded(log.wait, waited, wait_step, time_step)
    rest = log.stay - np.nan_to_num(wait)
    gave_up = (log.stay >= 0) & (rest < LAST_BIT)
    close = waited & (abs(rest) < time_step + wait_step - LAST_BIT)
    if (near := close & (abs(rest) >= LAST_BIT)).any():
        # Brief services come as close. Slightly longer ones, and those with no wait, say how many.
        reach, at_once = abs(rest[near]).max() + LAST_BIT, rest[log.ended & ~gave_up & (wait == 0)]
        short = max(
            np.count_nonzero(waited & (rest > reach) & (rest <= 2 * reach)),
            np.count_nonzero(at_once <= reach) / max(at_once.size, 1) * (waited & ~gave_up).sum(),
        )
        is_rounded = bool((near & gave_up).any()) or not _are_on(wait[waited], time_step)
        is_heap = near.sum() > _HEAP * short + _SURE * math.sqrt(short + 1) * (not is_rounded)
        doubt = min(short, (near & ~gave_up).sum()) / max((gave_up | near).sum(), 1)
        gave_up |= near & is_heap
        if (is_heap or is_rounded) and doubt > MATERIAL:
            fact = (
                f"Rounding hides whether {counted(int(near.sum()), 'visits')} that ended within "
                f"{length_text(reach)} of their waits gave up or were served briefly, so the "
                "patience is unsure."
            )
            advice = "If the log shows when service began, give {}."
            log = log.noting(Message(fact, advice, _SERVED), doubt)
    assert log.is_served is not None
    wait = np.where(close, np.minimum(wait, log.stay), wait)
    return replace(log, wait=wait, is_served=log.is_served & ~gave_up)


def _unrounded(wait: Floats, waited: Mask, wait_step: float, time_step: float) -> Floats:
    """Restore waits that are whole steps of the times, written in a finer step of another unit."""
    if not 0 < wait_step < time_step:
        return wait
    whole = np.round(wait / time_step) * time_step
    return whole if np.all(abs(wait - whole)[waited] <= wait_step / 2 + LAST_BIT) else wait


def _step(lengths: Floats) -> float:
    """Give the step in which lengths are written, as to two decimals of a minute; 0 if none."""
    lengths = lengths[:: 1 + lengths.size // _GLANCE]
    decimal = next((step for step in _DECIMAL_STEPS if _are_on(lengths, step)), 0.0)
    return max(decimal, common_step(lengths))


def _are_on(lengths: Floats, step: float) -> bool:
    return step > 0 and bool(np.all(abs(lengths / step - np.round(lengths / step)) < _ON_A_STEP))


def settle_blank_waits(log: Draft, blank: Mask) -> Draft:
    """A blank is no wait, unless the log plainly keeps it for those who gave up."""
    assert log.wait is not None and log.is_served is not None
    wait, is_served = log.wait, log.is_served
    if not (rows := log.kept & blank & is_served).any():
        return log
    has_zeros = bool((log.kept & is_served & (wait == 0)).any())
    fact = (
        f"The wait in {log.options.wait_column!r} is blank for {counted(int(rows.sum()), 'visits')}"
        f" ({log.rows(rows)})."
    )
    if has_zeros and log.options.departure and _left_before_their_turn(log, rows):
        return replace(log, is_served=is_served & ~rows).noting(
            f"{fact} They were taken to have given up as they departed, since no wait is written "
            "as 0, and they seldom outlast the wait of a later arrival."
        )
    fact += " They were taken to have been served at once."
    advice = "If they gave up, fill in how long they waited, or give {}."
    log = log.noting(Message(fact, advice, _SERVED), has_zeros * rows.sum() / log.size)
    return replace(log, wait=np.where(rows, 0.0, wait))


def _left_before_their_turn(log: Draft, blank: Mask) -> bool:
    """Tell whether the blanks alone may have given up, and are overtaken far less than the rest."""
    assert log.wait is not None and log.is_served is not None
    written = log.ended & (log.wait >= 0)
    served, blank = written & log.is_served, blank & log.ended
    if not blank.any() or not served.any() or (written & ~served).sum() > _FEW * blank.sum():
        return False
    turn = next_start(log.arrival[served], log.wait[served], log.arrival)
    outlasts = log.arrival + log.stay > turn
    return bool(outlasts[blank].mean() < _SELDOM * outlasts[served].mean())
