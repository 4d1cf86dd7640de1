"""The versions of the model file, and the kinds of rate and stay that each one holds."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from lossq._api.models import arrivals, scipy_stays, service
from lossq._model_file.values import numbers_of
from lossq._time.units import spelt_duration
from lossq._words.phrases import match_key

FORMATS = (1, 2, 3)
UNLIMITED = "unlimited"
UNMET_NEEDS = "allow_unmet_needs"
_NEW_KEYS = {
    **dict.fromkeys(("pools", "streams", "demand", "words", "turnaround", "per", "times_in"), 2),
    "waiting": 3,
}
_BY_NAME = ("routes", "pools", "needs", "then", "overflow")  # whose keys are the user's own names
_LENGTHS = ("mean", "sd", "lower", "median", "upper", "turnaround")


def checked_format(document: Mapping[str, Any]) -> int:
    """Give the format that a file states, which must cover all that it uses."""
    if "format" not in document:
        needed = oldest_format(document)
        raise ValueError(f"the key 'format' is missing; start the file with format = {needed}")
    if (stated := numbers_of("format", document["format"])) not in FORMATS:
        raise ValueError(
            f"format = {stated!r} is not one that this version of lossq reads "
            f"({FORMATS[0]} to {FORMATS[-1]}); a newer lossq may read it"
        )
    needed, feature = _newest_feature(document)
    if stated < needed:
        raise ValueError(
            f"{feature} came with format {needed}; "
            f"change the line format = {stated:g} to format = {needed}"
        )
    return int(stated)


def oldest_format(document: Mapping[str, Any]) -> int:
    """Give the first format that can hold this content."""
    # A method is read in any format, but the releases before format 3 lack this one.
    return 3 if document.get("method") == "tagged" else _newest_feature(document)[0]


def is_unlimited(servers: object) -> bool:
    if isinstance(servers, str):
        return match_key(servers) in (UNLIMITED, "inf", "infinite")
    return isinstance(servers, float) and servers == math.inf


def is_spelt_length(key: str, value: object) -> bool:
    """Tell whether a key of a stay has a length with its unit, such as "250 ms"."""
    if key not in _LENGTHS or not isinstance(value, str):
        return False
    return ":" not in value and spelt_duration(value) >= 0  # 1:30 may be hours or minutes


def _newest_feature(document: Mapping[str, Any]) -> tuple[int, str]:
    return max(_new_features(document), key=lambda found: found[0], default=(1, ""))


def _new_features(table: Mapping[str, Any]) -> Iterator[tuple[int, str]]:
    """Give each thing that format 1 lacks, after the format that brought it."""
    written = table.get("kind")
    kind = STAYS.get(kind_name(written)) if isinstance(written, str) else None
    if kind and kind.format > 1:
        yield kind.format, f'kind = "{written}"'
    for key, value in table.items():
        if key in _NEW_KEYS:
            yield _NEW_KEYS[key], f"the key {key!r}"
        if key == "servers" and is_unlimited(value):
            yield 2, f'servers = "{UNLIMITED}"'
        elif kind and is_spelt_length(key, value):
            yield 3, f'a length with a unit, as in {key} = "{value}",'
        elif key not in _BY_NAME:
            for inner in value if isinstance(value, list | tuple) else [value]:
                if isinstance(inner, dict):
                    yield from _new_features(inner)


class Kind(NamedTuple):
    """Keys are spelt out, not read from the class, since the format must outlive the code."""

    build: Any
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    format: int = 1  # the first to have it


RATES = {
    "sinusoid": Kind(arrivals.Sinusoid, ("mean", "relative_amplitude", "period")),
    "piecewise": Kind(arrivals.Piecewise, ("times", "values"), ("period",)),
    "interpolated": Kind(arrivals.Interpolated, ("times", "values"), ("period",)),
}
SCHEDULES = {"piecewise": RATES["piecewise"]}
STAYS = {
    "exponential": Kind(service.Exponential, ("mean",)),
    "deterministic": Kind(service.Deterministic, ("mean",)),
    "erlang": Kind(service.Erlang, ("mean", "phases")),
    "hyperexponential": Kind(service.HyperExponential, ("mean", "scv"), ("fast_share",)),
    "lognormal": Kind(service.LogNormal, ("mean",), ("scv", "sd")),
    "gamma": Kind(service.Gamma, ("mean",), ("scv", "sd")),
    "weibull": Kind(service.Weibull, ("mean",), ("scv", "sd")),
    "phasetype": Kind(service.PhaseType, ("initial", "generator")),
    "empirical": Kind(service.Empirical, ("samples",), ("weights",)),
    "mixture": Kind(service.Mixture, ("weights", "components")),
    "quartiles": Kind(service.Quartiles, ("lower", "median", "upper"), format=2),
    "with_turnaround": Kind(service.WithTurnaround, ("turnaround", "service"), format=2),
    "by_arrival": Kind(service.ByArrival, ("times", "services"), ("period", "weights"), format=2),
    "scipy": Kind(scipy_stays.from_description, ("name", "parameters"), format=2),
}
STAY_LISTS = ("components", "services")


def kind_name(written: str) -> str:
    """Give the kind that is meant, whatever the case and the marks between its words."""
    letters = re.sub(r"[-_ ]", "", match_key(written))
    return next((name for name in STAYS if name.replace("_", "") == letters), letters)
