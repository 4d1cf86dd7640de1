"""A record cut into slots, each within one bin of the cycle and one block of demand."""

from __future__ import annotations

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._fit.cycle.periodic import Cumulative
from lossq._fit.demand.headroom import PART_HOURS
from lossq._fit.demand.recording import Recording
from lossq._logs.numerics import census

FEW_UNSEEN = 0.3  # on average; so few hardly change the room
_MOST_UNSEEN = 0.1  # of those present; until it is fewer, the log has not settled
_LONGEST_WAIT = 0.3  # of the record; after that, it counts as settled anyway
_BLOCK_ARRIVALS = 6  # in the shortest spell that is looked for
_MOST_BLOCKS = 2000  # the time to weigh the spells is in proportion


class Slots:
    """Each array but `edges` has an entry for each slot.

    Attributes:
        unseen: The mean number present who came before the log, or during a gap.
        watched: Whether the pool was open, and its arrivals logged.
        settled: Whether, besides, the log holds nearly everyone who was present.
    """

    def __init__(self, recording: Recording, rates: Floats, period: float) -> None:
        blocks = _block_edges(recording, Cumulative(rates, period))
        cuts = [blocks, recording.blanks.ravel(), recording.capacity.changes]
        for width in (period / rates.size, PART_HOURS):
            cuts.append(width * np.arange(recording.start // width, recording.end / width))
        self.edges = np.unique(np.clip(np.concatenate(cuts), recording.start, recording.end))
        self.middles, self.hours = (self.edges[1:] + self.edges[:-1]) / 2, np.diff(self.edges)
        self.blocks, self.block = blocks.size - 1, np.searchsorted(blocks, self.middles) - 1
        self.bins, self.bin = rates.size, (self.middles % period * rates.size // period).astype(int)
        self.servers = recording.capacity.at(self.middles)
        self.unseen = np.minimum(recording.unseen(self.middles), self._room_for_unseen(recording))
        self.watched = recording.watches(self.middles) & (self.servers > 0)

        most_unseen = _MOST_UNSEEN * recording.load
        if recording.is_blurred and recording.is_limited:  # they must hide in its blur
            most_unseen = min(most_unseen, max(recording.blur / 2, FEW_UNSEEN))
        early = self.watched & (self.unseen > most_unseen)
        early &= np.cumsum(self.hours * early) < _LONGEST_WAIT * recording.hours_watched
        self.settled = self.watched & ~early

    def _room_for_unseen(self, recording: Recording) -> Floats:
        """Give the fewest servers shown free so far, which is as many as can be unseen."""
        if not recording.is_limited:
            return self.servers
        arrival, departure = recording.guess(recording.rows, np.random.default_rng(0))
        free = self.servers - census(arrival, departure, self.edges[:-1])
        return np.maximum(recording.fewest_so_far(free, self.middles), 0)

    def is_settled(self, times: Floats) -> Mask:
        slot = np.searchsorted(self.edges, times, "right")
        return np.asarray(np.r_[False, self.settled, False][slot])

    def seen_by(self, times: Floats) -> Floats:
        """Give the next moment after each time at which nobody present can be unseen."""
        clear = np.r_[self.edges[:-1][self.watched & (self.unseen == 0)], np.inf]
        return np.asarray(clear[np.searchsorted(clear, times)])

    def hours_settled(self, start: float, end: float) -> float:
        return float(np.diff(np.clip(self.edges, start, end)) @ self.settled)


def _block_edges(recording: Recording, expected: Cumulative) -> Floats:
    """Cut the record into blocks that expect equal arrivals, on the steps of its times."""
    first, last = expected.by(np.array([recording.start, recording.end]))
    count = int(np.clip((last - first) / _BLOCK_ARRIVALS, 1, _MOST_BLOCKS))
    inner = expected.hour_of(np.linspace(first, last, count + 1)[1:-1])
    if recording.step:
        inner = np.round(inner / recording.step) * recording.step
    ends = recording.start, recording.end
    return np.unique(np.clip(np.r_[ends, inner], *ends))
