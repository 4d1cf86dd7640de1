import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lossq as lq


class Ramp(stats.rv_continuous):
    def _cdf(self, x):
        return x**2

    def _stats(self):
        return 2 / 3, 1 / 18, None, None


BINS = np.histogram(np.random.default_rng(1).gamma(2, size=20_000), 1000)
MAKERS = {
    "gamma": lambda: stats.gamma(2, scale=3),
    "shifted lomax": lambda: stats.lomax(3, 1, 8),
    "bare expon": lambda: stats.expon,
    "shifted poisson": lambda: stats.poisson(3, loc=0.1),
    "values": lambda: stats.rv_discrete(values=([0.5, 2.25], [0.2, 0.8])),
    "shifted values": lambda: stats.rv_discrete(values=([-1, 2], [0.2, 0.8]))(loc=1.5),
    "histogram": lambda: stats.rv_histogram(([1, 0, 2], [1, 2, 3, 7]), density=True),
    "fine histogram": lambda: stats.rv_histogram(BINS, density=False)(scale=2),
    "own class": lambda: Ramp(a=0, b=1, name="gamma")(scale=5),
}
if hasattr(stats, "Binomial"):
    MAKERS |= {
        "transformed": lambda: stats.exp(stats.Normal(mu=1, sigma=0.5)),
        "made": lambda: 3 * stats.make_distribution(stats.gamma)(a=0.5),
        "binomial": lambda: stats.Binomial(n=10, p=0.3),
        "mixture": lambda: stats.Mixture(
            [stats.Uniform(a=1, b=2), stats.Uniform(a=4, b=9)], weights=[0.4, 0.6]
        ),
    }
each_maker = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
POINTS = np.array([0.05, 0.3, 1.05, 2.05, 3.3, 6.7, 20.5])


def as_ours(stay):
    return lq.Mixture(weights=[1], components=[stay])


def survival(stay, x):
    if hasattr(stay, "xk") or hasattr(getattr(stay, "dist", None), "xk"):
        return 1 - stay.cdf(x)
    if type(stay).__name__ == "Binomial":
        x = np.floor(x)  # SciPy interpolates between its values.
    return stay.sf(x) if hasattr(stay, "sf") else stay.ccdf(x)


@each_maker
def test_a_stay_is_read_whole_and_scales(make):
    stay = make()
    assert as_ours(stay).mean == pytest.approx(stay.mean(), rel=1e-8)
    assert_allclose(as_ours(stay).survival(POINTS), survival(stay, POINTS), atol=1e-8)
    longer = lq.scaled(lq.Queue(3, 1, stay), stays=1.5).service
    assert_allclose(as_ours(longer).survival(1.5 * POINTS), survival(stay, POINTS), atol=1e-8)
    settled = lq.solve_periodic(lq.Queue(3, 1, stay), 1, 1)
    assert settled.lost_share == pytest.approx(lq.erlang_b(3, stay.mean()), abs=1e-3)


def test_models_compare_by_value():
    first, second = ([lq.Queue(3, 1, make()) for make in MAKERS.values()] for _ in range(2))
    assert first == second and len({*first, *second}) == len(MAKERS)
    assert as_ours(stats.gamma(2, 0, 3)) == as_ours(stats.gamma(scale=3.0, a=2))
    assert as_ours(stats.gamma(2)) != as_ours(stats.gamma(2.000001))
    assert pickle.loads(pickle.dumps(first[:8])) == first[:8]
    assert "service=scipy.stats.gamma(a=2, scale=3)" in repr(first[0])


@pytest.mark.parametrize("name", MAKERS)
def test_models_save(name, tmp_path):
    model = lq.Queue(3, 1, MAKERS[name]())
    lq.save_model(model, tmp_path / "model.toml")
    loaded = lq.load_model(tmp_path / "model.toml")
    assert loaded == model or name in ("own class", "transformed", "made", "mixture")
    before, after = as_ours(model.service), as_ours(loaded.service)
    assert after.mean == pytest.approx(before.mean, rel=1e-4)
    assert_allclose(after.survival(POINTS), before.survival(POINTS), atol=2e-5)


@pytest.mark.parametrize(
    ("stay", "kind", "message"),
    [
        (stats.skellam(100, 1), ValueError, "negative.*skellam"),
        (stats.poisson(3, loc=-1), ValueError, "negative"),
        (stats.rv_histogram(([1, 1], [-1, 0, 3]), density=False), ValueError, "negative"),
        (stats.gamma, TypeError, r"parameters, as in gamma\(a\)"),
        (stats.gamma([1, 2]), ValueError, "one distribution"),
        (stats.gamma(-1), ValueError, "mean nan"),
        (stats.multivariate_normal([1, 1]), TypeError, "must be a distribution"),
    ],
)
def test_bad_stays(stay, kind, message):
    with pytest.raises(kind, match=message):
        lq.Queue(1, 1, stay)
