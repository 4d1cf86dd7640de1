"""The marching methods against closed forms, and at the edges."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lossq as lq
from cases import DAY, PAPER_QUEUE, SIX_STATIONS, TWO_CLASSES

STAY = lq.Exponential(mean=2)
MARCHED = ["chain", "fpa", "mol", "psa"]
EVERY = [*MARCHED, "exact"]


@pytest.mark.parametrize("method", ["chain", "fpa", "exact"])
def test_one_exponential_server(method):
    result = lq.solve(lq.Queue(1, 3, STAY), 4, 0.1, method, 1e-6)
    expected = 3 / 3.5 * -np.expm1(-3.5 * result.time)
    assert_allclose(result.blocking, expected, atol=1e-6)
    assert_allclose(result.departure_rate, expected / 2, atol=1e-5)
    assert_allclose(result.loss_rate, 3 * expected, atol=1e-5)
    average = 3 / 3.5 * (1 + math.expm1(-14) / 14)
    assert_allclose([result.lost_share, result.utilisation], average, atol=1e-5)
    assert result.offered == pytest.approx(12)


def test_one_deterministic_server():
    """The renewal solution: the k-th customer enters after k waits and k - 1 stays."""
    result = lq.solve(lq.Queue(1, 2, lq.Deterministic(mean=1)), 6, 0.05, tolerance=1e-5)
    entered = [stats.gamma(k, k - 1, 0.5).cdf for k in range(1, 8)]
    expected = sum(cdf(result.time) - cdf(result.time - 1) for cdf in entered)
    assert_allclose(result.blocking, expected, atol=1e-5)


def test_mol_is_erlang_b_of_the_infinite_server_mean():
    result = lq.solve(PAPER_QUEUE, 48, 4, "mol", 1e-6)
    survival = stats.lognorm(math.sqrt(math.log(3)), scale=4 / math.sqrt(3)).sf
    load = [integrate.quad(lambda u, t=t: DAY(u) * survival(t - u), 0, t)[0] for t in result.time]
    assert_allclose(result.blocking, lq.erlang_b(100, load), atol=1e-6)


def test_psa_is_the_stationary_formula_of_the_moment():
    result = lq.solve(TWO_CLASSES, 24, 1, "psa")
    expected = [lq.kaufman_roberts(200, rates * [4, 2], [1, 2]) for rates in result.arrival_rate]
    assert_allclose(result.blocking, expected, atol=1e-10)


@pytest.mark.parametrize("method", ["chain", "fpa", "mol"])
@pytest.mark.parametrize("mean", [1e-4, 4])
def test_a_heavy_tail_settles_on_its_load(method, mean):
    model = lq.Queue(1000, 140 / mean, lq.LogNormal(mean=mean, sd=3 * mean))
    assert lq.solve(model, 1e6, 1e4, method).busy[-1] == pytest.approx(140, rel=1e-4)


@pytest.mark.parametrize("method", MARCHED)
@pytest.mark.parametrize("mean", [1e-5, 1e-2])
def test_a_nearly_closed_loop_multiplies_the_flow(method, mean):
    station = lq.Queue(1000, 0, lq.LogNormal(mean=mean, scv=2))
    routing = [[0, 1, 0], [0, 0, 1], [0.999, 0, 0]]
    result = lq.solve(
        lq.Network([replace(station, arrivals=1), station, station], routing), 1000, 100, method
    )
    assert_allclose(result.arrival_rate[-1], 1000, rtol=2e-3)


@pytest.mark.parametrize("method", ["chain", "exact"])
@pytest.mark.parametrize(
    "arrivals",
    [
        lq.Piecewise([0, 2.3, 2.31], [0, 1000, 0]),
        lq.Interpolated([2.3, 2.305, 2.31], [0, 2000, 0]),
        lambda t: 1000 if 2.3 <= t < 2.31 else 0,
        lambda t: 10 * stats.norm.pdf(t, 2.305, 0.002),
    ],
)
def test_a_burst_between_two_outputs(arrivals, method):
    result = lq.solve(lq.Queue(60, arrivals, STAY), 5, 1, method)
    assert_allclose(result.busy[3:], 10 * np.exp((2.305 - result.time[3:]) / 2), rtol=1e-3)
    assert result.offered == pytest.approx(10, rel=1e-3)


@pytest.mark.parametrize(
    "function",
    [
        lambda t: 35 * (1 + 0.5 * np.sin(2 * np.pi * t / 24)),
        lambda t: 35 * (1 + 0.5 * math.sin(2 * math.pi * t / 24)),
        lambda t: np.mean([DAY(t), DAY(t)]),  # takes an array, but not element by element
    ],
)
def test_a_function_gives_what_its_curve_gives(function):
    result, expected = (lq.solve(replace(PAPER_QUEUE, arrivals=a), 24, 1) for a in (function, DAY))
    assert_allclose(result.blocking, expected.blocking, atol=2e-4)
    assert_allclose(result.arrival_rate, expected.arrival_rate, rtol=1e-12)


@pytest.mark.parametrize("bad", [-1.0, math.nan, math.inf])
def test_a_functions_bad_rate_is_named(bad):
    with pytest.raises(ValueError, match=f"arrivals at time 3.*{bad:g}"):
        lq.solve(lq.Queue(1, lambda t: bad if t > 3 else 1, STAY), 5, 1)


def test_a_rate_that_touches_zero():
    model = lq.Queue(2, lambda t: abs(math.sin(t)), STAY)
    result = lq.solve(model, 4 * math.pi, math.pi / 4)
    assert result.offered == pytest.approx(8, rel=1e-4)
    assert_allclose(
        result.blocking, lq.solve(model, 4 * math.pi, math.pi / 4, "exact").blocking, atol=1e-3
    )


@pytest.mark.parametrize("method", EVERY)
def test_degenerate_stations(method):
    closed, idle = (lq.solve(lq.Queue(s, rate, STAY), 3, 1, method) for s, rate in [(0, 5), (5, 0)])
    assert (closed.blocking == 1).all() and not closed.busy.any()
    assert closed.lost_share == pytest.approx(1)
    assert not idle.blocking.any() and not idle.busy.any() and idle.lost_share == 0
    classes = [lq.CustomerClass(2, STAY), lq.CustomerClass(2, STAY, size=4)]
    result = lq.solve(lq.MultiClassQueue(3, classes), 3, 1, method)
    assert (result.blocking[:, 1] == 1).all()
    assert_allclose(
        result.blocking[:, 0], lq.solve(lq.Queue(3, 2, STAY), 3, 1, method).blocking, atol=1e-3
    )


@pytest.mark.parametrize(("horizon", "step", "times"), [(2.5, 1, [0, 1, 2, 2.5]), (1, 7, [0, 1])])
def test_a_horizon_that_is_no_multiple_of_the_step(horizon, step, times):
    result = lq.solve(lq.Queue(1, 3, STAY), horizon, step)
    assert result.time.tolist() == times
    assert result.blocking[-1] == pytest.approx(3 / 3.5 * -math.expm1(-3.5 * horizon), abs=1e-3)


@pytest.mark.parametrize("method", MARCHED)
def test_distribution_agrees_with_the_curves(method):
    for model in (PAPER_QUEUE, TWO_CLASSES, SIX_STATIONS):
        result = lq.solve(model, 24, 1, method)
        table = result.distribution()
        assert table.min() >= 0
        assert_allclose(table.sum(axis=-1), 1)
        busy = result.busy.sum(axis=1) if model is TWO_CLASSES else result.busy
        assert_allclose(table @ np.arange(table.shape[-1]), busy, atol=0.05)
        assert_allclose(result.quantile(0.9), (table.cumsum(axis=-1) < 0.9).sum(axis=-1))
    assert_allclose(result.quantile([0.1, 0.9])[1], result.quantile(0.9))
    assert_allclose(result.distribution(4)[:, 10], result.blocking[:, 4], atol=1e-6)


def test_fpa_distribution_is_equation_24():
    result = lq.solve(PAPER_QUEUE, 24, 1, "fpa")
    weights = stats.poisson.pmf(np.arange(101), (result.busy / (1 - result.blocking))[:, None])
    assert_allclose(result.distribution(), weights / weights.sum(axis=1, keepdims=True), atol=1e-9)


@pytest.mark.parametrize("tolerance", [3e-3, 1e-3, 3e-4, 1e-4])
def test_fpa_follows_classes_that_fill_a_pool_long_before_anyone_leaves(tolerance):
    members = [(0.0065, 1.66, 3), (29000, 0.86, 1), (3.7, 1335, 5)]
    classes = [lq.CustomerClass(a, lq.Gamma(mean=m, scv=1e-4), size) for a, m, size in members]
    result = lq.solve(lq.MultiClassQueue(54, classes), 0.8, 0.1, "fpa", tolerance)
    assert_allclose(result.busy[1:].sum(axis=1), 54, rtol=1e-3)
    assert_allclose(result.blocking[1:], 1, atol=tolerance)


def test_a_large_station_against_the_exact_chain():
    model = lq.Queue(3000, lq.Sinusoid(1500, 0.5, 24), STAY)
    chain, exact = (lq.solve(model, 30, 0.25, method) for method in ("chain", "exact"))
    assert_allclose(chain.blocking, exact.blocking, atol=1e-3)
    assert np.abs(chain.distribution() - exact.distribution()).cumsum(axis=1).max() < 0.02


def test_frame():
    result = lq.solve(TWO_CLASSES, 2, 1)
    frame = result.to_frame()
    assert frame["class"].tolist() == ["class 1", "class 2"] * 3
    assert_allclose(frame.pivot(index="time", columns="class", values="busy"), result.busy)


@pytest.mark.parametrize("scv", [0.1, 1, 4])
def test_classes_with_short_stays_follow_kaufman_roberts_in_deep_overload(scv):
    rates, means, sizes = [lq.Sinusoid(4e5, 0.5, 7.3), 5e5, 1e4], [1e-3, 1e-3, 0.015], [3, 2, 1]
    stays = [lq.LogNormal(mean=mean, scv=scv) for mean in means]
    model = lq.MultiClassQueue(27, list(map(lq.CustomerClass, rates, stays, sizes)))
    result = lq.solve(model, 200, 10)
    for time, blocking in zip(result.time[1:], result.blocking[1:], strict=True):
        loads = np.multiply([rates[0](time), *rates[1:]], means)
        assert_allclose(blocking, lq.kaufman_roberts(27, loads, sizes), atol=2e-3)


@pytest.mark.parametrize(
    ("servers", "sizes", "loads"),
    [(400, [1, 7, 64], [100, 15, 2]), (3000, [1, 48, 600], [300, 20, 2])],
)
def test_a_cluster_with_large_jobs_fills_as_simulated_and_settles(servers, sizes, loads):
    stay = lq.Exponential(mean=1)
    jobs = [lq.CustomerClass(load, stay, size) for load, size in zip(loads, sizes, strict=True)]
    cluster = lq.MultiClassQueue(servers, jobs)
    result = lq.solve(cluster, 30, 1)
    assert_allclose(result.blocking[-1], lq.kaufman_roberts(servers, loads, sizes), atol=1e-4)
    simulated = lq.simulate(cluster, 3, 1, replications=10_000, seed=1)
    assert_allclose(result.blocking[:4], simulated.blocking, atol=0.03)


@pytest.mark.parametrize("mean", [0.001, 1, 20_000])
def test_psa_settles_a_loop_that_few_leave(mean):
    """At each moment as many leave as come, so it empties when arrivals stop."""
    stay = lq.Exponential(mean=mean)
    for load in np.geomspace(0.01, 100, 25):
        rates = np.array([0.01, 1, 0]) * load / mean
        first = lq.Queue(17, lq.Piecewise([0, 1, 2], rates), stay)
        loop = lq.Network([first, lq.Queue(15, 0, stay)], [[0, 1], [0.9999, 0]])
        result = lq.solve(loop, 2.5, 1, "psa")
        leaving = result.loss_rate.sum(axis=1) + 1e-4 * result.departure_rate[:, 1]
        assert_allclose(leaving[:3], rates, rtol=1e-4, atol=1e-8 * rates[1])
