"""Waiting lines at the command line, and in charts, reports and files."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

import lossq as lq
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


@pytest.fixture
def run(capsys):
    def call(line, status=0):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        assert code == status, err
        return " ".join((out + err).split())

    return call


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
        ("plan calls.toml --wait --service-level 80/20s", 2, "between 0 and 1"),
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
    assert "sizes up to 10 are left out" in text and "share of all offered" in text
    table = pd.read_csv("out.csv")
    np.testing.assert_allclose(table.service_level_offered, [*map(level, range(11, 15))], atol=2e-3)
    page = Path("out.html").read_text()
    assert "never gives up" in page and "turned away" not in page


@pytest.mark.parametrize(
    ("flags", "servers"),
    [
        ("--wait --service-level 80%/20s", next(n for n in range(11, 30) if level(n) >= 0.8)),
        ("--wait --service-level 0.95/1/3", next(n for n in range(11, 30) if level(n) >= 0.95)),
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
    assert "sizes up to 1 are left out" in text and "turned away" not in text
    a, b = written()["sweep"]
    assert a["delayed_share"] == pytest.approx(erlang_c(4, 2), abs=0.12)
    assert 1 - a["delayed_share"] < a["service_level_offered"] < 1
    assert b["service_level_offered"] is None
    text = run(f"plan {log} --scale-arrivals 10 --mean-wait 5min --shrinkage 50% -o out.json")
    assert "The present size has no figures" in text
    assert written()["staff"] == {pool: 2 * n for pool, n in written()["servers"].items()}
