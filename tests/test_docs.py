"""Every example in the README and the manual runs.

Within a page, blocks run in order in one folder: `python` blocks in one namespace, and the `lossq`
lines of `sh` blocks. A `toml` or `csv` block that starts with `# name.ext` is written to that file,
and a `toml` block that is a whole model must load.
"""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest

import lossq as lq
from lossq._cli import main

ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        if line.startswith("lossq "):
            try:
                status = main(shlex.split(line, comments=True)[1:])
            except SystemExit as stop:  # --help and --version
                status = stop.code
            assert status == 0, line


def write_file(language, text):
    named = re.match(r"# ([\w-]+\.(?:toml|csv))\n", text)
    path = Path(named[1] if named else f"unnamed.{language}")
    path.write_text(text, encoding="utf-8")
    if language == "toml" and re.search(r"^format = ", text, re.MULTILINE):
        lq.load_model(path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").mkdir()
    for example in ROOT.glob("examples/*.toml"):
        (tmp_path / "examples" / example.name).write_bytes(example.read_bytes())
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "python":
            # Blank lines in front make a traceback give the line in the page.
            padding = "\n" * text.count("\n", 0, block.start(2))
            exec(compile(padding + code, str(page), "exec"), namespace)
        elif language == "sh":
            run_commands(code)
        elif language in ("toml", "csv"):
            write_file(language, code)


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
