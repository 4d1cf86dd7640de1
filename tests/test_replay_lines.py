"""Replay with a waiting line, against Lindley's recursion, a plain version and closed forms."""

import datetime as dt
import math
import os
import pickle
import sys
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy import stats

import lossq as lq
from lossq._api.runs.replay import replay_line

SEED = int(os.environ.get("LOSSQ_TEST_SEED", "0"))


def plain(arrivals, stays, servers, patience, room, priority, sizes):
    """Step through whole times. Give each visit's wait and outcome."""
    found, line, ends = {}, [], []

    def start(i, now):
        if sum(size for end, size in ends if end > now) + sizes[i] > servers(now):
            return False
        ends.append((now + stays[i], sizes[i]))
        found[i] = now - arrivals[i], "served"
        return True

    def settle(now):
        while line:
            late = [i for i in line if arrivals[i] + patience[i] <= now]
            if start(line[0], now):
                line.pop(0)
            elif late:
                line.remove(late[0])
                found[late[0]] = patience[late[0]], "gave up"
            else:
                break

    for now in range(int(max(arrivals) + sum(stays) + 12 * len(stays))):
        settle(now)
        for i in np.flatnonzero(arrivals == now) if now <= arrivals.max() else ():
            is_behind = room[i] > 0 and any(priority[j] >= priority[i] for j in line)
            if is_behind or not start(i, now):
                if len(line) >= room[i]:
                    found[i] = 0, "refused"
                else:
                    line[:] = sorted([*line, i], key=lambda j: -priority[j])
            settle(now)
    return [found.get(i, (math.inf, "served")) for i in range(len(arrivals))]


def outcomes(replay):
    return np.select([replay.is_lost, replay.is_abandoned], ["refused", "gave up"], "served")


@pytest.mark.parametrize("unit", [1, 1 / 3600])
def test_every_rule_and_tie_agrees_with_a_plain_version(unit):
    random, seen = np.random.default_rng(SEED), set()
    for _ in range(150):
        count, shifts = random.integers(1, 25), random.integers(0, 5, 3)
        arrivals, stays = random.integers(0, 30, count), random.integers(0, 7, count)
        patience = random.choice([0, 1, 2, 3, 8, math.inf], count)
        rest = [random.choice(each, count) for each in ([0, 2, math.inf], [0, 0, 1], [1, 1, 2])]
        schedule = lq.Piecewise(np.array([0, 4, 9]) * unit, shifts, 12 * unit)
        found = replay_line(arrivals * unit, stays * unit, schedule, patience * unit, *rest)
        by_time = np.repeat(shifts, [4, 5, 3])
        expected = plain(arrivals, stays, lambda t, s=by_time: s[t % 12], patience, *rest)
        waits, ends = zip(*expected, strict=True)
        assert outcomes(found).tolist() == list(ends)
        assert found.waits / unit == pytest.approx(waits, abs=1e-9)
        delayed = [wait > 0 or end == "gave up" for wait, end in expected]
        assert found.delayed_share == np.mean(delayed)
        prompt = [wait <= 2 and end == "served" for wait, end in expected]
        assert found.service_level(2 * unit) == np.mean(prompt)
        seen |= {(end, min(wait, 1) if wait < math.inf else wait) for wait, end in expected}
    assert len(seen) == 6


@pytest.mark.parametrize("servers", [1, 4])
def test_waits_follow_the_recursion_of_lindley_kiefer_and_wolfowitz(servers):
    random = np.random.default_rng(SEED)
    arrivals = np.cumsum(random.exponential(1, 3000)) - 100
    stays = random.gamma(0.5, 1.9 * servers, 3000)
    free, waits = np.full(servers, -math.inf), []
    for arrival, stay in zip(arrivals, stays, strict=True):
        waits.append(max(free.min() - arrival, 0))
        free[free.argmin()] = arrival + waits[-1] + stay
    order = random.permutation(3000)
    found = lq.replay(arrivals[order], (arrivals + stays)[order], servers, waiting=lq.Waiting())
    assert found.waits == pytest.approx(np.array(waits)[order], abs=1e-9)
    assert found.mean_wait == pytest.approx(np.mean(waits))
    assert found.lost == found.abandoned_share == 0


@pytest.mark.parametrize("patience", [lq.Exponential(mean=5 / 3), stats.expon(scale=5 / 3)])
def test_drawn_patience_gives_erlang_a(patience):
    random = np.random.default_rng(SEED)
    arrivals = np.cumsum(random.exponential(0.1, 1_000_000))
    departures = arrivals + random.exponential(1, arrivals.size)
    found = lq.replay(arrivals, departures, 13, waiting=lq.Waiting(patience=patience), seed=SEED)
    assert found.delayed_share == pytest.approx(0.225797, abs=0.01)
    assert found.abandoned_share == pytest.approx(0.024963, abs=0.002)
    assert found.mean_wait == pytest.approx(0.024963 * 5 / 3, abs=0.003)
    assert found.service_level(1 / 9) == pytest.approx(0.858178, abs=0.01)
    assert found.service_level(1 / 9, of="answered") == pytest.approx(0.88015, abs=0.01)


def test_a_seed_gives_each_visit_one_patience_for_all_servers():
    def waits(seed):
        line = lq.Waiting(patience=lq.Exponential(mean=1))
        each = lq.replay(np.zeros(50), np.full(50, np.nan), [0, 1], waiting=line, seed=seed)
        assert (each[0].waits[1:] == each[1].waits[1:]).all() and each[1].waits[0] == 0
        return each[0].waits.tolist()

    assert waits(1) == waits(1) != waits(2)


def test_no_room_is_no_line():
    random = np.random.default_rng(SEED)
    arrivals = np.datetime64("2024-03-04") + random.integers(0, 9000, 5000).astype("m8[m]")
    departures = arrivals + random.integers(0, 20, 5000).astype("m8[m]")
    arguments = arrivals, departures, lq.Piecewise([0, 8.5], [4, 9], 24)
    sizes = random.integers(1, 3, 5000)
    without = lq.replay(*arguments, sizes=sizes)
    found = lq.replay(*arguments, sizes=sizes, waiting=lq.Waiting(0))
    assert (found.is_lost == without.is_lost).all() and found.lost > 0
    assert (found.lost_times == without.lost_times).all()
    for each in (found, without, pickle.loads(pickle.dumps(found))):
        assert each.mean_wait == each.delayed_share == each.abandoned_share == 0
        assert each.service_level(0) == pytest.approx(1 - without.lost_share)
        assert each.service_level(0, of="answered") == 1


def test_shifts_follow_the_local_clock_and_waits_are_in_the_time_unit():
    zone = ZoneInfo("Europe/London")
    arrivals = [dt.datetime(2024, 3, day, 7, 30, tzinfo=zone) for day in (30, 31)]
    departures = [each + dt.timedelta(minutes=5) for each in arrivals]
    opening = lq.Piecewise([0, 480], [0, 1], 1440)
    found = lq.replay(arrivals, departures, opening, time_unit="minutes", waiting=lq.Waiting())
    assert found.waits == pytest.approx([30, 30])


@pytest.mark.parametrize(
    ("servers", "end"),
    [
        (1, math.nan),
        (lq.Piecewise([0, 1], [1, 0]), 2),
        (lq.Piecewise([0, 1e-9], [1, 0], 2e-9), math.inf),
    ],
)
def test_one_who_is_never_served_waits_infinitely(servers, end):
    found = lq.replay([0, 0], [end, 1], servers, waiting=lq.Waiting())
    assert found.waits.tolist() == [0, math.inf] and found.mean_wait == math.inf
    assert found.service_level(1e9) == found.delayed_share == 0.5


def test_extreme_times_neither_hang_nor_crash():
    line, largest = lq.Waiting(), sys.float_info.max
    assert lq.replay([0, 0], [largest, 1], 1, waiting=line).waits[1] == largest
    assert lq.replay([], [], 1, waiting=line).mean_wait == 0
    assert lq.replay([0, 0], [5, 5], math.inf, waiting=line).mean_wait == 0
    flickering = lq.Piecewise([0, 1e-6], [0, 1], 2e-6)
    assert lq.replay([1e-6, 1], [1e3, 2], flickering, waiting=line).waits[1] == pytest.approx(999)
    with pytest.raises(ValueError, match="servers change too quickly"):
        lq.replay(late := np.geomspace(1e15, 1e25), late, flickering, waiting=line)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stays": np.array([1, -1.0])}, r"stays\[1\].*-1"),
        ({"stays": np.ones(3)}, "stays.*arrivals"),
        ({"patience": np.array([-1, 1.0])}, r"patience\[0\].*-1"),
        ({"patience": np.ones(1)}, "patience.*arrivals"),
        ({"room": [1, math.nan]}, r"room\[1\].*nan"),
        ({"sizes": np.array([1, 0])}, r"sizes\[1\]"),
        ({"arrivals": np.array([0, math.inf])}, r"arrivals\[1\]"),
    ],
)
def test_bad_visits_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        replay_line(**{"arrivals": np.zeros(2), "stays": np.ones(2), "servers": 1} | change)


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match="waiting must be Waiting"):
        lq.replay([0], [1], 1, waiting=3)
    with pytest.raises(ValueError, match="seed must be"):
        lq.replay([0], [1], 1, waiting=lq.Waiting(), seed=-1)
    with pytest.raises(ValueError, match=r"departures\[0\] must be no earlier"):
        lq.replay([2], [1], 1, waiting=lq.Waiting())
    for arguments in ((-1,), (math.nan,), (1, "served")):
        with pytest.raises(ValueError, match=r"within must be|of must be"):
            lq.replay([0], [1], 1).service_level(*arguments)
