"""Visits that hold several servers at once."""

from dataclasses import replace

import numpy as np

from lossq._logs.draft import Draft
from lossq._logs.numerics import Indices, spread_evenly
from lossq._tables.numbers import read_numbers
from lossq._words.phrases import listed, share_text

_MOST_SIZES = 8  # in the model, where each is a class; more take longer and change no plan
_LARGEST = 1_000_000


def read_sizes(log: Draft) -> Draft:
    column = log.options.size_column or ""
    sizes = read_numbers(log.table, column, log.options.decimal)
    usable = (sizes > 0) & (sizes <= _LARGEST)
    what = f"is not a number above 0 and at most {_LARGEST:,}"
    log = log.without_cells(~usable, "size", (column,), what)
    held = np.ceil(np.where(usable, sizes, 1)).astype(np.intp)
    if (rounded := log.kept & (held != sizes)).any():
        rise = held[log.kept].sum() / sizes[log.kept].sum() - 1
        log = log.noting(
            f"Sizes were rounded up to whole servers in {log.rows(rounded)}, which raises the load "
            f"by {share_text(rise)}. If a server can be shared, give sizes in a smaller unit.",
            rise,
        )
    return replace(log, held=held)


def class_by_size(log: Draft) -> Draft:
    """Make a class of each size, within any classes that the log names."""
    assert log.held is not None
    own = log.held[log.kept]
    sizes = _modelled_sizes(own)
    if own.max() == 1:
        return replace(log, held=None)
    # Each goes to the size above or below its own, by chances that keep the mean.
    place = np.interp(own, sizes, np.arange(sizes.size))
    place[np.argsort(own, kind="stable")] += spread_evenly(own.size)
    cells = log.class_of[log.kept] * sizes.size + place.astype(np.intp)
    class_of = np.zeros_like(log.class_of)
    used, class_of[log.kept] = np.unique(cells, return_inverse=True)
    names, class_sizes = log.class_names or ("",), sizes[used % sizes.size].tolist()
    pairs = zip((used // sizes.size).tolist(), class_sizes, strict=True)
    names = tuple(f"{names[k]} size {size}".strip() for k, size in pairs)
    log = replace(log, class_of=class_of, class_names=names, class_sizes=tuple(class_sizes))
    if (count := np.unique(own).size) == sizes.size:
        return log
    return log.noting(
        f"The log's {count:,} different sizes are modelled as {listed([*map(str, sizes)])}, with "
        "the same mean. A replay uses each visit's own size."
    )


def _modelled_sizes(held: Indices) -> Indices:
    """Keep both ends, and drop the sizes whose sharing out adds least to the variance."""
    values, counts = np.unique(held, return_counts=True)
    weights = counts.astype(float)
    while values.size > _MOST_SIZES:
        below, above = np.diff(values)[:-1], np.diff(values)[1:]
        costs = weights[1:-1] * below * above
        # No two neighbours go at once, and among many sizes a quarter go in each round.
        chosen = np.argsort(costs, kind="stable")[: max(costs.size // 4, 1)]
        chosen = chosen[(chosen % 2 == chosen[0] % 2)]
        up = below[chosen] / (below + above)[chosen]
        weights[chosen] += weights[chosen + 1] * (1 - up)
        weights[chosen + 2] += weights[chosen + 1] * up
        values, weights = np.delete(values, chosen + 1), np.delete(weights, chosen + 1)
    return values
