"""Blocking over time in loss queues and networks, and the servers needed to limit it."""

import importlib as _importlib
import typing as _typing

from lossq import _core
from lossq._core import ConvergenceError
from lossq._models.arrivals import Interpolated, Piecewise, Sinusoid
from lossq._models.kinds import CustomerClass, MultiClassQueue, Network, Queue
from lossq._models.labels import Words
from lossq._models.levels import Levels
from lossq._models.phase_fit import fit_phase_type
from lossq._models.scaling import scaled
from lossq._models.service import (
    ByArrival,
    Deterministic,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    HyperExponential,
    LogNormal,
    Mixture,
    PhaseType,
    Quartiles,
    Weibull,
    WithTurnaround,
)
from lossq._models.system import Stream, System
from lossq._results.result import Result
from lossq._runs.solve import solve, solve_periodic
from lossq._runs.stationary import erlang_b, erlang_b_load, erlang_b_servers, kaufman_roberts
from lossq._support import old_pickles as _old_pickles
from lossq._support.embedding import get_include, get_library

# What not every user needs loads on first use, to keep the import quick.
_LAZY = {
    "solve_many": "_runs.batches",
    "simulate": "_runs.simulate",
    "Plan": "_planning.plan",
    "plan_capacity": "_planning.plan",
    "PlanOption": "_planning.options",
    "Tradeoff": "_planning.options",
    "Verdict": "_planning.verdict",
    "Comparison": "_planning.compare",
    "compare": "_planning.compare",
    "Sweep": "_planning.sweep",
    "sweep": "_planning.sweep",
    "Replay": "_runs.replay",
    "replay": "_runs.replay",
    "Fit": "_fitting.report",
    "fit": "_fitting.fit",
    "load_model": "_files.model_reader",
    "save_model": "_files.model_writer",
}
if _typing.TYPE_CHECKING:
    from lossq._files.model_reader import load_model
    from lossq._files.model_writer import save_model
    from lossq._fitting.fit import fit
    from lossq._fitting.report import Fit
    from lossq._planning.compare import Comparison, compare
    from lossq._planning.options import PlanOption, Tradeoff
    from lossq._planning.plan import Plan, plan_capacity
    from lossq._planning.sweep import Sweep, sweep
    from lossq._planning.verdict import Verdict
    from lossq._runs.batches import solve_many
    from lossq._runs.replay import Replay, replay
    from lossq._runs.simulate import simulate
else:

    def __getattr__(name):
        if name not in _LAZY:
            raise AttributeError(f"module 'lossq' has no attribute {name!r}")
        found = globals()[name] = getattr(_importlib.import_module(f"lossq.{_LAZY[name]}"), name)
        return found

    def __dir__():
        return list({*globals(), *_LAZY})


_old_pickles.keep_loadable()

__version__: str = _core.version

__all__ = [
    "ByArrival",
    "Comparison",
    "ConvergenceError",
    "CustomerClass",
    "Deterministic",
    "Empirical",
    "Erlang",
    "Exponential",
    "Fit",
    "Gamma",
    "HyperExponential",
    "Interpolated",
    "Levels",
    "LogNormal",
    "Mixture",
    "MultiClassQueue",
    "Network",
    "PhaseType",
    "Piecewise",
    "Plan",
    "PlanOption",
    "Quartiles",
    "Queue",
    "Replay",
    "Result",
    "Sinusoid",
    "Stream",
    "Sweep",
    "System",
    "Tradeoff",
    "Verdict",
    "Weibull",
    "WithTurnaround",
    "Words",
    "compare",
    "erlang_b",
    "erlang_b_load",
    "erlang_b_servers",
    "fit",
    "fit_phase_type",
    "get_include",
    "get_library",
    "kaufman_roberts",
    "load_model",
    "plan_capacity",
    "replay",
    "save_model",
    "scaled",
    "simulate",
    "solve",
    "solve_many",
    "solve_periodic",
    "sweep",
]
