"""A log part way through being read. A rule takes one draft, and returns the next."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs.numerics import Indices
from lossq._logs.options import LogOptions
from lossq._logs.visits import Capacity, Finding, SetAside, Visits
from lossq._tables.table import Table, show
from lossq._time.clock import Stamps
from lossq._words.phrases import rows_text


@dataclass(frozen=True, kw_only=True)
class Draft(Visits):
    """Each array has an entry for each row, and is never changed in place."""

    table: Table
    options: LogOptions
    kept: Mask  # the rows still in use
    came: Stamps  # the arrivals, as the log's clock showed them
    left: Stamps  # likewise
    undated: Mask  # the departure had no date; until it gets one, `left` is the time of day
    borrows_offset: Mask  # from the arrival, so the departure says nothing of the clock
    rolled: Mask  # the departure was moved on to the next day
    leeway: Floats  # how much earlier a departure that was given a time may have been
    blank: Mask  # the departure or the duration is missing
    count: Floats  # of arrivals, in a log of counts; or a rate, or the number present
    mean_stay: Floats  # in each interval, likewise
    pool_of: Indices
    pool_names: tuple[str, ...] = ()
    source: object = None  # the log as it was given, to look into its other columns
    capacity: Capacity | None = None
    reasons: tuple[tuple[int, int, str], ...] = ()  # the file, the row, and why it is set aside
    faulty: int = 0  # how many of those rows cast doubt on the columns

    @classmethod
    def of(cls, table: Table, options: LogOptions) -> Self:
        size, parts = len(table.rows), enumerate(table.parts or [table])
        # Until a rule sets them, these take no memory.
        no, unknown, zero, none = (np.broadcast_to(x, size) for x in (False, np.nan, 0, -1))
        overlong = [(n, r, "more cells than the header has") for n, p in parts for r in p.overlong]
        arrays: dict[str, Any] = {"kept": ~no, "class_of": zero, "position": np.arange(size)}
        arrays |= {"pool_of": zero, "follows": none}
        arrays |= dict.fromkeys(("came", "left"), Stamps(unknown, unknown, no))
        arrays |= dict.fromkeys(
            ("count", "mean_stay", "arrival", "stay", "departure", "leeway"), unknown
        )
        flags = ("undated", "borrows_offset", "rolled", "is_bare", "blank", "is_open")
        arrays |= dict.fromkeys(flags, no)
        arrays |= {"reasons": tuple(overlong), "faulty": len(overlong)}
        return cls(table=table, options=options, given_stay=options.stay, **arrays)

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.kept))

    @property
    def ended(self) -> Mask:
        return self.kept & (self.stay >= 0)

    @property
    def group_of(self) -> Indices:
        """Tells apart the rows whose stays may differ: those of another class or pool."""
        return self.pool_of * max(len(self.class_names), 1) + self.class_of

    @property
    def dated_departures(self) -> Floats:
        return np.where(self.undated, np.nan, self.left.wall)

    @property
    def rows_set_aside(self) -> tuple[SetAside, ...]:
        parts = self.table.parts
        return tuple(
            SetAside(row, f"{parts[part].source}: " + why if parts else why)
            for part, row, why in sorted(self.reasons)
        )

    def noting(self, text: str, effect: float = 0.0) -> Self:
        """Add an assumption, with the share by which it moves the load."""
        return replace(self, findings=(*self.findings, Finding(text, float(effect))))

    def without(self, rows: Mask, reason: Callable[[int], str], faulty: bool = True) -> Self:
        """Set rows aside. Those not `faulty` were understood, and cast no doubt on the columns."""
        part_of = self.table.part_of
        new = [
            (0 if part_of is None else int(part_of[i]), self.table.rows[i], reason(i))
            for i in np.flatnonzero(rows & self.kept).tolist()
        ]
        reasons, count = (*self.reasons, *new), self.faulty + len(new) * faulty
        return replace(self, kept=self.kept & ~rows, reasons=reasons, faulty=count)

    def without_cells(
        self, rows: Mask, role: str, columns: tuple[str, ...], what: str, faulty: bool = True
    ) -> Self:
        """Set rows aside for `what` their cells in these columns are."""
        return self.without(rows, lambda i: f"{role} {self.cell(columns, i)} " + what, faulty)

    def with_departures(self, wall: Floats) -> Self:
        """Put other times in place of the departures that have dates."""
        wall = np.where(self.undated, self.left.wall, wall)
        return replace(self, left=replace(self.left, wall=wall))

    def cell(self, columns: tuple[str, ...], index: int) -> str:
        """Quote what a row has in one column, or in a date column and a time column."""
        return show(" ".join(str(self.table.columns[name][index]) for name in columns))

    def rows(self, chosen: Mask) -> str:
        """Give "row 4" or "rows 4, 9 and 12 more"."""
        return rows_text(np.flatnonzero(chosen).tolist(), self.table.place)

    def error(self, cause: str) -> ValueError:
        return ValueError(f"{self.table.source}: " + cause)
