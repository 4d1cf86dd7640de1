"""`chain` on pools that are linked."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import lossq as lq
import random_systems
import reference_systems
from linked_cases import line_of_pools, retrials, ward_and_annex, wards_that_overflow

UNIT = lq.Exponential(mean=1)


def overflow(first, second, arrivals=5.0, stay=UNIT, **fields):
    streams = [
        lq.Stream("first", stay, arrivals, {"first": 1}, overflow={"second": 1}, **fields),
        lq.Stream("second", stay, needs={"second": 1}),
    ]
    return lq.System({"first": first, "second": second}, streams)


def redialling(lines, load, again, pause):
    streams = [
        lq.Stream("call", UNIT, load, {"lines": 1}, overflow={"pause": again}),
        lq.Stream("pause", lq.Exponential(mean=pause), needs={}, then={"call": 1}),
    ]
    return lq.System({"lines": lines}, streams)


@pytest.mark.parametrize(
    "name", ["overflow", "retrials", "reservation", "two-resources", "pathways", "three-wards"]
)
def test_the_reference_systems(name):
    reference = reference_systems.load(name)
    result = lq.solve(reference.model, reference.horizon, reference_systems.STEP)
    error, gap = (0.05, 0.1) if name == "three-wards" else (0.025, 0.03)
    assert reference.errors(result).max() <= error
    assert result.turned_away == pytest.approx(reference.turned_away, rel=gap)


def test_one_further_server_carries_less_than_poisson_would_say():
    cycle = lq.solve_periodic(overflow(5, 1), 1, 1)
    assert cycle.loss_rate[0, 0] == pytest.approx(1.42434, abs=1e-3)
    assert cycle.present[0, 1] == pytest.approx(0.465, abs=1e-3)


def test_two_links_in_product_form():
    streams = [lq.Stream("both", UNIT, 1, {"a": 1, "b": 1}), lq.Stream("wide", UNIT, 1, {"b": 2})]
    cycle = lq.solve_periodic(lq.System({"a": 4, "b": 5}, streams), 1, 1)
    assert cycle.blocking[0] == pytest.approx([0.1111, 0.2680], abs=1e-3)


@pytest.mark.parametrize(("lines", "is_enough"), [(10, False), (11, True)])
def test_retrials_after_a_long_pause(lines, is_enough):
    cycle = lq.solve_periodic(redialling(lines, 5.5, 0.5, 100), 100, 100)
    assert (cycle.blocking[0, 0] <= 0.03) == is_enough


@pytest.mark.parametrize(("first", "second"), [(30, 8), (100, 60), (500, 40)])
def test_a_pool_and_its_annex_lose_what_one_pool_of_both_would(first, second):
    cycle = lq.solve_periodic(overflow(first, second, first + second), 1, 1)
    assert cycle.turned_away == pytest.approx(lq.erlang_b(first + second, first + second), rel=0.02)


def test_an_annex_without_limit_has_riordans_mean_and_variance():
    servers, load = 10, 12
    mean = load * lq.erlang_b(servers, load)
    variance = mean * (1 - mean + load / (servers + 1 - load + mean))
    result = lq.solve(overflow(servers, math.inf, load), 20, 20)
    chances = result.distribution("second")[-1]
    counts = np.arange(len(chances))
    assert chances @ counts == pytest.approx(mean, rel=1e-3)
    assert chances @ counts**2 - mean**2 == pytest.approx(variance, rel=5e-3)


def test_wards_that_take_each_others_patients_lose_what_one_would():
    def at_rest(stream):
        return replace(stream, arrivals=stream.arrivals and 11.0)

    wards = wards_that_overflow([12, 12, 12, 12], UNIT)
    cycle = lq.solve_periodic(replace(wards, streams=list(map(at_rest, wards.streams))), 1, 1)
    assert cycle.turned_away == pytest.approx(lq.erlang_b(48, 44), rel=0.05)


def test_a_closed_population_follows_engset():
    streams = [
        lq.Stream("up", lq.Exponential(mean=4), needs={}, then={"repair": 1}, initial=12),
        lq.Stream("repair", UNIT, needs={"bays": 1}, then={"up": 1}, overflow={"up": 1}),
    ]
    result = lq.solve(lq.System({"bays": 3}, streams), 30, 30)
    seen = stats.binom.pmf(range(4), 11, 0.2)
    assert result.blocking[-1, 1] == pytest.approx(seen[3] / seen.sum(), abs=1e-3)
    assert result.present.sum(axis=1) == pytest.approx(12, abs=0.01)


SHIFTS = lq.Piecewise([0, 3, 5], [6, 2, 8], 8)
WAVE = lq.Sinusoid(6, 0.6, 8)


@pytest.mark.parametrize(
    "system",
    [overflow(SHIFTS, 3, WAVE, initial=4), redialling(SHIFTS, WAVE, 0.6, 0.3)],
    ids=["overflow", "retrials"],
)
def test_two_small_counts_with_exponential_stays_are_exact(system):
    found, exact = lq.solve(system, 12, 0.4), lq.solve(system, 12, 0.4, "exact")
    assert found.loss_rate == pytest.approx(exact.loss_rate, abs=0.01)
    assert found.present == pytest.approx(exact.present, abs=0.01)
    assert found.turned_away == pytest.approx(exact.turned_away, abs=1e-3)


def test_classes_of_unlike_sizes_and_stays_with_a_reserve():
    streams = [
        lq.Stream("brief", lq.Exponential(mean=0.1), lq.Sinusoid(60, 0.5, 8), {"pool": 1}),
        lq.Stream("long", lq.Exponential(mean=3), 1.5, {"pool": 3}, reserve=2),
    ]
    system = lq.System({"pool": 20}, streams)
    found, exact = lq.solve(system, 16, 0.5), lq.solve(system, 16, 0.5, "exact")
    assert found.blocking == pytest.approx(exact.blocking, abs=0.025)


def test_a_cycle_is_where_a_long_run_ends():
    system = overflow(SHIFTS, 3, WAVE, lq.Gamma(mean=1, scv=0.5))
    cycle, run = lq.solve_periodic(system, 8, 0.4), lq.solve(system, 40, 0.4)
    assert cycle.loss_rate[:-1] == pytest.approx(run.loss_rate[-21:-1], abs=0.02)


def test_timed_stays_and_levels_combine_with_links():
    stay = lq.ByArrival([0, 4], [lq.Exponential(mean=0.5), lq.Exponential(mean=1.5)], 8)
    system = replace(overflow(6, 2, WAVE, stay), demand=lq.Levels([0.7, 1.3], [0.5, 0.5]))
    found, exact = lq.solve(system, 12, 0.4), lq.solve(system, 12, 0.4, "exact")
    assert found.turned_away == pytest.approx(exact.turned_away, rel=0.03)


@pytest.mark.parametrize(
    "system",
    [
        ward_and_annex(300, 50),
        retrials(100, 0.05, 0.02),
        retrials(50, 0.5, 10, 0.9),
        line_of_pools(8),
    ],
    ids=["large", "short stays", "long pause", "line"],
)
def test_large_systems_agree_with_simulation(system):
    found = lq.solve(system, 12, 1)
    replications = round(1.5e6 / found.offered.sum())
    simulated = lq.simulate(system, 12, 1, replications, seed=1, threads=1)
    allowed = 0.03 * simulated.turned_away + 3 * simulated.turned_away_stderr
    assert found.turned_away == pytest.approx(simulated.turned_away, abs=allowed)


@pytest.mark.parametrize("seed", range(15))
def test_random_systems_keep_count_of_everyone(seed):
    system = random_systems.random_system(seed, scale=0.5)
    result = lq.solve(system, 10, 0.5, tolerance=3e-3)
    assert np.all((result.blocking >= 0) & (result.blocking <= 1))
    names = [stream.name for stream in system.streams]
    started = np.array([stream.initial for stream in system.streams])
    ended = started + result.offered - result.lost - result.present[-1]
    times = np.linspace(0, 10, 2001)[:-1] + 0.0025
    expected = np.array(
        [10 * np.mean(s.arrivals(times)) if s.arrivals else 0 for s in system.streams]
    )
    for k, stream in enumerate(system.streams):
        for links, count in ((stream.then, ended[k]), (stream.overflow, result.lost[k])):
            for name, chance in links.items():
                expected[names.index(name)] += chance * count
    assert result.offered == pytest.approx(expected, rel=0.01, abs=0.05)
    for pool, name in enumerate(system.pools):
        chances = result.distribution(name)
        busy = chances @ np.arange(chances.shape[1])
        assert busy == pytest.approx(result.pool_busy[:, pool], rel=0.03, abs=0.1)


def test_a_network_gives_the_same_numbers_as_its_system():
    stay = lq.LogNormal(mean=1, scv=2)
    network = lq.Network([lq.Queue(4, WAVE, stay), lq.Queue(3, 0, stay)], [[0.1, 0.6], [0.3, 0]])
    streams = [
        lq.Stream("a", stay, WAVE, {"a": 1}, then={"a": 0.1, "b": 0.6}),
        lq.Stream("b", stay, needs={"b": 1}, then={"a": 0.3}),
    ]
    system = lq.System({"a": 4, "b": 3}, streams)
    assert lq.solve(system, 12, 1).blocking == pytest.approx(lq.solve(network, 12, 1).blocking)


def test_a_closed_pool_passes_everyone_on():
    cycle = lq.solve_periodic(overflow(0, 3), 1, 1)
    assert cycle.blocking[0] == pytest.approx([1, lq.erlang_b(3, 5)], abs=1e-3)


@pytest.mark.parametrize(
    ("lines", "load"), [(5, 5.5), (5, 5.001), (0, 1), (lq.Piecewise([0, 12], [4, 5], 24), 4.9)]
)
def test_retrials_that_grow_without_bound_have_no_cycle(lines, load):
    with pytest.raises(lq.ConvergenceError, match="retrials of stream 'call' grow without bound"):
        lq.solve_periodic(redialling(lines, load, 1, 1), 24, 1)


def test_those_who_never_give_up_are_all_served_if_there_is_room():
    cycle = lq.solve_periodic(redialling(5, 4, 1, 1), 24, 1)
    assert cycle.present[:, 0] == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize("method", ["fpa", "mol", "psa"])
@pytest.mark.parametrize(
    ("fields", "feature"),
    [
        ({"needs": {"a": 1}, "overflow": {"other": 1}}, "overflow"),
        ({"needs": {"a": 1}, "reserve": 1}, "a reserve"),
        ({"needs": {"a": 1, "b": 1}}, "needs in several pools"),
    ],
)
def test_other_methods_name_what_they_cannot_do(method, fields, feature):
    streams = [lq.Stream("odd", UNIT, 1, **fields), lq.Stream("other", UNIT, 1, {"b": 1})]
    with pytest.raises(ValueError, match=f"'{method}' cannot solve stream 'odd'.*{feature}"):
        lq.solve(lq.System({"a": 3, "b": 3}, streams), 1, 1, method)


@pytest.mark.parametrize("method", ["chain", "fpa", "mol", "psa"])
def test_every_method_takes_a_journey_and_an_unused_pool(method):
    streams = [
        lq.Stream("journey", lq.Exponential(mean=2), 3, {}, then={"visit": 1}),
        lq.Stream("visit", UNIT, needs={"pool": 1}),
    ]
    result = lq.solve(lq.System({"pool": 4, "unused": 2}, streams), 40, 40, method)
    assert result.present[-1, 0] == pytest.approx(6, abs=0.01)
    assert result.blocking[-1] == pytest.approx([0, lq.erlang_b(4, 3)], abs=1e-3)
    assert result.distribution("unused")[-1, 0] == 1


def test_retrials_after_a_fixed_pause():
    streams = [
        lq.Stream("call", lq.Gamma(mean=4, scv=0.5), 5, {"lines": 1}, overflow={"pause": 0.9}),
        lq.Stream("pause", lq.Deterministic(mean=0.2), needs={}, then={"call": 1}),
    ]
    system = lq.System({"lines": 18}, streams)
    simulated = lq.simulate(system, 24, 1, 4000, seed=1, threads=1)
    assert lq.solve(system, 24, 1).turned_away == pytest.approx(simulated.turned_away, rel=0.05)


def test_large_needs_in_two_large_pools_still_solve():
    streams = [
        lq.Stream("small", UNIT, 60, {"cores": 2, "memory": 7}),
        lq.Stream("large", UNIT, 8, {"cores": 16, "memory": 24}),
    ]
    system = lq.System({"cores": 200, "memory": 1000}, streams)
    found, simulated = lq.solve(system, 2, 1), lq.simulate(system, 2, 1, 20_000, seed=1, threads=1)
    assert found.blocking == pytest.approx(simulated.blocking, abs=0.025)


@pytest.mark.parametrize("mean", [1e-5, 1e-2])
def test_a_shared_limit_in_deep_overload_keeps_its_product_form(mean):
    short, long = lq.LogNormal(mean=mean, scv=1), lq.Gamma(mean=3 * mean, scv=0.5)
    streams = [
        lq.Stream("local", short, lq.Sinusoid(600 / mean, 0.8, 24), {"all": 1, "own": 1}),
        lq.Stream("double", long, lq.Sinusoid(90 / mean, 0.8, 24), {"all": 2}),
    ]
    result = lq.solve_periodic(lq.System({"all": 30, "own": 20}, streams), 24, 6)
    local, double = np.mgrid[:21, :16]
    held = local + 2 * double
    for swing, blocking in zip([1, 1.8, 1, 0.2, 1], result.blocking, strict=True):
        logs = stats.poisson.logpmf(local, 600 * swing) + stats.poisson.logpmf(double, 270 * swing)
        weights = np.exp(logs - logs[held <= 30].max()) * (held <= 30)
        refused = [weights[(held == 30) | (local == 20)].sum(), weights[held > 28].sum()]
        assert blocking == pytest.approx(refused / weights.sum(), abs=0.01)
