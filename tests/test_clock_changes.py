"""A forecast follows the station's clock when it changes. The truth here is pandas' own."""

import datetime as dt
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import lossq as lq
from visit_logs import random_numbers

ZONE = "Europe/Paris"
CHANGES = {"spring": pd.Timestamp("2024-03-31"), "autumn": pd.Timestamp("2024-10-27")}
DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)


@pytest.fixture(params=CHANGES)
def change(request):
    return CHANGES[request.param]


def daily(until, hours, days=28):
    """Give local times at these hours of each day before `until`."""
    dates = pd.date_range(end=until - DAY, periods=days)
    return pd.Series((dates.values[:, None] + pd.to_timedelta(hours, unit="h").values).ravel())


def clinic(until):
    """Ten come from 09:00 to 10:00 each day, and stay for a quarter of an hour."""
    came = daily(until, 9 + np.arange(10) / 10)
    return pd.DataFrame({"In": came, "Out": came + HOUR / 4})


def fit(log, **options):
    return lq.fit(
        log, "In", "Out", **{"period": "day", "levels": False, "timezone": ZONE, **options}
    )


def true_dates(forecast):
    start = pd.Timestamp(forecast.start, tz=ZONE)
    return (start + pd.to_timedelta(forecast.time, unit="h")).tz_localize(None)


def true_hours(earlier, later):
    return (later.tz_localize(ZONE) - earlier.tz_localize(ZONE)) / HOUR


@pytest.mark.parametrize("days_before", [1, 10])
def test_arrivals_keep_their_hour(change, days_before):
    end = change - days_before * DAY
    forecast = fit(clinic(end), end=end).forecast(24 * (days_before + 3), 0.5)
    dates = true_dates(forecast)
    assert list(forecast.dates) == list(dates) == list(forecast.to_frame().date)
    within = dates.minute == 30
    assert set(dates[within & (forecast.arrival_rate > 0)].hour) == {9}
    assert forecast.expected[within & (dates.hour == 9)] == pytest.approx(2.5, rel=0.02)
    assert forecast.offered == pytest.approx(10 * (days_before + 3), rel=0.01)


def test_so_they_do_from_a_past_moment_or_an_end_beyond_the_log(change):
    from_past = fit(clinic(change + 9 * DAY)).forecast(96, 0.5, at=change - DAY)
    beyond = fit(clinic(change - 4 * DAY), end=change + 2 * DAY, skip_gaps=True).forecast(96, 0.5)
    assert (from_past.start, beyond.start) == (change - DAY, change + 2 * DAY)
    for forecast in (from_past, beyond):
        dates = true_dates(forecast)
        assert list(forecast.dates) == list(dates)
        assert set(dates[(dates.minute == 30) & (forecast.arrival_rate > 0)].hour) == {9}


def test_a_frame_with_a_zone_needs_no_timezone(change):
    log = clinic(change - DAY).apply(lambda times: times.dt.tz_localize(ZONE))
    forecast = pickle.loads(pickle.dumps(fit(log, timezone=None))).forecast(96, 0.5)
    assert list(forecast.dates) == list(true_dates(forecast))


def test_offsets_alone_cannot_foretell_a_change_and_the_forecast_says_so(change):
    log = clinic(change + 9 * DAY).apply(lambda times: times.dt.tz_localize(ZONE)).astype(str)
    assert "name the zone" in " ".join(fit(log, timezone=None).forecast(24, 1).notes)
    assert "name the zone" not in " ".join(fit(log).forecast(24, 1).notes)


def test_shifts_and_dated_servers_keep_their_hours(change):
    end, opening = change - 5 * DAY, change + 2 * DAY + 12 * HOUR
    found = fit(clinic(end), end=end, servers={None: 5, opening: 7})
    dated = found.forecast(240, 1)
    assert list(dated.servers) == list(np.where(true_dates(dated) >= opening, 7, 5))
    shifts = found.forecast(240, 1, servers=lq.Piecewise([8, 20], [6, 1], period=24))
    hour = true_dates(shifts).hour
    assert list(shifts.servers) == list(np.where((hour >= 8) & (hour < 20), 6, 1))


@pytest.mark.parametrize("start", [-24, 6], ids=["inside", "before"])
def test_stays_go_by_the_hour_of_arrival(change, start):
    # Four come each hour. They stay 18 true hours if that is from 22:00 to 23:00, or else 1.
    came = daily(change + 4 * DAY, (np.arange(96) + 0.5) / 4)
    came = came[came.dt.hour != 2].dt.tz_localize(ZONE)
    hours = np.where(came.dt.hour == 22, 18, 1) * random_numbers().uniform(0.99, 1.01, len(came))
    log = pd.DataFrame({"In": came, "Out": came + pd.to_timedelta(hours, unit="h")})
    found = fit(log, distribution="gamma", timed_stays=True)
    forecast = found.forecast(72, 1, at=change + start * HOUR)
    instants = pd.Timestamp(forecast.start, tz=ZONE) + pd.to_timedelta(forecast.time, unit="h")
    present = np.array([((log.In <= t) & (log.Out > t)).sum() for t in instants])
    # A stay on the wrong side of an hour would move the count by 4.
    by_day = instants.hour >= 5
    assert forecast.expected[by_day] == pytest.approx(present[by_day], abs=2)


@pytest.mark.parametrize("start", [-16, 8], ids=["inside", "before"])
def test_a_ward_keeps_its_hour_of_discharge(change, start):
    rng = random_numbers()
    came = daily(change + 2 * DAY, 17 + np.arange(20) / 10, days=60)
    nights = pd.to_timedelta(rng.geometric(0.4, len(came)), unit="D")
    left = came.dt.floor("D") + nights + HOUR * rng.uniform(14, 15, len(came))
    forecast = fit(pd.DataFrame({"In": came, "Out": left})).forecast(72, 1, change + start * HOUR)
    dates, falls = true_dates(forecast)[:-1], -np.diff(forecast.expected)
    for day in range(2):
        today = dates.floor("D") == change + day * DAY
        assert dates[today][falls[today].argmax()].hour == 14


def test_hours_of_discharge_too_far_ahead_to_follow_are_pointed_out(change):
    came = daily(change - DAY, 7 + np.arange(10), days=40)
    nights = pd.to_timedelta(random_numbers().geometric(0.4, len(came)), unit="D")
    found = fit(pd.DataFrame({"In": came, "Out": came.dt.floor("D") + nights + 14 * HOUR}))
    near, far = (" ".join(found.forecast(24 * days, 24).notes) for days in (7, 60))
    assert "do not follow the change" in far and "do not follow the change" not in near


def test_tables_and_charts_show_the_clock(change):
    forecast = fit(clinic(change - DAY), end=change - DAY).forecast(72, 1)
    assert f"{true_dates(forecast)[-1]:%a %d %b %H:%M}" in str(forecast)
    (line,) = (each for each in forecast.plot().axes[0].lines if each.get_label() == "expected")
    assert list(pd.to_datetime(line.get_xdata())) == list(true_dates(forecast))


def test_the_record_runs_on_true_time_to_bounds_beyond_the_log():
    log = clinic(pd.Timestamp("2024-06-01"))
    start, end = pd.Timestamp("2024-01-01"), pd.Timestamp("2025-01-01")
    before, after = fit(log, start=start, end=end).gaps
    assert (before.start, after.end) == (start, end)
    assert before.hours == pytest.approx(true_hours(start, log.In.min()))
    assert after.hours == pytest.approx(true_hours(log.In.max(), end))


def test_any_tzinfo_will_do():
    end = CHANGES["spring"] - DAY
    fixed = fit(clinic(end), end=end, timezone=dt.timezone(HOUR)).forecast(72, 24)
    assert {date.hour for date in fixed.dates} == {0}


def test_utc_needs_no_database_and_another_zone_says_that_it_does(tmp_path):
    clinic(CHANGES["spring"]).to_csv(tmp_path / "log.csv")
    program = f"""
import sys, zoneinfo
sys.modules["tzdata"] = None
zoneinfo.reset_tzpath([])
import lossq
for zone in ("UTC", "Europe/Paris"):
    print(lossq.fit({str(tmp_path / "log.csv")!r}, "In", stay=1, timezone=zone).visits)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == ["280"]
    assert "'Europe/Paris' needs a time zone database" in done.stderr
