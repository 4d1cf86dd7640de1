"""Parquet, JSON, spaced text, tables without a header, and the frames of Polars and Arrow."""

import gzip
import io
import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import lossq as lq
from lossq._logs.sources import read_sample
from lossq._tables.reading import read_table
from visit_logs import as_log, lognormal, plain_fit, simulate_visits

LOG = as_log(*simulate_visits([0.3], lognormal(3, 1), 20)[:2], rounding="min")
LOG["Ward"] = np.resize(["Médecine", "ICU", "Day unit"], len(LOG))
MEAN_STAY = (LOG.Departure - LOG.Arrival).mean() / pd.Timedelta(hours=1)
RECORDS = LOG.astype(str).to_dict("records")
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)
TIMES = LOG[["Arrival", "Departure"]]


def saved(folder, content, name="log"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def parquet(table, **options):
    pq.write_table(pa.table(table), content := io.BytesIO(), **options)
    return content.getvalue()


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("README", "These are the visits.\nAsk at the desk for more.\n")
        archive.writestr("visits", content)
    return packed.getvalue()


def cells(path, *names):
    table = read_table(path, names)
    return dict(zip(table.rows, zip(*table.columns.values(), strict=True), strict=True))


def assert_whole(found):
    assert found.visits == len(LOG)
    assert not found.set_aside
    assert found.service.mean == pytest.approx(MEAN_STAY)
    assert found.arrivals == plain_fit(LOG).arrivals


NAMED = {
    "parquet": parquet(LOG, row_group_size=50),
    "parquet of text": parquet(LOG.astype(str), use_dictionary=["Ward"]),
    "json lines": LINES,
    "json lines from windows": ("\n" + LINES.replace("\n", "\r\n\r\n")).encode("utf-16"),
    "json with comments": f"```json\n// today\n{LINES}```",
    "json array": json.dumps(RECORDS, indent=2),
    "json in an object": json.dumps({"links": [{"next": 2}], "result": {"rows": RECORDS}}),
    "json from pandas": LOG.to_json(orient="records"),
    "json by columns": LOG.to_json(),
    "one space": LOG.to_csv(sep=" ", index=False),
    "bare dates and times": TIMES.to_csv(index=False).replace(",", " "),
    "aligned right": LOG.to_string(),
    "names with spaces": LOG.assign(**{"Bed or room": 10**12}).to_string(index=False),
    "aligned left": "Arrival              Departure            Ward name\n"
    + "-------------------  -------------------  ---------\n"
    + "".join("  ".join(record.values()) + "\n" for record in RECORDS),
    "header in a comment": "# " + TIMES.to_csv(sep=" ", index=False, date_format="%Y-%m-%dT%H:%M"),
}


@pytest.mark.parametrize("form", NAMED)
def test_each_form_gives_the_same_fit(tmp_path, form):
    path = saved(tmp_path, NAMED[form])
    assert_whole(plain_fit(path))
    assert list(read_sample(path, rows=7).columns["Departure"]) == [
        *read_table(path, ["Departure"]).columns["Departure"][:7]
    ]


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
@pytest.mark.parametrize("form", ["parquet", "json lines", "aligned right"])
def test_packed_files_with_their_columns_guessed(tmp_path, form, pack):
    content = NAMED[form]
    path = saved(tmp_path, pack(content.encode() if isinstance(content, str) else content))
    assert_whole(plain_fit(path, None, None))


@pytest.mark.parametrize("mark", [",", ";", "\t", " "])
def test_text_without_a_header(tmp_path, mark):
    path = saved(
        tmp_path, f"All visits{2 * mark}\n" + LOG.to_csv(sep=mark, header=False, index=False)
    )
    assert_whole(plain_fit(path, "1", "2"))
    assert list(read_sample(path).columns) == ["1", "2", "3"]
    with pytest.raises(ValueError, match="no header, so its columns are named '1' to '3'"):
        plain_fit(path)


def test_a_sheet_without_a_header(tmp_path):
    LOG.to_excel(tmp_path / "log.xlsx", header=False, index=False)
    assert_whole(plain_fit(tmp_path / "log.xlsx", "1", "2"))


@pytest.mark.parametrize(
    ("text", "names", "expected"),
    [
        # The Standard Workload Format, whose data hold the very numbers that name its columns.
        (
            "; Version: 2\n; MaxJobs: 3, or so\n; Note: 1 2\n;\n  1   2  -1\n; late\n  2  90  30\n",
            "23",
            {5: ("2", "-1"), 7: ("90", "30")},
        ),
        ("5,\n6,7\n8,9\n10,11\n", "12", {1: ("5", ""), 2: ("6", "7"), 3: ("8", "9")}),
        ("a    b    c\n1    2    3\n4         6\n7    8    9\n", "bc", {3: ("", "6")}),
        ("a b c\n100 2 3\n4  6\n7 80 9\n5 5\n1 1 1\n", "bc", {3: ("", "6"), 5: ("5", "")}),
        ("a  b    c\n1  2    x\n4\n7       y z\n8\n", "bc", {3: ("", ""), 4: ("", "y z")}),
        ('"a" "b"\n"1" 5 "x ""y"""\n"2" 6 z\n', "ab", {2: ("5", 'x "y"')}),
        ("a b\n2024-01-31 8:15 AM 1,5\n2024-01-31 9:00 PM 2,5\n", "b", {3: ("2,5",)}),
        ("d t n\n2024-01-31 08:15 1\n2024-01-31 09:00 2\n", "dt", {2: ("2024-01-31", "08:15")}),
        (
            '{"a": {"b": 1, "c": [2]}}\n\n{"d": null}\n{"a": {"b": "x"}, "d": true}\n',
            ["a.b", "a.c", "d"],
            {1: (1, "[2]", None), 3: (None, None, None), 4: ("x", None, True)},
        ),
    ],
)
def test_cells_stay_in_their_rows_and_columns(tmp_path, text, names, expected):
    assert cells(saved(tmp_path, text), *names).items() >= expected.items()


def test_json_is_read_across_windows_and_with_keys_that_come_late(tmp_path, monkeypatch):
    monkeypatch.setattr("lossq._tables.formats.json_records.MEGABYTE", 7)
    monkeypatch.setattr("lossq._tables.formats.json_records._BLOCK_ROWS", 3)
    records = [
        {"n": n, "é": "\U0001f600" * n, **({"late": n / 2} if n > 8 else {})} for n in range(30)
    ]
    expected = {n + 1: (n, "\U0001f600" * n, n / 2 if n > 8 else None) for n in range(30)}
    for text in (json.dumps(records, indent=1), "\n".join(map(json.dumps, records))):
        assert cells(saved(tmp_path, text), "n", "é", "late") == expected


@pytest.mark.parametrize("save", [parquet, lambda log: log.to_json(orient="records", lines=True)])
def test_repeats_are_told_by_every_column(tmp_path, save):
    log = pd.concat([LOG, LOG[:20], LOG[:5].assign(Ward="Other")], ignore_index=True)
    assert len(plain_fit(saved(tmp_path, save(log)), drop_repeats=True).set_aside) == 20


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_unix_time_in_any_unit(tmp_path, unit):
    counts = (TIMES - pd.Timestamp(0)) // pd.Timedelta(1, unit)
    assert_whole(plain_fit(counts))
    assert_whole(plain_fit(saved(tmp_path, counts.to_csv())))


FRAMES = {
    "polars": pl.from_pandas,
    "lazy": lambda log: pl.from_pandas(log).lazy(),
    "arrow": pa.table,
    "pandas on arrow": lambda log: pa.table(log).to_pandas(types_mapper=pd.ArrowDtype),
}


@pytest.mark.parametrize("form", [*FRAMES, "parquet"])
def test_frames_keep_their_zones_blanks_and_names(tmp_path, form):
    # Each evening at 22:30 by the clock, for exactly six hours, across a clock change.
    arrival = pd.date_range("2024-03-25 22:30", periods=14).tz_localize("Europe/Zurich")
    log = pd.DataFrame({"Arrival": arrival, "Departure": arrival + pd.Timedelta(hours=6)})
    log = log.assign(Stay=pd.Timedelta(hours=6), Ward=pd.Categorical(["Médecine", None] * 7))
    log.loc[13, "Departure"] = pd.NaT
    source = FRAMES.get(form, lambda log: saved(tmp_path, parquet(log)))(log)
    found = plain_fit(source, departure=None, duration="Stay")
    assert found.service.mean == pytest.approx(6)
    assert np.flatnonzero(found.arrivals.values).tolist() == [22]
    found = plain_fit(source, class_column="Ward")
    assert (found.open_stays, [c.name for c in found.classes]) == (1, ["(no class)", "Médecine"])
    sample = read_sample(source, rows=2).columns
    assert [*sample["Arrival"], *sample["Ward"]] == [*arrival[:2], "Médecine", None]
    assert str(sample["Arrival"].tz) == "Europe/Zurich"


def test_structures_are_read_as_dotted_names(tmp_path):
    table = pa.table({"a": [{"b": 2**60 + 1, "c": {"d": "x"}}, None], "tags": [[1], []]})
    for source in (table, pl.from_arrow(table), saved(tmp_path, parquet(table))):
        columns = read_sample(source).columns
        assert [*columns["a.b"], *columns["a.c.d"]] == [2**60 + 1, None, "x", None]


def test_polars_needs_no_arrow_and_parquet_names_its_extra(tmp_path):
    script = """
import sys
sys.modules["pyarrow"] = sys.modules["pandas"] = None
from lossq._logs.sources import read_sample
assert "polars" not in sys.modules
import polars
print(*read_sample(polars.read_parquet(sys.argv[1])).columns["Ward"][1:3])
read_sample(sys.argv[1])
"""
    command = [sys.executable, "-c", script, saved(tmp_path, NAMED["parquet"])]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.stdout == "ICU Day unit\n"
    assert "log is a Parquet file, and this needs pyarrow, which comes with" in run.stderr


@pytest.mark.parametrize(
    "content",
    [
        parquet({"time": [0, 12], "rate": [1.5, 3]}),
        '[{"time":0,"rate":1.5},{"time":12,"rate":3}]',
        "time rate\n0 1.5\n12 3\n",
    ],
    ids=["parquet", "json", "spaces"],
)
def test_rate_tables_come_in_these_forms_too(tmp_path, content):
    saved(tmp_path, content, "rates")
    model = 'format = 1\nservers = 5\nservice = { kind = "exponential", mean = 1 }\n[arrivals]\n'
    model += 'kind = "piecewise"\ntable = "rates"\nperiod = 24\n'
    assert lq.load_model(saved(tmp_path, model, "model.toml")).arrivals.values == (1.5, 3)


@pytest.mark.parametrize("form", ["csv", "utf-16", "json lines", "json array"])
def test_a_sample_reads_only_the_start_and_only_whole_rows(tmp_path, monkeypatch, form):
    monkeypatch.setattr("lossq._tables.text.MEGABYTE", 1000)
    monkeypatch.setattr("lossq._tables.reading._BYTES_PER_ROW", 10)
    text = LOG.to_csv(index=False)
    content = {"csv": text, "utf-16": text.encode("utf-16")}.get(form) or NAMED[form]
    content = content.encode() if isinstance(content, str) else content
    sample = read_sample(saved(tmp_path, gzip.compress(content)[:-8]), rows=100)
    rows = [
        dict(zip(sample.columns, row, strict=True))
        for row in zip(*sample.columns.values(), strict=True)
    ]
    assert 5 < len(rows) < 100
    assert rows == RECORDS[: len(rows)]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_no_sample_is_taken_from_a_pipe_whose_rows_it_would_use_up(tmp_path):
    os.mkfifo(tmp_path / "log")
    with pytest.raises(ValueError, match=r"is a pipe.*name its columns"):
        read_sample(tmp_path / "log")


def nested(depth):
    return {"a": nested(depth - 1) if depth > 1 else 1}


WHOLE = parquet(LOG, write_page_checksum=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (WHOLE[:-20], "cannot be read as Parquet"),
        (WHOLE[:200] + bytes(20) + WHOLE[220:], "cannot be read as Parquet.*checksum"),
        (parquet(LOG[:0]), "no rows"),
        (parquet(LOG[["Arrival"]]), "no column 'Departure'"),
        (parquet({"a": [nested(40)]}), "nests deeper than the limit of 32"),
        (parquet({str(n): [1] for n in range(1001)}), "limit of 1,000 columns"),
        (LINES[:-4], f"not valid JSON at line {len(LOG)}: unterminated string"),
        (LINES.replace("}", "", 1), "at line 2, in the object that starts at line 1"),
        (LINES + "Done\n", f"not valid JSON at line {len(LOG) + 1}"),
        (LINES + "5\n", f"but line {len(LOG) + 1} is not"),
        (json.dumps(RECORDS)[:-1], "breaks off at line 1"),
        ("[[1, 2]]", "but item 1 is not"),
        ("[]", "holds no JSON object"),
        (LINES + json.dumps(nested(33)), "nests deeper than the limit of 32"),
        ('{"a":' + "[" * 100_000, "nests deeper than the limit of 32"),
        ("\n".join(f'{{"{n}": 1}}' for n in range(1001)), "limit of 1,000 different keys"),
    ],
    ids=lambda value: value if isinstance(value, str) and value[0].isalpha() else "",
)
def test_damage_and_excess_are_refused_by_name(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"log .*{message}"):
        plain_fit(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("parquet.MAX_ROWS", parquet({"a": np.zeros(200_000)}), "limit of 100,000 rows"),
        ("parquet.MAX_EXPANDED_BYTES", parquet({"a": np.zeros(20_000)}), "expands to more"),
        (
            "parquet.MAX_EXPANDED_BYTES",
            parquet(
                {"a": ["x" * 1000] * 200}, use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY"
            ),
            "expands to more",
        ),
        ("json_records.MAX_OBJECT_LETTERS", json.dumps({"a": "x" * 2**21}), "object at line 1"),
    ],
    ids=["rows", "numbers", "texts", "object"],
)
def test_limits_of_size(tmp_path, monkeypatch, limit, content, message):
    monkeypatch.setattr(f"lossq._tables.formats.{limit}", 100_000)
    with pytest.raises(ValueError, match=message):
        read_table(saved(tmp_path, content), ["a"])


def test_no_damage_to_a_footer_loses_a_row_or_aborts(tmp_path):
    whole, outcomes = parquet({"a": ["x", None, "y"]}, store_schema=False), set()
    for place in range(len(whole)):
        damaged = whole[:place] + bytes([whole[place] ^ 2]) + whole[place + 1 :]
        try:
            outcomes.add(len(read_table(saved(tmp_path, damaged), ["a"]).rows))
        except ValueError as error:
            outcomes.add(str(error).split()[0])
    assert outcomes == {3, str(tmp_path / "log")}


def test_a_long_text_in_every_row_of_a_parquet_file_is_kept_once(tmp_path):
    notes = pa.DictionaryArray.from_arrays(np.zeros(50_000, np.int32), ["x" * 2**20])
    column = read_table(saved(tmp_path, parquet({"a": notes}, store_schema=False)), ["a"]).columns[
        "a"
    ]
    assert (len(column), len(column[0])) == (50_000, 2**20)
    assert column[0] is column[-1]
