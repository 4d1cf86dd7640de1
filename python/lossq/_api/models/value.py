"""What every model, rate and distribution shares: comparing, printing and pickling."""

import dataclasses
from typing import Any, NoReturn, TypeVar

import numpy as np

from lossq._api.models import scipy_stays

_LONGEST_SHOWN = 8
_Entry = TypeVar("_Entry")


class FrozenDict(dict[str, _Entry]):
    """A dict that a model can hold."""

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError("a model cannot be changed; dataclasses.replace makes a variation")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def _comparable(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, dict):
        return frozenset(value.items())
    if isinstance(value, tuple) and value and not isinstance(value[0], float):
        return tuple(map(_comparable, value))
    return scipy_stays.identity(value) if scipy_stays.is_scipy(value) else value


def _shown(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_shown(each)}" for key, each in value.items()) + "}"
    if isinstance(value, np.floating):
        return _shown(float(value))
    if isinstance(value, tuple | np.ndarray):
        if len(value) <= _LONGEST_SHOWN:
            return "[" + ", ".join(map(_shown, value)) + "]"
        return "[" + ", ".join(map(_shown, value[:3])) + f", ... {len(value):,} in all]"
    return scipy_stays.shown(value) if scipy_stays.is_scipy(value) else repr(value)


def _rebuild(kind: type, arguments: dict[str, Any]) -> Any:
    if "_clock" in arguments:  # from a pickle of an older release
        arguments["_provenance"] = arguments.pop("_clock")
    return kind(**arguments)


class Value:
    """The base of a frozen dataclass that holds its twin in the core."""

    def _set(self, **values: object) -> None:
        self.__dict__.update(values)

    def _arguments(self) -> dict[str, Any]:
        """The constructor's arguments, without those left at their defaults."""
        given = {}
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        for field in sorted(fields, key=lambda field: field.kw_only is True):
            value = getattr(self, field.name)
            default = (
                FrozenDict() if isinstance(value, dict) and not field.default else field.default
            )
            if type(value) is not type(default) or value != default:
                given[field.name] = value
        return given

    def _public_arguments(self) -> list[tuple[str, Any]]:
        return [item for item in self._arguments().items() if not item[0].startswith("_")]

    def _key(self) -> tuple[object, ...]:
        return tuple((name, _comparable(value)) for name, value in self._public_arguments())

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Value) and type(other) is type(self) and self._key() == other._key()
        )

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={_shown(value)}" for name, value in self._public_arguments())
        return f"{type(self).__name__}({shown})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._arguments())
