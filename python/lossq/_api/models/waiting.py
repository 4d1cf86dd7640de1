"""Waiting for a server."""

import math
from dataclasses import dataclass
from typing import Any

from lossq import _core
from lossq._api import convert
from lossq._api.models.service import as_service
from lossq._api.models.value import Value


@dataclass(frozen=True, eq=False, repr=False)
class Waiting(Value):
    """Those who find no server wait in their pool's line. Nobody in service is interrupted.

    Args:
        room: one is refused if this many are in line already, of all streams.
        patience: the distribution of the time that each will wait before giving up.
            `Deterministic` is a time-out. With None, nobody gives up.
        priority: the highest is served first, and equals in order of arrival.
    """

    room: float = math.inf
    patience: Any = None
    priority: int = 0

    def __post_init__(self) -> None:
        room, priority = convert.number("room", self.room), convert.whole("priority", self.priority)
        patience = None if self.patience is None else as_service("patience", self.patience)
        self._set(_twin=_core.Waiting(room, patience, priority))
        self._set(room=room if math.isinf(room) else int(room), priority=priority)


def as_waiting(waiting: object) -> _core.Waiting | None:
    if waiting is not None and not isinstance(waiting, Waiting):
        raise convert.wrong_type("waiting", waiting, "Waiting(room, patience, priority) or None")
    return None if waiting is None else waiting.__dict__["_twin"]
