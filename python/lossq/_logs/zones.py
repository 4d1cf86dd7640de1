"""The time zone of a log."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np

from lossq._logs.options import LogOptions
from lossq._tables.table import Table
from lossq._time.clock import Clock, Stamps, zone_clock
from lossq._time.units import HOUR, WEEK


def find_clock(
    columns: Sequence[Stamps], timezone: str | dt.tzinfo | None, notes: list[str]
) -> Clock:
    """Take the clock from `timezone`, or else from the offsets that the log's times carry."""
    wall = np.concatenate([column.wall for column in columns])
    offset = np.concatenate([column.offset for column in columns])
    known = ~np.isnan(wall)
    if timezone is not None:
        return zone_clock(timezone, wall[known])
    marked = known & ~np.isnan(offset)
    if not marked.any():
        return Clock(is_placed=False)
    if not np.array_equal(marked, known):
        raise ValueError(
            "some times in the log carry an offset from UTC and others do not; name the zone of "
            "the others, as in `timezone='Europe/Paris'`"
        )
    advice = "for the station's own clock, name its zone, as in `timezone='Europe/Paris'`."
    if not offset[known].any():
        notes.append(f"Times are in UTC, and so are the hours of the rate; {advice}")
        return Clock()
    instants, offsets = (wall - offset)[known], offset[known]
    order = np.argsort(instants)
    instants, offsets = instants[order], offsets[order]
    steps = np.flatnonzero(np.diff(offsets)) + 1
    # One place changes its clock by an hour or so, and weeks apart.
    if np.ptp(offsets) <= 2 * HOUR and np.all(np.diff(instants[steps]) > WEEK):
        return Clock(instants[steps], offsets[np.r_[0, steps]])
    values, counts = np.unique(offsets, return_counts=True)
    usual = values[counts.argmax()]
    notes.append(
        f"Times carry different offsets from UTC. The hours of the rate are in the commonest, "
        f"UTC{usual / HOUR:+g}; {advice}"
    )
    return Clock(offsets=np.array([usual]))


def mark_utc(table: Table, layout: LogOptions, columns: list[Stamps]) -> None:
    """Give unmarked times the offset of UTC, if the user or the name of their column says so."""
    if layout.time_unit is not None:
        return
    for names, stamps in zip((layout.arrival, layout.departure), columns, strict=False):
        unmarked = np.isnan(stamps.offset) & ~np.isnan(stamps.wall)
        named = layout.timezone is not None and any(map(_names_utc, names))
        if named and not layout.utc and unmarked.any():
            table.notes.append(f"The times in {names[-1]!r} were read as UTC, as its name says.")
        if named or layout.utc:
            stamps.offset[unmarked] = 0.0
    if layout.timezone is None and any(map(_names_utc, layout.arrival)):
        table.notes.append(
            "The arrivals seem to be in UTC, and so are the hours of the rate; for the station's "
            "own clock, name its zone, as in `timezone='Europe/Paris'`."
        )


def _names_utc(column: str) -> bool:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", column).lower()
    return bool(re.search(r"(?<![a-z])(?:utc|gmt)(?![a-z]| ?[-+] ?\d)", spaced))
