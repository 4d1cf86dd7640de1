"""Plans from the transfers of made-up hospitals, against those of their true models.

Usage: python bench/hospitals.py [--count N] [--first SEED] [-o ROWS.csv]

Each has three to six linked wards, of which some are often full. Its log is simulated here, without
lossq, and shuffled. A third of the logs have dates alone, and a quarter have busy and quiet spells.
"""

import argparse
import heapq
from concurrent.futures import ProcessPoolExecutor
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import lossq as lq

TARGET = 0.02
WEEK = 168
MONDAY = pd.Timestamp("2023-01-02")
SPELLS = lq.Levels([0.9, 1.3], [0.75, 0.25])
SPELL_HOURS = 1000
WARM_UP = 12 * WEEK


class Hospital:
    """Times are in hours. A ward that is `tight` refuses 5 to 15% of those who ask for a bed."""

    def __init__(self, seed: int, days: int = 730, **given: Any) -> None:
        self.random = random = np.random.default_rng(seed)
        count = given.get("wards", random.integers(3, 7))
        self.days, self.wards = days, [f"ward {k + 1}" for k in range(count)]
        self.has_dates = given.get("has_dates", seed % 3 == 2)
        self.demand = SPELLS if given.get("has_spells", seed % 4 == 3) else None
        self.means = 24 * np.sort(random.uniform(1.5, 7, count))
        self.scvs = random.uniform(0.5, 1.5, count)
        # Most go on to a later ward, and a few come back.
        weights = np.triu(random.random((count, count)), 1) * (random.random((count, count)) < 0.7)
        weights += np.tril(random.random((count, count)) < 0.25, -1) * 0.2
        weights[0, 1] += 0.3
        onward = random.uniform(0.3, 0.7, count) * np.linspace(1, 0.3, count)
        self.links = weights * (onward / np.maximum(weights.sum(axis=1), 1e-9))[:, None]
        daily = random.uniform(0.5, 3, count) * (random.random(count) < 0.7)
        daily[0] = random.uniform(6, 14)
        hour = np.arange(WEEK)
        shape = (1 + 0.6 * np.sin(2 * np.pi * (hour - 9) / 24)) * np.where(hour < 120, 1, 0.7)
        self.rates = np.outer(daily / 24 + 1e-3, shape / shape.mean())
        through = np.linalg.solve(np.eye(count) - self.links.T, self.rates.mean(axis=1))
        self.tight = random.random(count) < given.get("tight", 0.4)
        losses = np.where(self.tight, random.uniform(0.05, 0.15, count), 0.002)
        beds = lq.erlang_b_servers(through * self.means, losses)
        self.beds = dict(zip(self.wards, map(int, beds), strict=True))

    @cached_property
    def model(self) -> lq.System:
        streams = [
            lq.Stream(
                ward,
                lq.LogNormal(mean=self.means[k], scv=self.scvs[k]),
                lq.Piecewise(list(range(WEEK)), self.rates[k].tolist(), period=WEEK),
                needs={ward: 1},
                then={self.wards[j]: self.links[k, j] for j in np.flatnonzero(self.links[k])},
            )
            for k, ward in enumerate(self.wards)
        ]
        return lq.System(self.beds, streams, demand=self.demand)

    def _from_outside(self) -> list[tuple[float, int, int]]:
        """Give the time, the case and the ward of each."""
        hours = np.arange(WARM_UP + 24 * self.days)
        factors = np.ones(hours.size)
        if self.demand is not None:
            spell = hours // SPELL_HOURS
            factors = np.where(spell % 4 == 2, *self.demand.factors[::-1])
        counts = self.random.poisson(self.rates[:, hours % WEEK] * factors)
        wards, starts = np.repeat(np.indices(counts.shape).reshape(2, -1), counts.ravel(), axis=1)
        times = starts + self.random.random(starts.size)
        return list(zip(times.tolist(), range(times.size), wards.tolist(), strict=True))

    @cached_property
    def stays(self) -> pd.DataFrame:
        """The stays that were admitted, in hours from the start of the log."""
        asking, rows = self._from_outside(), []
        heapq.heapify(asking)
        leaving: list[list[float]] = [[] for _ in self.wards]
        variances, routes = np.log1p(self.scvs), np.cumsum(self.links, axis=1)
        while asking and asking[0][0] < WARM_UP + 24 * self.days:
            time, case, k = heapq.heappop(asking)
            while leaving[k] and leaving[k][0] <= time:
                heapq.heappop(leaving[k])
            if len(leaving[k]) < self.beds[self.wards[k]]:
                draw = self.random.lognormal(-variances[k] / 2, np.sqrt(variances[k]))
                heapq.heappush(leaving[k], end := time + self.means[k] * draw)
                rows.append((case, self.wards[k], time - WARM_UP, end - WARM_UP))
                if (j := int(np.searchsorted(routes[k], self.random.random()))) < len(routes):
                    heapq.heappush(asking, (end, case, j))
        stays = pd.DataFrame(rows, columns=["patient", "ward", "came", "left"])
        return stays[stays.came >= 0].reset_index(drop=True)

    def log(self) -> pd.DataFrame:
        log = self.stays.assign(left=self.stays.left.where(self.stays.left < 24 * self.days))
        for column in ("came", "left"):
            times = MONDAY + pd.to_timedelta(log[column], "h")
            log[column] = times.dt.floor("D" if self.has_dates else "min")
        return log.sample(frac=1, random_state=0).reset_index(drop=True)

    def fit(self, log: pd.DataFrame | None = None, **options: Any) -> Any:
        columns = {"pool_column": "ward", "case_column": "patient", "servers": self.beds}
        return lq.fit(self.log() if log is None else log, "came", "left", **columns | options)

    def link_errors(self, model: lq.System) -> np.ndarray[Any, Any]:
        then = {stream.name: stream.then or {} for stream in model.streams}
        return np.array([[then[i].get(j, 0) for j in self.wards] for i in self.wards]) - self.links


def of_hospital(seed: int) -> list[dict[str, Any]]:
    hospital = Hospital(seed)
    fit, every = hospital.fit(), dict.fromkeys(hospital.wards, TARGET)
    plan, needs = fit.plan(TARGET), lq.plan_capacity(hospital.model, every).servers
    low, high = plan.servers_range
    link_errors = abs(hospital.link_errors(fit.model)).max(axis=1)
    return [
        {
            "seed": seed,
            "record": "dates" if hospital.has_dates else "times",
            "demand": "spells" if hospital.demand else "steady",
            "ward": "often full" if hospital.tight[k] else "seldom full",
            "need": needs[ward],
            "plan": plan.servers[ward],
            "near": abs(plan.servers[ward] - needs[ward]) <= max(1, 0.06 * needs[ward]),
            "covered": low[ward] <= needs[ward] <= high[ward],
            "link_error": link_errors[k],
        }
        for k, ward in enumerate(hospital.wards)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=60)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("-o", "--output", type=Path)
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        found = pool.map(of_hospital, range(options.first, options.first + options.count))
        rows = pd.DataFrame([row for wards in found for row in wards])
    if options.output:
        rows.to_csv(options.output, index=False)
    print("| wards | number | plan near | in range | links within 0.03 | worst link |")
    print("|---|---|---|---|---|---|")
    groups = [(name, part) for f in ("ward", "record", "demand") for name, part in rows.groupby(f)]
    for name, part in [("all", rows), *groups]:
        print(
            f"| {name} | {len(part)} | {part.near.mean():.0%} | {part.covered.mean():.0%} "
            f"| {(part.link_error <= 0.03).mean():.0%} | {part.link_error.max():.3f} |"
        )
    whole = rows.groupby("seed").agg(near=("near", "all"), link=("link_error", "max"))
    print(f"\nHospitals with every plan near: {whole.near.mean():.0%}")
    print(f"Hospitals with every link within 0.03: {(whole.link <= 0.03).mean():.0%}")


if __name__ == "__main__":
    main()
