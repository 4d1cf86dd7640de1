"""`fit` recovers what a log was made from."""

import pickle

import numpy as np
import pandas as pd
import pytest

import lossq as lq
from visit_logs import MONDAY, as_log, lognormal, simulate_visits

DAILY = 3 + 2 * np.sin(2 * np.pi * np.arange(24) / 24)


def fit(log, **options):
    return lq.fit(log, "Arrival", "Departure", **{"period": "day", **options})


def visits(*pairs):
    return pd.DataFrame(pairs, columns=["Arrival", "Departure"])


@pytest.mark.parametrize("rounding", ["s", "min"])
def test_offered_rate_and_stay_come_back_from_a_log_with_blocking_and_open_stays(rounding):
    days = 200
    start, stay, lost = simulate_visits(DAILY, lognormal(6, 1), days, servers=19)
    assert 0.17 < lost < 0.23
    found = fit(as_log(start, stay, 24 * days, rounding), servers=19)

    assert found.open_stays == np.count_nonzero(start + stay >= 24 * days) > 0
    admitted = np.bincount(start.astype(int) % 24)
    errors = (np.array(found.arrivals.values) / DAILY - 1) * np.sqrt(admitted)
    assert abs(errors).max() < 3.5
    assert abs(errors.mean()) < 3 / np.sqrt(24)
    assert found.service.mean == pytest.approx(6, abs=3 * 6 / np.sqrt(start.size))
    assert found.distribution == "lognormal"
    assert found.modelled_occupancy == pytest.approx(found.observed_occupancy, rel=0.02)
    assert not found.gaps


def test_without_servers_the_rate_is_the_admitted_one_and_says_so():
    start, stay, _ = simulate_visits(DAILY, lognormal(6, 1), 50, servers=18)
    found = fit(as_log(start, stay))
    assert np.mean(found.arrivals.values) == pytest.approx(start.size / (24 * 50), rel=0.005)
    assert "admitted" in str(found)
    assert found.model.servers == 18
    assert found.modelled_occupancy == pytest.approx(found.observed_occupancy, rel=0.02)


def test_each_bin_is_divided_by_the_time_it_was_observed():
    # Four an hour for ten days, so Monday to Wednesday are seen twice and the rest once.
    start = np.arange(0, 240, 0.25)
    found = fit(as_log(start, np.full(start.size, 0.5)), period="week")
    assert found.arrivals.period == 168
    assert found.arrivals.values == pytest.approx([4.0] * 168)
    assert found.service == lq.Deterministic(mean=0.5)


def test_a_record_may_start_on_the_edge_of_a_bin_that_floats_cannot_hold():
    start = 42 / 60 + np.arange(0, 48, 0.1)
    found = fit(as_log(start + 1e-6, np.full(start.size, 0.5)), bin_width=0.1, levels=False)
    assert found.arrivals.values == pytest.approx([10.0] * 240)


def test_the_week_starts_on_monday():
    saturdays = 5 * 24 + 10.5 + 168 * np.arange(6)
    found = fit(as_log(saturdays, np.linspace(0.1, 0.4, 6)), period="week")
    assert np.flatnonzero(found.arrivals.values).tolist() == [5 * 24 + 10]


def test_hours_that_the_log_never_saw_get_the_average_and_a_note():
    start = np.arange(0, 48, 0.5)
    found = fit(as_log(start, np.full(start.size, 0.25)), period="week")
    assert found.arrivals.values == pytest.approx([2.0] * 168)
    assert "120 of the 168 bins" in " ".join(found.notes)


def test_heavy_censoring_does_not_shorten_the_mean_stay():
    start, stay, _ = simulate_visits([20], lambda rng, n: rng.gamma(2, 100, n), 30)
    log = as_log(start, stay, until=720)
    assert (log.Departure - log.Arrival).mean() < pd.Timedelta(hours=175)
    for distribution in ("auto", "empirical"):
        assert fit(log, distribution=distribution).service.mean == pytest.approx(200, rel=0.03)


def two_speeds(rng, n):
    return rng.exponential(np.where(rng.random(n) < 0.9, 1, 11))


@pytest.mark.parametrize(
    ("name", "draw", "scv"),
    [
        ("lognormal", lognormal(2, 0.5), 0.5),
        ("gamma", lambda rng, n: rng.gamma(4, 0.5, n), 0.25),
        ("weibull", lambda rng, n: rng.weibull(2, n), 4 / np.pi - 1),
        ("two-phase", two_speeds, 2 * 13 / 4 - 1),
        ("two-phase", lambda rng, n: rng.exponential(1, n) + rng.exponential(6, n), 37 / 49),
        ("empirical", lambda rng, n: rng.choice([1, 9], n) + rng.random(n), (16 + 1 / 12) / 5.5**2),
    ],
)
def test_the_right_family_is_chosen_and_keeps_the_mean(name, draw, scv):
    start, stay, _ = simulate_visits([40], draw, 20)
    found = fit(as_log(start, stay))
    assert found.distribution == name
    assert found.service.mean == pytest.approx(stay.mean(), rel=1e-4)
    assert found.service.scv == pytest.approx(scv, rel=0.08)


def test_the_choice_can_be_overridden():
    log = as_log(*simulate_visits([10], lognormal(2, 0.5), 10)[:2])
    assert isinstance(fit(log, distribution="weibull").service, lq.Weibull)
    distances = [candidate.ks for candidate in fit(log, criterion="ks").candidates]
    assert distances == sorted(distances)


def test_zero_stays_in_a_log_of_dates_are_kept_and_explained():
    arrival = MONDAY + pd.to_timedelta(np.arange(5), unit="D")
    log = pd.DataFrame(
        {"Arrival": arrival, "Departure": arrival + pd.to_timedelta([0, 0, 1, 3, 7], unit="D")}
    )
    found = fit(log)
    assert found.visits == 5
    assert found.service.mean == pytest.approx(2.2 * 24)
    assert found.arrivals.values == pytest.approx([1 / 24])
    assert "2 stays of zero" in " ".join(found.notes)


def test_a_ward_logged_by_date_alone_gives_its_offered_rate_and_stay():
    start, stay, lost = simulate_visits([0.25], lognormal(48, 1), 3000, servers=12)
    assert lost > 0.15
    found = fit(as_log(start, stay, rounding="D"), servers=12)
    assert found.arrivals.values[0] == pytest.approx(0.25, rel=0.04)
    assert found.service.mean == pytest.approx(48, rel=0.03)
    assert found.service.scv == pytest.approx(1, rel=0.1)


def test_gaps_are_reported_and_can_be_left_out():
    start, stay, _ = simulate_visits(DAILY, lognormal(0.5, 1), 60)
    kept = ((start < 240) | (start > 720)) & ((start < 1000) | (start > 1030))
    log = as_log(start[kept], stay[kept])
    assert [gap.hours for gap in fit(log).gaps] == pytest.approx([480, 30], abs=3)
    assert np.mean(fit(log).arrivals.values) == pytest.approx(3 * 930 / 1440, rel=0.05)
    assert np.mean(fit(log, skip_gaps=True).arrivals.values) == pytest.approx(3, rel=0.05)


def test_closed_nights_and_a_full_station_are_not_gaps():
    nights_closed = np.where((np.arange(24) >= 9) & (np.arange(24) < 17), 20, 0)
    assert not fit(as_log(*simulate_visits(nights_closed, lognormal(1, 1), 30)[:2])).gaps
    one_bed = as_log(*simulate_visits([1], lognormal(30, 3), 300, servers=1)[:2])
    assert not fit(one_bed).gaps
    assert np.mean(fit(one_bed, servers=1, bin_width=24).arrivals.values) == pytest.approx(
        1, rel=0.2
    )


def test_start_and_end_bound_the_record():
    start = np.r_[np.arange(0, 48, 1.0), np.arange(48, 96, 0.25), np.arange(96, 120, 1.0)]
    log = as_log(start, np.where(start < 48, 9.0, 0.5))
    found = fit(log, start="2024-01-03", end=pd.Timestamp("2024-01-05"))
    assert found.arrivals.values == pytest.approx([4.0] * 24)
    assert found.service.mean == pytest.approx(0.5)


def test_classes_get_their_own_rates_and_stays():
    logs = [
        as_log(*simulate_visits([rate], lognormal(mean, 0.5), 60, seed=rate)[:2]).assign(Kind=name)
        for name, rate, mean in (("short", 3, 1.0), (" long ", 1, 5.0))
    ]
    found = fit(pd.concat(logs), class_column="kind")
    assert [member.name for member in found.classes] == ["long", "short"]
    assert [np.mean(c.arrivals.values) for c in found.classes] == pytest.approx([1, 3], rel=0.08)
    assert [c.service.mean for c in found.classes] == pytest.approx([5, 1], rel=0.06)
    assert found.service.mean == pytest.approx(2, rel=0.06)


def test_a_lost_departure_or_a_wrong_year_does_not_wreck_the_fit():
    log = as_log(*simulate_visits(DAILY, lognormal(0.5, 0.3), 30)[:2])
    clean = fit(log, servers=12)
    log.loc[5, "Departure"] = pd.NaT
    log.loc[9, "Departure"] += pd.DateOffset(years=18)
    log.loc[20] -= pd.DateOffset(years=10)
    found = fit(log, servers=12)
    assert [row for row, _ in found.set_aside] == [20]
    assert "row 5 " in str(found.notes) and "row 9 " in str(found.notes)
    assert found.service.mean == pytest.approx(clean.service.mean, rel=0.005)
    assert found.arrivals.values == pytest.approx(clean.arrivals.values, rel=0.04)


def test_too_few_servers_for_the_log_is_pointed_out():
    log = as_log(*simulate_visits(DAILY, lognormal(1, 1), 20)[:2])
    assert "more than `servers=3`" in " ".join(fit(log, servers=3).notes)


def test_a_model_that_cannot_be_solved_is_still_reported(monkeypatch):
    def fail(*_):
        raise lq.ConvergenceError("no cycle")

    monkeypatch.setattr("lossq._fit.fit.solve_periodic", fail)
    found = fit(as_log(*simulate_visits(DAILY, lognormal(1, 1), 5)[:2]))
    assert "no cycle" in " ".join(str(found).split())
    with pytest.raises(lq.ConvergenceError):
        _ = found.modelled_occupancy


def test_a_fit_pickles_and_saves(tmp_path):
    found = fit(as_log(*simulate_visits(DAILY, lognormal(1, 1), 5)[:2]), servers=12)
    assert pickle.loads(pickle.dumps(found)).model == found.model
    found.save(tmp_path / "model.toml")
    model = lq.load_model(tmp_path / "model.toml")
    assert model.arrivals.times == found.arrivals.times
    assert model.arrivals.values == pytest.approx(found.arrivals.values, rel=1e-6)
    assert model.service.mean == pytest.approx(found.service.mean, rel=1e-6)


ONE = visits(("2024-01-01 08:00", "2024-01-01 09:00"))


@pytest.mark.parametrize("distribution", ["auto", "two-phase", "weibull", "empirical"])
def test_a_single_visit_is_enough(distribution):
    assert fit(ONE, distribution=distribution).service.mean == pytest.approx(1)


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (ONE, {"period": "month"}, "period must be one of 'day', 'week', got 'month'"),
        (ONE, {"servers": 0}, "servers must be .* got 0"),
        (ONE, {"servers": 2.5}, "servers must be .* got 2.5"),
        (ONE, {"bin_width": 5}, "bin_width must divide"),
        (ONE, {"bin_width": float("nan")}, "bin_width must divide"),
        (ONE, {"duration": "Departure"}, "either departure or duration"),
        (ONE, {"timezone": "Mars/Olympus"}, "timezone 'Mars/Olympus' is unknown"),
        (ONE, {"start": "soon"}, "start must be a date"),
        (ONE, {"start": "2025-01-01"}, "no arrival falls between"),
        (ONE.iloc[:0], {}, "no rows"),
        (ONE.rename(columns={"Arrival": "Arrivals"}), {}, "did you mean 'Arrivals'"),
        (visits(("2024-01-01", None)), {}, "no stay has ended"),
        (visits(("2024-01-01", "2024-01-01")), {}, "needs times of day"),
        (visits(("2024-01-02", "2024-01-01")), {}, "before the arrival"),
        (visits((1.5, 2.5)), {}, "time_unit"),
    ],
)
def test_bad_input_is_named(log, options, message):
    with pytest.raises(ValueError, match=message):
        fit(log, **options)
