"""The options that say where a log keeps what, and what its cells mean."""

from __future__ import annotations

import datetime as dt
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from lossq._api.models.service import Distribution, Exponential
from lossq._time.dates import DATE_ORDERS
from lossq._time.durations import spelt_duration
from lossq._time.units import HOUR, SECONDS_IN
from lossq._words.names import check_choice, match_key

if TYPE_CHECKING:
    import pandas as pd


Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Log: TypeAlias = "Source | Sequence[Source]"
Moment: TypeAlias = str | float | dt.date | np.datetime64
Where: TypeAlias = Mapping[str, object] | str | Sequence[str]

BLANKS = ("auto", "open", "lost", "drop")
SWAPS = ("stop", "mend", "ignore")


@dataclass(frozen=True)
class LogOptions:
    """The checked options of `fit` that bear on reading. A time may span two columns."""

    arrival: tuple[str, ...]
    departure: tuple[str, ...]
    duration: str | None
    class_column: str | None
    count_column: str | None
    stay: Distribution | None
    where: dict[str, tuple[object, ...]]
    start: Moment | None
    end: Moment | None
    blanks: str
    drop_repeats: bool
    swapped_dates: str
    departure_hour: float | None
    date_order: str | None
    timezone: str | dt.tzinfo | None
    utc: bool
    time_unit: str | None
    duration_unit: str | None
    decimal: str | None
    sheet: str | None
    encoding: str | None

    @property
    def names(self) -> list[str]:
        """Every column to read."""
        others = (self.duration, self.class_column, self.count_column, *self.where)
        every = (*self.arrival, *self.departure, *others)
        return list(dict.fromkeys(name for name in every if name is not None))


def check_layout(
    arrival: str | Sequence[str],
    departure: str | Sequence[str] | None = None,
    *,
    duration: str | None = None,
    class_column: str | None = None,
    count_column: str | None = None,
    stay: Distribution | float | str | None = None,
    where: Where | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    blanks: str = "auto",
    drop_repeats: bool = False,
    swapped_dates: str = "stop",
    departure_hour: float | None = None,
    date_order: str | None = None,
    timezone: str | dt.tzinfo | None = None,
    utc: bool = False,
    time_unit: str | None = None,
    duration_unit: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> LogOptions:
    """Check the options, as `fit` documents them, before any file is opened."""
    for name, value, choices in (
        ("date_order", date_order, DATE_ORDERS),
        ("time_unit", time_unit, tuple(SECONDS_IN)),
        ("duration_unit", duration_unit, tuple(SECONDS_IN)),
        ("decimal", decimal, (".", ",")),
    ):
        if value is not None:
            check_choice(name, value, choices)
    _check_source_of_stays(departure, duration, stay, count_column)
    if timezone is not None and not isinstance(timezone, str | dt.tzinfo):
        raise TypeError(f"timezone must be a name such as 'Europe/Paris', got {timezone!r}")
    if utc and timezone is None:
        raise ValueError("`utc=True` needs the station's zone, as in `timezone='Europe/Paris'`")
    if departure_hour is not None and not (
        _is_number(departure_hour) and 0 <= departure_hour <= 24
    ):
        raise ValueError(f"departure_hour must be a number from 0 to 24, got {departure_hour!r}")
    layout = LogOptions(
        arrival=_columns("arrival", arrival, most=2),
        departure=() if departure is None else _columns("departure", departure, most=2),
        duration=_column("duration", duration),
        class_column=_column("class_column", class_column),
        count_column=_column("count_column", count_column),
        stay=_given_stay(stay),
        where=_conditions(where),
        start=start,
        end=end,
        blanks=check_choice("blanks", blanks, BLANKS),
        drop_repeats=bool(drop_repeats),
        swapped_dates=check_choice("swapped_dates", swapped_dates, SWAPS),
        departure_hour=departure_hour,
        date_order=date_order,
        timezone=timezone,
        utc=bool(utc),
        time_unit=time_unit,
        duration_unit=duration_unit,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
    )
    if list(map(match_key, layout.arrival)) == list(map(match_key, layout.departure)):
        raise ValueError(f"arrival and departure name the same column, {arrival!r}")
    return layout


def _check_source_of_stays(
    departure: object, duration: object, stay: object, count: object
) -> None:
    given = sum(option is not None for option in (departure, duration, stay))
    if count is not None and (given != 1 or departure is not None):
        raise ValueError(
            "a log of counts has no departures; give the mean stay, as in `stay='2h'`, or a "
            "column of mean stays, as in `duration='Stay'`"
        )
    if given != 1:
        raise ValueError(
            "name one column for the end of a stay, either departure or duration (as in "
            "`departure='Out'`); or, if the log has neither, give the mean, as in `stay='2h'`"
        )


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _columns(name: str, value: object, most: int = 1) -> tuple[str, ...]:
    parts = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not 1 <= len(parts) <= most or not all(isinstance(p, str) and p.strip() for p in parts):
        pair = ", or a date column and a time column" if most == 2 else ""
        raise TypeError(f"{name} must be the name of a column{pair}, got {value!r}")
    return parts


def _column(name: str, value: object) -> str | None:
    return None if value is None else _columns(name, value)[0]


def _given_stay(stay: Any) -> Distribution | None:
    if stay is None or isinstance(stay, Distribution):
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
            "stay must be a mean above zero, in hours or with its unit ('20min', '3.5d'), or a "
            f"lossq distribution in hours; got {stay!r}"
        )
    return Exponential(mean=hours)


def _conditions(where: object) -> dict[str, tuple[object, ...]]:
    """Give the values to keep in each column."""
    wanted: dict[str, tuple[object, ...]] = {}
    if isinstance(where, Mapping):
        for column, value in where.items():
            several = isinstance(value, Iterable) and not isinstance(value, str)
            wanted[_columns("where", column)[0]] = tuple(value) if several else (value,)
    elif where is not None:
        for condition in where if isinstance(where, list | tuple) else (where,):
            column, equals, value = str(condition).partition("=")
            if not equals or not column.strip():
                raise ValueError(f"where must be of the form COLUMN=VALUE, got {condition!r}")
            column = next((seen for seen in wanted if match_key(seen) == match_key(column)), column)
            wanted[column] = (*wanted.get(column, ()), value)
    return wanted
