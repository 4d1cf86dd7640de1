"""The servers that a log shows free, slot by slot: proved if its times are sharp, else guessed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats, Mask
from lossq._fit.cycle.expected import shortfall
from lossq._fit.cycle.periodic import Cumulative
from lossq._fit.demand.headroom import PART_HOURS, Headroom
from lossq._fit.demand.recording import Recording
from lossq._logs.numerics import census, count_by, of_rows, scipy

FEW_UNSEEN = 0.3  # on average; so few hardly change the room
_MOST_UNSEEN = 0.1  # of those present; until it is fewer, the log has not settled
_LONGEST_WAIT = 0.3  # of the record; after that, it counts as settled anyway
_BLOCK_ARRIVALS = 6  # in the shortest spell that is looked for
_MOST_BLOCKS = 2000  # the time to weigh the spells is in proportion
_GUESSES = 12  # of a blurred log, at most
_GUESSED_VISITS = 200_000  # in all of them, at most
_SURE = 0.995  # the chance that the unseen are within the bound taken for them
_OFTEN_UNSURE = 0.02  # of the time; a pool that is so often perhaps full is taken to have been
_MOST_UNFITTING = 0.03  # of the visits, for which a turnaround may leave no server
_FULLER_BY_DAY = 0.3  # of a day's arrivals: by so many, bare dates may understate the peak

_WAITS = np.geomspace(1 / 60, 24, 100)  # hours
_BEYOND_CHANCE = 10.0  # the log-likelihood ratio
_MOST_ADMITTED = 0.35  # of the usual arrivals, while it lasts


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
        # By its start, since a slot may be too thin to have a middle.
        self.blocks, self.block = blocks.size - 1, np.digitize(self.edges[:-1], blocks) - 1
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
        free = self.servers - census(arrival, departure, self.edges[:-1], recording.rows.held)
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


class FreeServers(NamedTuple):
    """The log's `headrooms`, one for each of the `guesses` at its arrivals and departures."""

    guesses: list[tuple[Floats, Floats]]
    headrooms: list[Headroom]
    was_full: bool = False  # whether the servers seem to have turned anyone away
    turnaround: float = 0.0  # the hours for which one seems to stay out of use after a departure


def find_free_servers(recording: Recording, slots: Slots, rates: Floats) -> FreeServers:
    """Follow the free servers through the record; `rates` are those of the admitted."""
    random = np.random.default_rng(0)
    guess = recording.guess(recording.rows, random)
    sizes, largest = recording.rows.held, recording.sizes[-1]
    shown = Headroom.of(*guess, sizes, slots.edges, slots.servers)
    if recording.is_limited and recording.is_blurred:
        by_day = _FULLER_BY_DAY * 24 * rates.mean() * recording.has_bare_departures
        free = shown.free - (largest - 1) - np.round(slots.unseen)[shown.slot]
        if np.any(slots.settled[shown.slot] & (free <= max(by_day, 1))):
            return _guessed(recording, slots, random)
    elif recording.is_limited and _seems_full(shown.for_size(largest, recording.size_of), slots):
        if sizes is not None:  # a last server that too few would fit is no sign of a turnaround
            return _proved(recording, slots, 0.0)
        usual = (rates[slots.bin] * (slots.unseen < FEW_UNSEEN))[shown.slot]
        turnaround = _find_turnaround(shown, guess[1], usual, recording.step)
        # A last server that is out of order looks the same, but then the others are reused sooner.
        held = Headroom.of(guess[0], guess[1] + turnaround, None, slots.edges, slots.servers)
        fits = np.sum(held.free[held.admits] <= 0) <= _MOST_UNFITTING * held.admits.sum()
        return _proved(recording, slots, turnaround * bool(fits))
    return FreeServers([guess], [shown])


def _guessed(recording: Recording, slots: Slots, random: np.random.Generator) -> FreeServers:
    count = int(np.clip(_GUESSED_VISITS // recording.rows.arrival.size, 1, _GUESSES))
    guesses = [recording.guess(recording.rows, random) for _ in range(count)]
    servers = slots.servers - np.round(slots.unseen)
    shown = [Headroom.of(*each, recording.rows.held, slots.edges, servers) for each in guesses]
    return FreeServers(guesses, shown, True)


def _seems_full(shown: Headroom, slots: Slots) -> bool:
    """Tell whether the log shows the pool full, or often as full as the unseen would allow."""
    means, which = np.unique(np.round(slots.unseen, 3), return_inverse=True)
    bound = np.ceil(np.nan_to_num(scipy().special.pdtrik(_SURE, means)))
    most_unseen = np.minimum(np.minimum.accumulate(shown.free), bound[which][shown.slot])
    hours = np.diff(shown.times) * slots.settled[shown.slot]
    unsure = hours @ (shown.free <= most_unseen)
    return bool(shown.free.min() <= 0 or unsure > _OFTEN_UNSURE * hours.sum())


def _proved(recording: Recording, slots: Slots, turnaround: float) -> FreeServers:
    """Count a server as free only while the log proves it, which biases no rate."""
    rows, step = recording.rows, recording.step
    arrival = rows.arrival + step * np.random.default_rng(0).random(rows.arrival.size)
    # Each departure is put as late as it may have been: at the end of its step, or never.
    is_guessed = rows.is_lost | rows.is_bare
    latest = np.where(is_guessed, np.inf, rows.departure + step + turnaround)
    shown = Headroom.of(arrival, latest, rows.held, slots.edges, slots.servers)
    # When a step ends with fewer free than any before, someone unseen must have left.
    ends = Headroom.of(rows.arrival + step, latest, rows.held, slots.edges, slots.servers)
    fewest = recording.fewest_so_far(ends.free, slots.middles[ends.slot])
    guessed = count_by(arrival[is_guessed], ends.times[:-1], of_rows(rows.held, is_guessed), True)
    last_end = np.searchsorted(ends.times[:-1], shown.times[:-1], "right") - 1
    sure = replace(shown, free=shown.free - np.maximum(fewest, -guessed)[last_end])
    return FreeServers(
        [(arrival, arrival + rows.departure - rows.arrival)], [sure], True, turnaround
    )


def _find_turnaround(shown: Headroom, departure: Floats, rates: Floats, step: float) -> float:
    """Give the hours after a departure for which the last free server is hardly ever taken, or 0.

    `rates` has the usual arrivals an hour in each interval of `shown`; times are in whole `step`s.
    """
    left = np.r_[-np.inf, np.sort(departure)]
    last = np.flatnonzero((shown.free == 1) & (shown.times[:-1] >= left[1]))
    since = left[np.searchsorted(left, shown.times[last], "right") - 1]
    first_age, last_age = shown.times[last] - since, shown.times[last + 1] - since
    waits = _WAITS[2 * step < _WAITS]
    came = np.searchsorted(np.sort(last_age[shown.admits[last]]), waits)
    due = np.array([rates[last] @ (np.clip(w, first_age, last_age) - first_age) for w in waits])
    evidence = shortfall(came.astype(float), due, _MOST_ADMITTED)
    return float(waits[evidence.argmax()]) if evidence.max(initial=0) > _BEYOND_CHANCE else 0.0
