"""A command's output files: checked before the work, and written only once all are made."""

import argparse
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from lossq._api.extras import require
from lossq._cli.options import Parser
from lossq._present.answers.base import Answer
from lossq._present.charts.canvas import blank_figure, image_bytes
from lossq._present.files.fits import set_aside_sheet
from lossq._present.html import page_html
from lossq._present.text.parts import printed
from lossq._tables.output import LOG, Inputs, check_outputs, inputs_as, write_outputs
from lossq._tables.sheets import TABLE_ENDINGS, table_file

IMAGES = (".png", ".svg", ".pdf")
DATA = (*TABLE_ENDINGS, ".json")
PAGES = (".html", ".htm")


def add_output_options(
    parser: Parser, output: str, plot: str, report: bool = False, endings: Sequence[str] = DATA
) -> None:
    """Add -o for files with these `endings`, --plot, and --report; each says what it writes."""
    add = partial(parser.add_argument, type=Path, metavar="FILE")
    add("-o", "--output", help=f"write {output}: {', '.join(endings)}")
    add("--plot", help=f"draw {plot}: {', '.join(IMAGES)}")
    if report:
        add("--report", metavar="FILE.html", help="write one page to hand over or print")
    parser.set_defaults(endings={"output": endings, "plot": IMAGES, "report": PAGES})


class Outputs:
    def __init__(self, options: argparse.Namespace) -> None:
        self._shown: list[str] = []
        endings = {**options.endings, "set_aside": TABLE_ENDINGS}
        self.paths: dict[str, Path] = {
            key: path for key in endings if (path := getattr(options, key, None)) is not None
        }
        for key, path in self.paths.items():
            flag = f"--{key.replace('_', '-')} {path}"
            if path.suffix.lower() not in endings[key]:
                raise ValueError(f"{flag}: the name must end in {' or '.join(endings[key])}")
            if path.suffix.lower() == ".xlsx":
                require("xlsxwriter", "data")
            if not path.parent.is_dir():
                raise ValueError(f"{flag}: there is no folder {path.parent}")
            if path.is_dir():
                raise ValueError(f"{flag}: that is a folder")
        self.protect(dict(inputs_as(LOG, getattr(options, "log", None) or ())))
        if self.paths.keys() & {"plot", "report"}:
            require("matplotlib", "plot")
        if "report" in self.paths:
            require("jinja2", "plot")

    @property
    def holds_model(self) -> bool:
        """Whether -o names a model file."""
        return self.paths.get("output", Path()).suffix.lower() == ".toml"

    def protect(self, inputs: Inputs, saves_model: bool = False) -> None:
        """Keep the outputs off these files, but let one that `saves_model` replace its own."""
        self._inputs, self._saves_model = inputs, saves_model
        for key, path in self.paths.items():
            check_outputs([path], inputs, saves_model and key == "output")
        check_outputs(self.paths.values(), {})

    def preview(self, answer: Answer[Any]) -> None:
        """Print the answer so far, before long work. `deliver` then prints only what is new."""
        text = answer.text()
        self._shown = text.split("\n\n")
        print(text, end="\n\n", flush=True)

    def deliver(self, answer: Answer[Any], remarks: Iterable[str] = ()) -> None:
        """Make every file that was asked for, then write them, and print the answer."""
        paragraphs = printed(answer.text(), remarks).split("\n\n")
        for shown in self._shown:
            if shown in paragraphs:
                paragraphs.remove(shown)
        text = "\n\n".join(paragraphs)
        files = {path: _made(answer, key, path.suffix.lower()) for key, path in self.paths.items()}
        copies = write_outputs(files, self._inputs, self._saves_model)
        print(text + f"\n\nWrote {', '.join(map(str, files))}" * bool(files))
        for copy in copies:
            print(f"The model file as it was is now {copy}")


def _made(answer: Answer[Any], option: str, ending: str) -> str | bytes:
    if option == "plot":
        return image_bytes(answer.draw(blank_figure()), ending[1:])
    if option == "set_aside":
        return table_file(ending, set_aside_sheet(answer.first))
    return page_html(answer.page()) if option == "report" else answer.file(ending)
