"""The options that say where a log keeps what, and what its cells mean.

Each is declared once. Its keyword of `fit`, its flag, its help and its check follow from that.
"""

# ruff: noqa: RUF009 (`declare` makes a field)
import datetime as dt
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from numbers import Real
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from lossq._api.models.service import Distribution, Exponential
from lossq._logs.visits import DatedServers, check_servers
from lossq._time.clock import Moment
from lossq._time.dates import DATE_ORDERS
from lossq._time.units import HOUR, SECONDS_IN, span_seconds, spelt_duration, unit_named
from lossq._words.messages import Message, Option
from lossq._words.phrases import check_choice, match_key

Kind = Literal[
    "visits", "counts", "dates", "servers", "stays", "no stays", "departures", "durations",
    "classes", "pools", "paths", "events", "sizes", "totals", "rates", "census", "ends",
    "waits", "served times", "wait lengths",
]  # fmt: skip

A_ZONE = Option("timezone", "Europe/Paris")
A_STAY = Option("stay", "2h")


class Declaration(NamedTuple):
    """An option of `fit`. If its default is False, it is a plain switch."""

    group: str | None  # of flags in --help; None if the commands have their own flag for it
    help: str  # {name} in it stands for another option
    default: Any = None
    metavar: str | None = None
    check: Callable[[str, Any], Any] | None = None  # from the name and the value, to that to keep
    choices: Collection[str] = ()
    repeats: bool = False  # whether the flag may be given several times
    is_number: bool = False
    in_python: str = ""  # more help, on values that no flag can give
    respell: Callable[[Any], Any] = lambda value: value  # from another name of a choice

    def checked(self, name: str, value: Any) -> Any:
        if self.choices:
            return check_choice(name, self.respell(value), self.choices)
        if self.default is False:
            return bool(value)
        return self.check(name, value) if self.check else value


def declare(*args: Any, **keywords: Any) -> Any:
    """Make a field of `DeclaredOptions` from the arguments of a `Declaration`."""
    declaration = Declaration(*args, **keywords)
    return field(default=declaration.default, metadata={"option": declaration})


@dataclass(frozen=True)
class DeclaredOptions:
    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        return {each.name: each.metadata["option"] for each in fields(cls) if each.metadata}

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """Check those of the keywords that are declared here."""
        values = {
            name: option.checked(name, value)
            for name, option in cls.declarations().items()
            if (value := keywords.get(name, option.default)) is not option.default
        }
        return cls(**values)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _columns(name: str, value: object, most: int = 6) -> tuple[str, ...]:
    parts = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not 1 <= len(parts) <= most or not all(isinstance(p, str) and p.strip() for p in parts):
        pair = ", or a list of a few, such as a date and a time" if most > 1 else ""
        raise TypeError(f"{name} must be the name of a column{pair}, got {value!r}")
    return parts


def _column(name: str, value: object) -> str:
    return _columns(name, value, most=1)[0]


def _durations(name: str, value: object) -> tuple[str, ...]:
    columns = _columns(name, value)
    if len(set(map(match_key, columns))) < len(columns):
        raise ValueError(f"{name} names a column twice, in {value!r}")
    return columns


def _span(name: str, span: object) -> str:
    text = re.sub(r"^(per\b|/)", "", span.strip()).strip() if isinstance(span, str) else ""
    if not span_seconds(text) > 0:
        raise ValueError(f"{name} must be such as 'second', 'hour' or '15 min', got {span!r}")
    return text


def _names(name: str, value: Any) -> tuple[str, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return () if value is None else tuple(map(str, value if several else [value]))


def _stay(name: str, stay: Any) -> Distribution:
    if isinstance(stay, Distribution):
        return stay
    if isinstance(stay, np.timedelta64):
        stay = stay.astype("timedelta64[us]").item()
    try:
        hours = float(stay) if isinstance(stay, str) or _is_number(stay) else math.nan
    except ValueError:
        hours = math.nan
    if math.isnan(hours):
        hours = spelt_duration(stay) / HOUR
    if not 0 < hours < math.inf:
        raise ValueError(
            f"{name} must be a mean above zero, in hours or with its unit ('20min', '3.5d'), or a "
            f"lossq distribution in hours; got {stay!r}"
        )
    return Exponential(mean=hours)


@dataclass(frozen=True)
class Unwanted:
    """A value whose rows `where` leaves out."""

    value: str


def _conditions(name: str, where: object) -> dict[str, tuple[object, ...]]:
    wanted: dict[str, tuple[object, ...]] = {}
    if isinstance(where, Mapping):
        for column, value in where.items():
            several = isinstance(value, Iterable) and not isinstance(value, str)
            wanted[_column(name, column)] = tuple(value) if several else (value,)
        return wanted
    for condition in where if isinstance(where, list | tuple) else (where,):
        column, equals, value = str(condition).partition("=")
        item, column = Unwanted(value) if column.endswith("!") else value, column.removesuffix("!")
        if not equals or not column.strip():
            raise ValueError(
                f"{name} must be of the form COLUMN=VALUE or COLUMN!=VALUE, got {condition!r}"
            )
        column = next((seen for seen in wanted if match_key(seen) == match_key(column)), column)
        wanted[column] = (*wanted.get(column, ()), item)
    return wanted


def _hour(name: str, hour: Any) -> Any:
    if not (_is_number(hour) and 0 <= hour <= 24):
        raise ValueError(f"{name} must be a number from 0 to 24, got {hour!r}")
    return hour


def _zone(name: str, zone: object) -> object:
    if not isinstance(zone, str | dt.tzinfo):
        raise TypeError(f"{name} must be a name such as 'Europe/Paris', got {zone!r}")
    return zone


_of_columns = partial(declare, "the log's columns", metavar="COLUMN", check=_column)
_of_times = partial(_of_columns, check=_columns, repeats=True)
_of_rows = partial(declare, "the log's rows")
_of_events = partial(_of_rows, default=(), metavar="NAME", check=_names, repeats=True)
_of_cells = partial(declare, "reading the log (needed only if it is unclear)")
_of_unit = partial(_of_cells, metavar="UNIT", choices=SECONDS_IN, respell=unit_named)


@dataclass(frozen=True)
class LogOptions(DeclaredOptions):
    arrival: tuple[str, ...] = _of_times(
        "arrival times: one column; or a date, or a year, a month and a day, and then any time or "
        "hour. Without it, the columns are guessed"
    )
    departure: tuple[str, ...] = _of_times(
        "departure times, likewise; a time without a date takes the arrival's. With {duration} and "
        "no {arrival}, each visit is counted back from its end"
    )
    duration: str | None = _of_columns(
        "lengths of stay, in place of {departure}; several are added up",
        check=_durations,
        repeats=True,
    )
    served_column: tuple[str, ...] = _of_times(
        "when service began, for a log with a waiting line: blank for those who gave up, whose "
        "departure is when they did"
    )
    wait_column: str | None = _of_columns(
        "lengths of wait, in place of {served_column}; those with no stay after it gave up"
    )
    class_column: str | None = _of_columns("classes, each to get its own rate and stay")
    pool_column: str | None = _of_columns("wards, sites or clusters, each with its own servers")
    case_column: str | None = _of_columns(
        "who each row is about, to follow them from pool to pool; without a departure, a stay "
        "lasts until the next move"
    )
    event_column: str | None = _of_columns("in a log of events, their names, if not {pool_column}")
    size_column: str | None = _of_columns("the servers that each visit holds, such as cores")
    count_column: str | None = _of_columns("arrivals in the interval that {arrival} starts")
    rate_column: str | None = _of_columns("samples of the rate of arrivals, in place of visits")
    census_column: str | None = _of_columns("samples of the number present, in place of visits")
    stay: Distribution | None = _of_columns(
        "the mean stay, such as 20min or 3.5d, if the log has none",
        metavar="MEAN",
        check=_stay,
        in_python="A number or a distribution is in hours.",
    )
    servers: DatedServers | None = declare(
        None,
        "the servers that the station had; with it the rate includes those turned away, without "
        "it only those admitted",
        check=check_servers,
        in_python='If they changed, give each number by date: {"2024-01-01": 28, "2024-06-01": 9}.',
    )
    where: dict[str, tuple[object, ...]] | None = _of_rows(
        "keep only these rows, or with != leave them out",
        metavar="COLUMN=VALUE",
        check=_conditions,
        repeats=True,
        in_python='For example, {"site": "A"}, {"site": ["A", "B"]} or "site!=C".',
    )
    start_event: tuple[str, ...] = _of_events("an event that starts a stay; * stands for any text")
    end_event: tuple[str, ...] = _of_events("an event that ends a stay and starts none")
    start: Moment | None = _of_rows(
        "when the record begins (default: its first arrival)", None, "DATE"
    )
    end: Moment | None = _of_rows("when the record ends (default: its last arrival)", None, "DATE")
    blanks: str = _of_rows(
        "a missing departure is a stay still open, a lost one whose arrival counts, or a row to "
        "drop; auto estimates the share lost",
        default="auto",
        choices=("auto", "open", "lost", "drop"),
    )
    drop_repeats: bool = _of_rows("count identical rows once", default=False)
    date_order: str | None = _of_cells("for 01/02/2024: dmy is day first", choices=DATE_ORDERS)
    swapped_dates: str = _of_cells(
        "if some dates have day and month swapped", "stop", choices=("stop", "mend", "ignore")
    )
    departure_hour: float | None = _of_cells(
        "the usual hour of departures that are bare dates", None, "HOUR", _hour, is_number=True
    )
    timezone: str | dt.tzinfo | None = _of_cells(
        "the station's, such as Europe/Paris, to allow for clock changes", None, "ZONE", _zone
    )
    utc: bool = _of_cells("times without an offset are in UTC, not in {timezone}", default=False)
    duration_unit: str | None = _of_unit(
        "of {duration} and {wait_column}, if neither the name nor the cells say"
    )
    time_unit: str | None = _of_unit("of arrivals and departures that are plain numbers")
    rate_unit: str | None = _of_cells(
        "what {rate_column} is per, such as second or 15min, if its name does not say",
        None,
        "SPAN",
        _span,
    )
    decimal: str | None = _of_cells("the decimal mark", metavar="MARK", choices=(".", ","))
    sheet: str | None = _of_cells("the workbook's sheet, if several would do", metavar="NAME")
    encoding: str | None = _of_cells("such as cp1250, if the guess is wrong", metavar="NAME")

    more_durations: tuple[str, ...] = ()  # the columns to add to `duration`
    counts_back: bool = False  # `arrival` names the column of the ends of the visits
    bare_stay: object = None  # the stay as it was given, if it had no unit

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        if keywords.get("departure") and keywords.get("duration") and not keywords.get("arrival"):
            ends = _columns("departure", keywords["departure"])
            return replace(
                cls.of({**keywords, "arrival": ends, "departure": None}), counts_back=True
            )
        options, stay = super().of(keywords), keywords.get("stay")
        duration, *more = _names("duration", options.duration) or (None,)
        is_bare = _is_number(stay) or (isinstance(stay, str) and math.isnan(spelt_duration(stay)))
        bare_stay = stay if is_bare else None
        return replace(options, duration=duration, more_durations=tuple(more), bare_stay=bare_stay)

    def __post_init__(self) -> None:
        object.__setattr__(self, "arrival", self.arrival or ())
        given = sum(map(bool, (self.departure, self.duration, self.stay)))
        object.__setattr__(self, "departure", self.departure or ())
        object.__setattr__(self, "served_column", self.served_column or ())
        if self.served_column or self.wait_column:
            self._check_waits()
        if sum(map(bool, (self.count_column, self.rate_column, self.census_column))) > 1:
            raise ValueError("name only one column of counts, of rates or of the number present")
        if self.rate_unit and not self.number_column:
            advice = "name their column, as in {}"
            raise ValueError(
                Message("the unit is for rates", advice, Option("rate_column", "Rate"))
            )
        if self.number_column and (given != 1 or self.departure or self.counts_back):
            advice = "give the mean stay, as in {}, or a column of mean stays, as in {}"
            column = Option("duration", "Stay")
            kind = "a census" if self.census_column else "rates" if self.rate_column else "counts"
            raise ValueError(Message(f"a log of {kind} has no departures", advice, A_STAY, column))
        if not self._has_events and (self.start_event or self.end_event or self.event_column):
            fact = "a log of events has a column of cases, and no departure, duration or stay"
            raise ValueError(Message(fact, "name it, as in {}", Option("case_column", "Patient")))
        if given > 1:
            fact = "the end of a stay needs one column, either departure or duration"
            advice = "name it, as in {}; or, if the log has neither, give the mean, as in {}"
            raise ValueError(Message(fact, advice, Option("departure", "Out"), A_STAY))
        if self.utc and self.timezone is None:
            advice = "{} needs the station's zone, as in {}"
            raise ValueError(Message("no zone is named", advice, Option("utc", True), A_ZONE))
        if self.arrival and list(map(match_key, self.arrival)) == list(
            map(match_key, self.departure)
        ):
            names = " and ".join(map(repr, self.arrival))
            raise ValueError(f"arrival and departure name the same column, {names}")

    def _check_waits(self) -> None:
        given = "served_column" if self.served_column else "wait_column"
        if self.served_column and self.wait_column:
            raise ValueError("name either the column of when service began or that of the waits")
        if self.number_column or self.stay or self.counts_back:
            fact = "a log with waits needs a row for each visit, with its arrival and its end"
            advice = "name both, as in {} and {}"
            pair = Option("arrival", "In"), Option("departure", "Out")
            raise ValueError(Message(fact, advice, *pair))
        if self.case_column:
            fact = "cases cannot be followed from pool to pool in a log with waits"
            advice = "leave out {} to fit each pool's line on its own, or else {}"
            pair = Option("case_column", "COLUMN"), Option(given, "COLUMN")
            raise ValueError(Message(fact, advice, *pair))
        own = match_key(self.served_column[-1] if self.served_column else self.wait_column or "")
        others = {"arrival": self.arrival[-1:], "departure": self.departure[-1:]}
        for role, columns in (others | {"duration": _names("duration", self.duration)}).items():
            if own in map(match_key, columns):
                raise ValueError(f"{given} and {role} name the same column, {columns[-1]!r}")

    @property
    def _has_events(self) -> bool:
        return bool(self.case_column) and not (self.departure or self.duration or self.stay)

    @property
    def lacks_end(self) -> bool:
        """Whether nothing says how stays end. Events do, if any option is about them."""
        ends = (self.departure, self.duration, self.stay)
        return not any((*ends, self.start_event, self.end_event, self.event_column))

    @property
    def durations(self) -> tuple[str, ...]:
        return (self.duration, *self.more_durations) if self.duration else ()

    @property
    def number_column(self) -> str:
        """The column of counts, rates or the number present, if the rows are not visits."""
        return self.count_column or self.rate_column or self.census_column or ""

    @property
    def names(self) -> list[str]:
        others = (
            *self.durations,
            self.class_column,
            self.number_column or None,
            *(self.where or ()),
        )
        others += (self.pool_column, self.case_column, self.event_column, self.size_column)
        every = (*self.arrival, *self.departure, *others, *self.served_column, self.wait_column)
        return list(dict.fromkeys(name for name in every if name is not None))

    @property
    def kinds(self) -> set[Kind]:
        """What the log has. With "stays", each row has its own departure or duration."""
        kinds: set[Kind] = {"counts" if self.number_column else "visits"}
        if self._has_events:
            kinds |= {"stays", "events"}
        elif self.stay is None and not self.number_column:
            kinds |= {"stays", "departures" if self.departure else "durations"}
        else:
            kinds |= {"no stays"}
        given: dict[Kind, object] = {"dates": not self.time_unit, "servers": self.servers}
        given |= {"classes": self.class_column, "pools": self.pool_column}
        given |= {"paths": self.case_column, "sizes": self.size_column, "ends": self.counts_back}
        given |= {
            "totals": self.count_column,
            "rates": self.rate_column,
            "census": self.census_column,
            "waits": self.served_column or self.wait_column,
            "served times": self.served_column,
            "wait lengths": self.wait_column,
        }
        return kinds | {kind for kind, has in given.items() if has}
