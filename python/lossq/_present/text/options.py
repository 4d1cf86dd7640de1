"""Tables of choices of servers: the trade-off of a plan, and a sweep."""

import math
from collections.abc import Container, Sequence

import numpy as np

from lossq._api.models.arrivals import Piecewise
from lossq._api.models.kinds import Model
from lossq._api.models.views import pool_servers, streams_of
from lossq._api.planning.options import OptionTable, PlanOption
from lossq._api.planning.request import WHOLE
from lossq._fit.fit import Fit
from lossq._present.text.parts import TextTable
from lossq._present.text.runs import has_own_words, is_plain, refusable
from lossq._present.text.servers import MOST_POOLS_NAMED, count_text, size_of
from lossq._words.phrases import percent, percents

Columns = dict[str, list[str]]
_MOST_STREAM_COLUMNS = 4


def table_of(columns: Columns, marked: int | None = None, left: Sequence[str] = ()) -> TextTable:
    """Make a table from its columns; those named in `left` hold words."""
    lefts = [index for index, name in enumerate(columns) if name in left]
    return TextTable(list(columns), list(zip(*columns.values(), strict=True)), lefts, marked)


def server_columns(options: Sequence[PlanOption]) -> Columns:
    """Give a column for each pool, and their average total where the cells do not show it."""
    model, pools = options[0].result.model, list(options[0].pools)
    word, totals = model.words.servers, [f"{round(size_of(o), 1):,.10g}" for o in options]
    if len(pools) > MOST_POOLS_NAMED:
        return {f"{word} in all": totals}
    columns = {
        word if len(pools) == 1 else f"{pool} {word}": [count_text(o.pools[pool]) for o in options]
        for pool in pools
    }
    if any(isinstance(each, Piecewise) for o in options for each in o.pools.values()):
        columns["on average"] = totals
    return columns


def is_compact(model: Model, targets: Container[str] = ()) -> bool:
    """Tell whether the streams' losses can share a cell, with no need for that of them all."""
    return is_plain(model) and (WHOLE not in targets or len(streams_of(model)) == 1)


def loss_columns(
    options: Sequence[PlanOption], streams: Container[str], peaks: bool = False
) -> Columns:
    """Give the losses, the worst moment and the use.

    Where that is too many figures, it shows those of `streams`, and their `peaks` on request.
    """
    model, names = options[0].result.model, options[0].result.names
    lost, peak, used = "share lost", "peak", "utilisation"
    if has_own_words(model):
        lost, peak, used = "turned away", "worst moment", "in use"
    totals = OptionTable(options).columns()
    uses = [
        "-" if servers == math.inf else percent(share)
        for servers, share in zip(totals["servers"], totals["utilisation"], strict=True)
    ]
    if len(options[0].pools) > 1 and is_compact(model, streams):
        uses = [percents(option.utilisation) for option in options]
    if is_compact(model, streams):
        return {
            lost: [percents(option.lost_share) for option in options],
            peak: [percents(option.peak_blocking) for option in options],
            used: uses,
        }
    columns = {"turned away": [percent(option.turned_away) for option in options]}
    if all(option.peak_turned_away is not None for option in options):
        columns[peak] = [percent(option.peak_turned_away or 0) for option in options]
        peak = "worst of those"
    worst = [k for k in refusable(model) if names[k] in streams]
    for k in worst[:_MOST_STREAM_COLUMNS]:
        columns[f"{names[k]} refused"] = [percent(option.lost_share[k]) for option in options]
    if worst and peaks:
        columns[peak] = [percent(np.max(option.peak_blocking[worst])) for option in options]
    return columns | {used: uses}


def replayed(options: Sequence[PlanOption], fit: Fit | None) -> list[float]:
    """Give the share of the log's own visits that each choice would have lost, if there is one."""
    if fit is None or not fit._replayable:
        return []
    return [fit._replayed_loss(option.servers) for option in options]


def telling_replays(options: Sequence[PlanOption], fit: Fit | None) -> list[float]:
    """Give the same, unless the log lacks those it turned away or the order of its visits."""
    return replayed(options, fit) if fit is not None and fit._replay_tells else []


def replay_column(options: Sequence[PlanOption], fit: Fit | None) -> Columns:
    """Give those as a column."""
    shares = telling_replays(options, fit)
    return {"log replayed": list(map(percent, shares))} if shares else {}


def present_label(model: Model, fit: Fit | None) -> str:
    """Name the model's own servers, which in a log that does not state them are only a guess."""
    if fit is not None and fit.servers is None and pool_servers(model) == pool_servers(fit.model):
        return "most in the log"
    return "present size"
