"""The `kind` of each arrival form and distribution in a model file, and the keys it takes."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from lossq._files.text import match_key
from lossq._models import arrivals, scipy_stays, service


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
