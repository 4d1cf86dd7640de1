"""Made-up models of the form that `fit` writes: 168 hourly rates, and `Empirical` stays."""

import numpy as np

import lossq as lq

WEEK, YEAR, STEP = 168, 8760, 0.25
_WEEKS_OF_LOG = 40
_STAY_POINTS = 200


def hourly_rates(random, mean: float, hours: int = WEEK, weeks: int = _WEEKS_OF_LOG) -> np.ndarray:
    """Two rushes a day and a quiet weekend, with the noise of counting `weeks` of visits."""
    hour = np.arange(hours) % 24
    shape = 0.15 + np.exp(-(((hour - 9) / 2) ** 2)) + 0.6 * np.exp(-(((hour - 15) / 3) ** 2))
    shape = shape * np.where(np.arange(hours) % WEEK < 120, 1, 0.4)
    return random.poisson(shape / shape.mean() * mean * weeks) / weeks


def observed_stays(random, mean: float, spread: float) -> lq.Empirical:
    """Stays of two kinds, merged as `fit` merges them: half by visits, half by time spent."""
    stays = np.sort(random.lognormal(0, spread, 10_000) * random.choice([0.4, 1], 10_000))
    stays *= mean / stays.mean()
    share = np.cumsum(1 + stays / mean) / (2 * stays.size)
    group = np.unique(np.ceil(share * _STAY_POINTS), return_inverse=True)[1]
    counts = np.bincount(group)
    return lq.Empirical(samples=np.bincount(group, stays) / counts, weights=counts / stays.size)


def _visits(seed: int, load: float, mean_stay: float, spread: float) -> dict:
    random = np.random.default_rng(seed)
    rates = lq.Piecewise(np.arange(WEEK), hourly_rates(random, load / mean_stay), WEEK)
    return {"arrivals": rates, "service": observed_stays(random, mean_stay, spread)}


FITTED = {
    "3-minute stays": lq.Queue(40, **_visits(1, 10, 0.05, 0.9)),
    "8-hour stays": lq.Queue(50, **_visits(2, 25, 8, 0.4)),
    "5-day stays": lq.Queue(50, **_visits(3, 40, 120, 1.1)),
    "five classes": lq.MultiClassQueue(
        90,
        [
            lq.CustomerClass(**_visits(4 + k, load, mean_stay, 0.6))
            for k, (load, mean_stay) in enumerate([(6, 4), (9, 5), (15, 2), (4, 1), (8, 8)])
        ],
    ),
}


def unrepeated(queue: lq.Queue, years: int) -> lq.Queue:
    """The queue under counts of arrivals that differ in every hour."""
    hours = np.arange(years * YEAR)
    counts = np.random.default_rng(0).poisson(queue.arrivals(hours))
    return lq.Queue(queue.servers, lq.Piecewise(hours, counts), queue.service)
