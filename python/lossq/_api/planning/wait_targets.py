"""Targets on waits, from how a caller gives them to how the core takes them."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from lossq._api import convert
from lossq._api.models.kinds import Model

_Target = TypeVar("_Target")


def service_level_pair(name: str, given: object) -> tuple[float, float]:
    if not isinstance(given, tuple | list) or len(given) != 2:
        wanted = "a share and a time in the model's unit (hours for a fit)"
        example = "(0.8, 20 / 3600) for 80% within 20 seconds if that unit is hours"
        raise convert.wrong_type(name, given, f"{wanted}, such as {example}")
    return convert.number(f"{name}[0]", given[0]), convert.number(f"{name}[1]", given[1])


def read_targets(
    name: str, given: Any, read: Callable[[str, Any], _Target]
) -> _Target | dict[str, _Target] | None:
    """One target for all who may wait, some by the name of their stream, or none."""
    if isinstance(given, Mapping):
        return {key: read(f"{name}[{key!r}]", each) for key, each in given.items()}
    return None if given is None else read(name, given)


def with_streams(model: Model, name: str, targets: Any) -> list[tuple[Any, int | None]]:
    """Each target, with the index of its stream if it names one."""
    if isinstance(targets, dict):
        return [(each, model._names.stream_index(key, name)) for key, each in targets.items()]
    return [] if targets is None else [(targets, None)]
