"""Seeded logs of visits: some from known models, some with the habits of real demand.

Each gives arrival times and stays in hours from a Monday's midnight.
"""

import numpy as np
import pandas as pd

MONDAY = pd.Timestamp("2024-01-01")
HOURS = np.arange(24)


def as_log(start: np.ndarray, stay: np.ndarray) -> pd.DataFrame:
    def stamps(hours):
        return (MONDAY + pd.to_timedelta(hours, unit="h")).floor("s")

    return pd.DataFrame({"arrival": stamps(start), "departure": stamps(start + stay)})


def arrivals(rng: np.random.Generator, hourly: np.ndarray) -> np.ndarray:
    hour = np.repeat(np.arange(hourly.size), rng.poisson(hourly.ravel()))
    return np.sort(hour + rng.random(hour.size))


def lognormal(rng: np.random.Generator, mean, scv: float, size: int) -> np.ndarray:
    variance = np.log1p(scv)
    return mean * rng.lognormal(-variance / 2, np.sqrt(variance), size)


def bump(centre: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((HOURS - centre) / width) ** 2)


def call_line(rng):
    """Busy days, restless hours, and callers who ring again."""
    days = np.arange(182)
    daily = lognormal(rng, np.array([1.2, 1, 1, 1, 0.9, 0.3, 0.1])[days % 7], 0.03, days.size)
    hourly = np.outer(daily, 3 + 90 * bump(10, 2) + 70 * bump(15, 2.5))
    start = arrivals(rng, hourly * rng.gamma(30, 1 / 30, hourly.shape))
    again = start[rng.random(start.size) < 0.1]
    start = np.sort(np.r_[start, again + rng.exponential(0.1, again.size)])
    return start, lognormal(rng, np.where(start % 24 > 17, 0.07, 0.055), 1.5, start.size)


def emergency_calls(rng):
    """A quiet service with a few nights of storm or fireworks a year."""
    hourly = np.tile(0.5 + 1.3 * bump(16, 5), 3 * 364)
    for first in rng.choice(3 * 363, 7, replace=False) * 24 + rng.integers(17, 24, 7):
        hourly[first : first + rng.integers(3, 9)] += rng.uniform(4, 20)
    start = arrivals(rng, hourly)
    return start, lognormal(rng, 0.7, 1.0, start.size)


def hire_bicycles(rng):
    """Commuters, seasons, rain, parties at the weekend, and bicycles kept for days."""
    days = np.arange(364)
    weekend = (days % 7 >= 5)[:, None]
    shape = np.where(
        weekend, 22 * bump(14, 3.5), 45 * bump(8, 1) + 50 * bump(17, 1.4) + 12 * bump(13, 4)
    )
    daily = (1 - 0.4 * np.cos(2 * np.pi * days / 364)) * np.where(rng.random(364) < 0.15, 0.4, 1.1)
    start = arrivals(rng, (0.3 + shape) * daily[:, None])
    leisure = (start % 168 >= 120) | (abs(start % 24 - 13) < 3)
    stay = lognormal(rng, np.where(leisure, 0.5, 0.2), 1.0, start.size)
    stay = np.where(rng.random(start.size) < 0.002, lognormal(rng, 30, 4, start.size), stay)
    party = 1 + rng.poisson(np.where(leisure, 0.3, 0.03))
    return np.repeat(start, party) + rng.random(party.sum()) / 60, np.repeat(stay, party)


def home_chargers(rng):
    """Seventy owners, most of whom plug in of an evening and leave next morning."""
    day, _ = np.nonzero(rng.random((364, 70)) < rng.beta(2.5, 4, 70))
    hour = np.where(
        rng.random(day.size) < 0.8, rng.normal(19, 2.5, day.size), rng.normal(12, 2, day.size)
    )
    leaves = 24 + np.where(np.isin(day % 7, (4, 5)), 11.5, 7.5) + rng.gamma(1, 1.5, day.size)
    stay = np.where(hour < 15, lognormal(rng, 3, 0.6, day.size), np.maximum(leaves - hour, 0.5))
    order = np.argsort(24 * day + hour)
    return (24 * day + hour)[order], stay[order]


def growing_clinic(rng):
    """Demand that doubles over four years."""
    days = np.arange(4 * 364)
    start = arrivals(rng, np.outer(1 + days / days.size, 0.1 + 2 * bump(12, 3)))
    return start, lognormal(rng, 5, 0.7, start.size)


LIFELIKE = {
    "call line": call_line,
    "emergency calls": emergency_calls,
    "hire bicycles": hire_bicycles,
    "home chargers": home_chargers,
    "growing clinic": growing_clinic,
}
