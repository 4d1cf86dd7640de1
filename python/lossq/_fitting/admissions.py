"""A log's admissions, counted against the servers that it shows free and the arrivals due."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lossq._fitting.clock import Array
from lossq._fitting.cumulative import Cumulative
from lossq._fitting.headroom import PART_HOURS, STATES, Admitting, Headroom
from lossq._fitting.level_paths import Weighing
from lossq._fitting.recording import Recording
from lossq._fitting.visits import Mask

_BLOCK_ARRIVALS = 6  # in the shortest spell that is looked for
_MOST_BLOCKS = 2000  # the time to weigh the spells is in proportion
_GUESSES = 12  # of a blurred log, at most
_GUESSED_VISITS = 200_000  # in all of them, at most
_NOBODY = 0.01  # so few unseen, on average, are taken for none
_MOST_UNSEEN = 0.1  # of those present; until then, a blurred log says nothing of the room
_LONGEST_WAIT = 0.3  # of the record; after that, it counts anyway
_FULLER_BY_DAY = 0.3  # of a day's arrivals: by so many, bare dates may understate the peak


class Admissions:
    """The record in slots, each within one bin of the cycle and one block."""

    def __init__(self, recording: Recording, rates: Array, period: float) -> None:
        self.recording, self._period, self._bins = recording, period, rates.size
        blocks = _block_edges(recording, Cumulative(rates, period))
        cuts = [blocks, recording.blanks.ravel(), recording.capacity.changes]
        for width in (period / rates.size, PART_HOURS):
            cuts.append(width * np.arange(recording.start // width, recording.end / width))
        edges = np.unique(np.clip(np.concatenate(cuts), recording.start, recording.end))
        middles = (edges[1:] + edges[:-1]) / 2
        self.blocks = blocks.size - 1
        self._edges, self._block = edges, np.searchsorted(blocks, middles) - 1
        self._bin = (middles % period * (rates.size / period)).astype(np.intp)

        servers, unseen = recording.capacity.at(middles), recording.unseen(middles)
        rows, random = recording.rows, np.random.default_rng(0)
        self._watched = recording.watches(middles)
        self.settled = self._watched & ~self._early(unseen, middles)
        if recording.is_blurred and np.isfinite(servers[0]):
            count = int(np.clip(_GUESSED_VISITS // rows.arrival.size, 1, _GUESSES))
            self.guesses = [recording.guess(rows, random) for _ in range(count)]
            servers = np.where(unseen > _NOBODY, servers - np.round(unseen), servers)
            self._shown = [Headroom.of(*guess, edges, servers) for guess in self.guesses]
            by_day = _FULLER_BY_DAY * 24 * rates.mean() * recording.has_bare_departures
            self.was_full = bool(self._shown[0].free.min() <= max(by_day, 1))
            self._watched = self.settled if self.was_full else self._watched
        else:
            self.guesses = [recording.guess(rows, random)]
            self._shown = [Headroom.of(*self.guesses[0], edges, servers)]
            self.was_full = bool(self._shown[0].free.min() <= 0)
        if self.was_full and not recording.is_blurred:
            self._allow_for_unseen(unseen > _NOBODY, middles)

    def _early(self, unseen: Array, middles: Array) -> Mask:
        """Tell in which slots many of those present are missing from the log."""
        recording = self.recording
        early = unseen > _MOST_UNSEEN * recording.load
        waited = np.cumsum(np.diff(self._edges) * (early & recording.watches(middles)))
        return np.asarray(early & (waited < _LONGEST_WAIT * recording.hours_watched))

    def _allow_for_unseen(self, may_be_unseen: Mask, middles: Array) -> None:
        """Count only the room that is sure: the unseen are at most the fewest shown free so far."""
        shown = self._shown[0]
        stretch = np.searchsorted(self.recording.unlogged[1], middles)[shown.slot]
        drop = stretch * (np.ptp(shown.free) + 1)  # so that the minimum starts anew after a gap
        most = np.minimum.accumulate(shown.free - drop) + drop
        most = np.where(may_be_unseen[shown.slot], np.maximum(most, 0), 0)
        self._shown = [replace(shown, free=shown.free - most)]

    def is_settled(self, times: Array) -> Mask:
        """Tell at which times the log holds nearly everyone who was present."""
        slot = np.searchsorted(self._edges, times, "right")
        return np.asarray(np.r_[False, self.settled, False][slot])

    def hours_settled(self, start: float, end: float) -> float:
        return float(np.diff(np.clip(self._edges, start, end)) @ self.settled)

    def weigh(self, rates: Array, admitting: Admitting, spells: bool) -> Weighing:
        """Weigh steady demand, and spells, around these rates."""
        came, due = np.zeros((2, self.blocks * STATES))
        for shown in self._shown:
            cell, share = self._block[shown.slot] * STATES + shown.state, self._share(shown)
            came += np.bincount(cell, share * shown.admits, came.size)
            due += np.bincount(cell, share * self._due(shown, rates), came.size)
        came, due = came.reshape(-1, STATES), due.reshape(-1, STATES)

        def likelihood(came: Array, due: Array, logs: Array) -> Array:
            speeds = admitting(logs) * np.exp(logs)
            return np.asarray(came @ np.log(np.where(speeds > 0, speeds, 1)) - due @ speeds)

        return Weighing(
            lambda logs: likelihood(came, due, logs),
            lambda logs: likelihood(came.sum(axis=0)[None], due.sum(axis=0)[None], logs),
            spells,
        )

    def exposure(self, paths: Array, admitting: Admitting) -> tuple[Array, Array]:
        """Give, for each bin, the admissions and the hours of average demand that they stand for."""
        levels, which = np.unique(paths, return_inverse=True)
        cell = (np.arange(self.blocks) * levels.size + which.reshape(paths.shape)).ravel()
        chances = np.bincount(cell, minlength=self.blocks * levels.size).reshape(self.blocks, -1)
        speeds = chances @ (admitting(levels) * np.exp(levels)).T / len(paths)
        average = np.average(np.exp(paths).mean(axis=0)[self._block], weights=self._hours_watched)
        came, hours = np.zeros((2, self._bins))
        for shown in self._shown:
            speed = speeds[self._block[shown.slot], shown.state] / average
            share, own = self._share(shown), self._bin[shown.slot]
            came += np.bincount(own, share * (shown.admits & (speed > 0)), self._bins)
            hours += np.bincount(own, share * speed * np.diff(shown.times), self._bins)
        return came, hours

    @property
    def _hours_watched(self) -> Array:
        return np.asarray(np.diff(self._edges) * self._watched)

    def refused(
        self,
        number: int,
        path: Array,
        rates: Array,
        admitting: Admitting,
        random: np.random.Generator,
    ) -> Array:
        """Draw the times of those refused, beside one of the `guesses`, at a path of levels."""
        shown = self._shown[number % len(self._shown)]
        levels, which = np.unique(path, return_inverse=True)
        speeds = np.maximum(1 - admitting(levels), 0) * np.exp(levels)
        due = speeds[shown.state, which[self._block[shown.slot]]] * self._due(shown, rates)
        due *= self.settled[shown.slot]
        interval = np.repeat(np.arange(due.size), random.poisson(due))
        return shown.times[interval] + np.diff(shown.times)[interval] * random.random(interval.size)

    def _share(self, shown: Headroom) -> Array:
        return np.asarray(self._watched[shown.slot] / len(self._shown))

    def _due(self, shown: Headroom, rates: Array) -> Array:
        return np.asarray(np.diff(shown.times) * rates[self._bin][shown.slot])


def _block_edges(recording: Recording, expected: Cumulative) -> Array:
    """Cut the record into blocks that expect equal arrivals, on the steps of its times."""
    first, last = expected.by(np.array([recording.start, recording.end]))
    count = int(np.clip((last - first) / _BLOCK_ARRIVALS, 1, _MOST_BLOCKS))
    inner = expected.hour_of(np.linspace(first, last, count + 1)[1:-1])
    if recording.step:
        inner = np.round(inner / recording.step) * recording.step
    ends = recording.start, recording.end
    return np.unique(np.clip(np.r_[ends, inner], *ends))
