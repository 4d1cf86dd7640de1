"""Blocking over time in loss queues and networks, and the servers needed to limit it."""

from lossq import _core
from lossq._arrivals import Interpolated, Piecewise, Sinusoid
from lossq._batches import solve_many
from lossq._core import ConvergenceError
from lossq._embedding import get_include, get_library
from lossq._models import CustomerClass, MultiClassQueue, Network, Queue
from lossq._phase_fit import fit_phase_type
from lossq._plan import Plan, PlanOption, plan_capacity
from lossq._result import Result
from lossq._service import (
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    HyperExponential,
    LogNormal,
    Mixture,
    PhaseType,
    Weibull,
)
from lossq._simulate import simulate
from lossq._solve import solve, solve_periodic
from lossq._stationary import erlang_b, erlang_b_load, erlang_b_servers, kaufman_roberts

__version__: str = _core.version

__all__ = [
    "ConvergenceError",
    "CustomerClass",
    "Deterministic",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "HyperExponential",
    "Interpolated",
    "LogNormal",
    "Mixture",
    "MultiClassQueue",
    "Network",
    "PhaseType",
    "Piecewise",
    "Plan",
    "PlanOption",
    "Queue",
    "Result",
    "Sinusoid",
    "Weibull",
    "erlang_b",
    "erlang_b_load",
    "erlang_b_servers",
    "fit_phase_type",
    "get_include",
    "get_library",
    "kaufman_roberts",
    "plan_capacity",
    "simulate",
    "solve",
    "solve_many",
    "solve_periodic",
]
