"""What must hold for any model, over wide ranges. The step is 1."""

import dataclasses
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lossq as lq
from fitted_models import hourly_rates

HORIZON = 20
METHODS = st.sampled_from(["chain", "fpa", "mol", "psa"])
MOST_REFUSED = 0.05  # 3% in the worst test: short deterministic stays in a tight loop
tally = Counter()


def solve(model, *arguments):
    """Only very regular stays may end in a refusal, and then in a clear one."""
    tally["tried"] += 1
    try:
        return lq.solve(model, *arguments)
    except lq.ConvergenceError as error:
        streams = getattr(model, "classes", getattr(model, "stations", [model]))
        assert "tolerance" in str(error) and min(each.service.scv for each in streams) <= 1e-2
        tally["refused"] += 1
        reject()


@pytest.fixture(autouse=True)
def few_refusals():
    tally.clear()
    yield
    assert tally["refused"] <= MOST_REFUSED * tally["tried"]


def spread(low, high):
    return st.integers(0, 1000).map(lambda i: low * (high / low) ** (i / 1000))


@st.composite
def services(draw, mean):
    family = draw(st.sampled_from([lq.LogNormal, lq.Gamma, lq.Weibull]))
    regular = st.sampled_from([0, 1e-4, 1e-2])
    return family(mean=mean, scv=draw(regular | spread(0.1, 100)))


@st.composite
def customers(draw, places, exponential=False):
    mean = draw(spread(1e-3, 1000 * HORIZON))
    rate = float(np.clip(places / mean * draw(spread(1e-3, 1e3)), 1e-6, 1e6))
    start = draw(spread(0.1, HORIZON))
    burst = lq.Piecewise([0, start, start + draw(spread(1e-3, 1))], [rate / 100, rate, 0])
    arrivals = draw(st.sampled_from([rate, lq.Sinusoid(rate, 1, 7.3), burst]))
    return arrivals, lq.Exponential(mean=mean) if exponential else draw(services(mean))


@st.composite
def queues(draw, most=1000):
    servers = round(draw(spread(1, most)))
    return lq.Queue(servers, *draw(customers(servers)))


@st.composite
def fitted_queues(draw):
    """Of the form that `fit` writes, with a day for a week, from idle to deep overload."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    mean, load = draw(spread(0.02, 200)), draw(spread(0.3, 100))
    rates = hourly_rates(random, load / mean, 24, weeks=draw(st.sampled_from([5, 50])))
    stays = random.lognormal(0, draw(spread(0.3, 1.5)), draw(st.sampled_from([12, 200, 3000])))
    if draw(st.booleans()):  # a coarse clock leaves a few heavy values, and zeros
        stays = np.round(2 * stays)
    service = lq.Empirical(samples=stays * mean / stays.mean())
    servers = max(1, round(load * draw(spread(0.02, 3))))
    return lq.Queue(servers, lq.Piecewise(np.arange(24), rates, 24), service)


@st.composite
def models(draw):
    kind = draw(st.integers(0, 2))
    if kind == 0:
        return draw(queues())
    if kind == 1:
        servers, sizes = (
            draw(st.integers(1, 60)),
            draw(st.lists(st.integers(1, 5), min_size=2, max_size=3)),
        )
        return lq.MultiClassQueue(
            servers, [lq.CustomerClass(*draw(customers(servers / b)), b) for b in sizes]
        )
    loop = draw(st.sampled_from([0.5, 0.99, 0.9999]))
    return lq.Network([draw(queues(30)), draw(queues(30))], [[0, 1], [loop, 0]])


@settings(max_examples=300)
@given(models(), METHODS)
def test_results_are_sound_and_meet_their_tolerance(model, method):
    result, finer = (solve(model, HORIZON, 1, method, tolerance) for tolerance in (1e-3, 1e-4))
    for curve in (result.blocking, result.busy, result.arrival_rate, result.departure_rate):
        assert np.isfinite(curve).all() and curve.min() >= 0
    assert result.blocking.max() <= 1
    busy = result.busy.sum(axis=1) if isinstance(model, lq.MultiClassQueue) else result.busy
    assert (busy <= result.servers * (1 + 1e-3)).all()
    assert_allclose(result.blocking, finer.blocking, atol=1.1e-3)


@settings(max_examples=60)
@given(fitted_queues(), st.sampled_from([lq.solve, lq.solve_periodic]))
def test_fitted_models_always_solve_and_meet_their_tolerance(queue, run):
    result, finer = (run(queue, 24, 0.25, tolerance=tolerance) for tolerance in (1e-3, 5e-5))
    assert_allclose(result.blocking, finer.blocking, atol=1e-3)
    assert result.lost_share == pytest.approx(finer.lost_share, abs=1e-3)
    assert result.peak_blocking == pytest.approx(finer.peak_blocking, abs=1e-3)


@settings(max_examples=100)
@given(st.data(), st.integers(1, 40))
def test_chain_is_exact_for_exponential_stays(data, servers):
    arrivals, service = data.draw(
        customers(servers, exponential=True).filter(lambda c: c[1].mean > 0.3)
    )
    schedule = lq.Piecewise([0, 4.5, 9], data.draw(st.permutations([servers, servers // 2, 0])), 13)
    model = lq.Queue(schedule, arrivals, service, data.draw(st.integers(0, servers)))
    chain, exact = (solve(model, HORIZON, 1, method) for method in ("chain", "exact"))
    assert_allclose(chain.blocking, exact.blocking, atol=1e-3)
    assert chain.lost_share == pytest.approx(exact.lost_share, abs=1e-3)


@settings(max_examples=100)
@given(models(), st.sampled_from(["chain", "fpa"]))
def test_customers_are_conserved(model, method):
    """Those admitted have left or are still there. Departures are summed from the curve."""
    result = solve(model, HORIZON, 2e-4, method)
    sizes = [each.size for each in model.classes] if isinstance(model, lq.MultiClassQueue) else 1
    rate, admitted = result.departure_rate, result.offered - result.lost
    departed = (rate[1:] + rate[:-1]).sum(axis=0) * 1e-4
    unresolved = np.abs(np.diff(rate, axis=0)).sum(axis=0) * 1e-4
    gap = np.abs(admitted - departed - result.busy[-1] / sizes)
    assert (gap <= 3e-3 * admitted + unresolved + 1e-4 * min(1, np.sum(admitted))).all()


def in_other_unit(queue, unit):
    rate = queue.arrivals
    if isinstance(rate, lq.Sinusoid):
        rate = lq.Sinusoid(rate.mean / unit, rate.relative_amplitude, rate.period * unit)
    elif isinstance(rate, lq.Piecewise):
        rate = lq.Piecewise(np.multiply(rate.times, unit), np.divide(rate.values, unit))
    else:
        rate /= unit
    return lq.Queue(
        queue.servers, rate, dataclasses.replace(queue.service, mean=queue.service.mean * unit)
    )


@settings(max_examples=100)
@given(queues(), METHODS, spread(1e-9, 1e9))
def test_the_time_unit_changes_nothing(queue, method, unit):
    scaled = solve(in_other_unit(queue, unit), HORIZON * unit, unit, method)
    assert_allclose(scaled.blocking, solve(queue, HORIZON, 1, method).blocking, atol=3e-4)


@settings(max_examples=60)
@given(queues(100), METHODS)
def test_other_ways_to_write_a_queue(queue, method):
    expected = solve(queue, HORIZON, 1, method).blocking
    one = lq.CustomerClass(queue.arrivals, queue.service)
    for model in (lq.MultiClassQueue(queue.servers, [one]), lq.Network([queue], [[0]])):
        assert_allclose(solve(model, HORIZON, 1, method).blocking[:, 0], expected, atol=1e-12)
    triples = lq.MultiClassQueue(3 * queue.servers + 2, [dataclasses.replace(one, size=3)])
    assert_allclose(solve(triples, HORIZON, 1, method).blocking[:, 0], expected, atol=2e-3)
