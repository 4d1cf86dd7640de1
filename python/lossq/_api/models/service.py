"""Service-time distributions."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lossq import _core
from lossq._api import convert
from lossq._api.convert import Floats
from lossq._api.models import scipy_stays
from lossq._api.models.value import Value


class Distribution(Value):
    """Every distribution has a `mean`, an `scv` (variance over squared mean) and an `sd`."""

    _service: _core.Service

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> float: ...

    def _adopt(self, service: _core.Service, **given: object) -> None:
        sd = service.mean * math.sqrt(service.scv)
        self._set(**{"mean": service.mean, "scv": service.scv, "sd": sd, **given})
        self._set(_service=service)

    def survival(self, x: ArrayLike) -> Any:
        """The chance that a stay lasts longer than `x`."""
        return self._service.survival(convert.floats("x", x))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Exponential(Distribution):
    """Stays without memory."""

    mean: float

    def __post_init__(self) -> None:
        self._adopt(_core.Service.exponential(convert.number("mean", self.mean)))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Deterministic(Distribution):
    """Every stay lasts exactly `mean`."""

    mean: float

    def __post_init__(self) -> None:
        self._adopt(_core.Service.deterministic(convert.number("mean", self.mean)))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Erlang(Distribution):
    """The sum of equal exponential `phases`."""

    mean: float
    phases: int

    def __post_init__(self) -> None:
        phases = convert.whole("phases", self.phases)
        self._adopt(_core.Service.erlang(convert.number("mean", self.mean), phases), phases=phases)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HyperExponential(Distribution):
    """One of two exponential phases, of which the faster carries `fast_share` of the mean."""

    mean: float
    scv: float
    fast_share: float = 0.5

    def __post_init__(self) -> None:
        names = ("mean", "scv", "fast_share")
        given = {name: convert.number(name, getattr(self, name)) for name in names}
        self._adopt(_core.Service.hyperexponential(*given.values()), **given)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class _MeanAndSpread(Distribution):
    """`sd` is not a field, so that `dataclasses.replace` can change the mean and keep the shape."""

    mean: float
    scv: float

    def __init__(self, *, mean: float, scv: float | None = None, sd: float | None = None) -> None:
        if (scv is None) == (sd is None):
            raise TypeError(
                f"{type(self).__name__} takes exactly one of scv and sd, got scv={scv}, sd={sd}"
            )
        mean, given = convert.number("mean", mean), {}
        if sd is not None:
            given["sd"] = sd = convert.number("sd", sd)
            if not 0 <= sd < math.inf:
                raise ValueError(f"sd must be finite and not negative, got {sd}")
            scv = sd / mean * (sd / mean) if mean > 0 else 0.0
        scv = convert.number("scv", scv)
        make: Callable[..., _core.Service] = getattr(_core.Service, self._family)
        self._adopt(make(mean, scv), scv=scv, **given)

    _family = ""


class LogNormal(_MeanAndSpread):
    """A log-normal, by the `mean` and either `scv` or `sd` of the stay itself."""

    _family = "lognormal"


class Gamma(_MeanAndSpread):
    """A gamma, by its `mean` and either `scv` or `sd`."""

    _family = "gamma"


class Weibull(_MeanAndSpread):
    """A Weibull, by its `mean` and either `scv` or `sd`."""

    _family = "weibull"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PhaseType(Distribution):
    """The time until a Markov chain leaves its phases.

    `initial` gives the chance of starting in each. A row of `generator` sums to minus the rate of
    leaving from that phase.
    """

    initial: Sequence[float]
    generator: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
        initial = convert.floats("initial", self.initial, 1)
        generator = convert.floats("generator", self.generator, 2)
        if generator.shape != (len(initial),) * 2:
            raise ValueError(
                f"generator must be {len(initial)} by {len(initial)} to match initial, "
                f"got shape {generator.shape}"
            )
        self._adopt(
            _core.Service.phase_type(initial, generator),
            initial=tuple(initial.tolist()),
            generator=tuple(map(tuple, generator.tolist())),
        )


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Empirical(Distribution):
    """Observed stays, equally likely unless `weights` says otherwise."""

    samples: Floats
    weights: Floats | None = None

    def __init__(self, *, samples: ArrayLike, weights: ArrayLike | None = None) -> None:
        stays = convert.frozen_floats("samples", samples, 1)
        shares = None if weights is None else convert.frozen_floats("weights", weights, 1)
        if shares is not None and len(shares) == 0:
            raise ValueError("weights must hold one weight for each sample, got none")
        service = _core.Service.empirical(stays, np.empty(0) if shares is None else shares)
        self._adopt(service, samples=stays, weights=shares)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Mixture(Distribution):
    """One of several `components`, chosen with `weights` that sum to 1."""

    weights: Sequence[float]
    components: Sequence[Any]

    def __post_init__(self) -> None:
        weights = convert.float_tuple("weights", self.weights)
        components = convert.items("components", self.components, "a list of distributions")
        services = [as_service(f"components[{i}]", part) for i, part in enumerate(components)]
        self._adopt(
            _core.Service.mixture(weights, services), weights=weights, components=components
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Quartiles(Distribution):
    """Stays with this `median`, a quarter of them under `lower` and a quarter over `upper`.

    Each half is half of a log-normal, so the mean rests on a tail that the quartiles do not show.
    """

    lower: float
    median: float
    upper: float

    def __post_init__(self) -> None:
        given = {name: convert.number(name, value) for name, value in self._arguments().items()}
        self._adopt(_core.Service.quartiles(*given.values()), **given)


@dataclass(frozen=True, eq=False, repr=False)
class WithTurnaround(Distribution):
    """A stay, after which the server is held for a fixed `turnaround`, such as cleaning."""

    service: Any
    turnaround: float

    def __post_init__(self) -> None:
        turnaround = convert.number("turnaround", self.turnaround)
        stay = as_service("service", self.service)
        self._adopt(stay.with_turnaround(turnaround), turnaround=turnaround)


@dataclass(frozen=True, eq=False, repr=False)
class ByArrival(Distribution):
    """Stays that depend on when one arrives: ``services[i]`` from ``times[i]`` on.

    The first time is 0, unless there is a `period`: then the last service holds until it.
    `mean`, `scv`, `sd` and `survival` pool the parts by `weights`, their shares of the arrivals,
    or without them by how long each part holds.
    """

    times: Sequence[float]
    services: Sequence[Any]
    period: float | None = None
    weights: Sequence[float] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        times = convert.float_tuple("times", self.times)
        services = convert.items("services", self.services, "a list of distributions")
        period = convert.optional_number("period", self.period)
        weights = None if self.weights is None else convert.float_tuple("weights", self.weights)
        if weights == ():
            raise ValueError("weights must hold one weight for each service, got none")
        parts = [as_service(f"services[{i}]", part) for i, part in enumerate(services)]
        twin = _core.Service.by_arrival(times, parts, period, weights or ())
        self._adopt(twin, times=times, services=services, period=period, weights=weights)


def as_service(name: str, service: object) -> _core.Service:
    if isinstance(service, Distribution):
        return service._service
    if scipy_stays.is_scipy(service):
        return scipy_stays.in_core(name, service)
    allowed = "a distribution such as lossq.LogNormal(mean=4, scv=2), or a frozen scipy.stats one"
    raise convert.wrong_type(name, service, allowed)


def fit_phase_type(service: object, moments: int = 2) -> PhaseType:
    """A phase-type distribution with the first two or three `moments` of `service`.

    It lets ``method="exact"`` run on a model like yours. The more regular the stays, the more
    phases it takes: about ``1 / scv``.
    """
    given = as_service("service", service)
    initial, generator = _core.fit_phase_type(given, convert.whole("moments", moments))
    return PhaseType(
        initial=initial.tolist(), generator=generator.reshape(len(initial), -1).tolist()
    )
