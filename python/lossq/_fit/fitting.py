"""`fit`: a model of the demand and the stays, from a log of visits."""

import inspect
import re
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lossq._api.models.base import as_words
from lossq._api.models.views import with_provenance
from lossq._fit.cycle.estimate import Estimate, estimate_cycle
from lossq._fit.cycle.options import ModelOptions
from lossq._fit.demand.recovery import recover_demand
from lossq._fit.findings import find_all
from lossq._fit.fit import Fit, Gap, RecordSummary
from lossq._fit.variation.search import Variation, find_variation
from lossq._logs.cells import Log
from lossq._logs.numerics import scipy
from lossq._logs.options import Declaration, LogOptions
from lossq._logs.reading import read_log
from lossq._logs.visits import ServersHad, Visits
from lossq._tables.output import LOG, inputs_as
from lossq._time.units import DAY, HOUR
from lossq._words.phrases import capital, suggestion

OPTIONS = LogOptions.declarations() | ModelOptions.declarations()
_MOST_DAYS_DRAWN = 1000


def fit(
    log: Log,
    arrival: str | Sequence[str],
    departure: str | Sequence[str] | None = None,
    period: str = ModelOptions.period,
    servers: ServersHad | None = None,
    **options: Any,
) -> Fit:
    """Estimate the arrival rate through the day or week, and the stay, from a log of visits.

    The fit is in hours, with time zero at midnight (on Monday, for a week).

    Args:
        log: A CSV, TSV or workbook file (packed with gzip or zip, or not), a pandas DataFrame, or
            a list of them, with one row per visit.
    """
    for name in options.keys() - OPTIONS.keys():
        hint = suggestion(name, OPTIONS)
        raise TypeError(f"fit() got an unexpected keyword argument {name!r}{hint}")
    options |= {"arrival": arrival, "departure": departure, "period": period, "servers": servers}
    modelling, reading = ModelOptions.of(options), LogOptions.of(options)
    scipy()  # say that it is missing before a long read
    visits, capacity = read_log(log, reading)
    found = _fit_visits(visits, modelling.for_log(visits, capacity, reading), reading)
    cycle = {key: getattr(found._cycle, key) for key in ("time_unit", "origin", "period", "step")}
    inputs = inputs_as(LOG, log if isinstance(log, list | tuple) else [log])
    return replace(found, model=with_provenance(found.model, **cycle, inputs=inputs))


def _fit_visits(visits: Visits, options: ModelOptions, reading: LogOptions) -> Fit:
    admitted, words = estimate_cycle(visits, options), as_words(options.words)
    demand = recover_demand(admitted)
    estimate, stay, variation = demand.estimate, admitted.stays[0], find_variation(demand)
    return Fit(
        arrivals=estimate.arrivals,
        service=stay.service,
        model=replace(estimate.model, demand=variation.levels, words=words),
        period=estimate.period,
        servers=options.servers,
        distribution=stay.name,
        candidates=stay.candidates,
        visits=round(visits.arrival.size * visits.weight),
        open_stays=int(visits.is_open.sum()),
        set_aside=visits.set_aside,
        gaps=tuple(_span(estimate, *gap) for gap in estimate.record.gaps.T.tolist()),
        _findings=find_all(admitted, demand, variation, words.servers, reading.time_unit),
        _profile=estimate.profile,
        _stays=estimate.stays,
        _variation=variation,
        _record=_summary(estimate, variation),
        _estimate=estimate,
        _reading=reading,
    )


def _summary(estimate: Estimate, variation: Variation) -> RecordSummary:
    visits, options, record = estimate.visits, estimate.options, estimate.record
    parts = min(max(round((record.end - record.start) / DAY), 1), _MOST_DAYS_DRAWN)
    dates = map(estimate.when, options.capacity.changes.tolist())
    changes = (change for change in variation.changes if not change.of_stays)
    return RecordSummary(
        span=_span(estimate, record.start, record.end),
        history=np.histogram(visits.arrival, parts, (record.start, record.end))[0] * visits.weight,
        gap_days=(record.gaps - record.start) / DAY,
        gaps_skipped=options.skip_gaps,
        counted_at_bin_ends=visits.resolution == options.bins.width,
        servers=tuple(zip((None, *dates), options.capacity.servers.tolist(), strict=True)),
        recent_levels=tuple(((each.since - record.start) / DAY, each.recent) for each in changes),
    )


def _span(estimate: Estimate, start: float, end: float) -> Gap:
    return Gap(estimate.when(start), estimate.when(end), (end - start) / HOUR)


def _described(name: str, option: Declaration) -> str:
    choices = f" One of {', '.join(map(repr, option.choices))}." if option.choices else ""
    text = f"{name}: {capital(re.sub('[{}]', '`', option.help))}.{choices} {option.in_python}"
    return textwrap.fill(text, 96, initial_indent=" " * 4, subsequent_indent=" " * 8)


def _show_options(function: Any) -> None:
    """List the declared options in the signature and the docstring, in place of `**options`."""
    signature, only = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
    *first, _ = signature.parameters.values()
    named = (name for name in OPTIONS if name not in signature.parameters)
    rest = [inspect.Parameter(name, only, default=OPTIONS[name].default) for name in named]
    function.__signature__ = signature.replace(parameters=first + rest)
    described = (_described(each.name, OPTIONS[each.name]) for each in first[1:] + rest)
    function.__doc__ = "\n".join([inspect.getdoc(function) or "", *described])


_show_options(fit)
