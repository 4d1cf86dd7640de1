"""The `kind` of each arrival form and distribution in a model file, and the keys it takes."""

from __future__ import annotations

from typing import Any, NamedTuple

from lossq import _arrivals, _service


class Kind(NamedTuple):
    """Keys are spelt out, not read from the class, since the format must outlive the code."""

    build: Any
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


RATES = {
    "sinusoid": Kind(_arrivals.Sinusoid, ("mean", "relative_amplitude", "period")),
    "piecewise": Kind(_arrivals.Piecewise, ("times", "values"), ("period",)),
    "interpolated": Kind(_arrivals.Interpolated, ("times", "values"), ("period",)),
}
SCHEDULES = {"piecewise": RATES["piecewise"]}
STAYS = {
    "exponential": Kind(_service.Exponential, ("mean",)),
    "deterministic": Kind(_service.Deterministic, ("mean",)),
    "erlang": Kind(_service.Erlang, ("mean", "phases")),
    "hyperexponential": Kind(_service.HyperExponential, ("mean", "scv"), ("fast_share",)),
    "lognormal": Kind(_service.LogNormal, ("mean",), ("scv", "sd")),
    "gamma": Kind(_service.Gamma, ("mean",), ("scv", "sd")),
    "weibull": Kind(_service.Weibull, ("mean",), ("scv", "sd")),
    "phasetype": Kind(_service.PhaseType, ("initial", "generator")),
    "empirical": Kind(_service.Empirical, ("samples",), ("weights",)),
    "mixture": Kind(_service.Mixture, ("weights", "components")),
}
