from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats
from lossq._api.runs.progress import Callback

_Arrays: TypeAlias = dict[str, Floats]
_Numbers: TypeAlias = Sequence[float]

version: str
HELD_POOL: int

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
    @staticmethod
    def from_pieces(table: Floats, period: float, /) -> Rate: ...
    def pieces(self) -> tuple[Floats, float]: ...
    def at(self, time: Floats, /) -> Any: ...

class Servers:
    def __init__(self, constant: int, /) -> None: ...
    @staticmethod
    def piecewise(times: _Numbers, values: _Numbers, period: float | None, /) -> Servers: ...
    @staticmethod
    def unlimited() -> Servers: ...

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
    @staticmethod
    def by_arrival(
        times: _Numbers, services: Sequence[Service], period: float | None, weights: _Numbers, /
    ) -> Service: ...
    @staticmethod
    def quartiles(lower: float, median: float, upper: float, /) -> Service: ...
    @staticmethod
    def histogram(edges: Floats, weights: Floats, /) -> Service: ...
    def with_turnaround(self, turnaround: float, /) -> Service: ...
    @property
    def mean(self) -> float: ...
    @property
    def scv(self) -> float: ...
    def survival(self, x: Floats, /) -> Any: ...

class Initial:
    def __init__(self, count: int, elapsed: _Numbers, /) -> None: ...

class Levels:
    def __init__(self, factors: _Numbers, weights: _Numbers, /) -> None: ...

class Stream:
    def __init__(
        self,
        name: str,
        service: Service,
        arrivals: Rate,
        needs: Sequence[tuple[int, int]],
        reserve: int,
        then: Sequence[tuple[int, float]],
        overflow: Sequence[tuple[int, float]],
        initial: Initial,
        /,
    ) -> None: ...

class CustomerClass:
    def __init__(
        self, arrivals: Rate, service: Service, size: int, initial: Initial, /
    ) -> None: ...

class Model:
    callers: list[object]
    @staticmethod
    def system(pools: Sequence[tuple[str, Servers]], streams: Sequence[Stream], /) -> Model: ...
    @staticmethod
    def multi_class(servers: Servers, classes: Sequence[CustomerClass], /) -> Model: ...
    @staticmethod
    def network(
        stations: Sequence[Model], routes: Sequence[tuple[int, int, float]], /
    ) -> Model: ...
    def with_servers(self, servers: Sequence[Servers], /) -> Model: ...
    def fixed_population(self) -> list[int | None]: ...
    def with_demand(self, demand: Levels, /) -> Model: ...
    def scaled(self, arrivals: float, stays: float, /) -> Model: ...
    def elapsed(self) -> list[list[float]]: ...

class Visits:
    def __init__(self, arrivals: Floats, departures: Floats, /) -> None: ...
    def is_lost(self, servers: Servers, clock: Floats, /) -> NDArray[np.uint8]: ...
    def servers_needed(self) -> NDArray[np.int64]: ...

class OccupancyQuery:
    def __init__(self, times: int, levels: _Numbers, station: int | None, /) -> None: ...

class PlanRequest:
    def __init__(
        self,
        target: _Numbers,
        step: float,
        horizon: float | None,
        period: float | None,
        measure: str,
        shifts: _Numbers,
        tolerance: float | None,
        turned_away: float | None,
        stream_targets: Sequence[tuple[int, float]],
        cost: _Numbers,
        fixed: Sequence[int],
        shift_period: float | None,
        /,
    ) -> None: ...
    @property
    def tolerance(self) -> float: ...

def kernel_name() -> str: ...
def sampled_rates(
    model: Model, length: float, step: float, periodic: bool, tolerance: float | None, label: str, /
) -> list[Rate]: ...
def fit_phase_type(service: Service, moments: int, /) -> tuple[Floats, Floats]: ...
def erlang_b(servers: Floats, load: Floats, /) -> Floats: ...
def erlang_b_servers(load: Floats, target: Floats, /) -> Any: ...
def erlang_b_fractional_servers(load: Floats, target: Floats, /) -> Floats: ...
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
def check_batch(
    models: Sequence[Model],
    horizon: float,
    step: float,
    method: str,
    tolerance: float | None,
    max_states: int | None,
    threads: int | None,
    /,
) -> None: ...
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
    progress: Callback | None,
    /,
) -> Any: ...
def simulate_until(
    model: Model,
    horizon: float,
    step: float,
    standard_error: float,
    max_replications: int | None,
    seed: int,
    threads: int | None,
    warm_up: float,
    progress: Callback | None,
    /,
) -> tuple[_Arrays, int]: ...
def check_simulation(
    model: Model, horizon: float, step: float, replications: int, threads: int | None, /
) -> float: ...
def replications_needed(
    model: Model,
    horizon: float,
    step: float,
    counts: NDArray[np.uint64],
    standard_error: float,
    max_replications: int | None,
    /,
) -> int: ...
def summarise_parts(model: Model, horizon: float, step: float, counts: Any, /) -> _Arrays: ...
def plan(model: Model, request: PlanRequest, progress: Callback | None, /) -> dict[str, Any]: ...
def assess_choices(
    model: Model, request: PlanRequest, choices: Sequence[Sequence[Servers]], drafts: bool, /
) -> list[dict[str, Any]]: ...
def sweep(
    model: Model,
    choices: Sequence[Sequence[Servers]],
    length: float,
    step: float,
    periodic: bool,
    method: str,
    tolerance: float | None,
    max_states: int | None,
    threads: int | None,
    progress: Callback | None,
    /,
) -> list[_Arrays]: ...
def stationary_advice(model: Model, request: PlanRequest, /) -> list[int]: ...
