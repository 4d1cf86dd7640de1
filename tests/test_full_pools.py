"""Plans from the logs of pools that were full. bench/full_pools.py is the whole study."""

import json
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lossq as lq
from full_pools import of_world
from made_up_logs import as_log
from visit_logs import SEED_SHIFT, lognormal, random_numbers, simulate_visits
from worlds import YEAR, World

WARD = Path(__file__).parent.parent / "examples" / "ward-visits.csv"
COLUMNS = "--arrival arrival --departure departure"
WORLDS = [
    ("steady", "afternoon", "dates", YEAR, 0.1),
    ("steady", "any time", "blanks", 2 * YEAR, 0.2),  # in one, chance can pass for a surge
    ("weekdays", "afternoon", "dated departures", YEAR, 0.2),
    ("weekdays", "any time", "gaps", YEAR, 0.1),
    ("seasons", "any time", "dates", YEAR, 0.05),
    ("seasons", "afternoon", "times", YEAR, 0.2),
    ("surges", "any time", "times", YEAR, 0.05),
    ("surges", "afternoon", "classes", YEAR, 0.02),
]


class Redrawn(World):
    """The same pool whatever the shift of the seeds, with other visits."""

    def offered(self, days, draw):
        return super().offered(days, draw + SEED_SHIFT)


def fit(log, **options):
    return lq.fit(log, "arrival", "departure", **options)


def steady_log(days, servers=None):
    """Two an hour, staying five hours: by Erlang B, 17 servers lose 1.3% and 16 lose 2.2%."""
    return as_log(*simulate_visits([2], lognormal(5, 1), days, servers)[:2])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def full_year():
    return fit(steady_log(YEAR, servers=11), servers=11, period="day")


def test_plans_and_ranges_across_worlds():
    rows = pd.DataFrame(of_world(Redrawn(*world, seed)) for seed, world in enumerate(WORLDS))
    assert rows.error.abs().mean() <= 0.03 and rows.error.abs().max() <= 0.15
    assert rows.covered.sum() >= 6 and rows.width.median() <= 0.2


def test_the_ward_without_its_times_needs_what_it_did_with_them():
    dates = pd.read_csv(WARD, dtype=str).apply(lambda column: column.str[:10])
    found = lq.fit(dates, "admitted", "discharged", servers=28)
    assert 33 <= found.plan(0.02).servers <= 35
    assert found.model.demand is None and found.check.agrees


def test_a_sharp_log_gives_the_offered_rate_and_a_range_around_erlang_b(full_year):
    assert np.mean(full_year.arrivals.values) == pytest.approx(2, rel=0.03)
    plan = full_year.plan(0.02)
    low, high = plan.servers_range
    assert 15 <= low <= min(plan.servers, 17) and max(plan.servers, 17) <= high <= 19
    assert pickle.loads(pickle.dumps(plan)).servers_range == (low, high)
    assert lq.plan_capacity(full_year.model, 0.02, 1, period=24).servers_range is None


def test_a_pool_cut_on_rounded_times_is_not_overstated():
    log = as_log(*simulate_visits([25], lognormal(2, 0.5), 60)[:2]).apply(
        lambda t: t.dt.floor("min")
    )
    kept = log[~lq.replay(log.arrival, log.departure, 42).is_lost]
    found = fit(kept, servers=42, period="day")
    assert np.mean(found.arrivals.values) == pytest.approx(25, rel=0.03)


def test_those_present_before_the_log_do_not_pass_for_room():
    start, stay, _ = simulate_visits([1], lognormal(200, 3), 500, servers=170)
    later = start > 24 * 300
    found = fit(as_log(start[later], stay[later]), servers=170, period="day", bin_width=24)
    assert found.arrivals.values[0] == pytest.approx(1, rel=0.06)


def test_a_log_of_dates_from_a_pool_that_opened_empty():
    start, stay, _ = simulate_visits([0.2], lognormal(500, 6), 2 * YEAR, servers=80)
    found = fit(as_log(start, stay).apply(lambda times: times.dt.floor("D")), servers=80)
    assert np.mean(found.arrivals.values) == pytest.approx(0.2, rel=0.15)
    assert found.check.agrees


def test_each_shift_has_its_range(full_year):
    plan = full_year.plan(0.02, shifts=[6, 18])
    low, high = plan.servers_range
    assert low.times == high.times == plan.servers.times
    assert np.all(np.less_equal(low.values, 17) & np.less_equal(17, high.values))


def test_a_short_log_has_a_wider_range_and_says_why(full_year, run):
    steady_log(21, servers=11).to_csv("log.csv")
    printed = run(f"plan log.csv {COLUMNS} --servers 11 --period day --target 2% -o plan.json")
    low, high = json.loads(Path("plan.json").read_text())["servers_range"]
    assert high - low > np.ptp(full_year.plan(0.02).servers_range)
    assert f"servers ({low} to {high})" in printed and "21 days cannot show the seasons" in printed
    grown = run(
        f"plan log.csv {COLUMNS} --servers 11 --period day --target 2% --scale-arrivals 1,2"
    )
    assert int(re.search(r"\+100% \d+ (\d+) to", grown)[1]) > high


def test_a_log_of_counts_has_a_range_too():
    hours = pd.date_range("2024-01-01", periods=24 * YEAR, freq="h")
    log = pd.DataFrame({"hour": hours, "calls": random_numbers().poisson(2, hours.size)})
    low, high = lq.fit(log, "hour", count_column="calls", stay=5).plan(0.02).servers_range
    assert 14 <= low <= 17 <= high <= 20


def test_the_check_fails_for_spells_that_were_left_out():
    levels = np.where(np.arange(240) % 5 == 0, 2.0, 0.6)
    # Spells of 25 hours begin at any time of day, as those of the model do.
    log = as_log(*simulate_visits(np.repeat(6 * levels, 25), lognormal(2, 0.5), 240, 22)[:2])
    plain = fit(log, servers=22, period="day", levels=False)
    assert not plain.check.agrees and "disagree" in plain.warnings[-1]
    assert "share of the time full" in [f.name for f in plain.check.figures if not f.agrees]
    assert fit(log, servers=22, period="day").check.agrees


@pytest.fixture(scope="module")
def enlarged():
    """The pool goes from 9 servers to 13 on the first of April."""
    log = steady_log(182)
    schedule = lq.Piecewise([0, 24 * 91], [9, 13])
    return log[~lq.replay(log.arrival, log.departure, schedule).is_lost]


@pytest.mark.parametrize(
    "servers",
    [
        {"2024-01-01": 9, "2024-04-01": 13},
        [(pd.Timestamp("2024-04-01"), 13), (None, 9), ("2030-01-01", 50)],
        pd.Series([5, 9, 13], pd.to_datetime(["2020-01-01", "2023-01-01", "2024-04-01"])),
    ],
)
def test_servers_may_change_on_dates(enlarged, servers):
    found = fit(enlarged, servers=servers, period="day")
    assert np.mean(found.arrivals.values) == pytest.approx(2, rel=0.05)
    assert found.servers == found.model.servers == 13 and not found.warnings


@pytest.mark.parametrize("flag", ["--servers", "--servers-had"])
def test_the_command_takes_dated_servers(enlarged, run, flag):
    enlarged.to_csv("log.csv")
    printed = run(f"plan log.csv {COLUMNS} {flag} 9,2024-04-01=13 --period day --target 2%")
    assert re.search(r"Plan: 1[67] servers.* 13 [^<]*<- present size", printed)
    assert "28,2024-06-01=32" in run(
        f"plan log.csv {COLUMNS} {flag} 2024=x --target 2%", 1 + (flag != "--servers")
    )


@pytest.mark.parametrize(
    ("servers", "message"),
    [
        ({"2024-04-01": 13}, "when the log begins, at 2024-01-01"),
        ({None: 9, "spring": 13}, "a date in servers must be a date"),
        ([(None, 9), ("2024-04-01", 13), ("1 Apr 2024", 12)], "two numbers for one date"),
        ({None: 9, "2024-04-01": -1}, "whole number"),
        ({None: 9, "2024-04-01": 0}, "ends at 0"),
        ([9, 13], "from each date on"),
    ],
)
def test_a_bad_schedule_is_named(enlarged, servers, message):
    with pytest.raises(ValueError, match=message):
        fit(enlarged, servers=servers)


def test_a_forecast_follows_the_dated_servers(enlarged):
    found = fit(enlarged, servers={None: 9, "2024-04-01": 13, "2024-07-02": 2}, period="day")
    assert found.servers == 13 and "9 servers, then 13 from 2024-04-01" in str(found)
    assert found.forecast(24, 12, at="2024-02-01").model.servers(0) == 9
    assert found.forecast(96, 12).expected[-1] <= 2.01


def test_the_range_reaches_the_need_behind_a_ceiling_that_was_not_given():
    plan = fit(steady_log(YEAR, servers=10), period="day").plan(0.02)
    assert plan.servers < 16 and 17 <= plan.servers_range[1] <= 19


def test_servers_that_are_being_cleaned_do_not_pass_for_free():
    start, held, _ = simulate_visits([2], lambda rng, n: 1 + rng.exponential(4, n), 200, 10)
    found = fit(as_log(start, held - 1), servers=10, period="day")
    assert np.mean(found.arrivals.values) == pytest.approx(2, rel=0.05)
    (warning,) = found.warnings
    assert 50 <= float(re.search(r"empty for about (\d+) minutes", warning)[1]) <= 75


def test_a_server_that_is_out_of_order_is_not_taken_for_cleaning():
    early, late = (steady_log(100, servers=servers) for servers in (10, 9))
    log = pd.concat([early[:40], late + pd.Timedelta(days=3)])
    found = fit(log, servers=10, period="day")
    assert found.warnings and "cleaning" not in " ".join(found.warnings)


@pytest.mark.parametrize("rounding", ["min", "D"])
@pytest.mark.parametrize("rows", [2, 12])
def test_a_tiny_sparse_log_still_gets_a_range(rows, rounding):
    log = as_log(500.0 * np.arange(rows) + 9, np.full(rows, 400.0))
    plan = fit(log.apply(lambda times: times.dt.floor(rounding)), servers=1).plan(0.1, step=24)
    # One comes for every 100 hours with room, which is a load of 4: by Erlang B, 7 servers.
    assert plan.servers_range[0] <= 7 <= plan.servers_range[1]


def test_a_sweep_takes_one_number_as_the_servers_that_the_log_had(run):
    steady_log(100, servers=11).to_csv("log.csv")
    run(f"sweep log.csv {COLUMNS} --servers 11 --period day -o sweep.json")
    (row,) = json.loads(Path("sweep.json").read_text())["sweep"]
    assert row["lost_share"] == pytest.approx(lq.erlang_b(11, 10), abs=0.025)
    assert "give --servers-had 11" in run(f"sweep log.csv {COLUMNS} --servers 10-12 --period day")


@pytest.mark.parametrize("record", ["times", "dated departures"])
def test_the_model_keeps_the_hours_of_discharge(record):
    world = Redrawn("steady", "afternoon", record, YEAR, 0.15, seed=1)
    log, options = world.export()
    found = fit(log, **options)
    start, end, _ = world.offered(20 * YEAR, draw=4)
    fits = ~lq.replay(start, end, options["servers"]).is_lost
    hours = np.arange(24.0 * 20 * YEAR)
    present = np.searchsorted(start[fits], hours) - np.searchsorted(np.sort(end[fits]), hours)
    found.save("model.toml")
    with warnings.catch_warnings(action="ignore"):  # the file may repeat a warning of the fit
        modelled = lq.solve_periodic(lq.load_model("model.toml"), 168, 1).busy[:-1]
    by_hour = [each.reshape(-1, 24).mean(axis=0) for each in (present, modelled)]
    assert np.corrcoef(*by_hour)[0, 1] > 0.8
    assert any("departures are between 1" in finding for finding in found.findings)


def test_stragglers_after_a_cohort_neither_swell_the_plan_nor_set_its_start():
    daily = np.repeat([5.0, 2.5, 0.03], [90, 360, 500])
    log = as_log(*simulate_visits(np.repeat(daily / 24, 24), lognormal(400, 6), daily.size)[:2])
    found = fit(log)
    assert found.plan(0.02).servers == pytest.approx(found.servers_needed(0.02), rel=0.1)
    assert "stragglers, leave them out with `end=" in " ".join(found.warnings)


def test_blanks_for_before_and_after_the_log_stop_the_fit():
    log = steady_log(10)
    log.loc[:59, "arrival"], log.loc[20:99, "departure"] = pd.NaT, pd.NaT
    for blanks in ("auto", "open"):
        with pytest.raises(
            ValueError, match=r"60 rows have no arrival.* 80 are present at its end"
        ):
            fit(log, blanks=blanks)
    assert fit(log, blanks="drop").visits == len(log) - 100
