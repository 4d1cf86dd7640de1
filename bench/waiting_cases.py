"""Seeded random lines, how far a result is from their true waits, and a call centre's week."""

import numpy as np

import lossq as lq
from fitted_models import WEEK, hourly_rates
from lossq._api.models.views import with_answer_times
from random_models import _log_uniform, _service

HORIZON, STEP = 48, 0.125
# A truth has about this many arrivals. Its noise in the worst hour is 0.003 to 0.01.
ARRIVALS, FEWEST_REPLICATIONS, MOST_REPLICATIONS = 2e7, 12_000, 60_000
KINDS = ("patient", "impatient", "room", "time-out", "backlog")
# Errors in the mean wait and the share who give up are relative to at least this many mean stays,
# and this share, since a simulation knows little about less.
LEAST_WAIT, LEAST_SHARE = 0.002, 0.002


def kind_of(seed: int) -> str:
    return KINDS[seed % len(KINDS)]


def has_priorities(seed: int) -> bool:
    return seed % 4 == 2


def has_schedule(seed: int) -> bool:
    return seed % 4 == 3 or seed % 16 == 2


def _arrivals(random, rate: float, kind: str):
    if kind == "backlog":
        return lq.Piecewise([0, 8, 14], rate * np.array([0.9, random.uniform(1.4, 2), 0.75]), 24)
    if random.random() < 0.6:
        return lq.Sinusoid(rate, random.uniform(0.1, 0.7), random.choice([12, 24]))
    levels = random.uniform(0.4, 1.6, 4)
    return lq.Piecewise([0, 6, 12, 18], rate * levels / levels.mean(), 24)


def _waiting(random, kind: str, servers: int, stay: float, priority: int) -> lq.Waiting:
    def patience(shortest: float, longest: float):
        mean = stay * _log_uniform(random, shortest, longest)
        return _service(random, mean, random.random() < 0.5)

    given = {}
    if kind == "impatient":
        given["patience"] = patience(0.2, 4)
    elif kind == "room":
        given["room"] = round(_log_uniform(random, 1, 2 + servers))
        given["patience"] = patience(0.3, 3) if random.random() < 0.5 else None
    elif kind == "time-out":
        given["patience"] = lq.Deterministic(mean=stay * _log_uniform(random, 0.01, 0.5))
    elif kind == "backlog" and random.random() < 0.4:
        given["patience"] = patience(4, 20)
    return lq.Waiting(priority=priority, **given)


def random_line(seed: int) -> tuple[lq.MultiClassQueue, float]:
    """A pool of 2 to 100 servers, and its answer time. A fifth are of each kind."""
    random, kind = np.random.default_rng([20, seed]), kind_of(seed)
    servers = round(_log_uniform(random, 2, 100))
    lowest, highest = {"patient": (0.6, 0.92), "backlog": (0.7, 0.85)}.get(kind, (0.7, 1.2))
    load, stay = servers * random.uniform(lowest, highest), _log_uniform(random, 0.4, 3)
    shares = random.dirichlet([4] * random.integers(2, 4)) if has_priorities(seed) else [1]
    classes = []
    for priority, share in enumerate(shares):
        mean = stay * (_log_uniform(random, 0.6, 1.6) if priority else 1)
        initial = int(share * servers * random.uniform(0, 1.5)) if random.random() < 0.25 else 0
        classes.append(
            lq.CustomerClass(
                _arrivals(random, share * load / mean, kind),
                _service(random, mean, random.random() < 0.4),
                initial=initial,
                waiting=_waiting(random, kind, servers, mean, priority),
            )
        )
    if has_schedule(seed):
        servers = lq.Piecewise([0, 8, 18], np.ceil(servers * random.uniform(0.7, 1.3, 3)), 24)
    within = stay * _log_uniform(random, 0.02, 1)
    return with_answer_times(lq.MultiClassQueue(servers, classes), within), within


def truth(seed: int) -> dict[str, np.ndarray]:
    model, within = random_line(seed)
    offered = lq.simulate(model, HORIZON, STEP, 10).offered.sum()
    replications = int(np.clip(ARRIVALS / offered, FEWEST_REPLICATIONS, MOST_REPLICATIONS))
    return figures(lq.simulate(model, HORIZON, STEP, replications, seed=1), within)


def figures(result: lq.Result, within: float) -> dict[str, np.ndarray]:
    """Arrivals in each hour by what they meet, and two totals."""
    shares = {
        "offered": 1,
        "delayed": result.delayed,
        "refused": result.blocking,
        "service_level": result.served_within(within),
    }
    hourly = {
        name: (result.arrival_rate * share)[:-1].reshape(HORIZON, round(1 / STEP), -1).mean(axis=1)
        for name, share in shares.items()
    }
    stays = np.array([each.service.mean for each in result.model.classes])
    return hourly | {"mean_wait": result.mean_wait / stays, "abandoned": result.abandoned_share}


def errors(found: dict, true: dict) -> dict[str, float]:
    """For the worst class: the largest gap in an hour over the busiest hour, or a relative one."""
    scales = dict.fromkeys(("delayed", "refused", "service_level"), true["offered"].max(axis=0))
    scales["mean_wait"] = np.maximum(true["mean_wait"], LEAST_WAIT)
    scales["abandoned"] = np.maximum(true["abandoned"], LEAST_SHARE)
    return {name: (np.abs(found[name] - true[name]) / by).max() for name, by in scales.items()}


def call_centre() -> lq.Queue:
    """In hours, as `fit` gives it: calls of 4 minutes, patience of 3, and 30 busy at the peak."""
    rates = hourly_rates(np.random.default_rng(0), 130, weeks=8)
    return lq.Queue(
        30,
        lq.Piecewise(np.arange(WEEK), rates, WEEK),
        lq.LogNormal(mean=4 / 60, scv=1.2),
        waiting=lq.Waiting(patience=lq.Weibull(mean=3 / 60, scv=1.5)),
    )
