"""The files in old-pickles/ were written by past releases, and must never change."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lossq as lq

STAY = lq.Mixture(
    weights=[0.5, 0.5], components=[lq.Exponential(mean=1), lq.Empirical(samples=[1, 2])]
)
QUEUE = lq.Queue(lq.Piecewise([0, 8], [3, 4], 24), lq.Sinusoid(2, 0.5, 24), STAY, [0.5, 1], "ward")
CLASSES = lq.MultiClassQueue(
    6, [lq.CustomerClass(1, STAY), lq.CustomerClass(1, lq.LogNormal(mean=1, scv=1), size=2)]
)
NETWORK = lq.Network([lq.Queue(3, 2, STAY), lq.Queue(2, 0, STAY)], [[0, 0.5], [0, 0]])


def loaded(name):
    return pickle.loads((Path(__file__).parent / "old-pickles" / f"{name}.pickle").read_bytes())


def test_models():
    assert loaded("models") == [QUEUE, CLASSES, NETWORK]


def test_results_keep_their_numbers_and_gain_the_new_ones():
    queue, classes, network = loaded("results")
    before = queue.blocking.copy()
    assert queue.peak_blocking == pytest.approx(lq.solve(QUEUE, 24, 0.01).blocking.max(), abs=3e-3)
    assert (queue.blocking == before).all() and queue.turned_away_stderr is None
    assert_allclose(queue.distribution() @ np.arange(5), queue.busy, atol=0.01)
    assert_allclose(classes.present * [1, 2], classes.busy, atol=0.01)
    assert network.pool_busy.shape == (5, 2) and network.replications == 50
    assert len(network.to_frame()) == 10 and "simulate" in repr(network)


def test_plans():
    queue, network = loaded("plans")
    fresh = lq.plan_capacity(queue.model, 0.05, 6, period=24)
    assert queue.servers == fresh.servers and queue.erlang.servers == fresh.erlang.servers
    assert next(option.servers for option in queue.tradeoff if option.meets_target) == queue.servers
    assert queue.verify(400).lost_share == pytest.approx(queue.result.lost_share, abs=0.01)
    assert len(network.tradeoff.to_frame()) >= 7 and "servers" in repr(network)
    assert network.verify(50).lost_share.shape == (2,)


def test_a_fit():
    fit = loaded("fit")
    assert fit.service.mean == pytest.approx(3, rel=0.15) and "300" in str(fit)
    assert lq.solve_periodic(fit.model, 24, 1).offered == pytest.approx(300 / 21, rel=0.06)
    assert fit.plot().axes


def test_a_fit_and_its_plan_from_the_second_release():
    fit, plan = loaded("fit-and-plan-2")
    assert fit.servers == 4 and fit.check.agrees and "Offered rate" in str(fit)
    assert plan.servers_range is None and fit.plan(0.05, 6).servers == plan.servers
    assert fit.forecast(12, 6).expected.max() <= 4 and fit.plot().axes
