"""Ways in which exports spoil a clean log. Each changes a table of text, and says what to name."""

import numpy as np
import pandas as pd

from visit_logs import as_log, lognormal, random_numbers, simulate_visits

DAYS = 160  # far beyond any stay, or a few lost departures would pass for open ones
WHOLE, DATE, TIME = slice(None), slice(10), slice(11, None)  # of a departure's text
DAILY = 0.6 + 0.5 * np.sin(2 * np.pi * (np.arange(24) - 8) / 24)
STAYS = {"calls": lognormal(0.2, 1), "clinic": lognormal(3, 0.5), "ward": lognormal(70, 1.5)}


class Export:
    """A clean log, and the rows, spelling and options with which it will be read."""

    def __init__(self, kind, seed):
        start, stay, _ = simulate_visits(DAILY, STAYS[kind], DAYS, seed=seed)
        self.rng = random_numbers(seed + 1)
        self.log = as_log(start, stay, 24 * DAYS, "min")
        self.log["Id"] = self.log.index
        self.log["Cell"] = None  # what is written in place of the departure
        self.century, self.part = "20", WHOLE
        self.options = {}
        self.causes = []  # what an error may name

    def some(self, most):
        share = self.rng.uniform(most / 10, most)
        return (self.rng.random(len(self.log)) < share) & self.log.Departure.notna()

    def save(self, path):
        table = self.log[["Id"]].copy()
        for name, part in (("Arrival", WHOLE), ("Departure", self.part)):
            written = np.datetime_as_string(self.log[name].to_numpy(), "m").tolist()
            table[name] = ["" if t == "NaT" else (self.century + t[2:])[part] for t in written]
        table["Departure"] = self.log.Cell.where(self.log.Cell.notna(), table.Departure)
        table.to_csv(path, index=False)
        return path


def lost(export):
    export.log.loc[export.some(0.2), "Cell"] = ""


def placeholders(export):
    marks = ["2099-12-31", "2079-06-06 00:00", "2262-04-11 23:47:16", "1900-01-01", "0000-00-00"]
    export.log.loc[export.some(0.05) | export.log.Departure.isna(), "Cell"] = export.rng.choice(
        marks
    )


def error_cells(export):
    export.log.loc[export.some(0.1), "Cell"] = "#REF!"


def never_served(export):
    extra = export.log[export.some(0.2)]
    if export.part != TIME:
        export.log.loc[extra.index, "Cell"] = "0:00:00"
    else:
        extra = extra.assign(Cell="0:00:00", Id=-extra.Id)
        export.log = pd.concat([export.log, extra], ignore_index=True)


def clock_slips(export):
    rows = export.some(0.08)
    early = pd.to_timedelta(export.rng.integers(1, 10, rows.sum()), unit="min")
    export.log.loc[rows, "Departure"] = export.log.Arrival[rows] - early


def wrong_year(export):
    export.log.loc[export.some(0.01), "Departure"] += pd.DateOffset(years=1)


def bare_dates(export):
    export.part = DATE
    export.causes.append("dates without times")


def some_bare_dates(export):
    rows = export.some(0.5)
    export.log.loc[rows, "Cell"] = export.log.Departure[rows].dt.strftime("%Y-%m-%d")


def end_time_only(export):
    export.part = TIME
    export.causes.append("a time without a date")


def swapped(export):
    rows = export.some(1.0) | export.rng.choice([True, False])
    for name in [["Arrival"], ["Departure"], ["Arrival", "Departure"]][export.rng.integers(3)]:
        swappable = rows & (export.log[name].dt.day <= 12)
        text = export.log[name][swappable].dt.strftime("%Y-%d-%m %H:%M")
        export.log.loc[swappable, name] = pd.to_datetime(text, format="%Y-%m-%d %H:%M")
    export.causes.append("swap of day and month")


def short_years(export):
    export.century = "00"


def repeated(export):
    export.log = pd.concat([export.log, export.log[export.some(0.5)]], ignore_index=True)
    export.options["drop_repeats"] = True


# In the order in which a pair is applied.
DAMAGES = (
    *(swapped, wrong_year, clock_slips, end_time_only, bare_dates, some_bare_dates),
    *(never_served, lost, placeholders, error_cells, short_years, repeated),
)
