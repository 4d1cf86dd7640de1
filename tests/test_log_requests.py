"""Logs of one time and a duration, as servers and schedulers keep them, against a known truth."""

import numpy as np
import pandas as pd
import pytest

import lossq as lq
from visit_logs import MONDAY, as_log, lognormal, simulate_visits

QUICK = {"period": "day", "levels": False, "distribution": "lognormal"}
RATE, MEAN, SERVERS = 300, 0.02, 6  # a second, and in seconds


@pytest.fixture(scope="module")
def requests():
    """Give the starts and lengths in seconds of 96 s of requests, a quarter of them refused."""
    return simulate_visits([RATE] * 24, lognormal(MEAN, 1), 4, servers=SERVERS)[:2]


def stamped(times, lengths, step):
    stamps = (MONDAY + pd.to_timedelta(times, unit="s")).floor(step)
    return pd.DataFrame({"ts": stamps, "duration_ms": np.round(1000 * lengths, 3)})


def rate_of(fit):
    return fit.arrivals.values[0] / 3600


@pytest.mark.parametrize("step", ["us", "ms", "10ms", "s"])
@pytest.mark.parametrize("at_end", [False, True])
def test_rounded_times_beside_fine_durations_give_the_offered_rate(requests, step, at_end):
    start, stay = requests
    columns = {"departure": "ts", "duration": "duration_ms"} if at_end else {}
    fit = lq.fit(stamped(start + at_end * stay, stay, step), servers=SERVERS, **columns, **QUICK)
    assert rate_of(fit) == pytest.approx(RATE, rel=0.06)
    assert not any("no limit" in text for text in fit.warnings)


def test_requests_logged_in_one_second_are_not_all_present_at_once(requests):
    fit = lq.fit(stamped(*requests, "s"), **QUICK)
    load = rate_of(fit) * MEAN
    assert fit.model.servers < load + 8 * np.sqrt(load)
    assert fit.replay(SERVERS).lost_share == pytest.approx(lq.erlang_b(SERVERS, load), abs=0.02)


def test_the_size_that_is_advised_is_the_real_one(requests):
    start, stay = (4 * each for each in requests)
    assert lq.fit(stamped(start, stay, "ms"), **QUICK).model.servers == SERVERS


@pytest.fixture(scope="module")
def jobs():
    start, stay, _ = simulate_visits([3] * 24, lognormal(3, 2), 30)
    return start, np.round(stay * 3600).astype(int)


def elapsed(seconds, mark):
    days = f"{seconds // 86400}{mark}" if seconds >= 86400 else ""
    return f"{days}{seconds // 3600 % 24:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


@pytest.mark.parametrize("mark", ["-", ".", "/"])
def test_durations_of_a_day_or_more_are_read_or_warned_of(jobs, mark):
    start, seconds = jobs
    seconds = np.r_[seconds[:-5], [100_000] * 5]
    log = as_log(start, 0 * start)[["Arrival"]].assign(Elapsed=[elapsed(s, mark) for s in seconds])
    fit = lq.fit(log, "Arrival", duration="Elapsed", **QUICK | {"distribution": "exponential"})
    if mark == "/":
        assert any("cannot be read" in text for text in fit.warnings)
    else:
        assert fit.service.mean == pytest.approx(seconds.mean() / 3600, rel=1e-3)


def test_an_unknown_end_is_a_job_still_running(jobs):
    start, seconds = jobs
    log = as_log(start, seconds / 3600, until=30 * 24)
    running = int(log.Departure.isna().sum())
    log["Departure"] = log.Departure.dt.strftime("%Y-%m-%dT%H:%M:%S").fillna("Unknown")
    assert lq.fit(log, blanks="open", **QUICK).open_stays == running > 0


def test_stays_far_shorter_than_a_step_are_spread_too(requests):
    start, stay = requests
    fit = lq.fit(stamped(start, stay / 10, "s"), **QUICK)
    assert fit.model.servers < 12  # the load is under half a server


@pytest.mark.parametrize("column", ["admitted", "discharged"])
def test_a_date_and_hours_of_stay_give_the_demand_of_a_full_ward(column):
    start, stay, _ = simulate_visits([0.5] * 24, lognormal(48, 1), 730, servers=24)
    dates = (MONDAY + pd.to_timedelta(start + stay * (column == "discharged"), unit="h")).floor("D")
    fit = lq.fit(pd.DataFrame({column: dates, "los_hours": stay.round(1)}), servers=24, **QUICK)
    assert fit.arrivals.values[0] == pytest.approx(0.5, rel=0.06)


def test_appointments_at_round_times_stay_where_they_are():
    times = pd.date_range(MONDAY, periods=200, freq="30min")
    fit = lq.fit(pd.DataFrame({"start": times, "minutes": 28 - np.arange(200) % 9}), **QUICK)
    assert fit.model.servers == 1 and fit.replay(1).lost_share == 0
