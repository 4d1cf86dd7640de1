"""The pages and workbooks that are handed over, opened as their readers would open them."""

import base64
import datetime as dt
import pickle
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

import lossq as lq
from lossq._cli import main
from lossq._words.messages import Message, Option, with_flags, without_advice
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
    monkeypatch.setattr("lossq._present.html._CHART_WIDTHS", {})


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


def test_the_page_of_a_full_pool_has_a_range_and_no_replay_flags_or_scores(no_charts):
    log = as_log(*simulate_visits([2], lognormal(5, 1), 60, servers=11)[:2])
    log.drop(range(900, 1100)).to_csv("gapped.csv")
    flags = "--servers 11 --target 2% --words beds,patients --report page.html"
    assert main(["plan", "gapped.csv", *COLUMNS, *flags.split()]) == 0
    page = Opened("page.html")
    assert re.search(r"plan for \d+ beds \(\d+ to \d+\)", page.pieces[2])
    assert "1 long gap" in page.text and "patients admitted a day" in page.pieces
    assert not re.search(r"--|`|AIC|replay|log itself", page.text)


@pytest.mark.parametrize(
    ("message", "python", "command", "page"),
    [
        (
            Message("It has gaps.", "Leave them out with {}.", Option("skip_gaps", True)),
            "It has gaps. Leave them out with `skip_gaps=True`.",
            "It has gaps. Leave them out with --skip-gaps.",
            "It has gaps.",
        ),
        (
            "a.csv: " + Message("{x} is `b=1`", "name it, as in {}.", Option("sheet", "May 1")),
            "a.csv: {x} is `b=1`; name it, as in `sheet='May 1'`.",
            "a.csv: {x} is `b=1`; name it, as in --sheet 'May 1'.",
            "a.csv: {x} is `b=1`.",
        ),
    ],
)
def test_advice_is_spelt_for_its_reader(message, python, command, page):
    again = pickle.loads(pickle.dumps(message))
    assert (again, with_flags(again), without_advice(again)) == (python, command, page)


@pytest.mark.parametrize(
    ("targets", "binding"),
    [
        ({"turned_away": 0.02, "urgent": 0.2}, "2% of all arrivals"),
        ({"turned_away": 0.2, "urgent": 0.02}, "2% of urgent"),
    ],
)
def test_the_answer_is_given_for_the_target_that_binds(no_charts, targets, binding):
    streams = [lq.Stream(n, lq.Exponential(mean=1), 1, {"ward": 1}) for n in ("urgent", "planned")]
    lq.plan_capacity(lq.System({"ward": 4}, streams), targets, 1, period=1).report("plan.html")
    # At a load of 2, Erlang B for six servers is 4/331.
    answer = Opened("plan.html").pieces[2]
    assert f"1.21% of {binding.split()[-1]}. The target that sets the size is {binding}" in answer
