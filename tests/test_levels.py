"""Levels of demand, against the formulas and against each level solved apart."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lossq as lq
import reference_systems

FACTORS, WEIGHTS = np.array([0, 0.8, 1.7]), np.array([0.1, 0.7, 0.2])
LEVELS = lq.Levels(FACTORS, WEIGHTS)
METHODS = ["chain", "fpa", "mol", "psa", "exact"]
STAY = lq.Erlang(mean=2, phases=2)


def erlang_loss(servers, load):
    return np.average(lq.erlang_b(servers, FACTORS * load), weights=FACTORS * WEIGHTS)


@pytest.mark.parametrize("method", METHODS)
def test_a_constant_rate_mixes_erlang_b(method):
    result = lq.solve_periodic(lq.Queue(12, 5, STAY, demand=LEVELS), 4, 1, method, 1e-5)
    loss, offered = erlang_loss(12, 10), 10 * FACTORS @ WEIGHTS
    for figure in (result.blocking, result.lost_share, result.peak_blocking, result.turned_away):
        assert_allclose(figure, loss, atol=3e-5)
    assert_allclose(result.busy, offered * (1 - loss), rtol=1e-4)
    assert_allclose(result.utilisation, offered * (1 - loss) / 12, rtol=1e-4)
    full = WEIGHTS @ lq.erlang_b(12, FACTORS * 10)
    assert_allclose(result.distribution()[:, 12], full, atol=3e-5)
    assert (result.quantile(0.09) == 0).all() and (result.quantile(1 - full / 2) == 12).all()


@pytest.mark.parametrize("method", METHODS)
def test_the_peak_is_that_of_the_blended_curve(method):
    rota = lq.Piecewise([0, 0.3], [15, 16])
    model = lq.Queue(rota, lq.Sinusoid(5, 0.9, 24), STAY, demand=LEVELS)
    apart = [
        lq.solve(lq.Queue(rota, lq.Sinusoid(5 * f, 0.9, 24), STAY), 24, 0.02, method, 1e-4)
        for f in FACTORS
    ]
    blocking = np.average([r.blocking for r in apart], axis=0, weights=FACTORS * WEIGHTS)
    coarse = lq.solve(model, 24, 12, method)
    assert_allclose(coarse.peak_blocking, blocking.max(), atol=1e-3)
    assert blocking[round(coarse.peak_time / 0.02)] > blocking.max() - 2e-3
    assert_allclose(coarse.busy, WEIGHTS @ [r.busy[::600] for r in apart], atol=0.02)


def test_routed_blocking_is_weighed_by_the_routed_arrivals():
    def line(factor, demand=None):
        stations = [lq.Queue(6, 3 * factor, STAY), lq.Queue(4, 0, STAY)]
        return lq.Network(stations, [[0, 1], [0, 0]], demand=demand)

    *apart, blend = lq.solve_many([*map(line, FACTORS), line(1, LEVELS)], 10, 1)
    lost = np.tensordot(WEIGHTS, [result.loss_rate for result in apart], 1)
    assert_allclose(blend.blocking * blend.arrival_rate, lost, atol=1e-6)
    left = WEIGHTS @ [result.lost.sum() for result in apart]
    assert_allclose(blend.turned_away, left / (30 * FACTORS @ WEIGHTS), rtol=1e-4)


def test_the_reference_system():
    reference = reference_systems.load("demand-levels")
    result = lq.solve(reference.model, reference.horizon, reference_systems.STEP)
    assert reference.errors(result).max() <= 0.02
    assert_allclose(result.turned_away, reference.turned_away, rtol=0.03)


@pytest.mark.parametrize("measure", ["overall", "peak"])
def test_a_plan_allows_for_the_busy_level(measure):
    model = lq.Queue(0, 15, STAY, demand=LEVELS)
    plan = lq.plan_capacity(model, 0.01, 1, period=24, measure=measure)
    assert erlang_loss(plan.servers, 30) <= 0.01 < erlang_loss(plan.servers - 1, 30)
    assert plan.erlang.servers == lq.erlang_b_servers(30 * FACTORS @ WEIGHTS, 0.01)


def test_each_shift_has_its_own_blended_peak():
    model = lq.Queue(0, lq.Sinusoid(8, 0.8, 24), STAY, demand=LEVELS)
    plan = lq.plan_capacity(model, 0.05, 24, period=24, measure="peak", shifts=[0, 12])

    def peak(values):
        staffed = replace(model, servers=lq.Piecewise([0, 12], values, 24))
        return lq.solve_periodic(staffed, 24, 0.01).blocking.max()

    assert peak(plan.servers.values) <= 0.051
    assert min(map(peak, plan.servers.values - np.eye(2))) > 0.049
