"""The range that goes with a plan from a log, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lossq._models.arrivals import Piecewise

if TYPE_CHECKING:
    from lossq._planning.plan import Plan


def range_text(plan: Plan, at: float = 0.0) -> str:
    """Give "32 to 37", for the shift that holds `at` if there are shifts."""
    assert plan.servers_range is not None
    low, high = (end(at) if isinstance(end, Piecewise) else end for end in plan.servers_range)
    return f"{low:,.0f} to {high:,.0f}"


def in_brackets(plan: Plan) -> str:
    """Give " (32 to 37)", or nothing if there is no range or each shift has its own."""
    return "" if plan.servers_range is None or plan.shifts else f" ({range_text(plan)})"


def range_remarks(plan: Plan) -> list[str]:
    """Say what the range means, and what widens it most."""
    if plan._fit is None or plan.servers_range is None:
        return []
    return [
        "The range holds what the demand really needs, with 90% confidence. "
        + plan._fit._range_cause(plan)
    ]
