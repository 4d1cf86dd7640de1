from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lossq as lq
from cases import CASES, PAPER_QUEUE

SINGULAR = lq.Queue(30, lq.Piecewise([0, 6, 14], [12, 50, 7], 24), lq.Weibull(mean=24, scv=10))


@pytest.mark.parametrize("method", ["chain", "fpa", "mol", "psa"])
@pytest.mark.parametrize(
    "name", ["queue-lognormal-100", "two-classes", "six-stations", "hard-deterministic"]
)
def test_it_is_the_last_cycle_of_a_long_run(name, method):
    cycle = lq.solve_periodic(CASES[name], 48, 0.5, method)
    long_run = lq.solve(CASES[name], 48 * 60, 0.5, method)
    assert_allclose(cycle.blocking, long_run.blocking[-97:], atol=1e-3)
    for curve in ("busy", "arrival_rate", "departure_rate"):
        assert_allclose(getattr(cycle, curve), getattr(long_run, curve)[-97:], rtol=5e-3)


@pytest.mark.parametrize("model", [CASES["shifts"], SINGULAR])
def test_schedules_and_stays_longer_than_the_period(model):
    cycle = lq.solve_periodic(replace(model, initial=7), 24, 1)
    assert_allclose(cycle.blocking, lq.solve(model, 24 * 1000, 1).blocking[-25:], atol=1e-3)


def test_exact():
    cycle = lq.solve_periodic(CASES["shifts"], 24, 1, "exact")
    assert_allclose(
        cycle.blocking, lq.solve(CASES["shifts"], 240, 1, "exact").blocking[-25:], atol=1e-6
    )


@pytest.mark.parametrize("mean", [0.01, 4, 400])
def test_a_constant_rate_gives_erlang_b_however_heavy_the_tail(mean):
    cycle = lq.solve_periodic(lq.Queue(150, 140 / mean, lq.LogNormal(mean=mean, scv=9)), 24, 1)
    assert_allclose(cycle.blocking, 0.028233738262632, atol=1e-4)


def test_a_heavy_tail_is_all_there():
    """Without blocking, the cycle's average is Little's law. Fifty cycles would miss a tenth."""
    model = replace(PAPER_QUEUE, servers=10_000, service=lq.LogNormal(mean=100, scv=50))
    assert np.mean(lq.solve_periodic(model, 24, 0.25).busy[1:]) == pytest.approx(3500, rel=2e-4)


def test_a_function_that_repeats():
    model = replace(PAPER_QUEUE, arrivals=lambda t: 50 if t % 24 < 8 else 20)
    table = replace(PAPER_QUEUE, arrivals=lq.Piecewise([0, 8], [50, 20], 24))
    assert_allclose(
        lq.solve_periodic(model, 24, 1).blocking,
        lq.solve_periodic(table, 24, 1).blocking,
        atol=2e-4,
    )


@pytest.mark.parametrize(
    "arrivals", [lq.Sinusoid(1, 1, 7), lq.Piecewise([0, 1], [1, 2]), lambda t: t]
)
def test_a_rate_that_does_not_repeat_is_refused(arrivals):
    with pytest.raises(ValueError, match="period"):
        lq.solve_periodic(replace(PAPER_QUEUE, arrivals=arrivals), 24, 1)
