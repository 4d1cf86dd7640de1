"""A log's admissions, counted against the servers that it shows free and the arrivals due."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lossq._fitting.clock import Array
from lossq._fitting.cumulative import Cumulative
from lossq._fitting.headroom import PART_HOURS, STATES, Admitting, Headroom
from lossq._fitting.level_paths import Weighing
from lossq._fitting.recording import Recording
from lossq._fitting.turnaround import find_turnaround
from lossq._fitting.visits import Mask
from lossq._support.extras import require

_BLOCK_ARRIVALS = 6  # in the shortest spell that is looked for
_MOST_BLOCKS = 2000  # the time to weigh the spells is in proportion
_GUESSES = 12  # of a blurred log, at most
_GUESSED_VISITS = 200_000  # in all of them, at most
_MOST_UNSEEN = 0.1  # of those present; until it is fewer, the log has not settled
_FEW_UNSEEN = 0.3  # a blurred log settles once they are so few, or hide in its blur
_LONGEST_WAIT = 0.3  # of the record; after that, it counts as settled anyway
_SHIFT_STEP = 0.04  # numbers of servers within this share of each other are taken as one
_SURE = 0.995  # the chance that the unseen are within the bound taken for them
_OFTEN_UNSURE = 0.02  # of the time; a pool that is so often perhaps full is taken to have been
_FULLER_BY_DAY = 0.3  # of a day's arrivals: by so many, bare dates may understate the peak


class Admissions:
    """The record in slots, each within one bin of the cycle and one block.

    Attributes:
        guesses: The arrivals and departures, with whatever the log leaves open drawn at random.
        was_full: Whether the servers seem to have turned anyone away.
        turnaround: The hours for which a server seems to stay out of use after each departure.
    """

    def __init__(self, recording: Recording, rates: Array, period: float) -> None:
        self.recording, self._bins = recording, rates.size
        blocks = _block_edges(recording, Cumulative(rates, period))
        cuts = [blocks, recording.blanks.ravel(), recording.capacity.changes]
        for width in (period / rates.size, PART_HOURS):
            cuts.append(width * np.arange(recording.start // width, recording.end / width))
        self._edges = np.unique(np.clip(np.concatenate(cuts), recording.start, recording.end))
        middles = (self._edges[1:] + self._edges[:-1]) / 2
        self.blocks, self._block = blocks.size - 1, np.searchsorted(blocks, middles) - 1
        self._bin = (middles % period * (rates.size / period)).astype(np.intp)

        servers, unseen = recording.capacity.at(middles), recording.unseen(middles)
        self._watched = recording.watches(middles) & (servers > 0)
        self._shifts, self._era = np.zeros(1), np.zeros(middles.size, dtype=np.intp)
        most_unseen = _MOST_UNSEEN * recording.load
        if recording.is_blurred and np.isfinite(servers[0]):
            most_unseen = min(most_unseen, max(recording.blur / 2, _FEW_UNSEEN))
        early = unseen > most_unseen
        waited = np.cumsum(self._hours_watched * early)
        self._settled = self._watched & ~(
            early & (waited < _LONGEST_WAIT * recording.hours_watched)
        )
        rows, random = recording.rows, np.random.default_rng(0)
        self.guesses = [recording.guess(rows, random)]
        self._shown = [Headroom.of(*self.guesses[0], self._edges, servers)]
        self.was_full, self.turnaround = False, 0.0
        if np.isinf(servers[0]):
            return
        if recording.is_blurred:
            by_day = _FULLER_BY_DAY * 24 * rates.mean() * recording.has_bare_departures
            # Fewer servers than usual admit much as the usual number would under more demand.
            shifts = np.log(recording.usual_servers / np.maximum(servers, 1)) / _SHIFT_STEP
            self._shifts, self._era = np.unique(shifts.round() * _SHIFT_STEP, return_inverse=True)
            self._guess_the_room(servers - np.round(unseen), max(by_day, 1), random)
        elif self._seems_full(unseen):
            shown = self._shown[0]
            usual = rates[self._bin][shown.slot] * (unseen < _FEW_UNSEEN)[shown.slot]
            self.turnaround = find_turnaround(shown, self.guesses[0][1], usual, recording.step)
            self._keep_sure_room(servers, middles, random)

    def _guess_the_room(self, servers: Array, doubt: float, random: np.random.Generator) -> None:
        recording = self.recording
        shown = Headroom.of(*self.guesses[0], self._edges, servers)
        if shown.free[self._settled[shown.slot]].min(initial=np.inf) > doubt:
            return
        count = min(_GUESSED_VISITS // recording.rows.arrival.size, _GUESSES)
        self.guesses += [recording.guess(recording.rows, random) for _ in range(count - 1)]
        self._shown = [Headroom.of(*guess, self._edges, servers) for guess in self.guesses]
        self.was_full, self._watched = True, self._settled

    def _keep_sure_room(self, servers: Array, middles: Array, random: np.random.Generator) -> None:
        """Count a server as free only while the log proves it, which biases no rate."""
        recording, rows = self.recording, self.recording.rows
        # Each departure is put as late as it may have been: at the end of its step, or never.
        arrival = rows.arrival + recording.step * random.random(rows.arrival.size)
        is_guessed = rows.is_lost | rows.is_bare
        latest = np.where(is_guessed, np.inf, rows.departure + recording.step + self.turnaround)
        shown = Headroom.of(arrival, latest, self._edges, servers)
        # When a step ends with fewer free than any before, someone unseen must have left.
        ends = Headroom.of(rows.arrival + recording.step, latest, self._edges, servers)
        stretch = np.searchsorted(recording.unlogged[1], middles)[ends.slot]
        drop = stretch * (np.ptp(ends.free) + 1)  # so that the minimum starts anew after a gap
        fewest = np.minimum.accumulate(ends.free - drop) + drop
        guessed = np.searchsorted(np.sort(arrival[is_guessed]), ends.times[:-1], "right")
        latest_end = np.searchsorted(ends.times[:-1], shown.times[:-1], "right") - 1
        self._shown = [replace(shown, free=shown.free - np.maximum(fewest, -guessed)[latest_end])]
        self.was_full, self.guesses = True, [(arrival, arrival + rows.departure - rows.arrival)]

    def _seems_full(self, unseen: Array) -> bool:
        """Tell whether the log shows the pool full, or often as full as the unseen would allow."""
        shown = self._shown[0]
        means, which = np.unique(np.round(unseen, 3), return_inverse=True)
        bound = np.ceil(np.nan_to_num(require("scipy.special", "data").pdtrik(_SURE, means)))
        most = np.minimum(np.minimum.accumulate(shown.free), bound[which][shown.slot])
        hours = np.diff(shown.times) * self._settled[shown.slot]
        return bool(
            shown.free.min() <= 0 or hours @ (shown.free <= most) > _OFTEN_UNSURE * hours.sum()
        )

    @property
    def _hours_watched(self) -> Array:
        return np.asarray(np.diff(self._edges) * self._watched)

    def is_settled(self, times: Array) -> Mask:
        """Tell at which times the log holds nearly everyone who was present."""
        slot = np.searchsorted(self._edges, times, "right")
        return np.asarray(np.r_[False, self._settled, False][slot])

    def hours_settled(self, start: float, end: float) -> float:
        return float(np.diff(np.clip(self._edges, start, end)) @ self._settled)

    def weigh(
        self, rates: Array, admitting: Admitting, spells: bool, like: Weighing | None = None
    ) -> Weighing:
        """Weigh steady demand, and if `spells` each law of them, around these rates."""
        states = STATES * self._shifts.size
        came, due = np.zeros((2, self.blocks * states))
        for shown in self._shown:
            cell, weight = (
                self._block[shown.slot] * states + self._state(shown),
                self._weight(shown),
            )
            came += np.bincount(cell, weight * shown.admits, came.size)
            due += np.bincount(cell, weight * self._due(shown, rates), came.size)
        came, due = came.reshape(-1, states), due.reshape(-1, states)

        def likelihood(came: Array, due: Array, logs: Array) -> Array:
            speeds = self._shares(admitting, logs) * np.exp(logs)
            return np.asarray(came @ np.log(np.where(speeds > 0, speeds, 1)) - due @ speeds)

        return Weighing(
            lambda logs: likelihood(came, due, logs),
            lambda logs: likelihood(came.sum(axis=0)[None], due.sum(axis=0)[None], logs),
            spells,
            like,
        )

    def exposure(self, paths: Array, admitting: Admitting) -> tuple[Array, Array]:
        """Give each bin's admissions, and the hours of its average demand that they stand for."""
        levels, which = np.unique(paths, return_inverse=True)
        cell = (np.arange(self.blocks) * levels.size + which.reshape(paths.shape)).ravel()
        chances = np.bincount(cell, minlength=self.blocks * levels.size).reshape(self.blocks, -1)
        speeds = chances @ (self._shares(admitting, levels) * np.exp(levels)).T / len(paths)
        watched = np.maximum(np.bincount(self._bin, self._hours_watched, self._bins), 1e-300)
        level_hours = np.exp(paths).mean(axis=0)[self._block] * self._hours_watched
        average = np.maximum(np.bincount(self._bin, level_hours, self._bins), 1e-300) / watched
        came, hours = np.zeros((2, self._bins))
        for shown in self._shown:
            speed = speeds[self._block[shown.slot], self._state(shown)]
            weight, own = self._weight(shown), self._bin[shown.slot]
            came += np.bincount(own, weight * (shown.admits & (speed > 0)), self._bins)
            hours += np.bincount(own, weight * speed * np.diff(shown.times), self._bins)
        return came, hours / average

    def hidden(
        self,
        guess: int,
        path: Array,
        rates: Array,
        admitting: Admitting,
        random: np.random.Generator,
    ) -> tuple[Array, Mask]:
        """Draw the arrivals that went uncounted for want of room, at a `path` of levels.

        Also tell which of the log's own they stand in for: those admitted without sure room.
        """
        shown, arrival = self._shown[guess], self.guesses[guess][0]
        levels, which = np.unique(path, return_inverse=True)
        shares = self._shares(admitting, levels)[self._state(shown), which[self._block[shown.slot]]]
        shares[~self._settled[shown.slot]] = 1.0
        due = np.maximum(1 - shares, 0) * np.exp(path)[self._block[shown.slot]]
        interval = np.repeat(np.arange(due.size), random.poisson(due * self._due(shown, rates)))
        drawn = shown.times[interval] + np.diff(shown.times)[interval] * random.random(
            interval.size
        )
        return drawn, np.r_[False, shares == 0, False][np.searchsorted(shown.times, arrival)]

    def so_far(self, times: Array, rates: Array, admitting: Admitting) -> tuple[Array, Array]:
        """Give the admissions counted by these times, and those due at these rates."""
        shares = self._shares(admitting, np.zeros(1))[:, 0]
        came, due = np.zeros((2, times.size))
        for shown in self._shown:
            share = shares[self._state(shown)]
            for total, each in (
                (came, shown.admits * (share > 0)),
                (due, share * self._due(shown, rates)),
            ):
                total += np.r_[0.0, np.cumsum(each * self._weight(shown))][
                    np.searchsorted(shown.times[1:], times)
                ]
        return came, due

    def _state(self, shown: Headroom) -> NDArray[np.intp]:
        return np.asarray(self._era[shown.slot] * STATES + shown.state)

    def _shares(self, admitting: Admitting, logs: Array) -> Array:
        return np.vstack([admitting(logs + shift) for shift in self._shifts])

    def _weight(self, shown: Headroom) -> Array:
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
