"""Made-up pools whose true need is known, and the exports that they would leave.

Nothing here uses the fit. Times are hours from a Monday's midnight.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import lossq as lq
from made_up_logs import HOURS, MONDAY, arrivals, lognormal

YEAR = 364  # days
DEMANDS = ("steady", "seasons", "weekdays", "surges")
DISCHARGES = ("any time", "afternoon")
RECORDS = ("times", "dates", "dated departures", "blanks", "gaps", "classes")
LENGTHS = (91, 182, YEAR, 2 * YEAR)  # days
LOSSES = (0.02, 0.05, 0.1, 0.2)
_TRUTH_VISITS = 400_000
_BLANK_SHARE = 0.08
_LONG_CLASS = 0.3  # the share of visits that stay twice as long as the rest


class Offered(NamedTuple):
    """Everyone who came, admitted or not."""

    start: np.ndarray
    end: np.ndarray
    is_long: np.ndarray


def servers_to_lose(start: Any, end: Any, share: float) -> int:
    """Give the fewest servers through which these visits lose at most `share`."""
    too_few, enough = 0, 1
    while lq.replay(start, end, enough).lost_share > share:
        too_few, enough = enough, 2 * enough
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if lq.replay(start, end, middle).lost_share > share:
            too_few = middle
        else:
            enough = middle
    return enough


@dataclass(frozen=True)
class World:
    """One pool and its export. The seed also sets its size, its stays and its busy hour."""

    demand: str
    discharge: str
    record: str
    days: int
    loss: float
    seed: int

    @cached_property
    def traits(self) -> dict[str, float]:
        rng = np.random.default_rng([self.seed, 0])
        bounds = {
            "log_load": (np.log(12), np.log(90)),
            "stay": (48, 144),
            "scv": (0.5, 2),
            "busy_hour": (11, 20),
            "swing": (0.2, 0.8),
            "season": (0.1, 0.25),
            "first_day": (0, YEAR),
            "surge": (1.3, 1.8),
            "surge_days": (4, 14),
            "discharge_hour": (13, 17),
        }
        return {name: rng.uniform(*ends) for name, ends in bounds.items()}

    def _daily(self, rng: np.random.Generator, days: np.ndarray) -> np.ndarray:
        traits = self.traits
        if self.demand == "seasons":
            return 1 + traits["season"] * np.cos(2 * np.pi * (days + traits["first_day"]) / YEAR)
        if self.demand == "weekdays":
            return np.array([1.3, 1.2, 1.15, 1.1, 1.05, 0.6, 0.6])[days % 7]
        if self.demand == "surges":  # one in each fifth of a year
            fifth, into = np.divmod(days + int(traits["first_day"]), YEAR // 5)
            into = into - rng.uniform(0, YEAR // 5 - traits["surge_days"], fifth[-1] + 1)[fifth]
            return np.where((into >= 0) & (into < traits["surge_days"]), traits["surge"], 1.0)
        return np.ones(days.size)

    def offered(self, days: int, draw: int) -> Offered:
        """Give the visits of these days, and of a year before them."""
        traits, rng = self.traits, np.random.default_rng([self.seed, draw])
        shape = 1 + traits["swing"] * np.cos(2 * np.pi * (HOURS - traits["busy_hour"]) / 24)
        rate = np.exp(traits["log_load"]) / traits["stay"]
        start = arrivals(rng, np.outer(self._daily(rng, np.arange(days + YEAR)), rate * shape))
        start -= 24 * YEAR
        is_long = rng.random(start.size) < _LONG_CLASS
        mean = traits["stay"] * (1 + is_long) / (1 + _LONG_CLASS)
        end = start + lognormal(rng, mean, traits["scv"], start.size)
        if self.discharge == "afternoon":
            hour = np.clip(rng.normal(traits["discharge_hour"], 2, end.size), 0, 23.99)
            at_the_round = end // 24 * 24 + hour
            end = np.where(at_the_round > start, at_the_round, end)
        return Offered(start, end, is_long)

    @cached_property
    def _long_run(self) -> Offered:
        a_year = 24 * YEAR * np.exp(self.traits["log_load"]) / self.traits["stay"]
        return self.offered(YEAR * round(_TRUTH_VISITS / a_year), draw=1)

    def need(self, target: float) -> int:
        """Give the servers that lose at most `target` over many years."""
        return servers_to_lose(self._long_run.start, self._long_run.end, target)

    def export(self) -> tuple[pd.DataFrame, dict[str, Any]]:
        """Give the log of those admitted, and the options that its owner would give the fit."""
        servers, rng = self.need(self.loss), np.random.default_rng([self.seed, 3])
        start, end, is_long = self.offered(self.days, draw=2)
        kept = ~lq.replay(start, end, servers).is_lost & (start >= 0)
        options: dict[str, Any] = {"servers": servers}
        if self.record == "gaps":
            for first in 24 * np.floor(self.days * (rng.uniform(0, 0.2, 2) + np.array([0.2, 0.6]))):
                kept &= (start < first) | (start >= first + 24 * max(self.days // 20, 7))
            options["skip_gaps"] = True
        unknown = end >= 24 * self.days
        if self.record == "blanks":
            unknown |= rng.random(end.size) < _BLANK_SHARE
        log = pd.DataFrame(
            {
                name: (MONDAY + pd.to_timedelta(hours[kept], unit="h")).floor(step)
                for name, hours, step in (
                    ("arrival", start, "D" if self.record == "dates" else "min"),
                    ("departure", np.where(unknown, np.nan, end), "D" if self.dated else "min"),
                )
            }
        )
        if self.record == "classes":
            log["class"] = np.where(is_long[kept], "long", "short")
            options["class_column"] = "class"
        return log, options

    @property
    def dated(self) -> bool:
        return self.record in ("dates", "dated departures")


def crossed(seed: int = 0) -> Iterator[World]:
    """Cross demand, discharges, record and length. The losses go round as in a Latin square."""
    factors = (DEMANDS, DISCHARGES, RECORDS, LENGTHS)
    for number, places in enumerate(itertools.product(*(range(len(f)) for f in factors))):
        chosen = (factor[place] for factor, place in zip(factors, places, strict=True))
        yield World(*chosen, LOSSES[(sum(places) + seed) % len(LOSSES)], 1000 * seed + number)
