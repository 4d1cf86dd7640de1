"""What every model, rate and distribution shares: comparing, printing and pickling."""

import dataclasses
from typing import Any

import numpy as np

_LONGEST_SHOWN = 8


def _comparable(value: object) -> object:
    return (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


def _shown(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, np.floating):
        return _shown(float(value))
    if isinstance(value, tuple | np.ndarray):
        if len(value) <= _LONGEST_SHOWN:
            return "[" + ", ".join(map(_shown, value)) + "]"
        return "[" + ", ".join(map(_shown, value[:3])) + f", ... {len(value):,} in all]"
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        arguments = [*map(repr, value.args), *(f"{k}={v!r}" for k, v in value.kwds.items())]
        return f"scipy.stats.{value.dist.name}({', '.join(arguments)})"
    return repr(value)


def _rebuild(kind: type, arguments: dict[str, Any]) -> Any:
    return kind(**arguments)


class Value:
    """The base of a frozen dataclass that holds its twin in the core."""

    def _set(self, **values: object) -> None:
        self.__dict__.update(values)

    def _arguments(self) -> dict[str, Any]:
        """The constructor's arguments, without those left at their defaults."""
        given = {}
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            if type(value) is not type(field.default) or value != field.default:
                given[field.name] = value
        return given

    def _key(self) -> tuple[object, ...]:
        return tuple((name, _comparable(value)) for name, value in self._arguments().items())

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Value) and type(other) is type(self) and self._key() == other._key()
        )

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={_shown(value)}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({shown})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._arguments())
