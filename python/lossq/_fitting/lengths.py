"""The length of each stay, from its departure or its duration."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lossq._files.dates import Stamps
from lossq._files.durations import DAY, HOUR, read_durations
from lossq._files.tables import is_blank
from lossq._fitting.clock import Array, Clock
from lossq._fitting.layout import Layout
from lossq._fitting.moments import NEVER
from lossq._fitting.placeholders import placeholder_durations
from lossq._fitting.sieve import MATERIAL, Sieve
from lossq._fitting.undated import drop_never_served, find_slips, report_rollovers
from lossq._fitting.visits import Mask
from lossq._fitting.wording import count_of, share_text

_STRAY_ROWS = 3  # so few faulty rows are more likely junk than visits


def stays_from_departures(
    sieve: Sieve, layout: Layout, clock: Clock, arrival: Array, left: Stamps, undated: Mask
) -> Array:
    """Give the stays, NaN where blank or unknown. Those `undated` are on their arrival's date."""

    def until(wall: Array) -> Array:
        stamps = Stamps(wall, left.offset, left.blank)
        stay = clock.instants(stamps) - arrival
        return np.where(stay < 0, clock.instants(stamps, second_pass=True) - arrival, stay)

    stay = until(left.wall)
    never = np.zeros_like(undated)
    if undated.any():
        at_zero = undated & (left.wall == clock.wall(arrival) // DAY * DAY)
        rolled = undated & (stay < 0)
        stay = np.where(rolled, until(left.wall + DAY), stay)
        slips = find_slips(stay, rolled & ~at_zero, sieve.kept & ~at_zero & (stay >= 0))
        stay[slips] -= DAY
        never = drop_never_served(sieve, layout, stay, at_zero)
        stay[never] = np.nan
        report_rollovers(sieve, layout, stay, rolled, undated)
    hour = left.wall % DAY / HOUR
    at_night = (stay < 0) & (stay > -HOUR) & (hour < 4) & (hour > 0) & (not clock.is_placed)
    faults = (
        (np.isnan(stay) & ~left.blank & ~never, "is not a date and time"),
        (
            at_night,
            "is before the arrival; if the clocks went back, name the zone, as in "
            "`timezone='Europe/Paris'`",
        ),
        (stay < 0, "is before the arrival"),
    )
    return _without_faults(sieve, layout, stay, "departure", layout.departure, faults)


def stays_from_durations(sieve: Sieve, layout: Layout, name: str) -> tuple[Array, Mask]:
    """Give the stays, NaN where blank or unknown, and which are blank."""
    stay = read_durations(sieve.table, name, layout.duration_unit, layout.decimal)
    blank = np.array([is_blank(cell) for cell in sieve.table.columns[name]], dtype=bool)
    blank |= placeholder_durations(sieve, stay, name)
    stay[blank] = np.nan
    faults = ((~(stay < NEVER) & ~blank, "is not a length of time"), (stay < 0, "is negative"))
    return _without_faults(sieve, layout, stay, "duration", (name,), faults), blank


def _without_faults(
    sieve: Sieve,
    layout: Layout,
    stay: Array,
    role: str,
    columns: tuple[str, ...],
    faults: Sequence[tuple[Mask, str]],
) -> Array:
    """Set aside the rows whose stay cannot be used; if the rate would show it, only the stay."""
    faulty = sieve.kept & np.any([rows for rows, _ in faults], axis=0)
    count, share = int(faulty.sum()), faulty.sum() / max(sieve.size, 1)
    many = count > _STRAY_ROWS and share > MATERIAL and layout.blanks != "drop"
    if count and share <= 0.5 and (many or layout.blanks == "lost"):
        first = int(faulty.argmax())
        why = next(what for rows, what in faults if rows[first]).partition(";")[0]
        sieve.note(
            f"The {role} cannot be used in {count_of(count, 'row')}, {share_text(share)} of all "
            f"({sieve.rows(faulty)}): the first, {sieve.cell(columns, first)}, {why}. The arrivals "
            "count, and their stays are taken to be like the rest. `blanks='drop'` sets them "
            f"aside, which lowers the rate by {share_text(share)}.",
            share,
        )
    else:
        for rows, what in faults:
            sieve.drop_cell(rows, role, columns, what)
        if share > MATERIAL:
            sieve.note(
                f"The {role} cannot be used in {sieve.rows(faulty)}. Setting that aside lowers the "
                f"rate by {share_text(share)}; to count the arrivals, give `blanks='lost'`.",
                share,
            )
    return np.where(faulty, np.nan, stay)
