"""Writes ward-visits.csv, the made-up log that the manual uses.

A ward of 28 beds is offered 7 patients a day, most of them in the afternoon and fewer at weekends.
Like a real log, it has no row for those turned away, a mistyped time, and stays still going on.
"""

import csv
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

BEDS, DAYS, PER_DAY = 28, 364, 7
MEAN_STAYS = {"medical": 96, "surgical": 60}  # hours
MEDICAL_SHARE = 2 / 3
MONDAY = datetime(2024, 1, 1)

rng = np.random.default_rng(1)
hours = np.arange(24 * DAYS)
rate = (1 + 0.7 * np.cos(2 * np.pi * (hours - 15) / 24)) * np.where(hours // 24 % 7 < 5, 1, 0.6)
counts = rng.poisson(rate / rate.mean() * PER_DAY / 24)
arrivals = np.sort(np.repeat(hours, counts) + rng.random(counts.sum()))


def clock(hour):
    return f"{MONDAY + timedelta(hours=hour):%Y-%m-%d %H:%M}" if hour < hours.size else ""


rows, free_at = [], np.zeros(BEDS)
for arrival in arrivals:
    kind = "medical" if rng.random() < MEDICAL_SHARE else "surgical"
    bed = free_at.argmin()
    if free_at[bed] <= arrival:
        free_at[bed] = arrival + rng.gamma(2, MEAN_STAYS[kind] / 2)
        rows.append([clock(arrival), clock(free_at[bed]), kind])
rows[98][1] = "see notes"

with Path(__file__).with_name("ward-visits.csv").open("w", newline="") as file:
    csv.writer(file, lineterminator="\n").writerows([["admitted", "discharged", "kind"], *rows])
