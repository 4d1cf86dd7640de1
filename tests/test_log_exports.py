"""Logs as they are exported: in parts, packed, mixed with other rows, or as counts."""

import bz2
import datetime as dt
import gzip
import lzma
import tarfile
import zipfile
import zoneinfo

import numpy as np
import pandas as pd
import pytest

import lossq as lq
from lossq._cli import main
from visit_logs import MONDAY, as_log, lognormal, plain_fit, simulate_visits

LOG = as_log(*simulate_visits([0.4], lognormal(3, 0.5), 25)[:2], rounding="min")
TEXT = LOG.to_csv(index=False)
HALVES = (LOG[:100], LOG[100:][["Departure", "Arrival"]])


@pytest.fixture(scope="module")
def clean():
    return plain_fit(LOG).model


def saved(folder, content, name="log.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def notes(found):
    return " ".join(found.notes)


def test_several_sources_make_one_log_and_rows_name_their_file(tmp_path, clean):
    paths = [
        saved(tmp_path, HALVES[0].to_csv(sep=";", index=False) + "soon;\n", "a.csv"),
        saved(tmp_path, "Arrival,Departure\n", "quiet.csv"),
    ]
    found = plain_fit([*paths, HALVES[1]])
    assert found.model == clean
    assert found.set_aside == ((102, f"{paths[0]}: arrival 'soon' is not a date and time"),)


def test_stays_open_in_an_earlier_export_are_not_lost():
    # Hardly any stay outlasts a month, which is as much as one export can show.
    start, stay, _ = simulate_visits([2], lambda rng, n: rng.gamma(2, 70, n), 120)
    months = [
        as_log(start[rows], stay[rows], until=720 * (month + 1))
        for month in range(4)
        for rows in [start // 720 == month]
    ]
    found = plain_fit(months)
    assert found.service.mean == pytest.approx(stay.mean(), rel=0.03)
    assert found.observed_occupancy == pytest.approx(
        plain_fit(as_log(start, stay)).observed_occupancy, rel=0.012
    )


def test_exports_that_overlap_are_pointed_out_and_can_be_merged(tmp_path, clean):
    early = LOG[:120].assign(Departure=LOG.Departure[:119])
    paths = [saved(tmp_path, t.to_csv(), f"{n}.csv") for n, t in enumerate([early, HALVES[1]])]
    assert f"20 of {len(LOG) + 20} rows repeat" in notes(plain_fit(paths))
    assert plain_fit(paths, drop_repeats=True).model == clean


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_compressed_files(tmp_path, clean, packer):
    packed = packer.compress(TEXT.encode("utf-16"))
    assert plain_fit(saved(tmp_path, packed)).model == clean
    with pytest.raises(ValueError, match="cannot be unpacked"):
        plain_fit(saved(tmp_path, packed[:-40]))


def test_archives_give_every_table_in_them(tmp_path, clean):
    HALVES[0].to_csv(tmp_path / "a.csv")
    HALVES[1].to_excel(tmp_path / "b.xlsx")
    saved(tmp_path, "About these files", "README")
    saved(tmp_path, bytes(range(256)), "._a.csv")
    with (
        zipfile.ZipFile(tmp_path / "log.zip", "w") as zipped,
        tarfile.open(tmp_path / "log.tgz", "w:gz") as tarred,
    ):
        for name in ("a.csv", "b.xlsx", "README", "._a.csv"):
            zipped.write(tmp_path / name, f"export/{name}")
            tarred.add(tmp_path / name, f"export/{name}")
    for name in ("log.zip", "log.tgz"):
        found = plain_fit(tmp_path / name)
        assert found.model == clean
        assert notes(found).count("left out") == 1


def test_unpacking_stops_at_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("lossq._tables.reading.MAX_TABLE_BYTES", 1 << 20)
    with pytest.raises(ValueError, match="unpacks to more than the limit of 1 MB"):
        plain_fit(saved(tmp_path, gzip.compress(b"0" * (3 << 20))))


SITES = LOG.assign(Site=np.resize(["North", " north", "South", "East"], len(LOG)), Floor=2.0)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("site=NORTH", [0, 1]),
        (["Site=South", "site=East", "Floor=2"], [2, 3]),
        ({"Site": ["East"], "Floor": 2}, [3]),
    ],
)
def test_where_keeps_some_rows(tmp_path, where, kept):
    expected = plain_fit(LOG[np.isin(LOG.index % 4, kept)]).model
    assert plain_fit(SITES, where=where).model == expected
    assert plain_fit(saved(tmp_path, SITES.to_csv()), where=where).model == expected


def test_class_names_merge_across_case_and_spacing():
    log = LOG.assign(
        Ward=np.resize(["Day unit", "DAY  UNIT", "Day unit", "dayunit", "ICU"], len(LOG))
    )
    assert [c.name for c in plain_fit(log, class_column="Ward").classes] == ["Day unit", "ICU"]


def test_repeated_rows_are_noted_and_can_be_dropped(tmp_path, clean):
    for log in (pd.concat([LOG, LOG[:9]]), saved(tmp_path, pd.concat([LOG, LOG[:9]]).to_csv())):
        assert f"9 of {len(LOG) + 9} rows repeat another" in notes(plain_fit(log))
        assert plain_fit(log, drop_repeats=True).model == clean


def test_rows_alike_by_chance_or_with_their_own_numbers_are_not_repeats():
    dates = as_log(*simulate_visits([1], lognormal(48, 1), 60)[:2], rounding="D")
    assert dates.duplicated().mean() > 0.5
    assert "repeat" not in notes(plain_fit(dates))
    pairs = pd.concat([LOG, LOG]).assign(Id=range(2 * len(LOG)))
    assert plain_fit(pairs, drop_repeats=True).visits == 2 * len(LOG)


HOUR, MINUTE = LOG.Arrival.dt.hour, LOG.Arrival.dt.minute
HOURS = (LOG.Departure - LOG.Arrival) / pd.Timedelta(hours=1)
TIMES = {
    "hour": HOUR,
    "hours 1 to 24": HOUR + 1,
    "am and pm": LOG.Arrival.dt.strftime("%I %p"),
    "ranges": [f"{hour:02d}:00-{hour + 1:02d}:00" for hour in HOUR],
    "hhmm": 100 * HOUR + MINUTE,
    "hhmmss": LOG.Arrival.dt.strftime("%H%M%S"),
    "dotted": LOG.Arrival.dt.strftime("%H.%M"),
    "decimal hours": HOUR + MINUTE / 60,
    "fraction of a day": (HOUR + MINUTE / 60) / 24,
}


@pytest.mark.parametrize("form", TIMES)
def test_a_column_of_hours_or_times_beside_the_dates(tmp_path, clean, form):
    log = pd.DataFrame({"Day": LOG.Arrival.dt.floor("D"), "At": TIMES[form], "Hours": HOURS})
    for source in (log, saved(tmp_path, log.to_csv())):
        found = plain_fit(
            source, ["Day", "At"], None, duration="Hours", start=MONDAY, end="2024-01-26"
        )
        assert found.arrivals.values == pytest.approx(np.bincount(HOUR) / 25)


@pytest.mark.parametrize(
    ("form", "order"),
    [
        ("%y%m%d", "ymd"),
        ("%d%m%y", "dmy"),
        ("%m%d%y", "mdy"),
        ("%d%m%Y", None),
        ("00%y-%m-%d", None),
    ],
)
def test_dates_of_digits_alone_and_short_years(tmp_path, clean, form, order):
    log = pd.DataFrame({"Day": LOG.Arrival.dt.strftime(form), "At": LOG.Arrival.dt.time})
    path = saved(tmp_path, log.assign(Hours=HOURS).to_csv())
    for source in (path, pd.read_csv(path)):
        found = plain_fit(
            source, ["Day", "At"], None, duration="Hours", date_order=order, period="week"
        )
        assert found.arrivals == plain_fit(LOG, period="week").arrivals


def test_dates_and_times_of_ten_digits_are_not_unix_time(tmp_path, clean):
    path = saved(tmp_path, LOG.to_csv(date_format="%y%m%d%H%M"))
    assert plain_fit(path, date_order="ymd").model == clean


def test_unmarked_utc(clean):
    utc = LOG + pd.Timedelta(hours=5)
    assert plain_fit(utc, utc=True, timezone="America/New_York").model == clean
    named = utc.set_axis(["startUTC", "end (UTC)"], axis=1)
    assert plain_fit(named, *named, timezone="America/New_York").model == clean


@pytest.mark.parametrize(
    "start",
    [
        np.datetime64("2024-01-10"),
        np.datetime64("2024-01-10T00:00", "ns"),
        pd.Period("2024-01-10"),
        pd.Timestamp("2024-01-09 23:00", tz="UTC"),
        dt.date(2024, 1, 10),
    ],
)
def test_bounds_and_zones_may_be_objects(start):
    expected = plain_fit(LOG, start="2024-01-10").model
    for zone in (zoneinfo.ZoneInfo("Europe/Paris"), dt.timezone(dt.timedelta(hours=1))):
        assert plain_fit(LOG, start=start, timezone=zone).model == expected


@pytest.mark.parametrize(
    "note", ["seen\n12, 80, and 3 more\n", "x" * 300_000], ids=["lines", "long"]
)
def test_quoted_notes(tmp_path, clean, note):
    log = LOG.assign(Note=["", "", note] + ["fine"] * (len(LOG) - 3))
    assert plain_fit(saved(tmp_path, log.to_csv(index=False))).model == clean


def counts(each, step="h", **columns):
    return pd.DataFrame(
        {"From": pd.date_range(MONDAY, periods=len(each), freq=step), "Calls": each, **columns}
    )


@pytest.mark.parametrize(
    ("each", "step", "rates"),
    [
        (np.tile(np.arange(24), 7), "h", np.arange(24)),
        (np.tile([0.5, 1.5, 1, 0], 48), "15min", [3] * 24),
        ([48, 96, 72], "D", [3]),
        (np.tile(np.arange(1, 25) * 1e6, 7), "h", np.arange(1, 25) * 1e6),
    ],
)
def test_counts_give_the_rate_and_the_user_the_stay(each, step, rates, monkeypatch):
    monkeypatch.setattr("lossq._logs.intervals.counts.MOST_VISITS", 30_000)
    found = lq.fit(
        counts(each, step), "From", period="day", count_column="Calls", stay="3s", servers=5
    )
    assert found.arrivals.values == pytest.approx(rates, rel=1e-3)
    assert found.service == lq.Exponential(mean=3 / 3600)
    assert "given" in str(found)


def test_an_interval_written_as_a_range_is_not_an_offset_from_utc():
    hours = [f"2024-01-15 {hour:02d}:00-{(hour + 1) % 24:02d}:00" for hour in range(24)]
    found = plain_fit(counts(range(24), From=hours), "From", None, count_column="Calls", stay=1)
    assert found.arrivals.values == pytest.approx(range(24))


def test_counts_with_a_column_of_mean_stays():
    log = counts([1, 3] * 24, **{"Talk (min)": [10, 2] * 24})
    assert lq.fit(
        log, "From", count_column="Calls", duration="Talk (min)"
    ).service.mean == pytest.approx(4 / 60)
    with pytest.raises(ValueError, match="count_column='Calls'"):
        lq.fit(log, "From", duration="Talk (min)")


def test_arrivals_alone_take_a_given_stay(clean):
    stay = lq.LogNormal(mean=2, scv=3)
    found = plain_fit(LOG[["Arrival"]], departure=None, stay=stay, servers=2)
    assert found.model == lq.Queue(2, clean.arrivals, stay)


def test_the_command_takes_files_and_flags(tmp_path, capsys):
    paths = [str(saved(tmp_path, SITES.to_csv(), name)) for name in ("a.csv", "b.csv")]
    flags = "--arrival Arrival --departure Departure --where Site=East --drop-repeats"
    assert main(["fit", *paths, *flags.split()]) == 0
    assert f"{len(LOG) // 4} used" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "Site"}, "COLUMN=VALUE"),
        ({"where": "Site=Nort"}, "no row to keep with 'Nort' in 'Site'; did you mean"),
        ({"blanks": "skip"}, "blanks must be one of"),
        ({"utc": True}, "needs the station's zone"),
        ({"departure_hour": 25}, "from 0 to 24"),
        ({"count_column": "Floor"}, "a log of counts has no departures"),
        ({"departure": None, "stay": "long"}, "stay must be a mean above zero"),
        ({"start": np.datetime64("NaT", "s")}, "start must be a date"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        plain_fit(SITES, **options)
