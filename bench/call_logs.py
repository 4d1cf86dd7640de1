"""Plans from logs with waits, against the plan for the model that made each log.

Usage: python bench/call_logs.py [--count N] [--seed N] [--only plans|centres]

The logs come from the small simulator below, which shares nothing with lossq. `plans` has pools of
2 to 100 servers. `centres` has call centres whose demand and staff swing from day to day, and whose
agents take breaks and wrap up unseen; there the fitted model is set against the log's own waits.
"""

import argparse
import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import lossq as lq

MONDAY = pd.Timestamp("2024-01-01")
SCORES = ["within", "in range", "staffing found", "agrees"]
Draw = Callable[[np.random.Generator, int], np.ndarray]


def run_line(
    arrival: np.ndarray,
    hold: np.ndarray,
    patience: np.ndarray,
    servers: Sequence[int],
    priority: np.ndarray | None = None,
    room: float = math.inf,
) -> np.ndarray:
    """Give each start of service: NaN for those who give up, and -inf for those refused.

    Times are in hours, and `servers` has a number for each hour; the last holds for ever.
    """
    start, deadline = np.full(arrival.size, np.nan), (arrival + patience).tolist()
    rank = [0] * arrival.size if priority is None else (-priority).tolist()
    events = [(t, 2, i) for i, t in enumerate(arrival.tolist())]
    events += [(float(hour), 1, count) for hour, count in enumerate(servers)]
    heapq.heapify(events)
    line: list[tuple[int, int]] = []
    busy = on_duty = 0
    while events:
        now, kind, which = heapq.heappop(events)
        if kind == 0:
            busy -= 1
        elif kind == 1:
            on_duty = which
        elif (
            busy >= on_duty and room < math.inf and sum(deadline[i] > now for _, i in line) >= room
        ):
            start[which] = -np.inf
        else:
            heapq.heappush(line, (rank[which], which))
        while line and busy < on_duty:
            _, i = heapq.heappop(line)
            if deadline[i] >= now:
                start[i], busy = now, busy + 1
                heapq.heappush(events, (now + hold[i], 0, 0))
    return start


def arrivals(rates: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Draw Poisson arrivals, at a rate for each hour."""
    hours = np.repeat(np.arange(rates.size), random.poisson(rates))
    return np.sort(hours + random.random(hours.size))


def as_log(
    arrival: np.ndarray, start: np.ndarray, stay: np.ndarray, patience: np.ndarray, step: str = "s"
) -> pd.DataFrame:
    ended = np.where(np.isnan(start), arrival + patience, np.maximum(start + stay, arrival))
    times = {"rang": arrival, "answered": np.where(start >= 0, start, np.nan), "ended": ended}
    return pd.DataFrame(
        {name: (MONDAY + pd.to_timedelta(t, "h")).floor(step) for name, t in times.items()}
    )


def law(name: str, mean: float) -> tuple[Any, Draw]:
    """Give a law as lossq has it, and as NumPy draws it."""
    spread = math.sqrt(math.log(2.5))
    laws: dict[str, tuple[Any, Draw]] = {
        "none": (None, lambda _, n: np.full(n, np.inf)),
        "fixed": (lq.Deterministic(mean=mean), lambda _, n: np.full(n, mean)),
        "exponential": (lq.Exponential(mean=mean), lambda r, n: r.exponential(mean, n)),
        "regular": (lq.Gamma(mean=mean, scv=1 / 3), lambda r, n: r.gamma(3, mean / 3, n)),
        "hasty": (lq.Gamma(mean=mean, scv=2), lambda r, n: r.gamma(0.5, 2 * mean, n)),
        "lognormal": (
            lq.LogNormal(mean=mean, scv=1.5),
            lambda r, n: mean * r.lognormal(-(spread**2) / 2, spread, n),
        ),
    }
    return laws[name]


@dataclass(frozen=True)
class Pool:
    """Constant servers, with a daily wave of demand that peaks at `load` for each. In hours."""

    servers: int
    load: float = 1.0
    mean_stay: float = 0.1
    stay: str = "exponential"
    patience: str = "exponential"
    mean_patience: float = 0.1
    days: int = 14
    wave: float = 0.3
    step: str = "s"
    seed: int = 0

    @property
    def rates(self) -> np.ndarray:
        shape = 1 + self.wave * np.sin(2 * np.pi * (np.arange(24) - 8) / 24)
        return self.load * self.servers / self.mean_stay * shape / shape.max()

    @property
    def model(self) -> lq.Queue:
        line = lq.Waiting(patience=law(self.patience, self.mean_patience)[0])
        rate = lq.Piecewise(list(range(24)), self.rates.tolist(), period=24)
        return lq.Queue(self.servers, rate, law(self.stay, self.mean_stay)[0], waiting=line)

    def log(self) -> pd.DataFrame:
        random = np.random.default_rng(self.seed)
        came = arrivals(np.tile(self.rates, self.days), random)
        stay = law(self.stay, self.mean_stay)[1](random, came.size)
        patience = law(self.patience, self.mean_patience)[1](random, came.size)
        start = run_line(came, stay, patience, [self.servers])
        return as_log(came, start, stay, patience, self.step)


def random_pool(seed: int) -> Pool:
    random = np.random.default_rng(seed)
    servers, mean_stay = round(2 * 50 ** random.random()), float(random.choice([0.05, 0.25, 2.0]))
    patience = str(random.choice(["none", "fixed", "exponential", "regular", "hasty", "lognormal"]))
    load = random.uniform(0.75, 0.95) if patience == "none" else random.uniform(0.85, 1.25)
    visits = 2000 * 25 ** random.random()
    return Pool(
        servers,
        load,
        mean_stay,
        stay=str(random.choice(["exponential", "regular", "lognormal", "fixed"])),
        patience=patience,
        mean_patience=mean_stay * float(random.choice([0.3, 1.0, 3.0])),
        days=int(np.clip(visits * mean_stay / servers / 20, 3, 364)),
        step="min" if mean_stay > 0.1 and random.random() < 0.3 else "s",
        seed=seed,
    )


def centre_log(seed: int, size: float = 1.0, days: int = 28, swing: float = 0.15) -> pd.DataFrame:
    """Make the log of a bank's call centre: at size 1, about 30,000 calls of three minutes."""
    random = np.random.default_rng(seed)
    day = np.array(
        [0] * 7 + [25, 70, 105, 120, 110, 95, 90, 95, 100, 95, 75, 60, 50, 45, 40, 30, 20]
    )
    usual = size * np.outer(np.resize([1.15, 1.1, 1.05, 1.05, 1, 0.45, 0.3], days), day)
    came = arrivals((usual * random.lognormal(0, swing, (days, 1))).ravel(), random)
    # The rota follows the usual demand only roughly, and people are off sick or on a break.
    rota = usual * 0.058 * random.lognormal(0, 0.1, 24) + 0.5 * np.sqrt(usual * 0.058)
    staff = rota * random.lognormal(0, swing / 1.5, (days, 1)) + random.normal(0, 0.6, usual.shape)
    staff = np.where(usual > 0, np.maximum(staff.round(), 1), 1).astype(int).ravel()
    stay, wrap_up = (
        law("lognormal", 0.05)[1](random, came.size),
        random.exponential(0.007, came.size),
    )
    is_hasty = random.random(came.size) < 0.07
    patience = random.exponential(np.where(is_hasty, 0.003, 0.17))
    return as_log(came, run_line(came, stay + wrap_up, patience, staff.tolist()), stay, patience)


def planned(pool: Pool) -> dict[str, Any]:
    """Plan for 80% within a tenth of a stay, and for 2% lost if anyone gives up."""
    log = pool.log()
    fit = lq.fit(log, period="day" if pool.days < 14 else "week")
    asked: dict[str, Any] = {"service_level": (0.8, pool.mean_stay / 10)}
    asked |= {"target": 0.02} if pool.patience != "none" and pool.seed % 2 else {}
    try:
        need, plan = lq.plan_capacity(pool.model, period=24, **asked).servers, fit.plan(**asked)
        agrees = fit.check.agrees
    except lq.ConvergenceError:
        return vars(pool) | dict.fromkeys(SCORES, False)
    low, high = plan.servers_range
    true = pool.model.waiting.patience
    return vars(pool) | {
        "visits": len(log),
        "need": need,
        "plan": plan.servers,
        "within": abs(plan.servers - need) <= max(1, 0.05 * need),
        "in range": low <= need <= high,
        "staffing found": fit.model.servers == pool.servers,
        "agrees": agrees,
        "patience ratio": fit.patience.mean / true.mean if true and fit.patience else np.nan,
    }


def solved(seed: int) -> dict[str, Any]:
    size = (1.0, 1.0, 0.4, 5.0)[seed % 4]
    log = centre_log(seed, size, days=28 if size < 2 else 14)
    fit = lq.fit(log)
    result = lq.solve_periodic(fit.model)
    waits = (log.answered.fillna(log.ended) - log.rang).dt.total_seconds()
    return {
        "calls": len(log),
        "wait: log": (log.answered != log.rang).mean(),
        "wait: model": result.delayed_share,
        "give up: log": log.answered.isna().mean(),
        "give up: model": result.abandoned_share,
        "seconds: log": waits.mean(),
        "seconds: model": result.mean_wait * 3600,
        "within 20 s: log": (log.answered.notna() & (waits <= 20)).mean(),
        "within 20 s: model": result.service_level(20 / 3600),
        "agrees": fit.check.agrees,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=60, help="of pools; a tenth as many centres")
    parser.add_argument("--seed", type=int, default=0, help="of the first")
    parser.add_argument("--only", choices=("plans", "centres"))
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.count)
    if options.only != "centres":
        rows = pd.DataFrame([planned(random_pool(seed)) for seed in seeds])
        print(rows.round(2).to_string(index=False))
        print(rows[SCORES].mean().round(3).to_string())
        print(f"median error of the mean patience {abs(rows['patience ratio'] - 1).median():.1%}")
    if options.only != "plans":
        rows = pd.DataFrame([solved(seed) for seed in seeds[: max(options.count // 10, 1)]])
        print(rows.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
