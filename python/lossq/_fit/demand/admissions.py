"""A log's admissions, counted against the servers that it shows free and the arrivals due."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from lossq._api.convert import Floats, Mask
from lossq._fit.cycle.rates import Exposure
from lossq._fit.demand.free_servers import Slots, find_free_servers
from lossq._fit.demand.headroom import STATES, Admitting, Headroom
from lossq._fit.demand.level_paths import Weighing
from lossq._fit.demand.recording import Recording
from lossq._logs.numerics import Indices

_SHIFT_STEP = 0.04  # numbers of servers within this share of each other are taken as one
_TINY = 1e-300


class Admissions:
    """Levels of demand are given by their logarithms, with one for each block of the `slots`.

    Rates are by class and bin. Each size of visit is counted against the room for that size.
    """

    def __init__(self, recording: Recording, rates: Floats, period: float) -> None:
        self.recording = recording
        self.slots = slots = Slots(recording, rates.sum(axis=0), period)
        free = find_free_servers(recording, slots, rates.sum(axis=0))
        self.guesses, self._headrooms, self.was_full, self.turnaround = free
        self._counts, shifts = slots.watched, np.zeros(slots.hours.size)
        if self.was_full and recording.is_blurred:
            # Fewer servers than usual admit much as the usual number would under more demand.
            shifts = np.log(recording.usual_servers / np.maximum(slots.servers, 1))
            self._counts = slots.settled
        steps, self._era = np.unique(np.round(shifts / _SHIFT_STEP), return_inverse=True)
        self._shifts, self._states = steps * _SHIFT_STEP, STATES * recording.sizes.size

    def weigh(
        self, rates: Floats, admitting: Admitting, with_spells: bool, like: Weighing | None = None
    ) -> Weighing:
        """Weigh steady demand, and any spells, around these rates."""
        came, due = np.zeros((2, self.slots.blocks, self._states * self._shifts.size))
        for size, shown in self._by_size(self._headrooms):
            cell = self._block(shown) * came.shape[1] + self._state(shown, size)
            weight = self._weight(shown)
            for total, each in ((came, shown.admits), (due, self._due(shown, rates, size))):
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

    def exposure(self, admitting: Admitting, paths: Floats | None = None) -> Exposure:
        """Give each bin's admissions, and the hours of its average demand that they stand for.

        Demand is steady, or follows any of the `paths` of levels.
        """
        slots = self.slots
        paths = np.zeros((1, slots.blocks)) if paths is None else paths
        logs, which = np.unique(paths, return_inverse=True)
        cell = (np.arange(slots.blocks) * logs.size + which.reshape(paths.shape)).ravel()
        chances = np.bincount(cell, minlength=slots.blocks * logs.size).reshape(slots.blocks, -1)
        speeds = chances @ (self._shares(admitting, logs) * np.exp(logs)).T / len(paths)
        came, hours = np.zeros((2, self.recording.sizes.size, slots.bins))
        for size, shown in self._by_size(self._headrooms):
            speed = speeds[self._block(shown), self._state(shown, size)]
            weight, own = self._weight(shown), slots.bin[shown.slot]
            came[size] += np.bincount(own, weight * (shown.admits & (speed > 0)), slots.bins)
            hours[size] += np.bincount(own, weight * speed * np.diff(shown.times), slots.bins)
        counted, levels = slots.hours * self._counts, np.exp(paths).mean(axis=0)[slots.block]
        plain, weighed = (np.bincount(slots.bin, counted * f, slots.bins) for f in (1, levels))
        return Exposure(came, hours * plain / np.maximum(weighed, _TINY), self.recording.classes)

    def hidden(
        self, guess: int, path: Floats, rates: Floats, admitting: Admitting, random: Generator
    ) -> Iterator[tuple[Floats, Mask, Mask]]:
        """Draw the arrivals of each size that went uncounted for want of room, at these levels.

        Also tell which of the log's own have that size, and which were admitted without sure room.
        """
        arrival, size_of = self.guesses[guess][0], self.recording.size_of
        logs, which = np.unique(path, return_inverse=True)
        for size, shown in self._by_size([self._headrooms[guess]]):
            shares = self._shares(admitting, logs)[
                self._state(shown, size), which[self._block(shown)]
            ]
            shares[~self.slots.settled[shown.slot]] = 1.0
            due = np.exp(path)[self._block(shown)] * self._due(shown, rates, size)
            interval = np.repeat(
                np.arange(due.size), random.poisson(np.maximum(1 - shares, 0) * due)
            )
            drawn = random.uniform(shown.times[interval], shown.times[interval + 1])
            alike = np.full(arrival.size, size_of is None or size_of == self.recording.sizes[size])
            unsure = np.r_[False, shares == 0, False][np.searchsorted(shown.times, arrival)]
            yield drawn, alike, alike & unsure

    def so_far(self, times: Floats, rates: Floats, admitting: Admitting) -> tuple[Floats, Floats]:
        """Give the admissions counted by these times, and those due at these rates."""
        shares = self._shares(admitting, np.zeros(1))[:, 0]
        came, due = np.zeros((2, times.size))
        for size, shown in self._by_size(self._headrooms):
            share, weight = shares[self._state(shown, size)], self._weight(shown)
            ended = np.searchsorted(shown.times[1:], times)
            came += np.r_[0.0, np.cumsum(weight * shown.admits * (share > 0))][ended]
            due += np.r_[0.0, np.cumsum(weight * share * self._due(shown, rates, size))][ended]
        return came, due

    def _by_size(self, headrooms: list[Headroom]) -> Iterator[tuple[int, Headroom]]:
        for shown in headrooms:
            for number, size in enumerate(self.recording.sizes.tolist()):
                yield number, shown.for_size(size, self.recording.size_of)

    def _block(self, shown: Headroom) -> Indices:
        return np.asarray(self.slots.block[shown.slot])

    def _state(self, shown: Headroom, size: int) -> Indices:
        return np.asarray(self._era[shown.slot] * self._states + size * STATES + shown.state)

    def _shares(self, admitting: Admitting, logs: Floats) -> Floats:
        return np.vstack(
            [np.resize(admitting(logs + s), (self._states, logs.size)) for s in self._shifts]
        )

    def _weight(self, shown: Headroom) -> Floats:
        return np.asarray(self._counts[shown.slot] / len(self._headrooms))

    def _due(self, shown: Headroom, rates: Floats, size: int) -> Floats:
        own = rates[self.recording.classes[size]].sum(axis=0)
        return np.asarray(np.diff(shown.times) * own[self.slots.bin][shown.slot])
