"""`Fit.forecast` starts from what the log knows, and from nothing else."""

import datetime as dt
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import integrate, stats

import lossq as lq
from lossq._cli import main
from visit_logs import MONDAY, as_log, lognormal, plain_fit, random_numbers, simulate_visits

NOW = 24 * 100 + 14.5  # a Wednesday afternoon
WEEKLY = np.outer([1, 1, 1, 1, 1, 0.2, 0.2], np.where(np.arange(24) < 12, 0.3, 1.0)).ravel()


def fit(log, **options):
    return lq.fit(log, "Arrival", "Departure", **options)


def moment(hours):
    return MONDAY + pd.Timedelta(hours=hours)


@pytest.fixture(scope="module")
def ward():
    return simulate_visits(WEEKLY, lognormal(60, 1), 120)[:2]


@pytest.fixture(scope="module")
def export(ward):
    start, stay = ward
    return as_log(start[start <= NOW], stay[start <= NOW], until=NOW)


@pytest.fixture(scope="module")
def found(export):
    return fit(export)


def test_the_mean_is_that_of_those_present_and_those_to_come(ward, export):
    found = fit(export, distribution="lognormal", end=moment(NOW))
    forecast = found.forecast(96, 24)
    assert isinstance(forecast, lq.Result)
    assert forecast.dates == tuple(moment(NOW + hours) for hours in range(0, 97, 24))
    spent = NOW - ward[0][(ward[0] <= NOW) & (ward[0] + ward[1] > NOW)]
    assert forecast.busy[0] == spent.size == found.open_stays
    variance = np.log1p(found.service.scv)
    stay = stats.lognorm(np.sqrt(variance), scale=found.service.mean * np.exp(-variance / 2))
    for hours, mean in zip(forecast.time[1:], forecast.expected[1:], strict=True):
        times = np.linspace(0, hours, 4001)
        coming = integrate.trapezoid(found.arrivals(NOW + times) * stay.sf(hours - times), times)
        staying = np.sum(stay.sf(spent + hours) / stay.sf(spent))
        assert mean == pytest.approx(staying + forecast.level * coming, rel=0.005)


def test_a_past_moment_uses_only_what_was_known_then(ward, export):
    start, stay = ward
    later = as_log(start, np.where(start + stay > NOW, 3 * stay, stay))
    hindsight = fit(later).forecast(48, 12, at=moment(NOW))
    then = fit(export, end=moment(NOW)).forecast(48, 12)
    assert hindsight.busy == pytest.approx(then.busy, rel=1e-3)


def test_the_default_start_is_the_end_of_the_log(ward, export, found):
    forecast = found.forecast(24, 12)
    assert forecast.start == max(export.Arrival.max(), export.Departure.max())
    assert forecast.busy[0] == export.Departure.isna().sum()
    followed_up = as_log(*ward)
    assert fit(followed_up).forecast(24, 12).start == followed_up.Arrival.max()


def test_a_log_of_dates_starts_at_the_midnight_after_its_last_day(ward):
    start, stay = ward
    log = as_log(start[start < 2400], stay[start < 2400], until=2400, rounding="D")
    forecast = fit(log).forecast(72, 1)
    assert forecast.start == moment(2400)
    assert forecast.busy[0] == log.Departure.isna().sum()


def test_recent_demand_sets_the_level():
    hourly = np.repeat(np.where(np.arange(60) < 45, 16, 32), 24)
    start, stay, _ = simulate_visits(hourly, lognormal(0.5, 1), 60)
    forecast = plain_fit(as_log(start, stay, until=1440), distribution="lognormal").forecast(72, 1)
    assert forecast.expected[24:].mean() == pytest.approx(16, rel=0.08)


def test_the_band_and_the_chance_of_being_full_match_a_simulation(found):
    forecast = found.forecast(72, 24, servers=38)
    chances = lq.simulate(forecast.model, 72, 24, 4000, threads=1).distribution()
    assert forecast.chance_full == pytest.approx(chances[:, 38], abs=0.025)
    assert forecast.chance_full.max() > 0.04
    simulated = [(np.cumsum(chances, axis=1) < q).sum(axis=1) for q in (0.05, 0.95)]
    assert abs(forecast.band - simulated).max() <= 1


def test_timed_stays_and_schedules_keep_their_time_of_day():
    start, stay, _ = simulate_visits([5], lognormal(1, 0.2), 60)
    stay *= np.where(start % 24 < 6, 5, 1)
    found = fit(as_log(start, stay), period="day", levels=False)
    closed = lq.Piecewise([12, 15], [0, 99], period=24)
    forecast = found.forecast(24, 1, at="2024-02-20 17:00", servers=closed)
    by_hour = dict(zip((date.hour for date in forecast.dates), forecast.expected, strict=True))
    assert by_hour[23] == pytest.approx(5, rel=0.2)
    assert by_hour[6] > 20
    assert by_hour[15] < 1 and forecast.chance_full[20] == pytest.approx(1)


def test_a_ward_empties_only_in_its_discharge_hour():
    start, _, _ = simulate_visits([1], lognormal(1, 1), 200)
    rng = random_numbers(1)
    # At each day's round, from 14:00 to 15:00, a patient goes home with chance 0.3.
    day = np.ceil((start - 14) / 24) + rng.geometric(0.3, start.size) - 1
    log = as_log(start, 24 * day + 14 + rng.random(start.size) - start)
    forecast = fit(log, period="day").forecast(24, 1, at=moment(24 * 190 + 8))
    present, at_13, at_16, next_morning = forecast.expected[[0, 5, 8, 24]]
    assert at_13 == pytest.approx(present + 5, abs=1.5)
    assert at_16 == pytest.approx(0.7 * (present + 6) + 2, rel=0.05)
    assert next_morning == pytest.approx(at_16 + 16, abs=2)


@pytest.mark.parametrize("stays", [lognormal(30, 1), lambda rng, n: np.full(n, 30.0)])
def test_departures_that_only_follow_the_arrivals_keep_one_stay(stays):
    start, stay, _ = simulate_visits(np.where(np.arange(24) == 9, 20, 0.1), stays, 100)
    assert not isinstance(fit(as_log(start, stay)).forecast(24, 12).model.service, lq.ByArrival)


def test_someone_who_has_outlasted_every_stay_is_still_present():
    start = np.arange(0.0, 240, 4)
    stay = np.where(start == 228, np.inf, 6.0)
    forecast = fit(as_log(start, stay, until=237), blanks="open").forecast(12, 1, scale_stays=0.5)
    assert forecast.busy[0] == 3 and np.isfinite(forecast.busy).all()


def test_it_has_a_frame_and_pickles(found):
    forecast = pickle.loads(pickle.dumps(found.forecast(24, 12, scale_arrivals=2)))
    frame = forecast.to_frame()
    assert list(frame.date) == list(forecast.dates)
    assert (frame.low <= frame.busy).all() and (frame.busy <= frame.high).all()
    assert "arrivals times 2" in str(forecast)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": "2023-12-01"}, "at is too early"),
        ({"at": "2030-01-01"}, "at is past the log"),
        ({"at": "soon"}, "at must be a date"),
        ({"horizon": -1}, "horizon must be"),
        ({"step": 0}, "step"),
        ({"scale_stays": 0}, "stays"),
    ],
)
def test_bad_input_is_named(found, options, message):
    with pytest.raises(ValueError, match=message):
        found.forecast(**{"horizon": 24, "step": 1, **options})


def test_a_log_without_stays_cannot_be_forecast_or_replayed(export):
    found = lq.fit(export, "Arrival", stay="60h")
    assert found.check is None and "Occupancy" not in str(found)
    for call in (lambda: found.forecast(24, 1), lambda: found.replay(3)):
        with pytest.raises(ValueError, match="no departures"):
            call()


def test_the_command_prints_dates_and_hands_over_scenarios(export, tmp_path, capsys):
    export.to_csv(tmp_path / "log.csv", index=False)
    flags = "--arrival Arrival --departure Departure --servers 60 --horizon 2d --words beds,<b>"
    files = ["-o", str(tmp_path / "ahead.xlsx"), "--report", str(tmp_path / "ahead.html")]
    what_if = ["--scale-arrivals", "1,1.5", "--at", "2024-04-10 12:00"]
    assert main(["forecast", str(tmp_path / "log.csv"), *flags.split(), *what_if, *files]) == 0
    printed = capsys.readouterr().out
    assert "Fri 12 Apr 12:00" in printed and "60 beds" in printed and "arrivals +50%" in printed
    assert "<b>" not in (tmp_path / "ahead.html").read_text()
    rows = list(openpyxl.load_workbook(tmp_path / "ahead.xlsx")["Forecast"].values)
    usual, busier = (row for row in rows if row[1] == dt.datetime(2024, 4, 12, 12))
    assert busier[3] > usual[3] + 5
