"""Every example in the README and the manual runs, and prints what the page shows.

Within a page, blocks run in order in one folder: `python` blocks in one namespace, and the `lossq`
lines of `sh` blocks. A `toml` or `csv` block that starts with `# name.ext` is written to that file,
and a `toml` block that is a whole model must load.

A `text` block straight after one that runs is its output. Its lines must be printed in that order,
though others may come between. Spacing is ignored, `...` stands for anything, and a number with a
decimal point may be off by 2% or by one in its last digit.
"""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

import lossq as lq
from lossq._cli import main

ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
READ_IN_ANY_ORDER = ("tutorial.md", "recipes.md")  # so each `python` block must stand alone
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"(?:^|&& )(?:\.venv/bin/)?lossq (.*)", re.MULTILINE)
NUMBER = r"\d[\d,]*\.?\d*"
DECIMAL = r"\d[\d,]*\.\d+"


def run_commands(script):
    for line in COMMAND.findall(script.replace("\\\n", " ")):
        try:
            status = main(shlex.split(line, comments=True))
        except SystemExit as stop:  # --help and --version
            status = stop.code
        assert status == 0, line


def write_file(language, text):
    named = re.match(r"# ([\w-]+\.(?:toml|csv))\n", text)
    path = Path(named[1] if named else f"unnamed.{language}")
    path.write_text(text, encoding="utf-8")
    if language == "toml" and re.search(r"^format = ", text, re.MULTILINE):
        lq.load_model(path)


def is_close(shown, printed):
    expected, last_digit = float(shown.replace(",", "")), 10.0 ** -len(shown.partition(".")[2])
    margin = max(0.02 * expected, 1.001 * last_digit)
    return abs(float(printed.replace(",", "")) - expected) <= margin


def same_line(shown, printed):
    pieces = re.split(rf"({DECIMAL}|\.\.\.)", " ".join(shown.split()))
    pattern = "".join(
        ".*" if piece == "..." else rf"(?<![\d.])({NUMBER})" if i % 2 else re.escape(piece)
        for i, piece in enumerate(pieces)
    )
    found = re.fullmatch(pattern.replace(r"\ ", " *"), " ".join(printed.split()))
    numbers = [piece for piece in pieces[1::2] if piece != "..."]
    return found is not None and all(map(is_close, numbers, found.groups()))


def missing_line(shown, printed):
    remaining = iter(printed.splitlines())
    lines = (line for line in shown.splitlines() if line.strip() not in ("", "..."))
    return next((line for line in lines if not any(same_line(line, p) for p in remaining)), None)


@pytest.mark.parametrize(
    ("shown", "agrees"),
    [
        ("Plan: 12 beds\n...\n12  1.71%", True),
        ("Plan: ... beds\n13 0.9%", True),
        ("... 1.7%", True),
        ("Plan: 13 beds", False),
        ("12 1.9%", False),
        ("13 1.0%\n12 1.7%", False),
    ],
)
def test_the_comparison_allows_last_digits_and_no_more(shown, agrees):
    assert (missing_line(shown, "Plan: 12 beds\n\n 12   1.7%\n 13   1%") is None) == agrees


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    text = page.read_text(encoding="utf-8")
    namespace, ran_until = {"__name__": "__main__"}, None
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        printed = capsys.readouterr().out
        if language == "python":
            if page.name in READ_IN_ANY_ORDER:
                namespace = {"__name__": "__main__"}
            # Blank lines in front make a traceback give the line in the page.
            padding = "\n" * text.count("\n", 0, block.start(2))
            exec(compile(padding + code, str(page), "exec"), namespace)
        elif language == "sh":
            run_commands(code)
        elif language in ("toml", "csv"):
            write_file(language, code)
        elif language == "text" and ran_until and not text[ran_until : block.start()].strip():
            line = missing_line(code, printed)
            assert line is None, f"{page.name} shows\n{line}\nbut the example printed\n{printed}"
        runs = language == "python" or (language == "sh" and COMMAND.search(code))
        ran_until = block.end() if runs else None


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
