"""Plans from fitted models, against the servers that a replay of the log needs.

Usage: python bench/real_logs.py [FOLDER] [--only real|lifelike|poisson|known]

FOLDER holds the real logs that docs/accuracy.md credits. "Plain" is the fit with one rate and one
stay, `levels=False, timed_stays=False`.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import lossq as lq
import made_up_logs as made_up

TARGETS = (0.1, 0.02, 0.005)
REAL = ("short-stay-unit", "intensive-care-e", "shelter-dogs")
PLAIN = {"levels": False, "timed_stays": False}
FORTNIGHT = pd.Timedelta(days=14)


def read(folder: Path, name: str) -> pd.DataFrame:
    log = pd.read_csv(folder / f"{name}.csv")
    log = log.rename(columns={"InRoomTS": "arrival", "OutRoomTS": "departure"})
    return log[["arrival", "departure"]].apply(pd.to_datetime)


def plans(model, period: float = 168) -> np.ndarray:
    return np.array([lq.plan_capacity(model, t, 1, period=period).servers for t in TARGETS])


def advised(log: pd.DataFrame, **options) -> np.ndarray:
    return plans(lq.fit(log, "arrival", "departure", **options).model)


def needed(log: pd.DataFrame) -> np.ndarray:
    most = next(n for n in 2 ** np.arange(20) if not lq.replay(log.arrival, log.departure, n).lost)
    replays = lq.replay(log.arrival, log.departure, range(most + 1))
    shares = np.array([replay.lost_share for replay in replays])
    return np.array([np.argmax(shares <= target) for target in TARGETS])


def alternate_fortnights(log: pd.DataFrame) -> list[pd.DataFrame]:
    """Split a log in two, each half closed up so that its fortnights follow one another."""
    monday = log.arrival.min().normalize() - pd.Timedelta(days=log.arrival.min().weekday())
    number = (log.arrival - monday) // FORTNIGHT
    closed_up = log.sub((number - number // 2) * FORTNIGHT, axis=0)
    # An open stay has no length to carry to another date, so it takes the time that it has run.
    ran = log.departure.max() - log.arrival
    closed_up["departure"] = closed_up.departure.fillna(closed_up.arrival + ran)
    return [closed_up[number % 2 == half] for half in (0, 1)]


def error(found, wanted) -> str:
    return f"{np.mean(abs(np.divide(found, wanted) - 1)):.1%}"


def listed(servers) -> str:
    return ", ".join(map(str, servers))


def print_against_replay(logs: dict[str, pd.DataFrame]) -> None:
    print("| log | replay needs | plan | plain plan | error | plain | held out | plain |")
    print("|---|---|---|---|---|---|---|---|")
    every = []
    for name, log in logs.items():
        first, second = alternate_fortnights(log)
        wanted, unseen = needed(log), np.r_[needed(second), needed(first)]
        pairs = [(advised(log, **options), wanted) for options in ({}, PLAIN)]
        for options in ({}, PLAIN):
            pairs.append((np.r_[advised(first, **options), advised(second, **options)], unseen))
        every.append(pairs)
        cells = [name, *map(listed, (wanted, pairs[0][0], pairs[1][0]))]
        print("|", " | ".join([*cells, *(error(*pair) for pair in pairs)]), "|", flush=True)
    means = [error(*np.hstack(column)) for column in zip(*every, strict=True)]
    print("| all | | | |", " | ".join(means), "|\n")


def print_poisson(count: int = 40) -> None:
    """Logs of one rate and one stay should be left with them."""
    enriched = changed = alarmed = 0
    for seed in range(count):
        rng = np.random.default_rng(seed)
        mean, load = (0.05, 0.7, 6, 100)[seed % 4], rng.choice([3, 10, 40])
        days = int(np.clip(rng.choice([2000, 8000, 30000]) * mean / load / 24, 28, 728))
        rates = load / mean * (1 + rng.uniform(0, 0.9) * np.sin(2 * np.pi * made_up.HOURS / 24))
        start = made_up.arrivals(rng, np.tile(rates, days))
        log = made_up.as_log(start, made_up.lognormal(rng, mean, rng.uniform(0.2, 3), start.size))
        fit = lq.fit(log, "arrival", "departure")
        alarmed += bool(fit.warnings)
        if fit.model.demand is not None or isinstance(fit.model.service, lq.ByArrival):
            enriched += 1
            changed += not np.array_equal(plans(fit.model), advised(log, **PLAIN))
    print(
        f"Of {count} Poisson logs, {enriched} get levels or timed stays, which change the plan of "
        f"{changed}; {alarmed} get a warning.\n"
    )


def print_known(seeds: int = 5) -> None:
    """Logs of a year from models with levels, timed stays or both, against those models' plans."""
    rates = 2 + 14 * made_up.bump(11, 3.5)
    factors, weights = np.array([0.6, 1.0, 1.4]), np.array([1, 5, 1]) / 7
    times, means = [5, 10, 15], np.array([5.0, 3.0, 1.5])
    print("| model | its plan | fitted plans within one server or 2% | worst |\n|---|---|---|---|")
    for name in ("levels", "timed stays", "both"):
        parts = means if name != "levels" else np.full(3, 3.0)
        stay = lq.ByArrival(times, [lq.LogNormal(mean=m, scv=0.5) for m in parts], 24)
        levels = lq.Levels(factors, weights) if name != "timed stays" else None
        true = plans(lq.Queue(1, lq.Piecewise(made_up.HOURS, rates, 24), stay, demand=levels), 24)
        misses = []
        for seed in range(seeds):
            rng = np.random.default_rng(seed)
            daily = rng.permutation(np.repeat(factors, np.round(364 * weights).astype(int)))
            start = made_up.arrivals(rng, np.outer(daily if levels else np.ones(364), rates))
            mean = parts[np.searchsorted(times, start % 24) - 1]
            log = made_up.as_log(start, made_up.lognormal(rng, mean, 0.5, start.size))
            misses.append(abs(advised(log) - true))
        near = np.sum(misses <= np.maximum(1, 0.02 * true))
        print(f"| {name} | {listed(true)} | {near} of {np.size(misses)} | {np.max(misses)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--only", choices=("real", "lifelike", "poisson", "known"))
    options = parser.parse_args()
    if options.folder and options.only in (None, "real"):
        print_against_replay({name: read(options.folder, name) for name in REAL})
    if options.only in (None, "lifelike"):
        drawn = {name: draw(np.random.default_rng(0)) for name, draw in made_up.LIFELIKE.items()}
        print_against_replay({name: made_up.as_log(*visits) for name, visits in drawn.items()})
    if options.only in (None, "poisson"):
        print_poisson()
    if options.only in (None, "known"):
        print_known()


if __name__ == "__main__":
    main()
