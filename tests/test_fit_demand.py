"""`fit` finds timed stays, spells, changes and ceilings where a log has them, and only there."""

import heapq
import pickle
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lossq as lq
from lossq._cli import main
from visit_logs import MONDAY, as_log, lognormal, simulate_visits

DAILY = 3 + 2 * np.sin(2 * np.pi * np.arange(24) / 24)


def fit(log, **options):
    return lq.fit(log, "Arrival", "Departure", **{"period": "day", **options})


def plan(model, target=0.02):
    return lq.plan_capacity(model, target, 1, period=24).servers


def lost_by_heap(start, stay, servers):
    free_at, lost = [-np.inf] * servers, []
    for time, length in zip(start, stay, strict=True):
        lost.append(free_at[0] > time)
        if not lost[-1]:
            heapq.heapreplace(free_at, time + length)
    return np.array(lost)


def needed_by_heap(start, stay, target):
    return next(n for n in range(1, 999) if lost_by_heap(start, stay, n).mean() <= target)


def by_day(factors, rates=DAILY, mean=2.0, **options):
    hourly = np.outer(factors, rates).ravel()
    return simulate_visits(hourly, lognormal(mean, 0.5), len(factors), **options)[:2]


@pytest.fixture(scope="module")
def long_mornings():
    start, stay = by_day(np.ones(150), mean=1)
    return start, stay * np.where((start % 24 >= 4) & (start % 24 < 10), 6, 2)


@pytest.fixture(scope="module")
def busy_tenth():
    return by_day(np.where(np.arange(200) % 10 == 3, 2, 1), 2 * DAILY)


def test_timed_stays_come_back_and_the_pooled_stay_keeps_its_meaning(long_mornings):
    found = fit(as_log(*long_mornings))
    timed = found.model.service
    assert timed.times == (4, 10)
    assert [part.mean for part in timed.services] == pytest.approx([6, 2], rel=0.04)
    assert not isinstance(found.service, lq.ByArrival)
    assert found.service.mean == pytest.approx(long_mornings[1].mean(), rel=1e-3)
    assert timed.mean == pytest.approx(found.service.mean, rel=1e-3)
    assert found.model.demand is None
    assert "longer in the morning" in found.findings[0]
    stays = lq.ByArrival([4, 10], [lq.LogNormal(mean=m, scv=0.5) for m in (6, 2)], 24)
    assert abs(plan(found.model) - plan(lq.Queue(1, lq.Piecewise(range(24), DAILY, 24), stays))) < 2
    assert found.check.agrees and not found.warnings


def test_a_weekend_stay_is_found_in_the_class_that_has_it():
    start, stay = by_day(np.ones(140))
    kind = np.where(np.arange(start.size) % 2, "leisure", "work")
    stay = stay * np.where((start % 168 >= 120) & (kind == "leisure"), 3, 1)
    found = fit(as_log(start, stay).assign(Kind=kind), period="week", class_column="Kind")
    leisure, work = (member.service for member in found.classes)
    assert leisure.period == 168 and leisure.times == (0, 120)
    assert not isinstance(work, lq.ByArrival)
    assert "'leisure' are longer at the weekend" in found.findings[0]


def test_levels_come_back_and_the_plan_holds_on_the_log(busy_tenth):
    found = fit(as_log(*busy_tenth))
    factors, weights = np.array(found.model.demand.factors), np.array(found.model.demand.weights)
    assert factors @ weights == pytest.approx(1)
    assert factors[-1] == pytest.approx(2 / 1.1, rel=0.1)
    assert weights[-1] == pytest.approx(0.1, abs=0.03)
    assert re.match(r"One day in (8|9|1[0-3]) is", found.findings[0])
    assert found.model.arrivals == found.arrivals
    for target in (0.1, 0.02, 0.005):
        assert abs(plan(found.model, target) - needed_by_heap(*busy_tenth, target)) <= 1
    assert found.check.agrees and not found.warnings


def test_rare_extreme_nights_reach_the_plan():
    hourly = np.full(24 * 700, 1.0)
    for night in range(100, 700, 110):
        hourly[24 * night : 24 * night + 5] = 16
    start, stay, _ = simulate_visits(hourly, lognormal(0.7, 1), 700)
    needed = needed_by_heap(start, stay, 0.005)
    assert plan(fit(as_log(start, stay), levels=False).model, 0.005) <= needed - 3
    assert abs(plan(fit(as_log(start, stay)).model, 0.005) - needed) <= 1


def test_busy_spells_hidden_by_the_ceiling_are_recovered():
    factors = np.where(np.arange(240) % 4 == 0, 1.6, 0.8)
    found = fit(as_log(*by_day(factors, 2 * DAILY, servers=24)), servers=24)
    assert abs(plan(found.model) - needed_by_heap(*by_day(factors, 2 * DAILY), 0.02)) <= 2
    assert found.check.agrees
    assert found.check.rows[-1].replay == 0 < found.check.rows[-1].low


@pytest.mark.parametrize("seed", range(4))
def test_plain_poisson_demand_stays_plain(seed):
    mean, servers = (0.3, 2, 30, 2)[seed % 4], (None, None, None, 8)[seed % 4]
    start, stay, _ = simulate_visits(DAILY, lognormal(mean, 1 + seed % 3), 70, servers, seed)
    found = fit(as_log(start, stay, 24 * 70, "min"), servers=servers)
    assert found.model == lq.Queue(found.model.servers, found.arrivals, found.service)
    assert found.findings == found.warnings == ()
    assert "format = 1" in found._file_text()


def test_each_can_be_forced_on_or_off(long_mornings, busy_tenth):
    log = as_log(*long_mornings)
    assert fit(log, timed_stays=False).model.service == fit(log).service
    assert isinstance(fit(log, distribution="gamma").model.service, lq.Gamma)
    named = fit(log, distribution="gamma", timed_stays=True).model.service
    assert all(isinstance(part, lq.Gamma) for part in named.services)
    assert fit(as_log(*busy_tenth), levels=False).model.demand is None
    forced = fit(as_log(*by_day(np.ones(30))), timed_stays=True, levels=True).model
    assert isinstance(forced.service, lq.ByArrival) and len(forced.demand.factors) > 1
    with pytest.raises(TypeError, match="levels must be True, False"):
        fit(log, levels=3)


def test_a_step_gives_its_size_and_a_start_that_plans_for_it():
    log = as_log(*by_day(np.where(np.arange(210) < 150, 1, 1.5)))
    (warning,) = fit(log, levels=False).findings
    size, recent = re.search(r"rose by (\d+)%.* it is (\d+) arrivals a day", warning).groups()
    assert (int(size), int(recent)) == pytest.approx((50, 108), abs=6)
    start = re.search(r"`start='(.*)'`", warning)[1]
    assert abs(pd.Timestamp(start) - MONDAY - pd.Timedelta(days=150)) <= pd.Timedelta(days=2)
    since = fit(log, start=start)
    assert np.mean(since.arrivals.values) == pytest.approx(4.5, rel=0.04)
    assert not since.warnings


def test_trends_in_demand_and_in_stays_are_told_apart():
    falling = fit(as_log(*by_day(np.linspace(1.4, 0.6, 200))), levels=False)
    assert re.match(r"Demand fell by 4\d% from the first quarter", falling.findings[0])
    start, stay = by_day(np.ones(200))
    longer = fit(as_log(start, stay * np.where(start > 24 * 120, 1.4, 1)), levels=False)
    assert [text[:16] for text in longer.findings] == ["Stays lengthened"]


def test_a_model_that_misses_the_log_says_so_in_its_file(busy_tenth, tmp_path):
    found = fit(as_log(*busy_tenth), levels=False)
    assert not found.check.agrees
    assert f"{needed_by_heap(*busy_tenth, 0.02)} for 2%" in found.warnings[0]
    assert "Warning: The model and the log disagree" in str(found)
    found.save(tmp_path / "model.toml")
    with pytest.warns(UserWarning, match="too small"):
        lq.load_model(tmp_path / "model.toml")


def test_a_few_crowded_days_set_the_plan_and_the_plan_says_what_the_log_needs(tmp_path, capsys):
    crowds = [8 if 10 <= day < 13 else 1 for day in range(24)]
    start = np.array([24 * day + 10 + i / 15 for day, n in enumerate(crowds) for i in range(n)])
    found = fit(as_log(start, np.full(start.size, 6.0)))
    assert found.servers_needed(0.02) == 8 <= plan(found.model)
    found.save(tmp_path / "model.toml")
    assert main(["plan", str(tmp_path / "model.toml"), "--target", "2%"]) == 0
    assert "8 for 2%" in " ".join("".join(capsys.readouterr()).split())


def test_booked_demand_is_said_to_be_more_even_than_the_model():
    start = np.arange(0, 24 * 40, 0.1)
    check = fit(as_log(start, np.full(start.size, 2.0))).check
    assert not check.agrees and "safe side" in check.verdict


@pytest.mark.parametrize("servers", [None, 5])
def test_a_ceiling_that_was_not_stated_is_pointed_out(servers):
    log = as_log(*simulate_visits([0.1], lognormal(40, 0.5), 150, servers=3)[:2])
    found = fit(log, servers=servers)
    assert "often sits at 3 present" in found.warnings[0] and found.warnings[0] in found.notes
    stated = fit(log, servers=3, bin_width=24)
    assert stated.arrivals.values[0] == pytest.approx(0.1, rel=0.15)
    assert not stated.warnings


def test_servers_that_the_log_often_passes_are_no_ceiling():
    log = as_log(*by_day(np.ones(40)))
    found = fit(log, servers=6)
    assert found.arrivals == fit(log).arrivals and found.model.servers == 6
    assert "no limit" in found.warnings[0]


def test_replay_follows_the_rows_and_the_clock():
    start, stay = by_day(np.ones(10))
    log = as_log(start + 50, stay, rounding="ms")
    replay = fit(log).replay(7)
    assert np.array_equal(replay.is_lost, lost_by_heap(start, stay, 7))
    assert np.array_equal(
        replay.lost_times.astype("M8[s]"), log.Arrival[replay.is_lost].dt.floor("s")
    )
    closed_at_night = lq.Piecewise([6, 22], [99, 0], period=24)
    night = ~log.Arrival.dt.hour.between(6, 21)
    for zone in (None, "Asia/Tokyo"):
        assert np.array_equal(fit(log, timezone=zone).replay(closed_at_night).is_lost, night)


def test_rows_sorted_by_departure_flatter_a_replay_but_not_the_model():
    log = as_log(*simulate_visits([0.4], lognormal(120, 3), 500)[:2], rounding="D")
    in_order, shuffled = fit(log.sort_values(["Arrival", "Departure"])), fit(log)
    assert in_order.servers_needed(0.1) < shuffled.servers_needed(0.1) - 2
    assert in_order.model == shuffled.model and in_order.check.agrees
    assert "shorter stays first" in str(in_order.notes)
    assert "shorter stays first" not in str(shuffled.notes)


def test_a_rich_fit_pickles_and_saves(long_mornings, tmp_path):
    found = fit(as_log(*long_mornings), levels=True, words=("plugs", "cars"))
    assert pickle.loads(pickle.dumps(found)).replay(9).lost == found.replay(9).lost
    found.save(tmp_path / "model.toml")
    model = lq.load_model(tmp_path / "model.toml")
    assert model.words.servers == "plugs" and plan(model) == plan(found.model)


def test_the_command_hands_over_a_page_a_workbook_and_a_figure(long_mornings, tmp_path):
    log = as_log(*long_mornings)
    log.assign(Kind=np.resize(["<b>", "=1+1"], len(log))).to_csv(tmp_path / "log.csv", index=False)
    flags = "--arrival Arrival --departure Departure --class-column Kind --period day --no-levels"
    files = {"-o": "fit.xlsx", "--report": "fit.html", "--plot": "fit.png"}
    outputs = [item for flag, name in files.items() for item in (flag, str(tmp_path / name))]
    assert main(["fit", str(tmp_path / "log.csv"), *flags.split(), *outputs]) == 0
    page = (tmp_path / "fit.html").read_text()
    assert "&lt;b&gt;" in page and "<b>" not in page and "check against the log" in page
    book = openpyxl.load_workbook(tmp_path / "fit.xlsx")
    assert {cell.data_type for cell in book["Stays"]["A"]} == {"s"}
    assert "=1+1" in [cell.value for cell in book["Stays"]["A"]]
    rates = [cell.value for cell in book["Rates"]["D"][1:]]
    assert rates == pytest.approx(DAILY, rel=0.25)


@pytest.mark.parametrize("servers", [None, 8])
def test_visits_that_waited_for_a_server_are_not_taken_for_a_flood_of_refusals(servers):
    came, stay, _ = simulate_visits([4.5] * 24, lambda rng, n: rng.exponential(1.5, n), 60)
    free_at, start = np.zeros(8), np.empty(came.size)
    for i in range(came.size):
        start[i] = max(came[i], free_at.min())
        free_at[free_at.argmin()] = start[i] + stay[i]
    found = lq.fit(as_log(start, stay), period="day", servers=servers)
    assert np.mean(found.arrivals.values) == pytest.approx(came.size / (60 * 24), rel=0.01)
    assert any("wait in a line" in warning for warning in found.warnings)
    assert found.plan(0.02).servers in (12, 13, 14)  # Erlang B at a load of 6.75 needs 13
