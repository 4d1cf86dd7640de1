"""The units of time, and the day from which it is counted."""

import datetime as dt

EPOCH = dt.datetime(1970, 1, 1)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

HOUR, DAY, WEEK = 3600.0, 86400.0, 604800.0
SECONDS_IN = {"seconds": 1.0, "minutes": 60.0, "hours": HOUR, "days": DAY, "weeks": WEEK}

FIRST_MONDAY = 4 * DAY  # of 1970; time zero for logs of plain numbers


def natural_unit(seconds: float) -> str:
    """Pick the unit in which a person would state this length of time."""
    fitting = (unit for unit in ("days", "hours", "minutes") if seconds >= 2 * SECONDS_IN[unit])
    return next(fitting, "seconds")


def length_text(seconds: float) -> str:
    """Give a length of time such as "31.9 minutes"."""
    unit = natural_unit(seconds)
    value = seconds / SECONDS_IN[unit]
    return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"
