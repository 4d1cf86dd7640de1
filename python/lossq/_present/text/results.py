"""All the tables of one result: its losses, or with a line its waits and service levels."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.views import curves_of, has_lines, pool_servers
from lossq._api.runs.overall import refusable
from lossq._api.runs.result import Result, by_column
from lossq._present.text import runs
from lossq._present.text.gauges import Gauge, Gauges
from lossq._present.text.parts import Columns, TextTable
from lossq._present.text.runs import by_stream, estimate, has_own_words, is_plain
from lossq._time.settings import Settings
from lossq._words.phrases import amount, percent

_ALIKE = 1e-5  # of the same peak in later cycles, so that the first is named


def result_items(
    result: Result, settings: Settings, beside: Iterable[Result] = ()
) -> list[TextTable | str]:
    """Give the tables, with every column that the scenarios `beside` it need."""
    model = result.model
    unlimited = [servers == math.inf for servers in pool_servers(model)]
    items: list[TextTable | str] = []
    if not (unlimited and all(unlimited)):
        if has_lines(model):
            items += _line_items(result, Gauges([result, *beside], settings))
        else:
            items += _loss_items(result, settings)
    if any(unlimited):
        items.append(runs.demand_table(result, settings))
    return items


def _loss_items(result: Result, settings: Settings) -> list[TextTable | str]:
    model, pools = result.model, len(result.pool_names)
    items: list[TextTable | str] = [runs.stream_table(result, settings)]
    if pools and not is_plain(model):
        items.append(runs.pool_table(result))
    # One who comes back is counted again in the share of a stream, but not in this one.
    lost_share = np.sum(result.lost) / (np.sum(result.offered) or 1)
    if pools > 1 or not is_plain(model) or percent(result.turned_away) != percent(lost_share):
        share = estimate(result.turned_away, result.turned_away_stderr)
        items.append(f"Turned away: {share} of the {model.words.customers} who come")
    return items


def _line_items(result: Result, gauges: Gauges) -> list[TextTable | str]:
    model = result.model
    items: list[TextTable | str] = [_totals_table(result, gauges)]
    if gauges.level.columns:
        items.append(_level_table(result, gauges))
    items.append(_line_table(result._fine, gauges))
    if not is_plain(model):
        items.append(runs.pool_table(result))
    if gauges.lost.columns and (len(result.pool_names) > 1 or not is_plain(model)):
        share = estimate(result.turned_away, result.turned_away_stderr)
        items.append(f"Lost for good: {share} of the {model.words.customers} who come")
    return items


def _table(result: Result, rows: list[int], columns: Columns, more: list[str]) -> TextTable:
    """Tabulate these streams, and `more` as a last row."""
    names = [result.names[k] for k in rows]
    cells = [list(row) for row in zip(names, *columns.values(), strict=True)]
    if len(result.names) > 1 == len(rows):
        return TextTable([result.model._nouns.stream, *columns], cells)
    return by_stream(result.model, list(columns), cells + [more] * bool(more))


def _estimates(values: Any, errors: Any, text: Callable[..., str] = estimate) -> list[str]:
    values = np.atleast_1d(values)
    errors = [None] * len(values) if errors is None else np.atleast_1d(errors)
    return list(map(text, values, errors))


def _totals_table(result: Result, gauges: Gauges) -> TextTable:
    model, words, rows = result.model, result.model.words, refusable(result.model)
    came, used = "offered", "utilisation"
    if has_own_words(model):
        came, used = f"{words.customers} {runs.per_text(gauges.settings)}", "in use"
    columns = {came: [amount(np.atleast_1d(result.offered)[k]) for k in rows]}
    whole = ["all", amount(np.sum(result.offered))]
    for gauge, errors in (
        (gauges.delayed, result.delayed_share_stderr),
        (gauges.wait, result.mean_wait_stderr),
        (gauges.abandoned, result.abandoned_share_stderr),
        (gauges.refused, result.lost_share_stderr),
    ):
        if gauge.columns:
            cells = _estimates(
                gauge.each(result), errors, gauge.text if gauge.is_time else estimate
            )
            columns[gauge.heading] = [cells[k] if k in gauge.columns else "-" for k in rows]
            whole.append(gauge.text(gauge.overall(result)))
    if not is_plain(model):
        return _table(result, rows, columns, [])
    columns[used] = [percent(np.atleast_1d(result.utilisation)[k]) for k in rows]
    whole.append(percent(np.sum(result.utilisation)))
    return _table(result, rows, columns, whole * (len(result.pool_names) == 1 < len(rows)))


def _level_table(result: Result, gauges: Gauges) -> TextTable:
    rows, within = list(gauges.delayed.columns), gauges.within
    errors = result._prompt_at(within)["service_level_stderr"]
    offered = _estimates(result.service_level(within), errors)
    answered = np.atleast_1d(result.service_level(within, of="answered"))
    columns = {
        "service level": [gauges.prompt_text(within[k]) for k in rows],
        "of all offered": [offered[k] for k in rows],
    }
    if gauges.lost.columns:
        columns["of those answered"] = [percent(answered[k]) for k in rows]
    columns |= _worst(result._fine, gauges.level, gauges, rows, "lowest, of offered", "at")
    return _table(result, rows, columns, [])


def _line_table(result: Result, gauges: Gauges) -> TextTable:
    rows, queue = list(gauges.delayed.columns), by_column(result.queue)
    columns = {"mean in line": [amount(mean_in_line(result)[k]) for k in rows]}
    in_line = gauges.delayed._replace(text=amount)
    columns |= _worst(result, in_line, gauges, rows, "at its longest", "at", queue)
    columns |= _worst(result, gauges.wait, gauges, rows, "longest mean wait", "on arrival at")
    return _table(result, rows, columns, [])


def mean_in_line(result: Result) -> Floats:
    """Give each stream's number waiting, averaged over time."""
    queue = by_column(result.queue)
    return np.asarray(np.average((queue[1:] + queue[:-1]) / 2, 0, np.diff(result.time)))


def _worst(
    result: Result,
    gauge: Gauge,
    gauges: Gauges,
    rows: list[int],
    heading: str,
    at: str,
    curves: Floats | None = None,
) -> Columns:
    """Give the worst of each curve and its time. A steady state has none, but by chance."""
    if gauges.settings.period is not None and not curves_of(result._solved):
        return {}
    columns: Columns = {heading: [], at: []}
    for curve in (gauge.met(result) if curves is None else curves)[:, rows].T:
        value = gauge.worst(curve)
        time = runs.moment_text(
            result.time[np.argmax(np.isclose(curve, value, rtol=_ALIKE, atol=0))], gauges.settings
        )
        columns[heading].append("-" if math.isnan(value) else gauge.text(value))
        columns[at].append(
            "-" if not np.any(curve > 0) else "any time" if runs.is_flat(curve) else time
        )
    return columns
