"""Planning for a service level, a mean wait, a share lost and a greatest utilisation."""

import itertools
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import lossq as lq

UNIT = lq.Exponential(mean=1)
PATIENT = lq.Queue(1, 10, UNIT, waiting=lq.Waiting())
CENTRE = lq.Queue(
    20,
    lq.Sinusoid(60, 0.7, 24),
    lq.LogNormal(mean=0.2, scv=1.5),
    waiting=lq.Waiting(patience=lq.Gamma(mean=0.3, scv=0.6)),
)


def least(is_enough, start=11):
    return next(servers for servers in itertools.count(start) if is_enough(servers))


def level(servers, within, load=10):
    return 1 - lq.erlang_c(servers, load) * math.exp(-(servers - load) * within)


@pytest.mark.parametrize(("share", "within"), [(0.8, 1 / 9), (0.99, 0.05), (0.3, 2), (0.9, 0)])
def test_a_service_level_needs_erlang_cs_servers(share, within):
    plan = lq.plan_capacity(PATIENT, service_level=(share, within))
    assert plan.servers == plan.erlang.servers == least(lambda s: level(s, within) >= share)
    assert plan.result.service_level(within) == pytest.approx(level(plan.servers, within), abs=1e-3)


def test_the_tightest_target_decides():
    by_wait = least(lambda s: lq.erlang_c(s, 10) / (s - 10) <= 0.01)
    assert lq.plan_capacity(PATIENT, mean_wait=0.01).servers == by_wait
    assert lq.plan_capacity(PATIENT, max_utilisation=0.52).servers == 20
    mixed = {"service_level": (0.8, 1 / 9), "mean_wait": 0.01}
    assert lq.plan_capacity(PATIENT, **mixed, max_utilisation=0.9).servers == by_wait
    assert lq.plan_capacity(PATIENT, **mixed, max_utilisation=0.52).servers == 20


def test_those_who_give_up_count_as_lost():
    model = replace(PATIENT, waiting=lq.Waiting(room=5, patience=UNIT))

    def lost(servers):
        result = lq.solve_periodic(replace(model, servers=servers), method="exact")
        return result.lost_share + result.abandoned_share

    assert lq.plan_capacity(model, 0.02).servers == least(lambda s: lost(s) <= 0.02)


def test_utilisation_bounds_a_pool_without_a_line():
    plan = lq.plan_capacity(lq.Queue(1, 10, UNIT), max_utilisation=0.7)
    assert plan.servers == least(lambda s: 10 * (1 - lq.erlang_b(s, 10)) / s <= 0.7, start=1)


@pytest.mark.parametrize(("shrinkage", "staff"), [(0, 14), (0.3, 20), (0.31, 21)])
def test_shrinkage_sets_the_staff(shrinkage, staff):
    plan = lq.plan_capacity(PATIENT, service_level=(0.8, 1 / 9), shrinkage=shrinkage)
    assert (plan.servers, plan.staff) == (14, staff)
    assert pickle.loads(pickle.dumps(plan)).staff == staff


@pytest.mark.parametrize("hours", [8, 2])
def test_each_shift_meets_its_target_and_none_can_spare_a_server(hours):
    def worst_level(servers):
        result = lq.solve_periodic(replace(CENTRE, servers=servers), step=1 / 200)
        offered = result.arrival_rate[1::2].reshape(24 // hours, -1)
        prompt = offered * result.served_within(0.01)[1::2].reshape(offered.shape)
        return (prompt.sum(axis=1) / offered.sum(axis=1)).min()

    plan = lq.plan_capacity(CENTRE, service_level=(0.8, 0.01), shifts=range(0, 24, hours))
    assert worst_level(plan.servers) >= 0.8 - 1e-3
    for fewer in np.array(plan.servers.values) - np.eye(24 // hours):
        assert worst_level(replace(plan.servers, values=fewer)) < 0.8 + 1e-3


def test_shifts_are_lean_in_a_large_centre_where_drafts_are_too_hopeful():
    waiting = lq.Waiting(patience=lq.LogNormal(mean=5, scv=1.7))
    centre = lq.Queue(200, lq.Sinusoid(40, 0.3, 360), lq.LogNormal(mean=5, scv=1), waiting=waiting)
    asked = {"service_level": (0.8, 1 / 3), "shifts": range(0, 360, 60)}

    def worst_level(servers):
        result = lq.solve_periodic(replace(centre, servers=servers), step=1 / 10)
        offered = result.arrival_rate[1::2].reshape(6, -1)
        prompt = offered * result.served_within(1 / 3)[1::2].reshape(offered.shape)
        return (prompt.sum(axis=1) / offered.sum(axis=1)).min()

    plan = lq.plan_capacity(centre, **asked)
    assert worst_level(plan.servers) >= 0.8 - 1e-3
    for fewer in np.array(plan.servers.values) - np.eye(6):
        assert worst_level(replace(plan.servers, values=fewer)) < 0.8 + 1e-3


def test_a_plan_holds_in_simulation():
    plan = lq.plan_capacity(CENTRE, 0.05, service_level=(0.85, 0.02), mean_wait=0.01)
    verdict = plan.verdict(300)
    assert verdict.outcome != "missed"
    fewer = lq.simulate(replace(CENTRE, servers=plan.servers - 2), 48, replications=300)
    assert fewer.service_level(0.02) < 0.85


def test_a_peak_needs_more_than_the_day_as_a_whole():
    plan = lq.plan_capacity(CENTRE, service_level=(0.8, 0.01), measure="peak")
    assert plan.result.served_within(0.01).min() >= 0.8
    assert plan.assess(plan.servers - 1).result.served_within(0.01).min() < 0.8


def test_each_priority_has_its_own_target():
    classes = [
        lq.CustomerClass(5, UNIT, name=name, waiting=lq.Waiting(priority=priority))
        for name, priority in (("urgent", 1), ("minor", 0))
    ]
    triage = lq.MultiClassQueue(1, classes)

    def cobham(servers):
        first = lq.erlang_c(servers, 10) / (servers - 5)
        return first, first / (1 - 10 / servers)

    for k, name in enumerate(("urgent", "minor")):
        plan = lq.plan_capacity(triage, mean_wait={name: 0.02})
        assert plan.servers == least(lambda s, k=k: cobham(s)[k] <= 0.02)


def test_those_in_line_at_the_start_depend_on_the_servers():
    model = replace(PATIENT, initial=30)
    plan = lq.plan_capacity(model, mean_wait=0.1, horizon=4)
    waits = [
        lq.solve(replace(model, servers=plan.servers - fewer), 4, method="exact").mean_wait
        for fewer in (0, 1)
    ]
    assert waits[0] <= 0.1 < waits[1]


def test_a_model_that_chain_refuses_is_planned_by_simulation():
    # Visits of two servers in an even pool are Erlang C in pairs.
    pairs = lq.MultiClassQueue(2, [lq.CustomerClass(10, UNIT, size=2, waiting=lq.Waiting())])
    plan = lq.plan_capacity(pairs, service_level=(0.85, 1 / 9), period=50)
    assert plan.servers == 2 * least(lambda s: level(s, 1 / 9) >= 0.85)
    assert plan.result.method == "simulate"
    assert plan.result.service_level(0.3) == pytest.approx(level(14, 0.3), abs=0.01)


def test_a_sweep_shows_waits():
    table = lq.sweep(PATIENT, range(12, 30), within=0.1)
    servers = np.arange(12, 30)
    assert table.mean_wait == pytest.approx(lq.erlang_c(servers, 10) / (servers - 10), abs=1e-3)
    assert table.columns()["service_level"] == pytest.approx(
        [level(s, 0.1) for s in servers], abs=1e-3
    )


@pytest.mark.parametrize(
    ("asked", "complaint"),
    [
        ({}, "target"),
        ({"target": 0.01}, "always met"),
        ({"service_level": 0.8}, "a share and a time"),
        ({"service_level": (80, 20)}, "share of service_level"),
        ({"service_level": (0.8, -1)}, "time of service_level"),
        ({"service_level": {"nobody": (0.8, 1)}}, "nobody"),
        ({"mean_wait": 0}, "mean_wait"),
        ({"max_utilisation": 85}, "max_utilisation"),
        ({"mean_wait": 1, "shrinkage": 1}, "shrinkage"),
    ],
)
def test_a_bad_target_is_refused(asked, complaint):
    with pytest.raises((TypeError, ValueError), match=complaint):
        lq.plan_capacity(PATIENT, **asked)


def test_a_shift_between_two_outputs_is_staffed_by_simulation_too():
    rush = lq.Piecewise([0, 1.1, 1.3], [2, 600, 2])
    pairs = lq.CustomerClass(rush, lq.Exponential(mean=0.002), size=2, waiting=lq.Waiting())
    asked = {"service_level": (0.9, 0), "shifts": [0, 1.1, 1.3], "horizon": 3, "step": 1}
    plan = lq.plan_capacity(lq.MultiClassQueue(2, [pairs]), **asked)
    assert plan.servers.values[1] == 2 * least(lambda s: level(s, 0, load=1.2) >= 0.9, start=2)


def test_a_coarse_step_does_not_hide_the_peak():
    plan = lq.plan_capacity(CENTRE, service_level=(0.8, 0.01), measure="peak", step=12)
    assert lq.solve_periodic(plan.model, step=0.05).served_within(0.01).min() >= 0.8 - 1e-3
