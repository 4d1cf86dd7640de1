"""Writing a system, and what any kind of model can carry."""

import dataclasses
import gc
import math
import pickle
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lossq as lq
from cases import CASES
from lossq._api.models.views import as_system, with_provenance, with_servers

STAY = lq.Exponential(mean=1)
DAY = lq.Sinusoid(6, 0.5, 24)
LEVELS = lq.Levels([0.5, 2], [0.75, 0.25])
HOSPITAL = lq.System(
    {"ward": lq.Piecewise([0, 8], [7, 9], 24), "annex": 2},
    [
        lq.Stream("urgent", STAY, DAY, {"ward": 1}, overflow={"boarding": 1.0}),
        lq.Stream("planned", STAY, 2, {"ward": 1}, reserve=3, initial=[0.5]),
        lq.Stream("boarding", STAY, needs={"annex": 1}, then={"urgent": 0.1}),
    ],
    demand=LEVELS,
    words=("beds", "patients"),
)


def system(*others, pools=None, **fields):
    first = lq.Stream("calls", **{"service": STAY, "arrivals": 1, "needs": {"lines": 1}, **fields})
    return lq.System(pools or {"lines": 3}, [first, *others])


def test_a_system_is_an_immutable_value():
    copy = pickle.loads(pickle.dumps(HOSPITAL))
    assert copy == HOSPITAL == eval(repr(HOSPITAL), vars(lq)) and hash(copy) == hash(HOSPITAL)
    assert copy.words == lq.Words("beds", "patients") and copy.streams[0].needs == {"ward": 1}
    assert dataclasses.replace(HOSPITAL, pools=dict(reversed(HOSPITAL.pools.items()))) != HOSPITAL
    with pytest.raises(TypeError, match="cannot be changed"):
        copy.pools["annex"] = 3


@pytest.mark.parametrize("name", ["single-server", "two-classes", "six-stations"])
def test_the_short_kinds_give_the_numbers_of_their_system(name):
    model = dataclasses.replace(CASES[name], demand=LEVELS, words=("bays", "lorries"))
    assert pickle.loads(pickle.dumps(model)) == model != CASES[name]
    short, long = lq.solve(model, 12, 3), lq.solve(as_system(model), 12, 3)
    assert long.names == short.names and long.turned_away == short.turned_away
    for curve in ("blocking", "busy", "present", "pool_busy"):
        assert (getattr(long, curve).ravel() == getattr(short, curve).ravel()).all()


def test_a_clock_travels_with_a_model_but_does_not_change_it():
    timed = with_provenance(HOSPITAL, time_unit="hours", origin="monday")
    assert timed == HOSPITAL and repr(timed) == repr(HOSPITAL)
    varied = pickle.loads(pickle.dumps(with_servers(lq.scaled(timed, 2, 2), [9, 9])))
    assert varied._provenance.origin == "monday"


def test_a_closed_pool_or_a_trial_of_too_few_servers_refuses_everyone():
    too_few = with_servers(system(needs={"lines": 3}), [2])
    for model in (system(pools={"lines": 0}), pickle.loads(pickle.dumps(too_few))):
        assert lq.solve(model, 2, 1).turned_away == pytest.approx(1)


def test_forgetting_every_need_is_pointed_out():
    with pytest.warns(UserWarning, match="needs={'lines': 1}") as seen:
        system(needs=None)
    assert seen[0].filename == __file__


def test_a_model_whose_rate_is_a_method_of_its_owner_is_collected():
    class Owner:
        def __init__(self):
            self.model = lq.Network([lq.Queue(3, self.rate, STAY)], [[0.5]])
            self.system = system(arrivals=self.rate)

        def rate(self, time):
            return 2

    owner = Owner()
    gc.collect()
    owner.result = lq.solve(owner.system, 4, 1)
    assert owner.result.offered == pytest.approx(8)
    watch = weakref.ref(owner)
    del owner
    gc.collect()
    assert watch() is None


@pytest.mark.parametrize("method", ["chain", "fpa", "mol", "exact", "simulate"])
def test_unlimited_servers_hold_a_poisson_number(method):
    model = lq.Queue(math.inf, 30, lq.Exponential(mean=2))
    if method == "simulate":
        result, close = lq.simulate(model, 6, 1, 4000, 1, threads=1), 0.02
    else:
        result, close = lq.solve(model, 6, 1, method), 2e-3
    mean = 60 * (1 - np.exp(-result.time / 2))
    assert_allclose(result.busy, mean, rtol=close)
    assert result.peak_blocking == result.lost == result.turned_away == result.utilisation == 0
    assert (result.servers == math.inf).all()
    table = result.distribution()
    assert_allclose(table[-1], stats.poisson(mean[-1]).pmf(range(table.shape[1])), atol=close)
    assert_allclose(table.sum(axis=1), 1)
    assert_allclose(result.quantile(0.9)[1:], stats.poisson(mean[1:]).ppf(0.9), atol=1)


def test_unlimited_servers_with_classes_loops_and_levels():
    classes = [lq.CustomerClass(3, STAY, size=5), lq.CustomerClass(20, STAY)]
    shared = lq.solve_periodic(lq.MultiClassQueue(math.inf, classes, demand=LEVELS), 24, 12)
    assert_allclose(shared.pool_busy, 35 * 0.875, rtol=2e-3)
    looping = lq.solve_periodic(lq.Network([lq.Queue(math.inf, 5, STAY)], [[0.95]]), 24, 12)
    assert_allclose(looping.busy, 100, rtol=5e-3)
    assert shared.turned_away == looping.turned_away == 0


def test_an_unlimited_annex_takes_all_the_overflow():
    annex = lq.Stream("spill", STAY, needs={"annex": 1})
    model = system(annex, pools={"lines": 5, "annex": math.inf}, arrivals=5, overflow={"spill": 1})
    for method in ("chain", "exact"):
        result = lq.solve_periodic(model, 1, 1, method)
        assert result.turned_away == 0
        assert result.pool_busy[0, 1] == pytest.approx(5 * lq.erlang_b(5, 5), rel=5e-3)


def test_a_brief_surge_of_long_stays_fits_an_unlimited_pool():
    model = lq.Queue(math.inf, lq.Piecewise([0, 1e-3], [1e6, 0]), lq.Deterministic(mean=1e5))
    assert lq.solve(model, 2, 1).busy[-1] == pytest.approx(1000, rel=1e-3)


def test_an_unlimited_pool_that_nobody_leaves_fills_for_ever():
    model = lq.Network([lq.Queue(math.inf, 5, STAY)], [[1]])
    assert lq.solve(model, 5000, 5000).busy[-1] == pytest.approx(25_000, rel=0.01)
    with pytest.raises(ValueError, match="unlimited pool grows"):
        lq.solve_periodic(model, 1, 1)


def other(name="other", **fields):
    return lq.Stream(name, STAY, **fields)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: system(needs={"line": 1}), ValueError, "'calls'.*unknown pool, 'line'.*'lines'"),
        (lambda: system(then={"x": 1}), ValueError, "'calls': then.*unknown stream, 'x'"),
        (lambda: system(overflow={"x": 1}), ValueError, "'calls': overflow.*unknown stream"),
        (lambda: system(then={"calls": 1.5}), ValueError, "'calls': in then.*1.5"),
        (lambda: system(then={"calls": math.nan}), ValueError, "'calls': in then.*nan"),
        (lambda: system(other(), overflow={"other": -1}), ValueError, "'calls'.*'other'.*-1"),
        (lambda: system(other(), then={"other": 0.7, "calls": 0.5}), ValueError, "'calls'.*1.2"),
        (lambda: system(overflow={"calls": 0.5}), ValueError, "loop.*'calls' to stream 'calls'"),
        (
            lambda: system(
                other("a", overflow={"b": 1}), other("b", overflow={"a": 1}), overflow={"a": 1}
            ),
            ValueError,
            "loop, from stream 'a' to stream 'b' to stream 'a';",
        ),
        (lambda: system(needs={"lines": 4}), ValueError, "'calls'.*4 of pool 'lines'.*3"),
        (lambda: system(reserve=3), ValueError, "'calls'.*3 more in reserve"),
        (lambda: system(reserve=-1), ValueError, "'calls': reserve.*-1"),
        (lambda: system(needs={"lines": 0}), ValueError, "'calls'.*'lines'.*got 0"),
        (lambda: system(needs={"lines": 1.5}), ValueError, "'calls'.*1.5"),
        (lambda: system(needs="lines"), TypeError, "'calls': needs must be a dict"),
        (lambda: system(arrivals=-1), ValueError, "'calls': arrivals.*-1"),
        (lambda: system(service=4), TypeError, "'calls': service"),
        (lambda: system(needs={}, initial=-1), ValueError, "'calls': initial.*-1"),
        (lambda: system(other("calls")), ValueError, "different names.*'calls'"),
        (lambda: system(pools={"lines": -1}), ValueError, "'lines'.*-1"),
        (lambda: system(pools={"lines": -math.inf}), ValueError, "'lines'.*-inf"),
        (lambda: system(pools=[3]), TypeError, "pools must be a dict"),
        (lambda: lq.System({"lines": 1}, []), ValueError, "at least one stream"),
        (
            lambda: system(*(other(str(k), needs={"lines": 1}) for k in range(200))),
            ValueError,
            "'lines': 201 streams.*200",
        ),
        (lambda: system(*map(other, map(str, range(5000)))), ValueError, "5,001 streams"),
        (lambda: lq.solve(system(arrivals=lambda t: -1), 1, 1), ValueError, "'calls': arrivals"),
        (lambda: lq.solve_periodic(system(arrivals=DAY), 5, 1), ValueError, "'calls'.*24"),
        (lambda: lq.solve(lq.Queue(math.inf, 1e12, STAY), 1, 1), ValueError, "unlimited pool"),
        (lambda: lq.Levels([1, 2], [0.5, 0.7]), ValueError, "weights.*1.2"),
        (lambda: lq.Levels([1, -2], [0.5, 0.5]), ValueError, r"factors\[1\].*-2"),
        (lambda: lq.Levels([1], [0.5, 0.5]), ValueError, "same length"),
        (lambda: lq.Levels([], []), ValueError, "at least one factor"),
        (lambda: lq.Queue(1, 1, STAY, demand=2), TypeError, "demand must be Levels"),
        (
            lambda: lq.Network([lq.Queue(1, 1, STAY, demand=LEVELS)], [[0]]),
            ValueError,
            r"stations\[0\].*give it to the network",
        ),
        (lambda: lq.Queue(1, 1, STAY, words="beds"), TypeError, "words.*pair"),
        (lambda: lq.Words(" "), ValueError, "words.servers"),
    ],
)
def test_bad_input(call, kind, message):
    with pytest.raises(kind, match=message):
        call()
