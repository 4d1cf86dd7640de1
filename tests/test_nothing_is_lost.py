"""No output lands on an input, on another output or on a read-only file."""

import os
from dataclasses import replace
from pathlib import Path

import pytest

import lossq as lq
from lossq._cli import main
from visit_logs import as_log, lognormal, simulate_visits

DESK = """\
# Agreed with the manager in May.
format = 2
time_unit = "hours"
period = 24
servers = 3
arrivals = { kind = "piecewise", table = "demand.csv", period = 24 }
service = { kind = "exponential", mean = 1 }
"""
COLUMNS = "--arrival Arrival --departure Departure --period day --no-levels --distribution gamma"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("desk.toml").write_text(DESK)
    Path("demand.csv").write_text("time,rate\n0,2\n12,5\n")
    start, stay, _ = simulate_visits([1.0], lognormal(2, 0.5), days=10)
    as_log(start, stay).to_csv("visits.csv", index=False)
    Path("below").mkdir()


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def spellings(name, ending=None):
    """Other paths that lead to a file, with another ending if that is asked for."""
    ending = ending or Path(name).suffix
    os.symlink(name, f"soft{ending}")
    os.symlink(".", "here")
    links = [f"soft{ending}", f"here/soft{ending}"]
    if Path(name).exists():
        os.link(name, f"hard{ending}")
        links.append(f"hard{ending}")
    own = [name, f"./below/../{name}", str(Path(name).resolve()), f"here/{name}"]
    return links + own * name.endswith(ending)


@pytest.mark.parametrize(
    ("command", "name", "ending", "what"),
    [
        ("solve desk.toml -o", "demand.csv", None, "a table"),
        ("simulate desk.toml -o", "demand.csv", None, "a table"),
        ("compare desk.toml -o", "demand.csv", None, "a table"),
        ("sweep desk.toml -o", "demand.csv", None, "a table"),
        ("plan desk.toml --target 2% -o", "demand.csv", None, "a table"),
        ("plan desk.toml --target 2% -o", "demand.csv", ".toml", "a table"),
        ("plan desk.toml --target 2% -o", "desk.toml", ".csv", "the model file"),
        ("plan desk.toml --target 2% -o p.toml --plot", "desk.toml", ".png", "the model file"),
        ("plan desk.toml --target 2% --scale-arrivals 1.5 -o", "desk.toml", None, "the model file"),
        ("plan desk.toml --target 2% --turnaround 1h -o", "desk.toml", None, "the model file"),
        (f"fit visits.csv {COLUMNS} -o", "visits.csv", None, "the log"),
        (f"forecast visits.csv {COLUMNS} --report", "visits.csv", ".html", "the log"),
        (f"plan visits.csv {COLUMNS} --target 2% -o", "visits.csv", ".toml", "the log"),
        (f"fit visits.csv {COLUMNS} -o new.csv --set-aside", "new.csv", None, "another output"),
    ],
)
def test_a_command_refuses_any_spelling_of_a_file_in_use(command, name, ending, what, capsys):
    paths, before = spellings(name, ending), contents()
    for path in paths:
        assert main([*command.split(), path]) == 1
        assert f"would overwrite {what}" in capsys.readouterr().err
        assert contents() == before


def test_nothing_made_from_a_log_is_written_over_it(monkeypatch):
    fit = lq.fit(["visits.csv"], "Arrival", "Departure", "day", distribution="gamma", levels=False)
    sizes = lq.sweep(lq.Queue(3, 1, fit.service), [3, 4], 1, period=24)
    writers = [
        fit.save,
        fit.report,
        fit.plan(0.05).report,
        fit.forecast(6, 1).report,
        lambda path: lq.save_model(lq.scaled(fit.model, 2), path),
        lambda path: lq.save_model(lq.Network([fit.model], [[0]]), path),
        lambda path: sizes.report(path, fit=fit),
    ]
    monkeypatch.setattr("lossq._present.html._CHART_WIDTHS", {})
    monkeypatch.chdir("below")
    before = Path("../visits.csv").read_bytes()
    for write in writers:
        with pytest.raises(ValueError, match="would overwrite the log"):
            write("../visits.csv")
    assert Path("../visits.csv").read_bytes() == before


def test_a_loaded_model_is_not_saved_over_its_table():
    before = contents()
    with pytest.raises(ValueError, match="would overwrite a table"):
        lq.save_model(lq.load_model("desk.toml"), "demand.csv")
    assert contents() == before


def test_a_plain_plan_over_its_own_file_leaves_a_copy(capsys):
    assert main(["plan", "desk.toml", "--target", "2%", "-o", "desk.toml"]) == 0
    assert "desk.old.toml" in capsys.readouterr().out
    assert Path("desk.old.toml").read_text() == DESK
    planned = lq.load_model("desk.toml")
    assert planned.servers > 3 and replace(planned, servers=3) == lq.load_model("desk.old.toml")

    # A copy is never written over, and a file that does not change needs none.
    for _ in range(2):
        lq.save_model(replace(planned, servers=50), "desk.toml")
    assert Path("desk.old.toml").read_text() == DESK
    assert lq.load_model("desk.old-2.toml") == planned and not Path("desk.old-3.toml").exists()


def test_a_read_only_file_is_kept_and_no_other_output_is_written(capsys):
    Path("kept.png").write_text("signed off")
    Path("kept.png").chmod(0o444)
    before = contents()
    assert main(["solve", "desk.toml", "-o", "curves.csv", "--plot", "kept.png"]) == 1
    assert "kept.png: the file is read-only" in capsys.readouterr().err
    with pytest.raises(PermissionError, match="read-only"):
        lq.save_model(lq.load_model("desk.toml"), "kept.png")
    assert contents() == before


def test_an_output_that_fails_leaves_the_others_as_they_were():
    Path("curves.csv").write_text("last week's")
    os.symlink("nowhere/plot.png", "plot.png")
    before = contents()
    assert main(["solve", "desk.toml", "-o", "curves.csv", "--plot", "plot.png"]) == 1
    assert contents() == before


def test_the_copy_of_a_model_file_is_no_other_output():
    Path("page.html").symlink_to("desk.old.toml")
    command = "plan desk.toml --target 5% -o desk.toml --report page.html"
    assert main(command.split()) == 0
    assert Path("desk.old-2.toml").read_text() == DESK


def test_an_example_leaves_a_copy_of_the_file_in_its_way():
    assert main(["examples", "hospital", "-o", "desk.toml"]) == 0
    assert Path("desk.old.toml").read_text() == DESK != Path("desk.toml").read_text()
