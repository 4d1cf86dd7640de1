"""Shares and amounts as the command line, the pages and the figures show them."""

from __future__ import annotations

from typing import Any

import numpy as np

_MOST_LISTED = 3  # beyond it, a cell shows only the worst


def percent(share: float) -> str:
    """Give a share in per cent, to three figures."""
    return "<0.001%" if 0 < share < 1e-5 else f"{100 * share:.3g}%"


def percents(shares: Any) -> str:
    """Give the shares of several classes or stations in one cell."""
    texts = list(map(percent, np.atleast_1d(shares)))
    if len(set(texts)) == 1:
        return texts[0]
    return " / ".join(texts) if len(texts) <= _MOST_LISTED else f"up to {percent(np.max(shares))}"


def amount(count: float) -> str:
    """Give an expected number, to three figures or else whole."""
    return f"{count:,.0f}" if count >= 100 else f"{round(count, 4):.3g}"
