import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lossq as lq
from cases import CASES
from test_services import SERVICES
from test_system_models import HOSPITAL, STAY

TIMES = np.array([0.01, 0.7, 2.9, 5.5, 17.2])
TIMED = lq.ByArrival([0, 12], [lq.Deterministic(mean=2), lq.Deterministic(mean=30)], 24)


@pytest.mark.parametrize(
    "rate",
    [
        lq.Sinusoid(4, 0.5, 24),
        lq.Piecewise([0, 3], [1, 5]),
        lq.Interpolated([1, 5], [2, 7], 12),
        math.sqrt,
        np.sqrt,
    ],
)
def test_every_kind_of_rate(rate):
    model = pickle.loads(pickle.dumps(lq.scaled(lq.Queue(3, rate, STAY), arrivals=1.1)))
    result = lq.solve(model, 10, 1)
    assert_allclose(result.arrival_rate, [1.1 * rate(time) for time in result.time])
    assert model.service == STAY


@pytest.mark.parametrize("service", [*SERVICES, TIMED])
def test_every_kind_of_stay(service, tmp_path):
    model = lq.scaled(lq.Queue(3, 2, service), stays=0.8)
    before, after = (lq.Mixture(weights=[1], components=[s]) for s in (service, model.service))
    assert after.mean == pytest.approx(0.8 * before.mean) and model.arrivals == 2
    assert_allclose(after.survival(0.8 * TIMES), before.survival(TIMES), atol=1e-9)
    lq.save_model(model, tmp_path / "model.toml")
    assert lq.load_model(tmp_path / "model.toml") == model


@pytest.mark.parametrize("service", [*SERVICES, TIMED])
def test_the_core_scales_for_c_callers_as_python_does(service):
    model = lq.Queue(6, lambda time: 1 + np.sin(time), service, initial=[0.5])
    expected = lq.solve(lq.scaled(model, 1.2, 1.5), 20, 1)
    arrays = expected._run(model._model.scaled(1.2, 1.5), None, None)
    assert_allclose(arrays["blocking"], expected.blocking, atol=1e-3)
    assert_allclose(arrays["busy"], expected.busy, atol=1e-2)


@pytest.mark.parametrize("model", [CASES["two-classes"], CASES["six-stations"], HOSPITAL])
def test_every_kind_of_model_keeps_the_rest(model):
    assert lq.scaled(model) == model != lq.scaled(model, 2, 4)
    assert lq.scaled(lq.scaled(model, 2, 4), 0.5, 0.25) == model
    assert lq.solve(lq.scaled(model, 0), 1, 1).turned_away == 0


def test_times_already_spent_are_kept_unless_no_stay_is_that_long():
    model = lq.Queue(5, 1, lq.Empirical(samples=[2, 10]), initial=[1, 8])
    assert lq.scaled(model, stays=2).initial == (1, 8)
    assert lq.scaled(model, stays=0.5).initial == (1, 4)
    timed = lq.scaled(lq.Queue(5, 0, TIMED, initial=[28]), stays=0.5)
    assert timed.initial == (7,)  # 14 would fall among the short stays.


@pytest.mark.parametrize(
    ("factors", "kind", "message"),
    [
        ({"arrivals": -1}, ValueError, "arrivals.*-1"),
        ({"arrivals": math.nan}, ValueError, "arrivals.*nan"),
        ({"stays": 0}, ValueError, "stays.*0"),
        ({"stays": math.inf}, ValueError, "stays.*inf"),
        ({"stays": "2"}, TypeError, "stays.*'2'"),
    ],
)
def test_bad_factors(factors, kind, message):
    with pytest.raises(kind, match=message):
        lq.scaled(HOSPITAL, **factors)
