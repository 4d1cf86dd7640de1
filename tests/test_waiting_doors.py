"""Requests about waits that are easy to get wrong."""

import numpy as np
import pandas as pd
import pytest

import lossq as lq

UNIT, LINE = lq.Exponential(mean=1), lq.Waiting()


@pytest.fixture(scope="module")
def log():
    """Two sites with a load of 3 each, and no waits."""
    rng, count = np.random.default_rng(0), 6 * 24 * 21
    hours = np.sort(rng.uniform(0, 24 * 21, count))
    arrival = pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, "h")
    departure = arrival + pd.to_timedelta(rng.exponential(1, count), "h")
    site = rng.choice(["a", "b"], count)
    return pd.DataFrame({"arrival": arrival, "departure": departure, "site": site})


def test_times_by_stream_must_name_all_who_can_wait():
    lines = {"a": LINE, "b": LINE, "c": None}
    classes = [lq.CustomerClass(1, UNIT, name=name, waiting=lines[name]) for name in lines]
    result = lq.solve(lq.MultiClassQueue(4, classes), 2)
    for figure in (result.service_level, result.served_within):
        with pytest.raises(ValueError, match=r"has none for 'b'$"):
            figure({"a": 0.2})
        assert figure({"a": 0.2, "b": 0.2}) == pytest.approx(figure(0.2))


def test_a_replay_takes_one_time(log):
    with pytest.raises(TypeError, match="one time for all"):
        lq.fit(log).replay(8, waiting=LINE).service_level({"a": 0.2})


def test_a_printed_plan_points_out_shifts_of_one_day_in_a_week():
    desk = lq.Queue(5, 3, UNIT, waiting=LINE)
    asked = {"service_level": (0.9, 0.2), "period": 168, "shifts": [0, 8, 16]}
    assert "last shift lasts 152" in str(lq.plan_capacity(desk, **asked))
    assert "last shift" not in str(lq.plan_capacity(desk, **asked, shift_period=24))


def test_a_service_level_without_a_time_names_the_unit(log):
    with pytest.raises(TypeError, match="hours for a fit"):
        lq.fit(log).plan(service_level=0.8)


@pytest.mark.parametrize("pools", [None, "site"])
@pytest.mark.parametrize("asked", [{"service_level": (0.9, 0.25)}, {"mean_wait": 0.05}])
def test_a_target_on_waits_needs_a_line(log, pools, asked):
    fit = lq.fit(log, period="day", pool_column=pools)
    with pytest.raises(ValueError, match=r"nobody can wait.*waiting=Waiting"):
        fit.plan(**asked)
    plan = fit.plan(**asked, waiting=LINE)
    # Erlang C needs 10 servers for a load of 6, and 6 for a load of 3.
    expected = {"a": 6, "b": 6} if pools else 10
    assert plan.servers == pytest.approx(expected, abs=1) and np.all(plan.result.mean_wait > 0)
    assert plan.result.time[-1] == 24 and fit.patience is None
