"""Method "exact" on waiting lines, against a SciPy chain, closed forms and the simulator."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lossq as lq
from lossq._api.models.views import with_answer_times
from lossq._api.runs.stationary import steady_line
from scipy_chain import LineChain, Visit
from visit_logs import SEED_SHIFT

RATE, OTHER_RATE = lq.Sinusoid(3, 0.8, 6), lq.Sinusoid(1, 0.5, 4)
ONE = ([1], [[-1.5]])
TWO = ([0.6, 0.4], [[-2, 1], [0, -0.8]])
UNIT = lq.Exponential(mean=1)
CHANGES = {0: [2], 1: [0], 1.3: [3], 2.5: [1], 3.2: [2]}

# The servers from each time on, the streams, and the start.
LINES = {
    "room": ({0: [3]}, [Visit(TWO, {0: 1}, RATE, room=4, within=0.3)], None),
    "schedule": (CHANGES, [Visit(TWO, {0: 1}, RATE, room=5, impatience=0.7, within=0.5)], None),
    "patient": (CHANGES, [Visit(ONE, {0: 1}, RATE, room=6, within=2)], (((2,),), (0,) * 8)),
    "by arrival": (
        {0: [2], 2: [2]},
        [Visit(TWO, {0: 1}, RATE, late_entry=[0, 1], room=3, impatience=1, within=0.4)],
        None,
    ),
    "classes of two sizes": (
        {0: [2], 2: [3]},
        [
            Visit(ONE, {0: 1}, RATE, room=3, impatience=2, within=0.5),
            Visit(ONE, {0: 2}, OTHER_RATE, room=2, within=1),
        ],
        None,
    ),
    "beside one that cannot wait": (
        {0: [3], 1.5: [2]},
        [
            Visit(TWO, {0: 1}, RATE, room=3, impatience=0.5, within=0.2, then={1: 0.3}),
            Visit(ONE, {0: 2}, OTHER_RATE, overflow={0: 0.5}),
        ],
        None,
    ),
    "several needs and a reserve": (
        {0: [5, 3], 2: [7, 4]},
        [Visit(TWO, {0: 2, 1: 1}, RATE, reserve=1, room=3, impatience=1, within=0.5)],
        None,
    ),
    "two lines": (
        {0: [1, 1], 2: [2, 1]},
        [
            Visit(
                ONE, {0: 1}, RATE, room=2, impatience=1, then={0: 0.2, 1: 0.5}, overflow={1: 0.6}
            ),
            Visit(ONE, {1: 1}, OTHER_RATE, room=2, within=0.7, then={0: 0.3}),
        ],
        None,
    ),
    "redials": (
        {0: [2]},
        [
            Visit(ONE, {0: 1}, OTHER_RATE, room=2, impatience=2, within=0.2, overflow={1: 0.5}),
            Visit(ONE, {}, then={0: 1}, most=8),
        ],
        None,
    ),
    "closed": (
        {0: [1], 2: [2]},
        [
            Visit(TWO, {0: 1}, room=math.inf, within=0.5, then={1: 1}),
            Visit(ONE, {}, then={0: 1}),
        ],
        (((0, 0), (5,)), ()),
    ),
}


def system_of(servers, visits, start):
    def by_name(links):
        return {f"s{k}": value for k, value in links.items()}

    streams, times = [], list(servers)
    for k, visit in enumerate(visits):
        stay = lq.PhaseType(initial=visit.phases[0], generator=visit.phases[1])
        if visit.late_entry:
            stay = lq.ByArrival(times[:2], [stay, replace(stay, initial=visit.late_entry)])
        patience = lq.Exponential(mean=1 / visit.impatience) if visit.impatience else None
        streams.append(
            lq.Stream(
                f"s{k}",
                stay,
                visit.rate,
                needs={f"p{pool}": n for pool, n in visit.needs.items()},
                reserve=visit.reserve,
                then=by_name(visit.then),
                overflow=by_name(visit.overflow),
                initial=sum(start[0][k]) + start[1].count(k) if start else 0,
                waiting=lq.Waiting(visit.room, patience) if visit.room else None,
            )
        )
    schedules = enumerate(zip(*servers.values(), strict=True))
    return lq.System({f"p{pool}": lq.Piecewise(times, each) for pool, each in schedules}, streams)


def exact(model, horizon=4, step=0.5, **options):
    return lq.solve(model, horizon, step, method="exact", **options)


def desk(servers, arrivals, room=math.inf, patience=None, **options):
    waiting = lq.Waiting(room, patience and lq.Exponential(mean=patience))
    return lq.Queue(servers, arrivals, UNIT, waiting=waiting, **options)


@pytest.mark.parametrize("name", LINES)
def test_against_a_scipy_chain(name):
    servers, visits, start = LINES[name]
    within = [visit.within for visit in visits]
    result = exact(with_answer_times(system_of(*LINES[name]), within))
    for figure, expected in LineChain(servers, visits, start).solve(result.time).items():
        found = getattr(result, figure)
        found = found(within) if callable(found) else found
        known = ~np.isnan(expected)
        assert_allclose(found[known], expected[known], rtol=1e-6, atol=1e-6, err_msg=figure)


@pytest.mark.parametrize(
    "name", ["classes of two sizes", "beside one that cannot wait", "two lines"]
)
def test_the_simulator_follows_the_same_rules(name):
    model = system_of(*LINES[name])
    truth, simulated = exact(model), lq.simulate(model, 4, 0.5, replications=20000, seed=SEED_SHIFT)
    for total in ("lost_share", "delayed_share", "abandoned_share", "mean_wait"):
        gap = abs(getattr(simulated, total) - getattr(truth, total))
        assert (gap <= 5 * getattr(simulated, f"{total}_stderr") + 1e-9).all(), total


@pytest.mark.parametrize(
    ("servers", "load", "room", "patience"),
    [(14, 10, math.inf, None), (13, 10, math.inf, 5 / 3), (100, 102, 200, 1), (0, 2, 10**9, 2)],
)
def test_steady_demand_gives_the_formulas(servers, load, room, patience):
    result = lq.solve_periodic(desk(servers, load, room, patience), 5, 5, method="exact")
    line = steady_line(servers, load, room=room, patience=patience or math.inf, within=1 / 9)
    assert_allclose(
        [result.lost_share, result.delayed_share, result.abandoned_share, result.mean_wait],
        [line.refused, line.delayed, line.abandoned, line.mean_wait],
        atol=1e-6,
    )
    assert result.service_level(1 / 9) == pytest.approx(line.service_level, abs=1e-6)
    assert_allclose(result.queue, line.queue, rtol=1e-5)


def test_patience_like_the_stay_leaves_a_poisson_number_under_any_schedule():
    servers = lq.Piecewise([0, 1, 2.5], [30, 12, 25])
    result = exact(desk(servers, 40, patience=1))
    there = 40 * (1 - np.exp(-result.time))
    assert_allclose(result.present + result.queue, there, atol=2e-6 * 40)
    before = result.time < 1
    assert_allclose(result.delayed[before], stats.poisson.sf(29, there[before]), atol=1e-6)
    busy = result.distribution()[1]
    assert_allclose(busy[:30], stats.poisson.pmf(range(30), there[1]), atol=1e-6)


def test_a_cycle_is_the_end_of_a_long_run():
    servers = lq.Piecewise([0, 2, 5], [4, 0, 6], period=6)
    model = desk(servers, RATE, patience=2)
    cycle, long = lq.solve_periodic(model, 6, 1, method="exact"), exact(model, 48, 1)
    for curve in ("queue", "delayed", "abandoning", "wait"):
        assert_allclose(getattr(cycle, curve), getattr(long, curve)[-7:], rtol=2e-6, atol=2e-6)
    earlier = exact(model, 42, 1)
    waited = long.mean_wait * long.offered - earlier.mean_wait * earlier.offered
    assert cycle.mean_wait * cycle.offered == pytest.approx(waited, rel=1e-5)


def test_a_closed_cycle_has_finite_sources():
    streams = [
        lq.Stream("repair", UNIT, needs={"crew": 1}, then={"run": 1}, waiting=lq.Waiting()),
        lq.Stream("run", lq.Exponential(mean=4), then={"repair": 1}, initial=10),
    ]
    result = lq.solve_periodic(lq.System({"crew": 2}, streams), 5, 5, method="exact")
    line = steady_line(2, 1 / 4, sources=10, within=1)
    assert result.mean_wait[0] == pytest.approx(line.mean_wait, rel=2e-6)
    assert result.service_level(1)[0] == pytest.approx(line.service_level, abs=2e-6)


def test_a_backlog_drains_with_nobody_arriving():
    result = exact(desk(2, 0, initial=40), 2, 1)
    assert_allclose(result.queue, 38 - 2 * result.time, rtol=1e-6)
    assert_allclose(result.wait, (39 - 2 * result.time) / 2, rtol=1e-6)
    assert result.served_within(20)[0] == pytest.approx(stats.gamma.cdf(40, 39), abs=1e-6)
    assert result.mean_wait == 0


def test_a_stream_with_no_arrivals_meets_the_line_that_another_fills():
    classes = [
        lq.CustomerClass(rate, UNIT, waiting=lq.Waiting(room)) for rate, room in [(30, 8), (0, 9)]
    ]
    result = exact(lq.MultiClassQueue(1, classes), 3, 3)
    assert result.wait[-1, 1] == pytest.approx(9 - 1 / 29, abs=1e-5)


def test_waiting_for_the_doors_to_open():
    result = exact(desk(lq.Piecewise([0, 50], [0, 40]), 0.5), 4, 1)
    assert_allclose(result.wait, 50 - result.time, rtol=1e-7)
    assert result.mean_wait == pytest.approx(48, rel=1e-6)
    assert result.served_within(48).tolist() == pytest.approx([0, 0, 1, 1, 1], abs=1e-6)
    assert result.service_level(47) == pytest.approx(1 / 4, abs=1e-6)


def test_a_wait_across_thousands_of_shifts():
    # One waits out a long stay, and the rest of the shift if it ends while the pool is closed.
    servers = lq.Piecewise([0, 1], [1, 0], period=2)
    model = lq.Queue(servers, 0, lq.Exponential(mean=1000), initial=1, waiting=lq.Waiting(1))
    in_closed_shift = 1 / (1 + math.exp(1 / 1000))
    left_of_it = 1 / -math.expm1(-1 / 1000) - 1000
    assert exact(model).wait[0] == pytest.approx(1000 + in_closed_shift * left_of_it, rel=1e-8)


def test_waits_without_end():
    closing = exact(desk(lq.Piecewise([0, 2], [3, 0]), 2, room=50), 4, 1)
    assert closing.wait[0] == 0 and np.isinf(closing.wait[1:]).all()
    assert closing.mean_wait == math.inf and closing.abandoned_share == 0
    assert closing.served_within(1e6)[2:] == pytest.approx(0, abs=1e-6)
    long_after = exact(desk(lq.Piecewise([0, 200], [3, 0]), 2))
    assert long_after.mean_wait == pytest.approx(exact(desk(3, 2)).mean_wait, abs=1e-6)


def test_a_distant_deadline_is_met_by_all_who_are_served():
    result = exact(desk(lq.Piecewise([0, 1], [4, 2], period=2), RATE, 5, 1), 100, 10)
    served = 1 - result.lost_share - result.abandoned_share
    for within in (60, 1e9):
        assert result.service_level(within) == pytest.approx(served, abs=1e-6)


def test_a_line_that_is_never_used_changes_nothing():
    plain = exact(lq.Queue(3, RATE, UNIT))
    result = exact(desk(3, RATE, room=0))
    assert_allclose(result.blocking, plain.blocking, rtol=0)
    assert result.service_level(0) == pytest.approx(1 - plain.lost_share)
    assert exact(desk(math.inf, RATE)).mean_wait == 0


def test_levels_blend_by_their_arrivals():
    blended = exact(desk(3, 2, patience=1, demand=lq.Levels([0.5, 1.5], [0.5, 0.5])))
    low, high = (exact(desk(3, rate, patience=1)) for rate in (1, 3))
    assert blended.mean_wait == pytest.approx((low.mean_wait + 3 * high.mean_wait) / 4, abs=1e-6)
    assert_allclose(blended.queue, (low.queue + high.queue) / 2, atol=1e-6)


@pytest.mark.parametrize(
    ("change", "other", "message"),
    [
        (
            {"waiting": lq.Waiting(patience=lq.Deterministic(mean=1))},
            {},
            "exponential patience.*'chain'",
        ),
        ({}, {"waiting": lq.Waiting(priority=1)}, "'b' can pass 'a', by its priority.*'chain'"),
        ({"reserve": 1}, {}, "'b' can pass 'a', which a reserve.*use simulate"),
        ({"needs": {"p": 2}}, {}, "several servers at once; use simulate"),
        ({"needs": {"p": 1, "q": 1}}, {"waiting": lq.Waiting()}, "same pools.*use simulate"),
    ],
)
def test_refusals_name_the_cause_and_a_method(change, other, message):
    plain = lq.Stream("b", UNIT, 1, needs={"p": 1})
    first = replace(plain, **{"name": "a", "waiting": lq.Waiting()} | change)
    with pytest.raises(ValueError, match=message):
        exact(lq.System({"p": 3, "q": 3}, [first, replace(plain, **other)]))


def test_a_line_too_long_for_the_states():
    classes = [lq.CustomerClass(20, UNIT, waiting=lq.Waiting())] * 2
    with pytest.raises(ValueError, match=r"room for \d+ waiting.*states.*simulate"):
        exact(lq.MultiClassQueue(3, classes), max_states=20000)
