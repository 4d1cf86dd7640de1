"""The directories of the C++ library depend one way."""

import re
from pathlib import Path

import pytest

SOURCES = Path(__file__).parents[1] / "cpp" / "src"

# Each may include only those before it.
ORDER = [
    "support",
    "kernels",
    "model",
    "simulation",
    "replay",
    "stationary",
    "transient",
    "closures",
    "linked",
    "tagged",
    "methods",
    "exact",
    "demand",
    "parts",
    "planning",
    "capi",
]

pytestmark = pytest.mark.skipif(not SOURCES.is_dir(), reason="needs the C++ sources")


def test_every_directory_has_its_place():
    assert sorted(ORDER) == sorted(path.name for path in SOURCES.iterdir() if path.is_dir())


@pytest.mark.parametrize("directory", ORDER)
def test_a_directory_includes_only_those_before_it(directory):
    allowed = {"lossq", *ORDER[: ORDER.index(directory) + 1]}
    upward = [
        f"{path.relative_to(SOURCES)} includes {included}"
        for path in sorted((SOURCES / directory).rglob("*.[ch]pp"))
        for included in re.findall(r'^\s*#\s*include\s*"(.+)"', path.read_text("utf-8"), re.M)
        if included.split("/")[0] not in allowed
    ]
    assert upward == []
