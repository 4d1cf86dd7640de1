import datetime as dt
import pickle
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import lossq as lq
from lossq._api.runs.replay import Replayer as Visits


def lost_one_by_one(arrivals, departures, servers_at):
    present, lost = [], np.zeros(len(arrivals), bool)
    for row in sorted(range(len(arrivals)), key=lambda row: arrivals[row]):
        present = [leaves for leaves in present if not leaves <= arrivals[row]]
        lost[row] = len(present) >= servers_at(arrivals[row])
        if not lost[row]:
            present.append(departures[row])
    return lost


def log(kind, count):
    random = np.random.default_rng(count)
    arrivals = random.uniform(-40, 60, count)
    stays = random.lognormal(0, 1.5, count) * 300 / count
    if kind == "ties":
        arrivals, stays = arrivals.round(), stays.round()
    elif kind == "lopsided":
        arrivals = np.where(
            random.random(count) < 0.02, 1e12, 2.0 ** -random.integers(0, 1070, count)
        )
    elif kind == "sorted":
        arrivals.sort()
    departures = arrivals + stays
    departures[random.integers(0, count, 2)] = np.inf, np.nan
    return arrivals, departures


@pytest.mark.parametrize("count", [1, 2, 129, 1500])
@pytest.mark.parametrize("kind", ["shuffled", "sorted", "ties", "lopsided"])
def test_against_a_plain_loop(kind, count):
    arrivals, departures = log(kind, count)
    needed = Visits(arrivals, departures).servers_needed()
    for found in lq.replay(arrivals, departures, [0, 1, 4, 15, np.inf]):
        lost = lost_one_by_one(arrivals, departures, lambda _, found=found: found.servers)
        assert_array_equal(found.is_lost, lost)
        assert_array_equal(found.lost_times, np.sort(arrivals[lost]))
        assert (found.offered, found.lost, found.lost_share) == (count, lost.sum(), lost.mean())
        assert_array_equal(needed > found.servers, lost)
    shifts = lq.Piecewise([0, 8, 18], [3, 12, 0], period=24)
    lost = lost_one_by_one(arrivals, departures, lambda t: 3 if t % 24 < 8 else 12 * (t % 24 < 18))
    assert_array_equal(lq.replay(arrivals, departures, shifts).is_lost, lost)


def test_the_order_of_a_long_log_does_not_matter():
    arrivals, departures = log("shuffled", 100_000)
    order = np.argsort(arrivals)
    in_order = lq.replay(arrivals[order], departures[order], 8).is_lost
    assert 0.1 < in_order.mean() < 0.9
    assert_array_equal(lq.replay(arrivals, departures, 8).is_lost[order], in_order)


def test_a_departure_goes_first_and_an_open_stay_never():
    found = lq.replay([2, 0, 1, 1, 9], [None, 1, 1, 2, 10], 1)
    assert (found.is_lost.tolist(), found.lost_times.tolist()) == ([0, 0, 0, 0, 1], [9])
    assert pickle.loads(pickle.dumps(found)).lost_share == 0.2
    assert lq.replay([], [], 3).lost_share == 0


CAME = ["2031-03-05 07:00", "2031-03-05 08:00", "2031-03-05 08:30", "2031-03-06 07:59"]
LEFT = ["2031-03-05 08:00", None, "2031-03-05 09:00", "2031-03-06 09:00"]
FORMS = {
    "minutes": lambda times: np.array(times, "datetime64[m]"),
    "nanoseconds": lambda times: np.array(times, "datetime64[ns]"),
    "index": pd.to_datetime,
    "series": lambda times: pd.Series(pd.to_datetime(times), index=[7, 5, 3, 1]),
    "zoned": lambda times: pd.Series(pd.to_datetime(times)).dt.tz_localize("Asia/Tokyo"),
    "timestamps": lambda times: list(pd.to_datetime(times).tz_localize("America/Denver")),
    "datetimes": lambda times: [time and dt.datetime.fromisoformat(time) for time in times],
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_dates_follow_the_local_clock(form):
    came, left = form(CAME), form(LEFT)
    assert lq.replay(came, left, 1).is_lost.tolist() == [0, 0, 1, 1]
    daily = lq.replay(came, left, lq.Piecewise([0, 8], [1, 2], 24))
    assert_array_equal(daily.lost_times, [np.datetime64(CAME[3])])
    from_thursday = lq.replay(came, left, lq.Piecewise([0, 3], [0, 2], 7), time_unit="day")
    assert from_thursday.is_lost.tolist() == [1, 1, 1, 0]
    later = lq.replay(came, left, lq.Piecewise([0, 8.25], [0, 9]), origin="2031-03-05")
    assert later.is_lost.tolist() == [1, 1, 0, 0]


def test_mixed_units_keep_their_ties_and_a_repeated_hour_its_order():
    assert lq.replay(FORMS["nanoseconds"](CAME), FORMS["minutes"](LEFT), 1).lost == 2
    instants = pd.to_datetime(["2031-10-26 00:50", "2031-10-26 01:10"], utc=True)
    came = instants.tz_convert("Europe/Paris")  # 02:50, and then 02:10
    left = came + pd.Timedelta(minutes=50)
    assert lq.replay(came, left, 1).is_lost.tolist() == [0, 1]
    assert lq.replay(came, left, lq.Piecewise([0, 2.5], [5, 0], 24)).is_lost.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], [2], 1), "same length, got 2 and 1"),
        (([0, np.nan], [2, 3], 1), r"arrivals\[1\].*nan"),
        (([0, 4], [2, 3], 1), r"departures\[1\].*no earlier.*4, got 3"),
        (([0], [1], -1), "servers.*-1"),
        (([0], [1], 1.5), "servers.*1.5"),
        (([0], [1], "12"), "servers"),
        (([[0]], [[1]], 1), "arrivals must be a sequence"),
        ((CAME, CAME, 1), "not text"),
        ((pd.Series(CAME), pd.Series(CAME), 1), "not text"),
        ((pd.to_datetime(CAME), [1, 2, 3, 4], 1), "both be numbers, or both be dates"),
        ((pd.to_datetime(LEFT), pd.to_datetime(LEFT), 1), r"arrivals\[1\].*NaT"),
        ((pd.to_datetime(CAME), pd.to_datetime(CAME[::-1]), 1), r"departures\[2\].*08:30"),
        ((pd.to_datetime(CAME), FORMS["zoned"](LEFT), 1), "time zone"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        lq.replay(*arguments)


PARIS = ZoneInfo("Europe/Paris")
# Each hour from 06:30 to 11:30 on a summer's day in Paris, where 09:00 is 07:00 UTC.
MORNING = pd.date_range("2031-07-01 06:30", periods=6, freq="h", tz=PARIS)
OPENS_AT_ZERO = lq.Piecewise([0, 12], [9, 0], 24)


def lost_before(origin, came):
    return lq.replay(came, [None] * len(came), OPENS_AT_ZERO, origin=origin).is_lost.tolist()


def with_bare_offsets(dates):
    return [dt.datetime.fromisoformat(date.isoformat()) for date in dates]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", [pd.Index, pd.Series, list, with_bare_offsets])
@pytest.mark.parametrize(
    "origin",
    [
        dt.datetime(2031, 7, 1, 7, tzinfo=dt.UTC),
        dt.datetime(2031, 7, 1, 9, tzinfo=PARIS),
        pd.Timestamp("2031-07-01 03:00", tz="America/New_York"),
        "2031-07-01T07:00Z",
        "2031-07-01 09:00+02:00",
        "2031-07-01T12:30:00+0530",
        "2031-07-01 09:00",
        dt.datetime(2031, 7, 1, 9),
        np.datetime64("2031-07-01T09"),
    ],
)
def test_an_origin_is_its_own_instant_or_else_on_the_clock_of_the_arrivals(form, origin):
    assert lost_before(origin, form(MORNING)) == [1, 1, 1, 0, 0, 0]


def test_a_schedule_from_a_winter_origin_keeps_to_the_clock_in_summer():
    nine_in_winter = "2031-01-10T08:00Z"
    assert lost_before(nine_in_winter, MORNING) == [1, 1, 1, 0, 0, 0]
    both = with_bare_offsets([*MORNING, pd.Timestamp("2031-01-11 08:30", tz=PARIS)])
    assert lost_before(nine_in_winter, both) == [1, 1, 1, 0, 0, 0, 1]


def test_an_origin_that_cannot_be_put_on_the_clock_of_the_arrivals_is_refused():
    with pytest.raises(ValueError, match="origin has a time zone, but arrivals do not"):
        lost_before("2031-07-01T07:00Z", MORNING.tz_localize(None))
    both = with_bare_offsets([pd.Timestamp("2031-01-11 08:30", tz=PARIS), *MORNING])
    with pytest.raises(ValueError, match="either side of origin differ in their offsets"):
        lost_before("2031-04-01T07:00Z", both)
    assert lost_before("2031-04-01T09:00+02:00", both) == [1, 1, 1, 1, 0, 0, 0]
    for text in ("NaT", "", "2031-07-01 25:00", "2031-07-01+02:00"):
        with pytest.raises(ValueError, match="origin must be a date such as"):
            lost_before(text, MORNING)


def test_thousands_present_at_once_each_take_the_lowest_free_server():
    rng = np.random.default_rng(0)
    arrivals = rng.uniform(0, 4, 40_000)
    visits = Visits(arrivals, arrivals + rng.exponential(1, arrivals.size))
    needed = visits.servers_needed()
    assert needed.max() > 2 * 64**2
    for servers in (1, 63, 64, 65, 4095, 4096, 4097, 8200):
        assert np.array_equal(needed > servers, visits.is_lost(servers))
