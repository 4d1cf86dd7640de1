"""Plans from the logs of pools that were full, against a need that is known.

Usage: python bench/full_pools.py [FOLDER] [--only worlds|real] [--seeds N ...] [-o ROWS.csv]

FOLDER holds the real logs that docs/accuracy.md credits. Those that were never full are run through
a smaller pool, and the rows of those refused are dropped. Every change to the fit answers to this.
Each seed takes about five minutes on two cores.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import lossq as lq
from real_logs import read
from worlds import YEAR, World, crossed, servers_to_lose

TARGET = 0.02
CUTS = (0.05, 0.1, 0.2)
REAL = (
    ("short-stay-unit", "times"),
    ("intensive-care-e", "times"),
    ("intensive-care-e", "dates"),
    ("shelter-dogs", "dates"),
)


def planned(log: pd.DataFrame, need: int, **options: Any) -> dict[str, Any]:
    """Plan from a log, and set the answer against the need. The error is that beyond one server."""
    fit = lq.fit(log, "arrival", "departure", **options)
    plan = fit.plan(TARGET)
    low, high = plan.servers_range
    miss = plan.servers - need
    return {
        "had": options.get("servers"),
        "need": need,
        "plan": plan.servers,
        "low": low,
        "high": high,
        "error": np.sign(miss) * max(abs(miss) - 1, 0) / need,
        "covered": low <= need <= high,
        "width": (high - low) / plan.servers,
        "spells": fit.model.demand is not None,
        "agrees": fit.check.agrees,
    }


def of_world(world: World) -> dict[str, Any]:
    log, options = world.export()
    return asdict(world) | planned(log, world.need(TARGET), **options)


def print_summary(rows: pd.DataFrame, factors: tuple[str, ...]) -> None:
    print("| logs | number | mean error | bias | worst | in range | width | spells | disagree |")
    print("|---|---|---|---|---|---|---|---|---|")
    groups = [("all", rows)]
    groups += [(f"{f}: {value}", part) for f in factors for value, part in rows.groupby(f)]
    for name, part in groups:
        error = part.error.to_numpy()
        print(
            f"| {name} | {len(part)} | {abs(error).mean():.1%} | {error.mean():+.1%} "
            f"| {error[abs(error).argmax()]:+.0%} | {part.covered.mean():.0%} "
            f"| {part.width.median():.0%} | {part.spells.mean():.0%} "
            f"| {1 - part.agrees.mean():.0%} |"
        )
    print()


def print_worlds(seeds: list[int], output: Path | None) -> None:
    with ProcessPoolExecutor() as pool:
        rows = pd.DataFrame(pool.map(of_world, [w for seed in seeds for w in crossed(seed)]))
    if output:
        rows.to_csv(output, index=False)
    print("A year or more:\n")
    print_summary(rows[rows.days >= YEAR], ("demand", "discharge", "record", "loss", "days"))
    print("Under a year:\n")
    print_summary(rows[rows.days < YEAR], ("demand", "days"))


def print_real(folder: Path) -> None:
    print("| log | record | cut to lose | servers | need | plan | error | agrees |")
    print("|---|---|---|---|---|---|---|---|")
    for name, record in REAL:
        whole = read(folder, name)
        if name == "shelter-dogs":  # its rows put short stays first, which no pool could do
            whole = whole.sample(frac=1, random_state=0)
        need = servers_to_lose(whole.arrival, whole.departure, TARGET)
        for share in CUTS:
            servers = servers_to_lose(whole.arrival, whole.departure, share)
            log = whole[~lq.replay(whole.arrival, whole.departure, servers).is_lost]
            if record == "dates":
                log = log.apply(lambda times: times.dt.floor("D"))
            row = planned(log, need, servers=servers)
            print(
                f"| {name} | {record} | {share:.0%} | {servers} | {need} "
                f"| {row['plan']} ({row['low']} to {row['high']}) | {row['error']:+.1%} "
                f"| {row['agrees']} |",
                flush=True,
            )
    print()


def print_hours(folder: Path) -> None:
    """Set the modelled number present, by hour of the day, against the observed."""
    for name in ("intensive-care-d", "intensive-care-e"):
        log = read(folder, name)
        first = log.arrival.min().normalize() + pd.Timedelta(days=30)  # once it has filled
        hours = pd.date_range(first, log.arrival.max().normalize(), freq="h", inclusive="left")
        came, left = (np.searchsorted(np.sort(log[c]), hours, "right") for c in log)
        busy = lq.solve_periodic(lq.fit(log, "arrival", "departure").model, 168, 1).busy[:-1]
        by_hour = [each.reshape(-1, 24).mean(axis=0) for each in (came - left, busy)]
        print(f"{name}: the correlation by hour of the day is {np.corrcoef(*by_hour)[0, 1]:.3f}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--only", choices=("worlds", "real"))
    parser.add_argument(
        "--seeds", type=int, nargs="+", default=[0, 1, 2, 3], help="192 worlds for each"
    )
    parser.add_argument("-o", "--output", type=Path, help="write a row for each world")
    options = parser.parse_args()
    if options.folder and options.only != "worlds":
        print_real(options.folder)
        print_hours(options.folder)
    if options.only != "real":
        print_worlds(options.seeds, options.output)


if __name__ == "__main__":
    main()
