from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lossq as lq
import reference_systems
from cases import SIX_STATIONS
from lossq._api.runs.simulate import simulate_cycle

STAY = lq.Erlang(mean=1, phases=2)
QUEUE = lq.Queue(lq.Piecewise([0, 5], [6, 3], 8), lq.Sinusoid(5, 0.6, 12), STAY, initial=4)
NETWORK = lq.Network([QUEUE, lq.Queue(2, 0.3, STAY)], [[0.2, 0.5], [0.3, 0]])
CLASSES = lq.MultiClassQueue(7, [lq.CustomerClass(3, STAY), lq.CustomerClass(1, STAY, 3, 2)])
BRIEF = lq.Exponential(mean=0.5)
SYSTEM = lq.System(
    {"ward": lq.Piecewise([0, 5], [4, 2], 8), "annex": 2},
    [
        lq.Stream(
            "urgent",
            lq.ByArrival([0, 4], [BRIEF, lq.Exponential(mean=1.5)], 8),
            lq.Sinusoid(3, 0.6, 8),
            {"ward": 1},
            overflow={"boarding": 0.6, "pause": 0.3},
            initial=[0.5, 6],
        ),
        lq.Stream("planned", BRIEF, 1, {"ward": 1, "annex": 1}, reserve=1, initial=1),
        lq.Stream("boarding", BRIEF, needs={"annex": 1}, then={"urgent": 0.3}),
        lq.Stream("pause", BRIEF, then={"urgent": 0.8}),
    ],
    demand=lq.Levels([0.6, 1, 2], [0.5, 0.45, 0.05]),
)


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


@pytest.mark.parametrize("name", reference_systems.NAMES)
def test_the_reference_systems(name):
    reference, runs = reference_systems.load(name), 6000
    result = lq.simulate(reference.model, reference.horizon, reference_systems.STEP, runs, 1, 1)
    limit = 4.5 * np.sqrt(1 + runs / reference.replications)
    assert abs(result.turned_away - reference.turned_away) < limit * result.turned_away_stderr
    shares = reference.refused.sum(axis=0) / reference.offered.sum(axis=0)
    assert (np.abs(result.lost_share - shares) <= limit * result.lost_share_stderr).all()
    assert_allclose(result.offered, reference.offered.sum(axis=0), rtol=0.03)
    # No count here varies by more than its mean and a tenth of its square.
    present = result.present[:: round(1 / reference_systems.STEP)]
    spread = np.sqrt((reference.present + reference.present**2 / 10 + 0.01) / runs)
    assert (np.abs(present - reference.present) <= limit * spread).all()
    blocking = reference_systems.per_unit_of_time(result.blocking)
    busy = reference.offered > 0.2 * reference.offered.max(axis=0)
    noise = reference_systems.per_unit_of_time(result.blocking_stderr)
    refused = reference_systems.per_unit_of_time(result.loss_rate)
    arrived = reference_systems.per_unit_of_time(result.arrival_rate)
    gaps = np.abs(refused - reference.refused * arrived / np.maximum(reference.offered, 1e-9))
    assert (gaps <= limit * (noise + 1 / runs) * arrived)[busy & (blocking > 0.01)].all()


@pytest.fixture(scope="module")
def exact_system():
    return lq.solve(SYSTEM, 8, 0.4, "exact", 1e-4)


def test_intervals_hold_for_a_system_with_levels(exact_system):
    runs = [lq.simulate(SYSTEM, 8, 0.4, 1500, seed, 1) for seed in range(100)]
    for name, where, slack in [
        ("blocking", (exact_system.blocking > 0.02) & (exact_system.arrival_rate > 0.02), 0.02),
        ("busy", np.s_[1:, :3], 0.015),
        ("lost_share", np.s_[:3], 0.04),
        ("turned_away", ..., 0.06),
    ]:
        found, stderr = (
            np.array([getattr(run, key) for run in runs]) for key in (name, f"{name}_stderr")
        )
        covered = (np.abs(found - getattr(exact_system, name)) <= 1.96 * stderr).mean(axis=0)
        assert np.asarray(covered)[where].mean() == pytest.approx(0.95, abs=slack), name


def test_every_field_of_a_system(exact_system):
    found = lq.simulate(SYSTEM, 8, 0.4, 100_000, 1, 1)
    for name in ("arrival_rate", "departure_rate", "loss_rate"):
        assert_allclose(getattr(found, name), getattr(exact_system, name), rtol=0.05, atol=0.05)
    for name in ("present", "pool_busy", "offered", "lost", "utilisation"):
        assert_allclose(getattr(found, name), getattr(exact_system, name), rtol=0.01, atol=0.015)
    # Boarding fares worst just as the ward grows, when next to nobody is there to be counted.
    fine = lq.solve(SYSTEM, 8, 0.01, "exact", 1e-4)
    peaks = np.where(fine.arrival_rate > 0.02, fine.blocking, 0).max(axis=0)
    assert_allclose(found.peak_blocking, peaks, atol=0.01)
    assert_allclose(found.distribution(), exact_system.distribution(), atol=0.008)


def test_a_rare_surge_is_never_missed():
    model = lq.Queue(5, 1, STAY, demand=lq.Levels([0, 1, 300], [0.3, 0.699, 0.001]))
    found = lq.simulate(model, 50, 50, 40, 1)
    assert found.lost_share == pytest.approx(lq.solve(model, 50, 50, "exact").lost_share, abs=0.01)


def test_the_peak_is_found_at_any_step():
    model = lq.load_model(Path(__file__).parents[1] / "examples" / "assessment-unit.toml")
    model = replace(model, initial=0)
    coarse, fine = (lq.simulate(model, 48, step, 10_000, 1, 1) for step in (4, 0.5))
    assert coarse.blocking.max() < 0.1
    for result in (coarse, fine):
        assert result.peak_blocking == pytest.approx(0.542, abs=0.02)
        assert result.peak_time % 24 == 22


def test_a_brief_peak_is_found():
    surge = lq.Queue(3, lambda t: 1 + 30 * np.exp(-(((t - 7.3) / 0.05) ** 2)), STAY)
    truth = lq.solve(surge, 24, 0.1, "exact").peak_blocking
    assert lq.simulate(surge, 24, 12, 4000, 1, 1).peak_blocking == pytest.approx(truth, abs=0.03)
    # Nobody leaves before time 1, so the pool is then full if 20 have come.
    regular = lq.simulate(lq.Queue(20, 30, lq.Deterministic(mean=1)), 100, 50, 500, 1, 1)
    assert regular.peak_blocking == pytest.approx(stats.poisson.sf(19, 30), abs=0.02)
    assert regular.peak_time == pytest.approx(1, abs=0.07)


def test_a_peak_is_not_the_luckiest_of_many():
    model = lq.Queue(3, 2, STAY)
    runs = [lq.simulate(model, 200, 1, 100, seed, 1) for seed in range(30)]
    truth = lq.solve(model, 200, 200, "exact").peak_blocking
    assert np.mean([run.blocking.max() for run in runs]) > truth + 0.08
    assert np.mean([run.peak_blocking for run in runs]) == pytest.approx(truth, abs=0.025)


@pytest.mark.parametrize("model", [QUEUE, SYSTEM])
def test_a_stated_standard_error(model):
    result = lq.simulate(model, 8, 1, stderr=0.025, seed=3, threads=1)
    common = result.arrival_rate >= 0.05 * result.arrival_rate.max()
    assert result.blocking_stderr[common].max() <= 0.025
    assert result.blocking_stderr.max() > 0.02
    with ThreadPoolExecutor(2) as executor:
        others = [
            lq.simulate(model, 8, 1, stderr=0.025, seed=3, executor=executor),
            lq.simulate(model, 8, 1, stderr=0.025, seed=3, threads=3),
            lq.simulate(model, 8, 1, result.replications, seed=3),
        ]
    for other in others:
        assert other.replications == result.replications
        for name in ("blocking", "peak_blocking", "turned_away_stderr"):
            assert_array_equal(getattr(other, name), getattr(result, name))


def test_a_standard_error_out_of_reach():
    with pytest.raises(lq.ConvergenceError, match=r"0\.01 needs about 2,\d+ .* at most 500"):
        lq.simulate(QUEUE, 8, 1, 500, stderr=0.01)
    with pytest.raises(lq.ConvergenceError, match="1e-12 needs at least"):
        lq.simulate(QUEUE, 8, 1, stderr=1e-12)
    for stderr in (0, -1, np.nan, 1):
        with pytest.raises(ValueError, match="stderr"):
            lq.simulate(QUEUE, 8, 1, stderr=stderr)
    with pytest.raises(TypeError, match=r"replications.*stderr"):
        lq.simulate(QUEUE, 8, 1)


@pytest.mark.filterwarnings("ignore:a repeating cycle ignores")
@pytest.mark.parametrize("model", [CLASSES, NETWORK, SYSTEM])
def test_a_cycle(model):
    cycle = lq.solve_periodic(model, 24, 1, "exact", 1e-3)
    found = simulate_cycle(cycle, 1, 4000, 1, 1, False)
    is_near = np.abs(found.blocking - cycle.blocking) <= 4.5 * found.blocking_stderr + 1e-3
    assert is_near[cycle.arrival_rate > 0.02].all()
    assert abs(found.turned_away - cycle.turned_away) <= 4 * found.turned_away_stderr


@pytest.mark.parametrize("pause", [1e-30, 1e-10])
def test_a_loop_that_takes_no_time_is_an_error(pause):
    streams = [
        lq.Stream("call", STAY, 5, {"lines": 1}, overflow={"pause": 1}),
        lq.Stream("pause", lq.Deterministic(mean=pause), then={"call": 1}),
    ]
    with pytest.raises(ValueError, match=r"loop through stream '(call|pause)' too fast"):
        lq.simulate(lq.System({"lines": 1}, streams), 10, 1, 100, 1, 1)
