import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lossq as lq
from cases import PAPER_QUEUE, SIX_STATIONS, TWO_CLASSES

WARD = lq.Queue(1, lq.Sinusoid(7, 0.5, 24), lq.Erlang(mean=4, phases=2))
SHIFTS = [0, 8, 16]


def loss(result, measure):
    return result.lost_share if measure == "overall" else result.blocking.max(axis=0)


def loss_per_shift(result, measure):
    shift = np.searchsorted(SHIFTS, result.time[:-1] % 24 + 1e-9) - 1
    parts = [np.flatnonzero(shift == i) for i in range(len(SHIFTS))]
    if measure == "peak":
        return np.array([result.blocking[part].max(axis=0) for part in parts])
    return np.array(
        [result.loss_rate[part].sum(0) / result.arrival_rate[part].sum(0) for part in parts]
    )


@pytest.mark.parametrize("measure", ["overall", "peak"])
@pytest.mark.parametrize("target", [1e-4, 0.01, 0.2])
@pytest.mark.parametrize(
    "service", [lq.Exponential(mean=4), WARD.service, lq.HyperExponential(mean=4, scv=4)]
)
def test_exact_confirms_the_fewest_servers(service, target, measure):
    plan = lq.plan_capacity(
        replace(WARD, service=service), target, 0.1, horizon=48, measure=measure
    )
    enough, fewer = (
        loss(lq.solve(replace(plan.model, servers=count), 48, 0.1, "exact"), measure)
        for count in (plan.servers, plan.servers - 1)
    )
    slack = min(0.004, 0.1 * target)
    assert enough <= target + slack and fewer > target - slack


@pytest.mark.parametrize("load", [0.01, 3, 140, 5000])
def test_a_constant_rate_needs_what_erlang_b_says(load):
    plan = lq.plan_capacity(lq.Queue(0, load / 4, PAPER_QUEUE.service), 0.01, 1, period=24)
    assert plan.servers == plan.erlang.servers == lq.erlang_b_servers(load, 0.01)


def test_constant_classes_need_what_their_average_says_of_a_target_on_all():
    rates, sizes = np.array([20, 3, 0.1]), [1, 4, 16]
    jobs = [
        lq.CustomerClass(rate, lq.Exponential(mean=1), size=size)
        for rate, size in zip(rates, sizes, strict=True)
    ]
    plan = lq.plan_capacity(lq.MultiClassQueue(0, jobs), {"turned_away": 0.02})
    shares = rates / rates.sum()
    need = next(n for n in range(16, 99) if lq.kaufman_roberts(n, rates, sizes) @ shares <= 0.02)
    assert plan.servers == plan.erlang.servers == need


@pytest.mark.parametrize("measure", ["overall", "peak"])
@pytest.mark.parametrize("span", [{"period": 24}, {"period": 24, "horizon": 72}])
def test_no_shift_can_drop_a_server(measure, span):
    plan = lq.plan_capacity(WARD, 0.05, 0.01, measure=measure, shifts=SHIFTS, **span)
    assert plan.model.servers == plan.servers and plan.servers.times == tuple(SHIFTS)
    assert loss_per_shift(plan.result, measure).max() <= 0.0502
    for fewer in plan.servers.values - np.eye(3):
        model = replace(WARD, servers=lq.Piecewise(SHIFTS, fewer, 24))
        result = (
            lq.solve(model, 72, 0.01) if "horizon" in span else lq.solve_periodic(model, 24, 0.01)
        )
        assert loss_per_shift(result, measure).max() > 0.0498


def test_a_shift_without_arrivals_needs_no_servers():
    model = replace(WARD, arrivals=lq.Piecewise(SHIFTS, [0, 5, 2], 24))
    assert lq.plan_capacity(model, 0.01, 1, period=24, shifts=SHIFTS).servers.values[0] == 0


@pytest.mark.parametrize("target", [0.02, [0.001, 0.1]])
def test_classes(target):
    plan = lq.plan_capacity(TWO_CLASSES, target, 1, horizon=48)
    assert (plan.result.lost_share <= target).all()
    fewer = lq.solve(replace(TWO_CLASSES, servers=plan.servers - 1), 48, 1, tolerance=1e-4)
    assert (fewer.lost_share > target).any()


def test_no_station_can_drop_a_server():
    plan = lq.plan_capacity(SIX_STATIONS, 0.02, 1, horizon=48)
    assert (plan.result.lost_share <= 0.02).all()
    for i, station in enumerate(plan.model.stations):
        stations = list(plan.model.stations)
        stations[i] = replace(station, servers=plan.servers[i] - 1)
        assert (lq.solve(lq.Network(stations, SIX_STATIONS.routing), 48, 1).lost_share > 0.02).any()


def test_the_worst_moment_does_not_depend_on_the_step():
    fine, coarse = (
        lq.plan_capacity(WARD, 0.01, step, period=24, measure="peak") for step in (0.05, 24)
    )
    assert coarse.servers == fine.servers


@pytest.mark.parametrize("span", [{"horizon": 48}, {"period": 24}])
def test_tradeoff_and_verification(span):
    plan = lq.plan_capacity(WARD, 0.05, 1, **span)
    assert [option.meets_target for option in plan.tradeoff[:7]] == [False] * 3 + [True] * 4
    assert plan.tradeoff[3] is plan.chosen and plan.tradeoff[7:] == (plan.present,)
    assert plan.erlang.servers == lq.erlang_b_servers(28, 0.05) and not plan.erlang.meets_target
    verdict = plan.verdict(5000)
    assert verdict.outcome == "met" and verdict.plan is None
    assert_allclose(verdict.result.lost_share, plan.result.lost_share, atol=0.003)


@pytest.mark.parametrize("servers", [0, math.inf])
def test_servers_that_are_only_a_placeholder_are_no_row(servers):
    plan = lq.plan_capacity(replace(WARD, servers=servers), 0.05, 1, period=24)
    assert plan.present is None and len(plan.tradeoff) == 7


@pytest.mark.parametrize(("servers", "row"), [(3, 7), (37, 0), (90, 7)])
def test_the_tradeoff_holds_the_present_servers_once(servers, row):
    model = replace(WARD, servers=servers)
    plan = lq.plan_capacity(model, 0.05, 1, period=24)
    assert isinstance(plan.tradeoff, tuple) and plan.tradeoff[row] is plan.present
    assert [option for option in plan.tradeoff if option.servers == servers] == [plan.present]
    assert_allclose(plan.present.lost_share, lq.solve_periodic(model, 24, 1).lost_share, atol=1e-3)
    frame = plan.tradeoff.to_frame()
    assert list(frame["servers"][:7]) == list(range(plan.servers - 3, plan.servers + 4))
    assert list(frame["lost_share"]) == pytest.approx([row.lost_share for row in plan.tradeoff])


@pytest.mark.parametrize("servers", [30, lq.Piecewise([0, 12], [20, 50], 24)])
def test_with_shifts_every_row_is_a_schedule(servers):
    model = replace(WARD, servers=servers)
    plan = lq.plan_capacity(model, 0.05, 1, period=24, shifts=SHIFTS)
    assert all(option.servers.values for option in plan.tradeoff)
    assert plan.tradeoff[3] is plan.chosen and plan.tradeoff[7:] == (plan.present,)
    level = lq.Piecewise(SHIFTS, [30] * 3, 24)
    assert plan.present.servers == (level if servers == 30 else servers)
    assert plan.present.result.model == model


def test_with_shifts_each_present_station_is_a_schedule():
    network = lq.Network([replace(WARD, servers=9), replace(WARD, servers=8)], np.zeros((2, 2)))
    plan = lq.plan_capacity(network, 0.05, 1, period=24, shifts=SHIFTS)
    assert [each.values for each in plan.tradeoff[-1].servers] == [(9, 9, 9), (8, 8, 8)]


def test_without_shifts_every_row_is_a_number():
    model = replace(WARD, servers=lq.Piecewise([0, 12], [20, 50], 24))
    plan = lq.plan_capacity(model, 0.05, 1, period=24)
    assert [type(option.servers) for option in plan.tradeoff] == [int] * 7
    assert plan.present.servers == model.servers
    assert_allclose(plan.present.lost_share, lq.solve_periodic(model, 24, 1).lost_share, atol=1e-3)


def test_a_present_schedule_that_does_not_fit_the_cycle_is_left_out():
    plan = lq.plan_capacity(replace(WARD, servers=lq.Piecewise([0, 5], [9, 4])), 0.05, 1, period=24)
    assert plan.present is None and len(plan.tradeoff) == 7


def test_daily_shifts():
    busy_and_quiet = replace(WARD, arrivals=lq.Piecewise([0, 24], [8, 2], 48))
    cycle = lq.plan_capacity(busy_and_quiet, 0.05, 1, period=48, shifts=[7, 19], shift_period=24)
    assert cycle.shifts == cycle.servers.times == (7, 19, 31, 43) and cycle.servers.period == 48
    assert cycle.servers(10) > 2 * cycle.servers(34)
    ahead = lq.plan_capacity(busy_and_quiet, 0.05, 1, horizon=96, shifts=[7, 19], shift_period=24)
    assert ahead.servers.times == (7, 19) and ahead.servers.period == ahead.period == 24
    assert ahead.cost == pytest.approx(np.mean(ahead.servers.values))


def test_the_tolerance_settles_a_close_call():
    exact = lq.solve(replace(WARD, servers=36, service=lq.Exponential(mean=4)), 24, 1, "exact")
    for nudge, needed in ((1e-5, 36), (-1e-5, 37)):
        plan = lq.plan_capacity(exact.model, exact.lost_share + nudge, 1, 24, tolerance=1e-6)
        assert plan.servers == needed and plan.tolerance == 1e-6


def test_a_plan_never_calls_the_rate_function_again():
    level = [4.0]
    plan = lq.plan_capacity(
        lq.Queue(9, lambda t: level[0] + 0 * t, WARD.service), 0.02, 1, None, 24
    )
    level.clear()
    for option in (*plan.tradeoff, plan.erlang, plan.assess(30)):
        assert_allclose(option.lost_share, lq.erlang_b(option.servers, 16), atol=1e-3)
    assert plan.verdict(200).outcome != "missed"
    assert plan.tradeoff[-1].result.quantile(0.9)[0] == 9


@pytest.mark.parametrize("measure", ["overall", "peak"])
@pytest.mark.parametrize("as_system", [False, True])
def test_a_missed_verdict_gives_the_plan_that_meets_the_target(monkeypatch, measure, as_system):
    def busier(plan, replications, seed, progress):
        return lq.simulate(lq.scaled(plan.model, arrivals=1.3), 40, 4, replications, seed, 1)

    # The method is seldom wrong by a server, so let the simulation meet more demand than it did.
    monkeypatch.setattr(lq.Plan, "verify", busier)
    stay = lq.Exponential(mean=1)
    system = lq.System({"beds": 1}, [lq.Stream("all", stay, 10, {"beds": 1})])
    model = system if as_system else lq.Queue(1, 10, stay)
    plan = lq.plan_capacity(model, 0.05, 4, horizon=40, measure=measure)
    verdict = plan.verdict(4000)
    assert verdict.outcome == "missed" and "meets it" in str(verdict)
    assert plan.cost == lq.erlang_b_servers(10, 0.05) and verdict.plan.targets == plan.targets
    assert verdict.plan.cost == lq.erlang_b_servers(13, 0.05)
    assert verdict.plan_result.lost_share < 0.05 < verdict.result.lost_share


def test_a_verdict_reports_its_progress_and_can_be_stopped():
    def stop(fraction):
        raise KeyboardInterrupt

    plan, heard = lq.plan_capacity(WARD, 0.05, 1, period=24), []
    plan.verdict(50, progress=heard.append)
    assert heard[-1] == 1
    with pytest.raises(KeyboardInterrupt):
        plan.verdict(10**8, progress=stop)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"target": 0}, "target.*0"),
        ({"target": 5}, "target.*5"),
        ({"target": [0.1, 0.2]}, "target.*one"),
        ({"horizon": None, "model": replace(WARD, arrivals=np.sqrt)}, "horizon.*period"),
        ({"period": 24}, "not both"),
        ({"measure": "mean"}, "measure.*'mean'"),
        ({"shifts": [0, 30]}, r"shifts\[1\].*30"),
        ({"shifts": [0, 13], "shift_period": 12}, r"shifts\[1\].*13"),
        ({"shift_period": 12}, "shift_period needs shifts"),
        ({"tolerance": -1}, "tolerance.*-1"),
        ({"target": {}}, "at least one"),
        ({"target": {"nobody": 0.1}}, "'nobody'.*no stream"),
        ({"cost": [0]}, "cost.*0"),
        ({"cost": {"attic": 2}}, "'attic'.*no pool"),
        ({"fixed": "servers"}, "nothing to plan"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ValueError, match=message):
        lq.plan_capacity(**{"model": WARD, "target": 0.1, "step": 1, "horizon": 24, **changes})


def test_a_constant_pool_beside_a_schedule_is_a_schedule_in_the_present_row():
    stay, rota = lq.Exponential(mean=2), lq.Piecewise([7, 19], [30, 25], 24)
    stations = [lq.Queue(rota, lq.Sinusoid(3, 0.5, 24), stay), lq.Queue(30, 0, stay)]
    plan = lq.plan_capacity(lq.Network(stations, [[0, 0.5], [0, 0]]), 0.02, shifts=[7, 19])
    assert plan.tradeoff[-1] is plan.present
    assert plan.present.servers == (rota, lq.Piecewise([7, 19], [30, 30], 24))
