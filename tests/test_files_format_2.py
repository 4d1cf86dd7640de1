"""Format 2 of the model file: what it means, when it is written, and what a faulty one says."""

import json
import math
import tomllib
import unicodedata
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import lossq as lq
from lossq._model_file.reader import read_model_file
from lossq._model_file.writer import model_text
from lossq._time.settings import Settings

FROZEN = Path(__file__).parent / "format-2"
EXAMPLES = Path(__file__).parent.parent / "examples"
STAY = lq.Exponential(mean=1)
QUEUE = lq.Queue(3, 2, STAY)
MEANINGS = {
    "system": lq.System(
        {"ward": lq.Piecewise([0, 8], [4, 6], 24), "annex": 2, "at home": math.inf},
        [
            lq.Stream(
                "urgent",
                lq.WithTurnaround(lq.Quartiles(lower=1, median=2, upper=5), 0.5),
                arrivals=1,
                needs={"ward": 1},
                overflow={"boarding": 1},
                initial=[0.5, 2],
            ),
            lq.Stream(
                "planned", STAY, 0.5, {"ward": 2, "annex": 1}, 1, {"recovery": 0.5, "pause": 0.25}
            ),
            lq.Stream("boarding", STAY, needs={"annex": 1}),
            lq.Stream("recovery", STAY, needs={"at home": 1}),
            lq.Stream("pause", STAY, then={"planned": 1}),
        ],
        "Hospital",
        demand=lq.Levels([0.5, 1.5], [0.75, 0.25]),
        words=("beds", "patients"),
    ),
    "stays": lq.Queue(
        math.inf,
        2,
        lq.ByArrival(
            [0, 6, 12, 18],
            [
                stats.gamma(2, scale=3),
                stats.rv_histogram(([1, 3], [0, 1, 3]), density=False),
                stats.rv_discrete(values=([1, 2], [0.5, 0.5])),
                lq.WithTurnaround(STAY, 0.25),
            ],
            24,
            weights=[0.125, 0.125, 0.25, 0.5],
        ),
    ),
    "table": lq.Queue(3, lq.Piecewise([0, 1440, 2880 + 510], [0.5, 0.5, 2], 10080), STAY),
}
NAMES = ["kind", "turnaround", 'a "b".c', "é", unicodedata.normalize("NFD", "é"), " é", "x" * 120]
SAMPLES = lq.Empirical(samples=np.geomspace(0.1, 9, 40), weights=np.arange(40) / 780)
NEW = {
    "levels": replace(QUEUE, demand=lq.Levels([1, 2, 3], [1 / 3] * 3)),
    "words": lq.Network([replace(QUEUE, words=("desks", "callers"))], [[0]]),
    "unlimited": lq.MultiClassQueue(math.inf, [lq.CustomerClass(1, STAY, 2)]),
    "twice": replace(QUEUE, service=lq.WithTurnaround(lq.WithTurnaround(STAY, 1), 2)),
    "hourly": lq.MultiClassQueue(
        4, [lq.CustomerClass(1, lq.ByArrival(range(24), [SAMPLES] * 24, 24))] * 2
    ),
    "nested": replace(
        QUEUE,
        service=lq.Mixture(weights=[0.5, 0.5], components=[SAMPLES, stats.poisson(3, loc=0.1)]),
    ),
    "names": lq.System(
        {
            name: lq.Piecewise(range(40), range(1, 41)) if i % 2 else 3
            for i, name in enumerate(NAMES)
        },
        [
            lq.Stream(n, STAY, 1, dict.fromkeys(NAMES, 1), then=dict.fromkeys(NAMES, 0.1))
            for n in NAMES
        ],
    ),
    **MEANINGS,
}
del NEW["table"]


def loaded(folder, text):
    (folder / "model.toml").write_text(text, encoding="utf-8")
    return lq.load_model(folder / "model.toml")


@pytest.mark.parametrize("name", MEANINGS)
def test_format_2_files_keep_their_meaning(name):
    model, settings = read_model_file(FROZEN / f"{name}.toml")
    assert model == MEANINGS[name]
    assert settings.warnings == (("Demand rose by a third over the log.",) * (name == "table"))


@pytest.mark.parametrize("name", NEW)
def test_what_is_new_is_saved_as_format_2_and_refused_as_format_1(tmp_path, name):
    lq.save_model(NEW[name], tmp_path / "m.toml", period=168, time_unit="hours", origin="monday")
    text = (tmp_path / "m.toml").read_text(encoding="utf-8")
    assert text.startswith("format = 2\n")
    assert lq.load_model(tmp_path / "m.toml") == NEW[name]
    with pytest.raises(ValueError, match="came with format 2; change"):
        loaded(tmp_path, text.replace("format = 2", "format = 1"))


def test_a_model_that_needs_nothing_new_stays_in_format_1_with_its_warnings(tmp_path):
    doubts = ("Demand changed " + "a lot, " * 30 + "so --start later.", "# Café\nformat = 9")
    text = model_text(QUEUE, Settings(warnings=doubts), ["A remark\nservers = 1"])
    plain = {"servers": 3, "arrivals": 2, "service": {"kind": "exponential", "mean": 1}}
    assert tomllib.loads(text) == {"format": 1, **plain}
    with pytest.warns(UserWarning) as raised:
        loaded(tmp_path, text)
    shown = [str(warning.message).partition("model.toml: ")[2] for warning in raised]
    assert shown == [doubts[0], "# Café format = 9"]


def test_rounded_weights_still_sum_to_one(tmp_path):
    model = replace(QUEUE, demand=lq.Levels(range(1, 8), [1 / 7] * 7))
    weights = loaded(tmp_path, model_text(model, Settings(), digits=3)).demand.weights
    assert sum(weights) == pytest.approx(1) and weights == pytest.approx([1 / 7] * 7, abs=2e-3)


def test_a_loaded_model_keeps_its_clock_when_saved(tmp_path):
    lq.save_model(lq.scaled(lq.load_model(FROZEN / "system.toml"), 2), tmp_path / "m.toml")
    assert read_model_file(tmp_path / "m.toml")[1] == Settings("hours", "monday")


def test_decomposed_accents_survive_and_match_composed_ones(tmp_path):
    decomposed = unicodedata.normalize("NFD", "Réa")
    lq.save_model(replace(QUEUE, name=decomposed), tmp_path / "m.toml")
    assert lq.load_model(tmp_path / "m.toml").name == decomposed
    text = (FROZEN / "system.toml").read_text().replace("annex = 2", f'"{decomposed}" = 2')
    assert loaded(tmp_path, text.replace("annex", '"Réa"')).streams[2].needs == {decomposed: 1}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{ ward = 1 }", "{ wrad = 1 }", "'urgent'.*needs: no pool .* did you mean 'ward'"),
        ("{ boarding = 1 }", "{ bording = 1 }", "'urgent'.*overflow.*did you mean 'boarding'"),
        ("{ boarding = 1 }", "{ boarding = 1.5 }", "'urgent'.*1.5"),
        ("{ ward = 1 }", '"ward"', "'urgent'.*needs: expected a table"),
        ("{ ward = 1 }", '{ ward = 1, "ward " = 2 }', "named twice"),
        ("reserve =", "reserved =", "'planned'.*did you mean 'reserve'"),
        ('name = "recovery"', "", "streams no. 4: the key 'name' is missing"),
        ("annex = 2", "annex = 2.5", "pool 'annex'.*2.5|pools.'annex'.*2.5"),
        ("annex = 2", "annex = 2\nstep = 0.5", "'step' stands under .pools."),
        ("[pools]", "[pool]", "did you mean 'pools'"),
        ("[pools]", "servers = 3\n[pools]", "unknown key 'servers'"),
        ('"1/4"', "1", "demand: .*weights"),
        ("customers =", "costumers =", "words: .*did you mean 'customers'"),
        ("turnaround = 0.5", "turnaround = -1", "'urgent'.*turnaround.*-1"),
        ('time_unit = "hours"\norigin = "monday"', "", '"08:00" needs a time_unit'),
        ("format = 2", "", "start the file with format = 2"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_place(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=message):
        loaded(tmp_path, (FROZEN / "system.toml").read_text().replace(old, new))


@pytest.mark.parametrize("name", ["describe", "__class__", "_stats_py.os.getcwd", "rv_continuous"])
def test_a_scipy_stay_can_name_nothing_but_a_distribution(tmp_path, name):
    text = (FROZEN / "stays.toml").read_text().replace('"gamma"', json.dumps(name))
    with pytest.raises(ValueError, match="a distribution in scipy"):
        loaded(tmp_path, text)


@pytest.mark.parametrize("name", ["hospital", "web-service"])
def test_the_example_systems_protect_their_first_stream(name):
    model, settings = read_model_file(EXAMPLES / f"{name}.toml")
    length = settings.horizon or 4 * settings.period
    solved = lq.solve(model, length, length / 4)
    simulated = lq.simulate(model, length, length / 4, 300, seed=1, threads=1)
    assert solved.lost_share == pytest.approx(simulated.lost_share, abs=0.03)
    assert solved.lost_share[0] < solved.lost_share[1] / 3
