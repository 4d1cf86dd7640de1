import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import lossq as lq
from cases import PAPER_QUEUE
from scipy_chain import Chain

RATE, OTHER_RATE = lq.Sinusoid(3, 0.8, 6), lq.Sinusoid(1, 0.5, 4)
ONE = ([1], [[-1.5]])
TWO = ([1, 0], [[-2, 2], [0, -2]])
THREE = ([0.5, 0.3, 0.2], [[-3, 1, 1], [0.5, -1, 0.25], [0, 0.4, -0.6]])
STIFF = ([0.7, 0.3], [[-500, 100], [0, -0.5]])


def service(phases):
    return lq.PhaseType(initial=phases[0], generator=phases[1])


def check(model, chain):
    result = lq.solve(model, 8, 0.5, "exact")
    assert_allclose(result.blocking, np.squeeze(chain.blocking(result.time)), atol=1e-6)
    assert result.distribution().min() >= 0
    assert_allclose(result.distribution().sum(axis=-1), 1, atol=1e-12)


@pytest.mark.parametrize("phases", [THREE, STIFF])
def test_a_queue(phases):
    check(lq.Queue(6, RATE, service(phases)), Chain([6], [(0, 1, RATE, *phases)]))


def test_two_classes():
    classes = [lq.CustomerClass(RATE, service(TWO)), lq.CustomerClass(OTHER_RATE, service(ONE), 3)]
    check(
        lq.MultiClassQueue(7, classes), Chain([7], [(0, 1, RATE, *TWO), (0, 3, OTHER_RATE, *ONE)])
    )


def test_a_network_with_feedback_and_a_self_loop():
    routing = [[0.2, 0.5], [0.3, 0]]
    stations = [lq.Queue(4, RATE, service(TWO)), lq.Queue(2, OTHER_RATE, service(THREE))]
    model = lq.Network(stations, routing)
    check(model, Chain([4, 2], [(0, 1, RATE, *TWO), (1, 1, OTHER_RATE, *THREE)], routing))


def test_an_occupied_start_is_independent_customers():
    start, generator = map(np.array, THREE)
    elapsed, times = [0.5, 4], np.arange(5)

    def survival(phase_chances):
        chances = phase_chances / phase_chances.sum()
        return np.array([(chances @ linalg.expm(generator * t)).sum() for t in times])

    by_count, by_elapsed = (
        lq.solve(lq.Queue(2, 0, service(THREE), initial), 4, 1, "exact").blocking
        for initial in (2, elapsed)
    )
    assert_allclose(by_count, survival(-start @ linalg.inv(generator)) ** 2, atol=1e-6)
    each = [survival(start @ linalg.expm(generator * t)) for t in elapsed]
    assert_allclose(by_elapsed, np.prod(each, axis=0), atol=1e-6)


def test_the_states_are_counted_first():
    model = lq.Queue(100, 1, lq.Erlang(mean=4, phases=2))
    with pytest.raises(ValueError, match=r"5,151 states.*5,150.*'chain' or simulate"):
        lq.solve(model, 1, 1, "exact", max_states=5150)
    assert lq.solve(model, 1, 1, "exact", max_states=5151).method == "exact"
    with pytest.raises(ValueError, match=r"4\.69e\+13|46,897,636,623,981"):
        lq.solve(lq.Queue(100, 1, lq.Erlang(mean=4, phases=10)), 1, 1, "exact")


def test_other_stays_are_refused():
    with pytest.raises(ValueError, match=r"LogNormal.*fit_phase_type"):
        lq.solve(PAPER_QUEUE, 1, 1, "exact")
