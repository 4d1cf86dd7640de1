"""Cells of any length are read, and the limit that other users of `csv` see never moves."""

import csv
from concurrent.futures import ThreadPoolExecutor

import pytest

from lossq._tables.reading import read_table

NOTE = "x" * 300_000


@pytest.fixture
def limit():
    usual = csv.field_size_limit(1234)
    yield 1234
    csv.field_size_limit(usual)


def test_threads_read_long_cells_and_leave_the_limit_alone(tmp_path, limit):
    path = tmp_path / "log.csv"
    path.write_text("id,note\n" + ("1,short\n" * 5000 + f"2,{NOTE}\n") * 4)
    seen = set()
    with ThreadPoolExecutor(4) as pool:
        reads = [pool.submit(read_table, path, ["note"]) for _ in range(12)]
        while not all(read.done() for read in reads):
            seen.add(csv.field_size_limit())
    assert [read.result().columns["note"].count(NOTE) for read in reads] == [4] * 12
    assert seen | {csv.field_size_limit()} == {limit}


def test_an_error_leaves_the_limit_alone(tmp_path, limit):
    (tmp_path / "log.csv").write_text(f'id,note\n1,"{NOTE}\n2,b\n3,c\n')
    with pytest.raises(ValueError, match="row 2 opens a quote"):
        read_table(tmp_path / "log.csv", ["id", "note"])
    assert csv.field_size_limit() == limit
