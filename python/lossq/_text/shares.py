"""Shares and server counts as the command line and the figures show them."""

from __future__ import annotations

import numpy as np

from lossq._models.arrivals import Piecewise


def percent(share: float) -> str:
    """Give a share in per cent, to three figures."""
    return "<0.001%" if 0 < share < 1e-5 else f"{100 * share:.3g}%"


def servers_text(servers: object) -> str:
    """Give "12"; "8/12/10" for shifts; "12, 7" for stations."""
    if isinstance(servers, tuple):
        return ", ".join(map(servers_text, servers))
    if isinstance(servers, Piecewise):
        return "/".join(f"{value:.0f}" for value in servers.values)
    return str(servers)


def mean_servers(servers: int | Piecewise | tuple[int | Piecewise, ...], end: float) -> float:
    """Give the servers of all stations together, averaged from time zero to `end`."""
    if isinstance(servers, tuple):
        return sum(mean_servers(station, end) for station in servers)
    if not isinstance(servers, Piecewise):
        return float(servers)
    times = np.asarray(servers.times)
    last = end if servers.period is None else times[0] + servers.period
    return float(np.average(servers.values, weights=np.diff(np.minimum(times, last), append=last)))
