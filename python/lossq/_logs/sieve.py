"""The rows of a log still in use, the reason for each that is not, and what was assumed."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lossq._api.convert import Mask
from lossq._logs.visits import SetAside
from lossq._tables.table import Table, show
from lossq._words.phrases import count_of, rows_text

MATERIAL = 0.02  # an assumption that moves the load by this share becomes a warning


class Sieve:
    """Keeps, for each row, the first reason found against it."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.kept: Mask = np.ones(len(table.rows), dtype=bool)
        self.warnings: list[str] = []
        self._faulty = 0
        self._reasons: list[tuple[int, int, str]] = []  # part, row, reason
        for number, part in enumerate(table.parts or [table]):
            self._reasons += [(number, r, "more cells than the header has") for r in part.overlong]
            self._faulty += len(part.overlong)

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.kept))

    @property
    def set_aside(self) -> tuple[SetAside, ...]:
        parts = self.table.parts
        return tuple(
            SetAside(row, f"{parts[part].source}: {why}" if parts else why)
            for part, row, why in sorted(self._reasons)
        )

    def drop(self, chosen: Mask, reason: Callable[[int], str], faulty: bool = True) -> None:
        """Set rows aside. Those not `faulty` were understood, and cast no doubt on the columns."""
        indices, part_of = np.flatnonzero(chosen & self.kept).tolist(), self.table.part_of
        for i in indices:
            part = 0 if part_of is None else int(part_of[i])
            self._reasons.append((part, self.table.rows[i], reason(i)))
        self._faulty += len(indices) * faulty
        self.kept = self.kept & ~chosen

    def drop_cell(
        self, chosen: Mask, role: str, columns: tuple[str, ...], what: str, faulty: bool = True
    ) -> None:
        self.drop(chosen, lambda i: f"{role} {self.cell(columns, i)} {what}", faulty)

    def cell(self, columns: tuple[str, ...], index: int) -> str:
        """Quote what a row has in one column, or in a date column and a time column."""
        return show(" ".join(str(self.table.columns[name][index]) for name in columns))

    def rows(self, chosen: Mask) -> str:
        """Give "row 4" or "rows 4, 9 and 12 more"."""
        return rows_text(np.flatnonzero(chosen).tolist(), self.table.place)

    def note(self, text: str, effect: float = 0.0) -> None:
        """Report an assumption, with the share by which it moves the load."""
        self.table.notes.append(text)
        if abs(effect) >= MATERIAL:
            self.warnings.append(text)

    def stop(self, cause: str) -> ValueError:
        return ValueError(f"{self.table.source}: {cause}")

    def require_most(self) -> None:
        total = self._faulty + self.size
        if self._faulty > max(total / 2, min(total - 1, 10)) or self.size == 0:
            reasons = "; ".join(f"row {row}: {why}" for row, why in self.set_aside[:3])
            raise self.stop(
                f"{len(self._reasons):,} of {count_of(len(self._reasons) + self.size, 'row')} "
                f"cannot be used, so the columns may be wrong or misread ({reasons})"
            )
