"""A pickle names the module of each class in it, so modules that have moved keep their names."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType

from lossq import _models, _runs
from lossq._models import kinds
from lossq._runs import settings

_MOVED = {
    "_arrivals": "_models.arrivals",
    "_plan": "_planning.plan",
    "_result": "_results.result",
    "_service": "_models.service",
    "_value": "_models.value",
}
# These modules have become packages.
_SPLIT = (
    (_models, kinds, ("CustomerClass", "MultiClassQueue", "Network", "Queue")),
    (_runs, settings, ("Simulating", "Solving")),
)


def _found_in(home: str, name: str) -> object:
    # Tools that look through every module ask for such names, and must not set off an import.
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(import_module(f"lossq.{home}"), name)


def keep_loadable() -> None:
    for name, home in _MOVED.items():
        stand_in = sys.modules[f"lossq.{name}"] = ModuleType(f"lossq.{name}")
        stand_in.__dict__["__getattr__"] = partial(_found_in, home)
    for package, module, names in _SPLIT:
        for name in names:
            setattr(package, name, getattr(module, name))
