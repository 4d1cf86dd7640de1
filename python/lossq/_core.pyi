from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from lossq._convert import Floats
from lossq._progress import Callback

_Arrays: TypeAlias = tuple[Floats, ...]
_Numbers: TypeAlias = Sequence[float]

version: str

class ConvergenceError(RuntimeError): ...

class Rate:
    def __init__(self, constant: float, /) -> None: ...
    @staticmethod
    def sinusoid(mean: float, relative_amplitude: float, period: float, /) -> Rate: ...
    @staticmethod
    def piecewise(times: _Numbers, values: _Numbers, period: float | None, /) -> Rate: ...
    @staticmethod
    def interpolated(times: _Numbers, values: _Numbers, period: float | None, /) -> Rate: ...
    @staticmethod
    def function(rate: Callable[[Floats], Floats], /) -> Rate: ...
    def at(self, time: Floats, /) -> Any: ...

class Servers:
    def __init__(self, constant: int, /) -> None: ...
    @staticmethod
    def piecewise(times: _Numbers, values: _Numbers, period: float | None, /) -> Servers: ...

class Service:
    @staticmethod
    def exponential(mean: float, /) -> Service: ...
    @staticmethod
    def deterministic(mean: float, /) -> Service: ...
    @staticmethod
    def erlang(mean: float, phases: int, /) -> Service: ...
    @staticmethod
    def hyperexponential(mean: float, scv: float, fast_share: float, /) -> Service: ...
    @staticmethod
    def lognormal(mean: float, scv: float, /) -> Service: ...
    @staticmethod
    def gamma(mean: float, scv: float, /) -> Service: ...
    @staticmethod
    def weibull(mean: float, scv: float, /) -> Service: ...
    @staticmethod
    def mixture(weights: _Numbers, components: Sequence[Service], /) -> Service: ...
    @staticmethod
    def phase_type(initial: Floats, generator: Floats, /) -> Service: ...
    @staticmethod
    def empirical(samples: Floats, weights: Floats, /) -> Service: ...
    @staticmethod
    def from_survival(survival: Callable[[Floats], Floats], mean: float, /) -> Service: ...
    @property
    def mean(self) -> float: ...
    @property
    def scv(self) -> float: ...
    def survival(self, x: Floats, /) -> Any: ...

class CustomerClass:
    def __init__(
        self, arrivals: Rate, service: Service, size: int, count: int, elapsed: _Numbers, /
    ) -> None: ...

class Model:
    @staticmethod
    def multi_class(servers: Servers, classes: Sequence[CustomerClass], /) -> Model: ...
    @staticmethod
    def network(
        stations: Sequence[Model], routes: Sequence[tuple[int, int, float]], /
    ) -> Model: ...

class OccupancyQuery:
    def __init__(self, times: int, q: float | None, station: int | None, /) -> None: ...

class PlanRequest:
    def __init__(
        self,
        target: _Numbers,
        step: float,
        horizon: float | None,
        period: float | None,
        measure: str,
        shifts: _Numbers,
        /,
    ) -> None: ...

def kernel_name() -> str: ...
def fit_phase_type(service: Service, moments: int, /) -> tuple[Floats, Floats]: ...
def erlang_b(servers: Floats, load: Floats, /) -> Floats: ...
def erlang_b_servers(load: Floats, target: Floats, /) -> Any: ...
def erlang_b_load(servers: Floats, target: Floats, /) -> Floats: ...
def kaufman_roberts(servers: int, loads: _Numbers, sizes: Sequence[int], /) -> list[float]: ...
def solve(
    model: Model,
    length: float,
    step: float,
    periodic: bool,
    method: str,
    tolerance: float | None,
    max_states: int | None,
    progress: Callback | None,
    query: OccupancyQuery | None,
    /,
) -> Any: ...
def solve_many(
    models: Sequence[Model],
    horizon: float,
    step: float,
    method: str,
    tolerance: float | None,
    max_states: int | None,
    threads: int | None,
    first_index: int,
    progress: Callback | None,
    /,
) -> list[_Arrays]: ...
def simulate(
    model: Model,
    horizon: float,
    step: float,
    replications: int,
    seed: int,
    threads: int | None,
    warm_up: float,
    progress: Callback | None,
    query: OccupancyQuery | None,
    /,
) -> Any: ...
def simulate_part(
    model: Model,
    horizon: float,
    step: float,
    first: int,
    count: int,
    seed: int,
    threads: int | None,
    /,
) -> Any: ...
def summarise_parts(model: Model, horizon: float, step: float, counts: Any, /) -> _Arrays: ...
def plan(
    model: Model, request: PlanRequest, servers: Sequence[int] | None, progress: Callback | None, /
) -> tuple[list[int], _Arrays, Floats, bool, float]: ...
def stationary_advice(model: Model, request: PlanRequest, /) -> list[int]: ...
