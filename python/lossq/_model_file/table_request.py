"""What a model file asks of a table of rates or servers, and what was assumed in reading it."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

from lossq._time.settings import Settings
from lossq._time.units import DAY, SECONDS_IN, rate_span_in_name, span_seconds

TABLE_KEYS = ("sheet", "encoding", "decimal", "date_order", "times_in", "per")


@dataclass(frozen=True)
class TableRequest:
    """`times` names a column, or a column of days and one of hours. `per` is in seconds."""

    path: Path
    times: tuple[str, ...]
    values: str
    settings: Settings
    format: int
    period: float | None
    is_rate: bool
    is_stepped: bool
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    times_in: str | None = None
    per: float | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def day(self) -> float:
        """The length of a day in model time; a model without a unit is taken to be in hours."""
        return DAY / SECONDS_IN[self.settings.time_unit or "hours"]

    @property
    def is_daily(self) -> bool:
        return self.period is not None and math.isclose(self.period, self.day)

    def unit_seconds(self, reason: str) -> float:
        """Give the seconds in the model's unit, which it must have for the given `reason`."""
        if self.settings.time_unit is None:
            raise ValueError(
                f"{self.path} has {reason}, so the model file needs a time_unit, such as "
                'time_unit = "hours"'
            )
        return SECONDS_IN[self.settings.time_unit]

    def moment(self, time: float) -> str:
        settings = self.settings
        if self.period is not None:
            time = time % self.period if time > self.period else time
            origin = "midnight" if self.is_daily and settings.time_unit else settings.origin
            settings = replace(settings, origin=origin, horizon=None, period=self.period)
        return settings.moment(time)

    def advice(self, key: str, value: str) -> str:
        """Say how to set a key that came with format 2."""
        return f'add {key} = "{value}"' + (" and set format = 2" if self.format < 2 else "")


def rate_factor(request: TableRequest) -> float:
    """Give what turns the table's values into a rate in the model's unit."""
    if request.per is not None:
        return request.unit_seconds("a rate with its own unit") / request.per
    unit, stated = request.settings.time_unit, rate_span_in_name(request.values)
    if not request.is_rate or unit is None or stated is None:
        return 1.0
    factor = SECONDS_IN[unit] / span_seconds(stated)
    if math.isclose(factor, 1):
        return 1.0
    clash = f"column {request.values!r} is per {stated}, but the model is in {unit}"
    advice = request.advice("per", stated)
    if request.format >= 2:
        request.notes.append(f"{clash}, so the rates were converted; to confirm it, {advice}")
        return factor
    size = f"{1 / factor:.4g} times too high" if factor < 1 else f"{factor:.4g} times too low"
    request.notes.append(
        f"{clash}. Format 1 converts nothing, so demand may be {size}; to convert it, {advice}"
    )
    return 1.0
