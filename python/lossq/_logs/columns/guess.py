"""The columns of the arrival, and of the departure or the duration, where they were not named.

The names say which columns could be which, and the cells say which could go together. A guess is
made only if one choice is clearly best.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lossq._api.convert import Floats
from lossq._logs.columns.cells import counts_from_zero, joined
from lossq._logs.columns.names import (
    DATE_PARTS,
    Name,
    kind_of_number,
    names_a_place,
    names_a_wait,
    names_a_whole_visit,
    step_of_visit,
)
from lossq._logs.options import A_STAY, LogOptions
from lossq._logs.sources import read_sample
from lossq._logs.visits import UNMEASURED, Finding
from lossq._tables.dates import read_stamps
from lossq._tables.numbers import read_numbers
from lossq._tables.table import Table, is_blank, sample_of, show
from lossq._tables.times_of_day import holds_times
from lossq._time.dates import DATE_ORDERS, month_start, zone_name_in
from lossq._time.units import DAY, SECONDS_IN, spelt_duration, unit_in_name
from lossq._words.messages import Message, Option
from lossq._words.phrases import listed, match_key

_MOST = 0.75  # of the cells must fit a reading, and of the rows end after they start
_NEARLY_ALL = 0.98  # likewise, where the names say nothing
_UNIX_TIME = 1e9  # a larger number may well be one
_MOST_LISTED = 30
_MOST_PLACES = 100


class _Times(NamedTuple):
    """One way to read a moment from each row, or a length."""

    columns: tuple[str, ...]
    name: Name
    kind: str  # "date", "clock" (a time of day), "number" (a count from zero) or "length"
    values: Floats  # of a date, in seconds and without the time in any second column


_Choice = tuple[_Times, _Times | None]


def guess_columns(
    source: object, options: LogOptions, may_add_line: bool = True
) -> tuple[LogOptions, list[Finding]]:
    """Give the options with the columns filled in, and say which were taken."""
    if options.arrival and not options.lacks_end:
        return options, []
    table = read_sample(source, options.sheet, options.encoding)
    if not table.rows:
        raise ValueError(f"{table.source} has a header but no rows below it")
    times, lengths = _candidates(table, options)
    served = _start_of_service(table, options, times)
    if served and may_add_line and (lined := _with_line(table, options, times, served)):
        return lined
    options, findings = _guess(table, options, times, lengths)
    if served and step_of_visit(name := served.columns[-1]) == "served":
        fact = f"The fit has no waiting line, since {name!r} does not plainly show one."
        advice = "If visits waited for a server until then, give" + " {}" * len(served.columns)
        advice += "." if options.departure else ", with a duration that leaves out the wait."
        flags = (Option("served_column", column) for column in served.columns)
        findings.append(Finding(Message(fact, advice, *flags)))
    return options, findings


def _guess(
    table: Table, options: LogOptions, times: list[_Times], lengths: list[_Times]
) -> tuple[LogOptions, list[Finding]]:
    if options.served_column or options.wait_column:
        times = list(map(_as_joining, _of_the_line(times, options)))
        lengths = [each for each in lengths if not names_a_whole_visit(each.columns[0])]
    starts = _given(options.arrival, times) or [each for each in times if _may_start(each)]
    if not starts and len(others := [t for t in times if not _may_end(t)]) == 1:
        starts = [each for each in others if each.kind != "clock"]
    choices: list[_Choice] = []
    if options.departure:
        choices = _pairs(starts, _given(options.departure, times), options)
    elif options.lacks_end:
        choices = _pairs(starts, [each for each in times if _may_end(each)], options)
        choices = choices or [(a, b) for a in _alone(starts, options) for b in lengths]
    ends = [each for each in times if _may_end(each) and each.kind != "clock"]
    if not starts and options.lacks_end and len(ends) == len(lengths) == 1 == len(times):
        named = {"departure": ends[0].columns, "duration": lengths[0].columns}
        options = replace(options, arrival=ends[0].columns, duration=lengths[0].columns[0])
        return replace(options, counts_back=True), [_statement(named, by_name=True)]
    if not choices and not options.departure and (not options.lacks_end or options.case_column):
        choices = [(each, None) for each in _alone(starts, options)]
    unnamed = [] if choices or lengths or not options.lacks_end else _only_pair(times, options)
    choice = _clearly_best(choices or unnamed)
    finer = _finer_choices(choice, choices) if choice and options.pool_column else []
    if choice is None or finer:
        raise _doubt(table, options, choices, finer or choices, _alone(starts, options))
    start, end = choice
    taken: dict[str, tuple[str, ...]] = {} if options.arrival else {"arrival": start.columns}
    options = replace(options, arrival=options.arrival or start.columns)
    if end is not None and options.lacks_end and end.kind == "length":
        taken["duration"], options = end.columns, replace(options, duration=end.columns[0])
    elif end is not None and options.lacks_end:
        taken["departure"], options = end.columns, replace(options, departure=end.columns)
    findings = [_statement(taken, by_name=not unnamed)] if taken else []
    return options, [*findings, *_places(table, options)]


def _of_the_line(times: list[_Times], options: LogOptions) -> list[_Times]:
    """Of a start and an end for each stage, keep the joining of the line and the end of service."""
    steps = [step_of_visit(each.columns[-1]) for each in times]
    if "left line" not in steps:
        return times
    served = [*options.served_column[-1:], *(t.columns[-1] for t in times)]
    stage = [Name.of(name).subject for name in served if step_of_visit(name) == "served"]
    rest = [(each, step) for each, step in zip(times, steps, strict=True) if step != "left line"]
    starts = [each for each, step in rest if step == "joined"]
    ends = [each for each, _ in rest if _may_end(each)]
    ends = [each for each in ends if each.name.subject in stage] or ends
    return (starts or [each for each, _ in rest if not _may_end(each)]) + ends if ends else times


def _as_joining(times: _Times) -> _Times:
    """Where there is a line, to be submitted or queued is to arrive."""
    is_joining = step_of_visit(times.columns[-1]) == "joined"
    return times._replace(name=Name.of("arrival")) if is_joining else times


def _start_of_service(table: Table, options: LogOptions, times: list[_Times]) -> _Times | None:
    """Give the one column that is named as the start of service, if the user named no time."""
    named = (options.arrival, options.served_column, options.wait_column, options.case_column)
    if any(named) or not options.lacks_end or options.number_column:
        return None
    steps = {column: step_of_visit(column) for column in table.columns}
    step = "served" if "served" in steps.values() else "started"
    found = [each for each in times if steps[each.columns[-1]] == step]
    return found[0] if len(found) == 1 else None


def _with_line(
    table: Table, options: LogOptions, times: list[_Times], served: _Times
) -> tuple[LogOptions, list[Finding]] | None:
    """Give the columns that go with a start of service. The log has yet to bear them out."""
    lined = None
    with suppress(ValueError):
        asked = replace(options, served_column=served.columns)
        others = [each for each in times if each is not served]
        lined, findings = _guess(table, asked, others, _candidates(table, asked)[1])
    if lined is None or lined.counts_back:
        return None
    (start,), ends = _given(lined.arrival, others), _given(lined.departure, others)
    is_named = step_of_visit(served.columns[-1]) == "served"
    if not is_named and (step_of_visit(start.columns[-1]) != "joined" or not ends):
        return None
    is_bare = served.kind == "date" and not np.nan_to_num(served.values % DAY).any()
    if is_bare and len(served.columns) == 1:
        return None
    taken = {"arrival": lined.arrival, "served_column": served.columns}
    taken |= {"departure": lined.departure} if ends else {"duration": lined.durations}
    return lined, [_statement(taken, by_name=True), *findings[1:]]


def _candidates(table: Table, options: LogOptions) -> tuple[list[_Times], list[_Times]]:
    """Give the columns that may hold moments, joined where they go together, and lengths."""
    used = set(map(match_key, options.names)) - set(map(match_key, options.arrival))
    used -= set(map(match_key, (*options.departure, *options.served_column[:-1])))
    names = {each: Name.of(each) for each in table.columns if match_key(each) not in used}
    names = {column: name for column, name in names.items() if "other" not in name.meanings}
    found = list(_dates_in_parts(table, names, options))
    parts = {column for each in found for column in each.columns}
    read = (_read(table, c, name, options) for c, name in names.items() if c not in parts)
    found += filter(None, read)
    lengths = [each for each in found if each.kind == "length"]
    dates, clocks = ([each for each in found if each.kind == kind] for kind in ("date", "clock"))
    if options.time_unit or not dates:
        return [each for each in found if each.kind == "number"], lengths
    return list(_with_clocks(dates, clocks, list(table.columns))), lengths


def _read(table: Table, column: str, name: Name, options: LogOptions) -> _Times | None:
    cells = [cell for cell in sample_of(table.columns[column]) if not is_blank(cell)]
    numbers = read_numbers(table, column, options.decimal or ".")
    filled = sum(not is_blank(cell) for cell in table.columns[column])
    is_number = sum(bool(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", str(c).strip())) for c in cells)
    is_number = is_number > _MOST * len(cells)
    is_spelt = sum(spelt_duration(cell) >= 0 for cell in cells) > _MOST * len(cells)
    is_time_spent = unit_in_name(column) and (
        "time" in name.meanings if name.subject else name.meanings == {"filler"}
    )
    if ("length" in name.meanings or is_time_spent) and not name.side and (is_number or is_spelt):
        return None if "plan" in name.meanings else _Times((column,), name, "length", numbers)
    # A number may be anything, such as an ID that looks like a date, so its name must say.
    is_counted = counts_from_zero(table, column, options.decimal)
    is_named = name.is_of_time or (name.side and not name.subject)
    # But a file without a header has no names.
    if is_number and not (is_named or (column.isdecimal() and _is_unix_time(numbers))):
        return None
    if is_number and (options.time_unit or is_counted):
        unit = SECONDS_IN[options.time_unit or unit_in_name(column) or "seconds"]
        return _Times((column,), name, "number", numbers * unit)
    if (
        holds_times(cells, numbers_too=name.is_of_time_of_day)
        and not np.nanmax([0, *numbers]) > 2400
    ):
        return _Times((column,), name, "clock", numbers)
    dates = _dates(table, column, options)
    if np.count_nonzero(~np.isnan(dates)) > filled / 2:
        return _Times((column,), name, "date", dates)
    return _Times((column,), name, "number", numbers) if is_number else None


def _is_unix_time(numbers: Floats) -> bool:
    return not np.isnan(numbers).all() and bool(np.nanmedian(numbers) > _UNIX_TIME)


def _dates(table: Table, column: str, options: LogOptions) -> Floats:
    """Read dates well enough to compare them: in the order that fits best, and in any zone."""

    def plain(cell: object) -> object:
        zone = zone_name_in(cell)
        return re.sub(rf"(?i){zone}\b", "", str(cell)) if zone else month_start(cell) or cell

    table = replace(table, columns={column: list(map(plain, table.columns[column]))}, notes=[])
    readings = []
    for order in [options.date_order] if options.date_order else (None, *DATE_ORDERS):
        try:
            readings.append(read_stamps(table, [column], order, None, options.decimal)[0].wall)
        except ValueError:
            continue
        if order is None or np.isnan(readings[-1]).all():
            break

    def badness(wall: Floats) -> tuple[int, float]:
        return int(np.isnan(wall).sum()), float(np.std(wall[~np.isnan(wall)].tolist() or 0))

    return min(readings, key=badness, default=np.full(len(table.rows), np.nan))


def _dates_in_parts(table: Table, names: dict[str, Name], options: LogOptions) -> Iterator[_Times]:
    groups: dict[Name, dict[str, str]] = {}
    for column, name in names.items():
        if len(part := name.meanings.intersection(DATE_PARTS)) == 1:
            rest = name._replace(meanings=name.meanings - {*part, "filler", "date"})
            groups.setdefault(rest, {}).setdefault(min(part), column)
    for name, parts in groups.items():
        if parts.keys() >= set(DATE_PARTS[:3]):
            wanted = DATE_PARTS if "hour" in parts else DATE_PARTS[:3]
            columns = tuple(parts[part] for part in wanted if part in parts)
            whole, (date, *_) = joined(table, columns)
            if not np.isnan(dates := _dates(whole, date, options)).all():
                yield _Times(columns, name, "date", dates)


def _with_clocks(dates: list[_Times], clocks: list[_Times], header: list[str]) -> Iterator[_Times]:
    """Give each bare date its time of day. A time without a date of its own shares one."""
    bare = [each for each in dates if not np.nan_to_num(each.values % DAY).any()]
    timed: list[tuple[str, ...]] = []
    for clock in clocks:
        side, subject, place = clock.name.side, clock.name.subject, header.index(clock.columns[0])
        before = [each for each in bare if header.index(each.columns[-1]) == place - 1]
        on_side = [each for each in bare if each.name.side == side]
        alike = [each for each in on_side if each.name.subject == subject]
        shared = [each for each in bare if not each.name.side and not each.name.subject]
        if not side and not any(word.isalpha() for word in subject):
            own = before or alike or (bare[:1] if len(bare) == 1 else [])
        else:
            own = alike or ([each for each in on_side if each in before] if side else [])
        own = [each for each in own if _is_planned(each) == _is_planned(clock)]
        if own:
            timed.append(own[0].columns)
            yield own[0]._replace(columns=own[0].columns + clock.columns)
        elif side == "departure":
            yield clock
        elif side and len(shared) == 1:
            timed.append(shared[0].columns)
            yield shared[0]._replace(columns=shared[0].columns + clock.columns, name=clock.name)
    yield from (each for each in dates if each.columns not in timed)


def _given(columns: tuple[str, ...], times: Sequence[_Times]) -> list[_Times]:
    """Give the columns that the user named, with their values if they were read."""
    if not columns:
        return []
    same = (each for each in times if match_key(each.columns[0]) == match_key(columns[0]))
    found = next(same, _Times((), Name.of(columns[0]), "clock", np.empty(0)))
    return [found._replace(columns=columns)]


def _is_planned(times: _Times) -> bool:
    return "plan" in times.name.meanings


def _may_start(times: _Times) -> bool:
    side = times.name.side
    return times.kind != "clock" and (side == "arrival" or not (side or times.name.subject))


def _may_end(times: _Times) -> bool:
    return times.name.side == "departure"


def _alone(starts: list[_Times], options: LogOptions) -> list[_Times]:
    return [each for each in starts if options.arrival or not _is_planned(each)]


def _pairs(starts: list[_Times], ends: list[_Times], options: LogOptions) -> list[_Choice]:
    """Pair the times that are in order, and that both took place or were both only planned."""
    return [
        (start, end)
        for start in starts
        for end in ends
        if not set(map(match_key, end.columns)) <= set(map(match_key, start.columns))
        and _is_planned(start) == _is_planned(end)
        # An arrival's own name is enough, so that the rules can say what is wrong with the rest.
        and (_in_order(start, end) >= (_MOST if not start.name.side else 0.5) or options.departure)
    ]


def _in_order(start: _Times, end: _Times) -> float:
    if "clock" in (start.kind, end.kind):
        return 1.0
    step = DAY if start.kind == "date" else 1e-9
    stays = end.values // step - start.values // step
    return float(np.mean(stays[known] >= 0)) if (known := ~np.isnan(stays)).any() else 1.0


def _only_pair(times: list[_Times], options: LogOptions) -> list[_Choice]:
    """Where the names say nothing, take the only two dates, if they behave as a visit's do."""
    if len(times) != 2 or any(t.name.side or _is_planned(t) or t.kind != "date" for t in times):
        return []
    for start, end in (times, times[::-1]):
        stays = (end.values - start.values)[~np.isnan(end.values + start.values)]
        if options.arrival not in ((), start.columns) or not stays.size:
            continue
        # A birth is long before all the visits, and an export is at one moment.
        span = min(np.nanmax(each.values) - np.nanmin(each.values) for each in times)
        is_forward = np.mean(stays >= 0) >= _NEARLY_ALL and stays.any()
        if is_forward and np.median(stays) < span / 2:
            return [(start, end)]
    return []


def _rank(choice: _Choice) -> tuple[bool, bool, int, int, bool]:
    """Lower is better: what took place, a named arrival, one subject, few words, and dates."""
    start, end = choice
    own, other = start.name.subject, (end or start).name.subject
    differ = 0 if end is None or end.kind == "length" else len(own ^ other)
    return _is_planned(start), not start.name.side, differ, len(own | other), start.kind != "date"


def _clearly_best(choices: list[_Choice]) -> _Choice | None:
    ranked = sorted(choices, key=_rank)
    return ranked[0] if ranked and all(_beats(ranked[0], each) for each in ranked[1:]) else None


def _beats(best: _Choice, rival: _Choice) -> bool:
    own, other = _rank(best), _rank(rival)
    pairs = [(a, b) for a, b in zip(best, rival, strict=True) if a and b]
    if own[:2] < other[:2] or all(a is b or _are_the_same(a, b) for a, b in pairs):
        return True
    # With words of their own and no column in common, the two may be different visits.
    is_plain = own[3] == 0
    return own[:4] < other[:4] and (
        is_plain or (own[2] < other[2] and any(a is b for a, b in pairs))
    )


def _finer_choices(best: _Choice, choices: list[_Choice]) -> list[_Choice]:
    """Give those that differ where `best` is repeated, as a whole visit's times are by ward."""

    def different(start: _Times, end: _Times | None) -> float:
        times = [each for each in (start, end) if each]
        if any(len(each.columns) > 1 or each.kind == "clock" for each in times):
            return np.nan
        return len(np.unique(np.nan_to_num([each.values for each in times]).T, axis=0))

    rivals = (each for each in choices if not _is_planned(each[0]))
    return [each for each in rivals if different(*best) < _NEARLY_ALL * different(*each)]


def _are_the_same(a: _Times, b: _Times) -> bool:
    """Tell whether two columns are the same times or lengths, in another zone or unit."""
    if len(a.columns + b.columns) > 2 or "clock" in (a.kind, b.kind):
        return False
    units = [SECONDS_IN[unit_in_name(each.columns[0]) or "seconds"] for each in (a, b)]
    apart = a.values * units[0] - b.values * units[1] if a.kind == "length" else a.values - b.values
    apart = apart[~np.isnan(apart)]
    return bool(apart.size > 2 and (abs(apart).max() if a.kind == "length" else np.ptp(apart)) < 1)


def _statement(taken: dict[str, tuple[str, ...]], by_name: bool) -> Finding:
    roles = (role.replace("served_column", "start of service") for role in taken)
    pairs = zip(roles, taken.values(), strict=True)
    each = [f"{' + '.join(map(repr, columns))} as the {role}" for role, columns in pairs]
    fact = f"The fit took {listed(each)}"
    fact += "." if by_name else ", by their order alone, since their names do not say."
    advice = f"To choose other columns, give {listed(['{}'] * len(taken))}."
    options = [Option(role, "COLUMN") for role in taken]
    if "duration" in taken and "arrival" in taken and not Name.of(taken["arrival"][0]).side:
        advice += " If the time is that of the end, give {} in place of the first."
        options.append(Option("departure", "COLUMN"))
    message = Message(fact, advice, *options)
    return Finding(message, 0.0 if by_name else UNMEASURED)


def _places(table: Table, options: LogOptions) -> Iterator[Finding]:
    if options.pool_column or options.class_column or options.case_column:
        return
    used = set(map(match_key, options.names))
    for column, cells in table.columns.items():
        is_place = names_a_place(column) and match_key(column) not in used
        if is_place and 1 < len(set(map(str, cells))) <= _MOST_PLACES:
            fact = f"All the values of {column!r} were taken to share one pool of servers."
            advice = "If each has its own, give {}."
            yield Finding(Message(fact, advice, Option("pool_column", column)))
            return


def _doubt(
    table: Table,
    options: LogOptions,
    choices: list[_Choice],
    likely: list[_Choice],
    starts: list[_Times],
) -> ValueError:
    """Say what is unclear, list the columns, and give the options to start from."""

    def examples(column: str) -> str:
        cells = [cell for cell in table.columns[column] if not is_blank(cell)]
        return f"{show(column)} ({', '.join(dict.fromkeys(map(show, cells[:2]))) or 'empty'})"

    start, end = min(likely, key=_rank, default=(starts[0] if starts else None, None))
    rivals = [
        list(dict.fromkeys(t.columns for t in side if t)) for side in zip(*choices, strict=True)
    ]
    doubts = [
        f"the {role} could be {' or '.join(' + '.join(map(repr, each)) for each in columns)}"
        for role, columns in zip(("arrival", "end of a stay"), rivals, strict=False)
        if len(columns) > 1
    ]
    lacking = "no column is clearly the arrival"
    if start and options.lacks_end:
        lacking = (
            "the end of a stay needs one column, either departure or duration, and none is clear"
        )
    shown = [*map(examples, list(table.columns)[:_MOST_LISTED])]
    shown += ["others"] * (len(table.columns) > _MOST_LISTED)
    fact = f"{table.source}: {', and '.join(doubts) or lacking}. The columns are {listed(shown)}."
    columns = start.columns if start and (choices or options.lacks_end) else ("COLUMN",)
    flags = [Option("arrival", column) for column in columns if not options.arrival]
    numbers = [Option(kind, name) for name in table.columns if (kind := kind_of_number(name))]
    if options.lacks_end:
        role = "duration" if end and end.kind == "length" else "departure"
        flags += [Option(role, column) for column in (end.columns if end else ("COLUMN",))]
    advice = f"Name them, as in {' '.join(['{}'] * len(flags))}"
    if options.lacks_end and end is None:
        advice += "; or, if the log has no stays, give the mean, as in {}"
        advice += ", with {} if each row is an interval" * bool(numbers)
        flags += [A_STAY, *numbers[:1]]
    served = [name for name in table.columns if step_of_visit(name) == "served"]
    waits = [name for name in table.columns if names_a_wait(name)]
    if (served or waits) and "waits" not in options.kinds:
        advice += ". If visits waited in a line, add {} for when service began, or else {} for "
        advice += "how long each waited, and take the end of service as the departure"
        flags += [Option("served_column", [*served, "COLUMN"][0])]
        flags += [Option("wait_column", [*waits, "COLUMN"][0])]
    return ValueError(Message(fact, advice, *flags))
