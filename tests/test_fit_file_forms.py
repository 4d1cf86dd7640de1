"""A log gives the same fit however it was saved, or a message that names what to settle."""

import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest

from visit_logs import as_log, lognormal, simulate_visits
from visit_logs import plain_fit as fit

LOG = as_log(*simulate_visits([0.3], lognormal(3, 1), 20)[:2], rounding="min")
# Times without dates are in doubt for a stay that nears a day.
LOG = LOG.assign(Departure=LOG.Departure.clip(upper=LOG.Arrival + pd.Timedelta(hours=17)))
MINUTES = ((LOG.Departure - LOG.Arrival).dt.total_seconds() // 60).astype(int)
TEXT = LOG.to_csv(index=False, lineterminator="\n")


def saved(folder, content, name="log.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def assert_as_clean(found):
    hours = LOG.Arrival.dt.hour.value_counts().reindex(range(24), fill_value=0)
    assert found.arrivals.values == pytest.approx(hours / 20, rel=0.06)
    assert found.arrivals == fit(LOG).arrivals
    assert found.service.mean == pytest.approx(MINUTES.mean() / 60)
    assert found.visits == len(LOG)


HEADER, *ROWS = TEXT.splitlines()
FORMS = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "code page": f"Entrées à l'hôpital\n{TEXT}".encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "semicolons": "sep=;\n" + TEXT.replace(",", ";"),
    "bars": TEXT.replace(",", " | "),
    "title": f'Visits, all of them\nExported by "the desk"\n\n{TEXT}',
    "empty rows": TEXT.replace("\n", "\n\n,\n  \n"),
    "header": "\n".join([" ARRIVAL ,departure\xa0", *ROWS]),
    "reversed": "\n".join([HEADER, *ROWS[::-1]]),
    "quoted": LOG.assign(Note='two\nlines, "quoted"').to_csv(index=False, quoting=1),
    "trailing separator": "\n".join([HEADER, *(row + "," for row in ROWS)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(tmp_path, form):
    found = fit(saved(tmp_path, FORMS[form]))
    assert_as_clean(found)
    assert not found.set_aside


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S +0530",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%m/%d/%y %I:%M:%S%p",
        "%d.%m.%y %H:%M",
        "%d.%m.%Y %H.%M",
        "%d-%m-%Y %Hh%M",
        "%d %b %Y %H:%M",
        "%d-%b-%y %H:%M",
        "%A, %B %d, %Y at %I:%M %p",
        "%a %b %d %H:%M:%S %Y",
        "%d%b%Y:%H:%M:%S",
        "%d janv. %Y à %H:%M",
        "%H:%M %d/%m/%Y",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M",
        "%Y年%m月%d日 %H:%M",
    ],
)
def test_date_spellings(tmp_path, spelling):
    assert_as_clean(fit(saved(tmp_path, LOG.to_csv(index=False, date_format=spelling))))


def test_times_as_numbers(tmp_path):
    def since(origin, unit):
        return (LOG - pd.Timestamp(origin)) / pd.Timedelta(1, unit)

    serial = since("1899-12-30", "D").to_csv(sep=";", decimal=",", float_format="%.6f")
    assert_as_clean(fit(saved(tmp_path, serial)))
    assert_as_clean(fit(since("1970-01-01", "s")))
    assert_as_clean(fit(since("2024-01-01", "min"), time_unit="minutes"))


def test_date_and_time_in_separate_columns():
    log = pd.DataFrame(
        {
            "Day": LOG.Arrival.dt.date,
            "In": LOG.Arrival.dt.time,
            "Out": LOG.Departure.dt.strftime("%H:%M"),
        }
    )
    assert MINUTES.max() < 24 * 60
    assert_as_clean(fit(log, ["Day", "In"], ["Day", "Out"]))


@pytest.mark.parametrize(
    ("name", "cells", "options"),
    [
        ("Stay (min)", MINUTES, {}),
        ("stayHours", (MINUTES / 60).astype(str).str.replace(".", ","), {}),
        ("Stay", [f"{60 * m:,}.0" for m in MINUTES], {"duration_unit": "seconds"}),
        ("Stay", [f"{m // 60}:{m % 60:02d}" for m in MINUTES], {}),
        ("Stay", [f"{m // 60}h {m % 60}min" for m in MINUTES], {}),
        ("Stay", [f"PT{m}M" for m in MINUTES], {}),
        ("Stay", LOG.Departure - LOG.Arrival, {}),
    ],
)
def test_durations(tmp_path, name, cells, options):
    log = LOG[["Arrival"]].assign(**{name: cells})
    for source in (log, saved(tmp_path, log.to_csv(sep=";"))):
        assert_as_clean(fit(source, departure=None, duration=name, **options))


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "log.xlsx")
    return folder / "log.xlsx"


CELLS = [["Arrival", "Departure"], *LOG.astype(object).to_numpy().tolist()]


def test_a_workbook_table_is_found_on_any_sheet_and_rows_keep_their_numbers(tmp_path):
    rows = [[], [None, "Visits"], *([None, *row] for row in CELLS), [None, "Total", 12]]
    found = fit(workbook(tmp_path, Notes=[["About"]], Data=rows))
    assert_as_clean(found)
    assert [row for row, _ in found.set_aside] == [len(rows)]


def test_an_error_cell_in_a_workbook_is_not_an_open_stay(tmp_path):
    rows = [[], *([None, *row, "x"] for row in CELLS), [None, CELLS[1][0], "#REF!", "#DIV/0!"]]
    found = fit(workbook(tmp_path, Notes=[["#REF!"]], Data=rows))
    assert_as_clean(found)
    assert found.set_aside == ((len(rows), "departure '#REF!' is not a date and time"),)


def test_workbook_durations_of_over_a_day_formatted_as_times_of_day(tmp_path):
    stays = [dt.time(12), dt.datetime(1900, 1, 1), dt.datetime(1900, 1, 2, 6)]
    rows = [["Arrival", "Stay"], *([CELLS[1][0], stay] for stay in stays)]
    found = fit(workbook(tmp_path, Data=rows), departure=None, duration="Stay")
    assert found.service.mean == pytest.approx((12 + 24 + 54) / 3)


def test_two_sheets_with_the_columns_need_a_choice(tmp_path):
    path = workbook(tmp_path, January=CELLS[:5], All=CELLS)
    with pytest.raises(ValueError, match="sheet='January'"):
        fit(path)
    assert_as_clean(fit(path, sheet="all"))


def test_dates_half_converted_by_a_spreadsheet_are_caught(tmp_path):
    def mangled(t):
        if t.day > 12:
            return f"{t:%d/%m/%Y %H:%M}"
        return dt.datetime(t.year, t.day, t.month, t.hour, t.minute)

    rows = [CELLS[0], *([mangled(t) for t in row] for row in CELLS[1:])]
    with pytest.raises(ValueError, match="swapped day and month"):
        fit(workbook(tmp_path, Data=rows))


def test_day_and_month_that_cannot_be_told_apart_stop_the_fit(tmp_path):
    early = LOG[LOG.Departure < "2024-01-12"]
    path = saved(tmp_path, early.to_csv(date_format="%d/%m/%Y %H:%M"))
    with pytest.raises(ValueError, match="date_order='dmy'"):
        fit(path)
    assert fit(path, date_order="dmy").model == fit(early).model


@pytest.mark.parametrize("form", ["offsets", "naive", "utc", "typed"])
@pytest.mark.parametrize("first_day", ["2024-03-25", "2024-10-21"])
def test_stays_run_on_true_time_and_rates_on_the_clock(tmp_path, form, first_day):
    # Each evening at 22:30 by the clock, for exactly six hours, across a clock change.
    arrival = pd.date_range(f"{first_day} 22:30", periods=14).tz_localize("Europe/Zurich")
    log = pd.DataFrame({"Arrival": arrival, "Departure": arrival + pd.Timedelta(hours=6)})
    zone = {"timezone": "Europe/Zurich"} if form in ("naive", "utc") else {}
    if zone:
        log = log.apply(
            lambda c: c.dt.tz_localize(None) if form == "naive" else c.dt.tz_convert("UTC")
        )
    found = fit(log if form == "typed" else saved(tmp_path, log.to_csv()), **zone)
    assert found.service.mean == pytest.approx(6)
    assert found.arrivals.values == pytest.approx(np.eye(24)[22])


def test_a_stay_within_the_repeated_hour_is_not_negative():
    log = pd.DataFrame({"Arrival": ["2024-10-27 02:50"], "Departure": ["2024-10-27 02:20"]})
    assert fit(log, timezone="Europe/Zurich").service.mean == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("encoding", "arrival", "name"),
    [
        ("cp1252", "Arrivée", "Médecine"),
        ("cp1250", "Příchod", "Oddělení"),
        ("cp1251", "Arrival", "Терапевтическое отделение"),
        ("cp932", "入院", "内科"),
    ],
)
def test_names_in_legacy_code_pages(tmp_path, encoding, arrival, name):
    text = LOG.rename(columns={"Arrival": arrival}).assign(Ward=name).to_csv()
    found = fit(saved(tmp_path, text.encode(encoding)), arrival, class_column="Ward")
    assert found.classes[0].name == name
    assert encoding in " ".join(found.notes)


def test_each_row_set_aside_has_its_number_and_reason(tmp_path):
    bad = {
        ",2024-01-05 10:00": "no arrival",
        "2024-02-30 10:00,2024-03-01 10:00": "arrival '2024-02-30 10:00' is not a date",
        "2024-01-05 25:00,2024-01-06 10:00": "arrival '2024-01-05 25:00' is not a date",
        "2024-01-05 10:00,#REF!": "departure '#REF!' is not a date",
        "2024-01-05 10:00,2024-01-05 09:00": "before the arrival",
        "2024-01-05 10:00,2024-01-05 11:00,x": "more cells",
    }
    found = fit(saved(tmp_path, "\n".join(["Title", HEADER, "", *bad, *ROWS])))
    assert_as_clean(found)
    assert [row for row, _ in found.set_aside] == list(range(4, 10))
    for (_, reason), expected in zip(found.set_aside, bad.values(), strict=True):
        assert expected in reason


@pytest.mark.parametrize("mark", ["", "NULL", "n/a", "9999-12-31 00:00:00"])
def test_marks_for_an_open_stay(tmp_path, mark):
    assert fit(saved(tmp_path, f"{TEXT}2024-01-20 23:59,{mark}\n")).open_stays == 1


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        (HEADER, {}, "no rows"),
        (bytes(range(256)) * 8, {}, "neither a text table"),
        (b"PK\x03\x04 cut short", {}, "cannot be read as a workbook"),
        (b"\xd0\xcf\x11\xe0 cut short", {}, "cannot be read as a workbook"),
        (TEXT.encode("utf-16")[:-1], {}, "not valid utf-16"),
        (TEXT.replace("Departure", "Departed"), {}, "no column 'Departure'; did you mean"),
        ("Arrival,Departure,Arrival\n", {}, "2 columns named 'Arrival'"),
        ("\n".join([HEADER, ROWS[0], '"' + ROWS[1], *ROWS[2:]]), {}, "row 3 opens a quote"),
        (f"{HEADER}\n13/01/2024,14/01/2024\n01/15/2024,\n", {}, "mixes date orders.*row 3"),
        (f"{HEADER}\n2024-01-01 08:00+01:00,2024-01-01 09:00\n", {}, "timezone="),
        ("Arrival,Stay\n2024-01-01,5\n", {"duration": "Stay"}, "duration_unit="),
        ('Arrival,Days\n2024-01-01,"1,250"\n', {"duration": "Days"}, "decimal=','"),
        (TEXT, {"encoding": "klingon"}, "encoding 'klingon' is unknown"),
    ],
    ids=lambda value: str(value)[:20].encode("unicode_escape").decode(),
)
def test_unclear_or_broken_files_name_the_cause(tmp_path, content, options, message):
    departure = None if "duration" in options else "Departure"
    with pytest.raises(ValueError, match=message):
        fit(saved(tmp_path, content), departure=departure, **options)
