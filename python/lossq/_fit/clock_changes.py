"""What repeats by the station's clock, put on the true hours from the start of a forecast."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.service import ByArrival, Distribution
from lossq._fit.cycle.periodic import parts_of
from lossq._logs.numerics import Indices
from lossq._time.clock import Clock
from lossq._time.units import FIRST_MONDAY, HOUR

EITHER_SIDE = np.array([[-1e-6], [1e-6]])  # one who came as a part began may be put in either
_MOST_PARTS = 1000  # of a stay written out; the time to solve grows as their square
_MARGIN = 1.0  # hours, so that the first and the last moment are inside what is written out


@dataclass(frozen=True)
class ForecastHours:
    """The `horizon` hours from the instant `at`.

    Where the clocks change, a cycle no longer repeats in true time, so it is written out in full.
    """

    clock: Clock
    at: float
    horizon: float

    def curve(self, cyclic: Any) -> Any:
        """Place a rate, or a schedule of servers."""
        if not isinstance(cyclic, Piecewise) or cyclic.period is None:
            return cyclic
        if not (changes := self._changes(0.0)).size:
            return self._turned(cyclic, "values")
        starts, parts = self._written_out(cyclic, np.r_[0.0, changes])
        return Piecewise(starts.tolist(), np.take(cyclic.values, parts).tolist())

    def stay(self, stay: Distribution, elapsed: Floats, keeps_hours: bool) -> Distribution:
        """Place a stay, also for those who came `elapsed` hours ago, and its hours of departure."""
        if not isinstance(stay, ByArrival):
            return stay
        first = -elapsed.max(initial=0) - _MARGIN
        if not (changes := self._changes(first)).size or self._has_too_many_parts(stay):
            return self._turned(stay, "services", "weights")  # type: ignore[no-any-return]
        starts, parts = self._written_out(stay, np.union1d([first, 0.0], changes))
        # The past goes at the end of one long cycle, and needs only the parts of those present.
        past = np.unique(np.searchsorted(starts, EITHER_SIDE - elapsed, "right") - 1)
        used = np.r_[np.flatnonzero(starts >= 0), past[starts[past] < 0]]
        stays = [stay.services[part] for part in parts[used]]
        if keeps_hours:
            stays = list(map(self._ending_by_clock, stays, starts[used]))
        period = self.horizon + _MARGIN - first
        return ByArrival((starts[used] % period).tolist(), stays, period)

    def loses_an_hour(self, stay: Distribution) -> bool:
        """Tell whether a stay is too long to write out, and so is off the clock after a change."""
        return self._changes(0.0).size > 0 and self._has_too_many_parts(stay)

    def _has_too_many_parts(self, stay: Any) -> bool:
        cycles = self.horizon / getattr(stay, "period", np.inf)
        return len(parts_of(stay)) * cycles > _MOST_PARTS

    def _ending_by_clock(self, stay: Any, start: float) -> Any:
        """Make the listed stays that span a change an hour shorter or longer."""
        came = round(self.at + start * HOUR)
        gained = self.clock.offset_at(came + stay.samples * HOUR) - self.clock.offset_at(came)
        return replace(stay, samples=np.maximum(stay.samples - gained / HOUR, 0.0))

    def _changes(self, first: float) -> Floats:
        ends = self.at + HOUR * np.array([first, self.horizon])
        hours = (self.clock.changes_between(*ends) - self.at) / HOUR
        return hours[hours > first]

    def _phase(self, hours: float) -> float:
        """Give the clock's hours since a Monday at time 0, by the offset `hours` later."""
        offset = self.clock.offset_at(round(self.at + hours * HOUR))
        return float(self.at + offset - FIRST_MONDAY) / HOUR

    def _turned(self, cyclic: Any, *fields: str) -> Any:
        times = np.subtract(cyclic.times, self._phase(0.0))
        times = np.round(np.mod(times, cyclic.period), 9) % cyclic.period
        order = np.argsort(times)
        turned = {
            name: [own[i] for i in order] for name in fields if (own := getattr(cyclic, name))
        }
        return replace(cyclic, times=times[order].tolist(), **turned)

    def _written_out(self, cyclic: Any, cuts: Floats) -> tuple[Floats, Indices]:
        """Give when each part starts, and which it is. The offset holds from each cut on."""
        starts, parts, period = [], [], cyclic.period
        for first, last in pairwise([*cuts, self.horizon + _MARGIN]):
            cycles = period * np.arange(first // period - 1, last // period + 2)
            times = np.add.outer(cycles, cyclic.times).ravel() - self._phase(first) % period
            times = np.round(times, 9)
            begun, ended = np.searchsorted(times, first, "right"), np.searchsorted(times, last)
            starts.append(np.r_[first, times[begun:ended]])
            parts.append(np.arange(begun - 1, ended) % len(cyclic.times))
        return np.concatenate(starts), np.concatenate(parts)
