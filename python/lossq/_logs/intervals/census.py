"""Visits that could have given a census: the number present, sampled from time to time.

With exponential stays, those present at a sample are survivors from the last one, who are binomial,
and newcomers, who are Poisson. Each split is drawn given both samples, so that the visits show the
census exactly, and vary as real arrivals would.
"""

from dataclasses import replace

import numpy as np

from lossq._api.convert import Floats
from lossq._logs.draft import Draft
from lossq._logs.intervals.counts import MOST_VISITS, as_visits, spread, with_mean_stays
from lossq._logs.numerics import Indices, scipy
from lossq._time.units import HOUR, WEEK, length_text

_STEADY = 1000  # independent visits behind each level: fewer follow the noise, more miss a surge
_TRIED = 16  # splits on each side of the likeliest, over four standard deviations


def follow_census(log: Draft) -> Draft:
    log = with_mean_stays(log)
    stay = log.given_stay
    assert stay is not None
    rows = np.flatnonzero(log.kept)
    times, when = np.unique(log.arrival[rows], return_inverse=True)
    if times.size < 2 or not log.count[rows].any():
        raise log.error("a census needs two samples or more, and a number above zero")
    step = float(np.median(np.diff(times)))
    log = log.noting(
        f"Each value of {log.options.census_column!r} was taken as the number present at its time, "
        f"about every {length_text(step)}. Those admitted are those who would keep so many "
        "present, so a peak between samples is not in the rate."
    )
    slots = (log.clock.wall(times[1:]) % WEEK // HOUR).astype(np.intp)
    classes, first = np.unique(log.class_of[rows], return_index=True)
    numbers = (log.count[rows] * (log.class_of[rows] == k) for k in classes)
    censuses = [np.bincount(when, each).astype(float) for each in numbers]
    means = [(log.class_stays[k] if log.class_stays else stay).mean * HOUR for k in classes]
    log, gaps = replace(log, census=(times, np.sum(censuses, axis=0))), np.diff(times)
    loads = [_loads(each, gaps / mean, slots) for each, mean in zip(censuses, means, strict=True)]
    counts = [load * gaps / mean for load, mean in zip(loads, means, strict=True)]
    if np.sum(counts) + np.sum(censuses, axis=0).max() > MOST_VISITS:
        # Too many to follow one by one, so only their number in each interval is kept.
        each = log.take(np.repeat(rows[first], gaps.size))
        each = replace(each, arrival=np.tile(times[:-1], classes.size), count=np.ravel(counts))
        return spread(each, np.tile(gaps, classes.size), step)
    rng = np.random.default_rng(0)
    visits = [_visits(times, *each, rng) for each in zip(censuses, loads, means, strict=True)]
    of = np.repeat(rows[first], [came.size for came, _ in visits])
    arrival, departure = np.hstack(visits)
    log = as_visits(log, of, arrival, (float(times[0]), float(times[-1])), step)
    return replace(log, departure=departure)


def _loads(present: Floats, stays: Floats, slots: Indices) -> Floats:
    """Give the offered load in each interval, which lasts so many `stays`."""
    gone = -np.expm1(-stays)
    new = present[1:] - (1 - gone) * present[:-1]
    usual, total, samples = (np.bincount(slots, each)[slots] for each in (new, present[1:], gone))
    load = np.maximum(usual, 0) / samples
    typical = total / np.bincount(slots)[slots]
    # The weekly pattern, at the level of the samples around.
    reach = int(min(_STEADY / max(float(np.mean(present[1:] * gone)), 1e-9) / 2, gone.size))
    near = np.arange(gone.size) + np.array([[-reach], [reach + 1]])
    seen, expected = (
        np.diff(np.r_[0, np.cumsum(each)][np.clip(near, 0, gone.size)], axis=0)[0]
        for each in (present[1:], typical)
    )
    load *= seen / np.maximum(expected, 1e-9)
    # A census that falls faster than the stays allow must not raise the total.
    return np.asarray(load * max(new.sum(), 0) / max(load @ gone, 1e-300))


def _visits(
    times: Floats, census: Floats, load: Floats, mean: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Give arrivals and departures, paired in order, that never pass the highest sample."""
    present, stays = (
        np.floor(census + rng.random(census.size)).astype(np.intp),
        np.diff(times) / mean,
    )
    gone = -np.expm1(-stays)
    survivors = _survivors(present[:-1], present[1:], stays, load * gone, rng)

    def within(counts: Indices) -> tuple[Indices, Floats]:
        """Give the interval of each visit, and a stay that is shorter than it."""
        of = np.repeat(np.arange(counts.size), counts)
        return of, -mean * np.log1p(-gone[of] * rng.random(of.size))

    new, age = within(present[1:] - survivors)
    old, rest = within(present[:-1] - survivors)
    unseen, stay = within(rng.poisson(load * (stays - gone)))
    came = times[unseen] + rng.random(stay.size) * (stays[unseen] * mean - stay)
    before, after = (rng.exponential(mean, count) for count in present[[0, -1]])
    arrival = np.sort(np.r_[times[0] - before, times[new + 1] - age, came])
    departure = np.sort(np.r_[times[old] + rest, came + stay, times[-1] + after])
    peak = max(int(present.max()), 1)
    departure[:-peak] = np.minimum(departure[:-peak], arrival[peak:])
    return arrival, departure


def _survivors(
    before: Indices, after: Indices, stays: Floats, newcomers: Floats, rng: np.random.Generator
) -> Indices:
    """Draw how many of those present at one sample are still there at the next."""
    most = np.minimum(before, after)
    cost = np.clip(np.expm1(np.minimum(stays, 100)) * newcomers, 1e-12, 1e100)
    half = (before + after + cost) / 2
    # The likeliest k solves (before - k) (after - k) = k cost.
    product = before * after.astype(float)
    likeliest = product / (half + np.sqrt(np.maximum(half**2 - product, 0)))
    variance = 1 / sum(
        1 / (each + 1) for each in (likeliest, before - likeliest, after - likeliest)
    )
    stride = np.ceil(4 * np.sqrt(variance) / _TRIED)
    log_factorial, best, chosen = scipy().special.gammaln, np.full(most.size, -np.inf), most
    for offset in range(-_TRIED, _TRIED + 1):
        k = np.round(likeliest) + offset * stride
        is_possible, k = (k >= 0) & (k <= most), np.clip(k, 0, most)
        score = -k * np.log(cost) - sum(log_factorial(n + 1) for n in (k, before - k, after - k))
        score = np.where(is_possible, score + rng.gumbel(size=k.size), -np.inf)
        best, chosen = np.maximum(best, score), np.where(score > best, k.astype(np.intp), chosen)
    return chosen
