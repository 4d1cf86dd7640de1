"""The step in which a log records its times, and the durations that go with those."""

import math
from dataclasses import replace

import numpy as np

from lossq._logs.draft import Draft
from lossq._logs.numerics import common_step
from lossq._logs.visits import UNMEASURED
from lossq._time.units import DAY, HOUR, length_text

COARSE_STEP = 0.05  # of the mean stay; from there on, rounding blurs the number present
_ON_A_STEP = 0.01  # of a step: a duration so near a whole number of them is one
_FEWEST_TIES = 10  # with fewer, round times may be the real ones, as those of appointments are


def find_step(log: Draft) -> Draft:
    step = log.resolution or common_step(log.clock.wall(log.arrival[log.kept]))
    return replace(log, resolution=math.gcd(int(step), int(HOUR)) if 1 <= step != DAY else step)


def count_back(log: Draft) -> Draft:
    """Go from the end of each visit to its start. The record begins with the first end."""
    start = float(log.arrival[log.kept].min()) if log.start is None else log.start
    arrival = log.arrival - np.nan_to_num(log.stay)
    if (blank := log.kept & log.blank).any():
        log = log.noting(f"The duration is missing in {log.rows(blank)}, and taken to be usual.")
    log = replace(find_step(log), blank=np.zeros_like(blank), is_stamped_at_end=True)
    return replace(log, arrival=arrival, start=start)


def spread_arrivals(log: Draft) -> Draft:
    """Part the arrivals of one step, if stays are too short for them all to have met."""
    step, stays = log.resolution, log.stay[log.measured]
    if not step or not stays.size:
        return log
    nearest = np.maximum(np.round(stays / step), stays > 0)
    if np.mean(abs(stays / step - nearest) > _ON_A_STEP) <= 0.5:
        return log
    if step < COARSE_STEP * stays.mean():
        return replace(log, has_fine_stays=step < DAY)
    stamps = np.round(log.arrival + np.nan_to_num(log.stay) * log.is_stamped_at_end, 3)
    # A transfer has to keep its place after the stay that it follows.
    if "paths" in log.options.kinds or stamps.size - np.unique(stamps).size < _FEWEST_TIES:
        return log
    later = step * np.random.default_rng(0).random(log.arrival.size)
    log = replace(log, arrival=log.arrival + later, departure=log.departure + later)
    log = replace(log, has_fine_stays=True, is_spread=True, as_of=max(log.as_of, log.arrival.max()))
    text = (
        f"Times are logged in steps of {length_text(step)}, and durations more finely. Each visit "
        "was put at a random moment of its step, so the most present at once is an estimate."
    )
    if step < DAY:
        return log.noting(text)
    busier = " If some hours of the day are busier than others, a plan will be too small."
    return log.noting(text + busier, UNMEASURED * (stays.mean() < DAY))
