"""`Forecast`: a `Result` that knows its dates, its band and the chance of being full."""

from __future__ import annotations

import datetime as dt
import os
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._api.door import present
from lossq._api.runs.result import Result
from lossq._time.clock import Clock
from lossq._time.units import HOUR

if TYPE_CHECKING:
    import pandas as pd


BAND = (0.05, 0.95)


class ForecastStart(NamedTuple):
    """Where a forecast starts. `level` is that of demand, over the average of the log."""

    instant: float
    clock: Clock
    dated: bool
    present: int
    level: float
    scales: tuple[float, float]  # of the arrivals and the stays, as asked
    most_seen: int | None  # stands for the servers, if nobody has said how many there are


class Forecast(Result):
    """A `Result` whose time is in hours from `start`. Print it for a summary.

    Attributes:
        notes: What to know before trusting it.
    """

    _start: ForecastStart
    _past: Floats  # hours before the start, and the number then present
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls, result: Result, start: ForecastStart, past: Floats, notes: tuple[str, ...]
    ) -> Forecast:
        """Forecasts come from `Fit.forecast`; this constructor is not public."""
        forecast = object.__new__(cls)
        forecast.__dict__.update(result.__dict__, _start=start, _past=past, notes=notes)
        return forecast

    @property
    def start(self) -> dt.datetime | None:
        """The moment of time 0, by the station's clock; None for a log of plain numbers."""
        return self._start.clock.moment(self._start.instant) if self._start.dated else None

    @property
    def level(self) -> float:
        """The demand that the recent past suggests, over the average of the log."""
        return self._start.level

    @cached_property
    def dates(self) -> tuple[dt.datetime, ...] | None:
        """Each time by the station's clock; None for a log of plain numbers."""
        instants = self._start.instant + self.time * HOUR
        return tuple(map(self._start.clock.moment, instants)) if self._start.dated else None

    @property
    def expected(self) -> Floats:
        """The mean number present, of all classes together."""
        return np.asarray(self.busy.reshape(len(self.time), -1).sum(axis=1))

    @property
    def band(self) -> Floats:
        """The 5% and 95% quantiles of the number present: ``(2, N)``."""
        return np.array([(self._cumulative < q - 1e-9).sum(axis=1) for q in BAND], dtype=float)

    @property
    def chance_full(self) -> Floats:
        """The chance that every server is taken, at each time."""
        chances = np.diff(self._cumulative, axis=1, prepend=0.0)
        full = np.arange(chances.shape[1]) >= self._room[:, None]
        return np.asarray(np.clip((chances * full).sum(axis=1), 0.0, 1.0))

    @property
    def _room(self) -> Floats:
        most = self._start.most_seen
        return self.servers if most is None else np.full(self.time.size, float(most))

    def _on_axis(self, hours: Floats) -> Any:
        """Give rising times as dates, if there are any. They stand still while an hour repeats."""
        if self.start is None:
            return hours
        instant, clock = self._start.instant, self._start.clock
        gained = clock.offset_at(instant + hours * HOUR) - clock.offset_at(instant)
        shown = np.maximum.accumulate(np.round(hours * 3.6e6 + gained * 1e3))
        return np.datetime64(self.start) + shown.astype("timedelta64[ms]")

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(self.distribution(), axis=1)

    def to_frame(self, *args: Any, **options: Any) -> pd.DataFrame:
        """The frame of a `Result`, with the date, the band and the chance of being full."""
        frame = super().to_frame(*args, **options)
        rows = np.searchsorted(self.time, frame["time"])
        if (dates := self.dates) is not None:
            frame.insert(1, "date", [dates[row] for row in rows])
        low, high = self.band[:, rows]
        return frame.assign(low=low, high=high, chance_full=self.chance_full[rows])

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the number present and the chance of being full; with options, as for a `Result`."""
        if ax is None and not options:
            return present().plot_forecast({"": self})
        return super().plot(ax, **options)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page to hand over."""
        present().write_page(present().forecast_page({"": self}), path, self.model)

    def __str__(self) -> str:
        return str(present().forecast_summary({"": self}))
