from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lossq as lq
from random_models import HORIZON, STEP, random_model, truth

STAY = lq.Exponential(mean=2)


@pytest.mark.parametrize("method", ["chain", "fpa", "mol"])
def test_a_count_leaves_by_the_equilibrium_distribution(method):
    stay = stats.lognorm(1, scale=7 / np.exp(0.5))
    result = lq.solve(lq.Queue(5000, 0, stay, initial=4000), 30, 3, method)
    expected = [4000 * integrate.quad(stay.sf, t, np.inf)[0] / 7 for t in result.time]
    assert_allclose(result.busy, expected, rtol=1e-3)
    assert_allclose(result.departure_rate, 4000 * stay.sf(result.time) / 7, rtol=2e-3)


@pytest.mark.parametrize(
    "stay", [stats.weibull_min(0.5), stats.gamma(9, scale=0.3), stats.uniform(1, 3)]
)
def test_elapsed_times_leave_by_the_conditional_distribution(stay):
    elapsed = np.array([0, 0.5, 0.5, 2, 3.5])
    result = lq.solve(lq.Queue(5, 0, stay, initial=elapsed), 6, 0.3)
    expected = (stay.sf(elapsed + result.time[:, None]) / stay.sf(elapsed)).sum(axis=1)
    assert_allclose(result.busy, expected, atol=3e-3)


def test_deterministic_stays_end_on_time():
    model = lq.Queue(3, 0, lq.Deterministic(mean=4), initial=[3, 1, 1])
    for result in (lq.solve(model, 4, 0.5), lq.simulate(model, 4, 0.5, 10, seed=1)):
        assert_allclose(result.busy, [3, 3, 2, 2, 2, 2, 0, 0, 0], atol=2e-3)


@pytest.mark.parametrize("method", ["chain", "exact"])
def test_those_in_service_finish_when_servers_drop(method):
    result = lq.solve(lq.Queue(lq.Piecewise([0, 1], [10, 4]), 0, STAY, initial=10), 4, 0.5, method)
    still_there = stats.binom(10, np.exp(-result.time / 2))
    assert_allclose(result.blocking, still_there.sf(result.servers - 1), atol=1e-3)


def test_down_to_zero_and_back():
    model = lq.Queue(
        lq.Piecewise([0, 7, 12], [10, 0, 6], 24), lq.Sinusoid(4, 1, 24), STAY, initial=12
    )
    result = lq.solve(model, 48, 1 / 12)
    assert (result.blocking[84:144] == 1).all() and result.blocking[[83, 144]].max() < 0.9
    assert_allclose(result.blocking, lq.solve(model, 48, 1 / 12, "exact").blocking, atol=1e-3)


@pytest.mark.parametrize(
    ("method", "changes"),
    [
        ("fpa", {"servers": lq.Piecewise([0, 1], [5, 4])}),
        ("fpa", {"initial": 6}),
        ("psa", {"initial": 1}),
    ],
)
def test_refusals_name_chain(method, changes):
    with pytest.raises(ValueError, match="'chain'"):
        lq.solve(replace(lq.Queue(5, 1, STAY), **changes), 2, 1, method)


@pytest.mark.parametrize("method", ["fpa", "mol", "psa"])
def test_a_rising_schedule_ends_on_erlang_b(method):
    result = lq.solve(lq.Queue(lq.Piecewise([0, 50], [3, 8]), 3, STAY), 100, 1, method)
    assert_allclose(result.blocking[[49, 100]], lq.erlang_b([3, 8], 6), atol=1e-3)


def test_chain_on_random_models():
    errors = []
    for model in map(random_model, range(24)):
        expected = truth(model, replications=10_000)
        noise = 0 if expected.blocking_stderr is None else 4 * expected.blocking_stderr
        gap = np.abs(lq.solve(model, HORIZON, STEP).blocking - expected.blocking)
        errors.append((gap - noise).max())
    assert np.median(errors) < 0.01
    assert max(errors) < 0.15


@pytest.mark.parametrize("returning", [0.3, 0.99])
def test_chain_is_exact_for_an_exponential_station_with_a_self_loop(returning):
    station = lq.Queue(lq.Piecewise([0, 7], [10, 4], 12), lq.Sinusoid(3, 0.9, 24), STAY, initial=6)
    chain, exact = (
        lq.solve(lq.Network([station], [[returning]]), 30, 0.5, m) for m in ("chain", "exact")
    )
    assert_allclose(chain.blocking, exact.blocking, atol=1e-3)
    assert_allclose(chain.arrival_rate, exact.arrival_rate, rtol=1e-3)


def test_stays_of_no_time_in_a_self_loop():
    stay = lq.Empirical(samples=[0, 0, 1, 3])
    result = lq.solve(lq.Network([lq.Queue(5, 2, stay)], [[0.6]]), 500, 100)
    # Each customer who gets in makes 2.5 visits, and holds one server throughout.
    refused = lq.erlang_b(5, 2 * 2.5 * stay.mean)
    assert_allclose(result.blocking[-1], refused / (refused + 2.5 * (1 - refused)), atol=1e-3)
