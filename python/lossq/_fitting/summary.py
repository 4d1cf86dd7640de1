"""A fit in words."""

from __future__ import annotations

import datetime as dt
import math
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from lossq._files.durations import HOUR
from lossq._fitting.wording import count_of, length_text
from lossq._text.table import text_table

if TYPE_CHECKING:
    from lossq._fitting.report import Fit, Gap
    from lossq._fitting.stays import StayFit

_MOST_LISTED = 50
_MOST_GAPS_LISTED = 20


def summary(fit: Fit, spell: Callable[[str], str] = str) -> str:
    """Describe the fit, what it left out and what to watch for; `spell` rewords the options."""
    notes = map(spell, [*fit.notes, *_mismatch(fit)])
    sections = [_headline(fit), _families(fit), _classes(fit), _gaps(fit)]
    sections.append(list(map(spell, _set_aside(fit))))
    sections.append([line for note in notes for line in _wrapped(f"Note: {note}")])
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def file_comments(fit: Fit) -> list[str]:
    """Say, at the top of a model file, where its numbers come from."""
    gaps = "left out" if fit._evidence.gaps_skipped else "counted as time without demand"
    return [
        f"Fitted to {count_of(fit.visits, 'visit')}, {_span_text(fit._evidence.span)}.",
        *([f"The record has {count_of(len(fit.gaps), 'long gap')}, {gaps}."] if fit.gaps else []),
        "Rates are arrivals per hour, "
        + (
            "of those admitted only; servers is the most present at once."
            if fit.servers is None
            else "including those turned away."
        ),
    ]


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, 98, subsequent_indent="  ", break_on_hyphens=False)


def _span_text(span: Gap) -> str:
    start, end = (
        f"{end:%Y-%m-%d %H:%M}" if isinstance(end, dt.datetime) else f"hour {end:,.1f}"
        for end in (span.start, span.end)
    )
    return f"{start} to {end}"


def _stay_text(stay: StayFit) -> str:
    mean = stay.service.mean * HOUR
    spread = mean * math.sqrt(max(stay.service.scv, 0.0))
    return f"{stay.name}, mean {length_text(mean)}, sd {length_text(spread)}"


def _headline(fit: Fit) -> list[str]:
    evidence, rates = fit._evidence, np.array(fit.arrivals.values)
    peak_time = fit._settings.moment(fit.arrivals.times[int(rates.argmax())])
    rate = f"{rates.mean():.4g} an hour on average"
    if np.ptp(rates) > 0:
        rate += f", at most {rates.max():.4g} (from {peak_time})"
    unused = count_of(len(fit.set_aside), "row")
    occupancy = f"{fit.observed_occupancy:.4g} observed"
    if not isinstance(fit._modelled_by_bin, Exception):
        occupancy += f", {fit.modelled_occupancy:.4g} modelled"
    lines = [
        ("Visits", f"{fit.visits:,} used, {fit.open_stays:,} still open; {unused} set aside"),
        ("Record", f"{_span_text(evidence.span)} ({length_text(evidence.span.hours * HOUR)})"),
        ("Admitted rate" if fit.servers is None else "Offered rate", rate),
        ("Stay", f"{_stay_text(evidence.stays[0])} ({evidence.stays[0].reason})"),
        ("Occupancy", occupancy),
    ]
    if fit.servers is not None:
        lines.append(("Full", f"{evidence.profile.full_share:.1%} of the time"))
    return [f"{label:<15}{text}" for label, text in lines]


def _families(fit: Fit) -> list[str]:
    rows = [
        [
            c.name,
            length_text(c.service.mean * HOUR),
            f"{c.service.scv:.3g}",
            f"{c.aic:,.1f}",
            f"{c.bic:,.1f}",
            f"{c.ks:.3f}",
        ]
        for c in fit.candidates
    ]
    return text_table(["stay", "mean", "SCV", "AIC", "BIC", "KS"], rows)


def _classes(fit: Fit) -> list[str]:
    rows = [
        [member.name or "", f"{rates.mean():.4g}", _stay_text(stay)]
        for member, rates, stay in zip(
            fit.classes, fit._evidence.profile.rates, fit._evidence.stays[1:], strict=False
        )
    ]
    return text_table(["class", "an hour", "stay"], rows, left=(0, 2)) if rows else []


def _gaps(fit: Fit) -> list[str]:
    shown = sorted(sorted(fit.gaps, key=lambda gap: -gap.hours)[:_MOST_GAPS_LISTED])
    lines = [f"  {_span_text(gap)}  {length_text(gap.hours * HOUR)}" for gap in shown]
    if more := len(fit.gaps) - len(shown):
        lines.append(f"  and {more:,} shorter")
    return ["Gaps in the record:", *lines] if lines else []


def _set_aside(fit: Fit) -> list[str]:
    lines = [f"  row {row}: {reason}" for row, reason in fit.set_aside[:_MOST_LISTED]]
    if more := len(fit.set_aside) - len(lines):
        lines.append(f"  and {more:,} more; see `Fit.set_aside`")
    return ["Rows set aside:", *lines] if lines else []


def _mismatch(fit: Fit) -> list[str]:
    if isinstance(fit._modelled_by_bin, Exception):
        return [f"The model could not be solved to check its occupancy: {fit._modelled_by_bin}."]
    observed, modelled = fit.observed_occupancy, fit.modelled_occupancy
    if abs(modelled - observed) <= 0.1 * observed:
        return []
    return [
        "The modelled occupancy is more than 10% from the observed. The log may be short, or "
        "demand, stays or servers may have changed during it."
    ]
