"""The paper's systems and a few harder ones, for the benchmarks and the tests."""

import numpy as np

import lossq as lq

HORIZON, STEP = 96, 1 / 12
DAY = lq.Sinusoid(mean=35, relative_amplitude=0.5, period=24)
SERVERS = (50, 100, 150, 200)
SERVICES = {
    "exponential": lq.Exponential(mean=4),
    "erlang2": lq.Erlang(mean=4, phases=2),
    "hyperexp1": lq.HyperExponential(mean=4, scv=4, fast_share=0.1),
    "hyperexp5": lq.HyperExponential(mean=4, scv=4, fast_share=0.5),
    "hyperexp9": lq.HyperExponential(mean=4, scv=4, fast_share=0.9),
    "lognormal": lq.LogNormal(mean=4, scv=2),
}
QUEUES = {
    f"queue-{name}-{servers}": lq.Queue(servers, DAY, service)
    for name, service in SERVICES.items()
    for servers in SERVERS
}
PAPER_QUEUE = QUEUES["queue-lognormal-100"]

TWO_CLASSES = lq.MultiClassQueue(
    200,
    [
        lq.CustomerClass(DAY, SERVICES["lognormal"]),
        lq.CustomerClass(lq.Sinusoid(20, 0.5, 12), lq.LogNormal(mean=2, scv=4), size=2),
    ],
)

SIX_STATIONS = lq.Network(
    [
        lq.Queue(servers, arrivals, lq.LogNormal(mean=mean, sd=2**0.5))
        for servers, arrivals, mean in [
            (20, lq.Sinusoid(8, 0.75, 24), 2),
            (15, lq.Sinusoid(10, 0.5, 12), 1),
            (20, lq.Sinusoid(25, 0.8, 24), 0.75),
            (15, lq.Sinusoid(15, 1, 48), 1),
            (10, lq.Sinusoid(20, 0.5, 24), 0.5),
            (20, 0, 1.5),
        ]
    ],
    [
        [0, 0.4, 0.4, 0, 0, 0],
        [0, 0, 0, 0.5, 0.4, 0],
        [0.3, 0, 0, 0.3, 0.3, 0],
        [0, 0, 0.7, 0, 0, 0.3],
        [0, 0.6, 0, 0, 0, 0.3],
        [0.5, 0, 0, 0, 0.3, 0],
    ],
)

_QUIET_DAY = lq.Sinusoid(7, 0.5, 24)
CASES = QUEUES | {
    "two-classes": TWO_CLASSES,
    "six-stations": SIX_STATIONS,
    "single-server": lq.Queue(1, lq.Sinusoid(0.6, 0.8, 24), SERVICES["lognormal"]),
    "shifts": lq.Queue(lq.Piecewise([0, 8, 18], [24, 36, 28], 24), _QUIET_DAY, SERVICES["erlang2"]),
    "hard-deterministic": lq.Queue(30, _QUIET_DAY, lq.Deterministic(mean=4.1)),
    "hard-weibull": lq.Queue(30, _QUIET_DAY, lq.Weibull(mean=4, scv=6)),
    "hard-surge": lq.Queue(20, lq.Piecewise([0, 10, 14], [2, 400, 2]), SERVICES["erlang2"]),
}


def sparse_network(stations: int) -> lq.Network:
    """Each station has its own stay, and sends a fifth of its customers to each of three others."""
    random = np.random.default_rng(stations)
    routing = np.zeros((stations, stations))
    queues = []
    for i in range(stations):
        routing[i, random.choice(stations, 3, replace=False)] = 0.2
        service = lq.LogNormal(mean=random.uniform(1, 2), scv=random.uniform(0.5, 3))
        queues.append(lq.Queue(20, lq.Sinusoid(random.uniform(4, 8), 0.5, 24), service))
    return lq.Network(queues, routing)
