"""Plans for pools and streams, against a search of every capacity."""

import itertools
import math

import numpy as np
import pytest

import lossq as lq

STAY = lq.Exponential(mean=1)
CYCLE = {"step": 1, "period": 1}


def ward_and_annex(ward=1, annex=1):
    return lq.System(
        {"ward": ward, "annex": annex},
        [
            lq.Stream("urgent", STAY, 5, {"ward": 1}, overflow={"boarding": 1}),
            lq.Stream("planned", STAY, 2, {"ward": 1}),
            lq.Stream("boarding", STAY, 0, {"annex": 1}),
        ],
    )


def redialling(share):
    return lq.System(
        {"lines": 1},
        [
            lq.Stream("calls", STAY, 5.5, {"lines": 1}, overflow={"pause": share}),
            lq.Stream("pause", lq.Exponential(mean=50), needs={}, then={"calls": 1}),
        ],
    )


@pytest.mark.parametrize(
    ("loads", "cost"),
    [((8, 20), (1, 1)), ((8, 20), (5, 1)), ((3, 9, 14), (1, 2.5, 0.7)), ((6, 6, 2), (1, 1, 9))],
)
def test_separate_pools_share_a_target_at_the_least_cost(loads, cost):
    names = "abc"[: len(loads)]
    streams = [lq.Stream(n, STAY, load, {n: 1}) for n, load in zip(names, loads, strict=True)]
    plan = lq.plan_capacity(lq.System(dict.fromkeys(names, 1), streams), 0.05, **CYCLE, cost=cost)
    sizes = np.array(list(itertools.product(range(36), repeat=len(loads))))
    lost = lq.erlang_b(sizes, np.array(loads)) @ loads / sum(loads)
    assert plan.cost == pytest.approx((sizes @ cost)[lost <= 0.05].min())
    assert plan.cost == pytest.approx(np.dot(list(plan.servers.values()), cost))
    assert plan.chosen.turned_away <= 0.05 and plan.targets == {"turned_away": 0.05}


@pytest.mark.parametrize("annex_cost", [0.2, 0.6, 1.5])
def test_servers_are_traded_along_an_overflow(annex_cost):
    plan = lq.plan_capacity(ward_and_annex(), 0.05, **CYCLE, cost={"annex": annex_cost})
    assert plan.result.turned_away <= 0.05
    closed = [pool for pool, servers in plan.servers.items() if servers == 0]
    assert all(
        row.servers[pool] == 0
        for row in plan.tradeoff
        for pool in closed
        if row is not plan.present
    )
    cheaper = [
        (ward, math.ceil((plan.cost - ward) / annex_cost - 1e-9) - 1)
        for ward in range(math.ceil(plan.cost - 1e-9))
    ]
    assert lq.sweep(plan.model, cheaper, **CYCLE, tolerance=1e-4).turned_away.min() > 0.0499


def test_a_fixed_pool_keeps_its_servers():
    plan = lq.plan_capacity(ward_and_annex(ward=10), 0.05, **CYCLE, fixed=["ward"])
    assert plan.servers["ward"] == 10 and plan.fixed == ("ward",)
    annex = plan.servers["annex"]
    fewer, enough = lq.sweep(plan.model, [annex - 1, annex], **CYCLE, pool="annex", method="exact")
    assert fewer.turned_away > 0.05 >= enough.turned_away
    assert {option.servers["ward"] for option in (*plan.tradeoff, plan.erlang)} == {10}


def test_a_pool_that_no_target_bears_on_is_kept():
    plan = lq.plan_capacity(ward_and_annex(annex=4), {"planned": 0.01}, **CYCLE)
    assert plan.servers == {"ward": lq.erlang_b_servers(7, 0.01), "annex": 4}
    assert plan.fixed == ("annex",)


def test_callers_who_retry_need_a_line_more():
    plan = lq.plan_capacity(redialling(0.5), {"calls": 0.03}, **CYCLE)
    assert plan.servers == {"lines": 11} and plan.erlang.servers == {"lines": 10}


def test_callers_who_never_give_up():
    with pytest.raises(ValueError, match=r"nobody is ever turned away.*named streams"):
        lq.plan_capacity(redialling(1), 0.03, **CYCLE)
    # All 5.5 erlangs are carried in the end, so a blocking of 0.4 goes with 5.5 / 0.6 offered.
    plan = lq.plan_capacity(redialling(1), {"calls": 0.4}, 200, period=200)
    assert plan.servers == {"lines": lq.erlang_b_servers(5.5 / 0.6, 0.4)}
    assert min(option.servers["lines"] for option in plan.tradeoff) > 5.5


@pytest.mark.parametrize("target", [0.02, {"planned": 0.02, "boarding": 0.1}])
def test_a_target_out_of_reach_names_the_fixed_pool(target):
    with pytest.raises(ValueError, match=r"2%.*cannot be met with pool 'ward' held fixed"):
        lq.plan_capacity(ward_and_annex(ward=5), target, **CYCLE, fixed="ward")


@pytest.mark.parametrize("measure", ["overall", "peak"])
@pytest.mark.parametrize("shifts", [None, [0, 8, 16]])
def test_a_system_of_one_stream_plans_as_its_queue(measure, shifts):
    queue = lq.Queue(1, lq.Sinusoid(7, 0.5, 24), lq.Erlang(mean=4, phases=2))
    system = lq.System({"beds": 1}, [lq.Stream("all", queue.service, queue.arrivals, {"beds": 1})])
    plain, pooled = (
        lq.plan_capacity(model, 0.03, 1, None, 24, measure, shifts) for model in (queue, system)
    )
    assert pooled.servers == {"beds": plain.servers}
    if measure == "peak":
        assert pooled.chosen.peak_turned_away == pytest.approx(plain.chosen.peak_blocking, abs=1e-3)


def test_a_plan_that_shuts_a_stream_out_still_saves_and_loads(tmp_path):
    main, rare = lq.Stream("main", STAY, 0.3, {"p": 1}), lq.Stream("rare", STAY, 1e-4, {"p": 5})
    plan = lq.plan_capacity(lq.System({"p": 9}, [main, rare]), 0.05, **CYCLE)
    assert plan.model.pools == {"p": 2}  # Erlang B: 23% with one, and 3.3% with two
    lq.save_model(plan.model, path := tmp_path / "planned.toml")
    assert lq.load_model(path) == plan.model
    path.write_text(path.read_text().replace("allow_unmet_needs = true", ""))
    with pytest.raises(ValueError, match=r"'rare'.*always refused"):
        lq.load_model(path)


def test_a_stream_called_turned_away_keeps_its_name():
    streams = [lq.Stream("turned_away", STAY, 2, {"a": 1}), lq.Stream("other", STAY, 2, {"b": 1})]
    model = lq.System({"a": 1, "b": 1}, streams)
    # Erlang B at 2 erlangs is 21% for 3 servers, 9.5% for 4, 3.7% for 5 and 1.2% for 6.
    assert lq.plan_capacity(model, {"turned_away": 0.1}).servers == {"a": 4, "b": 1}
    assert lq.plan_capacity(model, 0.1).servers == {"a": 4, "b": 4}
    both = lq.plan_capacity(model, {"": 0.12, "turned_away": 0.02})
    assert both.servers == {"a": 6, "b": 3} and both.targets == {"": 0.12, "turned_away": 0.02}
