"""The horizon, period and step of a run that leaves them out."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import lossq as lq

STAY = lq.Exponential(mean=2)
DAY, WEEK = lq.Sinusoid(3, 0.5, 24), lq.Piecewise([0, 120], [3, 1], 168)
WARD, STEADY = lq.Queue(8, DAY, STAY), lq.Queue(8, 3, STAY)
ROSTER = lq.Piecewise([0, 120], [9, 6], 168)


def span(result):
    """The length and the step."""
    return result.time[-1], pytest.approx(result.time[1])


@pytest.fixture
def filed(tmp_path):
    def through_a_file(model, **settings):
        lq.save_model(model, tmp_path / "model.toml", **settings)
        return lq.load_model(tmp_path / "model.toml")

    return through_a_file


@pytest.mark.parametrize(
    ("model", "period"),
    [
        (WARD, 24),
        (replace(WARD, servers=ROSTER), 168),
        (lq.MultiClassQueue(9, [lq.CustomerClass(DAY, STAY), lq.CustomerClass(WEEK, STAY)]), 168),
        (replace(WARD, service=lq.ByArrival([0, 5], [STAY, lq.Exponential(mean=1)], 36)), 72),
        (replace(STEADY, service=lq.WithTurnaround(lq.ByArrival([0, 5], [STAY] * 2, 36), 1)), 36),
    ],
)
def test_the_cycle_is_the_shortest_that_everything_shares(model, period):
    assert span(lq.solve_periodic(model)) == (period, period / 480)


@pytest.mark.parametrize("mean", [1e-4, 2, 1e5])
def test_with_constant_rates_the_cycle_is_the_steady_state(mean):
    model = lq.Queue(8, 6 / mean, lq.LogNormal(mean=mean, scv=2))
    assert lq.solve_periodic(model).blocking == pytest.approx(lq.erlang_b(8, 6), abs=1e-3)
    assert lq.sweep(model, [4, 9]).lost_share == pytest.approx(lq.erlang_b([4, 9], 6), abs=1e-3)
    assert lq.plan_capacity(model, 0.03).servers == lq.erlang_b_servers(6, 0.03)


def test_the_step_follows_the_rates_of_a_long_run():
    assert span(lq.solve(WARD, 2400)) == span(lq.simulate(WARD, 2400, replications=2)) == (2400, 1)
    table = lq.Piecewise(np.arange(0, 24, 0.25), np.arange(96) % 5, 24)
    batch = lq.solve_many([WARD, replace(WARD, arrivals=table)], 240)
    assert [span(result) for result in batch] == [(240, 0.25)] * 2
    wave = replace(WARD, arrivals=lambda time: 3 + np.sin(2 * np.pi * time / 24))
    assert lq.solve(wave, 2400).time[1] == pytest.approx(1, rel=0.01)


def test_a_file_decides(filed):
    cycle = filed(WARD, period=48, step=4)
    assert span(lq.solve_periodic(cycle)) == span(lq.compare(cycle).reference) == (48, 4)
    assert span(lq.sweep(cycle, [5])[0].result) == (48, 4)
    assert span(lq.plan_capacity(lq.scaled(cycle, 2), 0.02).result) == (48, 4)


def test_a_horizon_in_the_file_is_planned_from_the_start(filed):
    model = filed(WARD, horizon=30, step=2)
    plan = lq.plan_capacity(model, 0.02)
    assert span(plan.result) == (30, 2) and plan.result.busy[0] == 0 and plan.period is None
    assert lq.sweep(model, [5])[0].result.busy[0] == 0
    assert lq.solve_periodic(model).time[-1] == 24
    assert lq.plan_capacity(model, 0.02, period=24).result.busy[0] > 0


def test_what_a_file_states_gives_way_where_it_no_longer_fits(filed):
    model = filed(WARD, period=24, step=1)
    assert span(lq.solve_periodic(replace(model, arrivals=WEEK))) == (168, 1)
    assert span(lq.solve(model, 100)) == (100, 1)
    assert span(lq.solve(model, 2)) == (2, 2 / 480)
    assert span(lq.solve(filed(WARD, horizon=1, step=1e-5), 1200)) == (1200, 1)


def test_a_plan_repeats_with_its_shifts_and_with_the_pools_that_it_keeps():
    assert lq.plan_capacity(STEADY, 0.05, shifts=[7, 19], shift_period=24).period == 24
    assert lq.plan_capacity(WARD, 0.05, shifts=[0, 120], shift_period=168).period == 168
    assert lq.plan_capacity(replace(WARD, servers=ROSTER), 0.05, shifts=[7, 19]).period == 24
    streams = [lq.Stream(name, STAY, DAY, {name: 1}) for name in "ab"]
    assert lq.plan_capacity(lq.System({"a": 1, "b": ROSTER}, streams), {"a": 0.1}).period == 168
    with pytest.raises(ValueError, match="how often the shifts come round"):
        lq.plan_capacity(STEADY, 0.05, shifts=[7, 19])


def test_servers_that_are_replaced_need_not_repeat():
    one_off = replace(WARD, servers=lq.Piecewise([0, 5], [9, 4]))
    assert lq.plan_capacity(one_off, 0.05).period == 24
    assert lq.sweep(one_off, [5])[0].result.time[-1] == 24
    assert lq.sweep(one_off, [5, ROSTER])[0].result.time[-1] == 168
    assert lq.plan_capacity(replace(WARD, servers=ROSTER), 0.05).present.servers == ROSTER


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arrivals": np.sqrt}, "arrivals is a function.*horizon.*period"),
        ({"arrivals": lq.Interpolated([0, 9], [1, 2])}, "arrivals.*never repeats.*horizon"),
        ({"service": lq.ByArrival([0, 5], [STAY] * 2, 23.9)}, "23.9, 24 share no short cycle"),
    ],
)
@pytest.mark.parametrize("run", [lq.solve_periodic, lambda model: lq.plan_capacity(model, 0.1)])
def test_a_model_without_a_cycle_says_what_to_give(run, changes, message):
    with pytest.raises(ValueError, match=message):
        run(replace(WARD, **changes))


def test_zero_is_no_default():
    for call in (lq.solve_periodic, lambda model, **span: lq.plan_capacity(model, 0.1, **span)):
        for name in ("step", "period"):
            with pytest.raises(ValueError, match=f"{name}.*0"):
                call(WARD, **{name: 0})


def test_a_coarse_result_is_run_again_only_once():
    coarse, fine = lq.solve(WARD, 2400, 24), lq.solve(WARD, 48, 1)
    size = len(pickle.dumps(coarse))
    assert coarse._fine is coarse._fine and span(coarse._fine) == (2400, 1)
    assert fine._fine is fine and len(pickle.dumps(coarse)) == size
