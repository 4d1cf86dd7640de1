"""From the visits of one pool to its `Fit`."""

from dataclasses import replace

import numpy as np

from lossq._api.models.base import as_words
from lossq._fit.cycle.estimate import Estimate, estimate_cycle
from lossq._fit.cycle.options import ModelOptions
from lossq._fit.demand.recovery import recover_demand
from lossq._fit.findings import find_all
from lossq._fit.fit import Fit, Gap, RecordSummary
from lossq._fit.variation.search import Variation, find_variation
from lossq._fit.waits.fitting import fit_line
from lossq._logs.draft import Draft
from lossq._logs.options import LogOptions
from lossq._logs.reading import visits_of
from lossq._logs.visits import Capacity, Visits
from lossq._time.units import DAY, HOUR

_MOST_DAYS_DRAWN = 1000


def fit_pool(log: Draft, modelling: ModelOptions) -> Fit:
    return fit_visits(*visits_of(log), log.options, modelling)


def fit_visits(
    visits: Visits, capacity: Capacity | None, reading: LogOptions, modelling: ModelOptions
) -> Fit:
    options = modelling.for_log(visits, capacity, reading)
    admitted, words = estimate_cycle(visits, options), as_words(options.words)
    demand = recover_demand(admitted)
    estimate, stay, variation = demand.estimate, admitted.stays[0], find_variation(demand)
    model = replace(estimate.model, demand=variation.levels, words=words)
    if line := None if visits.wait is None else fit_line(estimate, model):
        model = line.model  # whose check is on the waits, in place of the losses
        variation = replace(variation, levels=model.demand, replays=None, comparison=None)
    findings = find_all(admitted, demand, variation, words.servers, reading.time_unit)
    return Fit(
        arrivals=estimate.arrivals,
        service=stay.service,
        model=model,
        period=estimate.period,
        servers=options.servers,
        distribution=stay.name,
        candidates=stay.candidates,
        visits=round(visits.arrival.size * visits.weight),
        open_stays=int(visits.is_open.sum()),
        set_aside=visits.set_aside,
        gaps=tuple(_span(estimate, *gap) for gap in estimate.record.gaps.T.tolist()),
        _findings=findings + (line.findings if line else ()),
        _profile=estimate.profile,
        _stays=estimate.stays,
        _variation=variation,
        _record=_summary(estimate, variation),
        _estimate=replace(estimate, timeline=None),
        _reading=reading,
        _line=line,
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
