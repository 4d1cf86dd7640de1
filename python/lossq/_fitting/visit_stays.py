"""The stay of everyone, of each class, or of any other choice of visits."""

from __future__ import annotations

import numpy as np

from lossq._files.durations import DAY, HOUR
from lossq._fitting.stays import StayFit, fit_stays
from lossq._fitting.visits import Mask, Visits, common_step
from lossq._fitting.wording import count_of, length_text
from lossq._models.service import Exponential


def fit_each_stay(
    visits: Visits, usable: Mask, distribution: str, criterion: str, notes: list[str]
) -> tuple[StayFit, ...]:
    """Fit the stay of everyone together, then of each class."""
    if (given := visits.given_stay) is not None:
        if isinstance(given, Exponential):
            notes.append(
                "The log gives no single stays, so they were taken as exponential. Blocking "
                "depends on their mean far more than on their shape."
            )
        each = visits.class_stays or [given] * len(visits.class_names)
        no_curve = np.empty(0)
        return tuple(
            StayFit("given", stay, "not fitted", (), no_curve, no_curve) for stay in (given, *each)
        )
    usable = usable & ~np.isnan(visits.stay)
    ended = visits.stay[usable & ~visits.is_open]
    if not ended.any():
        raise ValueError(
            "no stay in the record ended later than it began, so there is no stay to fit; "
            "the log needs times of day as well as dates, or durations"
        )
    step = common_step(ended)
    if zeros := np.count_nonzero(ended == 0):
        shorter = f"shorter than the log's step of {length_text(step)}" if step else "very short"
        notes.append(
            f"{count_of(int(zeros), 'stay')} of zero {'was' if zeros == 1 else 'were'} kept, as "
            f"{shorter}. The mean is not raised for them: rounding both ends of a stay shortens "
            "some and lengthens others equally."
        )
    if visits.resolution == DAY:
        notes.append(
            "The log has dates without times, so the rate is constant within each day, and "
            "occupancy is known only at midnight. A station that is fuller by day needs more, "
            "which the range of a plan allows for."
        )
    if visits.is_open[usable].mean() > 0.25:
        notes.append(
            f"{visits.is_open[usable].mean():.0%} of the stays are still open, so the mean stay "
            "rests largely on the shape of the fitted tail."
        )

    fits = [fit_stay(visits, usable, distribution, criterion)]
    for number, name in enumerate(visits.class_names):
        members = usable & (visits.class_of == number)
        done = visits.stay[members & ~visits.is_open]
        fits.append(fit_stay(visits, members, distribution, criterion) if done.size else fits[0])
        if not done.size:
            notes.append(f"No stay of class {name!r} has ended; it was given the stay of all.")
        elif not done.any():
            mean = length_text(fits[-1].service.mean * HOUR)
            notes.append(f"Every stay of class {name!r} is zero; it was given a mean of {mean}.")
    return tuple(fits)


def fit_stay(visits: Visits, chosen: Mask, distribution: str, criterion: str) -> StayFit:
    """Fit the stay of the `chosen` visits, of which at least one is measured."""
    done, spent = visits.stay[chosen & visits.measured], visits.stay[chosen & visits.is_open]
    step = common_step(visits.stay[visits.measured])
    if not done.any():
        # All that the log says is that they are shorter than one step.
        return fit_stays(np.full(done.size, step / 4 or 1.0), spent, 0.0, "exponential", criterion)
    return fit_stays(done, spent, step, distribution, criterion)
