"""Waiting lines at the command line, and in charts, reports and files."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

import lossq as lq
from lossq._api.models.views import with_answer_times
from lossq._api.runs import simulate
from lossq._cli import main
from visit_logs import as_log, lognormal, simulate_visits

# A load of 10, in which 20 seconds are a ninth of a stay.
CALLS = """format = 1
time_unit = "minutes"
servers = 14
arrivals = "10/3"
service = { kind = "exponential", mean = 3 }
"""
# Cobham's formula gives mean waits of 0.6/0.8 and 0.6/(0.8 * 0.4) hours.
TRIAGE = """format = 3
time_unit = "hours"
servers = 1
[[classes]]
name = "urgent"
arrivals = 0.2
service = { kind = "exponential", mean = 1 }
waiting = { priority = 1 }
[[classes]]
name = "minor"
arrivals = 0.4
service = { kind = "exponential", mean = 1 }
waiting = {}
"""
# Each takes both of the two servers, so this is a single server's queue, which chain refuses.
PAIRS = """format = 1
servers = 2
[[classes]]
arrivals = 0.8
size = 2
service = { kind = "exponential", mean = 1 }
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"calls": CALLS, "triage": TRIAGE, "pairs": PAIRS}.items():
        Path(f"{name}.toml").write_text(text)


def written():
    return json.loads(Path("out.json").read_text(), parse_constant=pytest.fail)


def erlang_c(servers, load=10):
    last = load**servers / math.factorial(servers) / (1 - load / servers)
    return last / (last + sum(load**k / math.factorial(k) for k in range(servers)))


def level(servers):
    return 1 - erlang_c(servers) * math.exp(-(servers - 10) / 9)


def test_a_line_without_limit_shows_waits_and_no_losses(run):
    text = run("solve calls.toml --wait --within 20s -o out.json")
    assert "17.4% 7.84 s 71.4%" in text
    assert "service level of all offered within 20 s 88.8%" in text
    assert not re.search("turned away|refused|blocking|give up", text)
    found = written()
    assert found["service_level_offered"] == pytest.approx(level(14), abs=1e-3)
    assert found["within"] == pytest.approx(1 / 3)
    assert found["queue"][0] == pytest.approx(erlang_c(14) * 10 / 4, rel=1e-2)


@pytest.mark.parametrize(
    ("flags", "key", "expected"),
    [
        ("--servers 13 --patience 5min", "abandoned_share", 0.024963),
        ("--servers 10 --time-out 90000ms", "abandoned_share", 0.103517),
        ("--servers 4 --scale-arrivals 0.5 --room 2", "lost_share", 0.293543),
        ("--servers 10 --room 0", "lost_share", 0.214582),
    ],
)
def test_what_if_flags_give_the_textbook_lines(run, flags, key, expected):
    run(f"solve calls.toml {flags} -o out.json")
    assert written()[key] == pytest.approx(expected, abs=1e-3)


def test_both_definitions_of_a_service_level_are_named(run):
    text = run("solve calls.toml --servers 13 --patience 5min --within 20s -o out.xlsx")
    assert "of all offered of those answered within 20 s 85.8% 88%" in text
    totals = pd.read_excel("out.xlsx", "Totals").iloc[0]
    assert totals.within_seconds == pytest.approx(20)
    assert totals.service_level_answered == pytest.approx(0.858178 / (1 - 0.024963), abs=1e-3)
    assert totals.mean_wait_seconds == pytest.approx(0.024963 * 300, rel=1e-2)


def test_changing_a_line_keeps_its_priorities(run):
    run("solve triage.toml --room 1000 -o out.json")
    np.testing.assert_allclose(written()["mean_wait"], [0.75, 1.875], rtol=2e-2)


def test_scenarios_share_their_tables(run):
    text = run("solve calls.toml --room 0,5,unlimited --plot out.png")
    assert text.count("offered delayed mean wait") == 1


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("plan calls.toml --service-level 80%/20s", 1, "give it a line with --wait"),
        ("sweep calls.toml --within 20s", 1, "give it a line with --wait"),
        ("plan calls.toml --wait --shrinkage 30%", 2, "a target is required"),
        ("plan calls.toml --wait --service-level 80%", 2, "as in 80%/20s"),
        ("plan calls.toml --wait --service-level 180/20s", 2, "between 0 and 1"),
        ("plan calls.toml --wait --service-level 80/20", 2, "write 80/20s"),
        ("plan calls.toml --wait --service-level 80%/20", 1, "as in 80%/20s or 80%/20min"),
        ("plan triage.toml --mean-wait urgent=30", 1, "as in urgent=30s"),
        ("sweep calls.toml --wait --within 20", 1, "--within needs its unit"),
        ("plan calls.toml --wait --target 1%", 1, "a --service-level or a --mean-wait"),
        ("solve pairs.toml --wait", 1, "cannot solve class 1,"),
        ("plan triage.toml --mean-wait urgnt=1h", 1, "urgnt"),
        ("plan triage.toml --mean-wait 1h --mean-wait 2h", 1, "two values"),
        ("solve calls.toml --patience 5", 1, "needs its unit"),
        ("solve calls.toml --time-out 0s", 2, "above 0"),
        ("solve calls.toml --room 2.5", 2, "whole number"),
        ("solve calls.toml --room 0 --patience 1min", 1, "leaves no line"),
        ("solve pairs.toml --wait --within 20s", 1, "time_unit"),
        ("sweep calls.toml --wait --servers 8-10", 1, "at least 11 servers"),
        ("simulate pairs.toml --wait --scale-arrivals 1.3", 1, "without bound"),
    ],
)
def test_bad_requests_say_what_to_do(run, line, status, words):
    assert words in run(line, status)


def test_a_wait_without_end_is_valid_json(run):
    text = run("simulate calls.toml --wait --servers 0 --horizon 5 -o out.json --plot out.png")
    assert "for ever" in text and "nan" not in text
    assert written()["mean_wait"] is None


def test_a_cycle_that_chain_refuses_is_simulated(run):
    run("simulate pairs.toml --wait --replications 4000 -o out.json")
    found = written()
    assert abs(found["mean_wait"][0] - 0.8 / 0.2) < 4 * found["mean_wait_stderr"][0]


def test_a_sweep_leaves_out_sizes_without_a_cycle(run):
    text = run("sweep calls.toml --wait --within 20s --servers 9-14 -o out.csv --report out.html")
    assert "left out: 9, 10. At 10," in text and "share of all offered" in text
    table = pd.read_csv("out.csv")
    np.testing.assert_allclose(table.service_level_offered, [*map(level, range(11, 15))], atol=2e-3)
    page = Path("out.html").read_text()
    assert "never gives up" in page and "turned away" not in page


@pytest.mark.parametrize(
    ("flags", "servers"),
    [
        ("--wait --service-level 80%/20s", next(n for n in range(11, 30) if level(n) >= 0.8)),
        ("--wait --service-level 95/20s", next(n for n in range(11, 30) if level(n) >= 0.95)),
        (
            "--wait --mean-wait 5s",
            next(n for n in range(11, 30) if erlang_c(n) / (n - 10) < 1 / 36),
        ),
        ("--wait --service-level 80%/20s --max-utilisation 60%", 17),
        ("--servers 9 --wait --mean-wait 1min", 12),
        ("--target 30% --max-utilisation 50%", 20),
    ],
)
def test_plans_meet_each_kind_of_target(run, flags, servers):
    text = run(f"plan calls.toml {flags} --shrinkage 30% -o out.json")
    staff = math.ceil(servers / 0.7)
    assert f"Plan: {servers} servers With 30% shrinkage, roster {staff} servers." in text
    assert (written()["servers"], written()["staff"]) == (servers, staff)


def test_a_plan_names_its_formula_and_what_sets_its_size(run):
    text = run("plan calls.toml --wait --service-level 80%/20s --max-utilisation 60% --plot a.png")
    assert "What sets the size: at most 60% of the servers in use." in text
    assert "Erlang C at" in text and "turned away" not in text
    assert "Erlang A at" in run("plan calls.toml --patience 5min --target 2%")


def test_a_report_by_class_states_the_line_and_the_levels(run):
    flags = "--service-level urgent=95%/15min --service-level 80%/1h --verify --replications 100"
    run(f"plan triage.toml {flags} --report out.html -o out.xlsx")
    page = Path("out.html").read_text()
    assert "at least 95% of urgent served within 15 min" in page
    assert "at least 80% of minor served within 60 min" in page
    assert "highest priority first" in page and "turned away" not in page
    assert set(pd.read_excel("out.xlsx", "Trade-off").within) == {0.25, 1}


def test_compare_scores_the_share_delayed(run):
    assert "worst error in delayed" in run("compare calls.toml --wait -o out.json --plot out.png")
    chain, reference = written()["methods"]
    assert reference["delayed_share"] == pytest.approx(erlang_c(14), abs=1e-2)
    assert chain["worst_delayed_error"] < 0.03


def test_a_chart_leads_with_the_wait_and_has_a_gap_while_nobody_comes():
    hours = lq.Piecewise([0, 8], [0, 2], period=24)
    model = lq.Queue(3, hours, lq.Exponential(mean=1), waiting=lq.Waiting())
    result = lq.solve(model, 23, 0.05)
    first = result.plot(time_unit="hours").axes[0]
    time, wait = first.lines[0].get_data()
    plt.close("all")
    assert first.get_title("left").startswith("Mean wait")
    assert np.isnan(wait[time < 7.9]).all()
    assert wait[-1] == pytest.approx(erlang_c(3, 2), rel=0.1)
    assert first.get_yticklabels()[-1].get_text().endswith(" min")


def test_a_line_can_be_put_on_each_pool_of_a_log(run):
    sites = [
        as_log(*simulate_visits([2], lognormal(1, 1), days=20, seed=k)[:2]).assign(site=site)
        for k, site in enumerate("AB")
    ]
    pd.concat(sites).to_csv("log.csv", index=False)
    log = "log.csv --pool-column site --period day --no-levels --wait"
    text = run(f"sweep {log} --within A=10min --servers 1,4 -o out.json")
    assert "left out: 1." in text and "turned away" not in text
    a, b = written()["sweep"]
    assert a["delayed_share"] == pytest.approx(erlang_c(4, 2), abs=0.12)
    assert 1 - a["delayed_share"] < a["service_level_offered"] < 1
    assert b["service_level_offered"] is None
    text = run(f"plan {log} --scale-arrivals 10 --mean-wait 5min --shrinkage 50% -o out.json")
    assert "The present size has no figures" in text
    assert written()["staff"] == {pool: 2 * n for pool, n in written()["servers"].items()}


def test_a_plan_that_meets_a_mean_wait_by_losing_callers_says_so(run):
    # With no servers, all give up after their patience.
    flags = "plan calls.toml --patience 1min --mean-wait 2min"
    text = run(f"{flags} --report out.html -o out.json")
    assert "Plan: 0 servers Warning: This plan loses 100.0% of customers" in text
    assert "add --target" in text and "target=" not in text
    assert "loses 100.0%" in Path("out.html").read_text() and written()["warnings"]
    assert "Warning" not in run(f"{flags} --target 20%")
    assert "Warning" not in run(f"{flags} --service-level 50/1min")


def test_python_warns_of_a_heavy_loss_in_one_shift_or_one_class():
    stay, line = lq.Exponential(mean=1), lq.Waiting(patience=lq.Exponential(mean=1))
    night = lq.Queue(1, lq.Piecewise([0, 50], [0.2, 30], period=100), stay, waiting=line)
    with pytest.warns(UserWarning, match="in its worst shift.*target="):
        lq.plan_capacity(night, shifts=[0, 50], mean_wait=1.5)
    urgent = lq.CustomerClass(1, stay, name="urgent", waiting=lq.Waiting(priority=1))
    both = lq.MultiClassQueue(1, [urgent, lq.CustomerClass(9, stay, name="minor", waiting=line)])
    with pytest.warns(UserWarning, match="% of minor"):
        lq.plan_capacity(both, service_level={"urgent": (0.8, 1)})


@pytest.mark.parametrize("command", ["simulate", "compare --reference simulate", "plan --verify"])
def test_the_default_replications_of_a_line_fit_the_work(run, monkeypatch, command):
    monkeypatch.setattr(simulate, "_DEFAULT_EVENTS", 1)
    line = f"{command} calls.toml --horizon 30" + " --target 5%" * ("plan" in command)
    assert "so 4 were simulated" in run(f"{line} --patience 1min")
    assert "were simulated" not in run(f"{line} --patience 1min --replications 50")
    assert re.search("2,000 times|10,000 replications", run(line))


def test_a_plan_with_a_line_is_printed_before_it_is_simulated(run, monkeypatch):
    line = "plan calls.toml --wait --service-level 80/20s --verify --replications 20"
    assert run(line).count("Plan: 14 servers") == 1

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(lq.Plan, "verdict", interrupt)
    assert "Plan: 14 servers" in run(line, 130)


def test_a_sweep_that_chain_refuses_is_simulated(run):
    text = run("sweep pairs.toml --wait --scale-arrivals 0.625 --servers 1,2,4 -o out.csv")
    assert "simulated" in text and "left out: 1." in text
    waits = [erlang_c(n, 0.5) / (n - 0.5) for n in (1, 2)]
    np.testing.assert_allclose(pd.read_csv("out.csv").mean_wait, waits, rtol=0.1)


def test_a_sweep_in_python_leaves_out_sizes_without_a_cycle():
    model = lq.Queue(14, 10, lq.Exponential(mean=1), waiting=lq.Waiting())
    with pytest.warns(UserWarning, match="left out: 9, 10"):
        table = lq.sweep(model, [12, 9, 10, 14])
    assert table.servers.tolist() == [12, 14]
    np.testing.assert_allclose(table.delayed_share, [erlang_c(12), erlang_c(14)], atol=2e-3)
    with pytest.raises(lq.ConvergenceError, match="at least 11 servers"):
        lq.sweep(model, [9, 10])


def test_overall_waits_are_over_all_who_ask_for_a_server():
    stay = lq.Exponential(mean=1)
    streams = [
        lq.Stream("waits", stay, 0.5, needs={"a": 1}, waiting=lq.Waiting()),
        lq.Stream("cannot", stay, 1.5, needs={"b": 1}),
        lq.Stream("pause", stay, 2),
    ]
    model = lq.System({"a": 1, "b": 1}, streams)
    (row,) = lq.sweep(model, [1], pool="a").to_frame().itertuples()
    assert row.mean_wait == pytest.approx(1 / 4, rel=1e-2)
    assert lq.compare(model, replications=10).wait_scores[0].mean_wait == pytest.approx(1 / 4, 1e-2)


def test_an_endless_wait_in_a_pool_of_a_log_is_null(run):
    visits = as_log(*simulate_visits([2], lognormal(1, 1), days=20, seed=0)[:2])
    pd.concat(visits.assign(site=site) for site in "AB").to_csv("log.csv", index=False)
    log = "log.csv --pool-column site --no-levels --room 3"
    run(f"sweep {log} --horizon 1d --servers 0,unlimited -o out.json")
    rows = [(row["servers"], row["mean_wait"]) for row in written()["sweep"]]
    assert rows[:2] == [(0, None), ("unlimited", 0)]


def test_a_new_line_says_what_it_assumes_of_timed_stays(capsys, tmp_path):
    stay = lq.ByArrival([0, 12], [lq.Exponential(mean=m) for m in (4, 1)], period=24)
    lq.save_model(lq.Queue(8, 2, stay), path := tmp_path / "timed.toml")
    for flags, is_said in (["--wait"], True), ([], False):
        assert main(["solve", str(path), "--period", "24", *flags]) == 0
        assert ("keeps its length" in capsys.readouterr().err) == is_said


def test_the_table_by_shift_gives_the_service_level_of_each(run):
    # The shifts are so long that each is in a steady state.
    text = run("plan calls.toml --wait --service-level 80/20s --period 6000 --shifts 0,3000")
    assert "servers within 20 s" in text and text.count(f" 14 {level(14):.1%}") >= 2


def test_a_cycle_with_a_fixed_population_in_line_is_simulated(run):
    # Of three machines with one repairer, 0 to 3 are down in the ratio 1 : 3 : 6 : 6.
    stay = lq.Exponential(mean=1)
    down = lq.Stream("down", stay, needs={"a": 1}, then={"up": 1}, waiting=lq.Waiting(), initial=3)
    lq.save_model(lq.System({"a": 1}, [down, lq.Stream("up", stay, then={"down": 1})]), "shop.toml")
    run("simulate shop.toml --period 10 -o out.json")
    assert written()["delayed_share"][0] == pytest.approx(4 / 5, abs=0.02)


def test_a_plan_stands_though_the_advice_for_the_average_is_unstable(run):
    spells = lq.Levels([0.8, 1.8], [0.8, 0.2])
    model = lq.Queue(20, 10, lq.Exponential(mean=1), waiting=lq.Waiting(), demand=spells)
    assert lq.plan_capacity(model, service_level=(0.8, 0.1)).erlang is None
    lq.save_model(model, "spells.toml")
    line = "plan spells.toml --service-level 80%/0.1"
    assert "would grow without bound" in run(f"{line} -o out.json --plot out.png")
    assert written()["erlang"] is None
    run(f"{line} -o out.csv")
    assert "erlang" not in set(pd.read_csv("out.csv").option)


def test_a_plan_for_a_line_that_misses_in_simulation_is_corrected(run, monkeypatch):
    # The simulation meets 20% more demand than was planned for, for which Erlang C needs 16.
    def busier(plan, *settings, **more):
        model = replace(plan.result._solved, arrivals=4)
        return lq.simulate(with_answer_times(model, 1 / 3), 600, 5, 100)

    monkeypatch.setattr(lq.Plan, "verify", busier)
    text = run("plan calls.toml --wait --service-level 80/20s --verify -o out.json")
    assert "MISSES the target" in text
    assert written()["servers"] == 14 and 16 <= written()["verified_servers"] <= 17


def test_shifts_that_cover_only_the_first_day_are_pointed_out(run):
    week = "plan --example call-centre --period 10080 --service-level 80%/20s --shifts"
    assert "all start on the first day" in run(f"{week} 0,480,1020")
    assert "first day" not in run(f"{week} 00:00,08:00,17:00")
