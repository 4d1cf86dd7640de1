"""`lossq examples`."""

from __future__ import annotations

import argparse
from pathlib import Path

from lossq._cli.options import Commands, add_command
from lossq._cli.outputs import Outputs
from lossq._cli.shipped import example_path, example_paths
from lossq._files.model_reader import load_model
from lossq._text.table import text_table


def register(commands: Commands) -> None:
    """Add the command."""
    parser = add_command(commands, "examples", _run, "list the shipped models, or show or copy one")
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to show")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE.toml", help="copy it here")


def _run(options: argparse.Namespace) -> None:
    if options.name is not None:
        text = example_path(options.name).read_text(encoding="utf-8")
        outputs = Outputs(options, output=(".toml",))
        outputs.write(output=lambda _: text)
        if options.output is None:
            print(text, end="")
    elif options.output is not None:
        raise ValueError("name the example to copy; lossq examples lists them")
    else:
        rows = [[name, load_model(path).name or ""] for name, path in example_paths().items()]
        print("\n".join(text_table(["example", "model"], rows, left=(0, 1))))
        print("\nSolve one: lossq solve --example NAME\nCopy one:  lossq examples NAME -o my.toml")
