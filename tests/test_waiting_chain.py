"""`chain` on waiting lines, and `tagged` without one."""

import json
import math
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import lossq as lq
import reference_waiting

UNIT = lq.Exponential(mean=1)
DAY = lq.Sinusoid(8, 0.4, 24)
IMPATIENT = lq.Waiting(patience=lq.Exponential(mean=1.5))
CURVES = ("blocking", "delayed", "abandoning", "wait", "queue", "present")


def steady(servers, load, stay=UNIT, tolerance=None, **line):
    queue = lq.Queue(servers, load, stay, waiting=lq.Waiting(**line))
    return lq.solve_periodic(queue, tolerance=tolerance)


def assert_near_simulation(model, horizon, within, shares=0.02, totals=0.1, replications=3000):
    found, true = lq.solve(model, horizon, 1), lq.simulate(model, horizon, 1, replications)
    assert found.delayed_share == pytest.approx(true.delayed_share, abs=shares)
    assert found.lost_share == pytest.approx(true.lost_share, abs=shares)
    assert found.service_level(within) == pytest.approx(true.service_level(within), abs=shares)
    assert found.mean_wait == pytest.approx(true.mean_wait, rel=totals)
    assert found.abandoned_share == pytest.approx(true.abandoned_share, rel=totals, abs=1e-3)
    assert found.turned_away == pytest.approx(true.turned_away, rel=totals, abs=1e-3)


@pytest.mark.parametrize("case", reference_waiting.CASES)
def test_the_reference_lines(case):
    stored, model = reference_waiting.CASES[case], reference_waiting.model_of(case)
    result = lq.solve(model, reference_waiting.HORIZON, reference_waiting.STEP)
    errors = reference_waiting.errors(result, case)
    is_plain = len(stored["classes"]) == 1 and isinstance(stored["servers"], int)
    shares = max(errors[name] for name in ("delayed", "refused", "service_level"))
    assert shares <= (0.02 if is_plain else 0.04)
    assert max(errors[name] for name in ("mean_wait", "abandoned_share", "queue")) <= 0.1


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
def test_published_steady_values(tolerance):
    def near(*values):
        return pytest.approx(values, abs=tolerance)

    assert (steady(14, 10, tolerance=tolerance).service_level(1 / 9),) == near(0.888350)
    line = steady(13, 10, tolerance=tolerance, patience=lq.Exponential(mean=5 / 3))
    figures = (line.delayed_share, line.abandoned_share, line.service_level(1 / 9))
    assert figures == near(0.225797, 0.024963, 0.858178)
    assert (steady(4, 5, tolerance=tolerance, room=2).lost_share,) == near(0.293543)
    line = steady(2, 1.5, tolerance=tolerance, room=3)
    assert (line.lost_share, line.mean_wait / (1 - line.lost_share)) == near(0.0851138, 0.461715)
    line = steady(100, 102, tolerance=tolerance, room=200, patience=UNIT)
    figures = (1 - line.delayed_share, line.abandoned_share, line.queue[0] / 5.09163)
    assert figures == near(0.408281, 0.049918, 1)
    line = steady(10, 10, tolerance=tolerance, patience=lq.Deterministic(mean=0.5))
    figures = (1 - line.delayed_share, line.abandoned_share, line.queue[0] / 1.811553)
    assert figures == near(0.378896, 0.103517, 1)


def test_fixed_stays_in_steady_state():
    line = steady(4, 3.6, lq.Deterministic(mean=1))
    assert line.delayed_share == pytest.approx(0.775437, abs=0.02)
    assert line.mean_wait == pytest.approx(0.999966, rel=0.1)


@pytest.mark.parametrize(
    "patience",
    [stats.gamma(3, scale=0.3), stats.lognorm(1.2, scale=0.4), stats.uniform(0.2, 0.5)],
    ids=["gamma", "lognormal", "uniform"],
)
def test_any_patience_is_exact_in_steady_state(patience):
    # Baccelli and Hebuterne's density of the offered wait.
    servers, load, within = 6, 6.5, 0.3
    x = np.linspace(0, 20, 200_001)
    stayed = integrate.cumulative_trapezoid(patience.sf(x), x, initial=0)
    density = load * np.exp(load * stayed - servers * x)
    free = sum(load**n / math.factorial(n) for n in range(servers))
    free /= load ** (servers - 1) / math.factorial(servers - 1)

    def mean(values):
        return integrate.trapezoid(density * values, x) / (free + integrate.trapezoid(density, x))

    line = steady(servers, load, patience=patience)
    assert line.delayed_share == pytest.approx(mean(1), abs=1e-3)
    assert line.abandoned_share == pytest.approx(mean(patience.cdf(x)), abs=1e-3)
    assert line.mean_wait == pytest.approx(mean(stayed), abs=1e-3)
    prompt = 1 - mean(1) + mean(patience.sf(x) * (x <= within))
    assert line.service_level(within) == pytest.approx(prompt, abs=1e-3)


@pytest.mark.parametrize("stay", [lq.Gamma(mean=1, scv=0.4), lq.HyperExponential(mean=1, scv=4)])
def test_one_server_has_pollaczek_and_khinchines_queue(stay):
    expected = 0.7**2 * (1 + stay.scv) / (2 * 0.3)
    assert steady(1, 0.7, stay).queue[0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("loads", "servers"), [([1.2, 0.8, 1.1], 4), ([0.9, 0.05], 1)])
def test_priorities_have_cobhams_waits(loads, servers):
    classes = [
        lq.CustomerClass(load, UNIT, waiting=lq.Waiting(priority=-k))
        for k, load in enumerate(loads)
    ]
    above = np.cumsum([0, *loads]) / servers
    expected = lq.erlang_c(servers, sum(loads)) / servers / (1 - above[:-1]) / (1 - above[1:])
    result = lq.solve_periodic(lq.MultiClassQueue(servers, classes))
    assert result.mean_wait == pytest.approx(expected, rel=0.005)
    assert result.queue[0] == pytest.approx(expected * loads, rel=0.005)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"initial": 25},
        {"waiting": lq.Waiting(room=4)},
        {"servers": lq.Piecewise([0, 5, 9], [0, 6, 11])},
        {"demand": lq.Levels([0.7, 1.3], [0.6, 0.4])},
    ],
    ids=["plain", "some in line", "room", "servers rise", "levels"],
)
def test_exponential_lines_are_exact(changes):
    model = replace(lq.Queue(9, DAY, UNIT, waiting=IMPATIENT), **changes)
    found, true = (lq.solve(model, 24, 0.25, method) for method in ("chain", "exact"))
    for name in CURVES:
        expected = getattr(true, name)
        assert getattr(found, name) == pytest.approx(expected, abs=1e-3 * (1 + expected.max()))
    assert found.served_within(0.6) == pytest.approx(true.served_within(0.6), abs=2e-3)
    assert found.turned_away == pytest.approx(true.turned_away, abs=1e-3)
    assert found.distribution() == pytest.approx(true.distribution(), abs=1e-3)


@pytest.mark.parametrize("servers", [[11, 6], [12, 0]], ids=["drop", "closed at night"])
def test_a_cycle_of_shifts_is_near_the_exact_one(servers):
    shifts = lq.Piecewise([0, 14], servers, 24)
    model = lq.Queue(shifts, DAY, lq.Erlang(mean=1, phases=2), waiting=IMPATIENT)
    found, true = (lq.solve_periodic(model, step=0.25, method=way) for way in ("chain", "exact"))
    assert found.delayed == pytest.approx(true.delayed, abs=0.02)
    assert found.served_within(0.5) == pytest.approx(true.served_within(0.5), abs=0.04)
    assert found.present == pytest.approx(true.present, abs=0.15)
    assert found.mean_wait == pytest.approx(true.mean_wait, rel=0.03)
    assert found.abandoned_share == pytest.approx(true.abandoned_share, rel=0.03)


def test_classes_with_their_own_room_patience_and_stays():
    timed = lq.ByArrival([0, 12], [lq.Gamma(mean=0.7, scv=0.5), lq.LogNormal(mean=1.2, scv=1)], 24)
    classes = [
        lq.CustomerClass(3, timed, waiting=lq.Waiting(room=6)),
        lq.CustomerClass(lq.Sinusoid(5, 0.5, 24), lq.Weibull(mean=1, scv=2), waiting=IMPATIENT),
        lq.CustomerClass(1, UNIT),
    ]
    assert_near_simulation(lq.MultiClassQueue(9, classes), 24, 0.3)


def test_priorities_that_start_in_line_under_shifts():
    urgent = lq.CustomerClass(
        2, lq.LogNormal(mean=2, scv=1), initial=14, waiting=lq.Waiting(priority=1)
    )
    patient = lq.Waiting(patience=lq.Gamma(mean=3, scv=0.5))
    minor = lq.CustomerClass(
        lq.Sinusoid(6, 0.5, 24), lq.Gamma(mean=1, scv=0.5), initial=5, waiting=patient
    )
    model = lq.MultiClassQueue(lq.Piecewise([0, 6, 16], [9, 13, 8], 24), [urgent, minor])
    assert_near_simulation(model, 24, 0.5, shares=0.04)


def test_those_who_have_begun_keep_their_servers_at_the_start():
    urgent = lq.CustomerClass(1, UNIT, initial=[0.4, 0, 0], waiting=lq.Waiting(priority=1))
    minor = lq.CustomerClass(1, UNIT, initial=[0.2, 0], waiting=lq.Waiting())
    result = lq.solve(lq.MultiClassQueue(2, [urgent, minor]), 1)
    assert result.present[0] == pytest.approx([1, 1])
    assert result.queue[0] == pytest.approx([2, 1])


def test_stays_of_no_time_and_those_who_leave_at_once():
    stay = lq.Empirical(samples=[0, 0, 0.4, 0.7, 0.9, 1.1, 1.3, 1.6, 2, 2.5, 3.3])
    patience = lq.Empirical(samples=np.append(np.zeros(20), np.linspace(0.05, 3, 80)))
    assert_near_simulation(lq.Queue(10, DAY, stay, waiting=lq.Waiting(patience=patience)), 24, 0.2)


def test_stays_of_no_time_take_room_in_line():
    model = lq.Queue(2, 3, lq.Empirical(samples=[0, 0, 0, 4]), waiting=lq.Waiting(room=2))
    assert lq.solve(model, 5).queue.max() <= 2


def test_overtime_does_not_hide_an_unbounded_line():
    # Eight and six servers do the work of 7.02 with overtime; whole stays of it would make 7.08.
    model = lq.Queue(lq.Piecewise([0, 12], [8, 6], 24), 7.05, UNIT, waiting=lq.Waiting())
    with pytest.raises(lq.ConvergenceError, match="without bound"):
        lq.solve_periodic(model)


def test_links_and_redials():
    stay = lq.LogNormal(mean=1, scv=1.2)
    streams = [
        lq.Stream(
            "calls",
            stay,
            DAY,
            {"desk": 1},
            then={"help": 0.4},
            overflow={"pause": 0.5},
            waiting=IMPATIENT,
        ),
        lq.Stream("pause", lq.Exponential(mean=4), then={"calls": 1}),
        lq.Stream("help", stay, needs={"experts": 1}, waiting=lq.Waiting(room=5)),
    ]
    assert_near_simulation(lq.System({"desk": 9, "experts": 4}, streams), 24, 0.3)


def test_a_backlog_is_followed_over_a_horizon():
    # From 200 in line it never empties, so it grows by what the servers cannot take.
    model = lq.Queue(5, 8, lq.Gamma(mean=1, scv=0.5), initial=205, waiting=lq.Waiting())
    result = lq.solve(model, 50, 10)
    assert result.queue == pytest.approx(200 + 3 * result.time, rel=0.002)
    assert result.wait == pytest.approx((result.queue + 1) / 5, rel=0.005)
    assert result.abandoned_share == 0


@pytest.mark.parametrize(
    ("changes", "least"),
    [
        ({}, 8),
        ({"arrivals": 7}, 8),
        ({"servers": 9, "demand": lq.Levels([1, 1.5], [0.9, 0.1])}, 12),
    ],
)
def test_an_unbounded_line_has_no_cycle(changes, least):
    model = replace(lq.Queue(7, lq.Sinusoid(7.5, 0.5, 24), UNIT, waiting=lq.Waiting()), **changes)
    with pytest.raises(lq.ConvergenceError, match=f"without bound.*at least {least} servers"):
        lq.solve_periodic(model)


def test_a_pool_closed_for_ever():
    closed = lq.Queue(0, 2, UNIT, waiting=lq.Waiting(patience=lq.Gamma(mean=3, scv=0.5)))
    result = lq.solve(closed, 5, 1)
    assert (result.abandoned_share, result.mean_wait) == pytest.approx((1, 3), rel=1e-3)
    result = lq.solve(replace(closed, waiting=lq.Waiting()), 5, 1)
    assert (result.mean_wait, result.service_level(100)) == (math.inf, pytest.approx(0, abs=1e-9))
    assert result.queue == pytest.approx(2 * result.time, abs=0.01)


@pytest.mark.parametrize("scv", [0.3, 2, 9])
@pytest.mark.parametrize(
    "patience", [None, lq.Deterministic(mean=0.25)], ids=["patient", "time-out"]
)
def test_brief_stays_over_a_day_follow_the_steady_state(scv, patience):
    stay, line = lq.LogNormal(mean=0.04, scv=scv), lq.Waiting(patience=patience)
    day = lq.solve_periodic(
        lq.Queue(4, lq.Sinusoid(50, 0.5, 86400), stay, waiting=line), step=21600
    )
    at_peak = lq.solve_periodic(lq.Queue(4, 75, stay, waiting=line))
    assert day.delayed[1] == pytest.approx(at_peak.delayed_share, abs=2e-3)
    assert day.wait[1] == pytest.approx(at_peak.mean_wait, rel=0.01)


def test_parts_with_and_without_a_line_are_joined():
    streams = [
        lq.Stream("lost", UNIT, 3, {"a": 1}),
        lq.Stream("kept", UNIT, 3, {"b": 1}, waiting=lq.Waiting()),
        lq.Stream("free", UNIT, 3, {"c": 1}, waiting=lq.Waiting()),
    ]
    result = lq.solve_periodic(lq.System({"a": 4, "b": 4, "c": math.inf}, streams))
    lost, delayed = lq.erlang_b(4, 3), lq.erlang_c(4, 3)
    assert result.delayed_share == pytest.approx([0, delayed, 0], abs=1e-3)
    assert result.service_level(0) == pytest.approx([1 - lost, 1 - delayed, 1], abs=1e-3)
    assert result.service_level({"kept": 1, "free": 0}, of="answered") == pytest.approx(
        [1, 1 - delayed / math.e, 1], abs=1e-3
    )


def test_no_room_is_no_line():
    plain = lq.Queue(9, DAY, lq.LogNormal(mean=1, scv=2))
    before, after = (lq.solve(each, 24) for each in (plain, replace(plain, waiting=lq.Waiting(0))))
    assert np.array_equal(before.blocking, after.blocking)
    for result in (before, after):
        assert not result.queue.any()
        assert result.mean_wait == 0
        assert result.service_level(1) == 1 - before.lost_share


def test_a_result_with_a_line_pickles():
    result = lq.solve(lq.Queue(9, DAY, UNIT, waiting=IMPATIENT), 24)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.model == result.model
    assert copy.service_level(0.2) == result.service_level(0.2)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"room": -1}, "room"),
        ({"room": 2.5}, "room"),
        ({"room": math.nan}, "room"),
        ({"priority": 0.5}, "priority"),
        ({"patience": 5}, "patience"),
        ({"patience": lq.ByArrival([0, 1], [UNIT, UNIT])}, "one distribution"),
    ],
)
def test_a_bad_line_is_refused(given, complaint):
    with pytest.raises((TypeError, ValueError), match=complaint):
        lq.Waiting(**given)


def test_each_method_names_one_that_can():
    line = lq.Queue(9, DAY, UNIT, waiting=IMPATIENT)
    for method in ("fpa", "mol", "psa"):
        with pytest.raises(ValueError, match="no waiting line; use method 'chain'"):
            lq.solve(line, 24, method=method)
    wide = lq.MultiClassQueue(9, [lq.CustomerClass(2, UNIT, size=3, waiting=IMPATIENT)])
    with pytest.raises(ValueError, match=r"several servers.*simulate"):
        lq.solve(wide, 24)
    with pytest.raises(ValueError, match=r"several servers.*'chain'"):
        lq.solve(lq.MultiClassQueue(9, [lq.CustomerClass(2, UNIT, size=3)]), 24, method="tagged")


def test_rough_waits_are_warned_of():
    station = lq.Queue(4, 3, lq.Gamma(mean=1, scv=0.2), waiting=lq.Waiting())
    series = lq.Network([station, replace(station, arrivals=0)], [[0, 1], [0, 0]])
    with pytest.warns(UserWarning, match="one line feeds another.*simulation"):
        lq.solve(series, 10)


@pytest.mark.parametrize(
    ("case", "stay", "limit"),
    [
        ("queue-erlang2-100", lq.Erlang(mean=4, phases=2), 0.0005),
        ("queue-hyperexp1-100", lq.HyperExponential(mean=4, scv=4, fast_share=0.1), 0.003),
    ],
)
def test_tagged_is_finer_without_a_line(case, stay, limit):
    stored = json.loads((Path(__file__).parent / "reference" / f"{case}.json").read_text())
    model = lq.Queue(100, lq.Sinusoid(35, 0.5, 24), stay)
    result = lq.solve(model, stored["horizon"], stored["step"], "tagged")
    assert result.blocking == pytest.approx(stored["blocking"][0], abs=limit)


def test_tagged_takes_classes_and_shifts_without_a_line():
    classes = [
        lq.CustomerClass(DAY, lq.Erlang(mean=0.7, phases=2)),
        lq.CustomerClass(1, UNIT, initial=3),
    ]
    model = lq.MultiClassQueue(lq.Piecewise([0, 9], [9, 5], 24), classes)
    found, true = (lq.solve(model, 24, 0.25, method) for method in ("tagged", "exact"))
    assert found.blocking == pytest.approx(true.blocking, abs=0.003)
    assert found.present == pytest.approx(true.present, abs=0.02)
