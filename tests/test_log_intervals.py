"""Logs of counts, rates and censuses, and the units of short stays."""

import numpy as np
import pandas as pd
import pytest

import lossq as lq
from lossq._cli import main
from visit_logs import MONDAY, as_log, plain_fit, simulate_visits

DAILY = 8 + 5 * np.sin(2 * np.pi * np.arange(24) / 24)


def samples(step, **columns):
    size = len(next(iter(columns.values())))
    return pd.DataFrame({"time": pd.date_range(MONDAY, periods=size, freq=step), **columns})


@pytest.mark.parametrize(
    ("name", "options", "an_hour"),
    [("rps", {}, 3600), ("calls/min", {}, 60), ("load", {"rate_unit": "15min"}, 4)],
)
def test_rates_hold_until_the_next_sample(name, options, an_hour):
    log = samples("20min", **{name: np.tile(np.repeat(DAILY, 3), 2)})
    found = lq.fit(log, rate_column=name, stay="25ms", period="day", **options)
    assert found.arrivals.values == pytest.approx(DAILY * an_hour, rel=0.01, abs=1)  # whole visits
    assert found.service.mean == pytest.approx(0.025 / 3600)


def test_a_rate_needs_its_unit_and_is_not_taken_for_counts_in_silence():
    log = samples("5min", rps=[200] * 48, load=[3] * 48, present=[9] * 48)
    with pytest.raises(ValueError, match="rate_unit="):
        lq.fit(log, rate_column="load", stay="1s")
    for column, option in (("rps", "rate_column"), ("present", "census_column")):
        warnings = lq.fit(log, count_column=column, stay="1s").warnings
        assert any(f"{option}='{column}'" in warning for warning in warnings)


@pytest.mark.parametrize(("step", "mean"), [("h", 3), ("D", 72)])
def test_a_census_plans_as_the_visits_behind_it_do(step, mean):
    rates = DAILY if step == "h" else [0.4] * 24
    days = 60 if step == "h" else 700
    log = as_log(*simulate_visits(rates, lambda rng, n: rng.exponential(mean, n), days)[:2])
    times = pd.date_range(MONDAY + pd.Timedelta("14D"), MONDAY + pd.Timedelta(days, "D"), freq=step)
    present = log.Arrival.searchsorted(times) - log.Departure.sort_values().searchsorted(times)
    census = pd.DataFrame({"time": times, "present": present})
    found = lq.fit(census, census_column="present", stay=f"{mean}h", period="day")
    assert found.model.servers == present.max()
    own = lq.fit(log, period="day").plan(0.02).servers
    assert found.plan(0.02).servers == pytest.approx(own, abs=2)


def test_counts_by_the_hour_are_not_summed_by_date():
    log = pd.DataFrame({"day": np.repeat(["2024-01-15", "2024-01-16"], 24)})
    log = log.assign(hour=np.tile(range(24), 2), n=np.tile(range(24), 2))
    with pytest.raises(ValueError, match="'hour' seems to give their times"):
        lq.fit(log, "day", count_column="n", stay="4h")
    found = lq.fit(log, count_column="n", stay="4h", period="day")
    assert found.arrivals.values == pytest.approx(range(24))


@pytest.mark.parametrize("form", ["%Y-%m", "%b %Y", "%m/%Y"])
def test_monthly_counts_with_a_total(form):
    months = pd.date_range("2023-01-01", periods=24, freq="MS")
    counts = 24 * months.days_in_month
    log = pd.DataFrame({"month": [*months.strftime(form), "Total"], "n": [*counts, sum(counts)]})
    found = lq.fit(log, count_column="n", stay="3d")
    assert found.arrivals.values == pytest.approx([1] * 7, rel=0.01)
    assert [reason for _, reason in found.set_aside] == ["is a total"]


def test_a_bare_stay_is_in_hours_and_the_command_warns_of_that(tmp_path, capsys):
    samples("7D", n=[40] * 20).to_csv(log := tmp_path / "weekly.csv", index=False)
    assert main(["fit", str(log), "--count-column", "n", "--stay", "3.5"]) == 0
    said = capsys.readouterr().out
    assert "mean 3.5 hours" in said and "Warning: The stay of 3.5 has no unit" in said


@pytest.mark.parametrize(("unit", "in_a_second"), [("ms", 1e3), ("us", 1e6), ("ns", 1e9)])
def test_units_under_a_second_in_a_header(unit, in_a_second):
    start, stay, _ = simulate_visits([3600] * 24, lambda rng, n: rng.exponential(5e-4, n), 1)
    start, stay = start[:3000] * 3600, stay[:3000] * 3600
    log = pd.DataFrame({f"offset_{unit}": start, f"duration_{unit}": stay}) * in_a_second
    found = plain_fit(log, None, None)
    assert found.service.mean * 3600 == pytest.approx(stay.mean())
    assert found.arrivals.values[0] == pytest.approx(3000 / start[-1] * 3600, rel=0.01)
    assert sum("as its name says" in note for note in found.notes) == 2


def test_erlang_takes_requests_a_second_and_milliseconds(capsys):
    assert main(["erlang", "--rate", "800rps", "--stay", "25ms", "--servers", "20"]) == 0
    assert "15.9%" in capsys.readouterr().out  # Erlang B at a load of 20


def test_a_census_of_a_full_ward_gives_the_offered_rate():
    stays, days = (lambda rng, n: rng.exponential(48, n)), 1500
    log = as_log(*simulate_visits([0.4] * 24, stays, days, servers=18)[:2])
    times = pd.date_range(MONDAY + pd.Timedelta("14D"), MONDAY + pd.Timedelta(days, "D"))
    present = log.Arrival.searchsorted(times) - log.Departure.sort_values().searchsorted(times)
    census = pd.DataFrame({"time": times, "present": present})
    options = {"census_column": "present", "stay": "2d", "period": "day"}
    assert lq.fit(census, servers=18, **options).arrivals.values[0] == pytest.approx(0.4, rel=0.06)
    assert any("servers=18" in text for text in lq.fit(census, **options).warnings)
    extra_bed = census.assign(present=present + ((present == 18) & (times.day % 3 == 0)))
    found = lq.fit(extra_bed, servers=18, **options)
    assert found.arrivals.values[0] == pytest.approx(0.4, rel=0.06)


def test_rates_of_several_pools_are_not_taken_for_visits():
    log = pd.concat([samples("5min", rps=[80.0] * 50, latency_ms=25).assign(pool=p) for p in "ab"])
    with pytest.raises(ValueError, match="rate_column='rps'"):
        lq.fit(log)


def test_the_most_present_under_a_high_rate_is_near_its_load():
    fit = lq.fit(samples("5min", rps=[800.0] * 2000), rate_column="rps", stay="25ms", period="day")
    assert 20 < fit.model.servers < 100
