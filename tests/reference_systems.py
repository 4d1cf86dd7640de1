"""The systems of tests/reference/systems, each with its flows as simulated apart from lossq."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import lossq as lq

FOLDER = Path(__file__).parent / "reference" / "systems"
NAMES = sorted(path.stem for path in FOLDER.glob("*.json"))
# Rates jump only at whole times, and an output there shows the far side. Steps this short let the
# midpoint rule integrate each unit of time without touching its ends.
STEP = 1 / 16

_KINDS = {
    "sinusoid": "Sinusoid",
    "piecewise": "Piecewise",
    "exponential": "Exponential",
    "deterministic": "Deterministic",
    "gamma": "Gamma",
    "lognormal": "LogNormal",
    "by_arrival": "ByArrival",
}


def built(value):
    if isinstance(value, list):
        return [built(each) for each in value]
    if not (isinstance(value, dict) and "kind" in value):
        return value
    arguments = {key: built(each) for key, each in value.items() if key != "kind"}
    return getattr(lq, _KINDS[value["kind"]])(**arguments)


def per_unit_of_time(curve):
    """The integral over each unit of time of a curve at `STEP`: units by streams."""
    middles = curve.reshape(len(curve), -1)[1::2]
    return middles.reshape(-1, round(0.5 / STEP), middles.shape[1]).mean(axis=1)


@dataclass(frozen=True)
class Reference:
    """`offered` and `refused` are units of time by streams; `present` has one more row."""

    model: object
    horizon: int
    offered: np.ndarray
    refused: np.ndarray
    present: np.ndarray
    turned_away: float
    replications: int

    def errors(self, result):
        """Per stream, the largest gap in `refused` over its largest `offered`. Run at `STEP`."""
        gaps = np.abs(per_unit_of_time(result.loss_rate) - self.refused)
        return gaps.max(axis=0) / self.offered.max(axis=0)


def load(name):
    stored = json.loads((FOLDER / f"{name}.json").read_text())
    streams = [
        lq.Stream(**{key: built(value) for key, value in stream.items()})
        for stream in stored["streams"]
    ]
    demand = lq.Levels(**stored["demand"]) if "demand" in stored else None
    return Reference(
        lq.System(stored["pools"], streams, name, demand=demand),
        stored["horizon"],
        *(np.transpose(stored[key]) for key in ("offered", "refused", "present")),
        stored["turned_away"],
        stored["replications"],
    )
