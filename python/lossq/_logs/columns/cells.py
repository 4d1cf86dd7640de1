"""Rules that put the columns of times into the forms that the readers of dates know."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from lossq._logs.draft import Draft
from lossq._logs.labels import label
from lossq._logs.options import A_ZONE
from lossq._tables.dates import LEAST_EPOCH
from lossq._tables.numbers import read_numbers
from lossq._tables.table import Table, distinct, is_blank, sample_of, show
from lossq._time.clock import find_zone
from lossq._time.dates import ZONE_HOURS, month_start, with_offset, zone_name_in, zone_names
from lossq._time.units import DAY, HOUR, SECONDS_IN, unit_in_name
from lossq._words.messages import Message, Option

_MOST_ON_A_DIAL = {"minutes": 60, "hours": 24, "days": 31}  # may be only a part of a date or time


def with_column(table: Table, name: str, cells: Sequence[object]) -> Table:
    return replace(table, columns=table.columns | {name: cells})


def _respelt(log: Draft, name: str, spell: Callable[[object], object]) -> Draft:
    cells, codes = distinct(log.table.columns[name])
    spelt = list(map(spell, cells))
    return replace(log, table=with_column(log.table, name, [spelt[i] for i in codes.tolist()]))


def _filled_sample(log: Draft, name: str) -> list[object]:
    return [cell for cell in sample_of(log.table.columns[name]) if not is_blank(cell)]


def join_date_parts(log: Draft) -> Draft:
    """Make one column of a year, a month and a day, and one of any hour, minute and second."""
    table, arrival = joined(log.table, log.options.arrival)
    table, departure = joined(table, log.options.departure)
    options = replace(log.options, arrival=arrival, departure=departure)
    return replace(log, table=table, options=options)


def joined(table: Table, names: tuple[str, ...]) -> tuple[Table, tuple[str, ...]]:
    """Add the joined columns, and give the names of the date and of any time."""
    if len(names) < 3:
        return table, names
    dates, times = names[:3], names[3:]
    table = with_column(table, "-".join(dates), _join(table, dates, "-"))
    if len(times) > 1:
        table = with_column(table, ":".join(times), _join(table, times, ":"))
    return table, tuple(filter(None, ("-".join(dates), ":".join(times))))


def _join(table: Table, names: Sequence[str], mark: str) -> list[str]:
    parts, which = [distinct(table.columns[name]) for name in names], np.zeros(1, np.intp)
    for cells, codes in parts:
        _, first, which = np.unique(which * len(cells) + codes, True, True)
    rows = ([cells[codes[row]] for cells, codes in parts] for row in first.tolist())
    texts = [
        "" if any(map(is_blank, row)) else mark.join(_two_digits(cell) for cell in row)
        for row in rows
    ]
    return [texts[i] for i in which.tolist()]


def _two_digits(cell: object) -> str:
    return label(cell).removesuffix(".0").zfill(2)


def date_months(log: Draft) -> Draft:
    """Read 2024-01 as the start of that month, which will do only for a count."""
    name = log.options.arrival[0]
    sample = _filled_sample(log, name)
    if 2 * sum(month_start(cell) is not None for cell in sample) <= len(sample):
        return log
    if "counts" not in log.options.kinds:
        fact = f"column {name!r} has months such as {show(sample[0])}, and a visit needs its day"
        advice = "if each row counts a month's arrivals, give {} and {}"
        raise log.error(Message(fact, advice, Option("count_column", "N"), Option("stay", "3d")))
    return _respelt(log, name, lambda cell: month_start(cell) or cell)


def place_zone_names(log: Draft) -> Draft:
    """Write names such as NZST as offsets, by the station's own zone."""
    zone = log.options.timezone
    for name in (parts[-1] for parts in (log.options.arrival, log.options.departure) if parts):
        written = list(filter(None, map(zone_name_in, sample := _filled_sample(log, name))))
        if not written:
            continue
        own = {} if zone is None else zone_names(find_zone(zone))
        unknown = [each for each in written if each not in own and each not in ZONE_HOURS]
        if 10 * len(unknown) > len(sample):
            fact = f"the times in column {name!r} are marked {unknown[0].upper()}, which is not "
            fact += "a name that all zones know" if zone is None else f"a name in zone {zone}"
            raise log.error(Message(fact, "name the zone that has it, as in {}", A_ZONE))
        if any(own[each] != ZONE_HOURS.get(each, np.nan) * HOUR for each in own.keys() & written):
            log = _respelt(log, name, lambda cell: with_offset(cell, own))  # noqa: B023
    return log


def take_unit_of_times(log: Draft) -> Draft:
    """Count times from zero, if they are plain numbers under a name such as offset_ms."""
    options, name = log.options, log.options.arrival[0]
    unit = unit_in_name(name)
    others = {unit_in_name(each) for each in options.departure} - {None, unit}
    if unit is None or others or len(options.arrival) > 1:
        return log
    sample = _filled_sample(log, name)
    table = replace(log.table, columns={name: sample})
    if not counts_from_zero(table, name, options.decimal):
        return log
    return replace(log, options=replace(options, time_unit=unit)).noting(
        f"The times in {name!r} were read as {unit}, as its name says, from a Monday's midnight."
    )


def counts_from_zero(table: Table, name: str, decimal: str | None) -> bool:
    """Tell whether a column's name gives a unit, in which its numbers cannot be dates."""
    if (unit := unit_in_name(name)) is None:
        return False
    numbers = read_numbers(table, name, decimal or ".")
    known = numbers[~np.isnan(numbers)]
    if 2 * known.size <= numbers.size:
        return False
    # Under "Hour", a spreadsheet's day numbers are far from zero for their span.
    is_serial = SECONDS_IN[unit] > 1 and known.min() * DAY > LEAST_EPOCH + np.ptp(known) * DAY
    is_small = np.median(known) * SECONDS_IN[unit] < LEAST_EPOCH
    return bool(is_small and not is_serial and known.max() > _MOST_ON_A_DIAL.get(unit, 0))
