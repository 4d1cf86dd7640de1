"""Departures that are not what they seem get their real meaning, and real ones keep theirs."""

import numpy as np
import pandas as pd
import pytest

from visit_logs import MONDAY, as_log, lognormal, plain_fit, simulate_visits

START, STAY, _ = simulate_visits([0.5], lognormal(30, 0.5), 100, seed=3)
WARD = as_log(START, STAY, until=2400, rounding="min")
OPEN = WARD.Departure.isna()


def notes(found):
    return " ".join(found.notes)


def mean_hours(log):
    return (log.Departure - log.Arrival).mean() / pd.Timedelta(hours=1)


def daily(stays):
    return as_log(10 + 24.0 * np.arange(len(stays)), np.array(stays, dtype=float))


def test_old_blanks_in_a_short_log_are_lost_and_its_one_long_stay_is_real():
    log = daily([3, np.nan, 2, np.nan, 4, 100, *[2, 3, 4] * 6])
    found = plain_fit(log)
    assert found.service.mean == pytest.approx(163 / 22)
    assert (found.visits, found.open_stays) == (24, 0)
    assert "rows 1, 3 seems lost" in notes(found)


def test_the_user_can_say_what_blanks_are():
    log = daily([3, np.nan, *[2, 3, 4] * 7])
    lost, dropped, still = (plain_fit(log, blanks=way) for way in ("lost", "drop", "open"))
    assert (lost.visits, lost.open_stays, lost.service.mean) == (23, 0, pytest.approx(3))
    assert (dropped.visits, dropped.set_aside) == (22, ((1, "no departure"),))
    assert still.open_stays == 1
    assert still.service.mean > 21 * 24 / 23
    assert "really still open" in notes(still)


def test_lost_departures_do_not_stay_for_ever():
    log = WARD.assign(Departure=WARD.Departure.mask(WARD.index % 7 == 0))
    assert plain_fit(log).observed_occupancy == pytest.approx(STAY.sum() / 2400, rel=0.05)


def test_the_open_stays_of_a_slow_class_are_not_lost_with_those_of_a_fast_one():
    start, stay, _ = simulate_visits([0.5], lambda rng, n: rng.gamma(4, 100, n), 100)
    slow = as_log(start, stay, until=2400, rounding="min")
    log = pd.concat([WARD.assign(Kind="fast"), slow.assign(Kind="slow")])
    log["Departure"] = log.Departure.mask(log.index % 10 == 0)
    means = [member.service.mean for member in plain_fit(log, class_column="Kind").classes]
    assert means == pytest.approx([STAY.mean(), plain_fit(slow).service.mean], rel=0.03)


def test_a_planned_departure_does_not_make_the_open_stays_old():
    log = WARD.copy()
    log.loc[len(log)] = [MONDAY + pd.Timedelta(days=99), MONDAY + pd.Timedelta(days=112)]
    found = plain_fit(log)
    assert found.open_stays == OPEN.sum()
    assert found.service.mean == pytest.approx(STAY.mean(), rel=0.02)


@pytest.mark.parametrize(
    "mark",
    [
        *("2099-12-31 00:00", "2079-06-06", "2038-01-19 03:14:07", "2262-04-11 23:47:16.854775"),
        *("9999-12-31 23:59:59+00:00", "1900-01-01", "1970-01-01 00:00", "0001-01-01 00:00:00"),
        *("0000-00-00 00:00:00", "infinity", "0:00:00", "0"),
        "2024-04-10 00:07",  # the moment of the export
    ],
)
def test_placeholder_dates_are_open_stays(mark):
    found = plain_fit(WARD.assign(Departure=WARD.Departure.astype(str).mask(OPEN, mark)))
    assert found.open_stays == OPEN.sum()
    assert found.service.mean == pytest.approx(STAY.mean(), rel=0.01)


def test_the_largest_timestamp_and_placeholder_durations_are_open_stays():
    hours = (WARD.Departure - WARD.Arrival) / pd.Timedelta(hours=1)
    fits = [plain_fit(WARD.fillna(pd.Timestamp.max))] + [
        plain_fit(WARD.assign(Hours=hours.fillna(mark)), departure=None, duration="Hours")
        for mark in (9999, -1)
    ]
    assert [found.open_stays for found in fits] == [OPEN.sum()] * 3


@pytest.mark.parametrize("days", [20, 90, 200])
def test_a_real_long_stay_survives(days):
    log = WARD[~OPEN].copy()
    log.loc[40, "Departure"] = log.Arrival[40] + pd.Timedelta(days=days)
    assert plain_fit(log).service.mean == pytest.approx(mean_hours(log))


def shifts(*rows):
    days = pd.date_range("2024-03-13", periods=len(rows)).strftime("%Y-%m-%d")
    return pd.DataFrame(
        [(day, *row.split()) for day, row in zip(days, rows, strict=True)]
    ).set_axis(["Day", "In", "Out"], axis=1)


@pytest.fixture(params=["Out", ["Day", "Out"]], ids=["time alone", "with the day"])
def fit_times(request):
    return lambda *rows, **options: plain_fit(
        shifts(*rows), ["Day", "In"], request.param, **options
    )


def test_zero_for_never_served_is_not_midnight(fit_times):
    rows = ("8:00:00 8:05:00", "9:30:00 0:00:00", "12:00:00 12:07:00", "16:10:00 16:16:00")
    found = fit_times(*rows)
    assert (found.visits, found.service.mean) == (3, pytest.approx(0.1))
    assert [row for row, _ in found.set_aside] == [1]
    assert fit_times(*rows, blanks="lost").visits == 4


@pytest.mark.parametrize("mark", ["2079-06-06 00:00", "2262-04-11 23:47:16", "31/12/2099"])
def test_a_placeholder_among_times_of_day_is_not_a_time(mark):
    log = shifts(*["20:00 23:00", "21:00 23:00"] * 6)
    log.loc[[2, 5], "Out"] = mark
    found = plain_fit(log, ["Day", "In"], "Out", blanks="lost")
    assert (found.visits, found.service.mean) == (12, pytest.approx(2.5))
    assert "is a placeholder, so 2 departures" in notes(found)


def test_a_shift_that_ends_at_midnight_is_real(fit_times):
    assert fit_times(*["07:00 15:00", "15:00 00:00"] * 6).service.mean == pytest.approx(8.5)


def test_a_slip_of_the_clock_is_named_and_a_night_shift_rolls_over(fit_times):
    found = fit_times("08:00 09:00", "11:15 11:11", "22:00 06:00", "14:00 17:00")
    assert found.service.mean == pytest.approx(4)
    assert [row for row, _ in found.set_aside] == [1]
    assert "In 1 stay the end is earlier in the day" in notes(found)


def test_shifts_of_nearly_a_day_are_not_slips(fit_times):
    assert fit_times(*["08:00 07:30"] * 8).service.mean == pytest.approx(23.5)


def test_a_night_shift_across_a_clock_change_runs_on_true_time():
    log = pd.DataFrame({"In": ["2024-03-30 22:00"], "Out": ["06:00"]})
    assert plain_fit(log, "In", "Out", timezone="Europe/Paris").service.mean == pytest.approx(7)


def test_times_alone_stop_the_fit_if_stays_may_pass_a_day():
    log = WARD.assign(Departure=WARD.Departure.dt.time)
    with pytest.raises(ValueError, match="others passed 24"):
        plain_fit(log)
    assert "others passed 24" in notes(plain_fit(log, departure=["Arrival", "Departure"]))


def test_departures_stamped_with_the_date_of_arrival_roll_over():
    log = as_log(*simulate_visits([1], lognormal(3, 0.2), 20)[:2])
    clock = log.Departure - log.Departure.dt.floor("D")
    found = plain_fit(log.assign(Departure=log.Arrival.dt.floor("D") + clock))
    assert found.service.mean == pytest.approx(mean_hours(log))


def test_bare_dates_of_departure_keep_every_stay_and_the_mean():
    log = WARD[~OPEN]
    found = plain_fit(log.assign(Departure=log.Departure.dt.date))
    assert found.visits == len(log)
    assert found.service.mean == pytest.approx(mean_hours(log), rel=0.02)
    assert "Each hour later would add 3." in notes(found)


def test_bare_dates_follow_the_clock_of_arrivals_with_offsets():
    log = WARD[~OPEN].apply(lambda times: times.dt.tz_localize("UTC").dt.tz_convert("Europe/Paris"))
    found = plain_fit(log.assign(Departure=log.Departure.dt.date))
    assert found.arrivals.values == pytest.approx(plain_fit(log).arrivals.values, rel=0.02)


def test_the_hour_of_bare_departures_can_be_given():
    log = pd.DataFrame({"Arrival": ["2024-05-13 09:00"] * 2, "Departure": ["2024-05-13"] * 2})
    with pytest.raises(ValueError, match="departure_hour="):
        plain_fit(log)
    assert plain_fit(log, departure_hour=11.5).service.mean == pytest.approx(2.5)


def test_closing_at_midnight_is_not_a_bare_date():
    log = as_log(*simulate_visits([2], lognormal(3, 0.5), 20)[:2], rounding="min")
    log["Departure"] = log.Departure.clip(upper=log.Arrival.dt.floor("D") + pd.Timedelta(days=1))
    assert plain_fit(log).service.mean == pytest.approx(mean_hours(log))


def test_shifts_that_all_end_at_midnight_are_not_bare_dates():
    assert plain_fit(as_log(16 + 24.0 * np.arange(9), np.full(9, 8.0))).service.mean == 8


def test_guessed_departures_leave_room_for_those_who_were_admitted():
    start, stay, _ = simulate_visits([0.1], lognormal(50, 1), 400, servers=5)
    log = as_log(start, stay, rounding="min")
    found = plain_fit(log.assign(Departure=log.Departure.dt.date), servers=5, bin_width=24)
    assert "more than `servers=5`" not in notes(found)
    assert found.arrivals.values[0] == pytest.approx(0.1, rel=0.1)


def test_bare_dates_of_arrival_do_not_lengthen_the_stays():
    log = WARD[~OPEN]
    found = plain_fit(log.assign(Arrival=log.Arrival.dt.date))
    assert found.service.mean == pytest.approx(mean_hours(log), rel=0.03)


def swap(column):
    text = column.dt.strftime("%Y-%d-%m %H:%M").where(column.dt.day <= 12)
    return pd.to_datetime(text, format="%Y-%m-%d %H:%M").fillna(column)


@pytest.mark.parametrize("columns", [["Arrival"], ["Departure"], ["Arrival", "Departure"]])
def test_swapped_days_and_months_stop_the_fit_and_can_be_mended(columns):
    log = WARD[~OPEN]
    spoilt = log.assign(**{name: swap(log[name]) for name in columns})
    with pytest.raises(ValueError, match=r"swap of day and month explains .*swapped_dates='mend'"):
        plain_fit(spoilt)
    assert plain_fit(spoilt, swapped_dates="mend").model == plain_fit(log).model
    assert plain_fit(spoilt, swapped_dates="ignore").model != plain_fit(log).model


def test_a_swap_that_leaves_every_stay_right_is_seen_in_the_arrivals():
    log = pd.DataFrame({"Arrival": swap(WARD.Arrival), "Hours": STAY})
    with pytest.raises(ValueError, match=r"swap of day and month explains .* arrivals far from"):
        plain_fit(log, departure=None, duration="Hours")
