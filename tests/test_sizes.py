"""Logs whose visits hold several servers, against clusters whose truth is known."""

import heapq

import numpy as np
import pandas as pd
import pytest

import lossq as lq
from lossq._cli import main
from visit_logs import as_log, random_numbers

SHARES = {1: 0.4, 2: 0.3, 4: 0.2, 8: 0.1}
RATES = 6 * (1 + 0.5 * np.sin(np.arange(24) * np.pi / 12))


def jobs(days, servers=np.inf, shares=SHARES, seed=0, mean=1.5):
    """Give the log of those admitted, and the share turned away."""
    rng = random_numbers(seed)
    counts = rng.poisson(np.resize(RATES * 1.5 / mean, 24 * days))
    start = np.sort(np.repeat(np.arange(24 * days), counts) + rng.random(counts.sum()))
    size = rng.choice(list(shares), start.size, p=list(shares.values()))
    stay, fits, running, busy = rng.exponential(mean, start.size), [], [], 0
    for time, length, own in zip(start, stay, size, strict=True):
        while running and running[0][0] <= time:
            busy -= heapq.heappop(running)[1]
        fits.append(busy + own <= servers)
        if fits[-1]:
            busy += own
            heapq.heappush(running, (time + length, own))
    return as_log(start[fits], stay[fits]).assign(cores=size[fits]), 1 - np.mean(fits)


def true_need(shares=SHARES, target=0.02):
    """Find it in a long run of the truth."""
    log, _ = jobs(1500, shares=shares, seed=9)
    sizes = range(20, 200)
    replays = lq.replay(log.Arrival, log.Departure, sizes, sizes=log.cores)
    return next(n for n, each in zip(sizes, replays, strict=True) if each.lost_share <= target)


@pytest.fixture(scope="module")
def need():
    return true_need()


@pytest.fixture(scope="module")
def roomy():
    log, _ = jobs(120)
    return log, lq.fit(log, size_column="cores", period="day")


def test_a_plain_target_bounds_all_sizes_together(roomy, need):
    log, found = roomy
    plan = found.plan(0.02)
    assert [(c.name, c.size) for c in found.classes] == [(f"size {n}", n) for n in SHARES]
    assert plan.servers == pytest.approx(need, rel=0.06)
    assert plan.result.turned_away <= 0.02 < plan.result.lost_share[-1]
    assert 0.8 * need < plan.servers_range[0] <= plan.servers <= plan.servers_range[1] < 1.3 * need
    work = ((log.Departure - log.Arrival).dt.total_seconds() * log.cores).sum() / 3600
    assert found.observed_occupancy == pytest.approx(work / (120 * 24), rel=0.01)
    assert found.modelled_occupancy == pytest.approx(found.observed_occupancy, rel=0.03)
    assert found.check.agrees


def test_replay_counts_servers(roomy):
    log, found = roomy
    needed = found.servers_needed(0.02)
    replays = lq.replay(log.Arrival, log.Departure, range(needed + 1), sizes=log.cores)
    assert replays[-1].lost_share <= 0.02 < min(each.lost_share for each in replays[:-1])
    assert found.replay(needed).lost == replays[-1].lost


def test_a_forecast_starts_from_the_servers_in_use(roomy):
    log, found = roomy
    at = pd.Timestamp("2024-03-01 07:00")
    forecast = found.forecast(6, 1, at)
    assert forecast.expected[0] == log.cores[(log.Arrival <= at) & (log.Departure > at)].sum()
    assert "cores in use" in str(forecast)


@pytest.mark.parametrize("blanks", [0, 0.05])
def test_a_full_pool_refuses_the_large_most_and_each_size_is_recovered(blanks, need):
    log, lost = jobs(200, servers=28, seed=1)
    assert lost > 0.12 and np.mean(log.cores == 8) < 0.075
    log.loc[random_numbers().random(len(log)) < blanks, "Departure"] = pd.NaT
    found = lq.fit(log, size_column="cores", period="day", servers=28)
    rates = [np.mean(each.arrivals.values) for each in found.classes]
    assert rates == pytest.approx(6 * np.array([*SHARES.values()]), rel=0.12)
    assert found.plan(0.02).servers == pytest.approx(need, rel=0.06)


def test_many_sizes_are_modelled_by_few_with_the_same_load():
    weights = 1 / np.arange(1, 25) ** 1.5
    shares = dict(enumerate(weights / weights.sum(), start=1))
    log, _ = jobs(120, shares=shares, seed=2)
    found = lq.fit(log, size_column="cores", period="day")
    assert len(found.classes) == 8 and any("24 different sizes" in note for note in found.notes)
    rates = [np.mean(each.arrivals.values) for each in found.classes]
    mean = np.average([each.size for each in found.classes], weights=rates)
    assert mean == pytest.approx(log.cores.mean(), rel=0.005)
    assert found.plan(0.02).servers == pytest.approx(true_need(shares), rel=0.08)


def test_each_pool_of_sized_visits_is_planned_as_it_is_alone(roomy):
    log, alone = roomy
    other, _ = jobs(120, shares={1: 1.0}, seed=3)
    both = pd.concat([log.assign(cluster="big"), other.assign(cluster="small")])
    found = lq.fit(both, size_column="cores", pool_column="cluster", period="day")
    plan = found.plan(0.02)
    assert plan.servers["big"] == pytest.approx(alone.plan(0.02).servers, abs=1)
    assert plan.servers["small"] == lq.fit(other, period="day").plan(0.02).servers
    assert found.replay({"big": 30}).pools["big"].lost == alone.replay(30).lost


def test_sizes_within_classes():
    log, _ = jobs(20, shares={1: 0.5, 4: 0.5})
    log["team"] = np.resize(["a", "b"], len(log))
    found = lq.fit(log, size_column="cores", class_column="team", period="day")
    named = [(each.name, each.size) for each in found.classes]
    assert named == [("a size 1", 1), ("a size 4", 4), ("b size 1", 1), ("b size 4", 4)]


def test_odd_sizes_are_rounded_up_or_set_aside_and_that_is_said():
    log, _ = jobs(10, shares={1: 0.5, 2: 0.5})
    log["cores"] = ["many", 0, None, -1, *(log.cores[4:] - 0.5)]
    found = lq.fit(log, size_column="cores", period="day")
    assert [row for row, why in found.set_aside if why.startswith("size")] == [0, 1, 2, 3]
    assert [each.size for each in found.classes] == [1, 2]
    assert any("rounded up" in warning for warning in found.warnings)


def test_the_commands_speak_of_cores(tmp_path, capsys):
    jobs(20)[0].to_csv(log := tmp_path / "jobs.csv", index=False)
    flags = [str(log), "--size-column", "cores", "--period", "day"]
    report = tmp_path / "plan.html"
    assert main(["plan", *flags, "--target", "2%", "--report", str(report)]) == 0
    assert "the log itself needs" in capsys.readouterr().out and "cores" in report.read_text()
    assert main(["sweep", *flags, "--servers", "30-32"]) == 0
    assert "log replayed" in capsys.readouterr().out


def test_a_forecast_is_full_when_the_next_job_would_not_fit():
    log, lost = jobs(120, servers=24)
    forecast = lq.fit(log, size_column="cores", period="day", servers=24).forecast(48, 1)
    weights = RATES[[date.hour for date in forecast.dates[-24:]]]
    assert np.average(forecast.chance_full[-24:], weights=weights) == pytest.approx(lost, rel=0.3)
