"""Seeded random models of every kind, with schedules and occupied starts, and their true curves."""

import numpy as np

import lossq as lq

HORIZON, STEP = 48, 0.5
REPLICATIONS = 100_000
MOST_STATES = 60_000


def _log_uniform(random, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _service(random, mean: float, phase_type: bool):
    kind = random.integers(3) if phase_type else random.integers(3, 7)
    scv = _log_uniform(random, 0.25, 6)
    return [
        lambda: lq.Exponential(mean=mean),
        lambda: lq.Erlang(mean=mean, phases=random.integers(2, 4)),
        lambda: lq.HyperExponential(mean=mean, scv=1 + scv, fast_share=random.uniform(0.1, 0.9)),
        lambda: lq.LogNormal(mean=mean, scv=scv),
        lambda: lq.Gamma(mean=mean, scv=scv),
        lambda: lq.Weibull(mean=mean, scv=scv),
        lambda: lq.Deterministic(mean=mean),
    ][kind]()


def _customers(random, places: float, phase_type: bool) -> dict:
    """A stream that offers between 0.6 and 1.6 times `places` on average."""
    mean = _log_uniform(random, 1, 8)
    rate = places / mean * random.uniform(0.6, 1.6)
    if random.random() < 0.6:
        arrivals = lq.Sinusoid(rate, random.uniform(0.2, 1), random.choice([12, 24]))
    else:
        arrivals = lq.Piecewise([0, 6, 12, 18], rate * random.uniform(0.2, 1.8, 4), 24)
    initial = int(random.integers(int(places) + 1)) if random.random() < 0.4 else 0
    if initial and random.random() < 0.5:
        initial = random.uniform(0, 0.9 * mean, initial)
    return {"arrivals": arrivals, "service": _service(random, mean, phase_type), "initial": initial}


def _servers(random, count: int):
    if random.random() < 0.65:
        return count
    return lq.Piecewise([0, 8, 18], np.ceil(count * random.uniform(0.7, 1.3, 3)), 24)


def random_model(seed: int):
    """Half are queues, a quarter have classes and a quarter are networks."""
    random = np.random.default_rng(seed)
    phase_type = random.random() < 0.6
    if seed % 4 < 2:
        servers = round(_log_uniform(random, 2, 100))
        return lq.Queue(_servers(random, servers), **_customers(random, servers, phase_type))
    count = random.integers(2, 4)
    if seed % 4 == 2:
        servers = round(_log_uniform(random, 6, 40))
        sizes = [1, *random.integers(1, 4, count - 1)]
        classes = [
            lq.CustomerClass(size=size, **_customers(random, servers / count / size, phase_type))
            for size in sizes
        ]
        return lq.MultiClassQueue(_servers(random, servers), classes)
    routing = random.dirichlet(np.ones(count), count) * random.uniform(0.2, 0.7, (count, 1))
    stations = [
        lq.Queue(_servers(random, servers), **_customers(random, 0.6 * servers, phase_type))
        for servers in random.integers(3, 16, count)
    ]
    return lq.Network(stations, routing)


def truth(model, replications: int = REPLICATIONS) -> lq.Result:
    try:
        return lq.solve(model, HORIZON, STEP, "exact", max_states=MOST_STATES)
    except ValueError:
        return lq.simulate(model, HORIZON, STEP, replications, seed=1)
