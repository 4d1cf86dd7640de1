"""Servers against loss."""

import itertools
from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from lossq import _core
from lossq._api import convert
from lossq._api.convert import Floats
from lossq._api.door import Fit, present
from lossq._api.models.kinds import Model, as_model
from lossq._api.models.views import in_core, sampled, with_answer_times
from lossq._api.planning.options import OptionTable, PlanOption, chosen_servers, staffed_option
from lossq._api.runs.progress import Progress, with_progress
from lossq._api.runs.settings import naming_streams, solving, span_of
from lossq._api.runs.solve import warn_of_ignored_initial, warn_of_rough_waits
from lossq._api.warn import warn

_MOST_CHOICES = 100_000  # each keeps its curves, and an endless iterator must not fill the memory
_MOST_NAMED = 8  # of the choices that are left out


class Sweep(OptionTable):
    """The answer of `sweep`: a tuple with a `PlanOption` for each choice, in the order given.

    Choices at which a line reaches no repeating cycle are left out.
    Its arrays have a row for each choice, and a column for each stream if the model has several.
    """

    model: Model
    """The model as it was given."""
    pool: str | None
    """The pool whose servers vary, or None if several do."""

    @property
    def servers(self) -> np.ndarray[Any, Any]:
        """The servers of the pool that varies, or of all together; the average for a schedule."""
        columns = self.columns()
        return np.array(columns.get(f"servers[{self.pool}]", columns["servers"]))

    @property
    def lost_share(self) -> Floats:
        """The share of each stream's arrivals that is refused."""
        return np.array([option.lost_share for option in self])

    @property
    def peak_blocking(self) -> Floats:
        """The blocking at the worst moment."""
        return np.array([option.peak_blocking for option in self])

    @property
    def utilisation(self) -> Floats:
        """Time-average busy over time-average servers."""
        return np.array([option.utilisation for option in self])

    @property
    def turned_away(self) -> Floats:
        """Those who leave on a refusal or give up, over those who come from outside."""
        return np.array([option.turned_away for option in self])

    @property
    def delayed_share(self) -> Floats:
        """The share of each stream's arrivals that joins a line."""
        return np.array([option.delayed_share for option in self])

    @property
    def abandoned_share(self) -> Floats:
        """The share that gives up waiting."""
        return np.array([option.abandoned_share for option in self])

    @property
    def mean_wait(self) -> Floats:
        """The mean time in line, over all who arrive."""
        return np.array([option.mean_wait for option in self])

    def service_level(self, within: Any, of: str = "offered") -> Floats:
        """`Result.service_level` for each choice. It is at hand for the `within` of the sweep."""
        return np.array([option.result.service_level(within, of) for option in self])

    def plot(self) -> Any:
        """Draw loss and use against servers with matplotlib."""
        return present().sweep_answer(self).draw()

    def report(self, path: str | PathLike[str], *, fit: Fit | None = None) -> None:
        """Write a page to hand over. With the model's `fit`, it has a check against the log."""
        page = present().sweep_answer(self, fit).page()
        present().write_page(page, path, self.model, (fit or self).model)

    def __repr__(self) -> str:
        return (
            f"<Sweep of {len(self)} choices of servers: turned away "
            f"{self.turned_away.min():.4g} to {self.turned_away.max():.4g}>"
        )


def _choices(servers: Any) -> list[Any]:
    if not isinstance(servers, Iterable) or isinstance(servers, str | bytes | dict):
        raise convert.wrong_type("servers", servers, "a sequence, such as range(20, 40)")
    choices = list(itertools.islice(servers, _MOST_CHOICES + 1))
    if not choices:
        raise ValueError("servers must hold at least one choice, got none")
    if len(choices) > _MOST_CHOICES:
        raise ValueError(f"servers holds more than the limit of {_MOST_CHOICES:,} choices")
    return choices


def _varied_pool(table: Sweep) -> str | None:
    pools = table[0].pools
    varied = [name for name in pools if any(row.pools[name] != pools[name] for row in table)]
    candidates = varied or list(pools)
    return candidates[0] if len(candidates) == 1 else None


def sweep(
    model: Model,
    servers: Iterable[Any],
    step: float | None = None,
    horizon: float | None = None,
    period: float | None = None,
    *,
    pool: str | None = None,
    within: Any = None,
    method: str = "chain",
    tolerance: float | None = None,
    max_states: int | None = None,
    threads: int | None = None,
    progress: Progress = True,
) -> Sweep:
    """Solve the model with each choice of servers. The other arguments are those of `solve_many`.

    Where "chain" cannot take a model with a line, each choice is simulated. A choice at which a
    line reaches no repeating cycle is left out with a warning; it is an error if none is left.

    Args:
        servers: numbers or schedules for one pool, such as ``range(20, 40)``. To vary several
            pools, give a dict by name for each choice, or a tuple with the servers of every pool.
        horizon: run from the model's start until then.
        period: solve the repeating cycle. The defaults are as for `plan_capacity`.
        pool: the name of the pool to vary, if the model has several.
        within: a wait, or one for each stream. The table then has the share served within it.
    """
    as_model("model", model)
    choices = _choices(servers)
    tried = try_choices(
        model,
        choices,
        step,
        horizon,
        period,
        pool=pool,
        within=within,
        method=method,
        tolerance=tolerance,
        max_states=max_states,
        threads=threads,
        progress=progress,
    )
    labels = [
        f"{each:g}" if convert.is_number(each) else f"servers[{i}]"
        for i, each in enumerate(choices)
    ]
    _, (table,), note = with_a_cycle(labels, [tried])
    if note:
        warn(UserWarning(note))
    return table


class Tried(NamedTuple):
    """A sweep in which a choice without a cycle has the reason in its place."""

    model: Model
    pool: str | None
    rows: list[PlanOption | str]


def try_choices(
    model: Model,
    servers: Iterable[Any],
    step: float | None = None,
    horizon: float | None = None,
    period: float | None = None,
    *,
    pool: str | None = None,
    within: Any,
    method: str,
    tolerance: float | None,
    max_states: int | None,
    threads: int | None = None,
    progress: Progress = True,
) -> Tried:
    choices = [chosen_servers(model, choice, pool) for choice in _choices(servers)]
    twins = [in_core(choice) for choice in choices]
    span = span_of(model, horizon, period, step, choices=twins)
    run = solving(span, method, tolerance, max_states)
    workers = convert.optional_whole("threads", threads)
    solved = sampled(model, *span, run.rate_tolerance)
    if within is not None:
        solved = with_answer_times(solved, within)
    with naming_streams(model):
        found = with_progress(
            progress, lambda report: _core.sweep(solved._model, twins, run, workers, report)
        )
    rows = [
        row if isinstance(row, str) else staffed_option(model, solved, choice, run, *row)
        for choice, row in zip(choices, found, strict=True)
    ]
    results = [row.result for row in rows if not isinstance(row, str)]
    if results:
        warn_of_rough_waits(results[-1])
    if run.periodic:
        warn_of_ignored_initial(*(result.model for result in results))
    return Tried(model, pool, rows)


def with_a_cycle(
    labels: Sequence[str], sweeps: Sequence[Tried]
) -> tuple[list[int], list[Sweep], str]:
    """Give the choices that have a cycle in every sweep, their tables, and a note on the rest."""
    reasons = {i: row for each in sweeps for i, row in enumerate(each.rows) if isinstance(row, str)}
    kept, note = [i for i in range(len(labels)) if i not in reasons], ""
    if reasons:
        names = [labels[i] for i in sorted(reasons)]
        why = f"{names[-1]}, {reasons[max(reasons)]}"
        if not kept:
            raise _core.ConvergenceError(f"no size has a result. At {why}")
        if len(names) > _MOST_NAMED:
            names[_MOST_NAMED - 2 : -1] = ["..."]
        note = f"these sizes are left out: {', '.join(names)}. At {why}."
    tables = []
    for each in sweeps:
        table = Sweep(row for i in kept if isinstance(row := each.rows[i], PlanOption))
        table.model, table.pool = each.model, each.pool or _varied_pool(table)
        tables.append(table)
    return kept, tables, note
