"""Whatever is read all at once agrees with the careful reading of one cell at a time."""

import csv
import datetime as dt
import io
import os
import random

import numpy as np
import pytest

from lossq._tables.column import column_of, join_columns, loose
from lossq._tables.dates import read_stamps
from lossq._tables.numbers import read_durations, read_numbers
from lossq._tables.reading import read_table
from lossq._tables.table import Table, distinct
from lossq._tables.times_of_day import read_times_of_day

SEED = int(os.environ.get("LOSSQ_TEST_SEED", 0))
ODD_CELLS = [
    "",
    None,
    "NULL",
    "x" * 70,
    True,
    "\uff11\uff12",
    "0",
    " 0.123",
    "1e999",
    "a\0",
    "\x1f",
]
MOMENTS = [
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%f+01:00", "%d.%m.%Y %H:%M", "%m/%d/%y %I:%M:%S%p"),
    *("%H:%M %d/%m/%Y", "%Y%m%d%H%M%S", "%Y%m%dT%H%M%SZ", "%Y%m%d", "%y%m%d", "%d %b %Y %I:%M %p"),
    *("%H:%M:%S", "%I:%M %p", "%H%M", "%H:%M-%I:00"),
]
NUMBERS = [
    lambda x: str(int(10 ** (20 * x))),
    lambda x: f"{100 * x:.3f}",
    lambda x: f"{2 * x:.3f}".replace(".", ","),
    lambda x: f"{1e5 * x:,.2f}",
    lambda x: f"{-99 * x:.1f}".replace(".", ","),
    lambda x: f"{x:.2e}",
    lambda x: repr(1e3 * x),
    lambda x: f"{1.7e9 + 1e7 * x:.0f}",
    lambda x: f"{int(99 * x)}:{int(1e4 * x) % 70:02d}",
    lambda x: 20240101 + int(28 * x),
    lambda x: 45000 + 300 * x,
]


def made_up_cells(rng):
    def moment(x):
        text = (dt.datetime(2024, 1, 1) + dt.timedelta(days=300 * x)).strftime(form)
        return text.replace(" 0", " ") if x < 0.2 else text

    def damaged(cell):
        if (chance := rng.random()) < 0.04:
            return rng.choice(ODD_CELLS)
        if chance > 0.12 or not isinstance(cell, str):
            return cell
        place = rng.randrange(len(cell))
        return cell[:place] + rng.choice("0123456789: .,-+T") + cell[place + rng.randint(0, 1) :]

    form = rng.choice(MOMENTS)
    kinds = [moment] if rng.random() < 0.5 else rng.sample(NUMBERS, rng.randint(1, 2))
    cells = [rng.choice(kinds)(rng.random()) for _ in range(25)]
    return list(map(damaged, cells)) if rng.random() < 0.8 else cells


def arrays(stamps):
    return np.array([stamps[0].wall, stamps[0].offset, stamps[0].blank])


READERS = {
    "moments": lambda table, mark: arrays(read_stamps(table, ["a"], decimal=mark)),
    "times of day": lambda table, _: arrays(read_times_of_day(table, ["a"])),
    "numbers": lambda table, mark: read_numbers(table, "a", mark),
    "durations": lambda table, mark: read_durations(table, "a", "seconds", mark),
}


@pytest.mark.parametrize("kind", READERS)
def test_packed_cells_are_read_as_loose_ones(kind):
    rng, read = random.Random(SEED), 0

    def outcome(cells, mark):
        try:
            return READERS[kind](Table("log", {"a": cells}, [*range(25)], separator=","), mark)
        except ValueError as error:
            return str(error).partition("(up to")[0]

    for _ in range(250):
        cells, mark = made_up_cells(rng), rng.choice([None, None, ".", ","])
        fast, careful = outcome(column_of(cells), mark), outcome(loose(cells), mark)
        if isinstance(careful, str):
            assert fast == careful, cells
        else:
            error = 0 if kind in ("numbers", "durations") else 2e-6
            np.testing.assert_allclose(fast, careful, rtol=0, atol=error, err_msg=str(cells))
            read += 1
    assert read > 100


def test_a_column_reads_as_its_list():
    rng = random.Random(SEED)
    for _ in range(100):
        parts = [made_up_cells(rng) * rng.randint(0, 2) for _ in range(rng.randint(1, 3))]
        cells, column = [cell for part in parts for cell in part], join_columns(parts)
        assert (list(column), column[::-3]) == (cells, cells[::-3])
        assert distinct(column)[0] == list(dict.fromkeys(cells))
        assert [distinct(column)[0][code] for code in distinct(column)[1][:5]] == cells[:5]


def test_many_different_cells_are_told_apart():
    cells = [f"case {n}" for n in np.random.default_rng(SEED).integers(0, 30_000, 40_000)]
    different, codes = distinct(column_of(cells))
    assert different == list(dict.fromkeys(cells))
    assert [different[code] for code in codes] == cells


CELLS = ["1", "22", "", " z", "é", "\xa0", '"q"', '""', '"a,b"', ' "s"', '"a""b"', 'a"b', '"a"b']
CELLS += ['"a\n\nb"', "x" * 70, "a\0"]


@pytest.mark.parametrize("block", [1, 40, 10_000])
def test_text_is_cut_as_the_csv_module_cuts_it(tmp_path, monkeypatch, block):
    monkeypatch.setattr("lossq._tables.formats.delimited._MOST_BLOCK_LETTERS", block)
    rng = random.Random(SEED + block)
    for _ in range(20):
        usual = rng.sample(CELLS, 4)
        lines = [
            ",".join(rng.choices(usual, k=rng.choice([0, 1, 2, 3, 3, 3, 4]))) for _ in range(40)
        ]
        text = "\n".join(["a,b,c", "1,2,3", *lines])
        (tmp_path / "log").write_bytes(text.replace("\n", rng.choice(["\n", "\r\n"])).encode())
        table = read_table(tmp_path / "log", ["c", "a"])
        rows = dict(enumerate(csv.reader(io.StringIO(text), skipinitialspace=True), start=1))
        filled = {n: [bool(cell.strip()) for cell in row] for n, row in rows.items() if n > 1}
        whole = {n: (*rows[n], "", "")[:3] for n, f in filled.items() if any(f) and not any(f[3:])}
        assert table.overlong == [n for n, f in filled.items() if any(f[3:])]
        assert list(table.rows) == list(whole)
        assert list(zip(*table.columns.values(), strict=True)) == [r[::-2] for r in whole.values()]
        assert np.array_equal(distinct(table.fingerprints)[1], distinct([*whole.values()])[1])
