"""From a TOML file to a model and the settings for running it."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from lossq._files.comments import warnings_in
from lossq._files.formats import checked_format
from lossq._files.model_builder import build_model
from lossq._files.part_builder import PartBuilder
from lossq._files.settings import SETTING_KEYS, Settings
from lossq._files.text import MEGABYTE, match_key, read_bytes
from lossq._files.toml_text import parse_toml
from lossq._files.toml_values import numbers_of, text_of
from lossq._models.kinds import Model
from lossq._models.views import with_clock
from lossq._support.warn import warn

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
    """Read a model, and the settings for running it."""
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
    if settings.time_unit is not None:
        model = with_clock(model, settings.time_unit, settings.origin)
    return model, settings


def _setting(key: str, value: Any) -> Any:
    if key in ("time_unit", "origin", "method"):
        return match_key(text_of(key, value))
    return numbers_of(key, value)
