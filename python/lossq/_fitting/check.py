"""The model's loss beside the replay's, and whether they agree."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lossq._fitting.clock import Array
from lossq._fitting.losses import LossCurve
from lossq._models.arrivals import Piecewise
from lossq._text.shares import percent
from lossq._text.words import counted

_TARGETS = (0.2, 0.1, 0.05, 0.02, 0.005)
_FEWEST_ROWS = 4
_DEVIATES = 2.5
_RUN_LENGTH = 0.6  # losses come in runs of about this times the root of the servers
_NEAR_ENOUGH = 0.02  # of the servers: a miss smaller than this changes no plan by much
_NEAR_IN_LOSS = 1.3  # the same for a schedule, as a ratio of losses
_CEILING_REACH = 1.5  # how far below itself a ceiling is felt, in roots of the servers


class Row(NamedTuple):
    """Shares lost. The log supports any from `low` to `high`."""

    servers: int
    model: float
    replay: float
    low: float
    high: float

    @property
    def agrees(self) -> bool:
        return self.low <= self.model <= self.high


@dataclass(frozen=True)
class Replays:
    """The loss of the log as it stands, and once filled out with what it could not show."""

    recorded: LossCurve
    filled: LossCurve
    ceiling: int | None  # if the log reached one
    ceiling_filled: bool  # whether those it turned away were estimated

    def servers_to_check(self) -> list[int]:
        """Pick numbers of servers that span the usual targets, as far as the log can tell."""
        top = self.ceiling or self.filled.lost.size
        servers = {min(max(self.filled.servers_for(target), 1), top) for target in _TARGETS}
        stride = max(max(servers) // 10, 1)
        while len(servers) < _FEWEST_ROWS and min(servers) > stride:
            servers.add(min(servers) - stride)
        return sorted(servers)

    def supported(self, servers: Array | int) -> tuple[Array, Array]:
        """Give the least and the most that the station might lose in the long run."""
        noise = _noise(servers)
        fewest, most = (self.filled.lost_at(servers * (1 + s * _NEAR_ENOUGH)) for s in (1, -1))
        low = np.maximum(np.sqrt(fewest) - noise, 0) ** 2 / self.filled.offered
        high = np.minimum((np.sqrt(most) + noise) ** 2 / self.filled.offered, 1.0)
        return low, np.where(self.is_blind(servers), 1.0, high)

    def is_blind(self, servers: Array | int) -> np.typing.NDArray[np.bool_]:
        """Tell where the log's own ceiling hides losses that nothing has made up for."""
        ceiling = math.inf if self.ceiling is None else self.ceiling
        if self.ceiling is None or self.ceiling_filled:
            return np.asarray(np.greater(servers, ceiling))
        return np.asarray(np.greater(servers, ceiling - _CEILING_REACH * math.sqrt(ceiling)))

    def needs_text(self, noun: str) -> str:
        """Say what the replay needs at the usual targets."""
        ten, two, half = (self.recorded.servers_for(target) for target in (0.1, 0.02, 0.005))
        return (
            f"The log itself needs {counted(ten, noun)} to lose at most 10%, {two:,} for 2% and "
            f"{half:,} for 0.5%."
        )

    def row(self, servers: int, model: float) -> Row:
        low, high = self.supported(servers)
        replay = self.recorded.lost_at(servers) / self.recorded.offered
        return Row(servers, float(model), float(replay), float(low), float(high))


@dataclass(frozen=True)
class Check:
    """The model against the log, over a range of servers."""

    rows: tuple[Row, ...]
    verdict: str

    @property
    def agrees(self) -> bool:
        """Whether the model's loss is, in every row, one that the log supports."""
        return all(row.agrees for row in self.rows)


def judge(replays: Replays, servers: list[int], losses: Array, noun: str) -> Check:
    """Set the model's `losses` against the log's; `noun` is the word for servers."""
    rows = tuple(map(replays.row, servers, losses))
    if short := [row for row in rows if row.model < row.low]:
        worst = max(short, key=lambda row: row.low / max(row.model, 1e-12))
        verdict = f"{_contrast(worst, noun)} A plan from this model will be too small."
        verdict += "" if replays.ceiling else f" {replays.needs_text(noun)}"
    elif over := [row for row in rows if row.model > row.high]:
        worst = max(over, key=lambda row: row.model / row.high)
        verdict = (
            f"{_contrast(worst, noun)} Demand is more even than random arrivals would be, as with "
            "bookings or a small pool of users, so a plan from this model errs on the safe side."
        )
    elif replays.is_blind(servers[-1]):
        verdict = (
            "The model loses no less than the log. Whether it loses too much, the log cannot say "
            "so near its own ceiling."
        )
    else:
        verdict = "The model and the log agree, as far as a log of this length can tell."
    if not short and any(row.replay < row.low for row in rows):
        cause = (
            "lacks those turned away" if replays.ceiling else "starts empty and rounds its times"
        )
        verdict += f" The replay itself loses less, since the log {cause}."
    return Check(rows, verdict)


def _contrast(row: Row, noun: str) -> str:
    return (
        f"The model and the log disagree: with {counted(row.servers, noun)} the model loses "
        f"{percent(row.model)}, and the log's own visits {percent(row.replay)}."
    )


def plan_remark(
    replays: Replays,
    servers: int | Piecewise,
    modelled: float,
    replayed: float,
    target: float | None,
    noun: str,
) -> str:
    """Say what the log loses under a plan, what it needs, and whether that should worry."""
    scheduled = isinstance(servers, Piecewise)
    most = round(max(servers.values)) if isinstance(servers, Piecewise) else servers
    through = "this schedule" if scheduled else counted(most, noun)
    remark = f"Replayed through {through}, the log's own visits lose {percent(replayed)}"
    if target is not None and not scheduled:
        remark += f"; the log itself needs {replays.recorded.servers_for(target):,}"
        fairly = replays.filled.servers_for(target)
        if (
            not replays.ceiling
            and fairly > (1 + _NEAR_ENOUGH) * replays.recorded.servers_for(target) + 1
        ):
            remark += f" ({fairly:,}, allowing for its empty start and its rounded times)"
    if scheduled:
        offered = replays.recorded.offered
        excess = math.sqrt(replayed * offered) - math.sqrt(modelled * offered)
        short, over = excess > float(_noise(most)) and replayed > _NEAR_IN_LOSS * modelled, False
    else:
        row = replays.row(most, modelled)
        short, over = row.model < row.low, row.model > row.high
    if short:
        return f"{remark}. The model and the log disagree beyond chance: this plan is too small."
    if replays.is_blind(most):
        return (
            f"{remark}. But the log could hold no more than {replays.ceiling:,}, so it does not "
            "show the demand that was turned away."
        )
    if over:
        return f"{remark}. The model loses more than chance explains: this plan is generous."
    return f"{remark}."


def _noise(servers: Array | int) -> Array:
    """Give how far chance moves the root of the number lost."""
    return np.asarray(_DEVIATES / 2 * np.sqrt(1 + _RUN_LENGTH * np.sqrt(servers)))
