"""The choice between a horizon and the repeating cycle."""

from lossq._support import convert


def span_of(horizon: float | None, period: float | None) -> tuple[float, bool]:
    """The length of the run, and whether it is a cycle."""
    if (horizon is None) == (period is None):
        raise ValueError(
            "give horizon, to run from the model's start, or period, for the repeating cycle"
            + ("" if horizon is None else ", not both")
        )
    if period is None:
        return convert.number("horizon", horizon), False
    return convert.number("period", period), True
