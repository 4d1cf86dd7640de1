"""From a TOML file to a model and the settings for running it."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from lossq._api.models.base import Provenance
from lossq._api.models.kinds import Model
from lossq._api.models.views import with_provenance
from lossq._api.warn import warn
from lossq._model_file.comments import warnings_in
from lossq._model_file.formats import checked_format
from lossq._model_file.model_builder import build_model
from lossq._model_file.part_builder import PartBuilder
from lossq._model_file.values import numbers_of, text_of
from lossq._tables.output import MODEL_FILE, RATE_TABLE, inputs_as
from lossq._tables.text import MEGABYTE, find_encoding, read_bytes
from lossq._time.settings import SETTING_KEYS, Settings
from lossq._words.phrases import match_key

MAX_MODEL_BYTES = 64 * MEGABYTE


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read the `Queue`, `MultiClassQueue`, `Network` or `System` in a TOML model file.

    The warnings that a fit left in the file are raised again as warnings.
    """
    model, settings = read_model_file(Path(path))
    for warning in settings.warnings:
        warn(UserWarning(f"{path}: {warning}"))
    return model


def read_model_file(path: Path) -> tuple[Model, Settings]:
    data = read_bytes(path, MAX_MODEL_BYTES)
    notes: list[str] = []
    try:
        text, document = parse_toml(data, notes)
        version = checked_format(document)
        given = {key: _setting(key, document[key]) for key in SETTING_KEYS if key in document}
        settings = Settings(**given, warnings=warnings_in(text))
        parts = PartBuilder(path.parent, settings, version)
        model = build_model(document, parts, notes)
    except RecursionError:
        raise ValueError(f"{path} is nested too deeply to be a model file") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for note in [*(f"{path}: {note}" for note in notes), *parts.notes()]:
        warn(UserWarning(note))
    inputs = inputs_as(MODEL_FILE, [path]) + inputs_as(RATE_TABLE, [r.path for r in parts.requests])
    stated = {key: getattr(settings, key) for key in Provenance._fields if hasattr(settings, key)}
    return with_provenance(model, **stated, inputs=inputs), settings


def _setting(key: str, value: Any) -> Any:
    if key in ("time_unit", "origin", "method"):
        return match_key(text_of(key, value))
    return numbers_of(key, value)


def parse_toml(data: bytes, notes: list[str]) -> tuple[str, dict[str, Any]]:
    """Give the text and its content, and add what was assumed to `notes`."""
    encoding = find_encoding(data)
    try:
        text = encoding.open(data).read()
    except UnicodeError:
        raise ValueError(f"not valid {encoding.name} text; save it as UTF-8") from None
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"not valid TOML: {error}{_faulty_line(text, str(error))}") from None
    if encoding.guessed and not str(document).isascii():
        notes.append(
            f"the file is not plain UTF-8 and was read as {encoding.name}; if names look wrong, "
            "save it as UTF-8"
        )
    return text, document


def _faulty_line(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    if place is None:
        return ""
    line = text.split("\n")[int(place[1]) - 1]
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        hint = "; replace the curly quotes with straight ones"
    elif "\xa0" in line:
        hint = "; replace the no-break space with an ordinary one"
    elif re.search(r"=\s*\d+,\d", line):
        hint = "; write decimals with a point"
    elif re.search(r"=\s*([\d.]+\s*/|[A-Za-z])", line):
        hint = "; text and fractions go in quotes"
    else:
        hint = ""
    return f" in {line.strip()[:60]!r}{hint}"
