"""From a log and the options that describe it, to its visits."""

from __future__ import annotations

from lossq._fitting.layout import Layout, Log
from lossq._fitting.visits import Visits, read_visits


def read_log(log: Log, layout: Layout, notes: list[str]) -> Visits:
    """Read a log, and set aside the rows that make no sense."""
    return read_visits(log, layout, layout.start, layout.end, notes)  # type: ignore[arg-type]
