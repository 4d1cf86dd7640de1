"""Python values to plain numbers and arrays. Their ranges are checked in the core."""

import numbers
import reprlib
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

Floats: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Mask: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]


def wrong_type(name: str, value: object, allowed: str) -> TypeError:
    return TypeError(f"{name} must be {allowed}, got {reprlib.repr(value)}")


def is_number(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "iuf"
    return isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)


def number(name: str, value: Any) -> float:
    if type(value) is float:
        return value
    if not is_number(value):
        raise wrong_type(name, value, "a number")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large, got {reprlib.repr(value)}") from None


def optional_number(name: str, value: object) -> float | None:
    return None if value is None else number(name, value)


def whole(name: str, value: Any) -> int:
    if not is_number(value):
        raise wrong_type(name, value, "a whole number")
    if not number(name, value).is_integer():
        raise ValueError(f"{name} must be a whole number, got {value}")
    if abs(int(value)) >= 2**63:
        raise ValueError(f"{name} is far past its limit, got {value}")
    return int(value)


def optional_whole(name: str, value: object) -> int | None:
    return None if value is None else whole(name, value)


def seed(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise wrong_type("seed", value, "a whole number")
    if not 0 <= int(value) < 2**64:
        raise ValueError(f"seed must be from 0 to 2**64 - 1, got {value}")
    return int(value)


def floats(name: str, value: Any, dimensions: int | None = None) -> Floats:
    """An array of float64, which may share memory with `value`."""
    allowed = {None: "numbers", 1: "a sequence of numbers", 2: "a matrix of numbers"}[dimensions]
    if isinstance(value, np.ndarray) and hasattr(value, "filled"):  # masked values are missing
        value = np.ma.filled(value.astype(np.float64), np.nan)
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be {allowed}, got rows of unequal length") from None
    if array.dtype.kind not in "iuf" and not all(is_number(item) for item in array.flat):
        raise wrong_type(name, value, allowed)
    if dimensions is not None and array.ndim != dimensions:
        raise ValueError(f"{name} must be {allowed}, got {reprlib.repr(value)}")
    return array.astype(np.float64, copy=False)


def frozen_floats(name: str, value: object, dimensions: int) -> Floats:
    array = floats(name, value, dimensions).copy()
    array.flags.writeable = False
    return array


def float_tuple(name: str, value: object) -> tuple[float, ...]:
    return tuple(floats(name, value, 1).tolist())


def items(name: str, value: object, allowed: str) -> tuple[Any, ...]:
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | dict):
        raise wrong_type(name, value, allowed)
    return tuple(value)


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise wrong_type(name, value, "a string")
    return value
