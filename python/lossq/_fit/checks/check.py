"""Whether a model and its log agree, and what to say if they do not."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from lossq._api.convert import Floats
from lossq._api.models.arrivals import Piecewise
from lossq._api.models.kinds import Model
from lossq._api.models.views import has_sizes
from lossq._fit.checks.comparison import REPLAYED, LogComparison, Statistic, loss_noise
from lossq._fit.checks.losses import LossCurve
from lossq._time.units import HOUR, length_text
from lossq._words.phrases import amount, counted, percent, present_text

MEAN_WAIT = "mean wait"  # in hours
_TARGETS = (0.2, 0.1, 0.05, 0.02, 0.005)
_FEWEST_ROWS = 4
_NEAR_IN_LOSS = 1.3  # a ratio of losses that changes no plan by much
_CEILING_REACH = 1.5  # how far below itself a ceiling is felt, in roots of the servers


class LossRow(NamedTuple):
    """Shares lost. The model agrees with the log if its loss is from `low` to `high`."""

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
    """The loss of the log as it stands."""

    recorded: LossCurve
    ceiling: int | None  # if the log reached one
    ceiling_filled: bool  # whether those it turned away were estimated
    is_dated: bool = False  # departures are bare dates, so their order is not known

    @property
    def is_telling(self) -> bool:
        """Whether a replay shows what a pool of that size would have lost."""
        return self.ceiling is None and not self.is_dated

    def servers_to_check(self, demand: LossCurve) -> list[int]:
        """Pick numbers of servers that span the usual targets, as far as the log can tell."""
        top = self.ceiling or demand.lost.size
        servers = {min(max(demand.servers_for(target), 1), top) for target in _TARGETS}
        stride = max(max(servers) // 10, 1)
        while len(servers) < _FEWEST_ROWS and min(servers) > stride:
            servers.add(min(servers) - stride)
        return sorted(servers)

    def is_blind(self, servers: float) -> bool:
        """Tell where a ceiling that the fit was not told of hides the loss."""
        if self.ceiling is None or self.ceiling_filled:
            return False
        return servers > self.ceiling - _CEILING_REACH * math.sqrt(self.ceiling)

    def needs_text(self, noun: str) -> str:
        """Say what the replay needs at the usual targets, unless that would mislead."""
        if not self.is_telling:
            return ""
        ten, two, half = (self.recorded.servers_for(target) for target in (0.1, 0.02, 0.005))
        return (
            f" The log itself needs {counted(ten, noun)} to lose at most 10%, {two:,} for 2% and "
            f"{half:,} for 0.5%."
        )


@dataclass(frozen=True)
class Check:
    """The log against logs simulated from its model.

    Attributes:
        rows: The model's loss at several numbers of servers, with the range that the log allows.
            It is empty for a log with waits.
        verdict: The outcome, in words.
        figures: `(name, log, model, low, high)` for everything that was compared.
    """

    rows: tuple[LossRow, ...]
    verdict: str
    figures: tuple[Statistic, ...] = ()

    @property
    def agrees(self) -> bool:
        """Whether the log is, in every statistic, one that the model could have produced."""
        return all(row.agrees for row in self.rows) and all(each.agrees for each in self.figures)


def judge(replays: Replays, comparison: LogComparison, losses: Floats, model: Model) -> Check:
    """Name each statistic and give the verdict. `losses` are the model's, for each replay."""
    noun, rows, replayed = model.words.servers, [], []
    for (servers, lost), solved in zip(comparison.replays.items(), losses.tolist(), strict=True):
        if replays.is_blind(servers):
            lost = lost._replace(low=min(lost.low, 0.0))
        low, high = (
            solved + (lost.log - edge) * comparison.admitted_share for edge in (lost.high, lost.low)
        )
        replay = float(replays.recorded.lost_at(servers) / replays.recorded.offered)
        high = 1.0 if replays.is_blind(servers) else min(high, 1.0)
        rows.append(LossRow(servers, solved, replay, max(low, 0.0), high))
        if servers < (replays.ceiling or math.inf) or not lost.agrees:
            name = f"{REPLAYED} {counted(servers, noun)}"
            replayed.append(lost._replace(name=name, low=max(lost.low, 0.0)))
    shown = [
        each._replace(name=_name(each.name, comparison.fullest_hour, model))
        for each in comparison.statistics
        if replays.ceiling_filled or each.name not in ("spread", "fullest")
    ]
    return Check(tuple(rows), _verdict(replays, shown, replayed, noun), (*shown, *replayed))


def _name(key: str, fullest_hour: int | None, model: Model) -> str:
    words, present = model.words, present_text(model.words, has_sizes(model))
    when = " at midnight" if fullest_hour is None else ""
    return {
        "admissions": f"{words.customers} admitted a day",
        "present": f"{present}{when}, on average",
        "spread": f"swing in the {present} (standard deviation)",
        "fullest": f"{present} at {fullest_hour or 0:02d}:30, the fullest hour",
        "full": "share of midnights full" if when else "share of the time full",
    }[key]


def unsolved_text(error: Exception) -> str:
    return f"The model could not be solved to check it against the log: {error}."


def statistic_text(statistic: Statistic, value: float) -> str:
    if statistic.name.startswith(MEAN_WAIT):
        return length_text(value * HOUR)
    return percent(value) if statistic.name.startswith("share") else amount(value)


def _verdict(replays: Replays, shown: list[Statistic], replayed: list[Statistic], noun: str) -> str:
    if short := [each for each in replayed if each.log > each.high]:
        needs = replays.needs_text(noun)
        return f"{_contrast(short)} A plan from this model will be too small.{needs}"
    over = [each for each in replayed if not each.agrees]
    if over and not replays.ceiling:
        return (
            f"{_contrast(over)} That happens with bookings, a small pool of users, or a log that "
            "began empty. A plan from this model errs on the safe side."
        )
    if over:
        return (
            f"{_contrast(over)} If demand is booked, a plan errs on the safe side. But if fewer "
            f"{noun} were in use at times, it will be too small, unless their number is "
            "given by date."
        )
    if apart := [each for each in shown if not each.agrees]:
        return (
            f"{_contrast(apart)} The demand, the stays or the number of {noun} may have changed "
            "during the log, so treat a plan from this model with care."
        )
    if not replays.ceiling_filled:
        return (
            "The model loses no less than the log. Whether it loses too much, the log cannot say "
            "so near its own ceiling."
        )
    return "The model and the log agree, as far as a log of this length can tell."


def _contrast(statistics: list[Statistic]) -> str:
    worst = max(statistics, key=lambda each: each.miss)
    what = worst.name if worst.name.startswith(("share", "swing")) else f"number of {worst.name}"
    log, model = (statistic_text(worst, value) for value in (worst.log, worst.model))
    return (
        f"The model and the log disagree on the {what}: {log} in the log, and {model} in logs "
        "simulated from the model."
    )


def plan_remark(
    replays: Replays,
    servers: int | Piecewise,
    modelled: float,
    replayed: float,
    target: float | None,
    noun: str,
) -> str:
    """Say what the log loses under a plan, and whether that should worry."""
    # A replay that understates the loss says something only if the plan fails even there.
    allowed = _NEAR_IN_LOSS * modelled if target is None else target
    if not replays.is_telling and replayed <= allowed:
        return ""
    scheduled = isinstance(servers, Piecewise)
    most = round(max(servers.values)) if isinstance(servers, Piecewise) else servers
    through = "this schedule" if scheduled else counted(most, noun)
    remark = f"Replayed through {through}, the log's own visits lose {percent(replayed)}"
    if target is not None and not scheduled:
        remark += f"; the log itself needs {counted(replays.recorded.servers_for(target), noun)}"
        remark += "" if replays.is_telling else " or more"
    offered = replays.recorded.offered
    excess = math.sqrt(replayed * offered) - math.sqrt(modelled * offered)
    if excess > float(loss_noise(most)) and replayed > _NEAR_IN_LOSS * modelled:
        return f"{remark}. The model and the log disagree beyond chance: this plan is too small."
    return f"{remark}."
