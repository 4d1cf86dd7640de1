"""Transfers and events give the links between pools, against hospitals whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lossq as lq
from hospitals import MONDAY, Hospital
from lossq._cli import main
from visit_logs import SEED_SHIFT, random_numbers

QUICK = {"levels": False, "distribution": "lognormal"}
PLAIN = {"wards": 3, "has_dates": False, "has_spells": False}
HOSPITAL = Hospital(SEED_SHIFT, days=200, tight=0, **PLAIN)
LOG = HOSPITAL.log()


@pytest.fixture(scope="module")
def found():
    return HOSPITAL.fit(**QUICK)


def as_events(log):
    moves = log.rename(columns={"came": "time"})[["patient", "ward", "time"]]
    last = log.sort_values("came").groupby("patient").tail(1).dropna()
    ends = last.rename(columns={"left": "time"}).assign(ward="Went home")[moves.columns]
    return pd.concat([moves, ends]).sample(frac=1, random_state=1)


def assert_same_flows(fit, like):
    assert fit.visits == like.visits and fit.open_stays == like.open_stays
    assert_allclose(HOSPITAL.link_errors(fit.model), HOSPITAL.link_errors(like.model), atol=2e-3)
    for ward, own in fit.pools.items():
        assert own.service.mean == pytest.approx(like.pools[ward].service.mean, rel=2e-3)


def test_wards_that_were_often_full_get_their_true_links_and_plans():
    hospital = Hospital(SEED_SHIFT + 1, days=1000, tight=1, **PLAIN)
    fit = hospital.fit(**QUICK)
    assert abs(hospital.link_errors(fit.model)).max() < 0.03
    outside = [np.mean(stream.arrivals.values) for stream in fit.model.streams]
    assert_allclose(outside, hospital.rates.mean(axis=1), rtol=0.1, atol=0.002)
    needs = lq.plan_capacity(hospital.model, dict.fromkeys(hospital.wards, 0.02)).servers
    for ward, servers in fit.plan(0.02).servers.items():
        assert abs(servers - needs[ward]) <= max(2, 0.06 * needs[ward])


def test_a_move_between_beds_is_one_stay(found):
    ended = LOG.dropna()
    middle = (ended.came + (ended.left - ended.came) / 3).dt.floor("min")
    halves = [ended.assign(left=middle), ended.assign(came=middle), LOG[LOG.left.isna()]]
    assert_same_flows(HOSPITAL.fit(pd.concat(halves[::-1]), **QUICK), found)


def test_a_missing_departure_is_shown_by_the_next_stay(found):
    is_transfer = LOG.came < LOG.groupby("patient").came.transform("max")
    is_transfer[(LOG.left - LOG.came).idxmax()] = False  # any longer gap is taken as a return
    assert_same_flows(HOSPITAL.fit(LOG.assign(left=LOG.left.mask(is_transfer)), **QUICK), found)


def test_a_case_that_comes_back_later_comes_from_outside(found):
    # Patients who are months apart share a number.
    first_day = (LOG.groupby("patient").came.transform("min") - MONDAY).dt.days
    is_early, is_late = (
        LOG.groupby("patient").left.transform("max") < MONDAY + pd.Timedelta(days=90),
        first_day > 110,
    )
    numbers = LOG.patient.astype(float).where(~is_late, -LOG.patient[is_late].rank(method="dense"))
    numbers = numbers.where(~is_early, -LOG.patient[is_early].rank(method="dense"))
    assert_same_flows(HOSPITAL.fit(LOG.assign(patient=numbers), **QUICK), found)


@pytest.mark.parametrize(
    "named",
    [{}, {"end_event": "went"}, {"start_event": "ward *", "end_event": ["Went home"]}],
)
def test_a_log_of_events_gives_the_same_flows(found, named):
    events = as_events(LOG)
    if "start_event" in named:
        tests = events.assign(ward="Blood test", time=events.time + pd.Timedelta(minutes=5))
        events = pd.concat([tests, events])
    columns = {"pool_column": "ward", "case_column": "patient", "servers": HOSPITAL.beds}
    fit = lq.fit(events, "time", **columns, **named, **QUICK)
    assert_same_flows(fit, found)
    assert any("until 'Went home'" in note for note in fit.notes)


def test_events_in_and_out_of_each_ward_with_a_column_of_their_own(found):
    came = LOG.assign(time=LOG.came, event="in")
    left = LOG.dropna().assign(time=LOG.left, event="out")
    events = pd.concat([came, left]).drop(columns=["came", "left"]).sample(frac=1, random_state=2)
    columns = {"pool_column": "ward", "case_column": "patient", "event_column": "event"}
    fit = lq.fit(events, "time", **columns, end_event="out", servers=HOSPITAL.beds, **QUICK)
    assert_same_flows(fit, found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"end_event": "Release"}, "no event 'Release'"),
        ({"end_event": "ward 1", "start_event": "ward"}, "cannot both start and end"),
        ({"end_event": "*"}, "no event starts a stay"),
        ({"pool_column": None}, "no column says which events"),
        (
            {"case_column": None, "stay": 2, "end_event": "x"},
            "a log of events has a column of cases",
        ),
    ],
)
def test_events_that_cannot_be_followed(options, message):
    with pytest.raises(ValueError, match=message):
        lq.fit(
            as_events(LOG), "time", **{"pool_column": "ward", "case_column": "patient"} | options
        )


def test_a_case_that_is_refused_in_a_replay_goes_no_further(found):
    beds = {ward: count // 2 for ward, count in HOSPITAL.beds.items()}
    present, gone, lost = {ward: [] for ward in beds}, set(), dict.fromkeys(beds, 0)
    stays = LOG.fillna(pd.Timestamp.max).sort_values(["came"], kind="stable")
    for case, ward, came, left in stays.itertuples(index=False):
        present[ward] = [end for end in present[ward] if end > came]
        if case not in gone and len(present[ward]) >= beds[ward]:
            gone.add(case)
            lost[ward] += 1
        elif case not in gone:
            present[ward].append(left)
    assert {ward: own.lost for ward, own in found.replay(beds).pools.items()} == lost


def test_a_forecast_counts_the_transfers_to_come(found):
    at = MONDAY + pd.Timedelta(days=150)
    forecast = found.forecast(1000, 50, at)
    present = LOG[(LOG.came <= at) & ~(LOG.left <= at)].ward.value_counts()
    assert_allclose(forecast.expected[0], present.reindex(HOSPITAL.wards, fill_value=0), atol=1e-9)
    usual = lq.solve_periodic(HOSPITAL.model).pool_busy.mean(axis=0)
    assert_allclose(forecast.expected[10:].mean(axis=0), usual, rtol=0.25)
    assert_allclose(found.forecast(4000, 200, at, scale_arrivals=1e-6).expected[-1], 0, atol=0.05)


def test_classes_follow_their_own_paths():
    kinds = np.where(random_numbers(3).random(LOG.patient.max() + 1) < 0.5, "x", "y")
    log = LOG.assign(kind=kinds[LOG.patient])
    log = log[(log.kind == "x") | (log.came == log.groupby("patient").came.transform("min"))]
    streams = {s.name: s for s in HOSPITAL.fit(log, class_column="kind", **QUICK).model.streams}
    assert not streams["ward 1: y"].then
    assert streams["ward 1: x"].then["ward 2: x"] == pytest.approx(HOSPITAL.links[0, 1], abs=0.07)


def test_the_commands_show_the_flows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    LOG.to_csv("moves.csv", index=False)
    flags = "moves.csv --arrival came --departure left --pool-column ward --case-column patient"
    flags += " --no-levels --distribution gamma"
    assert main(f"plan {flags} --target 2% --report plan.html".split()) == 0
    assert "after a stay in" in capsys.readouterr().out
    assert 'alt="The flows between pools"' in (tmp_path / "plan.html").read_text()
    assert main([*f"sweep {flags} -o sweep.csv --servers".split(), "ward 1=5,200"]) == 0
    table = pd.read_csv("sweep.csv")
    assert table["utilisation[ward 2]"].is_monotonic_increasing


def ward_events(leaving="Transfer out"):
    """A row for going into each ward and for leaving it, in any order."""
    is_last = LOG.came == LOG.groupby("patient").came.transform("max")
    entries = LOG.assign(time=LOG.came, event="In")
    exits = LOG.assign(time=LOG.left, event=np.where(is_last, "Discharge", leaving)).dropna()
    events = pd.concat([entries, exits[exits.event != ""]])[["patient", "ward", "event", "time"]]
    return events.sample(frac=1, random_state=2)


OF_EVENTS = {"pool_column": "ward", "case_column": "patient", "servers": HOSPITAL.beds, **QUICK}


def test_a_row_for_leaving_a_ward_starts_no_stay_there(found):
    assert_same_flows(lq.fit(ward_events(), event_column="event", **OF_EVENTS), found)


def test_a_column_of_events_that_was_not_named_is_asked_for():
    with pytest.raises(ValueError, match="event_column='event'"):
        lq.fit(ward_events(leaving=""), **OF_EVENTS)


def test_leaving_out_a_ward_does_not_lengthen_the_stays_before_it(found):
    *others, last = HOSPITAL.wards
    options = OF_EVENTS | {"servers": None, "where": f"ward!={last}", "event_column": "event"}
    fit = lq.fit(ward_events(leaving=""), **options)
    means = [[each.pools[ward].service.mean for ward in others] for each in (fit, found)]
    assert list(fit.pools) == others
    assert_allclose(*means, rtol=2e-3)


def whole_visits():
    """Give the wards' rows with the times of the whole visit too."""
    of_case = LOG.sort_values("came").groupby("patient")
    last = of_case.tail(1).set_index("patient").left
    return LOG.assign(admitted=of_case.came.transform("min"), discharged=LOG.patient.map(last))


def test_a_discharge_on_every_row_ends_only_the_last_stay(found):
    log = whole_visits()
    fit = HOSPITAL.fit(LOG.assign(left=log.discharged), **QUICK)
    assert_same_flows(fit, found)
    assert any("share one departure" in text for text in fit.warnings)


def test_the_times_of_a_whole_visit_are_not_guessed_for_its_wards():
    log = whole_visits().rename(columns={"came": "transfer in", "left": "transfer out"})
    with pytest.raises(ValueError, match="arrival='transfer in'"):
        lq.fit(log, **OF_EVENTS)


def test_a_ward_that_logs_its_exits_late_ends_no_stay_in_the_next(found):
    events = ward_events()
    late = pd.to_timedelta((events.event == "Transfer out") * 30, unit="s")
    fit = lq.fit(events.assign(time=events.time + late), event_column="event", **OF_EVENTS)
    assert_same_flows(fit, found)


@pytest.mark.parametrize("step", [1, -1])
def test_events_with_dates_alone_may_be_listed_newest_first(step):
    events = ward_events().sort_values(["time", "event"], ascending=[True, False])[::step]
    options = OF_EVENTS | {"servers": None}
    fit = lq.fit(events.assign(time=events.time.dt.normalize()), event_column="event", **options)
    table = LOG.sort_values("came").assign(
        came=LOG.came.dt.normalize(), left=LOG.left.dt.normalize()
    )
    assert_same_flows(fit, lq.fit(table, "came", "left", **options))


def test_one_ward_of_a_table_with_final_discharges_keeps_its_own_stays(found):
    ward, log = HOSPITAL.wards[0], LOG.assign(left=whole_visits().discharged)
    fit = lq.fit(log, "came", "left", **OF_EVENTS | {"servers": None, "where": {"ward": ward}})
    assert fit.pools[ward].service.mean == pytest.approx(found.pools[ward].service.mean, rel=2e-3)
