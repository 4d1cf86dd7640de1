"""Columns of text read by their shapes: what is left of a cell when every digit is a 1.

A long log has few shapes, so the careful readers need see only those, and a few whole cells.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lossq._api.convert import Floats, Mask
from lossq._tables.column import Column, Indices

_ZERO, _ONE = np.uint8(ord("0")), np.uint8(ord("1"))
_CHUNK = 1 << 14  # cells at a time: more outgrow the cache
_CLOCK = re.compile(rb"(?:[^:]*[ T])?(?P<h>11?):(?P<m>11)(?::(?P<s>11)(?:\.(?P<f>1{1,9}))?)?(?!1)")
_RUN_TOGETHER = re.compile(rb"1{8}[ T]?(?P<h>11)(?P<m>11)(?P<s>11)(?P<f>)Z?$")


class _Clock(NamedTuple):
    """The places of the digits of a time of day."""

    hours: range
    minutes: range
    seconds: range
    decimals: range


def shapes_of(cells: Column, first_zero: bool = False) -> tuple[Column, Indices]:
    """Give the shapes, and which each cell has. A cell that is not packed is its own shape."""
    shapes = np.empty_like(cells.letters)
    for start in range(0, len(cells), _CHUNK):
        letters, own = cells.letters[start : start + _CHUNK], shapes[start : start + _CHUNK]
        is_digit = letters - _ZERO < 10
        own[:] = letters + (_ONE - letters) * is_digit
        if first_zero:
            first = np.arange(0, letters.size, letters.shape[1]) + is_digit.argmax(axis=1)
            own.ravel()[first[letters.ravel()[first] == _ZERO]] = _ZERO
    return cells.with_letters(shapes).unique()


def digits_of(cells: Column) -> Floats:
    """Give the whole number that the digits of each cell make, whatever stands between them."""
    numbers = np.zeros(len(cells))
    for start in range(0, len(cells), _CHUNK):
        own = numbers[start : start + _CHUNK]
        for digits in np.ascontiguousarray(cells.letters[start : start + _CHUNK].T) - _ZERO:
            if (is_digit := digits < 10).any():
                own *= is_digit * np.uint8(9) + np.uint8(1)
                own += digits * is_digit
    return numbers


def split_off_clock(cells: Column, shapes: Column, shape_of: Indices) -> tuple[Column, Floats]:
    """Put each written time back to 0, 1, 12 or 13 o'clock, and give the seconds that came off.

    These four keep all that AM or PM could change. What is left repeats through a long log.
    """
    clocks: dict[_Clock | None, int] = {}
    numbers = [clocks.setdefault(_clock_in(s), len(clocks)) for s in shapes.values.tolist()]
    letters, seconds = cells.letters.copy(), np.zeros(len(cells))
    for start in range(0, len(cells), _CHUNK):
        part = slice(start, start + _CHUNK)
        clock_of = np.take(numbers, shape_of[part]) if len(clocks) > 1 else np.array(0)
        for clock, number in clocks.items():
            if clock is not None and (chosen := clock_of == number).any():
                seconds[part] += _turn_back(letters[part], chosen, clock)
    return cells.with_letters(letters), seconds


def _clock_in(shape: bytes) -> _Clock | None:
    found = _CLOCK.match(shape) or _RUN_TOGETHER.match(shape)
    return _Clock(*(range(*found.span(group)) for group in "hmsf")) if found else None


def _turn_back(letters: NDArray[np.uint8], chosen: Mask, clock: _Clock) -> Floats:
    def number(places: range) -> NDArray[np.int32]:
        value = np.zeros(len(letters), np.int32)
        for place in places:
            value = 10 * value + (letters[:, place] - _ZERO)
        return value

    hours, minutes, seconds, decimals = map(number, clock)
    chosen = chosen & (hours < 24) & (minutes < 60) & (seconds < 60)
    is_late = hours >= 12
    since_noon_or_midnight = hours - 12 * is_late
    for place in (*clock.minutes, *clock.seconds, *clock.decimals):
        np.copyto(letters[:, place], _ZERO, where=chosen)
    units = _ZERO + 2 * is_late.view(np.uint8) + (since_noon_or_midnight > 0)
    for place, digit in zip(clock.hours[::-1], (units, _ZERO + is_late), strict=False):
        np.copyto(letters[:, place], digit, where=chosen)
    whole = 3600 * np.maximum(since_noon_or_midnight - 1, 0) + 60 * minutes + seconds
    return np.asarray((whole + decimals / 10 ** len(clock.decimals)) * chosen)
