"""Logs that give no stays, or only the number of arrivals in each interval."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats
from lossq._api.models.service import Distribution, Exponential
from lossq._logs.options import LogOptions
from lossq._logs.sieve import Sieve
from lossq._tables.numbers import read_numbers
from lossq._time.units import DAY, HOUR, WEEK, length_text
from lossq._words.names import match_key
from lossq._words.phrases import count_of, share_text

_MOST_VISITS = 1_000_000  # beyond this, each stands for several
_MONTH = 28 * DAY
_COUNT_WORDS = re.compile(
    r"\b(?:count|n|arrivals|admissions|calls|visits|requests|sessions|trips|volume|total)\b"
)


class Spread(NamedTuple):
    """Arrivals made up from counts: the row of each, and how many real ones each stands for."""

    arrival: Floats
    row: NDArray[np.intp]
    weight: float
    interval: float
    start: float
    end: float


def refuse_hidden_counts(sieve: Sieve, layout: LogOptions, wall: Floats) -> None:
    """Stop if each row is an interval, whose count is in a column that was not named."""
    used = set(map(match_key, layout.names))
    others = [name for name in sieve.table.header if match_key(name) not in used]
    named = [name for name in others if _COUNT_WORDS.search(match_key(name).replace("_", " "))]
    if layout.departure or not named or sieve.size < 4:
        return
    steps = np.diff(np.sort(wall[sieve.kept]))
    usual = float(np.median(steps))
    if usual > 0 and np.mean(steps == usual) > 0.9:
        raise sieve.stop(
            f"there is a row every {length_text(usual)}, so these seem to be counts, not visits; "
            f"name their column, as in `count_column={named[0]!r}`"
        )


def read_counts(sieve: Sieve, layout: LogOptions, column: str) -> Floats:
    """Read the counts, and set aside the rows without one."""
    counts = read_numbers(sieve.table, column, layout.decimal)
    sieve.drop_cell(~(counts >= 0), "count", (column,), "is not a number of 0 or more")
    return counts


def spread_counts(
    sieve: Sieve, wall: Floats, arrival: Floats, counts: Floats, class_of: NDArray[np.intp]
) -> Spread:
    """Spread each row's arrivals evenly through its interval."""
    rows = np.flatnonzero(sieve.kept)
    starts = np.unique(wall[rows])
    if starts.size < 2 or not counts[rows].any():
        raise sieve.stop("a log of counts needs two intervals or more, and a count above zero")
    # The usual short step, since intervals may be left out and stamps may be a little off.
    interval = float(np.quantile(np.diff(starts), 0.1, method="lower"))
    interval = round(interval / 60) * 60.0 if interval > 50 else interval
    lengths = np.full(rows.size, interval)
    if _MONTH <= interval < 2 * _MONTH:
        months = (wall[rows] // DAY).astype("datetime64[D]").astype("datetime64[M]")
        lengths = ((months + 1).astype("datetime64[D]") - months).astype(float) * DAY
    _report_intervals(sieve, starts, interval, has_zeros=not counts[rows].all())

    weight = max(float(counts[rows].sum()) / _MOST_VISITS, 1.0)
    # Round in order of the week, so that each of its hours keeps its total of fractions.
    order = np.lexsort((wall[rows] % WEEK, class_of[rows]))
    whole = np.empty(rows.size, dtype=np.intp)
    whole[order] = np.diff(np.round(np.cumsum(counts[rows][order]) / weight), prepend=0)
    if not whole.any():
        raise sieve.stop("the counts add up to less than one arrival")
    of = np.repeat(np.arange(rows.size), whole)
    rank = np.arange(of.size) - (np.cumsum(whole) - whole)[of]
    phase = np.random.default_rng(0).random(rows.size)
    moments = arrival[rows][of] + lengths[of] * (rank + phase[of]) / whole[of]
    end = float((arrival[rows] + lengths).max())
    return Spread(moments, rows[of], weight, interval, float(arrival[rows].min()), end)


def _report_intervals(sieve: Sieve, starts: Floats, interval: float, has_zeros: bool) -> None:
    length = "month" if _MONTH <= interval < 2 * _MONTH else length_text(interval)
    text = f"Each count was taken for the {length} from its time on."
    possible = starts.size
    if interval < _MONTH and np.ptp(starts) / interval < _MOST_VISITS:
        # An hour that never has a row is one when the station is closed.
        slots = np.round((starts - starts[0]) / interval)
        per_day = max(round(DAY / interval), 1)
        possible = int(np.isin(np.arange(slots[-1] + 1) % per_day, slots % per_day).sum())
    absent = possible - starts.size
    if absent > 0:
        text += (
            f" {count_of(absent, 'interval')} of {possible:,} had no count, and so no arrivals. If "
            f"those were ordinary ones, the rate is {share_text(absent / possible)} too low; "
            "`skip_gaps=True` leaves out long runs of them."
        )
    # A table that has zeros would not leave them out.
    sieve.note(text, max(absent, 0) / possible * has_zeros)


def stays_from_means(
    sieve: Sieve, means: Floats, counts: Floats, class_of: NDArray[np.intp], classes: int
) -> list[Distribution]:
    """Give everyone's stay, then each class's, from the mean stay in each interval."""
    known = sieve.kept & (means > 0) & (counts > 0)
    if not known.any():
        raise sieve.stop("no interval with arrivals has a mean stay; give one, as in `stay='2h'`")
    groups = [known, *(known & (class_of == number) for number in range(classes))]
    chosen = (rows if rows.any() else known for rows in groups)
    return [Exponential(mean=np.average(means[r], weights=counts[r]) / HOUR) for r in chosen]


def draw_stays(stay: Distribution, count: int) -> Floats:
    """Draw stays in seconds, the same ones each time."""
    hours = np.r_[0.0, stay.mean * np.geomspace(1e-4, 1e4, 8000)]
    chances = np.random.default_rng(0).random(count)
    return np.asarray(np.interp(chances, 1 - stay.survival(hours), hours) * HOUR)
