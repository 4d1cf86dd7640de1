"""Minutes and seconds taken off a column of written times all at once.

What is left repeats through a long log, so only a few cells need to be read one by one.
"""

import numpy as np
from numpy.typing import NDArray

_CHUNK = 1 << 14  # cells at a time: larger ones outgrow the cache
_WIDEST = 48
_MOST_DECIMALS = 9
_ZERO = ord("0")


def split_off_minutes(
    cells: list[object],
) -> tuple[list[object], NDArray[np.intp], NDArray[np.float64]]:
    """Give the distinct cells at their whole hours, which each cell is, and its seconds past."""
    distinct: dict[object, int] = {}
    which, seconds = np.empty(len(cells), dtype=np.intp), np.zeros(len(cells))
    if not set(map(type, cells)) <= {str, type(None)}:
        return cells, np.arange(len(cells)), seconds
    for start in range(0, len(cells), _CHUNK):
        part = slice(start, start + _CHUNK)
        texts = [str(cell or "") for cell in cells[part]]
        if (width := max(map(len, texts))) <= _WIDEST:
            texts, seconds[part] = _at_whole_hours(texts, width)
        which[part] = [distinct.setdefault(text, len(distinct)) for text in texts]
    return list(distinct), which, seconds


def _at_whole_hours(texts: list[str], width: int) -> tuple[list[str], NDArray[np.float64]]:
    array = np.array(texts, dtype=f"U{width + _MOST_DECIMALS + 8}")
    letters = array.view(np.uint32).reshape(len(texts), -1)
    rows, colon = np.arange(len(texts)), (letters == ord(":")).argmax(axis=1)

    def at(shift: int) -> NDArray[np.int64]:
        """Give the letter so far from the colon; before a cell's start, the blank at its end."""
        return np.asarray(letters[rows, colon + shift], dtype=np.int64)

    def is_digit(shift: int, highest: int = 9) -> NDArray[np.bool_]:
        return np.asarray(abs(2 * (at(shift) - _ZERO) - highest) <= highest)

    def take(chosen: NDArray[np.bool_], shift: int) -> NDArray[np.int64]:
        value = np.where(chosen, at(shift) - _ZERO, 0)
        letters[rows[chosen], colon[chosen] + shift] = _ZERO
        return value

    two_digits = is_digit(-2)
    hour = np.where(two_digits, 10 * (at(-2) - _ZERO), 0) + at(-1) - _ZERO
    starts_time = np.isin(np.where(two_digits, at(-3), at(-2)), (0, ord(" "), ord("T")))
    timed = starts_time & is_digit(-1) & (hour < 24) & is_digit(1, 5) & is_digit(2)
    seconds = 600.0 * take(timed, 1) + 60.0 * take(timed, 2)
    timed &= (at(3) == ord(":")) & is_digit(4, 5) & is_digit(5)
    seconds += 10 * take(timed, 4) + take(timed, 5)
    timed &= at(6) == ord(".")
    for place in range(1, _MOST_DECIMALS + 1):
        timed &= is_digit(6 + place)
        if not timed.any():
            break
        seconds += take(timed, 6 + place) / 10**place
    return array.tolist(), seconds
