"""A pickle names the module of each class in it, so modules that have moved keep their names."""

import sys

from lossq import _models, _runs
from lossq._models import arrivals, kinds, service, value
from lossq._planning import plan
from lossq._results import result
from lossq._runs import settings

_MOVED = {
    "_arrivals": arrivals,
    "_plan": plan,
    "_result": result,
    "_service": service,
    "_value": value,
}
# These modules have become packages.
_SPLIT = (
    (_models, kinds, ("CustomerClass", "MultiClassQueue", "Network", "Queue")),
    (_runs, settings, ("Simulating", "Solving")),
)


def keep_loadable() -> None:
    for name, module in _MOVED.items():
        sys.modules[f"lossq.{name}"] = module
    for package, module, names in _SPLIT:
        for name in names:
            setattr(package, name, getattr(module, name))
