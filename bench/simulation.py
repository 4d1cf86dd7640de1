"""Replaying a log, and simulating linked pools beside Ciw."""

import math
import time
from functools import partial

import ciw
import numpy as np

import lossq as lq
from harness import Row, duration, print_rows, side_by_side
from scale import relative

VISITS = 1_000_000
HORIZON, HOURS = 48, np.arange(48)
RATES = 7.5 * (1 + 0.5 * np.sin(2 * np.pi * (HOURS + 0.5) / 24))
LOG_SD = math.sqrt(math.log(2))
STAY = lq.LogNormal(mean=4, scv=1)
PAUSE = 0.25

# A ward that overflows to an annex. Half of those whom the annex refuses try the ward again.
WARDS = lq.System(
    {"ward": 30, "annex": 8},
    [
        lq.Stream("ward", STAY, lq.Piecewise(HOURS, RATES), {"ward": 1}, overflow={"annex": 1}),
        lq.Stream("annex", STAY, needs={"annex": 1}, overflow={"pause": 0.5}),
        lq.Stream("pause", lq.Exponential(mean=PAUSE), then={"ward": 1}),
    ],
)


class _FirstFree(ciw.routing.NodeRouting):
    """Ciw has no overflow, so visits pass a door that takes no time and picks their way."""

    def next_node(self, ind):
        _, _, ward, annex, pause, outside = self.simulation.nodes
        for node in (ward, annex):
            if node.number_of_individuals < node.c:
                return node
        if ciw.random_choice([True, False]):
            return pause
        self.simulation.turned_away += 1
        return outside


def turned_away_by_ciw(seed: int) -> tuple[int, int]:
    """Those who left on a refusal, and those who came."""
    ciw.seed(seed)
    stay = ciw.dists.Lognormal(math.log(STAY.mean) - LOG_SD**2 / 2, LOG_SD)
    arrivals = ciw.dists.PoissonIntervals(RATES.tolist(), (HOURS + 1.0).tolist(), HORIZON)
    leave = ciw.routing.Leave
    network = ciw.create_network(
        arrival_distributions=[arrivals, None, None, None],
        service_distributions=[
            ciw.dists.Deterministic(0),
            stay,
            stay,
            ciw.dists.Exponential(1 / PAUSE),
        ],
        number_of_servers=[math.inf, *WARDS.pools.values(), math.inf],
        routing=ciw.routing.NetworkRouting(
            [_FirstFree(), leave(), leave(), ciw.routing.Direct(to=1)]
        ),
    )
    simulation = ciw.Simulation(network)
    simulation.turned_away = 0
    simulation.simulate_until_max_time(HORIZON)
    return simulation.turned_away, simulation.nodes[0].number_of_individuals


def against_ciw(peer_runs: int = 100) -> Row:
    ours = partial(lq.simulate, WARDS, HORIZON, 1, seed=1, threads=1)
    batch, theirs = side_by_side(
        lambda: ours(1000), lambda: turned_away_by_ciw(time.perf_counter_ns() % 2**32), seconds=3
    )
    left, came = np.sum([turned_away_by_ciw(seed) for seed in range(peer_runs)], axis=0)
    ratio = theirs / (batch / 1000)
    return Row(
        "`simulate` with overflow and retrials, per replication, against Ciw (share turned away)",
        f"{duration(batch / 1000)} ({ours(20_000).turned_away:.3f}) against {duration(theirs)} "
        f"({left / came:.3f} in {peer_runs} runs): {ratio:.0f}x",
        "300x",
        ratio >= 300,
    )


def replays() -> list[Row]:
    random = np.random.default_rng(1)
    arrivals = random.uniform(0, 40_000, VISITS)
    departures = arrivals + random.lognormal(1, 1, VISITS)
    order = np.argsort(arrivals)
    dates = [
        np.datetime64("2030-01-07", "ns") + (hours * 3.6e12).astype("timedelta64[ns]")
        for hours in (arrivals, departures)
    ]
    shifts = lq.Piecewise([0, 8, 20], [100, 120, 100], period=24)
    cases = {
        "in order": (arrivals[order], departures[order], 110),
        "shuffled": (arrivals, departures, 110),
        "shuffled dates, on a schedule": (*dates, shifts),
    }
    return [
        relative(f"`replay` of a million visits, {name}", partial(lq.replay, *case), 100)
        for name, case in cases.items()
    ]


def rows() -> list[Row]:
    return [*replays(), against_ciw()]


if __name__ == "__main__":
    print_rows(rows())
