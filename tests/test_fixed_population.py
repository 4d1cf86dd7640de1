"""Those who can never leave are part of a repeating cycle."""

import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import lossq as lq
from lossq._cli import main

pytestmark = pytest.mark.filterwarnings("error")

IDLE, CALL = lq.Exponential(mean=4), lq.Exponential(mean=1)
TOLERANCE = {"chain": 1e-3, "fpa": 1e-3, "mol": 1e-3, "exact": 1e-6}


def engset(sources, lines, load=0.25):
    """The share of calls blocked, where `load` is that of one idle source."""
    weights = [math.comb(sources - 1, busy) * load**busy for busy in range(lines + 1)]
    return weights[-1] / sum(weights)


def calls_offered(sources, lines, load=0.25):
    weights = [math.comb(sources, busy) * load**busy for busy in range(lines + 1)]
    return load * np.average(sources - np.arange(lines + 1), weights=weights)


def exchange(sources=10, lines=5, *others, idle=IDLE, call=CALL, pools=None, **more):
    back = {"idle": 1}
    streams = [
        lq.Stream("idle", idle, needs={}, then={"call": 1}, initial=sources),
        lq.Stream("call", call, needs={"lines": 1}, then=back, overflow=back),
    ]
    return lq.System({"lines": lines, **(pools or {})}, [*streams, *others], **more)


def ring(first=IDLE, counts=(7, 3)):
    queues = [
        lq.Queue(math.inf, 0, stay, initial=count)
        for stay, count in zip((first, CALL), counts, strict=True)
    ]
    return lq.Network(queues, [[0, 1], [1, 0]])


@pytest.mark.parametrize("method", ["chain", "exact"])
@pytest.mark.parametrize("period", [0.1, 1, 168])
@pytest.mark.parametrize("lines", [0, 2, 5])
def test_engset(method, period, lines):
    cycle = lq.solve_periodic(exchange(10, lines), period, period / 2, method)
    assert_allclose(cycle.blocking[:, 1], engset(10, lines), atol=TOLERANCE[method])
    assert_allclose(cycle.present.sum(axis=1), 10, rtol=TOLERANCE[method])


@pytest.mark.parametrize(
    "stays",
    [
        {"idle": lq.LogNormal(mean=4, scv=4), "call": lq.LogNormal(mean=1, scv=2)},
        {"idle": lq.Deterministic(mean=4)},
        {"call": lq.Deterministic(mean=1)},
    ],
)
def test_engset_holds_for_any_stays(stays):
    cycle = lq.solve_periodic(exchange(10, 3, **stays), 1, 0.5)
    assert_allclose(cycle.blocking[:, 1], engset(10, 3), atol=1e-3)


def test_chances_that_miss_one_by_rounding_let_nobody_out():
    back = {"idle": 0.9999999}
    call = lq.Stream("call", CALL, needs={"lines": 1}, then=back, overflow=back)
    model = lq.System({"lines": 5}, [exchange().streams[0], call])
    assert_allclose(lq.solve_periodic(model, 1, 1, "exact").present.sum(axis=1), 10, rtol=1e-7)


@pytest.mark.parametrize("method", TOLERANCE)
def test_a_closed_network_of_unlimited_stations(method):
    cycle = lq.solve_periodic(ring(), 1, 0.5, method)
    assert_allclose(cycle.present, [[8, 2]] * 3, atol=10 * TOLERANCE[method])


@pytest.mark.parametrize("method", ["chain", "fpa", "mol"])
def test_an_unlimited_pool_has_room_for_a_large_population(method):
    cycle = lq.solve_periodic(ring(lq.Exponential(mean=99), (1000, 0)), 10, 10, method)
    assert_allclose(cycle.present[0], [990, 10], atol=1)


def test_methods_that_cannot_keep_it_say_so():
    with pytest.raises(ValueError, match="cannot keep a fixed population"):
        lq.solve_periodic(ring(), 1, 1, "psa")
    for method in ("fpa", "mol"):
        with pytest.raises(ValueError, match="has overflow"):
            lq.solve_periodic(exchange(), 1, 1, method)


def test_a_loop_that_mixes_slowly_is_followed_to_its_end():
    streams = [
        lq.Stream("a", CALL, needs={}, then={"a": 0.999, "b": 0.001}, initial=10),
        lq.Stream("b", CALL, needs={}, then={"c": 1}),
        lq.Stream("c", CALL, needs={}, then={"b": 0.998, "a": 0.002}),
    ]
    cycle = lq.solve_periodic(lq.System({"unused": 1}, streams), 0.5, 0.5)
    assert_allclose(cycle.present[0], [5, 2.5, 2.5], atol=0.01)


@pytest.mark.parametrize("method", ["chain", "exact"])
def test_lines_that_change(method):
    """Against the chain on the number of calls."""
    busy = np.arange(11)

    def generator(lines):
        rates = np.diag((10 - busy[:-1]) / 4 * (busy[:-1] < lines), 1) + np.diag(busy[1:], -1)
        return rates - np.diag(rates.sum(axis=1))

    day, night = expm(3 * generator(5)), expm(generator(2))
    at_dawn = np.linalg.matrix_power(day @ night, 100)[0]
    lines = lq.Piecewise([0, 3], [5, 2], period=4)
    cycle = lq.solve_periodic(exchange(10, lines), 4, 1, method)
    expected = [at_dawn @ busy, at_dawn @ day @ busy]
    assert_allclose(cycle.present[[0, 3], 1], expected, atol=10 * TOLERANCE[method])


@pytest.mark.parametrize("method", ["chain", "exact"])
def test_beside_an_open_part_whose_start_is_forgotten(method):
    ward = lq.Stream("ward", lq.Exponential(mean=20), 0.1, {"beds": 1}, initial=2)
    levels = lq.Levels([0.5, 1.5], [0.5, 0.5])
    with pytest.warns(UserWarning, match="ignores initial"):
        cycle = lq.solve_periodic(
            exchange(10, 5, ward, pools={"beds": 2}, demand=levels), 1, 1, method
        )
    erlang = [load**2 / 2 / (1 + load + load**2 / 2) for load in (1, 3)]
    expected = [0, engset(10, 5), np.average(erlang, weights=[1, 3])]
    assert_allclose(cycle.lost_share, expected, atol=TOLERANCE[method])


@pytest.mark.parametrize(("method", "error"), [("exact", 1e-6), ("chain", 0.03)])
def test_sharing_a_pool_with_arrivals(method, error):
    """The product form, in which a source sees the system without itself."""

    def full(sources):
        weights = np.zeros(6)
        for calls, walk_ins in itertools.product(range(6), repeat=2):
            if calls + walk_ins <= 5:
                weight = math.comb(sources, calls) / 4**calls * 2**walk_ins
                weights[calls + walk_ins] += weight / math.factorial(walk_ins)
        return weights[-1] / weights.sum()

    walk_in = lq.Stream("walk-in", lq.Exponential(mean=2), 1, {"lines": 1})
    cycle = lq.solve_periodic(exchange(10, 5, walk_in), 1, 1, method)
    assert_allclose(cycle.lost_share[1:], [full(9), full(10)], atol=error)
    assert_allclose(cycle.present[0, :2].sum(), 10, rtol=TOLERANCE[method])


@pytest.mark.parametrize("method", ["chain", "exact"])
def test_those_who_start_outside_the_loop_join_it(method):
    late = lq.Stream(
        "late", lq.Exponential(mean=500), needs={}, then={"call": 1}, initial=[1, 2, 3]
    )
    cycle = lq.solve_periodic(exchange(7, 3, late), 1, 1, method)
    assert_allclose(cycle.lost_share[1], engset(10, 3), atol=TOLERANCE[method])


@pytest.mark.parametrize(("method", "error"), [("exact", 1e-5), ("chain", 0.02)])
def test_those_who_may_join_it_make_its_size_random(method, error):
    some = lq.Stream("some", CALL, needs={}, then={"idle": 0.5}, initial=8)
    cycle = lq.solve_periodic(exchange(4, 3, some), 1, 1, method)
    offered = [math.comb(8, joined) * calls_offered(4 + joined, 3) for joined in range(9)]
    blocked = np.average([engset(4 + joined, 3) for joined in range(9)], weights=offered)
    assert_allclose(cycle.lost_share[1], blocked, atol=error)
    assert_allclose(cycle.present[0].sum(), 8, rtol=TOLERANCE[method])


def test_linked_pools_keep_the_population_whole():
    def stream(name, mean, pool, then, overflow):
        stay = lq.Exponential(mean=mean)
        return lq.Stream(name, stay, needs={pool: 1}, then=then, overflow=overflow)

    streams = [
        lq.Stream("idle", lq.Exponential(mean=7), needs={}, then={"a": 0.3, "b": 0.7}, initial=8),
        stream("a", 4, "one", {"b": 0.4, "idle": 0.6}, {"c": 1}),
        stream("b", 0.6, "two", {"b": 0.5, "c": 0.5}, {"c": 0.8, "idle": 0.2}),
        stream("c", 4, "two", {"b": 1}, {"idle": 1}),
    ]
    model = lq.System({"one": 1, "two": lq.Piecewise([0, 2], [3, 4], period=4)}, streams)
    for result in lq.solve_periodic(model, 4, 4), lq.solve(model, 2000, 2000):
        assert_allclose(result.present[-1].sum(), 8, rtol=0.005)


def test_those_who_can_leave_are_forgotten():
    call = lq.Stream("call", CALL, needs={"lines": 1}, then={"idle": 0.9}, overflow={"idle": 1})
    with pytest.warns(UserWarning, match="ignores initial"):
        cycle = lq.solve_periodic(lq.System({"lines": 5}, [exchange().streams[0], call]), 1, 1)
    assert not cycle.present.any()


def test_a_closed_loop_that_arrivals_reach_has_no_cycle():
    door = lq.Stream("door", CALL, 1, needs={}, then={"idle": 1})
    with pytest.warns(UserWarning, match="ignores initial"), pytest.raises(lq.ConvergenceError):
        lq.solve_periodic(exchange(10, 5, door), 1, 1)


def test_a_sweep():
    table = lq.sweep(exchange(), range(11), period=1, step=1)
    found = [option.result.lost_share[1] for option in table]
    assert_allclose(found, [engset(10, lines) for lines in range(11)], atol=1e-3)


def test_a_sweep_in_which_only_unlimited_lines_close_the_loop():
    call = lq.Stream("call", CALL, needs={"lines": 1}, then={"idle": 1})
    model = lq.System({"lines": math.inf}, [exchange().streams[0], call])
    with pytest.warns(UserWarning, match="ignores initial"):
        table = lq.sweep(model, [1, math.inf], period=1, step=1)
    assert_allclose(table[1].result.present[0], [8, 2], atol=0.01)


@pytest.mark.parametrize("span", [{"period": 1}, {"horizon": 100}])
def test_a_plan_and_its_simulation(span):
    assert engset(10, 5) < 0.02 < engset(10, 4)
    plan = lq.plan_capacity(exchange(10, 1), target={"call": 0.02}, step=1, **span)
    assert plan.servers == {"lines": 5}
    # Unblocked, the sources offer 2 erlangs, for which Erlang B is 0.037 at 5 and 0.012 at 6.
    assert plan.erlang.servers == {"lines": 6}
    simulated = plan.verify(4000)
    assert_allclose(simulated.present.sum(axis=1), 10)
    assert abs(simulated.lost_share[1] - engset(10, 5)) < 5 * simulated.lost_share_stderr[1]


def test_the_command_line_does_not_call_it_ignored(tmp_path):
    path = tmp_path / "sources.toml"
    lq.save_model(exchange(), path)
    command = [sys.executable, "-m", "lossq", "solve", path, "--period", "1"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "ignores" not in done.stdout + done.stderr
    assert f"{100 * engset(10, 5):.3g}%" in done.stdout


@pytest.mark.parametrize("method", ["chain", "exact"])
def test_stays_that_change_agree_with_a_long_simulation(method):
    idle = lq.ByArrival([0, 4], [CALL, lq.Exponential(mean=6)], period=8)
    model, runs = exchange(10, 3, idle=idle), 4000
    simulated = lq.simulate(model, 80, 2, runs).present[-5:, 1]
    # A count between 0 and 3 has a standard deviation of at most 1.5.
    cycle = lq.solve_periodic(model, 8, 2, method)
    assert_allclose(cycle.present[:, 1], simulated, atol=4.5 * 1.5 / math.sqrt(runs))


def test_scenarios_of_a_fixed_population_show_the_share_refused(tmp_path, capsys):
    streams = [
        lq.Stream("idle", IDLE, needs={}, then={"call": 1}, initial=10),
        lq.Stream("call", CALL, needs={"lines": 1}, then={"idle": 1}, overflow={"idle": 1}),
    ]
    lq.save_model(lq.System({"lines": 5}, streams), path := str(tmp_path / "calls.toml"))
    assert main(["sweep", path, "--servers", "2", "--scale-stays", "1,2"]) == 0
    shown = capsys.readouterr().out.splitlines()[-1].split()[1]
    assert float(shown.rstrip("%")) == pytest.approx(100 * engset(10, 2), abs=0.2)
