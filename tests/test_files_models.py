"""Model files: what they mean, that they round-trip, and what a faulty one says."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lossq as lq

FROZEN = Path(__file__).parent / "format-1"
EXAMPLES = Path(__file__).parent.parent / "examples"
STAY = lq.Exponential(mean=1)
NETWORK = lq.Network(
    [
        lq.Queue(2, 0.25, STAY, name="front desk"),
        lq.Queue(lq.Piecewise([0, 5], [3, 1]), 0, lq.Exponential(mean=2), name="back"),
    ],
    [[0, 0.5], [0.25, 0.125]],
)
MEANINGS = {
    "queue": lq.Queue(
        lq.Piecewise([0, 8], [4, 6], period=24),
        lq.Interpolated([0, 8], [0.5, 2.5], period=24),
        lq.Mixture(
            weights=[0.25, 0.25, 0.125, 0.125, 0.125, 0.125],
            components=[
                lq.Deterministic(mean=1),
                lq.HyperExponential(mean=2, scv=4, fast_share=0.25),
                lq.Gamma(mean=3, sd=1.5),
                lq.Weibull(mean=4, scv=2),
                lq.PhaseType(initial=[1, 0], generator=[[-2, 1], [0, -3]]),
                lq.Empirical(samples=[0, 1, 5], weights=[0.25, 0.25, 0.5]),
            ],
        ),
        initial=[0.5, 2],
        name="Ward",
    ),
    "classes": lq.MultiClassQueue(
        10,
        [
            lq.CustomerClass(
                lq.Piecewise([0, 8, 16], [1, 3, 2], period=24),
                lq.Erlang(mean=2, phases=3),
                initial=3,
                name="small",
            ),
            lq.CustomerClass(lq.Sinusoid(1, 0.5, 12), lq.LogNormal(mean=1, scv=2), size=2),
        ],
    ),
    "routes": NETWORK,
    "matrix": NETWORK,
}
PLAIN = 'format = 1\nservers = 3\narrivals = 2\n[service]\nkind = "exponential"\nmean = 1\n'


def loaded(folder, content):
    (folder / "model.toml").write_bytes(content.encode() if isinstance(content, str) else content)
    return lq.load_model(folder / "model.toml")


@pytest.mark.parametrize("name", MEANINGS)
def test_format_1_files_keep_their_meaning(name):
    assert lq.load_model(FROZEN / f"{name}.toml") == MEANINGS[name]


CHAIN = lq.Network(
    [lq.Queue(1, 1 / 3, STAY, name=f"é.{i}" if i else "kind") for i in range(20)],
    np.eye(20, k=-1) / 3,
)
LONG = lq.Queue(
    np.int64(5),
    lq.Piecewise(np.arange(168) / 7, np.sqrt(np.arange(168))),
    lq.Empirical(samples=np.geomspace(1e-9, 1e9, 99)),
    initial=np.linspace(0, 1, 5),
)
AWKWARD = lq.Queue(1, 1, STAY, name="a \"b\" \\ ''' $x$ \n[service]\t\x7f 😀")


@pytest.mark.parametrize("model", [*MEANINGS.values(), CHAIN, LONG, AWKWARD], ids=range(7))
def test_a_saved_model_loads_back_equal(tmp_path, model):
    lq.save_model(model, tmp_path / "m.toml", horizon=48, time_unit="hours", origin="monday")
    assert lq.load_model(tmp_path / "m.toml") == model


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    path = tmp_path / "m.toml"
    path.write_text("old")
    with pytest.raises(TypeError, match="Interpolated"):
        lq.save_model(lq.Queue(1, lambda t: 1.0, STAY), path)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"m\.toml"):
        lq.save_model(NETWORK, path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_marks_code_pages_and_line_ends(tmp_path, encoding, line_end):
    text = f"# Café\n{PLAIN}".replace("\n", line_end)
    assert loaded(tmp_path, text.encode(encoding)) == lq.Queue(3, 2, STAY)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("servers", "severs", "unknown key 'severs'; did you mean 'servers'"),
        ("mean", "maen", "service: unknown key 'maen'; did you mean 'mean'"),
        ("kind", "knid", "did you mean 'kind'"),
        ("exponential", "exponental", "did you mean 'exponential'"),
        ("[service]", "[[clases]]", "did you mean 'classes'"),
        ("mean = 1", "mean = 1\nhorizon = 5", "move it above"),
        ("mean = 1", "", "service: the key 'mean' is missing"),
        ("mean = 1", "mean = -1", "service: .*mean.*-1"),
        ("mean = 1", "mean = true", "mean must be a number"),
        ("mean = 1", "mean = [1]", "service: .*mean"),
        ("mean = 1", "mean = 1,5", "line 6.*decimals with a point"),
        ("arrivals = 2", "arrivals = nan", "nan"),
        ("arrivals = 2", 'arrivals = "1/0"', "arrivals: '1/0' is not a number"),
        ("servers = 3", "servers = 2.5", "servers.*2.5"),
        ("format = 1", "", "format = 1"),
        ("format = 1", "format = 4", "newer lossq"),
        ("format = 1", "format = 1\nstep = 0", "step must be .* got 0"),
        ("format = 1", "format = 1\nhorizon = 1\nperiod = 1", "not both"),
        ("format = 1", "format = 1\nx = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_place(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=rf"model\.toml.*{message}"):
        loaded(tmp_path, PLAIN.replace(old, new))


def test_a_route_to_an_unknown_station_gets_a_suggestion(tmp_path):
    text = (FROZEN / "routes.toml").read_text().replace("{ back", "{ bakc")
    with pytest.raises(ValueError, match=r"'front desk'.*did you mean 'back'"):
        loaded(tmp_path, text)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.toml").open("wb") as file:
        file.truncate(65 << 20)
    with pytest.raises(ValueError, match="limit of 64 MB"):
        lq.load_model(tmp_path / "big.toml")


@pytest.mark.parametrize(
    ("beds", "published"),
    list(zip(range(9, 15), [0.19, 0.14, 0.09, 0.06, 0.04, 0.02], strict=True)),
)
def test_the_stroke_unit_matches_its_published_delays(beds, published):
    unit = replace(lq.load_model(EXAMPLES / "stroke-unit.toml"), servers=beds)
    assert lq.solve_periodic(unit, 1, 0.25).lost_share == pytest.approx(published, abs=0.01)
