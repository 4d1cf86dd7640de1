import itertools
import math

import mpmath
import numpy as np
import pytest

import lossq as lq
from lossq._cli import main


def erlang_b_by_mpmath(servers, load):
    """1/B is the integral of exp(-y) (1 + y/load)^servers, split up around its peak."""
    with mpmath.workdps(30):
        s, r = mpmath.mpf(servers), mpmath.mpf(load)
        peak = max(s - r, 0)
        top = s * mpmath.log1p(peak / r) - peak
        width = mpmath.sqrt(s + 1) if r < s + mpmath.sqrt(s) + 1 else r / (r - s)
        cuts = sorted({max(0, peak + k * width) for k in (-40, -8, -3, 0, 3, 8, 25, 90)} | {0})
        area = mpmath.quad(lambda y: mpmath.exp(s * mpmath.log1p(y / r) - y - top), cuts)
        return float(mpmath.exp(-top) / area)


@pytest.mark.parametrize(
    ("servers", "load", "expected"),
    [
        (150, 140, 0.028233738262632),
        (10.5, 10, 0.18795501635853),
        (1e6, 1e6, 0.00079746030685556),
        (1000, 500, 1.6524151277513e-86),
        (0, 10, 1),
        (5, 0, 0),
    ],
)
def test_known_values(servers, load, expected):
    assert lq.erlang_b(servers, load) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("servers", [0.01, 0.5, 1, 7.3, 11.9, 12.1, 23, 24, 50, 333.3, 1e4, 1e7])
def test_against_mpmath(servers):
    spreads = [servers + z * math.sqrt(servers) for z in (-35, -9, -2, 0, 0.3, 4, 16, 18, 60)]
    ratios = [servers * x for x in (0.05, 0.3, 0.32, 0.56, 0.81, 1.19, 1.64, 2.29, 2.31, 40, 1e5)]
    for load in [x for x in spreads + ratios if x > 0]:
        expected = erlang_b_by_mpmath(servers, load)
        assert lq.erlang_b(servers, load) == pytest.approx(expected, rel=1e-10, abs=1e-300)


def test_inverses():
    loads = np.geomspace(1e-3, 1e7, 30)[:, None]
    targets = np.array([1e-12, 1e-4, 0.01, 0.5, 0.999])
    servers = lq.erlang_b_servers(loads, targets)
    assert servers.dtype == np.int64 and servers.shape == (30, 5)
    assert (lq.erlang_b(servers, loads) <= targets).all()
    assert (lq.erlang_b(servers - 1, loads) > targets).all()
    for count in (servers, servers - 0.5):
        found = lq.erlang_b(count, lq.erlang_b_load(count, targets))
        np.testing.assert_allclose(found / targets, 1, rtol=1e-9)


@pytest.mark.parametrize(
    ("servers", "load"), [(0.01, 1e-3), (0.5, 40), (7.3, 2), (1e4 + 0.25, 1e4)]
)
def test_fractional_servers_invert_mpmath(servers, load):
    target = erlang_b_by_mpmath(servers, load)
    assert lq.erlang_b_servers(load, target, fractional=True) == pytest.approx(servers, rel=1e-9)


def test_fractional_servers_round_up_to_the_whole_ones():
    loads, targets = np.geomspace(1e-9, 1e9, 19)[:, None], np.array([1e-200, 1e-9, 0.02, 0.9, 1])
    servers = lq.erlang_b_servers(loads, targets, fractional=True)
    assert (np.ceil(servers) == lq.erlang_b_servers(loads, targets)).all()
    assert lq.erlang_b_servers(0, 0.1, fractional=True) == lq.erlang_b(math.inf, 9) == 0


@pytest.mark.parametrize(
    ("flags", "shown"),
    [
        ("--servers 2 --load 2", "40% of arrivals"),
        ("--servers 2 --blocking 0.4", "up to 2 erlangs"),
        ("--load 2 --blocking 10%", "4 servers keep"),
        ("--load 10 --target 0.18795501635853 --fractional", "10.5 servers keep"),
        ("--rate 4/day --stay 12h --servers 2", "40% of arrivals"),
        ("--rate 1/2 --stay 4 --servers 2", "40% of arrivals"),
        ("--rate 3/15min --stay 0:10:00 --servers 2", "40% of arrivals"),
        ("--servers 2 --blocking 40% --stay 30min", "4 per hour"),
        ("--servers 2 --blocking 40% --rate 1/day", "2 days"),
        # A Poisson count with a mean of 10 is at most 14 and 17 with chances 0.917 and 0.986.
        ("--servers unlimited --load 10", "at most 15 for 95% of the time, and 18 for 99%"),
        ("--rate 4/day --stay 10h --turnaround 2h --servers 2", "40% of arrivals"),
        # A log-normal of median 2 and upper quartile 4 has the mean 2 exp((ln 2 / 0.67449)^2 / 2).
        ("--rate 1/day --stay-quartiles 1d,2d,4d --servers 2", "3.3912 days"),
        ("--load 2 --turnaround 2h --servers 2", "added to --stay"),
        ("--rate 4 --stay 1 --stay-quartiles 1,2,3 --servers 2", "either --stay or"),
        ("--load 2", "give two of"),
        ("--load 2 --servers 2 --blocking 1%", "give two of"),
        ("--rate 4/day --stay 12 --servers 2", "a unit to both"),
        ("--servers unlimited --blocking 1%", "at any load"),
    ],
)
def test_the_calculator(capsys, flags, shown):
    status = main(["erlang", *flags.split()])
    printed = capsys.readouterr()
    assert shown in (printed.err if status else printed.out)


@pytest.mark.parametrize(
    ("servers", "loads", "sizes"),
    [(10, [3, 2], [1, 2]), (12, [0.5, 4, 1], [5, 1, 3]), (7, [2, 1], [2, 8]), (9, [0, 50], [1, 4])],
)
def test_kaufman_roberts_matches_enumeration(servers, loads, sizes):
    blocked, total = np.zeros(len(sizes)), 0
    for counts in itertools.product(range(servers + 1), repeat=len(sizes)):
        if (busy := np.dot(counts, sizes)) <= servers:
            weight = math.prod(a**n / math.factorial(n) for a, n in zip(loads, counts, strict=True))
            total += weight
            blocked += weight * (busy + np.array(sizes) > servers)
    np.testing.assert_allclose(
        lq.kaufman_roberts(servers, loads, sizes), blocked / total, rtol=1e-12
    )


@pytest.mark.parametrize("load", [9e4, 1e5, 1e8])
def test_kaufman_roberts_does_not_overflow(load):
    found = lq.kaufman_roberts(100_000, [load / 8, 3 * load / 8], [2, 2])
    np.testing.assert_allclose(found, erlang_b_by_mpmath(50_000, load / 2), rtol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lq.erlang_b(-1, 1), "servers.*-1"),
        (lambda: lq.erlang_b(1, [1, np.nan]), "load.*nan"),
        (lambda: lq.erlang_b([1, 2], [1, 2, 3]), "broadcast"),
        (lambda: lq.erlang_b_servers(10, 0), "target.*0"),
        (lambda: lq.erlang_b_load(0, 0.1), "servers.*0"),
        (lambda: lq.kaufman_roberts(5, [1], [0]), r"sizes\[0\].*0"),
        (lambda: lq.kaufman_roberts(5, [1, 2], [1]), "same length"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
