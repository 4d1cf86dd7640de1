"""The visits of a log through other servers and a line, with what it could not see drawn."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lossq._api import convert
from lossq._api.convert import Floats
from lossq._api.models.arrivals import Piecewise, as_servers
from lossq._api.models.service import Distribution
from lossq._api.models.waiting import Waiting
from lossq._api.runs.replay import Replay, replay_line
from lossq._fit.checks.losses import cycle_hours, shown_times
from lossq._fit.cycle.estimate import Estimate, lengths_beyond
from lossq._fit.cycle.periodic import part_at, parts_of
from lossq._logs.waits.order import LoggedLine
from lossq._time.units import HOUR

_HAIR = 1e-6  # of a wait: one who gave up as a server came free was not served


class LineReplayer:
    """`lines` has each class's. If they are the log's `own`, its visits show their patience."""

    def __init__(
        self, estimate: Estimate, lines: Sequence[Waiting], own: bool, seed: int = 0
    ) -> None:
        visits, random = estimate.visits, np.random.default_rng(convert.seed(seed))
        wall, period = visits.clock.wall(visits.arrival), estimate.options.bins.period
        hours, size = cycle_hours(wall, period), wall.size
        stays, patience = estimate.whole_stays.copy(), np.full(size, np.inf)
        waited = visits.wait if own and visits.wait is not None else np.zeros(size)

        def draw(law: Distribution, spent: Floats) -> Floats:
            drawn = lengths_beyond(law, spent / HOUR, random.random(spent.size)) * HOUR
            return np.asarray(np.maximum(drawn, spent * (1 + _HAIR)))

        for number, (service, line) in enumerate(zip(estimate.services, lines, strict=True)):
            members = visits.class_of == number
            if line.patience is not None:
                patience[members] = draw(line.patience, waited[members])
            for part, law in enumerate(() if visits.is_served is None else parts_of(service)):
                unseen = members & ~np.asarray(visits.is_served) & (part_at(service, hours) == part)
                stays[unseen] = draw(law, np.zeros(unseen.sum()))
        if own:
            patience = np.where(LoggedLine(visits).gave_up, waited * (1 - _HAIR), patience)
        rows = np.flatnonzero(estimate.in_record)
        rows = rows[visits.position[rows].argsort()]
        self.position, self._wall = visits.position[rows], wall[rows]
        # In seconds from the start, the log's ties stay exact.
        self._visits = visits.arrival[rows] - visits.arrival[0], stays[rows]
        self._line: tuple[Any, ...] = (
            patience[rows],
            np.take([each.room for each in lines], visits.class_of[rows]).astype(float),
            np.take([each.priority for each in lines], visits.class_of[rows]),
            None if visits.held is None else visits.held[rows],
            np.round(cycle_hours(self._wall, period) * HOUR, 6),
        )

    def replay(self, servers: float | Piecewise, time_unit: str | None = None) -> Replay:
        """A schedule and the waits are in hours."""
        given = servers = as_servers(servers)[0]
        if isinstance(servers, Piecewise):
            times, period = np.multiply(servers.times, HOUR).tolist(), servers.period
            servers = Piecewise(times, servers.values, period and period * HOUR)
        details = *self._line, shown_times(self._wall, time_unit)
        found = replay_line(*self._visits, servers, *details)
        rounding = found._rounding / HOUR
        return replace(found, servers=given, _waits=found.waits / HOUR, _rounding=rounding)

    def servers_for(self, target: float) -> int:
        """Give the fewest servers with which at most this share are refused or give up."""

        def is_enough(servers: int) -> bool:
            found = self.replay(servers)
            return found.lost_share + found.abandoned_share <= target

        low, high = 0, 1
        while not is_enough(high):
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if is_enough(middle) else (middle, high)
        return high
