"""Cells without a value, and the 1904 date system, in each format of workbook."""

import datetime as dt
import struct
import zipfile

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from visit_logs import plain_fit

# Day numbers: six-hour stays from 06:00, then a row whose departure is the cell under test.
ROWS = [["Arrival", "Departure"], *([45000.25 + day, 45000.5 + day] for day in range(5))]
LAST = 45005.25


def xlsx(path, last, from_1904=False):
    book = openpyxl.Workbook()
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for row in [*ROWS, [LAST, last]]:
        book.active.append(row)
    book.save(path)


def xls(path, last, from_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("Log")
    for number, row in enumerate([*ROWS, [LAST, last]]):
        for column, cell in enumerate(row):
            if cell == "#REF!":
                sheet.row(number).set_cell_error(column, cell)
            else:
                sheet.write(number, column, cell)
    book.save(path)


def ods(path, last, from_1904=False):
    def cell(value):
        if value == "#REF!":
            kind = 'table:formula="of:=#REF!" office:value-type="string" office:string-value=""'
        elif value == "=A7+1":
            return '<table:table-cell table:formula="of:=[.A7]+1"/>'
        elif isinstance(value, str):
            kind = 'office:value-type="string"'
        else:
            kind = f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    rows = (
        f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in [*ROWS, [LAST, last]]
    )
    zero = '<table:null-date table:date-value="1904-01-01"/>' * from_1904
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:spreadsheet>{zero}<table:table table:name="Log">{"".join(rows)}'
            "</table:table></office:spreadsheet>",
        )


def xlsb(path, last, from_1904=False):
    def record(kind, content=b""):
        start = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*start, len(content)]) + content

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(ROWS), 0, 1)) + record(145)
    for number, row in enumerate([*ROWS, [LAST, last]]):
        sheet += record(0, struct.pack("<I13x", number))
        for column, cell in enumerate(row):
            place = struct.pack("<II", column, 0)
            if cell == "#REF!":
                sheet += record(3, place + bytes([23]))
            elif isinstance(cell, str):
                sheet += record(6, place + text(cell))
            else:
                sheet += record(5, place + struct.pack("<d", cell))
    book = record(131) + record(153, struct.pack("<3I", from_1904, 0, 0)) + record(143)
    book += record(156, struct.pack("<II", 0, 1) + text("r1") + text("Log")) + record(144)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.bin", book + record(132))
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))
        archive.writestr(
            "xl/_rels/workbook.bin.rels",
            '<Relationships><Relationship Id="r1" Target="worksheets/sheet1.bin"/></Relationships>',
        )


@pytest.mark.parametrize(
    ("write", "cell", "reason"),
    [(write, "#REF!", "'#REF!'") for write in (xlsx, xlsb, xls, ods)]
    + [(write, "=A7+1", "a formula with no saved value") for write in (xlsx, ods)],
)
def test_a_cell_without_a_value_is_not_an_open_stay(tmp_path, write, cell, reason):
    write(tmp_path / "log", cell)
    found = plain_fit(tmp_path / "log")
    assert (found.open_stays, found.service.mean) == (0, pytest.approx(6))
    ((row, why),) = found.set_aside
    assert row == 7
    assert reason in why


@pytest.mark.parametrize("write", [xlsx, xlsb, xls, ods])
@pytest.mark.parametrize(("from_1904", "day"), [(False, "2023-03-15"), (True, "2027-03-16")])
def test_day_numbers_follow_the_date_system(tmp_path, write, from_1904, day):
    write(tmp_path / "log", LAST + 0.25, from_1904)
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
