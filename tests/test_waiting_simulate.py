"""`simulate` on models with a line, against references, formulas and a plain simulator."""

import math
import os
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lossq as lq
import reference_waiting
from lossq import _core
from lossq._api.models.views import with_answer_times
from lossq._api.runs.simulate import simulated, simulating

SEED = int(os.environ.get("LOSSQ_TEST_SEED", 0))
ONE, LINE = lq.Exponential(mean=1), lq.Waiting()
CURVES = ("blocking", "present", "queue", "delayed", "abandoning", "wait")
TOTALS = ("lost_share", "delayed_share", "abandoned_share", "mean_wait")


def fixed(time):
    return lq.Deterministic(mean=time)


def steady(model, within=0.0, length=100, replications=500, warm_up=40):
    timed = with_answer_times(model, within)
    run = simulating(length, length / 40, SEED, None, warm_up)
    return simulated(timed, timed, run, replications, None, False)


def level_and_error(result, within):
    return result.service_level(within), result._prompt_at(within)["service_level_stderr"]


def assert_total(result, name, expected):
    error = getattr(result, f"{name}_stderr")
    assert np.all(np.abs(getattr(result, name) - expected) <= 4.5 * error + 1e-6), name
    assert np.all(error <= 0.04 * np.abs(expected) + 1e-6), name


@pytest.mark.parametrize("case", reference_waiting.CASES)
def test_the_reference_lines(case):
    model = reference_waiting.model_of(case)
    found = lq.simulate(model, reference_waiting.HORIZON, reference_waiting.STEP, 2500, SEED)
    errors = reference_waiting.errors(found, case)
    # No share has a standard error above 0.5 / sqrt(2500).
    assert max(errors[name] for name in ("refused", "delayed", "service_level")) < 0.04
    for name in ("mean_wait", "abandoned_share"):
        spread = getattr(found, f"{name}_stderr") / np.maximum(getattr(found, name), 1e-9)
        assert errors[name] <= 4.5 * spread.max()
    assert errors["queue"] <= 5 * (found.mean_wait_stderr / found.mean_wait).max()


@pytest.mark.parametrize(
    ("servers", "load", "stay", "waiting", "expected"),
    [
        (14, 10, ONE, LINE, {"level": 0.888350}),
        (
            *(13, 10, ONE, lq.Waiting(patience=lq.Exponential(mean=5 / 3))),
            {"delayed_share": 0.225797, "abandoned_share": 0.024963, "level": 0.858178},
        ),
        (4, 5, ONE, lq.Waiting(2), {"lost_share": 0.293543}),
        (2, 1.5, ONE, lq.Waiting(3), {"lost_share": 0.0851138, "mean_wait": 0.461715 * 0.9148862}),
        (
            *(100, 102, ONE, lq.Waiting(200, ONE)),
            {"delayed_share": 0.591719, "abandoned_share": 0.049918, "mean_wait": 5.09163 / 102},
        ),
        (
            *(10, 10, ONE, lq.Waiting(patience=fixed(0.5))),
            {"delayed_share": 0.621104, "abandoned_share": 0.103517, "mean_wait": 0.18116},
        ),
        (4, 3.6, fixed(1), LINE, {"delayed_share": 0.775437, "mean_wait": 0.999966}),
    ],
)
def test_published_steady_values(servers, load, stay, waiting, expected):
    model = lq.Queue(servers, load, stay, waiting=waiting)
    found = steady(model, 1 / 9, 3000 / load, warm_up=600 / load)
    for name, value in expected.items():
        if name == "level":
            level, error = level_and_error(found, 1 / 9)
            assert abs(level - value) <= 4.5 * error < 0.01
        else:
            assert_total(found, name, value)
    # Virtual arrivals fare as real ones do, and Little's law holds.
    for curve, total in [
        (found.delayed, found.delayed_share),
        (found.abandoning, found.abandoned_share),
        (found.served_within(1 / 9), found.service_level(1 / 9)),
    ]:
        assert curve.mean() == pytest.approx(total, abs=0.018)
    assert found.wait.mean() == pytest.approx(found.mean_wait, rel=0.08)
    assert found.queue.mean() == pytest.approx(load * found.mean_wait, rel=0.08)
    assert found.turned_away == pytest.approx(found.lost_share + found.abandoned_share)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_pollaczek_khinchine_in_any_unit_of_time(unit):
    model = lq.Queue(1, 0.6 / unit, lq.Gamma(mean=unit, scv=2), waiting=LINE)
    found = steady(model, length=1000 * unit, warm_up=150 * unit)
    assert_total(found, "delayed_share", 0.6)
    assert_total(found, "mean_wait", unit * 0.6 * 3 / (2 * 0.4))


def test_cobhams_priorities():
    rates, stays = (
        np.array([0.2, 0.5, 0.1]),
        [fixed(1), lq.Gamma(mean=0.5, scv=2), lq.Erlang(mean=2, phases=3)],
    )
    classes = [
        lq.CustomerClass(rate, stay, waiting=lq.Waiting(priority=-rank))
        for rank, (rate, stay) in enumerate(zip(rates, stays, strict=True))
    ]
    loads = rates * [stay.mean for stay in stays]
    residual = sum(loads * [stay.mean * (1 + stay.scv) / 2 for stay in stays])
    expected = residual / ((1 - loads.cumsum()) * (1 - loads.cumsum() + loads))
    found = steady(lq.MultiClassQueue(1, classes), length=1000, replications=1000, warm_up=150)
    assert_total(found, "mean_wait", expected)
    assert_allclose(found.wait.mean(axis=0), expected, rtol=0.05)


def test_finite_sources_meet_the_others_as_if_they_were_one_fewer():
    streams = [
        lq.Stream("running", lq.LogNormal(mean=3, scv=0.5), then={"repair": 1}, initial=7),
        lq.Stream("repair", ONE, needs={"fitters": 1}, then={"running": 1}, waiting=LINE),
    ]
    others = np.cumprod([1, *((6 - n) / 3 / min(n + 1, 2) for n in range(6))])
    others /= others.sum()
    wait = others @ np.maximum(np.arange(7) - 1, 0) / 2
    found = steady(lq.System({"fitters": 2}, streams), replications=2000)
    assert_total(found, "delayed_share", [0, others[2:].sum()])
    assert_total(found, "mean_wait", [0, wait])
    assert found.delayed[:, 1].mean() == pytest.approx(others[2:].sum(), abs=0.015)
    assert found.wait[:, 1].mean() == pytest.approx(wait, rel=0.04)
    assert_allclose(found.present.sum(axis=1) + found.queue[:, 1], 7)


def plain_run(system, horizon, within, draw, extra=None):
    """One replication by the letter of the rules, for exponential stays and patience.

    It gives the totals by stream, or what one `extra` arrival at the horizon meets.
    """
    streams = {stream.name: stream for stream in system.streams}
    serving, line, seen = [], [], Counter()

    def free(pool):
        return system.pools[pool] - sum(stream.needs.get(pool, 0) for stream in serving)

    def can_start(stream, ahead):
        return all(
            need + stream.reserve <= free(pool)
            and all(other.needs.get(pool, 0) <= free(pool) for other, *_ in ahead)
            for pool, need in stream.needs.items()
        )

    def follow(links):
        name = draw.choices([*links, None], [*links.values(), 1 - sum(links.values())])[0]
        return name and arrive(streams[name], name if now <= horizon and not extra else None)

    def arrive(stream, tag):
        seen[tag, "offered"] += 1
        waiting = stream.waiting
        ahead = [one for one in line if waiting and one[0].waiting.priority >= waiting.priority]
        if can_start(stream, ahead):
            serving.append(stream)
            seen[tag, "prompt"] += 1
        elif waiting and all(
            sum(pool in one[0].needs for one in line) < waiting.room for pool in stream.needs
        ):
            line.insert(len(ahead), (stream, now, tag))
            seen[tag, "delayed_share"] += 1
        else:
            seen[tag, "lost_share"] += 1
            follow(stream.overflow)

    def serve():
        for one in list(line):
            if can_start(one[0], line[: line.index(one)]):
                line.remove(one)
                serving.append(one[0])
                seen[one[2], "mean_wait"] += now - one[1]
                seen[one[2], "prompt"] += now - one[1] <= within

    now, is_due = 0, bool(extra)
    while now < horizon or any(tag for *_, tag in line):
        events = [(stream.arrivals, "comes", stream) for stream in streams.values()]
        events += [(1 / stream.service.mean, "leaves", stream) for stream in serving]
        events += [
            (1 / one[0].waiting.patience.mean, "gives up", one)
            for one in line
            if one[0].waiting.patience
        ]
        now += draw.expovariate(sum(rate for rate, *_ in events))
        if is_due and now > horizon:
            now, is_due = horizon, False
            arrive(streams[extra], extra)
            continue
        _, kind, who = draw.choices(events, [rate for rate, *_ in events])[0]
        if kind == "comes":
            arrive(who, who.name if now <= horizon and not extra else None)
        elif kind == "leaves":
            serving.remove(who)
            serve()
            follow(who.then)
        else:
            line.remove(who)
            seen[who[2], "abandoned_share"] += 1
            seen[who[2], "mean_wait"] += now - who[1]
            serve()
            follow(who[0].overflow)
    return seen


TANGLE = lq.System(
    {"a": 4, "b": 3},
    [
        lq.Stream("small", ONE, 1.6, {"a": 1}, overflow={"spill": 0.6}, waiting=lq.Waiting(3, ONE)),
        lq.Stream("large", ONE, 0.4, {"a": 3, "b": 1}, then={"spill": 0.5}, waiting=LINE),
        lq.Stream("modest", ONE, 0.6, {"a": 1}, reserve=2, waiting=lq.Waiting(4, ONE, 1)),
        lq.Stream("spill", ONE, 0.3, {"b": 2}, waiting=lq.Waiting(2, ONE, 2)),
        lq.Stream("walk-in", ONE, 0.7, {"b": 1}, overflow={"small": 0.5}),
    ],
)


def test_sizes_reserves_and_several_pools_in_total():
    draw, runs = random.Random(SEED), 500
    plain = [plain_run(TANGLE, 15, 0.4, draw) for _ in range(runs)]
    found = lq.simulate(with_answer_times(TANGLE, 0.4), 15, 15, 20_000, SEED)
    figures = {name: getattr(found, name) for name in TOTALS} | {"prompt": found.service_level(0.4)}
    for k, stream in enumerate(found.names):
        offered = np.array([run[stream, "offered"] for run in plain])
        for name, values in figures.items():
            counts = np.array([run[stream, name] for run in plain])
            share = counts.sum() / offered.sum()
            error = (counts - share * offered).std() / offered.mean() / math.sqrt(runs)
            assert abs(values[k] - share) <= 4.5 * error, (stream, name)


@pytest.mark.parametrize("tried", ["large", "modest"])
def test_where_nobody_arrives_the_curves_are_what_one_arrival_would_meet(tried):
    streams = [replace(s, arrivals=0) if s.name == tried else s for s in TANGLE.streams]
    system, draw, runs = lq.System(TANGLE.pools, streams), random.Random(SEED), 1500
    plain = [plain_run(system, 2, 0.4, draw, tried) for _ in range(runs)]
    found = lq.simulate(with_answer_times(system, 0.4), 2, 1, 30_000, SEED)
    curves = (found.blocking, found.delayed, found.abandoning, found.wait, found.served_within(0.4))
    for name, curve in zip((*TOTALS, "prompt"), curves, strict=True):
        values = np.array([run[tried, name] for run in plain])
        error = values.std() / math.sqrt(runs)
        assert abs(curve[-1, found.names.index(tried)] - values.mean()) <= 4.5 * error + 2e-3, name


def test_the_curves_of_routed_arrivals_add_up_to_their_totals():
    found = steady(TANGLE, 0.4, length=20, replications=4000, warm_up=15)
    weights = found.arrival_rate / found.arrival_rate.sum(axis=0)
    for curve, total in zip(("blocking", "delayed", "abandoning", "wait"), TOTALS, strict=True):
        summed = (weights * getattr(found, curve)).sum(axis=0)
        assert_allclose(summed, getattr(found, total), rtol=0.03, atol=0.012, err_msg=curve)
    summed = (weights * found.served_within(0.4)).sum(axis=0)
    assert_allclose(summed, found.service_level(0.4), atol=0.015)


@pytest.mark.parametrize("size", [1, 2])
def test_a_backlog_behind_a_closed_door(size):
    """One server opens at 10, for stays of 1. A rival of size 1 that never comes forces copies."""
    classes = [
        lq.CustomerClass(lq.Piecewise([0, 8], [12, 0]), fixed(1), size, 30, waiting=LINE),
        lq.CustomerClass(0, ONE, waiting=LINE),
    ]
    model = lq.MultiClassQueue(lq.Piecewise([0, 10], [0, size]), classes)
    found = lq.simulate(model, 12, 0.25, 1500, SEED)
    ahead = 30 + 12 * np.minimum(found.time, 8)
    assert_allclose(found.wait[:, 0], ahead + 10 - found.time, rtol=0.025)
    assert_allclose(found.queue[:, 0], ahead - np.maximum(found.time // 1 - 9, 0), rtol=0.01)
    assert_total(found, "mean_wait", [30 + 10 - 4 + 96 / 2, 0])
    assert_array_equal(found.delayed[:, 0], 1)


def test_the_order_of_events_at_one_moment():
    """The first stay ends at 0.1 + 0.2, as the patience of the two in line does."""
    waiting = lq.Waiting(patience=fixed(0.3))
    stay = lq.ByArrival([0, 0.2], [fixed(0.2), fixed(5)])
    model = lq.Queue(lq.Piecewise([0, 0.1, 0.4], [0, 1, 0]), 0, stay, initial=3, waiting=waiting)
    found = lq.simulate(model, 0.5, 0.1, 3)
    assert_array_equal(found.queue, [3, 2, 2, 0, 0, 0])
    assert_array_equal(found.present, [0, 1, 1, 1, 1, 1])
    assert_array_equal(found.abandoning, 1)
    assert_allclose(found.wait, 0.3)


def test_the_curves_are_sharp_beside_a_change_of_servers():
    model = lq.Queue(lq.Piecewise([0, 2], [0, 500], 4), 5, fixed(0.01), waiting=LINE)
    found = lq.simulate(model, 4, 0.5, 50, SEED)
    assert_allclose(found.wait, [2, 1.5, 1, 0.5, 0, 0, 0, 0, 2], atol=1e-8)
    assert_array_equal(found.served_within(1), [0, 0, 1, 1, 1, 1, 1, 1, 0])


@pytest.mark.parametrize(
    "pools",
    [
        {"a": 0, "b": lq.Piecewise([0, 1], [1, 2], 2)},
        {"a": lq.Piecewise([0, 1], [1, 0]), "b": 1},
        {"a": lq.Piecewise([0, 1], [1, 0], 2), "b": lq.Piecewise([0, 1], [0, 1], 2)},
    ],
)
def test_those_who_are_never_served_wait_for_ever(pools):
    stream = lq.Stream("visit", ONE, 1, {"a": 1, "b": 1}, waiting=LINE)
    found = lq.simulate(lq.System(pools, [stream]), 4, 1, 20, SEED)
    assert np.isposinf([*found.wait[1:, 0], *found.mean_wait, *found.mean_wait_stderr]).all()
    assert_array_equal(found.served_within(1e9)[1:], 0)
    patient = replace(stream, waiting=lq.Waiting(patience=fixed(1e12)))
    assert_allclose(lq.simulate(lq.System(pools, [patient]), 4, 1, 20, SEED).wait[1:], 1e12)


def test_with_patience_like_the_stay_all_in_the_pool_are_poisson_at_each_level():
    demand = lq.Levels([0, 0.5, 2], [0.2, 0.5, 0.3])
    model = lq.Queue(4, 4, ONE, waiting=lq.Waiting(patience=ONE), demand=demand)
    found = lq.simulate(model, 3, 0.5, 20_000, SEED)
    factors, weights = np.array(demand.factors), np.array(demand.weights)
    law = stats.poisson(np.outer(4 * (1 - np.exp(-found.time)), factors))
    assert_allclose(found.delayed, law.sf(3) @ (weights * factors) / (weights @ factors), atol=0.02)
    assert_allclose(found.present + found.queue, law.mean() @ weights, atol=0.06)
    busy = [law.pmf(count) @ weights for count in range(4)] + [law.sf(3) @ weights]
    assert_allclose(found.distribution(), np.transpose(busy), atol=0.012)


def test_a_line_with_no_room_is_a_loss_system():
    plain = lq.Queue(3, 3, ONE)
    found, lossy = (
        lq.simulate(m, 5, 1, 200) for m in (replace(plain, waiting=lq.Waiting(0)), plain)
    )
    assert_array_equal(found.blocking, lossy.blocking)
    assert level_and_error(found, 1) == (1 - lossy.lost_share, lossy.lost_share_stderr)
    assert found.mean_wait == found.mean_wait_stderr == 0


def test_one_seed_gives_one_result():
    model = replace(TANGLE, demand=lq.Levels([0.5, 2], [0.7, 0.3]))
    first = lq.simulate(model, 10, 0.5, 300, SEED, 1)
    with ThreadPoolExecutor(2) as executor:
        spread = lq.simulate(model, 10, 0.5, 300, SEED, executor=executor)
    timed = lq.simulate(with_answer_times(model, 2), 10, 0.5, 300, SEED, 3)
    for other in (spread, timed):
        for name in (*CURVES, *TOTALS, "mean_wait_stderr"):
            assert_array_equal(getattr(other, name), getattr(first, name))
        assert_array_equal(other.served_within(2), first.served_within(2))
    assert_array_equal(lq.simulate(model, 10, 2, 300, SEED).mean_wait, first.mean_wait)


def test_the_standard_errors_are_the_spread_between_seeds():
    model = with_answer_times(lq.Queue(3, 3, ONE, waiting=lq.Waiting(4, ONE)), 0.3)
    runs = [lq.simulate(model, 10, 10, 100, 1000 * SEED + seed, 1) for seed in range(400)]
    pairs = [[(getattr(r, name), getattr(r, f"{name}_stderr")) for r in runs] for name in TOTALS]
    for pair in (*pairs, [level_and_error(run, 0.3) for run in runs]):
        values, errors = np.transpose(pair)
        assert values.std() == pytest.approx(errors.mean(), rel=0.15)


def test_a_run_to_a_standard_error_heeds_the_waits():
    found = lq.simulate(lq.Queue(2, 1.6, ONE, waiting=LINE), 20, 1, seed=SEED, stderr=0.01)
    assert found.delayed_share_stderr <= 0.01
    assert 0.25 / 0.01**2 * 0.95 < found.replications < 0.25 / 0.01**2 * 1.5


def test_an_overloaded_line_grows_until_a_limit():
    found = lq.simulate(lq.Queue(5, 10, ONE, waiting=LINE), 5000, replications=4, seed=SEED)
    assert_allclose([found.queue[-1] / 5, found.wait[-1], 2 * found.mean_wait], 5000, rtol=0.04)
    sizes = lq.MultiClassQueue(50, [lq.CustomerClass(30, ONE, n, waiting=LINE) for n in (1, 2)])
    found = lq.simulate(sizes, 1000, replications=4, seed=SEED)
    assert_allclose(found.wait[240:, 1], 0.8 * found.time[240:], rtol=0.15)
    with pytest.raises(ValueError, match="customers in line at once"):
        lq.simulate(lq.Queue(1, 1e7, ONE, waiting=LINE), 2, 1, 1)


def warm_start(model):
    """From a cycle that was solved as if nobody waited."""
    return _core.warm_start(
        model._model, lq.solve_periodic(replace(model, waiting=None), 2, 1), None
    )


def test_a_busy_line_warms_up_for_long_enough():
    model = lq.Queue(1, 0.9, ONE, waiting=LINE)
    (present,), warm_up = warm_start(model)
    found = steady(replace(model, initial=present), 0, 2, 2000, warm_up)
    # The number in M/M/1 is geometric, with a standard deviation under 10.
    assert_allclose(found.queue, 8.1, atol=4.5 * 10 / math.sqrt(2000))


def test_a_warm_start_counts_those_in_line():
    model = lq.Queue(2, 12.5, ONE, waiting=lq.Waiting(patience=ONE))
    cycle = steady(model, length=2, replications=1000)
    assert _core.warm_start(model._model, cycle, None)[0] == [12]


def test_a_line_that_grows_for_ever_has_no_warm_start():
    model = lq.Queue(lq.Piecewise([0, 1], [9, 1], 2), 700, fixed(0.01), waiting=LINE)
    with pytest.raises(lq.ConvergenceError, match="at least 8 servers"):
        warm_start(model)


def test_a_line_behind_another_is_judged_by_all_who_will_reach_it():
    def tandem(waiting):
        first = lq.Stream("first", ONE, 3.5, {"a": 1}, then={"second": 1}, waiting=waiting)
        second = lq.Stream("second", ONE, 0, {"b": 1}, waiting=waiting)
        return lq.System({"a": 4, "b": 3}, [first, second])

    with pytest.raises(lq.ConvergenceError, match=r"pool 'b'.*at least 4 servers"):
        _core.warm_start(tandem(LINE)._model, lq.solve_periodic(tandem(None), 2, 1), None)
