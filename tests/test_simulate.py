import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lossq as lq
from cases import SIX_STATIONS

STAY = lq.Erlang(mean=1, phases=2)
QUEUE = lq.Queue(lq.Piecewise([0, 5], [6, 3], 8), lq.Sinusoid(5, 0.6, 12), STAY, initial=4)
NETWORK = lq.Network([QUEUE, lq.Queue(2, 0.3, STAY)], [[0.2, 0.5], [0.3, 0]])
CLASSES = lq.MultiClassQueue(7, [lq.CustomerClass(3, STAY), lq.CustomerClass(1, STAY, 3, 2)])


@pytest.mark.parametrize("model", [QUEUE, CLASSES, NETWORK])
def test_intervals_cover_the_exact_curve_95_times_in_100(model):
    exact = lq.solve(model, 24, 0.4, "exact")
    runs = [lq.simulate(model, 24, 0.4, 1000, seed) for seed in range(100)]
    common = (exact.blocking > 0.02) & (exact.blocking < 0.98)
    for name, where, slack in [
        ("blocking", common, 0.015),
        ("busy", np.s_[1:], 0.015),
        ("lost_share", ..., 0.06),
    ]:
        found, stderr = (
            np.array([getattr(run, key) for run in runs]) for key in (name, f"{name}_stderr")
        )
        covered = (np.abs(found - getattr(exact, name)) <= 1.96 * stderr).mean(axis=0)
        assert np.asarray(covered)[where].mean() == pytest.approx(0.95, abs=slack)


def test_flows_totals_and_distribution():
    exact, found = lq.solve(NETWORK, 12, 0.5, "exact"), lq.simulate(NETWORK, 12, 0.5, 100_000, 1)
    for name in ("arrival_rate", "departure_rate", "loss_rate"):
        assert_allclose(getattr(found, name), getattr(exact, name), rtol=0.05, atol=0.05)
    for name in ("offered", "lost", "utilisation"):
        assert_allclose(getattr(found, name), getattr(exact, name), rtol=0.01)
    assert_allclose(found.distribution(), exact.distribution(), atol=0.008)


@pytest.mark.parametrize(
    "arrivals", [lq.Piecewise([0, 7], [0.09, 0.3]), lambda t: np.where(t < 7, 0.09, 0.3)]
)
def test_a_step_in_the_rate_acts_in_that_very_hour(arrivals):
    result = lq.simulate(lq.Queue(50, arrivals, lq.Deterministic(mean=1)), 9, 1, 200_000, seed=1)
    assert_allclose(result.busy[[7, 8]], [0.09, 0.3], atol=0.005)


def test_one_seed_gives_one_result_on_any_threads():
    ties = lq.Network(
        [lq.Queue(3, 2, lq.Deterministic(mean=1), [0.5] * 3)] * 2, [[0.4, 0.6], [0.5, 0.3]]
    )
    for model in (SIX_STATIONS, ties):
        one, *others = (lq.simulate(model, 12, 1, 101, 7, threads) for threads in (1, 2, 5))
        for other in others:
            for name in ("blocking", "busy_stderr", "departure_rate", "lost_share", "utilisation"):
                assert_array_equal(getattr(other, name), getattr(one, name))
        assert not np.array_equal(lq.simulate(model, 12, 1, 101, 8).busy, one.busy)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replications": 0}, "replications.*0"),
        ({"seed": -1}, "seed.*-1"),
        ({"threads": 0}, "threads.*0"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ValueError, match=message):
        lq.simulate(QUEUE, 1, 1, **{"replications": 1, "seed": 1, **changes})


def test_a_jump_at_the_horizon_is_seen_from_its_far_side():
    exact, found = lq.solve(NETWORK, 5, 1, "exact"), lq.simulate(NETWORK, 5, 1, 50_000, 1)
    assert (np.abs(found.blocking - exact.blocking)[1:] < 4 * found.blocking_stderr[1:]).all()


def test_few_routed_arrivals_do_not_pass_for_certainty():
    """Five or so routed arrivals per window are often all admitted, at a blocking near 0.12."""
    stay = lq.Exponential(mean=1)
    model = lq.Network([lq.Queue(3, 2, stay), lq.Queue(3, 0, stay)], [[0, 1], [0, 0]])
    result = lq.simulate(model, 100, 0.1, replications=70, seed=1)
    blocking, stderr = result.blocking[50:, 1], result.blocking_stderr[50:, 1]
    assert (blocking == 0).sum() > 100
    errors = np.abs(blocking - lq.solve(model, 100, 0.1, "exact").blocking[50:, 1])
    assert (errors <= 2 * stderr).mean() > 0.9
