"""Replays of visits that hold several servers, and of paths through several pools."""

import math

import numpy as np
import pytest

import lossq as lq
from lossq._api.runs.replay import replay_paths
from visit_logs import random_numbers


def by_hand(arrival, departure, pool, size, follows, servers_at):
    """Decide, again and again, the earliest visit whose predecessor is decided."""
    fate, waiting = {-1: "in"}, sorted(range(arrival.size), key=lambda i: arrival[i])
    while waiting:
        i = next(i for i in waiting if follows[i] in fate)
        waiting.remove(i)
        inside = [j for j in fate if j >= 0 and fate[j] == "in" and pool[j] == pool[i]]
        busy = sum(size[j] for j in inside if not departure[j] <= arrival[i])
        fits = busy + size[i] <= servers_at(pool[i], arrival[i])
        fate[i] = "never" if fate[follows[i]] != "in" else "in" if fits else "lost"
    return np.array([fate[i] for i in range(arrival.size)])


def test_a_visit_is_lost_unless_all_its_servers_are_free():
    random = random_numbers()
    arrival, size = random.integers(0, 80, 300).astype(float), random.integers(1, 6, 300)
    departure = np.r_[np.nan, np.inf, (arrival + random.integers(0, 5, 300))[2:]]
    found = lq.replay(arrival, departure, [18, lq.Piecewise([0, 40], [25, 9])], sizes=size)
    none = np.full(300, -1)
    for replay, at in zip(found, (lambda *_: 18, lambda _, t: 25 if t < 40 else 9), strict=True):
        lost = by_hand(arrival, departure, none, size, none, at) == "lost"
        assert lost.any()
        assert replay.is_lost.tolist() == lost.tolist()


def test_sizes_go_with_dates():
    came = np.array(["2024-01-01T08", "2024-01-01T09", "2024-01-01T10"], "datetime64[s]")
    found = lq.replay(came, came + np.timedelta64(5, "h"), 4, sizes=[3, 2, 1])
    assert found.is_lost.tolist() == [False, True, False]


@pytest.mark.parametrize("sizes", [[1, 0], [1, 1.5], [1, -2], [1, math.nan], [1, 1e12], [1], []])
def test_unusable_sizes_are_refused(sizes):
    with pytest.raises(ValueError, match="sizes"):
        lq.replay([0, 1], [2, 3], 4, sizes=sizes)


def test_paths_in_any_order_with_ties_and_stays_of_zero():
    random, rows = random_numbers(), []
    for start in random.integers(0, 40, 120):
        for step, stay in enumerate(random.integers(0, 3, random.integers(1, 5))):
            rows.append((start, start + stay, len(rows) - 1 if step else -1))
            start = start + stay
    order = random.permutation(len(rows))
    arrival, departure, before = np.array(rows)[order].T
    follows = np.where(before < 0, -1, np.argsort(order)[before])
    pool, size = random.integers(0, 3, order.size), random.integers(1, 3, order.size)
    servers = [3, math.inf, lq.Piecewise([0, 120], [2, 5])]
    lost, offered = replay_paths(arrival, departure, pool, size, follows, servers, arrival + 100)
    fate = by_hand(
        arrival, departure, pool, size, follows, lambda p, t: (3, math.inf, 2 + 3 * (t >= 20))[p]
    )
    assert set(fate) == {"in", "lost", "never"}
    assert lost.tolist() == (fate == "lost").tolist()
    assert offered.tolist() == (fate != "never").tolist()


@pytest.mark.parametrize(
    ("arrivals", "pool", "follows", "cause"),
    [
        ([0, 0], [0, 0], [1, 0], "a first visit"),
        ([0, 1], [0, 0], [1, -1], "that it follows"),
        ([0, 1], [0, 1], [-1, -1], r"pool\[1\]"),
        ([0, 1], [0, 0], [-1, 2], r"follows\[1\]"),
    ],
)
def test_impossible_paths_are_refused(arrivals, pool, follows, cause):
    with pytest.raises(ValueError, match=cause):
        replay_paths(arrivals, [2, 2], pool, None, follows, [1])
