"""`lossq examples`."""

import argparse
from pathlib import Path

from lossq._cli.options import Parser
from lossq._cli.outputs import Outputs
from lossq._model_file.reader import load_model
from lossq._present.text.parts import TextTable
from lossq._tables.output import MODEL_FILE, inputs_as, write_outputs
from lossq._words.phrases import suggestion


def add_flags(parser: Parser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to show")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE.toml", help="copy it here")
    parser.set_defaults(endings={"output": (".toml",)})


def run(options: argparse.Namespace) -> None:
    if options.name is not None:
        path = example_path(options.name)
        text = path.read_text(encoding="utf-8")
        if options.output is None:
            print(text, end="")
            return
        # A file in the way is most likely an earlier copy that has since been edited.
        inputs = inputs_as(MODEL_FILE, [options.output]) + inputs_as("the shipped example", [path])
        for copy in write_outputs({Outputs(options).paths["output"]: text}, dict(inputs), True):
            print(f"The model file as it was is now {copy}")
    elif options.output is not None:
        raise ValueError("name the example to copy; lossq examples lists them")
    else:
        rows = [[name, load_model(path).name or ""] for name, path in example_paths().items()]
        print("\n".join(TextTable(["example", "model"], rows, left=(0, 1)).lines()))
        print("\nSolve one: lossq solve --example NAME\nCopy one:  lossq examples NAME -o my.toml")


def example_paths() -> dict[str, Path]:
    return {p.stem: p for p in sorted((Path(__file__).parent.parent / "examples").glob("*.toml"))}


def example_path(name: str) -> Path:
    paths = example_paths()
    if name.removesuffix(".toml") not in paths:
        raise ValueError(f"there is no example {name!r}{suggestion(name, paths)}")
    return paths[name.removesuffix(".toml")]
