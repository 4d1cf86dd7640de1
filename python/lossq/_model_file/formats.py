"""The versions of the model file, and the kinds of rate and stay that each one holds."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from lossq._api.models import arrivals, scipy_stays, service
from lossq._model_file.values import numbers_of
from lossq._words.phrases import match_key

FORMATS = (1, 2)
UNLIMITED = "unlimited"
UNMET_NEEDS = "allow_unmet_needs"
_KEYS_OF_FORMAT_2 = ("pools", "streams", "demand", "words", "turnaround", "per", "times_in")


def checked_format(document: Mapping[str, Any]) -> int:
    """Give the format that a file states, which must cover all that it uses."""
    if "format" not in document:
        needed = oldest_format(document)
        raise ValueError(f"the key 'format' is missing; start the file with format = {needed}")
    if (stated := numbers_of("format", document["format"])) not in FORMATS:
        raise ValueError(
            f"format = {stated!r} is not one that this version of lossq reads "
            f"({' and '.join(map(str, FORMATS))}); a newer lossq may read it"
        )
    if stated == 1 and (feature := next(_new_features(document), None)):
        raise ValueError(f"{feature} came with format 2; change the line format = 1 to format = 2")
    return int(stated)


def oldest_format(document: Mapping[str, Any]) -> int:
    """Give the first format that can hold this content."""
    return 2 if any(_new_features(document)) else 1


def is_unlimited(servers: object) -> bool:
    if isinstance(servers, str):
        return match_key(servers) in (UNLIMITED, "inf", "infinite")
    return isinstance(servers, float) and servers == math.inf


def _new_features(table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if key in _KEYS_OF_FORMAT_2:
            yield f"the key {key!r}"
        elif key == "servers" and is_unlimited(value):
            yield f'servers = "{UNLIMITED}"'
        elif key == "kind" and isinstance(value, str):
            if (kind := STAYS.get(kind_name(value))) and kind.format == 2:
                yield f'kind = "{value}"'
        elif key != "routes":  # whose keys are the user's own names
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
