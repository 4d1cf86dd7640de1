"""What the kinds of model share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

import numpy as np

from lossq import _core
from lossq._api import convert
from lossq._api.models.arrivals import as_rate
from lossq._api.models.labels import Nouns, Provenance, Words, as_words
from lossq._api.models.levels import Levels
from lossq._api.models.service import as_service
from lossq._api.models.value import Value


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BaseModel(Value):
    demand: Levels | None = None
    words: Words = field(default=Words())
    _provenance: Provenance = field(default=Provenance())
    _nouns: ClassVar[Nouns] = Nouns("stream")

    @property
    def _model(self) -> _core.Model:
        model: _core.Model = self.__dict__["_twin"]
        return model

    def _adopt(self, model: _core.Model, name: object, visits: Iterable[Value]) -> None:
        check_name(name)
        if self.demand is not None:
            if not isinstance(self.demand, Levels):
                raise convert.wrong_type("demand", self.demand, "Levels(factors, weights)")
            model = model.with_demand(self.demand.__dict__["_levels"])
        # The twin refers only weakly to what calls a rate function, and may outlive this object.
        model.callers = [visit.__dict__["_caller"] for visit in visits]
        self._set(words=as_words(self.words), _twin=model)


class Visit(Protocol):
    """A queue, a class or a stream: what has one column in a result."""

    @property
    def arrivals(self) -> Any: ...
    @property
    def service(self) -> Any: ...
    @property
    def initial(self) -> Any: ...
    def _set(self, **values: object) -> None: ...


def check_name(name: object) -> None:
    if name is not None:
        convert.text("name", name)


def adopt_visit(visit: Visit) -> tuple[_core.Rate, _core.Service, _core.Initial]:
    """Normalises the fields of a visit, and gives their twins in the core."""
    arrivals, rate, caller = as_rate(visit.arrivals)
    is_count = np.ndim(visit.initial) == 0
    count = convert.whole("initial", visit.initial) if is_count else 0
    elapsed = () if is_count else convert.float_tuple("initial", visit.initial)
    visit._set(arrivals=arrivals, initial=elapsed or count, _caller=caller)
    return rate, as_service("service", visit.service), _core.Initial(count, elapsed)


def members(name: str, value: object, kind: type) -> tuple[Any, ...]:
    given = convert.items(name, value, f"a list of {kind.__name__}")
    for index, member in enumerate(given):
        if not isinstance(member, kind):
            raise convert.wrong_type(f"{name}[{index}]", member, f"a {kind.__name__}")
    return given
