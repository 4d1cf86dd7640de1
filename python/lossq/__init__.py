"""Blocking over time in loss queues and networks, and the servers needed to limit it."""

import importlib as _importlib

from lossq import _core, _old_pickles

# The public names by their modules. __init__.pyi lists them for type checkers.
_PUBLIC = {
    "_core": "ConvergenceError",
    "_api.extras": "get_include get_library",
    "_api.models.arrivals": "Interpolated Levels Piecewise Sinusoid",
    "_api.models.kinds": "CustomerClass MultiClassQueue Network Queue",
    "_api.models.base": "Words",
    "_api.models.scaling": "scaled",
    "_api.models.service": "ByArrival Deterministic Empirical Erlang Exponential Gamma "
    "HyperExponential LogNormal Mixture PhaseType Quartiles Weibull WithTurnaround fit_phase_type",
    "_api.models.system": "Stream System",
    "_api.models.waiting": "Waiting",
    "_api.planning.compare": "Comparison compare",
    "_api.planning.options": "PlanOption Tradeoff",
    "_api.planning.plan": "Plan Verdict plan_capacity",
    "_api.planning.sweep": "Sweep sweep",
    "_api.runs.replay": "Replay",
    "_api.runs.result": "Result",
    "_api.runs.simulate": "simulate",
    "_api.runs.solve": "solve solve_many solve_periodic",
    "_api.runs.stationary": "erlang_b erlang_b_load erlang_b_servers erlang_c kaufman_roberts",
    "_time.replay": "replay",
    "_model_file.reader": "load_model",
    "_model_file.writer": "save_model",
    "_fit.fit": "Fit",
    "_fit.fitting": "fit",
}
# The rest load on first use, to keep the import quick.
_LOADED_AT_ONCE = ("_core", "_api.extras", "_api.models", "_api.runs")
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names.split()}

__version__: str = _core.version
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'lossq' has no attribute {name!r}")
    found = globals()[name] = getattr(_importlib.import_module(f"lossq.{_HOMES[name]}"), name)
    return found


def __dir__() -> list[str]:
    return list({*globals(), *_HOMES})


for _name, _home in _HOMES.items():
    if _home.startswith(_LOADED_AT_ONCE):
        __getattr__(_name)
_old_pickles.keep_loadable()
