"""Those never served whose leaving is not in the log: still in line, or gone at a time unknown."""

from dataclasses import replace

import numpy as np

from lossq._logs.draft import Draft
from lossq._logs.numerics import next_start, spread_evenly
from lossq._words.phrases import counted, share_text


def settle_unserved(log: Draft) -> Draft:
    """One has given up by the time that a later arrival of the same kind is served."""
    assert log.wait is not None and log.is_served is not None
    wait, unserved = log.wait.copy(), log.kept & ~log.is_served
    unknown, gave_up, groups = unserved & np.isnan(wait), unserved.copy(), log.group_of
    if not unknown.any():
        return replace(log, gave_up=gave_up)
    if log.options.blanks == "drop":
        return replace(log, gave_up=gave_up & ~unknown, blank=log.blank | unknown)
    longest = np.nanmax(wait[log.kept])
    end = np.max((log.arrival + np.fmax(wait, 0) + np.fmax(log.stay, 0))[log.kept])
    for group in np.unique(groups[unknown]):
        rows = np.flatnonzero(unknown & (groups == group))
        served, came = log.kept & log.is_served & (groups == group), log.arrival[rows]
        turn, age = next_start(log.arrival[served], wait[served], came) - came, end - came
        in_line = np.isinf(turn) & (age <= 2 * longest) & (log.options.blanks != "lost")
        in_line |= log.options.blanks == "open"
        wait[rows] = np.where(in_line, age, np.minimum(turn, longest) * spread_evenly(rows.size))
        gave_up[rows] = ~in_line
    log = replace(log, wait=wait, gave_up=gave_up)
    if not (guessed := unknown & gave_up).any():
        return log
    share = guessed.sum() / gave_up.sum()
    return log.noting(
        f"The log does not say when {counted(int(guessed.sum()), 'visits')} gave up, "
        f"{share_text(share)} of those who did ({log.rows(guessed)}). Each was taken to leave at "
        "a random moment before a later arrival was served, so the patience is less sure.",
        guessed.sum() / log.size,
    )
