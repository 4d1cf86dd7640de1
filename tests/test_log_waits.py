"""Reading logs that show when service began."""

import numpy as np
import pandas as pd
import pytest

import lossq as lq
from call_logs import Pool
from lossq._logs.options import LogOptions
from lossq._logs.reading import read_rows, visits_of

NAMED = {"arrival": "rang", "served_column": "answered", "departure": "ended"}
LOG = Pool(3, load=1.2, days=2).log().query("ended < '2024-01-03'").reset_index(drop=True)
SERVED = LOG.answered.notna().to_numpy()
WAITS = (LOG.answered.fillna(LOG.ended) - LOG.rang).dt.total_seconds().to_numpy()
STAYS = (LOG.ended - LOG.answered).dt.total_seconds().to_numpy()


def read(log, **options):
    """Give the visits in the order of their rows."""
    visits, _ = visits_of(read_rows(log, LogOptions.of(options)))
    return visits.take(np.argsort(visits.position))


def notes(visits):
    return " ".join(each.text for each in visits.findings)


def as_seconds(since, never):
    seconds = LOG.apply(lambda column: (column - pd.Timestamp(since)).dt.total_seconds())
    return seconds.fillna(never).astype(int)


def as_clock(never):
    times = LOG.apply(lambda column: column.dt.strftime("%H:%M:%S")).fillna(never)
    return times.assign(day=LOG.rang.dt.strftime("%Y-%m-%d"))


def as_text(never):
    return LOG.apply(lambda column: column.dt.strftime("%Y-%m-%d %H:%M:%S")).fillna(never)


BY_CLOCK = NAMED | {"arrival": ["day", "rang"]}
LENGTHS = pd.DataFrame({"rang": LOG.rang, "wait_s": WAITS, "talk_s": np.nan_to_num(STAYS)})
FORMS = {
    **{f"text {n!r}": (as_text(n), NAMED) for n in ("", "0", "0:00:00", "NULL", "abandoned")},
    **{f"date {n}": (as_text(n), NAMED) for n in ("0000-00-00 00:00:00", "1900-01-01 00:00:00")},
    **{f"clock {n!r}": (as_clock(n), BY_CLOCK) for n in ("", "0", "0:00:00")},
    "unix": (as_seconds("1970", 0), NAMED),
    **{f"count {n}": (as_seconds("2024", n), NAMED | {"time_unit": "seconds"}) for n in (0, -1)},
    "offsets": (LOG.apply(lambda c: c.dt.tz_localize("Asia/Tokyo")), NAMED),
    "guessed": (as_text(""), {}),
    "guessed zeros": (as_text("0"), {}),
    "guessed clock": (as_clock("0:00:00").rename(columns={"day": "date"}), {}),
    "only served named": (as_text(""), {"served_column": "answered"}),
    "lengths": (LENGTHS, {"arrival": "rang", "wait_column": "wait_s", "duration": "talk_s"}),
    "wait and end": (
        LENGTHS.assign(ended=LOG.ended),
        {"arrival": "rang", "wait_column": "wait_s", "departure": "ended"},
    ),
    "served and length": (
        LOG.assign(talk_s=np.where(SERVED, STAYS, WAITS)),
        {"arrival": "rang", "served_column": "answered", "duration": "talk_s"},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_log_gives_the_same_waits(form, tmp_path):
    log, options = FORMS[form]
    log.to_csv(path := tmp_path / "calls.csv", index=False)
    visits = read(path, **options)
    served = SERVED & (STAYS > 0) if "wait_column" in options else SERVED
    sure = served | (WAITS > 0)  # a length of zero is also how a log says that it has none
    assert not visits.set_aside
    np.testing.assert_array_equal(visits.is_served, served)
    np.testing.assert_array_equal(visits.gave_up[sure], ~served[sure])
    np.testing.assert_array_equal(visits.wait[sure], WAITS[sure])
    np.testing.assert_array_equal(visits.stay, np.where(served, STAYS, np.nan))


def test_service_outside_its_visit_is_set_aside_unless_it_is_a_slip():
    log, (slip, early, late) = LOG.copy(), np.flatnonzero(SERVED & (WAITS == 0))[5:8]
    log.loc[slip, "answered"] -= pd.Timedelta("1s")
    log.loc[early, "answered"] -= pd.Timedelta("1h")
    log.loc[late, "answered"] += pd.Timedelta("9h")
    visits = read(log, **NAMED)
    (first, before), (second, after) = visits.set_aside
    assert (first, second) == (early, late) and visits.wait[slip] == 0
    assert "before the arrival" in before and "after the departure" in after


def test_calls_at_the_end_are_still_in_service_or_in_line():
    times = {
        "rang": ["08:00", "08:01", "08:02", "08:20", "08:21", "08:27"],
        "answered": ["08:00", "", "08:10", "08:25", "", ""],
        "ended": ["08:10", "08:04", "08:25", "", "08:30", ""],
    }
    log = pd.DataFrame({k: [t and f"2024-01-01 {t}" for t in v] for k, v in times.items()})
    visits = read(log, **NAMED)
    assert (visits.wait / 60).tolist() == [0, 3, 8, 5, 9, 3]
    assert visits.gave_up.tolist() == [False, True, False, False, True, False]
    assert visits.is_open.nonzero()[0].tolist() == [3] and visits.stay[3] == 5 * 60


@pytest.mark.parametrize("none", ["", "0:00:00"])
def test_those_who_gave_up_at_no_stated_time_left_before_their_turn(none):
    log = as_clock(none)
    visits = read(log.assign(ended=log.ended.where(SERVED, none)), **BY_CLOCK)
    assert visits.gave_up.sum() >= (~SERVED).sum() - 2 and "does not say when" in notes(visits)
    assert visits.wait.sum() == pytest.approx(WAITS.sum(), rel=0.15)


@pytest.mark.parametrize(
    ("names", "is_line"),
    [
        (("submit", "start", "end"), True),
        (("Arrival time", "Service start", "Departure time"), True),
        (("arrived", "seen", "left"), True),
        (("queued_at", "started_at", "finished_at"), True),
        (("booked", "start", "end"), False),
        (("connected", "charging start", "disconnected"), False),
    ],
)
def test_the_start_of_service_is_guessed_only_from_plain_names(names, is_line):
    visits = read(LOG[SERVED].set_axis(names, axis=1))
    assert (visits.wait is not None) == is_line
    assert (f"{names[1]!r} as the start of service" in notes(visits)) == is_line


def test_a_log_whose_first_rows_have_no_waits_is_still_a_line():
    assert read(LOG[SERVED & (WAITS == 0)]).wait is not None


def test_bookings_and_named_columns_are_not_taken_for_a_line():
    log = LOG[SERVED].set_axis(("submitted", "start", "end"), axis=1)
    assert read(log.assign(submitted=log.submitted - pd.Timedelta("3D"))).wait is None
    assert read(LOG, arrival="rang").wait is None
    assert read(log, departure="end").wait is None


@pytest.mark.parametrize(
    ("log", "options", "cause"),
    [
        (LOG, NAMED | {"served_column": "ended"}, "name the same column"),
        (LOG, NAMED | {"served_column": "anwsered"}, "answered"),
        (LOG, NAMED | {"case_column": "who"}, "cases cannot be followed"),
        (LOG, NAMED | {"wait_column": "w"}, "name either"),
        (LOG, NAMED | {"departure": None, "stay": "3min"}, "its arrival and its end"),
        (LOG[~SERVED], NAMED, "nobody was served"),
        (LOG, NAMED | {"served_column": "ended", "departure": "answered"}, "no stay|wrong"),
        (LOG.assign(answered=LOG.rang - pd.Timedelta("1h")), NAMED, "columns may be wrong"),
    ],
)
def test_what_cannot_be_a_line_is_refused(log, options, cause):
    with pytest.raises(ValueError, match=cause):
        lq.fit(log, **options)


def as_stages():
    """Give the log as a bank's switch writes it, and add ten calls that end in the menu."""
    times = as_clock("0:00:00").replace(r"^0(\d:)", r"\1", regex=True)
    menu = (LOG.rang - pd.Timedelta("5s")).dt.strftime("%H:%M:%S")
    queued = (WAITS > 0) | ~SERVED
    log = pd.DataFrame({"date": times.day, "vru_entry": menu, "vru_exit": times.rang})
    log["q_start"] = times.rang.where(queued, "0:00:00")
    log["q_exit"] = times.answered.where(SERVED, times.ended).where(queued, "0:00:00")
    log["q_time"], log["ser_start"] = WAITS, times.answered
    log["ser_exit"], log["ser_time"] = times.ended.where(SERVED, "0:00:00"), np.nan_to_num(STAYS)
    stages = dict.fromkeys(("q_start", "q_exit", "ser_start", "ser_exit"), "0:00:00")
    return pd.concat([log, log[-10:].assign(**stages, q_time=0, ser_time=0)], ignore_index=True)


BY_LENGTHS = {"wait_column": "q_time", "duration": "ser_time", "duration_unit": "s"}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"served_column": "ser_start"},
        {"arrival": ["date", "q_start"], **BY_LENGTHS},
        {"arrival": ["date", "vru_exit"], "served_column": "ser_start", "departure": "ser_exit"},
    ],
)
def test_stages_that_did_not_happen_are_filled_from_the_others(options, tmp_path):
    as_stages().to_csv(path := tmp_path / "bank.csv", index=False)
    for source in (path, as_stages()):
        visits = read(source, **options)
        np.testing.assert_array_equal(visits.arrival, read(LOG, **NAMED).arrival)
        np.testing.assert_array_equal(visits.wait, WAITS)
        no_talk = (STAYS == 0) & ("duration" in options)  # which lengths cannot tell from leaving
        np.testing.assert_array_equal(visits.gave_up, ~SERVED | no_talk)
        assert len(visits.set_aside) == 10 and "hang up in a menu" in notes(visits)


def test_placeholder_midnights_that_cannot_be_mended_are_named():
    log, arrival = as_stages().drop(columns="ser_start"), ["date", "q_start"]
    with pytest.raises(ValueError, match=r"'q_start' is at exactly 0:00 .* placeholder"):
        read(log, arrival=arrival, **BY_LENGTHS)
    without_line = read(log, arrival=arrival, duration="ser_time", duration_unit="s")
    assert "peak at midnight" in notes(without_line)


def test_a_true_batch_at_midnight_is_left_there():
    batch = LENGTHS[:40].assign(rang=pd.Timestamp("2024-01-01"), wait_s=0)
    log = pd.concat([batch, LENGTHS]).assign(
        served=lambda t: t.rang + pd.to_timedelta(t.wait_s, "s")
    )
    visits = read(log, arrival="rang", wait_column="wait_s", duration="talk_s")
    assert visits.arrival.size == len(log) and np.ptp(visits.arrival[:40]) == 0


def test_a_doubt_about_the_columns_names_the_options_for_waits():
    log = as_stages().rename(columns={"q_start": "hold_start", "q_exit": "hold_exit"})
    with pytest.raises(ValueError, match=r"served_column.*ser_start.*wait_column.*q_time"):
        read(log.rename(columns={"ser_exit": "call_exit"}))


def test_a_wait_far_beyond_the_others_is_pointed_out():
    log = LENGTHS.assign(wait_s=np.where(LENGTHS.index == 9, 90_000, WAITS))
    assert "wait in row 9 is far beyond" in notes(read(log, **FORMS["lengths"][1]))


BY_WAITS = {"arrival": "rang", "wait_column": "wait", "departure": "ended", "duration_unit": "s"}
JITTER = np.random.default_rng(0).uniform(-0.5, 0.5, len(LOG)) * (WAITS > 0)


def with_waits(waits):
    return LOG[["rang", "ended"]].assign(wait=waits)


@pytest.mark.parametrize(
    ("waits", "unit"),
    [
        ((WAITS / 60).round(2), "minutes"),
        ((WAITS / 3600).round(4), "hours"),
        ((WAITS + JITTER).round(2), "s"),
        (np.floor(WAITS + JITTER), "s"),
    ],
)
def test_rounded_waits_still_show_who_gave_up(waits, unit):
    visits = read(with_waits(waits), **BY_WAITS | {"duration_unit": unit})
    plain = np.where(SERVED, STAYS, WAITS) > 2
    np.testing.assert_array_equal(visits.gave_up[plain], ~SERVED[plain])


def test_services_of_one_step_are_not_taken_for_rounding():
    log = with_waits(WAITS).assign(ended=LOG.answered + pd.Timedelta("1s"))[SERVED]
    assert read(log, **BY_WAITS).is_served.all()


def test_waits_too_coarse_to_show_who_gave_up_give_a_warning():
    step = 60 * np.ceil(np.nanmean(STAYS) / 240)
    visits = read(with_waits(np.round(WAITS / step) * step), **BY_WAITS)
    assert any("Rounding hides" in each.text and each.is_warning for each in visits.findings)


@pytest.mark.parametrize(
    ("blank", "reading"),
    [(~SERVED, "have given up"), (SERVED & (WAITS == 0), "served at once")],
)
def test_blank_waits_are_read_by_what_the_log_shows(blank, reading):
    visits = read(with_waits(np.where(blank, np.nan, WAITS)), **BY_WAITS)
    np.testing.assert_array_equal(visits.is_served, SERVED & (STAYS > 0))
    np.testing.assert_array_equal(visits.wait, WAITS)
    assert "is blank for" in notes(visits) and reading in notes(visits)


def test_waits_missing_at_random_are_not_taken_for_giving_up():
    log = with_waits(np.where(LOG.index % 5, WAITS, np.nan))[STAYS > 0]
    visits = read(log, **BY_WAITS)
    assert visits.is_served.all()
    assert any("served at once" in each.text and each.is_warning for each in visits.findings)


def ward(seen_after, share_seen=1.0):
    """Give a log without a line, in which visits are seen after a share of their stays."""
    random = np.random.default_rng(1)
    came = pd.Timestamp("2024") + pd.to_timedelta(np.sort(random.integers(0, 10**6, 600)), "s")
    stay = pd.to_timedelta(random.exponential(7200, 600).round() + 60, "s")
    seen = (came + stay * seen_after).round("s").where(random.random(600) < share_seen)
    return pd.DataFrame({"admitted": came, "seen by physio": seen, "discharged": came + stay})


def with_length(log, name, since):
    seconds = (log.iloc[:, 2] - since).dt.total_seconds()
    return log.iloc[:, :2].assign(**{name: seconds})


SEEN = LOG[SERVED].set_axis(("arrival", "seen", "left"), axis=1)
NO_LINES = {
    "few seen": ward(0.5, 0.2),
    "most seen": ward(0.5, 0.8),
    "all seen": ward(0.3),
    "seen at once or never": ward(0, 0.7),
    "seen afterwards": with_length(ward(30), "duration_s", ward(30).admitted),
    "length of stay": with_length(SEEN, "total_los_seconds", SEEN.arrival),
    "length with the wait": with_length(SEEN, "duration_s", SEEN.arrival),
    "times of day": ward(0.3)
    .apply(lambda column: column.dt.strftime("%H:%M"))
    .set_axis(("time in", "time seen in", "time out"), axis=1)
    .assign(date=ward(0.3).admitted.dt.strftime("%Y-%m-%d")),
}


@pytest.mark.parametrize("case", NO_LINES)
def test_a_name_alone_does_not_make_a_line(case):
    log = NO_LINES[case]
    visits, without = read(log), read(log.drop(columns=log.columns[1]))
    assert visits.wait is None and "served_column" in notes(visits)
    np.testing.assert_array_equal(visits.stay, without.stay)


@pytest.mark.parametrize("name", ["talk_s", "duration_s"])
def test_a_duration_of_the_service_alone_is_guessed_with_its_line(name):
    visits = read(with_length(SEEN, name, SEEN.seen))
    np.testing.assert_array_equal(visits.wait, WAITS[SERVED])
    np.testing.assert_array_equal(visits.stay, STAYS[SERVED])


def test_a_length_of_stay_is_not_guessed_to_be_the_service():
    with pytest.raises(ValueError, match="either departure or duration"):
        read(NO_LINES["length of stay"], served_column="seen")


def test_unserved_rows_without_a_departure_are_dropped_if_asked():
    visits = read(LOG.assign(ended=LOG.ended.where(SERVED)), **NAMED, blanks="drop")
    assert [each.row for each in visits.set_aside] == np.flatnonzero(~SERVED).tolist()
    assert visits.is_served.all() and "went unused, as asked" in notes(visits)


def test_urgent_visits_that_pass_the_line_do_not_hide_it():
    gone = LOG[~SERVED & (WAITS > 5)]
    rang, answered = (gone.rang + pd.Timedelta(seconds=n) for n in (1, 3))
    urgent = pd.DataFrame({"rang": rang, "answered": answered, "ended": gone.ended})
    assert read(pd.concat([LOG, urgent], ignore_index=True)).wait is not None


def test_whole_seconds_written_as_minutes_are_restored():
    visits = read(with_waits((WAITS / 60).round(2)), **BY_WAITS | {"duration_unit": "minutes"})
    np.testing.assert_array_equal(visits.wait, WAITS)
