"""Logs simulated from known models, by code that shares nothing with the package, and their fit."""

import heapq
import os
from unittest import mock

import numpy as np
import pandas as pd

import lossq as lq
from lossq._logs.stay_families import FAMILIES

MONDAY = pd.Timestamp("2024-01-01")
# A test must pass on any sample. Set this to try others.
SEED_SHIFT = 1000 * int(os.environ.get("LOSSQ_TEST_SEED", "0"))


def random_numbers(seed=0):
    return np.random.default_rng(seed + SEED_SHIFT)


def simulate_visits(hourly_rates, draw_stays, days, servers=None, seed=0):
    """Give the admitted visits' start and stay in hours, and the share turned away."""
    rng = random_numbers(seed)
    counts = rng.poisson(np.resize(hourly_rates, 24 * days))
    start = np.sort(np.repeat(np.arange(24 * days), counts) + rng.random(counts.sum()))
    stay = draw_stays(rng, start.size)
    admitted = np.ones(start.size, dtype=bool)
    if servers is not None:
        free_at = [0.0] * servers
        for i, (time, length) in enumerate(zip(start, stay, strict=True)):
            admitted[i] = free_at[0] <= time
            if admitted[i]:
                heapq.heapreplace(free_at, time + length)
    return start[admitted], stay[admitted], 1 - admitted.mean()


def lognormal(mean, scv):
    variance = np.log1p(scv)
    return lambda rng, n: rng.lognormal(np.log(mean) - variance / 2, np.sqrt(variance), n)


def as_log(start, stay, until=np.inf, rounding="s"):
    """Give the table that a station would keep; stays that outlast `until` are still open."""

    def stamps(hours):
        return (MONDAY + pd.to_timedelta(hours, unit="h")).floor(rounding)

    end = np.where(start + stay < until, start + stay, np.nan)
    return pd.DataFrame({"Arrival": stamps(start), "Departure": stamps(end)})


def plain_fit(log, arrival="Arrival", departure="Departure", distribution="gamma", **options):
    """Fit one daily rate and one family of stay, which is quick, to test how a log is read."""
    options = {"period": "day", "levels": False, "distribution": distribution, **options}
    tried = [family for family in FAMILIES if family.name in ("exponential", distribution)]
    with mock.patch("lossq._fit.cycle.stays.FAMILIES", tried):
        return lq.fit(log, arrival, departure, **options)
