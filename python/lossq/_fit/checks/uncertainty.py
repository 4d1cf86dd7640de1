"""How far the servers that demand really needs may be from a plan made from its log."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.arrivals import Piecewise
from lossq._fit.checks.losses import LossCurve, Losses
from lossq._fit.demand.recovery import MOST_FULL, Completed, Demand
from lossq._logs.numerics import Indices
from lossq._time.units import HOUR, length_text
from lossq._words.phrases import percent

_CONFIDENCE = 0.9
_RESAMPLES = 2400  # in all, shared among the completions
_STRETCH_STAYS = 3  # mean stays in a stretch that is resampled whole, at the least
_STRETCHES = (8, 104)  # the fewest and the most
_FEWEST_LOST = 20  # a rarer loss is judged at the servers that lose this many
_YEAR = 364 * 24.0
_SEASONS = 0.09  # the standard deviation of demand over a year, if the log is too short to show it
_MOST_SIZES = 1000  # a larger pool is counted in strides
_GUESSED_ROOM = 0.02  # the error in demand that comes of how a blurred log is simulated
_HIDDEN_SURGES = 0.07  # by this much more, surges that such a log cannot show may raise the need
_ROUNDING = 1 / 12  # the variance of the real need, in servers, within the plan's whole number

Replayed = list[tuple[Completed, Losses]]


def replay_each(logs: list[Completed]) -> Replayed:
    return [(each, Losses(*each[:3])) for each in logs]


class Uncertainty:
    """What the range of a plan rests on. Times are in hours.

    Attributes:
        lost: The visits lost with each `stride` of servers: (completions, stretches, sizes).
        model: What the model loses, in simulation.
        ceiling: At which `lost` takes the pool to have been full, unlike the model.
    """

    # Older pickles lack these.
    usual_size = 1.0  # of the visit that holds a busy server
    hidden_demand = 1.0  # over the model's, behind a census that sits at a `ceiling`

    def __init__(
        self, demand: Demand, logs: Replayed, model: LossCurve | None, ceiling: int = 0
    ) -> None:
        recording, estimate = demand.recording, demand.estimate
        self.model, self.ceiling, self.hour_doubt = model, ceiling, demand.hour_doubt
        self.watched, self.period = recording.hours_watched, estimate.period
        self.usual_size = estimate.size_moments[1]
        # The pool was full, and the log too blurred to prove when.
        self.is_guessed = recording.is_blurred and demand.admissions.was_full
        self.is_guessed |= bool(estimate.census_full_share)
        if ceiling:
            self.hidden_demand = 1 / (1 - min(estimate.census_full_share, MOST_FULL))
        self.mean_stay, span = estimate.mean_stay, recording.end - recording.start
        shortest = max(_STRETCH_STAYS * self.mean_stay, span / _STRETCHES[1])
        cycles = math.ceil(shortest / self.period)
        count = max(round(span / (cycles * estimate.period)), _STRETCHES[0])
        # Stretches that expect equal arrivals differ only by chance, even within one cycle.
        expected = demand.sampler.expected
        first, last = expected.by(np.array([recording.start, recording.end]))

        def stretch(arrival: Floats) -> Indices:
            place = (expected.by(arrival) - first) / (last - first) * count
            return np.asarray(np.clip(place, 0, count - 1).astype(np.intp))

        most = max([1, *(losses.most for _, losses in logs)])
        self.stride = stride = math.ceil(most / _MOST_SIZES)
        servers = np.arange(0, most + stride, stride)
        self.lost = np.zeros((len(logs), count, servers.size))
        for table, (each, own) in zip(self.lost, logs, strict=True):
            table[:] = own.by_part(
                np.where(each.counted, stretch(each.arrival), -1), count, servers
            )
        arrival = recording.rows.arrival
        counts = np.bincount(stretch(arrival[recording.watches(arrival)]))
        # For a log with too many visits to replay.
        self.load_error = float(counts.std() / counts.mean() / math.sqrt(count))

    def variances(self, lost_share: float) -> dict[str, float]:
        """Give each cause's part in the variance of the logarithm of the need."""
        years = min(self.watched / _YEAR, 1.0)
        causes = {
            "chance": self.load_error**2,
            "full": self.is_guessed * _GUESSED_ROOM**2,
            # The mean of a yearly wave over part of a year keeps this much of it.
            "seasons": float(_SEASONS * np.sinc(years)) ** 2,
            "hours": min(self.hour_doubt / self.mean_stay, 1.0) ** 2,
        }
        if self.lost.size:
            needs = np.log(self._needs(lost_share))
            count = self.lost.shape[1]
            # Few stretches understate their own scatter, as in Student's t.
            causes["chance"] = float(needs.var(axis=1).mean()) * (count + 3) / (count - 1)
            if len(needs) > 1:
                causes["full"] += float(needs.mean(axis=1).var(ddof=1)) * (1 + 1 / len(needs))
        return causes

    def _needs(self, lost_share: float) -> Floats:
        """Give the strides, as fractions, that resampled logs need: (completions, resamples)."""
        completions, count, _ = self.lost.shape
        random = np.random.default_rng(0)
        weights = random.dirichlet(np.ones(count), (completions, _RESAMPLES // completions))
        return self._need(weights @ self.lost, lost_share)

    def _need(self, curves: Floats, lost_share: float) -> Floats:
        curves = np.minimum.accumulate(curves, axis=-1)  # with sizes, more servers may lose more
        offered = float(self.lost[..., 0].sum()) / len(self.lost)
        allowed = max(lost_share, min(_FEWEST_LOST / max(offered, 1), 0.1)) * curves[..., :1]
        enough = np.clip((curves > allowed).sum(axis=-1, keepdims=True), 1, curves.shape[-1] - 1)
        over, under = (np.take_along_axis(curves, at, axis=-1) for at in (enough - 1, enough))
        needs = enough - (allowed - under) / np.maximum(over - under, 1e-30)
        return np.asarray(np.maximum(needs[..., 0], 0.5), dtype=float)

    def _gap(self, lost_share: float) -> float:
        """Give what the log's own demand needs over what its model does."""
        if self.model is None or not self.lost.size:
            return self.hidden_demand
        own = self.stride * np.median(self._need(self.lost.sum(axis=1), lost_share))
        return float(own / self._need(self.model.lost, lost_share))

    def cause(self, lost_share: float, full_share: float) -> str:
        if self.ceiling:
            return (
                f"It reaches so high because the pool seems to have been full at {self.ceiling:,}, "
                "and the plan leaves out anyone who was turned away."
            )
        variances, length = self.variances(lost_share), length_text(self.watched * HOUR)
        return {
            "chance": f"It is this wide because the log has only {length}.",
            "full": f"It is this wide because the pool was full {percent(full_share)} of the "
            "time, which hides how many came.",
            "seasons": f"It is this wide because a log of {length} cannot show the seasons.",
            "hours": "It is this wide because the log does not give the times of departure.",
        }[max(variances, key=variances.__getitem__)]

    def around(
        self, servers: int | Piecewise, lost_share: float, at_peak: bool
    ) -> tuple[int, int] | tuple[Piecewise, Piecewise]:
        """Give the range of a plan whose model loses `lost_share` of all arrivals."""
        shared = sum(self.variances(lost_share).values())
        sizes = np.array(servers.values if isinstance(servers, Piecewise) else [servers], float)
        # One shift, or the worst moment, rests on only its own part of each cycle.
        part = 1 / self.period if at_peak else 1 / sizes.size
        samples = self.watched * max(part / (2 * self.mean_stay), 1 / self.period)
        own = (part < 1) * sizes * self.usual_size / max(samples, 1)
        middle = np.maximum(sizes - 0.5, 0.5)
        spread = np.sqrt(shared + (own + _ROUNDING) / np.maximum(sizes, 1) ** 2)
        reach = NormalDist().inv_cdf((1 + _CONFIDENCE) / 2) * spread
        # Where the log and its model differ, either may be right.
        gap = math.log(self._gap(lost_share))
        below, above = np.hypot(reach, min(gap, 0)), np.hypot(reach, max(gap, 0))
        above = reach + max(gap, 0) if self.ceiling else above
        above = np.hypot(above, self.is_guessed * _HIDDEN_SURGES)
        ends = middle * np.exp(-below), middle * np.exp(above)
        low, high = (np.where(sizes > 0, np.ceil(end), 0) for end in ends)
        if isinstance(servers, Piecewise):
            return replace(servers, values=low.tolist()), replace(servers, values=high.tolist())
        return int(low[0]), int(high[0])
