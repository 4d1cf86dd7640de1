"""What a model file says about the run, as opposed to the model."""

import math
from dataclasses import dataclass
from numbers import Real

from lossq._time.units import DAY, SECONDS_IN, WEEKDAYS, length_text, unit_named
from lossq._words.phrases import check_choice

SETTING_KEYS = ("time_unit", "origin", "horizon", "period", "step", "method", "tolerance")
METHODS = ("chain", "tagged", "fpa", "mol", "psa", "exact")


@dataclass(frozen=True)
class Settings:
    """`origin` says that time zero is a midnight, so that times can be shown by the clock.

    `warnings` are doubts about the model, such as those of the fit that made it.
    """

    time_unit: str | None = None
    origin: str | None = None
    horizon: float | None = None
    period: float | None = None
    step: float | None = None
    method: str | None = None
    tolerance: float | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "time_unit", self.time_unit and unit_named(self.time_unit))
        for name in ("horizon", "period", "step", "tolerance"):
            value = getattr(self, name)
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            if value is not None and not (is_number and 0 < value < math.inf):
                raise ValueError(f"{name} must be a finite number above 0, got {value!r}")
        for name, choices in (
            ("time_unit", tuple(SECONDS_IN)),
            ("origin", ("midnight", *WEEKDAYS)),
            ("method", METHODS),
        ):
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)
        if self.horizon is not None and self.period is not None:
            raise ValueError(
                "give either horizon (a run from the start) or period (the repeating cycle), "
                "not both"
            )
        if self.origin is not None and self.time_unit is None:
            raise ValueError('origin needs a time_unit, such as time_unit = "hours"')

    @property
    def length(self) -> float:
        """The horizon or the period; 0 if there is neither."""
        return self.horizon or self.period or 0.0

    @property
    def day(self) -> float | None:
        """The length of a day in model time, if times are tied to the clock."""
        return DAY / SECONDS_IN[self.time_unit] if self.origin and self.time_unit else None

    def moment(self, time: float) -> str:
        """Show a model time as "14.5", "14:30", "Tue 14:30" or "day 9 14:30"."""
        if self.day is None:
            return f"{time:.6g}"
        days, minutes = divmod(round(time / self.day * 1440), 1440)
        clock = f"{minutes // 60:02d}:{minutes % 60:02d}"
        days_in_run = self.length / self.day
        if self.origin in WEEKDAYS:
            week = f"week {days // 7 + 1} " if days_in_run > 7 else ""
            return f"{week}{self.weekday(days)} {clock}"
        if days_in_run > 1:
            return f"day {days + 1} {clock}"
        return "24:00" if days else clock

    def lasting(self, time: float, form: str = "g") -> str:
        """Show a length of model time as "3.5 days", or as a number if it has no unit."""
        seconds = time * SECONDS_IN.get(self.time_unit or "", math.nan)
        return length_text(seconds) if math.isfinite(seconds) else format(time, form)

    def weekday(self, day: int) -> str:
        return WEEKDAYS[(WEEKDAYS.index(self.origin or "") + day) % 7][:3].title()
