"""Seeded random systems with every kind of link, and how far a result is from their true flows."""

import numpy as np

import lossq as lq
from random_models import _log_uniform, _servers, _service

HORIZON, STEP = 48, 0.125
REPLICATIONS = 20_000
# A stream with less than this share of the busiest one's traffic is judged as if it had that much,
# since a simulation knows little about it.
LEAST_TRAFFIC = 0.1


class _Draw:
    """Draws the parts of one system."""

    def __init__(self, seed: int, scale: float):
        self.random = np.random.default_rng([13, seed])
        self.phase_type = self.random.random() < 0.4
        self.scale = scale
        self.sizes: dict[str, int] = {}
        self.streams: list[lq.Stream] = []

    def pool(self, name: str, least: float = 5, most: float = 40) -> int:
        self.sizes[name] = max(1, round(self.scale * _log_uniform(self.random, least, most)))
        return self.sizes[name]

    def stay(self, shortest: float = 1, longest: float = 8):
        return _service(self.random, _log_uniform(self.random, shortest, longest), self.phase_type)

    def arrivals(self, places: float, stay):
        """Between 0.6 and 1.3 times `places` on average."""
        random = self.random
        rate = places / stay.mean * random.uniform(0.6, 1.3)
        if random.random() < 0.6:
            return lq.Sinusoid(rate, random.uniform(0.2, 1), random.choice([12, 24]))
        return lq.Piecewise([0, 6, 12, 18], rate * random.uniform(0.2, 1.8, 4), 24)

    def add(self, name: str, stay, needs: dict, places: float = 0, **links) -> None:
        arrivals = self.arrivals(places, stay) if places else 0
        initial = int(self.random.uniform(0, 0.5 * places)) if self.random.random() < 0.3 else 0
        self.streams.append(lq.Stream(name, stay, arrivals, needs, initial=initial, **links))

    def system(self) -> lq.System:
        pools = {name: _servers(self.random, size) for name, size in self.sizes.items()}
        return lq.System(pools, self.streams)


def _annexes(draw: _Draw) -> None:
    """One to three wards overflow to an annex, which may overflow again."""
    random = draw.random
    draw.pool("annex", 3, 15)
    last_resort = random.random() < 0.3
    if last_resort:
        draw.pool("corridor", 2, 8)
    for ward in "abc"[: random.choice([1, 1, 2, 3])]:
        stay, onward = draw.stay(), {f"{ward} in annex": random.uniform(0.6, 1)}
        draw.add(ward, stay, {ward: 1}, draw.pool(ward), overflow=onward)
        onward = {f"{ward} in corridor": 1} if last_resort else {}
        draw.add(f"{ward} in annex", stay, {"annex": 1}, overflow=onward)
        if last_resort:
            draw.add(f"{ward} in corridor", stay, {"corridor": 1})


def _siblings(draw: _Draw) -> None:
    """Two to four wards all take each other's overflow."""
    wards = list("abcd"[: draw.random.choice([2, 2, 3, 4])])
    for ward in wards:
        draw.pool(ward)
    reserve = int(draw.random.integers(3))
    for home in wards:
        stay = draw.stay()
        order = [home, *draw.random.permutation([ward for ward in wards if ward != home])]
        for ward, following in zip(order, [*order[1:], None], strict=True):
            draw.add(
                f"{home} in {ward}",
                stay,
                {str(ward): 1},
                draw.sizes[home] * (ward == home),
                reserve=reserve * (ward != home),
                overflow={f"{home} in {following}": 1} if following else {},
            )


def _retrials(draw: _Draw) -> None:
    """One or two priorities share lines, and try again after a pause."""
    random = draw.random
    lines, count = draw.pool("lines"), random.integers(1, 3)
    for k in range(count):
        stay, again = draw.stay(0.5, 4), {f"pause {k}": random.uniform(0.3, 0.95)}
        reserve = k * int(random.integers(1 + lines // 5))
        draw.add(f"call {k}", stay, {"lines": 1}, lines / count, reserve=reserve, overflow=again)
        draw.add(f"pause {k}", draw.stay(0.1 * stay.mean, 3 * stay.mean), {}, then={f"call {k}": 1})


def _resources(draw: _Draw) -> None:
    """Two or three tenants have their own limits under a common one, with sizes and reserves."""
    random = draw.random
    tenants = "abc"[: random.integers(2, 4)]
    whole = sum(draw.pool(tenant, 6, 25) for tenant in tenants)
    draw.sizes["all"] = round(whole * random.uniform(0.65, 0.95))
    for tenant in tenants:
        size, reserve = int(random.choice([1, 1, 2, 3])), int(random.choice([0, 0, 1, 2]))
        places = 0.85 * draw.sizes[tenant] / size
        draw.add(tenant, draw.stay(), {tenant: size, "all": size}, places, reserve=reserve)


def _pathways(draw: _Draw) -> None:
    """Two groups pass through two or three units, and may stay put or go home and come back."""
    random = draw.random
    units = list("abc"[: random.integers(2, 4)])
    for unit in units:
        draw.pool(unit)
    for group in "xy":
        path = [str(unit) for unit in random.permutation(units)]
        names = [f"{group} in {unit}" for unit in path] + [f"{group} at home"]
        for k, unit in enumerate(path):
            draw.add(
                names[k],
                draw.stay(2, 6),
                {unit: 1},
                0.6 * draw.sizes[unit] * (k == 0),
                then={names[k + 1]: random.uniform(0.3, 0.9)},
                overflow={names[k - 1]: 1} if k == 1 and random.random() < 0.5 else {},
                reserve=int(random.choice([0, 0, 0, 1, 2])),
            )
        draw.add(names[-1], draw.stay(2, 12), {}, then={names[0]: random.uniform(0, 0.4)})


KINDS = {
    "annexes": _annexes,
    "siblings": _siblings,
    "retrials": _retrials,
    "resources": _resources,
    "pathways": _pathways,
}


def kind_of(seed: int) -> str:
    return list(KINDS)[seed % len(KINDS)]


def random_system(seed: int, scale: float = 1) -> lq.System:
    """A fifth are of each kind. Pools have 2 to 40 servers, times `scale`."""
    draw = _Draw(seed, scale)
    KINDS[kind_of(seed)](draw)
    return draw.system()


def truth(system: lq.System, replications: int = REPLICATIONS) -> lq.Result:
    return lq.simulate(system, HORIZON, STEP, replications, seed=1)


def _hourly(curve: np.ndarray) -> np.ndarray:
    return curve[:-1].reshape(HORIZON, -1, curve.shape[1]).mean(axis=1)


def stream_errors(found: lq.Result, expected: lq.Result) -> np.ndarray:
    """The largest gap in each stream's refusals in an hour, over its busiest hour of arrivals."""
    busiest = _hourly(expected.arrival_rate).max(axis=0)
    gaps = np.abs(_hourly(found.loss_rate) - _hourly(expected.loss_rate)).max(axis=0)
    return gaps / np.maximum(busiest, LEAST_TRAFFIC * busiest.max())
