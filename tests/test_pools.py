"""A log of several pools gives each the fit and the plan that it would have alone."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lossq as lq
from lossq._cli import main
from visit_logs import as_log, lognormal, random_numbers, simulate_visits

QUICK = {"period": "day", "distribution": "lognormal"}
FLAGS = (
    "sites.csv --arrival Arrival --departure Departure --pool-column Site --period day "
    "--distribution lognormal --no-levels"
)
BY_DAY = np.where((np.arange(24) >= 8) & (np.arange(24) < 18), 1.0, 0.1)
DAYS = 60


def site(name, rates, mean, seed, **more):
    start, stay, _ = simulate_visits(rates, lognormal(mean, 0.5), DAYS, seed=seed, **more)
    return as_log(start, stay).assign(Site=name)


LOG = pd.concat(
    [
        site("North, main", 4 * BY_DAY, 2, 1),
        site("South", 6 * BY_DAY, 1, 2, servers=5),
        site("Kiosk", 0.025 * BY_DAY, 2, 3),
    ],
    ignore_index=True,
).sample(frac=1, random_state=0)


def fit(log=LOG, **options):
    return lq.fit(log, "Arrival", "Departure", **QUICK | options)


@pytest.fixture(scope="module")
def pools():
    return fit(pool_column="Site", servers={"south": 5})


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    LOG.to_csv("sites.csv", index=False)

    def call(command, *more, status=0):
        assert main([*command.split(), *more]) == status
        return capsys.readouterr()[status]

    return call


def test_a_large_pool_is_fitted_and_planned_as_if_alone(pools):
    plan = pools.plan(0.02)
    assert isinstance(pools, lq.Fit) and isinstance(plan, lq.Plan)
    assert isinstance(pools.model, lq.System) and pools.servers == {"South": 5}
    assert pools.visits == len(LOG) and pools.check.figures
    for name, servers in (("North, main", None), ("South", 5)):
        alone = fit(where={"Site": name}, servers=servers)
        own, column = alone.plan(0.02), plan.result.names.index(name)
        assert pools.pools[name].model == alone.model
        assert plan.servers[name] == own.servers
        assert tuple(end[name] for end in plan.servers_range) == own.servers_range
        assert_allclose(plan.result.blocking[:, column], own.result.blocking, atol=1e-3)
        assert_allclose(plan.result.quantile(0.9)[:, column], own.result.quantile(0.9), atol=1)
    assert np.mean(pools.pools["South"].arrivals.values) == pytest.approx(
        6 * BY_DAY.mean(), rel=0.1
    )


def test_a_joined_plan_is_that_of_the_whole_system():
    found = fit(pool_column="Site", levels=False)
    plan = found.plan(0.02, shifts=[8, 18], cost={"South": 2})
    every = dict.fromkeys(found.pools, 0.02)
    whole = lq.plan_capacity(found.model, every, shifts=[8, 18], cost={"South": 2})
    assert (plan.servers, plan.targets) == (whole.servers, whole.targets)
    assert plan.cost == pytest.approx(whole.cost)
    for name in ("blocking", "pool_busy", "lost_share", "turned_away", "utilisation", "servers"):
        assert_allclose(
            getattr(plan.result, name), getattr(whole.result, name), atol=0.02, rtol=0.02
        )
    assert_allclose(plan.result.distribution(), whole.result.distribution(), atol=0.01)
    assert_allclose(plan.result.distribution("Kiosk").sum(axis=1), 1)
    assert plan.tradeoff[-1] is plan.present and plan.present.pools == dict(found.model.pools)
    assert [row.meets_target for row in plan.tradeoff[:-1]] == [False] * 3 + [True] * 4
    assert plan.assess({"South": 1}).turned_away == pytest.approx(
        whole.assess({"South": 1}).turned_away, abs=2e-3
    )
    verdict = plan.verdict(200)
    assert verdict.result.turned_away == pytest.approx(plan.result.turned_away, rel=0.3)
    assert pickle.loads(pickle.dumps(plan)).servers_range == plan.servers_range


def test_each_pool_keeps_its_own_spells(tmp_path):
    busy = site("busy", 4 * BY_DAY, 2, 4)
    surge = site("busy", 8 * BY_DAY, 2, 5)
    surge = surge[surge.Arrival.dt.dayofyear % 15 < 3]
    log = pd.concat([busy, surge, site("calm", 4 * BY_DAY, 2, 6)])
    found = fit(log, pool_column="Site")
    plan = found.plan(0.02)
    assert plan.servers == {n: fit(log, where={"Site": n}).plan(0.02).servers for n in found.pools}
    assert plan.servers["busy"] > 1.5 * plan.servers["calm"]
    found.save(tmp_path / "both.toml")
    with pytest.warns(UserWarning) as caught:
        assert list(lq.load_model(tmp_path / "both.toml").pools) == ["busy", "calm"]
    assert any("one set of busy and quiet spells" in str(each.message) for each in caught)


def test_targets_by_pool_and_fixed_pools(pools):
    plan = pools.plan({"South": 0.2, "": 0.001}, fixed="Kiosk")
    assert plan.fixed == ("Kiosk",) and plan.servers["Kiosk"] == pools.model.pools["Kiosk"]
    assert plan.targets == {"North, main": 0.001, "South": 0.2}
    assert plan.servers["South"] == pools.pools["South"].plan(0.2).servers
    assert pools.plan({"turned_away": 0.05}).result.turned_away <= 0.05
    with pytest.raises(ValueError, match="no pool 'Sout'; did you mean 'South'"):
        pools.plan({"Sout": 0.1})


def test_a_pool_with_few_rows_borrows_its_shapes_and_says_so(pools):
    kiosk, count = pools.pools["Kiosk"], (LOG.Site == "Kiosk").sum()
    rates = np.array(kiosk.arrivals.values)
    assert rates.sum() * DAYS == pytest.approx(count, rel=0.03)
    assert np.corrcoef(rates, BY_DAY)[0, 1] > 0.6 and rates.min() > 0
    assert kiosk.distribution == "borrowed" and kiosk.service.scv == pytest.approx(
        pools.service.scv
    )
    assert any("borrows" in note and "Kiosk" in note for note in pools.notes)


def test_a_small_pool_keeps_a_shape_of_its_own_and_its_opening_day():
    night = site("Night", 0.6 * (BY_DAY < 1), 1, 7)
    night = night[night.Arrival >= LOG.Arrival.min() + pd.Timedelta(days=DAYS / 2)]
    rates = np.array(
        fit(pd.concat([LOG, night]), pool_column="Site").pools["Night"].arrivals.values
    )
    assert rates[BY_DAY < 1].mean() == pytest.approx(0.6, rel=0.25)
    assert rates[BY_DAY == 1].mean() < 0.06


def test_one_bad_pool_does_not_stop_the_others():
    closed = {"South": {"2024-01-01": 5, "2024-01-05": 0}}
    single = LOG[:1].assign(Site="Once", Departure=pd.NaT)
    found = fit(pd.concat([LOG, single]), pool_column="Site", servers=closed)
    assert list(found.plan(0.02).servers) == ["Kiosk", "North, main", "Once"]
    assert any("South: This pool is left out: servers ends at 0" in text for text in found.warnings)
    with pytest.raises(ValueError, match="no pool 'East'"):
        fit(pool_column="Site", servers={"East": 3})


def test_classes_within_pools():
    log = LOG.assign(Kind=np.where(random_numbers(8).random(len(LOG)) < 0.3, "a", "b"))
    log = log[(log.Site != "Kiosk") | (log.Kind == "b")]
    found = fit(log, pool_column="Site", class_column="Kind", levels=False)
    names = [stream.name for stream in found.model.streams]
    assert names == ["Kiosk: b", "North, main: a", "North, main: b", "South: a", "South: b"]
    alone = fit(log, where={"Site": "South"}, class_column="Kind", levels=False)
    assert found.plan(0.02).servers["South"] == alone.plan(0.02).servers


def test_counts_by_pool():
    counts = LOG.groupby(["Site", LOG.Arrival.dt.floor("h")]).size().rename("n").reset_index()
    counts = counts[counts.Site != "Kiosk"]
    found = lq.fit(counts, "Arrival", count_column="n", stay="2h", pool_column="Site", period="day")
    rate = np.mean(found.pools["North, main"].arrivals.values)
    assert rate == pytest.approx((LOG.Site == "North, main").sum() / (24 * DAYS), rel=0.03)
    assert set(found.plan(0.02).servers) == {"North, main", "South"}


def test_forecast_and_replay_are_those_of_each_pool(pools):
    at = LOG.Arrival.min().floor("D") + pd.Timedelta(days=50, hours=13)
    found, alone = pools.forecast(12, 1, at), pools.pools["South"].forecast(12, 1, at)
    present = LOG[(LOG.Arrival <= at) & (LOG.Departure > at)].Site.value_counts()
    assert_allclose(found.expected[0], present.reindex(list(pools.pools), fill_value=0), atol=1e-9)
    assert_allclose(found.expected[:, 2], alone.expected)
    assert found.band.shape == (2, 13, 3) and found.start == at
    frame = found.to_frame()
    assert_allclose(frame[frame.stream == "South"].chance_full, alone.chance_full)
    replay = pools.replay({"South": 3})
    rows = LOG[LOG.Site == "South"]
    assert (
        replay.lost == replay.pools["South"].lost == lq.replay(rows.Arrival, rows.Departure, 3).lost
    )
    assert pools.servers_needed(0.0)["South"] == 5


def test_one_command_gives_a_table_and_a_report(run):
    text = run(
        f"plan {FLAGS} --target 2% -o plan.json --report plan.html",
        "--servers",
        "North, main=20,South=5",
    )
    rows = {row["pool"]: row for row in json.loads(Path("plan.json").read_text())["pools"]}
    south = rows["South"]
    assert south["servers_now"] == 5 and south["lost_now"] > 0.1 > 0.02 >= south["lost"]
    assert south["servers_low"] <= south["servers"] <= south["servers_high"]
    line = next(line for line in text.splitlines() if line.startswith("South"))
    assert f"{south['servers_low']} to {south['servers_high']}" in line and "few rows" in text
    assert all(f"<h2>{name}</h2>" in Path("plan.html").read_text() for name in rows)


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("fit -o out.xlsx", "visits to 3 pools"),
        ("fit -o out.toml --servers 30", "time full"),
        ("plan --target 2% --scale-arrivals 1,2 -o out.csv", "arrivals +100%"),
        ("plan --target 2%,South=10% --shifts 08:00,18:00 -o out.xlsx", "shift from"),
        ("plan --target 2% --verify --replications 50 -o out.toml", "Simulated 50 times"),
        ("sweep -o out.csv --plot out.png", "as now"),
        ("sweep --servers 3-5 -o out.json", "every pool changed alike"),
        ("sweep --servers South=3-7 --servers-had South=5", "<- present size"),
        ("forecast --horizon 6 --servers South=5 -o out.csv --plot out.png", "highest chance full"),
        ("forecast --horizon 6 --servers South=+1 --servers-had South=5", "South 6"),
    ],
)
def test_every_command_takes_a_log_of_pools(run, command, shown):
    name, _, flags = command.partition(" ")
    assert shown in run(f"{name} {FLAGS} {flags}")
    if "out.toml" in flags:
        assert "South" in run("solve out.toml")


def test_a_pool_that_closed_is_warned_of():
    is_shut = (LOG.Site == "South") & (LOG.Arrival > LOG.Arrival.median())
    warnings = fit(LOG[~is_shut], pool_column="Site").warnings
    closed = [text for text in warnings if "If it is closed" in text]
    assert [text.partition(":")[0] for text in closed] == ["South"]


def test_dates_after_a_pool_give_its_later_sizes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LOG.to_csv("sites.csv", index=False)
    assert main(f"plan {FLAGS} --servers South=5,2024-02-20=7 --target 2% -o a.json".split()) == 0
    pools = json.loads(Path("a.json").read_text())["pools"]
    assert {each["pool"]: each["servers_now"] for each in pools}["South"] == 7


def test_servers_and_costs_may_be_given_in_the_order_of_the_pools(pools):
    sizes = dict(zip(pools.pools, (2, 9, 6), strict=True))
    forecast = pools.forecast(4, 1, servers=tuple(sizes.values()))
    assert_allclose(forecast.expected, pools.forecast(4, 1, servers=sizes).expected)
    plan = pools.plan(0.02, cost=np.array([1.0, 2, 3]))
    assert plan.cost == pytest.approx(np.dot([1, 2, 3], list(plan.servers.values())))
    with pytest.raises(ValueError, match="each of the 3 pools"):
        pools.plan(0.02, cost=[1, 2])


def test_pools_that_are_alike_are_simulated_independently():
    south = LOG[LOG.Site == "South"]
    twins = fit(pd.concat([south, south.assign(Site="Twin")]), pool_column="Site", levels=False)
    first, second = twins.plan(0.1).verify(50).lost_share
    assert first != second


def test_a_sweep_of_one_pool_keeps_the_notes_of_the_log_and_advises_its_own_flag(run):
    printed = " ".join(run("sweep sites.csv --pool-column Site --servers South=3-7").split())
    assert "took 'Arrival' as the arrival" in printed
    assert "--servers-had South=5" in printed and "--servers 5" not in printed


def test_a_workbook_of_several_scenarios_describes_the_log_once(run):
    run(f"plan {FLAGS} --target 2% --scale-arrivals 1,1.2 -o out.xlsx")
    book = pd.read_excel("out.xlsx", sheet_name=None, engine="calamine")
    assert (len(book["Plan"]), len(book["Pools"])) == (6, 3)


def test_a_report_keeps_the_warnings_of_pools_that_have_no_section(run, monkeypatch):
    monkeypatch.setattr("lossq._present.answers.pools._MOST_DESCRIBED", 1)
    run(f"plan {FLAGS} --servers South=3 --target 2% --report out.html")
    assert "often shows more than 3 present" in Path("out.html").read_text()
