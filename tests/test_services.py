import dataclasses

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import lossq as lq

GENERATOR = np.array([[-3, 1, 1], [0.5, -1, 0.25], [0, 0.1, -0.2]])
START = [0.5, 0.3, 0.2]
SERVICES = [
    lq.Exponential(mean=4),
    lq.Deterministic(mean=4),
    lq.Erlang(mean=4, phases=5),
    lq.HyperExponential(mean=4, scv=6, fast_share=0.2),
    lq.LogNormal(mean=4, sd=12),
    lq.Gamma(mean=4, scv=8),
    lq.Weibull(mean=4, scv=0.1),
    lq.Weibull(mean=4, scv=6),
    lq.PhaseType(initial=START, generator=GENERATOR),
    lq.Empirical(samples=[0, 0, 1, 3, 16]),
    lq.Mixture(weights=[0.25, 0.75], components=[lq.Deterministic(mean=1), stats.expon(scale=5)]),
    stats.uniform(2, 4),
    stats.lomax(3, scale=8),
    stats.poisson(4),
]


def mean_of(service):
    return service.mean() if callable(service.mean) else service.mean


def raw_moment(service, power):
    def integrand(y):
        return power * np.exp(power * y) * service.survival(np.exp(y))

    return integrate.quad(integrand, -30, 25, points=np.log([1, 3, 4, 16]), limit=500)[0]


@pytest.mark.parametrize("service", SERVICES[:11])
def test_survival_has_the_stated_moments(service):
    assert raw_moment(service, 1) == pytest.approx(service.mean, rel=1e-7)
    assert raw_moment(service, 2) == pytest.approx(service.mean**2 + service.sd**2, rel=1e-7)


@pytest.mark.parametrize("shape", [0.01, 0.5, 3, 11.5, 40, 1e4])
def test_gamma_survival(shape):
    x = stats.gamma(shape).isf([0.9, 0.5, 0.1, 1e-6, 1e-40])
    found = lq.Gamma(mean=shape, scv=1 / shape).survival(x)
    np.testing.assert_allclose(found, stats.gamma(shape).sf(x), rtol=1e-9)


def test_phase_type_survival():
    x = [0, 0.01, 1, 30, 400]
    expected = [(START @ linalg.expm(GENERATOR * t)).sum() for t in x]
    np.testing.assert_allclose(SERVICES[8].survival(x), expected, rtol=1e-9)


@pytest.mark.parametrize("method", ["chain", "fpa", "mol", "psa"])
@pytest.mark.parametrize("service", SERVICES)
def test_a_constant_rate_settles_on_erlang_b(service, method):
    result = lq.solve(lq.Queue(20, 5, service), 40_000, 10_000, method)
    assert result.blocking[-1] == pytest.approx(lq.erlang_b(20, 5 * mean_of(service)), abs=2e-4)


@pytest.mark.parametrize("method", ["chain", "fpa", "mol", "psa"])
@pytest.mark.parametrize("service", SERVICES)
def test_constant_rates_settle_on_kaufman_roberts(service, method):
    classes = [lq.CustomerClass(3, service), lq.CustomerClass(4, lq.Erlang(mean=1, phases=2), 3)]
    result = lq.solve(lq.MultiClassQueue(25, classes), 40_000, 10_000, method)
    expected = lq.kaufman_roberts(25, [3 * mean_of(service), 4], [1, 3])
    np.testing.assert_allclose(result.blocking[-1], expected, atol=3e-4)


@pytest.mark.parametrize("service", SERVICES)
def test_solver_and_simulator_agree_on_stays_and_remaining_stays(service):
    """Without blocking the solver is exact, so this checks each sampler against its survival."""
    for initial in (40, np.linspace(0, 3.5, 40)):
        model = lq.Queue(500, lq.Piecewise([0, 5], [10, 0]), service, initial)
        simulated = lq.simulate(model, 12, 0.77, 3000, seed=1)
        gap = np.abs(lq.solve(model, 12, 0.77).busy - simulated.busy)
        assert (gap <= 4.5 * simulated.busy_stderr + 0.01).all()


@pytest.mark.parametrize("moments", [2, 3])
@pytest.mark.parametrize(
    "service", [*SERVICES[2:8], lq.LogNormal(mean=2, scv=0.3), lq.Gamma(mean=1, scv=0.7)]
)
def test_phase_type_fit_matches_moments(service, moments):
    fitted = lq.fit_phase_type(service, moments)
    for power in range(1, moments + 1):
        assert raw_moment(fitted, power) == pytest.approx(raw_moment(service, power), rel=1e-6)


def test_replacing_the_mean_keeps_the_shape():
    assert dataclasses.replace(lq.Gamma(mean=2, sd=1), mean=6).sd == pytest.approx(3)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: lq.Exponential(4), TypeError, "positional"),
        (lambda: lq.Exponential(mean=0), ValueError, "mean.*0"),
        (lambda: lq.Exponential(mean="4"), TypeError, "mean.*'4'"),
        (lambda: lq.LogNormal(mean=4), TypeError, "one of scv and sd"),
        (lambda: lq.Gamma(mean=4, sd=-1), ValueError, "sd.*-1"),
        (lambda: lq.Erlang(mean=4, phases=1.5), ValueError, "phases.*1.5"),
        (lambda: lq.HyperExponential(mean=4, scv=0.5), ValueError, "scv.*0.5"),
        (lambda: lq.PhaseType(initial=[1, 0], generator=[[-1, 1], [1, -1]]), ValueError, "end"),
        (lambda: lq.PhaseType(initial=[0.5], generator=[[-1]]), ValueError, "initial.*0.5"),
        (lambda: lq.Empirical(samples=[1, -2]), ValueError, r"samples\[1\].*-2"),
        (lambda: lq.Mixture(weights=[0.5], components=SERVICES[:1]), ValueError, "weights.*0.5"),
        (lambda: lq.Queue(1, 1, stats.norm(1, 1)), ValueError, "service.*negative"),
        (lambda: lq.Queue(1, 1, stats.pareto(1)), ValueError, "service.*finite mean"),
        (lambda: lq.fit_phase_type(SERVICES[1]), ValueError, "scv of 0"),
    ],
)
def test_bad_input(call, kind, message):
    with pytest.raises(kind, match=message):
        call()
