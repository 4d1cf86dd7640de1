import dataclasses
import math
import pickle

import numpy as np
import pytest

import lossq as lq
from cases import CASES

STAY = lq.Exponential(mean=1)
QUEUE = lq.Queue(3, 2, STAY)
RICH = lq.Queue(
    lq.Piecewise([0, 8], [3, 4], 24),
    lq.Interpolated([1, 2], [0.5, 2]),
    lq.Mixture(weights=[0.5, 0.5], components=[STAY, lq.Empirical(samples=[1, 2])]),
    initial=[0.5, 1],
    name="ward",
)


@pytest.mark.parametrize("model", [RICH, CASES["two-classes"], CASES["six-stations"]])
def test_models_are_immutable_values_that_pickle_and_print(model):
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model and hash(copy) == hash(model) and model != QUEUE
    assert eval(repr(model), vars(lq)) == model
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.name = "other"


def test_results_pickle():
    result = lq.solve(RICH, 5, 1)
    copy = pickle.loads(pickle.dumps(result))
    np.testing.assert_array_equal(copy.blocking, result.blocking)
    np.testing.assert_array_equal(copy.distribution(), result.distribution())


def test_a_model_keeps_no_link_to_the_callers_arrays():
    routing = np.array([[0.5]])
    network = lq.Network([QUEUE], routing)
    routing[0, 0] = 0
    assert network.routing[0, 0] == 0.5 and not network.routing.flags.writeable


def test_numpy_types_and_strided_arrays():
    table = np.array([[0, 1], [2, 3]], dtype=np.float32)
    given = lq.Queue(
        np.int16(3), lq.Piecewise(table[:, 0], table[:, 1]), lq.Exponential(mean=np.float32(1))
    )
    plain = lq.Queue(3, lq.Piecewise([0, 2], [1, 3]), STAY)
    result = lq.solve(given, np.int64(96), np.float32(1 / 12))
    np.testing.assert_array_equal(result.blocking, lq.solve(plain, 96, 1 / 12).blocking)


def test_curves_at_times():
    np.testing.assert_allclose(
        lq.Piecewise([7, 19], [5, 2], 24)([0, 7, 18.9, 19, 31]), [2, 5, 5, 2, 5]
    )
    np.testing.assert_allclose(lq.Interpolated([6, 18], [0, 12], 24)([0, 6, 12, 21]), [6, 0, 6, 9])
    np.testing.assert_allclose(lq.Interpolated([1, 3], [2, 4])([0, 2, 9]), [2, 3, 4])
    assert lq.Sinusoid(10, 0.5, 24)(6) == pytest.approx(15)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: lq.Queue(-1, 1, STAY), ValueError, "servers.*-1"),
        (lambda: lq.Queue(2.5, 1, STAY), ValueError, "servers.*2.5"),
        (lambda: lq.Queue(True, 1, STAY), TypeError, "servers.*True"),
        (lambda: lq.Queue(lq.Piecewise([0], [1.5]), 1, STAY), ValueError, "servers.*1.5"),
        (lambda: lq.Queue(1, -3, STAY), ValueError, "arrivals.*-3"),
        (lambda: lq.Queue(1, math.nan, STAY), ValueError, "arrivals.*nan"),
        (lambda: lq.Queue(1, math.inf, STAY), ValueError, "arrivals.*inf"),
        (lambda: lq.Queue(1, [1, 2], STAY), TypeError, "arrivals"),
        (lambda: lq.Queue(1, 1, 4), TypeError, "service.*4"),
        (lambda: lq.Queue(1, 1, STAY, -1), ValueError, "initial.*-1"),
        (lambda: lq.Queue(1, 1, lq.Deterministic(mean=2), [3]), ValueError, r"initial\[0\].*3"),
        (lambda: lq.Sinusoid(1, 1.5, 24), ValueError, "relative_amplitude.*1.5"),
        (lambda: lq.Piecewise([0, 2, 1], [1, 1, 1]), ValueError, r"times\[2\].*1"),
        (lambda: lq.Piecewise([1], [1]), ValueError, r"times\[0\].*1"),
        (lambda: lq.Piecewise([0, 30], [1, 1], 24), ValueError, "period.*30"),
        (lambda: lq.Interpolated([0, 1], [1, -1]), ValueError, r"values\[1\].*-1"),
        (lambda: lq.CustomerClass(1, STAY, size=0), ValueError, "size.*0"),
        (lambda: lq.MultiClassQueue(1, []), ValueError, "classes"),
        (lambda: lq.MultiClassQueue(1, [QUEUE]), TypeError, r"classes\[0\]"),
        (lambda: lq.Network([QUEUE] * 2, [[0.5, 0.7], [0, 0]]), ValueError, r"routing\[0\].*1.2"),
        (lambda: lq.Network([QUEUE], [[math.nan]]), ValueError, "routing.*nan"),
        (lambda: lq.Network([QUEUE], [[0, 0]]), ValueError, "routing.*1 by 1"),
        (lambda: lq.solve(QUEUE, 1, 0), ValueError, "step.*0"),
        (lambda: lq.solve(QUEUE, -1, 1), ValueError, "horizon.*-1"),
        (lambda: lq.solve(QUEUE, 1, 1, "best"), ValueError, "method.*'best'"),
        (lambda: lq.solve(QUEUE, 1, 1, tolerance=0), ValueError, "tolerance.*0"),
        (lambda: lq.solve(QUEUE, 1, 1, tolerance=1e-15), lq.ConvergenceError, "1e-15"),
        (lambda: lq.solve("queue", 1, 1), TypeError, "model"),
    ],
)
def test_bad_input(call, kind, message):
    with pytest.raises(kind, match=message):
        call()
