"""Curves and tables as they are handed over, read back by another library."""

import csv
import datetime as dt
import io
import json
import math

import numpy as np
import openpyxl
import pytest

import lossq as lq
from lossq._present.answers.runs import RunAnswer
from lossq._present.files.curves import clock_columns, shifts_sheet
from lossq._tables.sheets import Sheet, table_file
from lossq._time.settings import Settings

STAY = lq.Exponential(mean=1)
WEEK = Settings("hours", "monday", period=168)


def curves_file(result, ending, settings):
    return RunAnswer({"": result}, settings).file(ending)


def opened(content):
    return openpyxl.load_workbook(io.BytesIO(content))


@pytest.mark.parametrize(
    "text", ["=1+1", "{=A1}", "+1", "@a", "<b>", "<r><t>a</r>", "#N/A", "007", "http://a.b", "é😀"]
)
def test_text_stays_text(text):
    page = opened(table_file(".xlsx", Sheet("a/b", [text], [[text]]))).active
    for (cell,) in page.iter_rows():
        assert (cell.data_type, cell.value.strip(), cell.hyperlink) == ("s", text, None)


def test_other_cells_keep_their_type():
    row = [np.float64(0.25), np.int64(3), np.True_, dt.time(8, 30), dt.datetime(2024, 5, 6, 7)]
    sheet = Sheet("t", list("abcdefgh"), [[*row, None, math.nan, math.inf]], shares=["a"])
    page = opened(table_file(".xlsx", sheet)).active
    assert [cell.value for cell in page[2]] == [*row, None, None, "unlimited"]
    assert page["A2"].number_format == "0.00%"


def test_a_table_too_wide_for_a_workbook_is_refused():
    with pytest.raises(ValueError, match="16,384 columns"):
        table_file(".xlsx", Sheet("t", ["a"] * 20_000, []))


def test_a_workbook_of_curves_has_the_clock_the_shifts_and_the_warnings():
    model = lq.Queue(lq.Piecewise([8, 20], [2, 1], 24), 2, STAY, words=("=beds", "patients"))
    settings = Settings("hours", "midnight", period=24, warnings=("A doubt.",))
    book = opened(curves_file(lq.solve_periodic(model, 24, 0.5), ".xlsx", settings))
    header, *rows = book["Curves"].values
    evening = dict(zip(header, rows[39], strict=True))
    assert evening["clock"] == dt.time(19, 30)
    assert evening["blocking"] == pytest.approx(0.4, abs=1e-3)
    assert list(book["Shifts"].values) == [
        ("from day", "from clock", "to day", "to clock", "hours", "=beds"),
        (1, dt.time(8), 1, dt.time(20), 12, 2),
        (1, dt.time(20), 2, dt.time(8), 12, 1),
    ]
    assert book["Warnings"]["A2"].value == "A doubt."


def test_shifts_of_several_pools_over_a_horizon():
    servers = {"a": lq.Piecewise([2, 6], [5, 1], 8), "b": lq.Piecewise([0, 9], [3, 4]), "c": 7}
    assert list(shifts_sheet(servers, Settings(horizon=12)).rows) == [
        (0, 2, 2, 1, 3, 7),
        (2, 6, 4, 5, 3, 7),
        (6, 9, 3, 1, 3, 7),
        (9, 10, 1, 1, 4, 7),
        (10, 12, 2, 5, 4, 7),
    ]


def test_the_clock_follows_the_origin():
    assert clock_columns([32.5], WEEK) == {"day": ["Tue"], "clock": [dt.time(8, 30)]}


def test_the_curves_of_a_system_are_by_stream_and_by_pool():
    streams = [lq.Stream("=a", STAY, 2, {"x": 1}), lq.Stream("b", STAY, 3, {"y": 2})]
    result = lq.solve_periodic(lq.System({"x": 2, "y": math.inf}, streams), 1, 1)
    row = next(csv.DictReader(io.StringIO(curves_file(result, ".csv", WEEK))))
    found = [float(row[key]) for key in ("blocking:=a", "present:b", "pool_busy:y", "servers:x")]
    assert found == pytest.approx([0.4, 3, 6, 2], abs=0.01)
    content = json.loads(curves_file(result, ".json", WEEK))
    assert content["servers"][0] == [2, None]
    assert content["turned_away"] == pytest.approx(0.16, abs=1e-3)
    last = opened(curves_file(result, ".xlsx", WEEK))["Totals"]["B4"].value
    assert last == pytest.approx(0.16, abs=1e-3)
