"""A plan can keep waits short, or servers idle, by losing those who come."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from lossq._api.models.kinds import Model, column_names
from lossq._api.models.system import System
from lossq._api.models.views import needs_of, streams_of

_LARGE_SHARE = 0.1  # twice what call centres commonly allow; less would warn of ordinary plans


class LosesMany(UserWarning):
    """A plan loses a large share, which none of its targets bounds."""


class HeavyLoss(NamedTuple):
    share: float
    who: str
    is_of_a_shift: bool

    def __str__(self) -> str:
        when = " in its worst shift" * self.is_of_a_shift
        return (
            f"This plan loses {self.share:.1%} of {self.who}{when}: they give up or are refused, "
            "and none of its targets limits that."
        )


def heaviest(
    model: Model,
    by_shift: Sequence[Sequence[float]],
    bounded: Collection[int],
    fixed: Collection[str],
) -> HeavyLoss | None:
    """Of the streams that are not `bounded` and need a planned pool, the one that loses most."""
    names, losses = column_names(model), []
    offered, unserved, _ = np.reshape(by_shift, (-1, len(names), 3)).T
    for k, (stream, needs) in enumerate(zip(streams_of(model), needs_of(model), strict=True)):
        if k in bounded or all(pool in fixed for pool in needs) or not offered[k].any():
            continue
        leaving = 1 - sum((getattr(stream, "overflow", None) or {}).values())
        shares = leaving * unserved[k] / np.where(offered[k] > 0, offered[k], np.inf)
        who = names[k] if len(names) > 1 or isinstance(model, System) else model.words.customers
        losses.append(HeavyLoss(float(shares.max()), who, len(shares) > 1))
    return max((loss for loss in losses if loss.share > _LARGE_SHARE), default=None)
