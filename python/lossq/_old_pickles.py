"""A pickle names the module of each class in it, so those of past releases keep their names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from lossq._api.models.base import Provenance
from lossq._api.models.base import Words as Words

# Where the classes of each old module are now, and for those that were renamed, as what.
_MOVED = {
    "_arrivals": "_api.models.arrivals",
    "_plan": "_api.planning.plan _Request=Request",
    "_result": "_api.runs.result",
    "_service": "_api.models.service",
    "_value": "_api.models.value",
    "_models": "_api.models.kinds",
    "_models.labels": "_old_pickles Clock=_Clock",
    "_models.levels": "_api.models.arrivals",
    "_results": "_api.runs.result",
    "_results.result": "_api.runs.result",
    "_runs": "_api.runs.settings",
    "_planning": "_api.planning.plan",
    "_planning.request": "_api.planning.plan",
    "_planning.verdict": "_api.planning.plan",
    "_fitting": "_fit.fit",
    "_fitting.ceiling": "_fit.variation.search",
    "_fitting.check": "_fit.checks.check Row=LossRow",
    "_fitting.clock": "_time.clock",
    "_fitting.estimate": "_fit.cycle.estimate Choices=ModelOptions",
    "_fitting.forecast_result": "_fit.forecast Start=ForecastStart",
    "_fitting.layout": "_logs.options Layout=LogOptions",
    "_fitting.losses": "_fit.checks.losses",
    "_fitting.record": "_fit.cycle.timeline",
    "_fitting.report": "_fit.fit Evidence=RecordSummary",
    "_fitting.spells": "_fit.variation.search Spells=Variation",
    "_fitting.trend": "_fit.variation.trend",
    "_fitting.visits": "_logs.visits",
}
# The other modules of these packages kept their names.
_MOVED_WHOLE = {
    "_models": "_api.models",
    "_runs": "_api.runs",
    "_planning": "_api.planning",
    "_fitting": "_fit.cycle",
}


class _Clock:
    def __new__(cls, time_unit: str, origin: str | None, start: object) -> Any:
        return Provenance(time_unit, origin)


class _OldModules:
    """Imports an old module as one that passes each name on."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, module = name.removeprefix("lossq.").partition(".")
        if not name.startswith("lossq.") or package not in _MOVED:
            return None
        home = _MOVED.get(name.removeprefix("lossq.")) or f"{_MOVED_WHOLE.get(package)}.{module}"
        return ModuleSpec(name, self, loader_state=home, is_package=not module)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        home, *pairs = spec.loader_state.split()
        module, renamed = import_module(f"lossq.{home}"), dict(pair.split("=") for pair in pairs)
        stand_in = ModuleType(spec.name)
        vars(stand_in)["__getattr__"] = lambda name: getattr(module, renamed.get(name) or name)
        return stand_in

    def exec_module(self, module: ModuleType) -> None:
        pass


def keep_loadable() -> None:
    sys.meta_path.append(_OldModules())
