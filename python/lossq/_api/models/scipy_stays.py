"""`scipy.stats` distributions as stays. SciPy is imported only to rebuild a saved one."""

import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from lossq import _core
from lossq._api import convert
from lossq._api.convert import Floats
from lossq._api.extras import require

_FAMILIES = {
    "expon": "gamma",
    "erlang": "gamma",
    "gamma": "gamma",
    "lognorm": "lognormal",
    "weibull_min": "weibull",
}
_NEGLIGIBLE = 1e-12
_MOST_VALUES = 2**22
# A distribution that SciPy has no name for is saved as a histogram whose survival function is this
# close. Ten times closer makes the file three times as long.
_SAVED_ACCURACY = 1e-5
# Where such a distribution is compared with another, in units of its mean.
_PROBES = np.geomspace(1e-3, 1e2, 256)


def _is_unfrozen(stay: Any) -> bool:
    return hasattr(stay, "freeze") and hasattr(stay, "numargs")


def _is_classic(stay: Any) -> bool:
    return _is_unfrozen(stay) or (hasattr(stay, "sf") and hasattr(stay, "dist"))


def _has_base(stay: Any, name: str) -> bool:
    """SciPy does not export the bases of its newer random variables."""
    bases = type(stay).__mro__
    return any(base.__name__ == name and base.__module__.startswith("scipy.") for base in bases)


def is_scipy(stay: object) -> bool:
    return not isinstance(stay, type) and (
        _is_classic(stay) or (hasattr(stay, "ccdf") and hasattr(stay, "support"))
    )


def is_mixture(stay: Any) -> bool:
    return _has_base(stay, "Mixture")


def is_discrete(stay: Any) -> bool:
    if _is_classic(stay):
        return hasattr(_split(stay)[0], "pmf")
    return _has_base(stay, "DiscreteDistribution")


def _split(stay: Any) -> tuple[Any, dict[str, Any]]:
    """The family of a classic distribution, and its parameters without those at their defaults."""
    if _is_unfrozen(stay):
        return stay, {}
    shapes = (stay.dist.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], stay.args, strict=False)) | stay.kwds
    plain = {name: np.asarray(value, dtype=np.float64).tolist() for name, value in given.items()}
    defaults = (("loc", 0), ("scale", 1))
    return stay.dist, dict(sorted(item for item in plain.items() if item not in defaults))


def _standard_name(stay: Any) -> str | None:
    """Its name in `scipy.stats`. A user's own class may call itself anything."""
    if not _is_classic(stay):
        return None
    family = _split(stay)[0]
    name = str(family.name)
    standard = getattr(sys.modules.get("scipy.stats"), name, None)
    return name if type(standard) is type(family) else None


def shown(stay: Any) -> str:
    if not _is_classic(stay):
        return " ".join(str(stay).split())
    family, parameters = _split(stay)
    name = _standard_name(stay)
    arguments = ", ".join(
        f"{key}={value!r}".removesuffix(".0") for key, value in parameters.items()
    )
    if name:
        return f"scipy.stats.{name}({arguments})"
    kind = "rv_discrete" if hasattr(family, "xk") else type(family).__name__
    return f"{kind}(...)" + (f"({arguments})" if arguments else "")


def _survival(stay: Any, x: Any) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(stay.sf(x) if _is_classic(stay) else stay.ccdf(x), dtype=np.float64)


def _histogram(stay: Any) -> tuple[Floats, Floats] | None:
    """The edges and the weights of the bins of an `rv_histogram`."""
    if not _is_classic(stay):
        return None
    family, parameters = _split(stay)
    if not _has_base(family, "rv_histogram"):
        return None
    bins = np.asarray(family._histogram[1], dtype=np.float64)
    weights = family.pdf((bins[1:] + bins[:-1]) / 2) * np.diff(bins)
    return parameters.get("loc", 0) + parameters.get("scale", 1) * bins, weights


def atoms(name: str, stay: Any) -> tuple[Floats, Floats]:
    """The values of a discrete distribution, and their chances."""
    shift, unshifted = 0.0, stay
    if _is_classic(stay):
        family, parameters = _split(stay)
        shift = parameters.pop("loc", 0.0)
        if hasattr(family, "xk"):
            return (family.xk + shift)[family.pk > 0], family.pk[family.pk > 0]
        # SciPy takes the shift off again to look up a chance, and rounding then misses the value.
        unshifted = family(**parameters)
    least, most = map(float, unshifted.support())
    if least + shift < 0:
        raise ValueError(f"{name} must not be negative, got {shown(stay)}, which can be")
    count, mean = 64, float(stay.mean())
    while count <= _MOST_VALUES:
        values = np.arange(least, min(least + count, most + 1))
        weights = unshifted.pmf(values)
        if weights @ (values + shift) >= mean * (1 - 1e-9):
            return values + shift, weights
        count *= 4
    raise ValueError(f"{name} takes more than the limit of {_MOST_VALUES:,} different values")


def _checked_mean(name: str, stay: Any) -> float:
    if _is_unfrozen(stay) and stay.numargs and not hasattr(stay, "xk"):
        raise TypeError(f"{name} must be given its parameters, as in {stay.name}({stay.shapes})")
    if np.ndim(least := stay.support()[0]) > 0:
        raise ValueError(f"{name} must be one distribution, got {shown(stay)}")
    if least < 0 and (negative := float(stay.cdf(-1e-300))) > _NEGLIGIBLE:
        raise ValueError(
            f"{name} must not be negative, got {shown(stay)}, with P(< 0) = {negative:.3g}"
        )
    if not 0 < (mean := float(stay.mean())) < math.inf:
        raise ValueError(
            f"{name} must have a positive, finite mean, got {shown(stay)} with mean {mean}"
        )
    return mean


def in_core(name: str, stay: Any) -> _core.Service:
    mean = _checked_mean(name, stay)
    if is_discrete(stay):
        return _core.Service.empirical(*atoms(name, stay))
    if is_mixture(stay):
        parts = [in_core(name, component) for component in stay.components]
        return _core.Service.mixture(stay.weights.tolist(), parts)
    if histogram := _histogram(stay):
        return _core.Service.histogram(np.maximum(histogram[0], 0), histogram[1])
    if (family := _FAMILIES.get(_standard_name(stay) or "")) and stay.support()[0] == 0:
        service: _core.Service = getattr(_core.Service, family)(mean, float(stay.var()) / mean**2)
        return service
    return _core.Service.from_survival(lambda x: _survival(stay, x), mean)


def stretched(stay: Any, factor: float) -> Any:
    """A continuous distribution, times a factor."""
    if not _is_classic(stay):
        return factor * stay
    family, given = _split(stay)
    place = {"loc": given.get("loc", 0) * factor, "scale": given.get("scale", 1) * factor}
    return family(**(given | place))


def _exact_description(stay: Any) -> tuple[str, dict[str, Any]] | None:
    if name := _standard_name(stay):
        return name, _split(stay)[1]
    if is_discrete(stay):
        values, weights = atoms("service", stay)
        return "rv_discrete", {"values": values.tolist(), "weights": weights.tolist()}
    if histogram := _histogram(stay):
        return "rv_histogram", {"edges": histogram[0].tolist(), "weights": histogram[1].tolist()}
    return None


def _binned(stay: Any) -> tuple[Floats, Floats]:
    """Edges and weights of bins that follow a continuous distribution, and its mean."""
    service = in_core("service", stay)
    edges = np.append(0, service.mean * 2.0 ** np.arange(-40, 48))
    while True:
        tail, middles = service.survival(edges), (edges[1:] + edges[:-1]) / 2
        error = np.abs(service.survival(middles) - (tail[1:] + tail[:-1]) / 2)
        rough = error * np.maximum(1, middles / service.mean) > _SAVED_ACCURACY
        rough &= np.diff(edges) > _NEGLIGIBLE * np.maximum(service.mean, middles)
        if not rough.any():
            break
        edges = np.union1d(edges, middles[rough])
    weights = np.maximum(0, -np.diff(np.append(1, tail[1:])))
    first, last = np.flatnonzero(weights > 0)[[0, -1]]
    return edges[first : last + 2], weights[first : last + 1]


def described(stay: Any) -> tuple[str, dict[str, Any]]:
    """A name, and parameters that are numbers or lists of them, for `from_description`."""
    if description := _exact_description(stay):
        return description
    edges, weights = _binned(stay)
    return "rv_histogram", {"edges": edges.tolist(), "weights": weights.tolist()}


def from_description(name: str, parameters: Mapping[str, Any]) -> Any:
    stats = require("scipy.stats", "data")
    family: Any = getattr(stats, name, None)
    if name in ("rv_histogram", "rv_discrete"):
        keys = optional = ["edges" if name == "rv_histogram" else "values", "weights"]
    elif isinstance(family, stats.rv_continuous | stats.rv_discrete):
        keys = (family.shapes or "").replace(",", " ").split()
        optional = [*keys, "loc"] if is_discrete(family) else [*keys, "loc", "scale"]
    else:
        raise ValueError(f"name must be that of a distribution in scipy.stats, got {name!r}")
    if not set(keys) <= set(parameters) <= set(optional):
        raise ValueError(
            f"the parameters of {name} are {', '.join(optional)}, "
            f"got {', '.join(parameters) or 'none'}"
        )
    if name == "rv_histogram":
        edges, weights = (convert.floats(key, parameters[key], 1) for key in keys)
        _core.Service.histogram(edges, weights)  # SciPy would take bad bins without a word.
        return stats.rv_histogram((weights, edges), density=False)
    if name == "rv_discrete":
        return stats.rv_discrete(
            values=tuple(convert.floats(key, parameters[key], 1) for key in keys)
        )
    return family(**parameters)


def identity(stay: Any) -> tuple[object, ...]:
    """What equal distributions have in common."""
    description = _exact_description(stay)
    if description is None:
        mean = float(stay.mean())
        return mean, _survival(stay, mean * _PROBES).tobytes()
    name, parameters = description
    # Weights are worked out afresh from the bins, so they keep all but their last digits.
    kind = {key: np.float32 if key == "weights" else np.float64 for key in parameters}
    return name, *((key, np.array(value, kind[key]).tobytes()) for key, value in parameters.items())
