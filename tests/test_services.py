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
    lq.Quartiles(lower=1, median=3, upper=6),
    lq.WithTurnaround(lq.Gamma(mean=3, scv=8), 1),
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


@pytest.mark.parametrize("service", SERVICES[:13])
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


@pytest.mark.parametrize(
    "given", [(1, 2, 4), (1, 3, 5), (2, 2.5, 20), (0.01, 5, 5.1), (1e-7, 1e-6, 3e-6)]
)
def test_quartiles_are_met(given):
    stay = lq.Quartiles(lower=given[0], median=given[1], upper=given[2])
    np.testing.assert_allclose(stay.survival(given), [0.75, 0.5, 0.25], atol=1e-9)


def test_quartiles_of_a_log_normal_give_it_back_and_tied_ones_a_common_stay():
    truth = stats.lognorm(0.8, scale=3)
    lower, median, upper = truth.ppf([0.25, 0.5, 0.75])
    stay = lq.Quartiles(lower=lower, median=median, upper=upper)
    assert (stay.mean, stay.sd) == pytest.approx((truth.mean(), truth.std()))
    tied = lq.Quartiles(lower=1, median=1, upper=2)
    np.testing.assert_allclose(tied.survival([0.999, 1, 2]), [1, 0.5, 0.25], atol=1e-9)
    assert lq.Quartiles(lower=2, median=2, upper=2).sd == 0


@pytest.mark.parametrize("service", SERVICES[:13])
def test_a_turnaround_delays_every_departure(service):
    stay, x = lq.WithTurnaround(service, 0.75), np.array([-0.5, 1e-6, 0.3, 2.5, 7, 40])
    assert (stay.mean, stay.sd) == pytest.approx((service.mean + 0.75, service.sd))
    np.testing.assert_allclose(stay.survival(x + 0.75), service.survival(x), atol=1e-8)


SHORT, LONG = lq.Deterministic(mean=1), lq.Deterministic(mean=5)
TIMED = lq.ByArrival([2, 8], [LONG, SHORT], 24)


def test_stays_by_arrival_pool_by_duration_or_by_weights():
    assert (TIMED.mean, TIMED.sd, TIMED.survival(3)) == pytest.approx((2, 3**0.5, 0.25))
    assert dataclasses.replace(TIMED, weights=[30, 10]).mean == pytest.approx(4)
    assert lq.fit_phase_type(TIMED).sd == pytest.approx(3**0.5)


@pytest.mark.parametrize(
    ("service", "present"),
    [
        (TIMED, [4.5, 3.5]),
        (lq.WithTurnaround(TIMED, 1), [4.5, 5.5]),
        (lq.Mixture(weights=[0.5, 0.5], components=[TIMED, SHORT]), [2.75, 2.25]),
        (
            lq.Mixture(
                weights=[0.5, 0.5], components=[TIMED, lq.ByArrival([0, 6], [SHORT, LONG], 24)]
            ),
            [2.75, 4],
        ),
    ],
)
def test_a_stay_made_from_stays_by_arrival_still_depends_on_the_arrival(service, present):
    """With one arrival an hour, the number present is the hours of arrivals who have not left."""
    result = lq.solve(lq.Queue(100, 1, service), 10.5, 0.5)
    np.testing.assert_allclose(result.busy[[13, 21]], present, rtol=5e-3)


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
        (lambda: lq.Quartiles(lower=3, median=2, upper=4), ValueError, "lower.*median.*3"),
        (lambda: lq.Quartiles(lower=0, median=2, upper=4), ValueError, "lower.*positive"),
        (lambda: lq.Quartiles(lower=1, median=2, upper=1e9), ValueError, "nearer the median"),
        (lambda: lq.WithTurnaround(SHORT, -1), ValueError, "turnaround.*-1"),
        (lambda: lq.ByArrival([], []), ValueError, "at least one time"),
        (lambda: lq.ByArrival([0, 1], [SHORT]), ValueError, "times and services"),
        (lambda: lq.ByArrival([1], [SHORT]), ValueError, r"times\[0\].*period"),
        (lambda: lq.ByArrival([0, 30], [SHORT, LONG], 24), ValueError, "period.*30"),
        (lambda: lq.ByArrival([0, 1], [SHORT, 2]), TypeError, r"services\[1\]"),
        (lambda: lq.ByArrival([0, 1], [SHORT, TIMED]), ValueError, r"services\[1\].*itself"),
        (lambda: lq.ByArrival([0], [SHORT], weights=[1, 1]), ValueError, "weights and services"),
        (lambda: lq.ByArrival([0], [SHORT], weights=[0]), ValueError, "weights.*positive"),
        (
            lambda: lq.Mixture(
                weights=[0.5, 0.5], components=[TIMED, dataclasses.replace(TIMED, period=12)]
            ),
            ValueError,
            r"components\[1\].*same period",
        ),
        (lambda: lq.Queue(1, 1, TIMED, [3]), ValueError, r"initial\[0\].*arrived"),
        (lambda: lq.solve_periodic(lq.Queue(1, 1, TIMED), 12, 1), ValueError, "service, 24"),
        (lambda: lq.fit_phase_type(SERVICES[1]), ValueError, "scv of 0"),
    ],
)
def test_bad_input(call, kind, message):
    with pytest.raises(kind, match=message):
        call()
