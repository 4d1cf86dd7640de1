"""The `lossq` command, end to end."""

import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lossq as lq
from lossq._cli import main
from visit_logs import as_log, lognormal, simulate_visits

EXAMPLES = sorted(path.stem for path in Path(__file__).parent.parent.glob("examples/*.toml"))
# At a load of 2, Erlang B for four to seven servers is 2/21, 4/109, 4/331 and 8/2325.
STEADY = """format = 1
time_unit = "hours"
origin = "midnight"
period = 24
servers = 4
arrivals = 2
service = { kind = "exponential", mean = 1 }
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("steady.toml").write_text(STEADY)


@pytest.fixture
def run(capsys):
    def call(line, status=0):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        assert code == status, err
        return out + err

    return call


def read_json(name):
    return json.loads(Path(name).read_text())


def test_solve_summarises_and_writes_the_curves(run):
    assert re.search(r"9\.52% +any time +9\.52% +48 +4\.57 +45\.2%", run("solve steady.toml"))
    run("solve steady.toml --horizon 2 --step 1/4 -o out.csv")
    run("solve steady.toml --horizon 2 --step 1/4 -o out.JSON")
    expected = lq.solve(lq.load_model("steady.toml"), 2, 0.25)
    for curves in (pd.read_csv("out.csv"), read_json("out.JSON")):
        for key in ("time", "blocking", "busy", "loss_rate"):
            np.testing.assert_allclose(curves[key], getattr(expected, key), rtol=1e-9)


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_is_listed_copies_and_solves(run, name):
    assert name in run("examples")
    run(f"examples {name} -o copy.toml")
    assert run(f"solve --example {name}") in run("solve copy.toml --plot out.png")
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_names_stay_text(run):
    names = ["=1+1", "_$\\frac{$ <b>", "a;=cmd\n@x\x1b[2J"]
    classes = [lq.CustomerClass(1, lq.Exponential(mean=1), name=name) for name in names]
    lq.save_model(lq.MultiClassQueue(3, classes, name="$\\oops$"), "odd.toml", horizon=2)
    assert "\x1b" not in run("solve odd.toml -o curves.csv --plot out.svg")
    run("plan odd.toml --target 5% -o plan.csv --plot plan.svg")
    for name in ("curves.csv", "plan.csv"):
        for separator in ",;":
            rows = csv.reader(Path(name).read_text().splitlines(), delimiter=separator)
            assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "@"))]


@pytest.mark.parametrize("span", ["", "--horizon 2000 --step 10"])
def test_simulate_agrees_with_erlang_b(run, span):
    run(f"simulate steady.toml {span} --replications 300 --seed 1 -o out.json")
    result = read_json("out.json")
    assert result["lost_share"] == pytest.approx(2 / 21, abs=4 * result["lost_share_stderr"])
    assert (result["busy"][0] > 1) == (span == "")


def test_compare_ranks_the_methods_and_says_what_it_left_out(run):
    run("compare steady.toml --horizon 5 -o out.json --plot out.png")
    table = read_json("out.json")
    errors = {row["method"]: row["worst_error"] for row in table["methods"]}
    assert table["reference"] == "exact"
    assert errors["chain"] < 1e-3 < errors["fpa"]
    assert errors["psa"] == pytest.approx(2 / 21)
    out = run("compare --example paper-queue --horizon 12 --replications 200 -o out.csv")
    assert "Left out exact" in out and "standard error" in out


@pytest.mark.parametrize(("target", "servers"), [("1%", 7), ("0.013", 6), ("5%", 5)])
def test_plan_gives_the_fewest_servers(run, target, servers):
    assert f"Plan: {servers} servers" in run(f"plan steady.toml --target {target} -o plan.toml")
    assert lq.load_model("plan.toml").servers == servers


def test_plan_verifies_and_tabulates(run):
    assert "meets the target" in run(
        "plan steady.toml --target 5% --verify -o out.json --plot p.pdf"
    )
    shares = {row["servers"]: row["lost_share"] for row in read_json("out.json")["tradeoff"]}
    assert [shares[4], shares[5], shares[6]] == pytest.approx([2 / 21, 4 / 109, 4 / 331], abs=1e-3)


def test_shifts_by_the_clock_come_round_every_day(run):
    run("plan steady.toml --period 48 --target 5% --shifts 19:00,07:30 --measure peak -o p.toml")
    assert lq.load_model("p.toml").servers.times == (7.5, 19, 31.5, 43)


def test_plan_for_a_network(run):
    run("plan --example paper-six-stations --horizon 6 --target 5% -o out.json --plot out.png")
    plan = read_json("out.json")
    assert len(plan["servers"]) == 6 and max(plan["lost_share"]) <= 0.05


def test_from_a_log_to_a_plan(run):
    log = as_log(*simulate_visits([2], lognormal(1, 1), 200, servers=4)[:2]).astype(str)
    log.loc[3, "Arrival"] = "=HYPERLINK()"
    log.drop(range(2000, 3000)).to_csv("log.csv", index=False)
    command = "fit log.csv --arrival arrival --departure departure --period day --servers 4"
    assert "--skip-gaps" in run(command)
    out = run(f"{command} --skip-gaps -o model.toml --plot fit.png --set-aside unused.csv")
    assert "row 5: arrival" in out
    assert pd.read_csv("unused.csv").row.tolist() == [5]
    assert "Plan: 5 servers" in run("plan model.toml --target 5%")


def test_a_log_goes_to_a_plan_and_a_sweep_in_one_command_beside_its_replay(run):
    start, stay, _ = simulate_visits([2], lognormal(1, 1), 100)
    as_log(start, stay).to_csv("log.csv", index=False)
    log = "log.csv --arrival arrival --departure departure --period day"
    assert "Plan: 5 servers" in run(f"plan {log} --target 5% -o plan.json")
    run(f"sweep {log} --servers 3-6 -o sweep.json")
    for row in (*read_json("plan.json")["tradeoff"], *read_json("sweep.json")["sweep"]):
        lost = simulate_visits([2], lognormal(1, 1), 100, servers=row["servers"])[2]
        assert row["replay_lost_share"] == pytest.approx(lost, abs=1e-3)
    assert "log replayed" not in run(f"sweep {log} --servers 3-6 --scale-arrivals 1.1")


def test_a_plan_that_its_log_belies_says_so_also_through_a_model_file(run):
    # Months of one visit a day, and then ten at once.
    start = np.r_[24 * np.arange(60) + 9.0, 24 * 60 + 9 + np.arange(10) / 60]
    as_log(start, np.full(start.size, 2.0)).to_csv("log.csv", index=False)
    log = "log.csv --arrival arrival --departure departure --period day --no-levels"
    assert "needs 9" in " ".join(run(f"plan {log} --target 2%").split())
    run(f"fit {log} -o model.toml")
    for command in ("plan --target 2%", "solve", "sweep"):
        assert "Warning: The model and the log disagree" in run(f"{command} model.toml")


def test_scenarios_stand_side_by_side(run):
    out = run("solve steady.toml --servers 4,+1 --scale-arrivals 1,+50% -o out.json --plot o.png")
    found = {each["scenario"]: each["lost_share"] for each in read_json("out.json")["scenarios"]}
    # At a load of 3, Erlang B for four and five servers is 27/131 and 81/736.
    expected = {
        "as it is": 2 / 21,
        "5 servers": 4 / 109,
        "arrivals +50%": 27 / 131,
        "arrivals +50%, 5 servers": 81 / 736,
    }
    assert found == pytest.approx(expected, abs=1e-3)
    assert all(label in out for label in expected)


@pytest.mark.parametrize(
    "change",
    [
        "--scale-stays 1.5",
        "--scale-stays 90min",
        "--mean-stay 1.5h",
        "--turnaround 30min",
        "--scale-stays 0.5 --turnaround 1h",
        # A log-normal with these quartiles has a mean of 0.8846 exp(0.52805) = 1.5.
        "--stay-quartiles 0.4423h,0.8846h,1.7692h",
    ],
)
def test_stays_change_by_a_factor_or_to_a_new_mean(run, change):
    assert "20.6%" in run(f"solve steady.toml {change}")


def test_a_new_mean_stay_weighs_the_classes_by_their_arrivals(run):
    classes = [lq.CustomerClass(n, lq.Exponential(mean=mean)) for n, mean in ((3, 1), (1, 5))]
    lq.save_model(lq.MultiClassQueue(4, classes), "two.toml", time_unit="days", period=1)
    assert re.search(r"all +9\.52%", run("solve two.toml --mean-stay 12h"))


@pytest.mark.parametrize(
    "command", ["simulate --replications 20", "compare", "plan --target 5%", "sweep"]
)
def test_every_command_takes_scenarios_and_writes_a_workbook(run, command):
    assert "arrivals +10%" in run(f"{command} steady.toml --scale-arrivals 1,1.1 -o out.xlsx")
    assert set(pd.read_excel("out.xlsx").scenario) == {"as it is", "arrivals +10%"}


def test_unlimited_servers_show_what_demand_would_fill(run):
    # A Poisson count of mean 2 is at most 5 with chance 0.983, and at most 4 with 0.947.
    assert re.search(r"2 +2 +any time +5\n", run("solve steady.toml --servers unlimited"))


def test_sweep_gives_erlang_b_and_marks_the_present_size(run):
    assert re.search(r"\n +4 +9\.52%.*present size", run("sweep steady.toml"))
    run("sweep steady.toml --servers 4-6:2,7 -o out.csv --plot out.png")
    table = pd.read_csv("out.csv")
    assert table.servers.tolist() == [4, 6, 7]
    assert table.lost_share.tolist() == pytest.approx([2 / 21, 4 / 331, 8 / 2325], abs=1e-3)


def test_the_tradeoff_holds_the_present_size_however_far_off(run):
    assert re.search(r"\n +40 .*present size", run("plan steady.toml --target 5% --servers 40"))


def test_a_size_with_several_roles_has_one_line_but_a_row_for_each_in_a_file(run):
    assert run("plan steady.toml --target 5% -o out.csv").count("Erlang B") == 1
    table = pd.read_csv("out.csv").query("option != 'alternative'")
    assert table[["option", "servers"]].values.tolist() == [
        ["present", 4],
        ["plan", 5],
        ["erlang", 5],
    ]


def test_a_models_own_words_replace_those_of_the_methods(run):
    out = run("plan steady.toml --target 5% --words beds,patients")
    assert "Plan: 5 beds" in out and "5% of patients" in out
    assert not re.search("server|customer|Queue|chain|Erlang", out)


@pytest.mark.parametrize("step", ["4", "24"])
def test_the_peak_does_not_depend_on_the_step(run, step):
    assert re.search(r"54\.\d% +Mon 22:00", run(f"solve --example assessment-unit --step {step}"))


def test_the_default_step_follows_the_daily_cycle_of_a_long_run(run):
    day = lq.Queue(30, lq.Sinusoid(8, 0.5, 24), lq.Exponential(mean=1))
    lq.save_model(day, "long.toml", horizon=480 * 24)
    run("solve long.toml -o out.csv")
    rates = pd.read_csv("out.csv").arrival_rate
    assert [rates.min(), rates.max()] == pytest.approx([4, 12], abs=0.05)


def test_a_run_says_how_it_starts(run):
    out = " ".join(run("plan steady.toml --target 1% --horizon 30min").split())
    assert "starts empty" in out and "needs 7 servers" in out and "Plan: 7" not in out
    Path("census.toml").write_text(STEADY + "initial = 3\n")
    assert "ignores the model's initial" in " ".join(run("solve census.toml").split())
    for line in ("solve steady.toml", "solve census.toml --horizon 5"):
        assert "Note" not in run(line)


def test_a_system_is_varied_and_planned_by_pool_and_stream(run):
    stay = lq.Exponential(mean=1)
    streams = [
        lq.Stream("urgent", stay, 2, {"ward": 1}, overflow={"boarding": 1}),
        lq.Stream("boarding", stay, needs={"annex": 1}),
    ]
    lq.save_model(lq.System({"ward": 3, "annex": 1}, streams), "two.toml", period=1)

    def plan(flags):
        run(f"plan two.toml {flags} -o plan.toml")
        return dict(lq.load_model("plan.toml").pools)

    # With full overflow, the two pools lose what one of their joint size does.
    assert re.search(r"Turned away: 3\.6\d%", run("solve two.toml --servers ward=2,annex=3"))
    assert re.search(r"3 +3 +1\.2\d*%", run("sweep two.toml --servers annex=1-3"))
    assert plan("--target 5% --fixed ward") == {"ward": 3, "annex": 2}
    assert plan("--target 5% --fixed annex --servers annex=4") == {"ward": 1, "annex": 4}
    assert plan("--target 5% --cost annex=3") == {"ward": 5, "annex": 0}
    assert plan("--target urgent=2% --tolerance 1e-5")["ward"] == 6
    assert "must name one" in run("solve two.toml --servers 4", 1)
    assert "did you mean 'ward'" in run("solve two.toml --servers wrd=4", 1)


def test_verify_gives_the_plan_that_meets_a_target_which_the_first_one_missed(run, monkeypatch):
    def busier(plan, replications, seed, progress):
        return lq.simulate(lq.scaled(plan.model, arrivals=1.25), 200, 10, 200, seed, 1)

    # At a load of 2.5 and not 2, Erlang B is 7.0% for five servers and 2.8% for six.
    monkeypatch.setattr(lq.Plan, "verify", busier)
    out = run("plan steady.toml --target 5% --verify -o plan.toml")
    assert "Plan: 5 servers" in out and "MISSES" in out
    assert "meets it in simulation: 6 servers" in out
    assert lq.load_model("plan.toml").servers == 6


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "usage"),
        ("solve absent.toml", 1, "absent.toml: No such file"),
        ("solve .", 1, "error"),
        ("solve --example paper", 1, "paper-queue"),
        ("solve steady.toml --step 0 -o kept.csv", 1, "step must be"),
        ("solve steady.toml --horizon 1e300 --step 1 -o kept.csv", 1, "horizon"),
        ("solve steady.toml --horizon soon", 2, "'soon' is not a number"),
        ("solve steady.toml -o out.txt", 1, ".xlsx or .json"),
        ("solve steady.toml -o kept.csv --plot absent/out.png", 1, "no folder absent"),
        ("solve --example paper-queue --method exact -o kept.csv", 1, "phase"),
        ("simulate steady.toml --replications 0", 1, "replications"),
        ("plan steady.toml --target 5", 2, "0.5%"),
        ("plan steady.toml --target 0,5%", 2, "0.5%"),
        ("plan steady.toml --target 5% --shifts dawn", 1, "'dawn' is not a time"),
        ("plan steady.toml --target 5% --tolerance -1", 1, "tolerance must be"),
        ("plan steady.toml --target 5% --servers 4,5 -o p.toml", 1, "one plan"),
        ("plan steady.toml --target 5% --report page.pdf", 1, ".html"),
        ("plan steady.toml --target 5% --skip-gaps", 1, "need a LOG"),
        ("plan kept.csv --target 5%", 1, "--date-order dmy"),
        ("plan kept.csv --arrival in --departure out --target 5% -o kept.csv", 1, "overwrite"),
        ("sweep kept.csv --arrival in --departure out --period 12", 1, "day or week"),
        ("sweep steady.toml --servers 9-3", 1, "must rise"),
        ("solve steady.toml --servers many", 1, "not a whole number"),
        ("solve steady.toml --servers 1-99", 1, "lossq sweep"),
        ("solve steady.toml --scale-arrivals 10%", 2, "+10%"),
        ("solve steady.toml --scale-stays 0", 1, "stays"),
        ("solve steady.toml --mean-stay 3", 1, "needs its unit"),
        ("solve steady.toml --turnaround 3", 1, "needs its unit"),
        ("solve steady.toml --stay-quartiles 1h,2h", 2, "three lengths"),
        ("solve steady.toml --stay-quartiles 3h,2h,1h", 2, "must rise"),
        ("solve --example hospital --stay-quartiles 1h,2h,3h", 1, "one stay"),
        ("fit kept.csv --arrival out", 1, "as in --departure"),
        ("fit kept.csv --arrival in --departure out", 1, "--date-order dmy"),
        ("fit kept.csv --arrival in --departure out --set-aside kept.csv", 1, "overwrite the log"),
    ],
)
def test_bad_input_gets_a_message_and_leaves_files_whole(run, line, status, message):
    content = "in,out\n01/02/2024,03/02/2024\n"
    Path("kept.csv").write_text(content)
    assert message in run(line, status)
    assert Path("kept.csv").read_text() == content


def test_ctrl_c_exits_quietly(run, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("lossq._cli.solve.load", interrupt)
    assert run("solve steady.toml", 130).strip() == "lossq: interrupted"


def test_solving_needs_numpy_alone_and_a_missing_extra_says_how_to_get_it():
    def without_extras(line):
        absent = ["pandas", "scipy", "matplotlib", "python_calamine", "charset_normalizer"]
        absent += ["jinja2", "xlsxwriter"]
        code = f"import runpy, sys; sys.modules.update(dict.fromkeys({absent})); "
        code += "runpy.run_module('lossq', run_name='__main__')"
        where = f"import sys; sys.path[:0] = [{str(Path(lq.__file__).parent.parent)!r}]; "
        command = [sys.executable, "-c", where + code, *line.split()]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    assert without_extras("solve steady.toml -o out.csv").returncode == 0
    for line, extra in (
        ("solve steady.toml --plot out.png", "plot"),
        ("plan steady.toml --target 5% --report out.html", "plot"),
        ("solve steady.toml -o out.xlsx", "data"),
        ("fit out.csv --arrival time --duration busy", "data"),
    ):
        failed = without_extras(line)
        assert failed.returncode == 1
        assert f"[{extra}]" in failed.stderr and "Traceback" not in failed.stderr


def test_the_present_size_comes_last_in_files_and_in_order_on_the_screen(run):
    out = run("plan steady.toml --target 5% --servers 1 -o out.json")
    assert re.findall(r"(?m)^ +(\d) .* (?:met|missed)", out) == list("12345678")
    rows = json.loads(Path("out.json").read_text())["tradeoff"]
    assert [row["servers"] for row in rows] == [2, 3, 4, 5, 6, 7, 8, 1]
    run("plan steady.toml --target 5% --servers 1 --shifts 0,0.5 -o out.csv")
    table = pd.read_csv("out.csv")
    assert table[["option", "servers"]].values.tolist()[3::4] == [
        ["plan", "5 5"],
        ["present", "1 1"],
    ]


def test_a_present_schedule_stands_beside_a_plan_without_shifts(run):
    assert "<- present size" in run("plan --example assessment-unit --target 5% -o out.json")
    content = json.loads(Path("out.json").read_text())
    assert all(isinstance(row["servers"], int) for row in content["tradeoff"])
    assert len(content["present"]["servers"]) > 1


def test_a_file_without_a_span_takes_the_cycle_of_its_rates(run):
    stay = lq.Exponential(mean=1)
    lq.save_model(lq.Queue(4, lq.Sinusoid(2, 0.5, 12), stay), "wave.toml")
    assert "cycle of 12" in run("solve wave.toml")
    lq.save_model(lq.Queue(4, lq.Piecewise([0, 5], [1, 2]), stay), "once.toml")
    assert "horizon" in run("solve once.toml", 1)


def test_a_stream_may_be_called_turned_away(run):
    stay = lq.Exponential(mean=1)
    streams = [lq.Stream("turned_away", stay, 2, {"a": 1}), lq.Stream("b", stay, 8, {"b": 1})]
    lq.save_model(lq.System({"a": 1, "b": 1}, streams), "odd.toml")
    # Erlang B at a load of 2 is 3.7% for five servers, and 9.5% for four.
    run("plan odd.toml --target 50%,turned_away=5% -o out.toml")
    planned = lq.load_model("out.toml")
    assert planned.pools["a"] >= 5 and lq.solve_periodic(planned).turned_away <= 0.5
