"""A log's admissions, counted against the servers that it shows free and the arrivals due."""

import numpy as np
from numpy.random import Generator

from lossq._api.convert import Floats, Mask
from lossq._fit.demand.free_servers import Slots, find_free_servers
from lossq._fit.demand.headroom import STATES, Admitting, Headroom
from lossq._fit.demand.level_paths import Weighing
from lossq._fit.demand.recording import Recording
from lossq._logs.numerics import Indices

_SHIFT_STEP = 0.04  # numbers of servers within this share of each other are taken as one
_TINY = 1e-300


class Admissions:
    """Levels of demand are given by their logarithms, with one for each block of the `slots`."""

    def __init__(self, recording: Recording, rates: Floats, period: float) -> None:
        self.recording = recording
        self.slots = slots = Slots(recording, rates, period)
        free = find_free_servers(recording, slots, rates)
        self.guesses, self._headrooms, self.was_full, self.turnaround = free
        self._counts, shifts = slots.watched, np.zeros(slots.hours.size)
        if self.was_full and recording.is_blurred:
            # Fewer servers than usual admit much as the usual number would under more demand.
            shifts = np.log(recording.usual_servers / np.maximum(slots.servers, 1))
            self._counts = slots.settled
        steps, self._era = np.unique(np.round(shifts / _SHIFT_STEP), return_inverse=True)
        self._shifts = steps * _SHIFT_STEP

    def weigh(
        self, rates: Floats, admitting: Admitting, with_spells: bool, like: Weighing | None = None
    ) -> Weighing:
        """Weigh steady demand, and any spells, around these rates."""
        came, due = np.zeros((2, self.slots.blocks, STATES * self._shifts.size))
        for shown in self._headrooms:
            cell = self._block(shown) * came.shape[1] + self._state(shown)
            weight = self._weight(shown)
            for total, each in ((came, shown.admits), (due, self._due(shown, rates))):
                total += np.bincount(cell, weight * each, total.size).reshape(total.shape)

        def likelihood(came: Floats, due: Floats, logs: Floats) -> Floats:
            speeds = self._shares(admitting, logs) * np.exp(logs)
            return np.asarray(came @ np.log(np.where(speeds > 0, speeds, 1)) - due @ speeds)

        return Weighing(
            lambda logs: likelihood(came, due, logs),
            lambda logs: likelihood(came.sum(axis=0)[None], due.sum(axis=0)[None], logs),
            with_spells,
            like,
        )

    def exposure(self, admitting: Admitting, paths: Floats | None = None) -> tuple[Floats, Floats]:
        """Give each bin's admissions, and the hours of its average demand that they stand for.

        Demand is steady, or follows any of the `paths` of levels.
        """
        slots = self.slots
        paths = np.zeros((1, slots.blocks)) if paths is None else paths
        logs, which = np.unique(paths, return_inverse=True)
        cell = (np.arange(slots.blocks) * logs.size + which.reshape(paths.shape)).ravel()
        chances = np.bincount(cell, minlength=slots.blocks * logs.size).reshape(slots.blocks, -1)
        speeds = chances @ (self._shares(admitting, logs) * np.exp(logs)).T / len(paths)
        came, hours = np.zeros((2, slots.bins))
        for shown in self._headrooms:
            speed = speeds[self._block(shown), self._state(shown)]
            weight, own = self._weight(shown), slots.bin[shown.slot]
            came += np.bincount(own, weight * (shown.admits & (speed > 0)), slots.bins)
            hours += np.bincount(own, weight * speed * np.diff(shown.times), slots.bins)
        counted, levels = slots.hours * self._counts, np.exp(paths).mean(axis=0)[slots.block]
        plain, weighed = (np.bincount(slots.bin, counted * f, slots.bins) for f in (1, levels))
        return came, hours * plain / np.maximum(weighed, _TINY)

    def hidden(
        self, guess: int, path: Floats, rates: Floats, admitting: Admitting, random: Generator
    ) -> tuple[Floats, Mask]:
        """Draw the arrivals that went uncounted for want of room, at a `path` of levels.

        Also tell which of the log's own they stand in for: those admitted without sure room.
        """
        shown, arrival = self._headrooms[guess], self.guesses[guess][0]
        logs, which = np.unique(path, return_inverse=True)
        shares = self._shares(admitting, logs)[self._state(shown), which[self._block(shown)]]
        shares[~self.slots.settled[shown.slot]] = 1.0
        due = np.maximum(1 - shares, 0) * np.exp(path)[self._block(shown)] * self._due(shown, rates)
        interval = np.repeat(np.arange(due.size), random.poisson(due))
        drawn = random.uniform(shown.times[interval], shown.times[interval + 1])
        return drawn, np.r_[False, shares == 0, False][np.searchsorted(shown.times, arrival)]

    def so_far(self, times: Floats, rates: Floats, admitting: Admitting) -> tuple[Floats, Floats]:
        """Give the admissions counted by these times, and those due at these rates."""
        shares = self._shares(admitting, np.zeros(1))[:, 0]
        came, due = np.zeros((2, times.size))
        for shown in self._headrooms:
            share, weight = shares[self._state(shown)], self._weight(shown)
            ended = np.searchsorted(shown.times[1:], times)
            came += np.r_[0.0, np.cumsum(weight * shown.admits * (share > 0))][ended]
            due += np.r_[0.0, np.cumsum(weight * share * self._due(shown, rates))][ended]
        return came, due

    def _block(self, shown: Headroom) -> Indices:
        return np.asarray(self.slots.block[shown.slot])

    def _state(self, shown: Headroom) -> Indices:
        return np.asarray(self._era[shown.slot] * STATES + shown.state)

    def _shares(self, admitting: Admitting, logs: Floats) -> Floats:
        return np.vstack([admitting(logs + shift) for shift in self._shifts])

    def _weight(self, shown: Headroom) -> Floats:
        return np.asarray(self._counts[shown.slot] / len(self._headrooms))

    def _due(self, shown: Headroom, rates: Floats) -> Floats:
        return np.asarray(np.diff(shown.times) * rates[self.slots.bin][shown.slot])
