"""A log is read with no column named, or else the doubt is put to the user."""

import re

import numpy as np
import pandas as pd
import pytest

import lossq as lq
from lossq._cli import main
from visit_logs import as_log, lognormal, plain_fit, random_numbers, simulate_visits

LOG = as_log(*simulate_visits([1] * 24, lognormal(5, 0.5), 20)[:2], rounding="min")
CAME, LEFT, SIZE = LOG.Arrival, LOG.Departure, len(LOG)
MINUTES = (LEFT - CAME).dt.total_seconds() / 60
BORN = CAME - pd.to_timedelta(random_numbers().integers(7000, 30000, SIZE), unit="D")
BOOKED = CAME - pd.to_timedelta(random_numbers().integers(1, 400, SIZE), unit="h")
NUMBERS = np.arange(SIZE)


def part(times, form):
    return times.dt.strftime(form)


def unix(times, unit):
    return (times - pd.Timestamp(0)) // pd.Timedelta(1, unit)


def guessed(tmp_path, columns, **options):
    pd.DataFrame(columns).to_csv(tmp_path / "log.csv", index=False)
    return plain_fit(tmp_path / "log.csv", None, None, **options)


@pytest.mark.parametrize(
    "columns",
    [
        {"id": NUMBERS, "DOB": BORN, "Booked": BOOKED, "Admitted": CAME, "Discharged": LEFT},
        {"dischtime": LEFT, "admittime": CAME, "deathtime": LEFT.where(NUMBERS % 50 == 0)},
        {"BookingDate": BOOKED, "CheckIn": CAME, "CheckOut": LEFT, "Nights": 1},
        {"InRoomTS": CAME, "OutRoomTS": LEFT, "LOS_hours": MINUTES / 60},
        {"connectionTime": CAME, "doneChargingTime": CAME + (LEFT - CAME) / 2, "disconnect": LEFT},
        {"started_at": CAME, "ended_at": LEFT, "start_station_id": NUMBERS, "end_lat": 41.9},
        {"Geburtsdatum": BORN, "Aufnahme": CAME, "Entlassung": LEFT},
        {"Date de naissance": BORN, "Date d'entrée": CAME, "Date de sortie": LEFT},
        {"生年月日": BORN, "入院日時": CAME, "退院日時": LEFT},
        {
            "Referral": BOOKED,
            "Arrival": CAME,
            "Expected discharge": LEFT.dt.ceil("D"),
            "Left": LEFT,
        },
        {"a": LEFT, "b": CAME},
        {"timestamp": CAME, "duration_min": MINUTES, "wait_min": 3},
        {"ts": unix(CAME, "ms"), "latency_ms": MINUTES * 60_000, "bytes": 1_700_000_000 + NUMBERS},
        {"Call time": CAME, "Talk time (s)": MINUTES * 60},
        {
            "Start Date": part(CAME, "%d/%m/%Y"),
            "Start Time": part(CAME, "%H:%M"),
            "End Date": part(LEFT, "%d/%m/%Y"),
            "End Time": part(LEFT, "%H:%M"),
        },
        {
            "year": CAME.dt.year,
            "month": CAME.dt.month,
            "day": CAME.dt.day,
            "hour": CAME.dt.hour,
            "minute": CAME.dt.minute,
            "stay_minutes": MINUTES,
        },
    ],
    ids=lambda columns: ",".join(columns),
)
def test_the_columns_are_found_and_that_is_said(tmp_path, columns):
    found = guessed(tmp_path, columns)
    assert found.visits == SIZE and found.service.mean == pytest.approx(MINUTES.mean() / 60)
    assert np.argmax(found.arrivals.values) == CAME.dt.hour.value_counts().sort_index().argmax()
    assert "as the arrival" in found.notes[0]


def test_a_frame_is_guessed_too_and_a_named_column_is_kept():
    log = LOG.assign(Triage=CAME + (LEFT - CAME) / 2)
    assert plain_fit(log, None, None).model == plain_fit(log).model
    assert plain_fit(log, "Triage", None).service.mean == pytest.approx(MINUTES.mean() / 120)


@pytest.mark.parametrize(
    "columns",
    [
        {"DOB": BORN, "Admitted": CAME},
        {"Booked": BOOKED, "Arrival": CAME},
        {"x": BORN, "y": CAME},
        {"x": BOOKED, "y": CAME, "z": LEFT},
        {"ED arrival": BOOKED, "ED departure": CAME, "Ward arrival": CAME, "Ward departure": LEFT},
        {"came": CAME, "weekday_nights": 1 + NUMBERS % 3, "weekend_nights": NUMBERS % 2},
    ],
    ids=lambda columns: ",".join(columns),
)
def test_a_doubt_lists_every_column_with_a_sample(tmp_path, columns):
    with pytest.raises(ValueError, match="Name them") as stop:
        guessed(tmp_path, columns)
    for name, cells in columns.items():
        assert f"'{name}' ('{cells[0]}'" in str(stop.value)


def test_the_command_needs_only_a_target(tmp_path, capsys):
    LOG.assign(Ward=np.resize(["A", "B"], SIZE)).to_csv(log := tmp_path / "log.csv", index=False)
    assert main(["plan", str(log), "--target", "2%"]) == 0
    said = re.sub(r"\s+", " ", capsys.readouterr().out)
    assert "took 'Arrival' as the arrival and 'Departure' as the departure" in said
    assert "--pool-column Ward" in said


def test_classes_are_said_to_share_their_servers():
    found = plain_fit(LOG.assign(site=np.resize(["A", "B"], SIZE)), class_column="site")
    assert any("share one pool" in note and "pool_column='site'" in note for note in found.notes)


def test_cancelled_rows_point_to_their_status_and_can_be_left_out():
    cancelled = NUMBERS % 3 == 0
    log = LOG.assign(Departure=LEFT.mask(cancelled, BOOKED - pd.Timedelta("2D")))
    log["status"] = np.where(cancelled, "Cancelled", "stayed")
    with pytest.raises(ValueError, match="where='status!=Cancelled'"):
        plain_fit(log)
    assert plain_fit(log, where="status!=cancelled").model == plain_fit(LOG[~cancelled]).model


def test_several_durations_are_added_up(tmp_path, capsys):
    log = pd.DataFrame({"Arrival": CAME, "talk_min": MINUTES * 0.75, "wrap_s": MINUTES * 15})
    found = plain_fit(log, departure=None, duration=["talk_min", "wrap_s"])
    assert found.service.mean == pytest.approx(MINUTES.mean() / 60)
    log.to_csv(path := tmp_path / "log.csv", index=False)
    assert main(["fit", str(path), "--duration", "talk_min", "--duration", "wrap_s"]) == 0
    assert "sum of 'talk_min' and 'wrap_s'" in capsys.readouterr().out


def test_names_of_zones_are_read_by_the_zone_given():
    times = {name: own + pd.Timedelta("87D") for name, own in LOG.items()}  # over a change
    local = {k: v.dt.tz_localize("UTC").dt.tz_convert("Pacific/Auckland") for k, v in times.items()}
    log = pd.DataFrame({name: part(own, "%Y-%m-%d %H:%M %Z") for name, own in local.items()})
    assert {cell[-4:] for cell in log.Arrival} == {"NZST", "NZDT"}
    found = plain_fit(log, timezone="Pacific/Auckland")
    assert found.model == plain_fit(pd.DataFrame(local), timezone="Pacific/Auckland").model
    with pytest.raises(ValueError, match=r"NZ[SD]T.*timezone="):
        plain_fit(log)


def test_one_long_stay_does_not_spoil_the_mending_of_swapped_dates():
    start, stay, _ = simulate_visits([0.15] * 24, lognormal(120, 0.6), 360)
    stay[np.searchsorted(start, 24 * 104)] = 24 * 95  # from 14 April, which cannot be swapped
    log = as_log(start, stay, rounding="D")
    written = log.apply(lambda d: part(d, "%Y-%d-%m").where(d.dt.day <= 12, part(d, "%Y-%m-%d")))
    found = plain_fit(written, swapped_dates="mend")
    assert found.service.mean == pytest.approx(plain_fit(log).service.mean, rel=0.01)


def test_a_log_without_any_date_is_refused_with_its_columns():
    with pytest.raises(ValueError, match=r"no column is clearly the arrival.*'name' \('x'\)"):
        lq.fit(pd.DataFrame({"name": ["x"] * 5, "age": 3}))


def test_a_first_row_with_a_word_for_a_number_is_not_the_header(tmp_path):
    rows = [f"{n or 'ask'},ICU,2024-01-{13 + n // 2} {n % 2 + 10}:30" for n in range(20)]
    (path := tmp_path / "log.csv").write_text("\n".join(["MRN,Ward,Arrival", *rows]))
    assert lq.fit(path, stay="2h", period="day").visits == 20


@pytest.mark.filterwarnings("error")
def test_decimal_commas_without_a_header_raise_no_warning_of_numpy(tmp_path):
    rows = (f"2024-01-{day} 08:15;2024-01-{day} 11:40;{day},5" for day in range(13, 29))
    (path := tmp_path / "log.csv").write_text("\n".join(rows))
    assert lq.fit(path, period="day").visits == 16
