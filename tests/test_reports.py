"""The pages and workbooks that are handed over, opened as their readers would open them."""

import base64
import datetime as dt
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

import lossq as lq
from lossq._cli import main
from visit_logs import as_log, lognormal, simulate_visits

COLUMNS = ["--arrival", "Arrival", "--departure", "Departure"]
NAMES = ["<b>", "=1+1", "$\\oops$ {{ 7*7 }} &amp; 病棟"]


class Opened(HTMLParser):
    """A page's tags, its visible text, and the text inside its charts."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.pieces = [], [], []
        self.feed(Path(path).read_text(encoding="utf-8"))
        self.text = " ".join(self.pieces)
        images = (base64.b64decode(address.partition(",")[2]) for address in self.addresses)
        self.charts = ["".join(ElementTree.fromstring(image).itertext()) for image in images]

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.addresses += [value for key, value in attrs if key in ("src", "srcset", "href")]

    def handle_data(self, data):
        if data.strip() and self.tags[-1] != "style":
            self.pieces.append(data.strip())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_charts(monkeypatch):
    """Drawing takes most of the time, and these tests read only the words."""
    monkeypatch.setattr("lossq._report.html._CHART_SIZES", {})


def write_log():
    log = as_log(*simulate_visits([1], lognormal(3, 1), 20)[:2]).astype(str)
    log.loc[9, "Arrival"] = "<script>"
    log.to_csv("log.csv", index=False)


@pytest.mark.filterwarnings("error")
def test_names_stay_text_in_the_page_its_charts_and_the_workbook():
    stay = lq.Exponential(mean=1)
    streams = [lq.Stream(name, stay, 1, {"=2+2": 1}, reserve=k) for k, name in enumerate(NAMES)]
    model = lq.System({"=2+2": 6}, streams, "</title><i>", words=("<u>s", "=3+3"))
    lq.save_model(model, "odd.toml", time_unit="hours", origin="monday", period=24)
    plan = "plan odd.toml --target 5% --shifts 07:00,19:00 --report odd.html -o odd.xlsx"
    assert main(plan.split()) == 0

    page = Opened("odd.html")
    assert not {"b", "i", "u", "script"} & set(page.tags)
    assert all(address.startswith("data:image/svg+xml") for address in page.addresses)
    for name in (*NAMES, "<u>s", "=3+3"):
        assert name in page.text and any(name in chart for chart in page.charts)

    book = openpyxl.load_workbook("odd.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert set(NAMES) <= {cell.value for cell in cells}
    header, *shifts = book["Plan"].values
    assert [row[header.index("from clock")] for row in shifts] == [dt.time(7), dt.time(19)]


@pytest.mark.parametrize(
    ("command", "answer"),
    [
        ("plan --target 2%", "plan for"),
        ("sweep --servers 4,6 --scale-arrivals 1,1.1", "are turned away"),
        ("fit", "arrive a day"),
        ("forecast", "patients"),
    ],
)
def test_a_page_made_from_a_log_shows_its_check_and_the_rows_set_aside(command, answer, request):
    if command in ("fit", "forecast"):  # whose own tests draw their charts
        request.getfixturevalue("no_charts")
    write_log()
    name, *flags = command.split()
    flags += ["--period", "day", "--words", "beds,patients", "--report", "page.html"]
    assert main([name, "log.csv", *COLUMNS, *flags]) == 0
    page = Opened("page.html")
    assert answer in page.pieces[2]
    assert {"The check against the log", "Assumptions", "Rows set aside"} <= set(page.pieces)
    assert "<script>" in page.text and "script" not in page.tags
    assert not {"chain", "Queue", "`"} & set(page.text.split())


def test_python_replays_the_log_only_for_the_demand_that_it_recorded(no_charts):
    write_log()
    fit = lq.fit("log.csv", "Arrival", "Departure", period="day")
    for growth in (1, 1.2):
        sizes = lq.sweep(lq.scaled(fit.model, arrivals=growth), [4, 6], 1, period=24)
        sizes.report("sweep.html", fit=fit)
        assert ("log replayed" in Opened("sweep.html").pieces) == (growth == 1)


def test_the_answer_is_one_sentence_with_the_present_size_after_it(no_charts):
    ward = lq.Queue(4, 2, lq.Exponential(mean=1), words=("beds", "patients"))
    lq.plan_capacity(ward, 0.05, 1, period=1).report("plan.html")
    # At a load of 2, Erlang B for four and five servers is 2/21 and 4/109.
    assert Opened("plan.html").pieces[2] == (
        "For at most 5% of patients turned away, plan for 5 beds: that turns away 3.67% of "
        "patients. The present size, 4 beds, turns away 9.52% of patients."
    )
