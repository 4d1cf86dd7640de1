"""`Empirical` and `ByArrival` stays under stepped rates, against sums worked out here."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lossq as lq
from fitted_models import FITTED, STEP, WEEK

DAY = lq.Piecewise([0, 6, 10, 18], [0.2, 7, 3, 0.8], 24)
LONG = lq.Empirical(samples=np.random.default_rng(1).gamma(9, 0.9, 150))
TIMED = lq.ByArrival([3, 10, 16], [LONG, lq.Gamma(mean=3, scv=0.4), lq.Deterministic(mean=30)], 24)
ROUGH = stats.rv_histogram(np.histogram(np.random.default_rng(2).gamma(2, 6, 9000), 600))


def survival(service, admitted, ages):
    if not isinstance(service, lq.ByArrival):
        return service.sf(ages) if service is ROUGH else service.survival(ages)
    parts = np.searchsorted(service.times, admitted % 24, "right") - 1
    each = np.array([part.survival(ages) for part in service.services])
    return each[parts, np.arange(len(ages))]


def present_without_blocking(service, time, since):
    """Equation (9) by the midpoint rule, on a grid that holds every jump in the rate."""
    width = 1 / 400
    admitted = np.arange(since + width / 2, time, width)
    return DAY(admitted) @ survival(service, admitted, time - admitted) * width


@pytest.mark.parametrize("service", [LONG, TIMED, ROUGH], ids=["listed", "timed", "histogram"])
@pytest.mark.parametrize(("run", "since"), [(lq.solve, 0), (lq.solve_periodic, -120)])
def test_the_number_present_without_blocking(service, run, since):
    result = run(lq.Queue(1000, DAY, service), 48, 2, tolerance=1e-5)
    expected = [present_without_blocking(service, time, since) for time in result.time]
    assert_allclose(result.present, expected, atol=2e-3)


@pytest.mark.parametrize("service", [LONG, TIMED], ids=["listed", "timed"])
def test_one_server_is_exact(service):
    queue = lq.Queue(1, lq.Piecewise(DAY.times, np.divide(DAY.values, 5), 24), service, [2.0])
    truth = lq.simulate(queue, 48, 0.7, 100_000, seed=1)
    gap = np.abs(lq.solve(queue, 48, 0.7).blocking - truth.blocking)
    assert (gap <= 4.5 * truth.blocking_stderr + 1e-3).all()


def test_psa_takes_the_stay_of_the_moment():
    result = lq.solve(lq.Queue(20, DAY, TIMED), 24, 1, "psa")
    means = np.array([LONG.mean, 3, 30])[
        np.searchsorted([3, 10, 16], result.time % 24, "right") - 1
    ]
    assert_allclose(result.blocking, lq.erlang_b(20, DAY(result.time) * means), atol=1e-9)
    journey = lq.System({"beds": 1}, [lq.Stream("journey", TIMED, DAY, needs={})])
    assert_allclose(lq.solve(journey, 24, 1, "psa").present[:, 0], DAY(result.time) * means)


@pytest.mark.parametrize("name", FITTED)
def test_a_fitted_cycle_is_the_end_of_a_long_run(name):
    model = replace(FITTED[name], servers=FITTED[name].servers * 2 // 3)
    weeks = 40 if name == "5-day stays" else 3
    cycle, run = lq.solve_periodic(model, WEEK, STEP), lq.solve(model, weeks * WEEK, STEP)
    assert cycle.blocking.max() > 0.1
    assert_allclose(cycle.blocking, run.blocking[-len(cycle.time) :], atol=2e-3)


def test_the_peak_between_outputs_is_that_of_the_exact_chain():
    queue = lq.Queue(20, lq.Sinusoid(7, 0.8, 24), lq.Exponential(mean=3))
    truth, coarse = lq.solve(queue, 24, 0.01, "exact"), lq.solve(queue, 24, 12)
    assert coarse.blocking.max() < truth.blocking.max() - 0.1
    assert coarse.peak_blocking == pytest.approx(truth.blocking.max(), abs=1e-3)
    assert coarse.peak_time == pytest.approx(truth.time[truth.blocking.argmax()], abs=0.2)


def test_a_departure_within_rounding_of_the_horizon():
    queue = lq.Queue(5, 0, lq.Empirical(samples=[10 + 2e-15, 30]), [0.0] * 4)
    assert lq.solve(queue, 10, 5).busy == pytest.approx([4, 4, 2], abs=1e-2)


def test_a_cycle_with_a_few_stays_of_many_periods():
    """The warm-up is short, and cannot say how many of the long ones are there."""
    stays = lq.Empirical(samples=[0.1, 0.2, 0.3, 200], weights=[0.3, 0.4, 0.2999, 1e-4])
    queue = lq.Queue(8, lq.Piecewise([0, 8, 12], [1, 100, 5], 24), stays)
    cycle, run = lq.solve_periodic(queue, 24, 1, tolerance=3e-3), lq.solve(queue, 24 * 30, 1)
    assert_allclose(cycle.blocking, run.blocking[-25:], atol=4e-3)


@pytest.mark.parametrize("name", ["3-minute stays", "8-hour stays"])
def test_listed_stays_meet_a_tight_tolerance(name):
    """With no limit the number present is a sum over the stays, of the arrivals within each."""
    queue = replace(FITTED[name], servers=np.inf)
    result = lq.solve(queue, WEEK, 0.84, tolerance=1e-6)
    arrived = np.r_[0, np.cumsum(queue.arrivals.values)]
    since = result.time[:, None] - np.r_[0, queue.service.samples]
    totals = np.interp(since, np.arange(WEEK + 1), arrived)
    expected = (totals[:, :1] - totals[:, 1:]) @ queue.service.weights
    assert_allclose(result.busy, expected, atol=1e-6 * (expected.max() + 1), rtol=0)


def test_a_stay_for_each_hour_of_the_day():
    random = np.random.default_rng(0)
    lengths = random.uniform(0.2, 60, (24, 50))
    stay = lq.ByArrival(range(24), [lq.Empirical(samples=each) for each in lengths], 24)
    result = lq.solve(lq.Queue(np.inf, 2, stay), 100, 2.5)
    hours = np.arange(100)
    waited = result.time[:, None, None] - hours[:, None]
    # Of an hour's arrivals, those who have come, less those who have gone.
    present = np.clip(waited, 0, 1) - np.clip(waited - lengths[hours % 24], 0, 1)
    assert_allclose(result.busy, 2 * present.mean(axis=2).sum(axis=1), atol=0.06)
