"""From rows that each cover a range of time to the points of a curve."""

from __future__ import annotations

import math

import numpy as np

from lossq._files.table_request import TableRequest
from lossq._files.table_times import RowTimes
from lossq._files.tables import Table
from lossq._support.convert import Floats

PLACES = 9  # of model time: times that agree this far are the same
_GAPS_SHOWN = 3


def curve_of_ranges(
    table: Table, rows: RowTimes, ends: Floats, values: Floats, request: TableRequest
) -> tuple[Floats, Floats]:
    """Give each range its value, and the time between ranges 0."""
    period = request.period
    starts, ends = np.round(rows.starts, PLACES), np.round(ends, PLACES)
    following = np.append(starts[1:], round(starts[0] + (period or math.inf), PLACES))
    if (clashes := np.flatnonzero(ends > following)).size:
        first, second = rows.row[clashes[0]], rows.row[(clashes[0] + 1) % len(starts)]
        what = f"row {table.rows[second]}" if first != second else "itself, one period later"
        raise ValueError(f"{request.path}: {table.cite(rows.column, first)} overlaps {what}")
    is_gap = ends < following
    gaps = list(zip(ends[is_gap].tolist(), following[is_gap].tolist(), strict=True))
    if period is None:
        end = request.settings.horizon or request.settings.period or 0
        gaps = [(a, min(b, end)) for a, b in [(0, starts[0]), *gaps] if a < min(b, end)]
    if gaps:
        shown = [f"{request.moment(a)} to {request.moment(b)}" for a, b in gaps[:_GAPS_SHOWN]]
        left_out = f"no range covers {', '.join(shown)}{', ...' * (len(gaps) > _GAPS_SHOWN)}"
        if not request.is_stepped:
            raise ValueError(f'{request.path}: {left_out}; fill it, or use kind = "piecewise"')
        what = "arrivals" if request.is_rate else "servers"
        request.notes.append(f"{left_out}, so there are no {what} then")
    if request.is_stepped:
        times, values = np.append(starts, ends[is_gap]), np.append(values, np.zeros(is_gap.sum()))
    else:
        times = (starts + ends) / 2
    if period is not None:
        times = np.round(times % period, PLACES) % round(period, PLACES)
    elif request.is_stepped and starts[0] > 0:
        times, values = np.append(times, 0), np.append(values, 0)
    order = np.argsort(times)
    return times[order], values[order]
