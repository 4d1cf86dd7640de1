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
        ("solve steady.toml -o out.txt", 1, ".csv or .json"),
        ("solve steady.toml -o kept.csv --plot absent/out.png", 1, "no folder absent"),
        ("solve --example paper-queue --method exact -o kept.csv", 1, "phase"),
        ("simulate steady.toml --replications 0", 1, "replications"),
        ("plan steady.toml --target 5", 2, "0.5%"),
        ("plan steady.toml --target 0,5%", 2, "0.5%"),
        ("plan steady.toml --target 5% --shifts dawn", 1, "'dawn' is not a time"),
        ("fit kept.csv --arrival in", 1, "--departure or --duration"),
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
        code = f"import runpy, sys; sys.modules.update(dict.fromkeys({absent})); "
        code += "runpy.run_module('lossq', run_name='__main__')"
        where = f"import sys; sys.path[:0] = [{str(Path(lq.__file__).parent.parent)!r}]; "
        command = [sys.executable, "-c", where + code, *line.split()]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    assert without_extras("solve steady.toml -o out.csv").returncode == 0
    for line, extra in (
        ("solve steady.toml --plot out.png", "plot"),
        ("fit out.csv --arrival time --duration busy", "data"),
    ):
        failed = without_extras(line)
        assert failed.returncode == 1
        assert f"[{extra}]" in failed.stderr and "Traceback" not in failed.stderr
