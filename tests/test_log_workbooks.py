"""Faulty and stray cells, and the 1904 date system, in each format of workbook."""

import datetime as dt
import struct
import zipfile
from typing import NamedTuple

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from visit_logs import plain_fit

# Day numbers: six-hour stays from 06:00, then a row whose departure is the cell under test.
ROWS = [["Arrival", "Departure"], *([45000.25 + day, 45000.5 + day] for day in range(5))]
LAST = 45005.25
CORNER = (1_048_575, 16_383)  # of a sheet
DATE, DURATION = "m/d/yy", "[h]:mm:ss"


class Formatted(NamedTuple):
    value: float | None
    shown_as: str


def log(last=LAST + 0.25, top=0, left=0):
    """Give a sheet as the writers below take it: cells by row and column, from 0."""
    rows = enumerate([*ROWS, [LAST, last]], start=top)
    return {(r, c): cell for r, row in rows for c, cell in enumerate(row, start=left)}


def xlsx(path, sheets, from_1904=False):
    book = openpyxl.Workbook()
    book.remove(book.active)
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for (row, column), cell in cells.items():
            value, shown_as = cell if isinstance(cell, Formatted) else (cell, "General")
            sheet.cell(row + 1, column + 1, value).number_format = shown_as
    book.save(path)


def xls(path, sheets, from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    for title, cells in sheets.items():
        sheet = book.add_sheet(title)
        for place, cell in cells.items():
            row, column = (65_535, 7) if place == CORNER else place
            value, shown_as = cell if isinstance(cell, Formatted) else (cell, "General")
            if cell == "#REF!":
                sheet.row(row).set_cell_error(column, cell)
            else:
                sheet.write(row, column, value, xlwt.easyxf(num_format_str=shown_as))
    book.save(path)


def ods(path, sheets, from_1904=False):
    def cell(value):
        if value == "#REF!":
            kind = 'table:formula="of:=#REF!" office:value-type="string" office:string-value=""'
        elif value == "=A7+1":
            return '<table:table-cell table:formula="of:=[.A7]+1"/>'
        elif isinstance(value, str):
            kind = 'office:value-type="string"'
        elif not isinstance(value, Formatted):
            kind = f'office:value-type="float" office:value="{value}"'
        elif value.value is None:
            return '<table:table-cell table:style-name="date"/>'
        elif value.shown_as == DATE:
            kind = f'office:value-type="date" office:date-value="{value.value / 365:.0f}-01-01"'
        else:
            kind = f'office:value-type="time" office:time-value="PT{value.value * 24:.0f}H00M00S"'
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    def spaced(items, tag, kind):
        text, after = "", 0
        for place, item in sorted(items.items()):
            gap = f'<table:table-{tag} table:number-{kind}-repeated="{place - after}"'
            gap += "/>" if tag == "cell" else "><table:table-cell/></table:table-row>"
            text, after = text + gap * (place > after) + item, place + 1
        return text

    content = '<table:null-date table:date-value="1904-01-01"/>' * from_1904
    for title, cells in sheets.items():
        rows = {}
        for number in {row for row, _ in cells}:
            own = {column: cell(value) for (row, column), value in cells.items() if row == number}
            rows[number] = f"<table:table-row>{spaced(own, 'cell', 'columns')}</table:table-row>"
        content += f'<table:table table:name="{title}">{spaced(rows, "row", "rows")}</table:table>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{content}</office:spreadsheet>")


def xlsb(path, sheets, from_1904=False):
    def record(kind, content=b""):
        start = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*start, len(content)]) + content

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def part(cells):
        rows, columns = zip(*cells, strict=True)
        extent = struct.pack("<4I", 0, max(rows), 0, max(columns))
        sheet, last_row = record(129) + record(148, extent) + record(145), None
        for (row, column), cell in sorted(cells.items()):
            sheet += record(0, struct.pack("<I13x", row)) * (row != last_row)
            value, shown_as = cell if isinstance(cell, Formatted) else (cell, "General")
            place, last_row = struct.pack("<II", column, list(formats).index(shown_as)), row
            if value is None:
                sheet += record(1, place)
            elif value == "#REF!":
                sheet += record(3, place + bytes([23]))
            elif isinstance(value, str):
                sheet += record(6, place + text(value))
            elif isinstance(value, int):
                sheet += record(2, place + struct.pack("<d", value)[4:])
            else:
                sheet += record(5, place + struct.pack("<d", value))
        return sheet + record(146) + record(130)

    formats = {"General": 0, DATE: 14, DURATION: 46}
    styles = b"".join(record(47, struct.pack("<2H12x", 0, code)) for code in formats.values())
    book, links = record(131) + record(153, struct.pack("<3I", from_1904, 0, 0)) + record(143), ""
    with zipfile.ZipFile(path, "w") as archive:
        for n, (title, cells) in enumerate(sheets.items(), start=1):
            archive.writestr(f"xl/worksheets/sheet{n}.bin", part(cells))
            book += record(156, struct.pack("<II", 0, n) + text(f"r{n}") + text(title))
            links += f'<Relationship Id="r{n}" Target="worksheets/sheet{n}.bin"/>'
        archive.writestr("xl/workbook.bin", book + record(144) + record(132))
        archive.writestr("xl/styles.bin", record(617, struct.pack("<I", 3)) + styles + record(618))
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{links}</Relationships>")


every_format = pytest.mark.parametrize("write", [xlsx, xlsb, xls, ods])


def assert_whole_log(found):
    assert (found.set_aside, found.open_stays) == ((), 0)
    assert (found.replay(1).offered, found.service.mean) == (6, pytest.approx(6))


@pytest.mark.parametrize(
    ("write", "cell", "reason"),
    [(write, "#REF!", "'#REF!'") for write in (xlsx, xlsb, xls, ods)]
    + [(write, "=A7+1", "a formula with no saved value") for write in (xlsx, ods)],
)
def test_a_cell_without_a_value_is_not_an_open_stay(tmp_path, write, cell, reason):
    write(tmp_path / "log", {"Log": log(cell)})
    found = plain_fit(tmp_path / "log")
    assert (found.open_stays, found.service.mean) == (0, pytest.approx(6))
    ((row, why),) = found.set_aside
    assert row == 7
    assert reason in why


@every_format
@pytest.mark.parametrize(("from_1904", "day"), [(False, "2023-03-15"), (True, "2027-03-16")])
def test_day_numbers_follow_the_date_system(tmp_path, write, from_1904, day):
    write(tmp_path / "log", {"Log": log()}, from_1904)
    assert f"{day} 06:00 to" in str(plain_fit(tmp_path / "log"))


def test_durations_of_over_a_day_in_a_1904_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(["Arrival", "Stay"])
    for row, days in enumerate([0.5, 1, 2.25, 400], start=2):
        book.active.append([dt.datetime(2024, 5, 13 + row, 8), days])
        book.active.cell(row, 2).number_format = "h:mm"
    book.save(tmp_path / "log.xlsx")
    found = plain_fit(tmp_path / "log.xlsx", departure=None, duration="Stay")
    assert found.service.mean == pytest.approx(403.75 * 24 / 4)


@every_format
def test_a_fault_is_found_in_a_table_that_starts_at_c4_of_the_second_sheet(tmp_path, write):
    write(tmp_path / "log", {"Notes": {(8, 3): "#REF!"}, "Log": log("#REF!", top=3, left=2)})
    ((row, why),) = plain_fit(tmp_path / "log").set_aside
    assert (row, "'#REF!'" in why) == (10, True)


@every_format
@pytest.mark.parametrize("title", ["Notes", "Log"])
def test_a_far_cell_that_is_only_formatted_does_not_count(tmp_path, write, title):
    sheets = {"Notes": {(0, 0): "checked"}, "Log": log()}
    sheets[title][CORNER] = Formatted(None, DATE)
    write(tmp_path / "log", sheets)
    assert_whole_log(plain_fit(tmp_path / "log"))


@every_format
@pytest.mark.parametrize("sheet", [None, "Log"])
def test_a_far_value_on_other_sheets_does_not_stop_the_log(tmp_path, write, sheet):
    stray = {(0, 0): "checked", CORNER: 1}
    write(tmp_path / "log", {"Before": stray, "Log": log(), "After": stray})
    found = plain_fit(tmp_path / "log", sheet=sheet)
    assert_whole_log(found)
    is_left_out = sheet is None and write is not xls  # whose sheets are small
    assert ("Sheet 'After'" in str(found)) == is_left_out


@pytest.mark.parametrize("write", [xlsx, xlsb, ods])
def test_a_far_value_on_the_only_sheet_is_named_as_the_cause(tmp_path, write):
    write(tmp_path / "log", {"Log": log() | {CORNER: 1}})
    with pytest.raises(ValueError, match=r"Sheet 'Log' .* limit of 100,000,000 cells.*stray"):
        plain_fit(tmp_path / "log")


ABSURD = [Formatted(days, shown) for days in (-1e300, -1e20, 1e9) for shown in (DATE, DURATION)]


@every_format
@pytest.mark.parametrize("absurd", ABSURD)
def test_an_absurd_time_in_an_unused_column_is_passed_over(tmp_path, capfd, write, absurd):
    write(tmp_path / "log", {"Log": log() | {(0, 2): "Born", (3, 2): absurd}})
    assert_whole_log(plain_fit(tmp_path / "log"))
    assert "panicked" not in capfd.readouterr().err


@every_format
@pytest.mark.parametrize("absurd", ABSURD)
def test_an_absurd_departure_sets_its_row_aside(tmp_path, write, absurd):
    dated = {
        place: cell if isinstance(cell, str) or write is ods else Formatted(cell, DATE)
        for place, cell in log().items()
    }
    write(tmp_path / "log", {"Log": dated | {(3, 1): absurd}})
    found = plain_fit(tmp_path / "log")
    assert [row for row, _ in found.set_aside] == [4]
    assert (found.open_stays, found.service.mean) == (0, pytest.approx(6))


def test_an_absurd_time_that_cannot_be_mended_sets_its_row_aside(tmp_path):
    # A power of two is packed into four bytes, where it is not looked for.
    xlsb(tmp_path / "log", {"Log": log() | {(0, 2): "Wait", (3, 2): Formatted(2**40, DURATION)}})
    ((row, why),) = plain_fit(tmp_path / "log").set_aside
    assert (row, "out of range" in why) == (4, True)
