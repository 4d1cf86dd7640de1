"""The steady formulas of a line, against published values, mpmath and plain chains."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special

import lossq as lq
from lossq._api.runs.stationary import steady_line
from lossq._cli import main

INF = math.inf


@pytest.mark.parametrize(
    ("servers", "load", "terms", "expected"),
    [
        (14, 10, {"within": 1 / 9}, {"service_level": 0.888350}),
        (
            13,
            10,
            {"patience": 5 / 3, "within": 1 / 9},
            {"delayed": 0.225797, "abandoned": 0.024963, "service_level": 0.858178},
        ),
        (4, 5, {"room": 2}, {"refused": 0.293543}),
        (2, 1.5, {"room": 3}, {"refused": 0.0851138, "mean_wait": 0.461715 * (1 - 0.0851138)}),
        (
            100,
            102,
            {"room": 200, "patience": 1},
            {"service_level": 0.408281, "abandoned": 0.049918, "queue": 5.09163},
        ),
    ],
)
def test_published_values(servers, load, terms, expected):
    found = steady_line(servers, load, **terms)
    for name, value in expected.items():
        assert getattr(found, name) == pytest.approx(value, rel=1e-6, abs=1e-6)


def test_erlang_c_against_mpmath():
    for servers, share in itertools.product([0.5, 1, 7.25, 300, 1e5], [0.01, 0.7, 0.9999]):
        with mp.workdps(40):
            s, a = mp.mpf(servers), mp.mpf(servers * share)
            blocked = a**s * mp.exp(-a) / mp.gammainc(s + 1, a)
            expected = float(blocked / (1 - a / s * (1 - blocked)))
        assert lq.erlang_c(servers, servers * share) == pytest.approx(expected, rel=1e-9, abs=0)
    assert lq.erlang_c([[0], [2], [INF]], [0, 2, 3]).tolist() == [[1, 1, 1], [0, 1, 1], [0, 0, 0]]


def by_chain(servers, load, room, patience, within, sources):
    """Solve the chain over time, and follow an arrival from each place by a matrix exponential."""
    n = np.arange(int(min(servers + min(room, 150), sources or INF)) + 1)
    busy, waiting = np.minimum(n, servers), np.maximum(n - servers, 0)
    births, deaths = load * (sources - n if sources else n * 0 + 1), busy + waiting / patience
    p = np.cumprod(np.r_[1, births[:-1] / deaths[1:]])
    p /= p.sum()
    seen = p * births / (p @ births)
    joins = seen[(n >= servers) & (waiting < room)]
    forward = servers + np.arange(len(joins) + 1) / patience
    moves = np.diag(forward[1:], -1) - np.diag(forward + 1 / patience)
    waits = linalg.solve(-moves, np.ones(len(moves)))
    served = linalg.solve(-moves, servers * np.eye(len(moves))[0])
    in_time = served - linalg.expm(moves * within) @ served
    return (
        seen[waiting >= room][n[waiting >= room] >= servers].sum(),
        joins.sum(),
        joins @ (1 - served[:-1]),
        seen[n < servers].sum() + joins @ in_time[:-1],
        joins @ waits[:-1],
        p @ waiting,
        p @ busy / max(servers, 1),
    )


@pytest.mark.parametrize("sources", [None, 1, 5, 6, 30])
def test_against_a_plain_chain(sources):
    for servers, room, patience, within in itertools.product(
        [0, 1, 5], [0, 1, 7, INF], [0.01, 2, INF], [0, 0.3, 9]
    ):
        if servers == 0 and patience == INF:
            continue
        load = 0.4 if sources else 0.7 * servers if room == patience == INF else 6
        found = steady_line(
            servers, load, room=room, patience=patience, within=within, sources=sources
        )
        expected = by_chain(servers, load, room, patience, within, sources)
        assert_allclose(found, expected, rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize(
    ("servers", "load", "room", "patience", "within"),
    [
        (10**9, 1e9, INF, 1, 2e-5),
        (10**6, 1.002e6, INF, 300, 0.6),
        (3, 1e5, INF, 100, 1041),
        (10, 9.9999, 10**6, INF, 5000),
        (10, 10.0001, 10**6, INF, 9e4),
        (10, 10, 10**5, 1e9, 3000),
    ],
)
def test_long_lines_against_sums_of_every_term(servers, load, room, patience, within):
    first = int(max(0, (load - servers) * patience - 1e5)) if servers == 3 else 0
    ahead = np.arange(first, min(room, first + 10**6) + 1)
    logs = np.r_[0, np.cumsum(np.log(load / (servers + ahead[1:] / patience)))]
    p = np.exp(logs - logs.max())
    free = 0 if first else p[0] * (1 / lq.erlang_b(servers, load) - 1)
    p, free = p / (p.sum() + free), free / (p.sum() + free)
    if patience == INF:
        in_time = special.gammainc(ahead + 1, servers * within)
    else:
        in_time = special.betainc(ahead + 1, servers * patience + 1, -np.expm1(-within / patience))
        in_time *= servers / (servers + (ahead + 1) / patience)
    found = steady_line(servers, load, room=room, patience=patience, within=within)
    assert_allclose(
        [found.refused, found.delayed, found.queue, found.service_level],
        [p[-1], p[:-1].sum(), p @ ahead, free + p[:-1] @ in_time[:-1]],
        rtol=1e-6,
        atol=1e-15,
    )


def test_extremes_balance():
    for servers, load, room, patience, sources in itertools.product(
        [0, 1, 1000, 10**9],
        [0, 1e-30, 1, 1000, 1e9, 1e12, 1e30],
        [0, 3, 1e15, INF],
        [1e-30, 1, 1e9, 1e30, INF],
        [None, 2, 10**12],
    ):
        line = steady_line(servers, load, room=room, patience=patience, within=1, sources=sources)
        assert all(value >= 0 for value in line)
        assert line.service_level <= 1 - line.refused - line.abandoned + 1e-6
        assert line.abandoned <= line.delayed <= 1 - line.refused
        assert line.queue <= room * (1 + 1e-6)
        if sources is None and line.mean_wait < INF and load > 0:
            served = line.utilisation * servers / load
            assert served + line.refused + line.abandoned == pytest.approx(1, abs=1e-6)


def test_a_line_without_bound():
    assert steady_line(10, 10, within=5) == (0, 1, 0, 0, INF, INF, 1)
    assert steady_line(0, 2) == (0, 1, 0, 0, INF, INF, 0)
    assert steady_line(0, 2, room=3) == (1, 0, 0, 0, 0, 3, 0)


@pytest.mark.parametrize(
    "given",
    [
        {"servers": -1},
        {"load": math.nan},
        {"room": 1.5},
        {"patience": 0},
        {"within": -1},
        {"sources": 0},
    ],
)
def test_bad_terms_are_named(given):
    with pytest.raises(ValueError, match=next(iter(given))):
        steady_line(**{"servers": 2, "load": 1} | given)


CALLS = "--rate 200/h --stay 3min"


def printed(flags, capsys, status=0):
    assert main(["erlang", *flags.split()]) == status
    return " ".join("".join(capsys.readouterr()).split())


@pytest.mark.parametrize(
    ("flags", "phrases"),
    [
        (
            f"{CALLS} --service-level 80%/20s --shrinkage 30%",
            ["14 servers keep", "roster 20,", "88.84% within 20 seconds", "Erlang C", "all who"],
        ),
        (
            f"{CALLS} --servers 13 --patience 5min --within 20s",
            ["wait 22.58%", "give up 2.496%", "85.82% within", "Erlang A", "give up count against"],
        ),
        ("--load 10 --rate 200/h --servers 14 --within 20s", ["88.84% within 20 seconds"]),
        (f"{CALLS} --patience 5min --target 2.5%", ["13 servers keep"]),
        (f"{CALLS} --patience 5min --target 2.49%", ["14 servers keep"]),
        ("--load 5 --servers 4 --room 2", ["refused 29.35%", "room for 2"]),
        ("--load 0.5 --mean-wait 1", ["1 server keeps", "mean wait 1 mean stay"]),
        ("--load 17 --wait --max-utilisation 85%", ["20 servers keep"]),
        ("--load 2 --target 10% --shrinkage 0", ["4 servers keep", "9.524%", "Erlang B"]),
        # One who arrives finds the only other source busy for half of the time.
        ("--load 1 --sources 2 --servers 1", ["50% of arrivals are turned away", "Engset"]),
        ("--load 1 --sources 2 --servers 1 --wait", ["50% of arrivals wait", "queue 0.4 "]),
    ],
)
def test_the_command(flags, phrases, capsys):
    text = printed(flags, capsys)
    assert [phrase for phrase in phrases if phrase not in text] == []


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        (f"{CALLS} --servers 10 --wait", "at least 11 servers"),
        ("--rate 0.7 --stay 10/7 --servers 1 --wait", "at least 2 servers"),
        (f"{CALLS} --wait", "either --servers, or targets"),
        (f"{CALLS} --servers 14 --service-level 80%/20s", "--within shows"),
        (f"{CALLS} --wait --target 1%", "nobody is lost"),
        (f"{CALLS} --mean-wait 20", "give a unit to both"),
        (f"{CALLS} --mean-wait a=20s", "no name"),
        (f"{CALLS} --servers 13.5 --wait", "whole number"),
        ("--load 10 --mean-wait 20s", "give the mean stay"),
        ("--load 1e20 --mean-wait 1", "would take more than"),
        ("--servers 10 --wait", "give --load"),
    ],
)
def test_the_command_says_what_is_wrong(flags, phrase, capsys):
    assert phrase in printed(flags, capsys, status=1)
