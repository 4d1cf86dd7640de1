"""The `kind` of each arrival form and distribution in a model file, and the keys it takes."""

from __future__ import annotations

from typing import Any, NamedTuple

from lossq._models import arrivals, service


class Kind(NamedTuple):
    """Keys are spelt out, not read from the class, since the format must outlive the code."""

    build: Any
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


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
}
