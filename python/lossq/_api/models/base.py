"""What the kinds of model share, with how one is spoken of and where it came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from lossq import _core
from lossq._api import convert
from lossq._api.models.arrivals import Levels, as_rate
from lossq._api.models.service import as_service
from lossq._api.models.value import Value
from lossq._api.models.waiting import as_waiting


@dataclass(frozen=True, eq=False, repr=False)
class Words(Value):
    """What output calls the servers and the customers, in the plural: "beds", "patients"."""

    servers: str = "servers"
    customers: str = "customers"

    def __post_init__(self) -> None:
        for name in ("servers", "customers"):
            word = convert.text(f"words.{name}", getattr(self, name))
            if not word.strip() or len(word.splitlines()) > 1:
                raise ValueError(f"words.{name} must be a word or a few on one line, got {word!r}")


def as_words(words: object) -> Words:
    if words is None:
        return Words()
    if isinstance(words, Words):
        return words
    if isinstance(words, tuple | list) and len(words) == 2:
        return Words(*words)
    raise convert.wrong_type("words", words, 'Words, or a pair such as ("beds", "patients")')


class Provenance(NamedTuple):
    """What the file or the log that a model came from says beyond the model."""

    time_unit: str | None = None
    origin: str | None = None
    """A weekday, or just "midnight", if time 0 is a midnight."""
    horizon: float | None = None
    period: float | None = None
    step: float | None = None
    inputs: tuple[tuple[str, str], ...] = ()
    """The full path of each file that was read, and what it is. No output may replace one."""
    answer_times: tuple[float, ...] = ()
    """For each column, the wait for which a run finds the service level unasked."""


class Nouns(NamedTuple):
    """What a kind of model calls a stream, and a pool."""

    stream: str
    pool: str = "pool"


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
        if len(self._provenance.answer_times) == len(streams):
            model = model.with_answer_times(self._provenance.answer_times)
        # The twin refers only weakly to what calls a rate function, and may outlive this object.
        model.callers = [stream.__dict__["_caller"] for stream in streams]
        words, given = as_words(self.words), [stream.name for stream in streams]
        names = naming(given, name or words.servers) if naming else _core.Names(model)
        self._set(words=words, _model=model, _names=names)


def check_name(name: object) -> None:
    if name is not None:
        convert.text("name", name)


def adopt_stream(
    stream: Any,
) -> tuple[_core.Rate, _core.Service, _core.Initial, _core.Waiting | None]:
    """Normalises the fields of a queue, a class or a stream, and gives their twins in the core."""
    arrivals, rate, caller = as_rate(stream.arrivals)
    is_count = np.ndim(stream.initial) == 0
    count = convert.whole("initial", stream.initial) if is_count else 0
    elapsed = () if is_count else convert.float_tuple("initial", stream.initial)
    stream._set(arrivals=arrivals, initial=elapsed or count, _caller=caller)
    service = as_service("service", stream.service)
    return rate, service, _core.Initial(count, elapsed), as_waiting(stream.waiting)


def members(name: str, value: object, kind: type) -> tuple[Any, ...]:
    given = convert.items(name, value, f"a list of {kind.__name__}")
    for index, member in enumerate(given):
        if not isinstance(member, kind):
            raise convert.wrong_type(f"{name}[{index}]", member, f"a {kind.__name__}")
    return given
