import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats

import lossq as lq
from cases import PAPER_QUEUE
from scipy_chain import Chain, Visit

RATE, OTHER_RATE = lq.Sinusoid(3, 0.8, 6), lq.Sinusoid(1, 0.5, 4)
ONE = ([1], [[-1.5]])
TWO = ([1, 0], [[-2, 2], [0, -2]])
THREE = ([0.5, 0.3, 0.2], [[-3, 1, 1], [0.5, -1, 0.25], [0, 0.4, -0.6]])
STIFF = ([0.7, 0.3], [[-500, 100], [0, -0.5]])
UNIT = lq.Exponential(mean=1)

SYSTEMS = {
    "needs": (
        [5, 3, 4],
        [
            Visit(TWO, {0: 1, 1: 1}, RATE),
            Visit(ONE, {0: 1, 2: 2}, OTHER_RATE),
            Visit(ONE, {1: 1, 2: 1}, OTHER_RATE),
        ],
    ),
    "no needs": ([3], [Visit(ONE, {}, RATE, then={1: 0.9}, most=22), Visit(TWO, {0: 1})]),
    "reserve": (
        [6, 4],
        [Visit(TWO, {0: 1}, RATE), Visit(ONE, {0: 2, 1: 1}, OTHER_RATE, reserve=2)],
    ),
    "then": (
        [3, 2],
        [
            Visit(TWO, {0: 1}, RATE, then={1: 0.5, 2: 0.3}),
            Visit(ONE, {0: 2}, then={0: 0.2}),
            Visit(ONE, {1: 1}, OTHER_RATE, then={2: 0.4}),
        ],
    ),
    "overflow": (
        [3, 2, 1],
        [
            Visit(ONE, {2: 1}),
            Visit(TWO, {0: 1}, RATE, overflow={2: 0.6, 0: 0.3}),
            Visit(ONE, {1: 1}, OTHER_RATE, overflow={0: 1}),
        ],
    ),
    "retrials": (
        [3],
        [Visit(TWO, {0: 1}, RATE, overflow={1: 0.7}), Visit(ONE, {}, then={0: 1}, most=34)],
    ),
    "all at once": (
        [3, 3],
        [
            Visit(ONE, {0: 1}, RATE, then={1: 0.5}, overflow={2: 0.8}),
            Visit(ONE, {0: 1, 1: 1}, OTHER_RATE, 1, then={0: 0.3}, overflow={2: 0.5, 3: 0.4}),
            Visit(ONE, {1: 2}, then={1: 0.3}, overflow={3: 0.3}),
            Visit(ONE, {}, then={0: 0.5, 1: 0.2}, most=18),
        ],
    ),
}


def service(phases):
    return lq.PhaseType(initial=phases[0], generator=phases[1])


def system(servers, visits):
    def named(prefix, links):
        return {f"{prefix}{index}": value for index, value in links.items()}

    streams = [
        lq.Stream(
            f"s{k}",
            service(visit.phases),
            visit.rate,
            named("p", visit.needs),
            visit.reserve,
            named("s", visit.then),
            named("s", visit.overflow),
        )
        for k, visit in enumerate(visits)
    ]
    return lq.System(named("p", dict(enumerate(servers))), streams)


def check(model, chain):
    result = lq.solve(model, 8, 0.5, "exact")
    truth, shape = chain.solve(result.time), (len(result.time), -1)
    arriving = truth.arrival_rate > 1e-3
    blocking = truth.loss_rate[arriving] / truth.arrival_rate[arriving]
    assert_allclose(result.blocking.reshape(shape)[arriving], blocking, rtol=0, atol=1e-6)
    for name in ("arrival_rate", "loss_rate", "present", "pool_busy"):
        found = getattr(result, name).reshape(shape)
        assert_allclose(found, getattr(truth, name), rtol=1e-6, atol=1e-6, err_msg=name)
    assert_allclose(result.offered, truth.offered, rtol=1e-6)
    assert_allclose(result.lost_share, truth.lost / truth.offered, rtol=0, atol=1e-6)
    distribution = result.distribution()
    assert distribution.min() >= 0
    assert_allclose(distribution.sum(axis=-1), 1, atol=1e-12)
    assert_allclose(distribution[..., 0].reshape(shape), truth.chance_of_idle, rtol=0, atol=1e-6)
    return result, truth


@pytest.mark.parametrize("phases", [THREE, STIFF])
def test_a_queue(phases):
    check(lq.Queue(6, RATE, service(phases)), Chain([6], [Visit(phases, {0: 1}, RATE)]))


def test_two_classes():
    classes = [lq.CustomerClass(RATE, service(TWO)), lq.CustomerClass(OTHER_RATE, service(ONE), 3)]
    visits = [Visit(TWO, {0: 1}, RATE), Visit(ONE, {0: 3}, OTHER_RATE)]
    check(lq.MultiClassQueue(7, classes), Chain([7], visits))


def test_a_network_with_feedback_and_a_self_loop():
    stations = [lq.Queue(4, RATE, service(TWO)), lq.Queue(2, OTHER_RATE, service(THREE))]
    visits = [
        Visit(TWO, {0: 1}, RATE, then={0: 0.2, 1: 0.5}),
        Visit(THREE, {1: 1}, OTHER_RATE, then={0: 0.3}),
    ]
    check(lq.Network(stations, [[0.2, 0.5], [0.3, 0]]), Chain([4, 2], visits))


@pytest.mark.parametrize("name", SYSTEMS)
def test_each_feature_of_a_system(name):
    servers, visits = SYSTEMS[name]
    result, truth = check(system(servers, visits), Chain(servers, visits))
    leaving = [1 - sum(visit.overflow.values()) for visit in visits]
    came = sum(integrate.quad(visit.rate, 0, 8)[0] for visit in visits if visit.rate)
    assert result.turned_away == pytest.approx(truth.lost @ leaving / came, abs=1e-6)


def test_a_system_on_a_schedule():
    visits = SYSTEMS["overflow"][1]
    schedules = [lq.Piecewise([0, 3], [3, 1]), lq.Piecewise([0, 3], [1, 2]), 1]
    check(system(schedules, visits), Chain([3, 1, 1], visits, 3, [1, 2, 1]))


def test_stays_by_arrival():
    both = ([1, 0, 0], linalg.block_diag(TWO[1], ONE[1]))
    model = lq.Queue(5, RATE, lq.ByArrival([0, 3], [service(TWO), service(ONE)]))
    check(model, Chain([5], [Visit(both, {0: 1}, RATE, late_entry=[0, 0, 1])], 3))


def test_those_present_keep_the_stay_of_their_arrival():
    stay = lq.ByArrival([0, 6], [lq.Exponential(mean=1), lq.Exponential(mean=4)], period=8)
    times = np.arange(4)
    short, long = np.exp(-times), np.exp(-times / 4)
    by_elapsed, by_count = (
        lq.solve(lq.Queue(3, 0, stay, initial), 3, 1, "exact").busy for initial in ([1, 3, 9], 3)
    )
    assert_allclose(by_elapsed, short + 2 * long, atol=1e-6)
    assert_allclose(by_count, 3 * (0.75 * short + long) / 1.75, atol=1e-6)


def test_parts_that_recur_share_their_states():
    parts = [lq.Erlang(mean=1 + hour % 2, phases=2) for hour in range(24)]
    model = lq.Queue(4, 1, lq.ByArrival(range(24), parts, period=24))
    assert lq.solve(model, 2, 1, "exact", max_states=70).lost_share > 0  # 4 among 4 phases


def steady(pools, *streams):
    return lq.solve_periodic(lq.System(pools, streams), 10, 10, "exact")


def test_known_overflow():
    result = steady(
        {"first": 5, "further": 1},
        lq.Stream("first", UNIT, 5, {"first": 1}, overflow={"further": 1}),
        lq.Stream("further", UNIT, needs={"further": 1}),
    )
    assert result.loss_rate[0, 0] == pytest.approx(1.42434, abs=5e-6)
    assert result.busy[0, 1] == pytest.approx(0.465, abs=5e-4)
    assert result.turned_away == pytest.approx(lq.erlang_b(6, 5), abs=1e-6)


def test_known_links():
    result = steady(
        {"a": 4, "b": 5},
        lq.Stream("both", UNIT, 1, {"a": 1, "b": 1}),
        lq.Stream("wide", UNIT, 1, {"b": 2}),
    )
    assert_allclose(result.blocking[0], [0.1111, 0.2680], atol=5e-5)


@pytest.mark.parametrize(("lines", "is_enough"), [(10, False), (11, True)])
def test_known_retrials(lines, is_enough):
    result = steady(
        {"lines": lines},
        lq.Stream("call", UNIT, 5.5, {"lines": 1}, overflow={"pause": 0.5}),
        lq.Stream("pause", lq.Exponential(mean=30), then={"call": 1}),
    )
    assert (result.blocking[0, 0] <= 0.03) == is_enough


def test_a_cut_off_moves_until_it_does_no_harm():
    """A closed door sends everyone on, so the number in the pause is Poisson."""
    streams = [
        lq.Stream("door", UNIT, 200, {"shut": 1}, overflow={"pause": 1}),
        lq.Stream("pause", UNIT, needs={"hall": 2}),
    ]
    model = lq.System({"shut": 0, "hall": np.inf}, streams)
    result = lq.solve(model, 3, 1, "exact")
    mean = 200 * (1 - np.exp(-result.time))
    assert_allclose(result.present[:, 1], mean, rtol=1e-6)
    assert not result.blocking[:, 1].any()
    even = result.distribution("hall")[-1, ::2]
    assert_allclose(even, stats.poisson.pmf(np.arange(len(even)), mean[-1]), atol=1e-6)
    with pytest.raises(ValueError, match=r"customers in 'pause'.*states.*100\b"):
        lq.solve(model, 3, 1, "exact", max_states=100)


@pytest.mark.parametrize("factors", [[1], [0.5, 2]])
def test_the_peak_lies_between_outputs(factors):
    weights = np.full(len(factors), 1 / len(factors))
    times = np.append(0, np.linspace(1.5, 2.5, 501))
    levels = [
        Chain([4], [Visit(TWO, {0: 1}, lq.Sinusoid(3 * factor, 0.8, 6))]).solve(times)
        for factor in factors
    ]
    blocking = sum(each.loss_rate for each in levels) / sum(each.arrival_rate for each in levels)
    model = lq.Queue(4, RATE, service(TWO), demand=lq.Levels(factors, weights))
    for step in (8, 3):
        result = lq.solve(model, 8, step, "exact")
        assert result.peak_blocking == pytest.approx(blocking.max(), abs=1e-5)
        assert result.peak_time == pytest.approx(times[blocking.argmax()], abs=0.005)


def test_pools_in_common_count_only_the_states_that_fit():
    streams = [lq.Stream(name, UNIT, 1, {"all": 3, name: 1}) for name in "abcdef"]
    model = lq.System({"all": 6} | dict.fromkeys("abcdef", 1), streams)
    with pytest.raises(ValueError, match=r"^22 states"):  # none, one or two of six
        lq.solve(model, 1, 1, "exact", max_states=21)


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
