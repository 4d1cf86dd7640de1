"""Programs written against each release keep working. The files in releases/N never change."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lossq as lq
from releases.interface import interface

RELEASES = Path(__file__).parent / "releases"
# SHA-256 of each release's files. The commits are 66a83dc and 8d19cd6.
FROZEN = {"1": "ee07bdf2eec28cb0", "2": "1f52d89e49c7050f"}
each_release = pytest.mark.parametrize("release", FROZEN)


def test_the_programs_have_not_changed():
    found = {
        folder.name: hashlib.sha256(
            "".join(path.read_text() for path in sorted(folder.glob("*.*"))).encode()
        ).hexdigest()[:16]
        for folder in RELEASES.glob("[0-9]*")
    }
    assert found == FROZEN


@each_release
def test_the_python_program_runs(release, tmp_path):
    environment = os.environ | {"PYTHONPATH": str(Path(lq.__file__).parent.parent)}
    program = [sys.executable, RELEASES / release / "program.py"]
    subprocess.run(program, cwd=tmp_path, env=environment, check=True)


@each_release
@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_c_program_runs(release, tmp_path):
    source, library = RELEASES / release / "program.c", Path(lq.get_library())
    flags = [f"-I{lq.get_include()}", f"-Wl,-rpath,{library.parent}", "-lm"]
    subprocess.run(["cc", source, library, *flags, "-o", tmp_path / "program"], check=True)
    subprocess.run([tmp_path / "program"], check=True)


def takes_the_same_calls(old, new):
    """An argument may gain a default, and new ones with defaults may follow the old."""

    def alike(before, now):
        return now == before or now.startswith(f"{before}=")

    placed = [each for each in old if not each.startswith("*")]
    named = [each.lstrip("*") for each in old[len(placed) :]]
    rest = [each.lstrip("*") for each in new[len(placed) :]]
    return (
        len(new) >= len(placed)
        and all(map(alike, placed, new))
        and all(any(alike(each, now) for now in rest) for each in named)
        and all("=" in now or now in named for now in rest)
    )


@each_release
def test_every_name_argument_flag_and_c_function_is_still_there(release):
    now, broken = interface(), {}
    for name, old in json.loads((RELEASES / release / "interface.json").read_text()).items():
        if name not in now:
            is_kept = False
        elif name.startswith("C "):
            is_kept = now[name] == old
        elif name.startswith("lossq "):
            is_kept = not now[name] or set(old) <= set(now[name])
        else:
            is_kept = takes_the_same_calls(old, now[name])
        broken |= {} if is_kept else {name: (old, now.get(name))}
    assert not broken
