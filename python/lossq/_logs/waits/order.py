"""How the line of a log was run: who went first, how many fitted in, and what counts as a wait."""

import math

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._logs.numerics import LAST_BIT, Indices, census, common_step
from lossq._logs.visits import Visits

FEWEST_SIGNS = 10  # of a priority, or of a full line
_EXCEPTIONS = 0.2  # for each sign of a priority
_BRIEF = 0.25  # of the usual wait; one who is refused may take so long to leave
_MOSTLY = 0.8  # of those who find the line full; a lag in the times lets the rest seem to join
_RINGING, _LONGEST_RINGING = 0.9, 0.1  # a quantile of the waits at a free server; of the mean stay


class LoggedLine:
    """The visits of a log with waits. Times are in seconds.

    Attributes:
        ringing: The longest wait that is only the time taken to reach a free server.
        is_refused: Left at once, as the line was full.
    """

    def __init__(self, visits: Visits) -> None:
        assert visits.wait is not None
        assert visits.gave_up is not None and visits.is_served is not None
        self.visits, self.service = visits, visits.service
        self.arrival, self.wait, self.is_served = visits.arrival, visits.wait, visits.is_served
        self.has_left, self.is_over = visits.gave_up, visits.gave_up | visits.is_served
        self.step = common_step(self.wait[self.is_served])
        self.step = min(
            self.step, max(visits.resolution, common_step(visits.stay[visits.measured]))
        )
        self.ends = np.where(self.is_over, visits.began, np.inf)  # of the waits
        self._tie = max(self.step / 10, LAST_BIT)
        now = self.arrival + self._tie
        gone = np.searchsorted(np.sort(self.ends), now) - (self.ends < now)
        self.ahead: Indices = np.arange(now.size) - gone
        self.ringing = self._ringing()
        self.room, self.is_refused = self._room()
        self.gave_up: Mask = self.has_left & ~self.is_refused
        self.is_delayed: Mask = ((self.wait > self.ringing) | ~self.is_served) & ~self.is_refused

    def busy(self, moments: Floats) -> Indices:
        """Count the servers in use just after each moment."""
        own = self.service
        return census(own.arrival, own.departure, moments + self._tie, own.held, after=True)

    def _ringing(self) -> float:
        """Go by those who found no line and fewer in service than usual."""
        first = self.is_served & (self.ahead <= 0)
        if first.sum() < FEWEST_SIGNS or np.mean(self.wait[first] == 0) > 1 - _RINGING:
            return 0.0
        busy = self.busy(self.arrival[first])
        ringing = np.quantile(self.wait[first][busy <= np.median(busy)], _RINGING)
        longest = _LONGEST_RINGING * self.visits.stay[self.visits.measured].mean()
        return float(min(ringing, longest))

    def _room(self) -> tuple[float, Mask]:
        """Find a length of line that nobody joins, at which those who come leave at once."""
        at_once, joined = self.has_left & (self.wait == 0), self.wait > self.ringing
        if at_once.any() and not joined.any():
            return 0, at_once
        waits = self.wait[joined & self.is_served]
        brief = _BRIEF * np.median(waits) if waits.size else 0
        # Coarse times make any short wait look like a refusal, so they allow no exceptions.
        brief, mostly = (brief, _MOSTLY) if self.step <= brief else (0, 1)
        at_once = self.has_left & (self.wait <= brief)
        ahead = self.ahead.clip(0)
        # One who is served at once may only seem to have had others ahead, by a tie in the times.
        came, left = np.bincount(ahead, joined | at_once), np.bincount(ahead, at_once)
        came_beyond, left_beyond = (each[::-1].cumsum()[::-1] for each in (came, left))
        is_full = (left > came / 2) & (
            left_beyond >= np.maximum(FEWEST_SIGNS, mostly * came_beyond)
        )
        if not is_full[1:].any():
            return math.inf, np.zeros_like(at_once)
        room = int(is_full[1:].argmax()) + 1
        # A rounded time may hide the last one in line.
        return room, at_once & (ahead >= room - ((self.wait == 0) & (self.step > 0)))

    def priorities(self) -> list[int]:
        """Rank a class over another if it often goes ahead of it, and hardly ever after it."""
        class_of, count = self.visits.class_of, len(self.visits.sizes)
        overtakes, passes = np.zeros((2, count, count))
        chosen = self.is_served & self.is_delayed
        came, began, own = self.arrival[chosen], self.ends[chosen], class_of[chosen]
        for other in range(count if count > 1 else 0):
            arrival = self.arrival[class_of == other]
            last_out = np.r_[-np.inf, np.maximum.accumulate(self.ends[class_of == other])]
            for table, before in ((overtakes, came), (passes, began)):
                left_waiting = (
                    last_out[np.searchsorted(arrival, before)] >= began + self.ringing + self._tie
                )
                table[:, other] = np.bincount(own[left_waiting], minlength=count)
        beats = (overtakes >= FEWEST_SIGNS) & (_EXCEPTIONS * overtakes >= passes.T)
        ranks: list[int] = np.unique(beats.sum(axis=1), return_inverse=True)[1].tolist()
        return ranks
