"""`lossq sweep`."""

import argparse
import math
from dataclasses import replace
from typing import cast

from lossq._api.models.arrivals import ServerCount
from lossq._api.models.kinds import column_names
from lossq._api.models.views import as_system, pools_of
from lossq._api.planning.options import mean_servers
from lossq._api.planning.sweep import try_choices, with_a_cycle
from lossq._cli.options import Parser, add_method_options
from lossq._cli.outputs import add_output_options
from lossq._cli.servers import only_pool, sizes_asked, sizes_in
from lossq._cli.sources import (
    LOG_USAGE,
    Source,
    add_log_source_options,
    add_model_options,
    load,
    set_aside_note,
)
from lossq._cli.waiting_options import add_within_option
from lossq._cli.what_if import add_what_if_options, scenarios, within_asked
from lossq._fit.network.findings import advises_servers, of_pool
from lossq._fit.network.fit import SystemFit
from lossq._fit.network.flows import linked_pools, part_of
from lossq._fit.network.joined import join_options
from lossq._present.answers.pools import PoolsSweepAnswer
from lossq._present.answers.sizing import SweepAnswer
from lossq._present.text.options import SweepCase
from lossq._present.text.servers import count_text
from lossq._words.messages import with_flags

_EXAMPLES = """\
examples:
  lossq sweep ward.toml --servers 24-36 --scale-arrivals 1,1.1 --plot beds.png
  lossq sweep visits.csv --arrival in --departure out --servers-had 28 --servers 20-40:2
  lossq sweep hospital.toml --servers annex=0-12
"""
_USUAL_RANGE = (0.5, 1.4)  # times the present size
_USUAL_CHANGES = ("-2", "-1", "+0", "+1", "+2", "+4")  # for the pools of a log
_USUAL_ROWS = 15


def add_flags(parser: Parser) -> None:
    parser.usage, parser.epilog = f"{LOG_USAGE} [flags]", _EXAMPLES
    add_model_options(parser, logs=True)
    add_method_options(parser)
    add_within_option(parser)
    add_output_options(parser, "the table", "the curve", report=True)
    sizes = "the sizes: 20-40, 20-40:5 or 20,30,unlimited; for one pool, POOL=20-40"
    add_what_if_options(parser, f"{sizes} (default: from half the present size to well above it)")
    add_log_source_options(parser)


def run(options: argparse.Namespace) -> None:
    source = load(options)
    if isinstance(fit := source.fit, SystemFit):
        if not any("=" in text for text in options.servers or ()):
            return _sweep_every_pool(source, fit, options)
        source = _part_swept(source, fit, options)
    model, settings = source.model, source.settings
    sizes = sizes_asked(options, model) or _usual_sizes(source)
    # The pool with the most sizes makes the rows; those of other pools make scenarios.
    pool = max(sizes, key=lambda name: len(sizes[name]))
    rows = sizes.pop(pool)
    request = {**source.span, **source.method, "max_states": options.max_states, "pool": pool}
    asked = scenarios(options, model, settings, sizes)
    request["within"] = within_asked(options, asked[0].model, settings)
    tried = [try_choices(each.model, rows, **request) for each in asked]
    _, tables, left_out = with_a_cycle(list(map(count_text, rows)), tried)
    cases = {
        each.label: SweepCase(table, each.label, source.fit_for(each))
        for each, table in zip(asked, tables, strict=True)
    }
    remarks = [*[f"Note: {left_out}"] * bool(left_out), *source.remarks(asked)]
    if isinstance(fit, SystemFit):  # the part swept knows nothing of how the log was read
        notes = [f"Note: {note}" for note in fit.notes if note not in fit.warnings]
        remarks = [*notes, *set_aside_note(fit), *remarks]
    if source.fit and len(rows) == 1 and source.fit.servers == rows[0]:
        remarks.append(f"Note: for the sizes around this one, give --servers-had {rows[0]} alone.")
    source.outputs.deliver(SweepAnswer(cases, settings, source.fit), remarks)


def _sweep_every_pool(source: Source, fit: SystemFit, options: argparse.Namespace) -> None:
    """Give all the pools of a log the same sizes, or the same changes."""
    own, choices = fit.model.pools, {}
    for text in ",".join(options.servers or _USUAL_CHANGES).replace(" ", "").split(","):
        sizes = {pool: sizes_in(text, servers) for pool, servers in own.items()}
        for row in zip(*sizes.values(), strict=True):
            label = text if text[0] in "+-" else count_text(row[0])
            counts = [max(cast(int, count), 0) for count in row]
            choices["as now" if text == "+0" else label] = dict(zip(own, counts, strict=True))
    request = {**source.span, **source.method, "max_states": options.max_states}
    asked = scenarios(options, fit.model, source.settings, {})
    times = within_asked(options, asked[0].model, source.settings)
    parts = [(each.label, part) for each in asked for part in fit._parts(each.model)]
    tried = [
        try_choices(
            part,
            [{pool: row[pool] for pool in part.pools} for row in choices.values()],
            within=times and {name: times[name] for name in column_names(part)},
            **request,
        )
        for _, part in parts
    ]
    kept, tables, left_out = with_a_cycle(labels := list(choices), tried)
    cases = {}
    for each in asked:
        mine = [
            table for (label, _), table in zip(parts, tables, strict=True) if label == each.label
        ]
        rows = zip(kept, zip(*mine, strict=True), strict=True)
        cases[each.label] = {labels[i]: join_options(as_system(each.model), row) for i, row in rows}
    remarks = [*[f"Note: {left_out}"] * bool(left_out), *source.remarks(asked)]
    source.outputs.deliver(PoolsSweepAnswer(cases, source.settings, fit), remarks)


def _part_swept(source: Source, fit: SystemFit, options: argparse.Namespace) -> Source:
    """Keep only the pools that are named, and those linked to them."""
    named = sizes_asked(options, fit.model)
    pools = [pool for group in linked_pools(fit.model) if set(group) & {*named} for pool in group]
    if len(pools) > 1:
        return source._replace(model=part_of(fit.model, pools, fit._levels_of(pools)), fit=None)
    own = fit.pools[pools[0]]

    def spelt(text: str) -> str:
        named = of_pool(pools, text) if advises_servers(text) else text
        return with_flags(named, servers="servers-had")

    doubts = [*(note for note in fit.notes if note in fit.warnings), *map(spelt, own.warnings)]
    own = replace(own, _findings=tuple(f._replace(text=spelt(f.text)) for f in own._findings))
    model = replace(own.model, name=pools[0])
    return Source(model, replace(source.settings, warnings=tuple(doubts)), own, source.outputs)


def _usual_sizes(source: Source) -> dict[str, list[ServerCount]]:
    model, settings = source.model, source.settings
    pool = only_pool(model)
    own = pools_of(model)[pool]
    size = mean_servers(own, settings.length)
    if not 0 < size < math.inf:
        raise ValueError("give the sizes to try, as in --servers 20-40")
    fewest, most = math.ceil(_USUAL_RANGE[0] * size), math.ceil(_USUAL_RANGE[1] * size) + 3
    stride = math.ceil((most - fewest) / _USUAL_ROWS)
    first = fewest + (round(size) - fewest) % stride  # so that the present size is among them
    return {pool: list(range(first, most + 1, stride))}
