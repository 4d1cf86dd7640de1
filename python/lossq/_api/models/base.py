"""What the kinds of model share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from lossq import _core
from lossq._api import convert
from lossq._api.models.arrivals import as_rate
from lossq._api.models.labels import Nouns, Provenance, Words, as_words
from lossq._api.models.levels import Levels
from lossq._api.models.service import as_service
from lossq._api.models.value import Value


class _WithTwins(Value):
    _model: _core.Model
    _names: _core.Names


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BaseModel(_WithTwins):
    demand: Levels | None = None
    words: Words = field(default=Words())
    _provenance: Provenance = field(default=Provenance())
    _nouns: ClassVar[Nouns] = Nouns("stream")

    def _adopt(
        self,
        model: _core.Model,
        name: str | None,
        streams: Sequence[Any],
        naming: Callable[[list[str | None], str], _core.Names] | None = None,
    ) -> None:
        """A short kind gives its `naming`. A system's names are in the core already."""
        check_name(name)
        if self.demand is not None:
            if not isinstance(self.demand, Levels):
                raise convert.wrong_type("demand", self.demand, "Levels(factors, weights)")
            model = model.with_demand(self.demand.__dict__["_levels"])
        # The twin refers only weakly to what calls a rate function, and may outlive this object.
        model.callers = [stream.__dict__["_caller"] for stream in streams]
        words, given = as_words(self.words), [stream.name for stream in streams]
        names = naming(given, name or words.servers) if naming else _core.Names(model)
        self._set(words=words, _model=model, _names=names)


def check_name(name: object) -> None:
    if name is not None:
        convert.text("name", name)


def adopt_stream(stream: Any) -> tuple[_core.Rate, _core.Service, _core.Initial]:
    """Normalises the fields of a queue, a class or a stream, and gives their twins in the core."""
    arrivals, rate, caller = as_rate(stream.arrivals)
    is_count = np.ndim(stream.initial) == 0
    count = convert.whole("initial", stream.initial) if is_count else 0
    elapsed = () if is_count else convert.float_tuple("initial", stream.initial)
    stream._set(arrivals=arrivals, initial=elapsed or count, _caller=caller)
    return rate, as_service("service", stream.service), _core.Initial(count, elapsed)


def members(name: str, value: object, kind: type) -> tuple[Any, ...]:
    given = convert.items(name, value, f"a list of {kind.__name__}")
    for index, member in enumerate(given):
        if not isinstance(member, kind):
            raise convert.wrong_type(f"{name}[{index}]", member, f"a {kind.__name__}")
    return given
