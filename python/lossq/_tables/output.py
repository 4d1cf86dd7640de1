"""Writing files so that nothing is lost: no input, no other output, and no file half written."""

import errno
import filecmp
import itertools
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

MODEL_FILE, RATE_TABLE, LOG = "the model file", "a table that the model reads", "the log"

Inputs = Mapping[str, str]  # what the file at each path is, in those words


def inputs_as(what: str, paths: Iterable[object]) -> tuple[tuple[str, str], ...]:
    """Note where these files are, so that they are known after a change of folder too."""
    return tuple((os.path.realpath(p), what) for p in paths if isinstance(p, str | os.PathLike))


def is_same_file(first: str | Path, second: str | Path) -> bool:
    """Tell whether two paths lead to one file, which need not exist yet."""
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    fold = str.casefold if sys.platform in ("darwin", "win32") else str
    return fold(os.path.realpath(first)) == fold(os.path.realpath(second))


def check_outputs(paths: Iterable[Path], inputs: Inputs, saves_model: bool = False) -> None:
    """Refuse a path that is an input, another output or read-only.

    An output that `saves_model` may replace the model's own file.
    """
    taken = {path: what for path, what in inputs.items() if what != MODEL_FILE or not saves_model}
    for path in paths:
        for other, what in taken.items():
            if is_same_file(path, other):
                raise ValueError(f"writing {path} would overwrite {what}; choose another name")
        # The folder's rights would let the file be replaced, and root may write to any.
        if path.is_file() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
            raise PermissionError(errno.EACCES, "the file is read-only", str(path))
        taken[str(path)] = "another output"


def write_outputs(
    files: Mapping[Path, str | bytes], inputs: Inputs, saves_model: bool = False
) -> list[Path]:
    """Write all the files, or if any cannot be written, none. Give the copies that were left.

    A model file that is saved over may hold comments and links to tables, so a copy of it is kept.
    """
    check_outputs(files, inputs, saves_model)
    drafts: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            data = content.encode("utf-8", "replace") if isinstance(content, str) else content
            with _named(path):
                if path.exists() and not path.is_file():
                    path.write_bytes(data)  # a pipe or a device cannot be replaced
                    continue
                name = f".lossq-{os.urandom(6).hex()}.tmp"
                drafts[path] = Path(os.path.realpath(path)).with_name(name)
                with drafts[path].open("xb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                if path.exists():
                    shutil.copymode(path, drafts[path])
        own = [p for p in drafts if p.exists() and any(is_same_file(p, each) for each in inputs)]
        copies = [_copy_of(p, files) for p in own if not filecmp.cmp(p, drafts[p], False)]
        for path, draft in drafts.items():
            with _named(path):
                draft.replace(os.path.realpath(path))
        return copies
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


@contextmanager
def _named(path: Path) -> Iterator[None]:
    """Let an error name the user's file, and not its draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _copy_of(path: Path, outputs: Iterable[Path]) -> Path:
    """Copy a file to a free name beside it, where its links to tables still hold."""
    endings = itertools.chain([".old"], (f".old-{number}" for number in itertools.count(2)))
    names = (path.with_stem(path.stem + ending) for ending in endings)
    free = (name for name in names if not os.path.lexists(name))
    copy = next(name for name in free if not any(is_same_file(name, each) for each in outputs))
    shutil.copy2(path, copy)
    return copy
