"""Every method against curves that were computed apart from lossq."""

import json
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pytest

import lossq as lq
from cases import CASES, QUEUES

REFERENCE = {
    name: json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())
    for name in CASES
}
CHAIN_BOUNDS = {
    0.001: ["queue-exponential-*"],
    0.004: ["queue-erlang2-*", "hard-surge", "single-server"],
    0.007: ["queue-lognormal-*", "two-classes", "shifts"],
    0.011: ["queue-hyperexp*", "hard-weibull", "six-stations"],
    0.035: ["hard-deterministic"],
}


def truth(name):
    return np.squeeze(np.transpose(REFERENCE[name]["blocking"]))


def error(name, method, tolerance=None):
    case = REFERENCE[name]
    result = lq.solve(CASES[name], case["horizon"], case["step"], method, tolerance)
    assert 0 <= result.blocking.min() <= result.blocking.max() <= 1
    return np.abs(result.blocking - truth(name)).max()


@pytest.mark.parametrize("name", CASES)
def test_chain(name):
    (bound,) = [b for b, names in CHAIN_BOUNDS.items() if any(fnmatch(name, n) for n in names)]
    assert error(name, "chain") <= bound


@pytest.mark.parametrize("name", [name for name in QUEUES if "exponential" in name])
@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7])
def test_chain_meets_each_tolerance_where_it_is_exact(name, tolerance):
    assert error(name, "chain", tolerance) <= tolerance


@pytest.mark.parametrize("name", QUEUES)
@pytest.mark.parametrize(("tolerance", "bound"), [(None, 1e-3), (1e-5, 2e-4)])
def test_fpa_solves_the_papers_equations_at_any_step(name, tolerance, bound):
    stored = np.ravel(REFERENCE[name]["fpa"])
    fine = lq.solve(QUEUES[name], 96, 1 / 12, "fpa", tolerance).blocking
    coarse = lq.solve(QUEUES[name], 96, 1, "fpa", tolerance).blocking
    assert np.abs(fine[::3] - stored).max() <= bound
    assert np.abs(coarse - stored[::4]).max() <= bound


@pytest.mark.parametrize(
    ("name", "bound"),
    [
        ("single-server", 0.003),
        ("two-classes", 0.04),
        ("six-stations", 0.085),
        ("hard-deterministic", 0.158),
        ("hard-weibull", 0.026),
        ("hard-surge", 0.107),
    ],
)
def test_fpa_elsewhere(name, bound):
    assert error(name, "fpa") <= bound


@pytest.mark.parametrize("name", [n for n in CASES if REFERENCE[n]["source"] == "markov-chain"])
def test_exact(name):
    assert error(name, "exact") <= 1e-6


@pytest.mark.parametrize("name", [n for n in CASES if n not in QUEUES or n.endswith("-100")])
def test_simulation_is_within_its_standard_errors(name):
    case, expected = REFERENCE[name], truth(name)
    result = lq.simulate(CASES[name], case["horizon"], case["step"], 3000, seed=1)
    common = (expected > 0.02) & (expected < 0.98)
    scores = (result.blocking - expected)[common] / result.blocking_stderr[common]
    assert np.abs(scores).max() < 5
    assert 0.6 < np.sqrt(np.mean(scores**2)) < 1.3
