"""The state of a `Fit` as earlier releases pickled it."""

from typing import Any

import numpy as np

from lossq._fit.variation.search import Variation
from lossq._logs.visits import UNMEASURED, Finding
from lossq._time.clock import find_zone


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Give the attributes under their present names. The first release kept no visits."""
    if (record := state.pop("_evidence", None)) is None:
        return state
    old = vars(record)
    estimate, reading = old.get("estimate"), old.get("layout")
    warnings = old.get("warnings", ())
    kinds: dict[str, Any] = dict.fromkeys(warnings, "doubt")
    kinds |= dict.fromkeys(state.pop("notes"), "assumption")
    kinds |= dict.fromkeys(state.pop("findings", ()), "pattern")
    if estimate is not None:
        visits, vars(estimate)["options"] = vars(estimate.visits), estimate.choices
        visits["findings"] = tuple(Finding(text, UNMEASURED) for text in visits["warnings"])
        visits["follows"] = np.full(visits["is_open"].size, -1)
        visits["is_bare"] = np.zeros_like(visits["is_open"])
        if reading.timezone is not None and estimate.visits.clock.is_placed:
            vars(estimate.visits.clock)["zone"] = find_zone(reading.timezone)
    return state | {
        "_findings": tuple(Finding(t, UNMEASURED * (t in warnings), kinds[t]) for t in kinds),
        "_profile": old["profile"],
        "_stays": old["stays"],
        "_variation": old.get("spells") or Variation(None, 0.0, 0.0, [], None, None),
        "_record": record,
        "_estimate": estimate,
        "_reading": reading,
    }
