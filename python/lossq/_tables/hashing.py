"""Equal rows among millions, found by their hashes. A row is a few 64-bit words."""

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]

_ODD = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)
_CHUNK = 1 << 14  # rows at a time: more outgrow the cache
_MOST_SLOT_BITS = 22  # a larger table takes more memory, and a smaller one more rounds


def mixed(words: Words) -> Words:
    """Spread each bit over its word. Zero stays zero."""
    words = words * _ODD
    words ^= words >> _HALF
    return words


def hash_rows(words: Words) -> Words:
    """Give a hash for each row, which zeros at its end do not change."""
    weights = np.cumprod(np.full(words.shape[1], _ODD))
    hashes = np.empty(len(words), np.uint64)
    for start in range(0, len(words), _CHUNK):
        hashes[start : start + _CHUNK] = mixed(words[start : start + _CHUNK]) @ weights
    return hashes


def number_rows(words: Words) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Give where each different row first stands, in order, and which of those each row is."""
    bits = min(len(words).bit_length() + 1, _MOST_SLOT_BITS)
    slots = (hash_rows(words) >> np.uint64(64 - bits)).astype(np.intp)
    owners, first = np.empty(1 << bits, np.intp), np.empty(len(words), np.intp)
    everyone = left = np.arange(len(words))
    rows = words
    # The earliest row in each slot settles its equals, and the others try again.
    while left.size:
        owners[slots[::-1]] = left[::-1]
        first[left] = owner = owners[slots]
        unequal = _unequal(rows, words, owner)
        left, slots, rows = left[unequal], slots[unequal], rows[unequal]
    firsts = np.flatnonzero(first == everyone)
    everyone[firsts] = np.arange(firsts.size)
    return firsts, everyone[first]


def _unequal(rows: Words, words: Words, others: NDArray[np.intp]) -> NDArray[np.intp]:
    found = np.zeros(len(rows), dtype=bool)
    for start in range(0, len(rows), _CHUNK):
        part = slice(start, start + _CHUNK)
        differing = np.flatnonzero(rows[part] != words.take(others[part], axis=0))
        found[start + differing // words.shape[1]] = True
    return np.flatnonzero(found)
