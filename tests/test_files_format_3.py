"""Format 3 of the model file: waiting lines, and lengths with a unit."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import lossq as lq
from lossq._cli import main
from lossq._model_file.reader import read_model_file
from lossq._model_file.writer import model_text
from lossq._time.settings import Settings

FROZEN = Path(__file__).parent / "format-3"
STAY = lq.Exponential(mean=1)
QUEUE = lq.Queue(3, 2, STAY)
MEANINGS = {
    "queue": lq.Queue(
        4,
        10,
        lq.LogNormal(mean=0.25, sd=0.5),
        initial=6,
        name="Desk",
        waiting=lq.Waiting(12, lq.Deterministic(mean=90)),
    ),
    "classes": lq.MultiClassQueue(
        5,
        [
            lq.CustomerClass(1, STAY, waiting=lq.Waiting()),
            lq.CustomerClass(
                1, STAY, 2, waiting=lq.Waiting(patience=lq.Exponential(mean=5), priority=-1)
            ),
            lq.CustomerClass(1, STAY, waiting=lq.Waiting(priority=2)),
            lq.CustomerClass(1, STAY),
        ],
    ),
    "stations": lq.Network(
        [
            lq.Queue(3, 2, STAY, name="waiting", waiting=lq.Waiting(0)),
            lq.Queue(2, 0, STAY, name="doctor", waiting=lq.Waiting()),
        ],
        [[0, 0.5], [0, 0]],
    ),
    "system": lq.System(
        {"agents": 3},
        [
            lq.Stream(
                "calls",
                STAY,
                2,
                {"agents": 1},
                overflow={"redials": 0.5},
                waiting=lq.Waiting(4, lq.Gamma(mean=0.5, scv=0.5), 1),
            ),
            lq.Stream("redials", STAY, then={"calls": 1}),
        ],
    ),
}
SAMPLES = lq.Empirical(samples=np.geomspace(0.1, 9, 40), weights=np.arange(40) / 780)
PATIENCES = {
    "mixture": lq.Mixture(weights=[0.5, 0.5], components=[SAMPLES, STAY]),
    "scipy": stats.gamma(2, scale=3),
    "turnaround": lq.WithTurnaround(STAY, 0.5),
}
NEW = MEANINGS | {
    name: lq.MultiClassQueue(2, [lq.CustomerClass(1, STAY, waiting=lq.Waiting(3, patience))] * 2)
    for name, patience in PATIENCES.items()
}


def loaded(folder, text):
    (folder / "model.toml").write_text(text, encoding="utf-8")
    return lq.load_model(folder / "model.toml")


@pytest.mark.parametrize("name", MEANINGS)
def test_format_3_files_keep_their_meaning(name):
    model, settings = read_model_file(FROZEN / f"{name}.toml")
    assert model == MEANINGS[name]
    assert settings.method == ("tagged" if name == "queue" else None)


@pytest.mark.parametrize("name", NEW)
def test_a_line_is_saved_as_format_3_and_refused_in_older_ones(tmp_path, name):
    text = model_text(NEW[name], Settings())
    assert text.startswith("format = 3\n")
    assert loaded(tmp_path, text) == NEW[name]
    for older in ("format = 1", "format = 2"):
        with pytest.raises(ValueError, match=f"'waiting' came with format 3; .* {older} to .* 3"):
            loaded(tmp_path, text.replace("format = 3", older))


def test_a_pool_or_a_stream_named_waiting_stays_in_format_2(tmp_path):
    links = {"waiting": 0.5}
    stream = lq.Stream("waiting", STAY, 1, {"waiting": 1}, then=links, overflow={"pause": 1})
    model = lq.System({"waiting": 2}, [stream, lq.Stream("pause", STAY, overflow={}, then=links)])
    text = model_text(model, Settings())
    assert text.startswith("format = 2\n")
    assert loaded(tmp_path, text) == model


def test_tagged_is_saved_as_format_3_and_read_in_any(tmp_path):
    text = model_text(QUEUE, Settings(method="tagged"))
    assert text.startswith("format = 3\n")
    assert loaded(tmp_path, text.replace("format = 3", "format = 1")) == QUEUE


@pytest.mark.parametrize(
    ("unit", "written", "mean"),
    [("ms", "1.5 s", 1500), ("hours", "90min", 1.5), ("ms", "250ms", 250), ("ms", "9 ms", 9)],
)
def test_a_length_with_a_unit_is_put_in_the_unit_of_the_file(tmp_path, unit, written, mean):
    text = model_text(QUEUE, Settings(unit)).replace("mean = 1", f'mean = "{written}"')
    with pytest.raises(ValueError, match=r"with a unit.* came with format 3"):
        loaded(tmp_path, text)
    model = loaded(tmp_path, text.replace("format = 1", "format = 3"))
    assert model.service.mean == pytest.approx(mean, rel=1e-15)


def test_rounded_weights_of_a_patience_still_sum_to_one(tmp_path):
    patience = lq.Mixture(weights=[1 / 3] * 3, components=[STAY] * 3)
    text = model_text(replace(QUEUE, waiting=lq.Waiting(3, patience)), Settings(), digits=3)
    assert sum(loaded(tmp_path, text).waiting.patience.weights) == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("queue", "room = 12", "room = -1", "waiting: room .*-1"),
        ("queue", "room = 12", "room = 1.5", "waiting: room .*1.5"),
        ("queue", "room = 12", "room = nan", "waiting: room .*nan"),
        ("queue", "room = 12", "room = [1]", "waiting: room must be a number"),
        ("queue", "room =", "rooms =", "waiting: .*did you mean 'room'"),
        ("queue", "[waiting]", "[wating]", "did you mean 'waiting'"),
        ("queue", '"1min 30s"', '"1:30"', "waiting: patience: mean: '1:30' is not a number"),
        ("queue", '"1min 30s"', '"-5 s"', "waiting: patience: mean: '-5 s' is not a number"),
        ("queue", 'time_unit = "seconds"', "", '"250 ms" needs a time_unit'),
        ("queue", "format = 3", "", "start the file with format = 3"),
        ("classes", "waiting = {}", "waiting = true", "no. 1: waiting: expected a table with room"),
        ("classes", "priority = 2", "priority = 0.5", "no. 3: waiting: priority .*0.5"),
        ("classes", "waiting = {}", "waiting.patience = 5", "no. 1: .*write a time-out as"),
        ("classes", "servers = 5", "servers = 5\nwaiting = {}", "belongs to each of the classes"),
        ("stations", "[stations.waiting]", "[waiting]", r"head it \[stations.waiting\]"),
        ("system", "[streams.waiting]", "[waiting]", r"head it \[streams.waiting\]"),
        ("system", "[streams.waiting]", "", "'calls'.*'room' belongs in the table waiting"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_place(tmp_path, name, old, new, message):
    with pytest.raises(ValueError, match=message):
        loaded(tmp_path, (FROZEN / f"{name}.toml").read_text().replace(old, new))


@pytest.mark.parametrize(
    ("name", "said"), [("call-centre", "\n08:00 .*\n17:00 "), ("connection-pool", "at most 5 ms")]
)
def test_the_command_in_an_example_gives_a_plan(monkeypatch, capsys, name, said):
    monkeypatch.chdir(FROZEN.parents[1] / "examples")
    text = Path(f"{name}.toml").read_text()
    assert main(text.partition("# Try: lossq ")[2].splitlines()[0].split()) == 0
    assert re.search(f"(?s)(?=.*Plan: ).*{said}", capsys.readouterr().out)
