"""The line that is fitted to a log with waits. bench/call_logs.py is the whole study."""

import numpy as np
import pandas as pd
import pytest

import lossq as lq
from call_logs import Pool, arrivals, as_log, centre_log, run_line
from lossq._cli import main
from lossq._fit.cycle.pooling import pooled_rates
from lossq._fit.waits.patience import fit_patience
from visit_logs import SEED_SHIFT

DESK = Pool(4, load=1.2, mean_stay=0.25, days=21, seed=SEED_SHIFT)


@pytest.fixture(scope="module")
def log():
    return DESK.log()


@pytest.fixture(scope="module")
def fit(log):
    return lq.fit(log, period="day")


def waits_of(log):
    return (log.answered.fillna(log.ended) - log.rang).dt.total_seconds().to_numpy() / 3600


def made_log(rates, servers, patience=0.1, classes=1, ranked=False, room=np.inf):
    """Give a log with stays of 6 minutes; `patience` may be a mean for each class."""
    random = np.random.default_rng(SEED_SHIFT + 1)
    came = arrivals(np.asarray(rates, float), random)
    kind, stay = random.integers(classes, size=came.size), random.exponential(0.1, came.size)
    limit = random.exponential(np.broadcast_to(patience, classes)[kind])
    start = run_line(came, stay, limit, servers, kind if ranked else None, room)
    return as_log(came, start, stay, limit).assign(kind=np.array(list("abc"))[kind])


def patience_from(draw, step, count=20_000):
    """Fit those whose turn comes after a random time, with both ends rounded down."""
    random = np.random.default_rng(SEED_SHIFT)
    turn, limit = random.exponential(1, count) * (random.random(count) < 0.7), draw(random, count)
    wait = np.minimum(turn, limit)
    wait = np.floor(wait / step + random.random(count)) * step if step else wait
    return fit_patience(wait, limit < turn, step)


@pytest.mark.parametrize("step", [0, 1 / 60, 1, 2])
def test_exponential_patience_is_found_however_times_are_rounded(step):
    found = patience_from(lambda random, n: random.exponential(4, n), step)
    assert found.name == "exponential"
    assert found.patience.mean == pytest.approx(4, rel=0.08)  # four standard errors


@pytest.mark.parametrize(
    "draw",
    [
        lambda random, n: random.gamma(3, 0.5, n),
        lambda random, n: random.lognormal(0.5, 1.2, n),
        lambda random, n: random.exponential(np.where(random.random(n) < 0.1, 0.02, 5)),
        lambda random, n: np.minimum(random.exponential(3, n), 1.5),
    ],
)
def test_other_patience_is_followed_as_far_as_the_log_shows_it(draw):
    times = np.array([0.1, 0.3, 0.7, 1.3, 1.7, 2.5])
    truth = (draw(np.random.default_rng(0), 200_000)[:, None] > times).mean(axis=0)
    assert patience_from(draw, 1 / 60).patience.survival(times) == pytest.approx(truth, abs=0.04)


@pytest.mark.parametrize("step", [0, 1 / 60, 0.25, 0.5])
def test_a_time_out_is_recognised(step):
    found = patience_from(lambda _, n: np.full(n, 0.8), step).patience
    assert isinstance(found, lq.Deterministic) and found.mean == pytest.approx(0.8, rel=0.02)


def test_the_model_has_the_demand_patience_and_servers_behind_the_log(fit, log):
    assert fit.model.servers == 4 and fit.servers is None and fit.visits == len(log)
    assert np.mean(fit.arrivals.values) == pytest.approx(len(log) / (24 * DESK.days), rel=0.002)
    assert fit.service.mean == pytest.approx(0.25, rel=0.05)
    assert fit.model.waiting == lq.Waiting(patience=fit.patience)
    assert fit.patience.mean == pytest.approx(0.1, rel=0.1)
    served = (log.ended - log.answered).sum() / pd.Timedelta(days=DESK.days)
    assert fit.observed_occupancy == pytest.approx(served, rel=0.01)


def test_the_check_sets_the_logged_waits_beside_the_model(fit, log):
    shown = [(waits_of(log) > 0).mean(), log.answered.isna().mean(), waits_of(log).mean()]
    assert [each.log for each in fit.check.figures] == pytest.approx(shown, rel=0.01)
    assert fit.check.agrees and not fit.warnings


def test_given_servers_inflate_nothing_and_wrong_ones_are_called_out(fit, log):
    right, wrong = (lq.fit(log, period="day", servers=n) for n in (4, 6))
    assert right.arrivals == wrong.arrivals == fit.arrivals and right.check.agrees
    assert wrong.model.servers == 6 and "Fewer may have been on duty" in wrong.warnings[-1]


def test_nobody_gives_up_in_the_model_if_nobody_did_in_the_log():
    found = lq.fit(Pool(5, load=0.8, patience="none", days=5, seed=SEED_SHIFT).log(), period="day")
    assert found.model.waiting == lq.Waiting() and found.patience is None
    with pytest.raises(ValueError, match="nobody in the log gave up"):
        found.servers_needed(0.01)


def test_a_rota_with_closed_nights_is_counted():
    rota = np.array([3] * 12 + [6] * 5 + [3] * 7)
    rates = 10 * rota * (np.abs(np.arange(24) - 13.5) < 6)
    found = lq.fit(made_log(np.tile(rates, 14), np.tile(rota, 14).tolist()), period="day")
    assert found.model.servers(np.arange(8, 20) + 0.5).tolist() == rota[8:20].tolist()
    assert found.check.agrees


def test_staffing_that_swings_gives_a_model_that_waits_as_the_log_did():
    log = centre_log(SEED_SHIFT, days=14)
    found = lq.fit(log, period="day")
    result = lq.solve_periodic(found.model)
    assert result.abandoned_share == pytest.approx(log.answered.isna().mean(), rel=0.15)
    assert result.mean_wait == pytest.approx(waits_of(log).mean(), rel=0.15)
    assert any("effective number" in each for each in found.warnings)


@pytest.mark.parametrize("ranked", [False, True])
def test_classes_get_their_own_patience_and_any_priority(ranked):
    log = made_log([55] * 400, [5], patience=[0.3, 0.05], classes=2, ranked=ranked)
    a, b = (each.waiting for each in lq.fit(log, period="day", class_column="kind").classes)
    assert (a.priority, b.priority) == (0, ranked)
    assert [a.patience.mean, b.patience.mean] == pytest.approx([0.3, 0.05], rel=0.13)


@pytest.mark.parametrize("room", [0, 3])
def test_a_line_that_fills_has_a_room(room):
    found = lq.fit(
        made_log([55] * 200, [5], 0.3, room=room), period="day", served_column="answered"
    )
    assert (found.model.servers, found.model.waiting.room) == (5, room) and found.check.agrees
    assert found.patience is None if not room else found.patience.mean == pytest.approx(0.3, 0.15)


def test_a_room_is_found_when_the_refused_take_a_moment_to_leave():
    log = made_log([55] * 200, [5], 1e9, room=3)
    lag = np.random.default_rng(SEED_SHIFT).uniform(3, 15, len(log)) * log.answered.isna()
    found = lq.fit(log.assign(ended=log.ended + pd.to_timedelta(lag, "s")), period="day")
    assert (found.model.servers, found.model.waiting.room) == (5, 3) and found.check.agrees


@pytest.mark.parametrize("patience", [0.3, 1e9])
def test_those_who_find_the_line_full_and_leave_no_row_are_recovered(patience):
    log = made_log([40, 80] * 200, [5], patience, room=2)
    shown = log[log.answered.notna() | (log.ended > log.rang)]
    assert len(shown) < 0.85 * len(log)
    found = lq.fit(shown, period="day", served_column="answered")
    assert (found.model.servers, found.model.waiting.room) == (5, 2) and found.check.agrees
    rates = np.reshape(found.arrivals.values, (-1, 2)).mean(axis=0)
    assert rates == pytest.approx([40, 80], rel=0.05)
    assert "never passes it" in found.warnings[0]
    low, high = found.plan(service_level=(0.9, 0.02)).servers_range
    assert (
        low <= lq.fit(log, period="day").plan(service_level=(0.9, 0.02)).servers <= high < low + 6
    )
    ahead = found.forecast(24, 0.25).offered
    assert ahead == pytest.approx(24 * 60, rel=0.1)


def test_refusals_in_a_log_of_whole_minutes_are_counted_once():
    log = made_log([100] * 120, [5], 1.0, room=1).drop(columns="kind")
    log = log.apply(lambda times: times.dt.floor("min"))
    found = lq.fit(log, period="day", served_column="answered")
    assert found.model.waiting.room == 1
    assert np.mean(found.arrivals.values) == pytest.approx(len(log) / 120, rel=0.01)


def test_blank_departures_do_not_hide_a_full_line():
    log = made_log([60] * 400, [5], 0.3, room=2)
    shown = log[log.answered.notna() | (log.ended > log.rang)]
    shown = shown.assign(ended=shown.ended.where(np.arange(len(shown)) % 40 > 0))
    found = lq.fit(shown, period="day", served_column="answered")
    assert found.model.waiting.room == 2
    assert np.mean(found.arrivals.values) == pytest.approx(60, rel=0.05)


@pytest.mark.parametrize("step", ["1s", "1min", "5min"])
def test_a_line_without_a_limit_gets_none_from_rounding(step):
    log = made_log([600] * 100, [60], 0.02).drop(columns="kind")
    found = lq.fit(log.apply(lambda times: times.dt.floor(step)), period="day", servers=60)
    assert not any("never passes it" in each for each in found.warnings)


def test_a_replay_through_the_logs_own_servers_gives_the_log(fit, log):
    replay = fit.replay(4, seed=SEED_SHIFT)
    assert np.mean(replay.is_abandoned == log.answered.isna()) > 0.99
    assert replay.mean_wait == pytest.approx(waits_of(log).mean(), rel=0.01)
    rota = lq.Piecewise([0, 12], [4, 4], period=24)
    np.testing.assert_array_equal(fit.replay(rota, seed=SEED_SHIFT).waits, replay.waits)


@pytest.mark.parametrize("servers", [2, 6])
def test_a_replay_through_other_servers_draws_what_the_log_could_not_see(fit, servers):
    longer = Pool(servers, 1.2 * 4 / servers, 0.25, days=150, seed=SEED_SHIFT + 1).log()
    one, other = (fit.replay(servers, seed=seed) for seed in (1, 2))
    assert one.abandoned_share == pytest.approx(longer.answered.isna().mean(), abs=0.025)
    assert not np.array_equal(one.waits, other.waits)
    np.testing.assert_array_equal(one.waits, fit.replay(servers, seed=1).waits)


def test_any_log_can_be_replayed_with_a_line():
    log = pd.DataFrame({"in": [0, 1, 2, 20], "out": [3, 5, 3, 21]})
    found = lq.fit(log, "in", "out", time_unit="hours")
    assert found.replay(1, waiting=lq.Waiting()).waits.tolist() == [0, 2, 5, 0]


def test_a_forecast_starts_with_those_in_service_and_in_line(fit, log):
    left = log.answered.fillna(log.ended)
    moments = log.rang[2000:2300] + pd.Timedelta("0.5s")
    at = max(moments, key=lambda t: ((log.rang < t) & (left > t)).sum())
    forecast = fit.forecast(2, 0.25, at=at)
    assert forecast.queue[0] == pytest.approx(((log.rang < at) & (left > at)).sum())
    assert forecast.expected[0] == pytest.approx(4) and forecast.queue[0] > 2
    assert "of them in line" in str(forecast)


def test_a_plan_from_the_log_is_near_that_of_the_true_model(fit):
    asked = {"service_level": (0.8, 0.02), "shrinkage": 0.3}
    plan, need = fit.plan(**asked), lq.plan_capacity(DESK.model, period=24, **asked).servers
    low, high = plan.servers_range
    assert abs(plan.servers - need) <= 1 and low <= need <= high and plan.staff > plan.servers


def test_each_pool_has_its_own_line():
    pools = {"a": (3, 0.05), "b": (6, 0.2)}
    log = pd.concat(
        [made_log([11 * n] * 200, [n], p).assign(site=k) for k, (n, p) in pools.items()]
    )
    found = lq.fit(log, period="day", pool_column="site")
    assert dict(found.model.pools) == {"a": 3, "b": 6}
    means = [each.waiting.patience.mean for each in found.model.streams]
    assert means == pytest.approx([0.05, 0.2], rel=0.12)
    assert [found.patience[name].mean for name in pools] == means
    assert np.mean(found.replay({}).is_abandoned == log.answered.isna()) > 0.98
    plan = found.plan(service_level=(0.8, 0.01))
    own = {name: each.plan(service_level=(0.8, 0.01)) for name, each in found.pools.items()}
    assert plan.servers == {name: each.servers for name, each in own.items()}
    levels = [each.result.service_level(0.02) for each in own.values()]
    assert plan.result.service_level(0.02) == pytest.approx(levels, abs=0.005)


def test_pools_with_schedules_are_reported(tmp_path):
    rotas = {"a": [2] * 12 + [4] * 12, "b": [3] * 24}
    log = pd.concat([made_log([30] * 96, rota * 4).assign(site=k) for k, rota in rotas.items()])
    lq.fit(log, period="day", pool_column="site").report(page := tmp_path / "pools.html")
    assert "2 to 4 servers, by the hour" in page.read_text()


def test_the_command_saves_and_reports_the_line(log, tmp_path, capsys):
    log.to_csv(path := tmp_path / "calls.csv", index=False)
    model, page = tmp_path / "desk.toml", tmp_path / "fit.html"
    flags = ["--served-column", "answered", "--period", "day", "-o", model, "--report", page]
    assert main(["fit", str(path), *map(str, flags)]) == 0
    assert "share who give up" in capsys.readouterr().out and "Patience" in page.read_text()
    assert "format = 3" in model.read_text()
    assert lq.load_model(model).waiting.patience.mean == pytest.approx(0.1, rel=0.1)


OFFICE = np.abs(np.arange(24) - 13.5) < 6  # from 8:00 to 20:00


@pytest.mark.parametrize("patience", [0.1, np.inf])
def test_closed_hours_have_no_servers_once_the_line_is_served(patience):
    log = made_log(np.tile(28 * OFFICE, 21), [4], patience)
    found = lq.fit(log, period="day")
    assert not found.model.servers(np.arange(23, 32, 0.25)).any()
    assert found.model.servers(np.arange(8, 20.25, 0.25)).tolist() == [4] * 49
    result = lq.solve_periodic(found.model)
    true = lq.Queue(4, found.arrivals, found.service, waiting=found.model.waiting)
    assert result.mean_wait == pytest.approx(lq.solve_periodic(true).mean_wait, rel=0.05)


def test_calls_at_closed_hours_do_not_open_them():
    log = made_log(np.tile(np.where(OFFICE, 40, 1), 21), np.tile(4 * OFFICE, 22).tolist())
    found = lq.fit(log, period="day")
    assert not found.model.servers(np.arange(20, 32, 0.25)).any() and found.check.agrees
    assert any("nobody was on duty" in each for each in found.notes)


def test_noise_in_a_steady_log_is_no_peak():
    rates = lq.fit(made_log([15] * 168, [2])).arrivals.values
    assert np.std(rates) < 0.12 * 15  # the counts' own is 26%


def test_pooling_keeps_a_true_peak_a_short_day_and_closed_hours():
    week = np.tile(40.0 * OFFICE, (7, 1))
    week[0, 9], week[5, 13:], week[6] = 120, 0, 0
    true = week.ravel()
    rates = np.array(
        lq.fit(made_log(np.tile(true, 2), [5], classes=2), class_column="kind").arrivals.values
    )
    assert not rates[true == 0].any() and rates[9] == pytest.approx(120, rel=0.25)
    assert np.std(rates[true == 40]) < 0.07 * 40  # the counts' own is 11%


def test_a_class_that_never_gave_up_borrows_no_patience_if_its_like_have_none():
    log = made_log([45] * 300, [5], patience=[0.1, np.inf], classes=2, ranked=True)
    log.loc[log.index[log.kind == "b"][::300], "kind"] = "c"
    a, b, c = (each.waiting for each in lq.fit(log, period="day", class_column="kind").classes)
    assert a.patience.mean == pytest.approx(0.1, rel=0.15) and b.patience is c.patience is None


def test_pooling_does_not_flatten_a_daily_wave():
    true = 30 * (1 + 0.3 * np.sin(2 * np.pi * np.arange(24) / 24))
    random = np.random.default_rng(SEED_SHIFT)
    logs = random.poisson(3 * true, (100, 1, 24)).astype(float)
    rates = np.array([pooled_rates(counts, np.full(24, 3.0), 1)[0] for counts in logs])
    assert rates.mean(axis=0) == pytest.approx(true, rel=0.025)
    assert np.std(rates - true) < 0.6 * np.std(logs[:, 0] / 3 - true)


def test_a_line_that_is_held_overnight_is_not_served_after_closing():
    log = made_log(np.tile(32 * OFFICE, 21), np.tile(4 * OFFICE, 23).tolist(), np.inf)
    found = lq.fit(log, period="day")
    assert not found.model.servers(np.arange(20, 32, 0.25)).any() and found.check.agrees
