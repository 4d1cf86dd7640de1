"""Forecasts from past moments of real logs, against what then happened.

Usage: python bench/forecasts.py FOLDER

FOLDER holds the intensive-care logs that docs/accuracy.md credits.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import lossq as lq
from real_logs import read

LOGS = ("intensive-care-d", "intensive-care-e")
LEADS, STEP = (8, 24, 72), 8  # hours
FIRST = pd.Timedelta(weeks=8)
EVERY = pd.Timedelta(hours=11)  # so that the moments go round the day and the week


def foretold(fit: lq.Fit, moment: pd.Timestamp) -> np.ndarray:
    forecast = fit.forecast(max(LEADS), STEP, at=moment)
    return np.array([forecast.expected, *forecast.band])


def print_rows(name: str, log: pd.DataFrame) -> None:
    fit = lq.fit(log, "arrival", "departure")
    last = log.arrival.max() - pd.Timedelta(hours=max(LEADS))
    moments = pd.date_range(log.arrival.min().normalize() + FIRST, last, freq=EVERY)
    with ProcessPoolExecutor() as pool:
        forecasts = np.array(list(pool.map(partial(foretold, fit), moments, chunksize=16)))

    def census(hours: float) -> np.ndarray:
        times = moments + pd.Timedelta(hours=hours)
        return np.array([((log.arrival <= t) & ~(log.departure <= t)).sum() for t in times])

    for lead in LEADS:
        then, (expected, low, high) = census(lead), forecasts[..., lead // STEP].T
        error, no_change = np.mean(abs(expected - then)), np.mean(abs(census(0) - then))
        print(
            f"| {name} | {len(moments)} | {lead} h | {error:.2f} | {no_change:.2f} "
            f"| {1 - error / no_change:.0%} | {np.mean((low <= then) & (then <= high)):.0%} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    print("| log | forecasts | ahead | mean error | of no change | better by | in the 90% band |")
    print("|---|---|---|---|---|---|---|")
    for name in LOGS:
        print_rows(name, read(folder, name))


if __name__ == "__main__":
    main()
