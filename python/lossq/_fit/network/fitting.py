"""From a log of several pools to the fit of each, and of them all."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lossq._core import ConvergenceError
from lossq._fit.cycle.borrowing import FEW_VISITS, Lender
from lossq._fit.cycle.estimate import Estimate, estimate_cycle
from lossq._fit.cycle.options import ModelOptions
from lossq._fit.fit import Fit, Sources
from lossq._fit.network.findings import LONGEST_SILENCE
from lossq._fit.network.fit import SystemFit
from lossq._fit.one_pool import fit_pool
from lossq._logs.draft import Draft
from lossq._logs.labels import label_key
from lossq._logs.reading import visits_of
from lossq._logs.visits import check_servers
from lossq._words.phrases import suggestion

_SMALL_PART = 0.1  # of all visits; so few may seem rounded by chance, so take the step of all
_DATE = re.compile(r"\d{4}-\d")


def fit_pools(log: Draft, modelling: ModelOptions, servers: Any, inputs: Sources) -> SystemFit:
    """`servers` holds for every pool, or else is by the name of each."""
    had, everyone = _servers_by_pool(log, servers), _everyone(log, modelling)
    fits: dict[str, Fit] = {}
    failures: dict[str, str] = {}
    for name, own in _drafts(log):
        own = replace(own, options=replace(own.options, servers=had.get(name)))
        borrows = everyone is not None and _visits(own) < min(FEW_VISITS, _visits(log))
        try:
            found = _borrowing(own, modelling, everyone) if borrows else fit_pool(own, modelling)
            fits[name] = found._from(inputs)
        except (ValueError, ConvergenceError) as error:
            failures[name] = error.args[0]
    if not fits:
        name, reason = next(iter(failures.items()))
        raise ValueError(f"no pool can be fitted; as for {name!r}: " + reason)
    return SystemFit.of(fits, failures, log, everyone)._from(inputs)


def _drafts(log: Draft) -> Iterator[tuple[str, Draft]]:
    """Give each pool's rows, without what was said of the whole log."""
    for number in np.unique(log.pool_of[log.kept]).tolist():
        rows = log.kept & (log.pool_of == number)
        yield log.pool_names[number], replace(log, kept=rows, findings=(), reasons=())


def _visits(log: Draft) -> float:
    """A row of counts or of samples stands for any number."""
    return log.size if "visits" in log.options.kinds else np.inf


def _servers_by_pool(log: Draft, servers: Any) -> dict[str, Any]:
    names = [log.pool_names[number] for number in np.unique(log.pool_of[log.kept]).tolist()]
    if servers is None or isinstance(servers, str) or not isinstance(servers, Iterable):
        return dict.fromkeys(names, None if servers is None else check_servers("servers", servers))
    pairs = list(servers.items() if hasattr(servers, "items") else servers)
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise ValueError(f"servers must be a number, or a dict by pool, got {servers!r}")
    by_key, last = {label_key(name): name for name in names}, ""
    had: dict[str, Any] = {}
    for given, count in pairs:
        name = by_key.get(label_key(given))
        if name is None and last in had and _DATE.match(str(given)):  # as in "Hub=8,2024-03-01=10"
            had[last] += check_servers(f"servers[{last!r}]", {given: count})
            continue
        if name is None:
            raise ValueError(f"servers: there is no pool {given!r}{suggestion(str(given), names)}")
        if name in had:
            raise ValueError(f"servers gives two numbers for the pool {name!r}")
        last = name
        if isinstance(count, Mapping) or (count is not None and count != np.inf):
            had[name] = check_servers(f"servers[{given!r}]", count)
    return had


def _everyone(log: Draft, modelling: ModelOptions) -> Estimate | None:
    """Fit all the visits as those of one pool without a limit, if that can be done."""
    reading = replace(log.options, servers=None, class_column=None, size_column=None)
    merged = replace(log, options=reading, class_of=0 * log.class_of, class_names=(), held=None)
    with contextlib.suppress(ValueError):
        if "visits" in reading.kinds:
            visits, _ = visits_of(merged)
            options = replace(modelling, timed_stays=False).for_log(visits, None, reading)
            return estimate_cycle(visits, options)
    return None


def _borrowing(log: Draft, modelling: ModelOptions, everyone: Estimate | None) -> Fit:
    """Fit a small pool with the shapes of all, and over their record unless it was plainly shut."""
    assert everyone is not None
    record, arrival = everyone.record, log.arrival[log.kept]
    longest = LONGEST_SILENCE * (record.end - record.start) / arrival.size
    start = record.start if arrival.min() - record.start < longest else log.start
    end = record.end if record.end - arrival.max() < longest else log.end
    log = replace(log, start=start, end=end)
    if arrival.size < _SMALL_PART * everyone.visits.arrival.size:
        log = replace(log, resolution=everyone.visits.resolution)
    lender = Lender(everyone.profile.rates.sum(axis=0), everyone.stays[0].service)
    return fit_pool(log, replace(modelling, lender=lender))
