"""The options that shape the model of a log. Each is declared once, as those for reading are."""

# ruff: noqa: RUF009 (`declare` makes a field)
import math
import re
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Self

import numpy as np

from lossq._api.models.base import Words, as_words
from lossq._fit.cycle.borrowing import Lender
from lossq._fit.cycle.stays import DISTRIBUTIONS
from lossq._fit.cycle.timeline import Bins
from lossq._logs.options import DeclaredOptions, LogOptions, declare
from lossq._logs.visits import Capacity, Visits
from lossq._time.units import DAY, HOUR, WEEK

PERIODS = {"day": DAY, "week": WEEK}
_MAX_BINS = 7 * 24 * 60


def check_switch(name: str, value: object) -> bool | None:
    if isinstance(value, str) and value == "auto":
        return None
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True, False, or None to let the log decide; got {value!r}")
    return bool(value)


_of_model = partial(declare, "the model of the log")


@dataclass(frozen=True)
class ModelOptions(DeclaredOptions):
    """The options of `fit` that bear on the model, and then what they come to for one log."""

    period: str = _of_model("the cycle over which demand repeats", "week", choices=PERIODS)
    skip_gaps: bool = _of_model("leave long gaps in the record out, as missing", default=False)
    bin_width: float | None = _of_model(
        "how long each rate holds (default: 1, or 24 for dates)", metavar="HOURS", is_number=True
    )
    distribution: str = _of_model(
        "one stay for all times of arrival; auto takes the best family by {criterion}, or "
        "empirical if none fits",
        default="auto",
        metavar="NAME",
        choices=DISTRIBUTIONS,
    )
    criterion: str = _of_model("ranks the families", "aic", choices=("aic", "bic", "ks"))
    timed_stays: bool | None = _of_model(
        "stays that depend on the time of arrival (default: if the log shows them)",
        check=check_switch,
    )
    levels: bool | None = _of_model("busy and quiet spells, likewise", check=check_switch)
    words: Words | None = declare(
        None,
        'what to call the servers and the customers, such as ("beds", "patients")',
        check=lambda _, words: as_words(words),
    )
    bins: Bins = field(default_factory=lambda: Bins(WEEK, 1))
    servers: int | None = None
    schedule: Capacity | None = None  # `servers` is its number at the end of the record
    dated: bool = True  # the log has dates, not plain numbers
    departure_hour_given: bool = False
    lender: Lender | None = None

    @property
    def capacity(self) -> Capacity:
        """The servers that the user gave; infinite if none."""
        return self.schedule or Capacity.constant(self.servers or np.inf)

    def for_log(self, visits: Visits, had: Capacity | None, reading: LogOptions) -> Self:
        last = visits.arrival[-1] if visits.end is None else np.nextafter(visits.end, -np.inf)
        return replace(
            self,
            bins=_bins(PERIODS[self.period], self.bin_width, visits.resolution),
            servers=None if had is None else int(had.at(last)),
            schedule=had,
            words=self.words or _words_of_sizes(reading.size_column or ""),
            dated=reading.time_unit is None,
            departure_hour_given=reading.departure_hour is not None,
        )


def _words_of_sizes(column: str) -> Words | None:
    """Call the servers as a column such as "requested_cores" does."""
    found = re.findall(
        r"[A-Z]?[a-z]{2,}(?<![isu])s\b|[CG]PUs\b|[cg]pus\b", column.replace("_", " ")
    )
    return Words(found[-1] if "PU" in found[-1] else found[-1].lower()) if found else None


def _bins(period: float, hours: object, resolution: float) -> Bins:
    if hours is None:
        hours = max(resolution / HOUR, 1)
    count = period / (float(hours) * HOUR) if isinstance(hours, Real) and float(hours) > 0 else 0
    if not 1 <= count <= _MAX_BINS or not math.isclose(count, round(count), rel_tol=1e-4):
        raise ValueError(
            f"bin_width must divide the period's {period / HOUR:g} hours into at most "
            f"{_MAX_BINS:,} equal parts, got {hours!r}"
        )
    width = period / round(count)
    if resolution >= HOUR and width % resolution:
        raise ValueError(
            f"bin_width must be a multiple of {resolution / HOUR:g}, the step in hours in which "
            f"the log gives its arrivals, got {hours!r}"
        )
    return Bins(width, round(count))
