"""`lossq sweep`."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from pathlib import Path

from lossq._api.models.arrivals import ServerCount
from lossq._api.models.views import inputs_of, pool_names, pool_servers
from lossq._api.planning.options import mean_servers
from lossq._api.planning.sweep import sweep
from lossq._cli.options import Commands, add_command, add_method_options
from lossq._cli.outputs import (
    IMAGES,
    PAGES,
    Outputs,
    add_plot_option,
    add_report_option,
    image,
    printed,
)
from lossq._cli.sources import (
    LOG_USAGE,
    Source,
    add_log_source_options,
    add_model_options,
    load,
    mark_logs,
)
from lossq._cli.what_if import (
    Scenario,
    add_what_if_options,
    only_pool,
    scenarios,
    servers_had,
    sizes_asked,
)
from lossq._present.charts.sweeps import plot_sweep
from lossq._present.files.curves import CURVE_ENDINGS
from lossq._present.files.plans import SHARE_COLUMNS, records
from lossq._present.pages.answers import sweep_page
from lossq._present.pages.html import page_html
from lossq._present.scenarios import joined_json, joined_sheets, scenario_line
from lossq._present.text.options import replayed
from lossq._present.text.runs import method_text, run_title
from lossq._present.text.sweeps import SweepCase, sweep_table
from lossq._tables.sheets import Sheet, json_text, table_file
from lossq._time.settings import Settings

_EXAMPLES = """\
examples:
  lossq sweep ward.toml --servers 24-36 --scale-arrivals 1,1.1 --plot beds.png
  lossq sweep visits.csv --arrival in --departure out --servers-had 28 --servers 20-40:2
  lossq sweep hospital.toml --servers annex=0-12
"""
_USUAL_RANGE = (0.5, 1.4)  # times the present size
_USUAL_ROWS = 15


def register(commands: Commands) -> None:
    """Add the command."""
    purpose = "show the share turned away for each number of servers"
    parser = add_command(
        commands, "sweep", _run, purpose, epilog=_EXAMPLES, usage=f"{LOG_USAGE} [flags]"
    )
    add_model_options(parser, logs=True)
    add_method_options(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the table: .csv, .xlsx, .json"
    )
    add_plot_option(parser, "the curve")
    add_report_option(parser)
    add_what_if_options(
        parser,
        "the sizes: 20-40, 20-40:5 or 20,30,unlimited; for one pool, POOL=20-40 (default: from "
        "half the present size to well above it)",
    )
    add_log_source_options(parser)


def _run(options: argparse.Namespace) -> None:
    mark_logs(options)
    outputs = Outputs(options, output=CURVE_ENDINGS, plot=IMAGES, report=PAGES)
    source = load(options, servers_had(options))
    outputs.protect(inputs_of(source.model))
    model, settings = source.model, source.settings
    sizes = sizes_asked(options, model) or _usual_sizes(source)
    # The pool with the most sizes makes the rows; those of other pools make scenarios.
    pool = max(sizes, key=lambda name: len(sizes[name]))
    rows = sizes.pop(pool)
    asked = scenarios(options, model, settings, sizes)
    cases = [_swept(scenario, pool, rows, source, options) for scenario in asked]
    labels, first = [case.label for case in cases], cases[0].sweep

    def file(ending: str) -> str | bytes:
        if ending == ".json":
            return joined_json(labels, list(map(_json, cases)))
        return table_file(ending, *joined_sheets(labels, [_sheets(c, settings) for c in cases]))

    outputs.write(
        output=file,
        plot=image(lambda figure: plot_sweep(first, cases=cases, figure=figure, settings=settings)),
        report=lambda _: page_html(sweep_page(cases, settings, source.fit)),
    )
    title = run_title(model, settings, method_text(first[0].result)) + scenario_line(labels)
    title += "\nThe share turned away, by scenario" * (len(cases) > 1)
    # Here --servers gives the sizes to try, so advice on the log's servers needs the other flag.
    remarks = [remark.replace("--servers ", "--servers-had ") for remark in source.remarks()]
    if source.fit and len(rows) == 1 and source.fit.servers == rows[0]:
        remarks.append(f"Note: for the sizes around this one, give --servers-had {rows[0]} alone.")
    outputs.report(printed(title, [sweep_table(cases, "<- ")], remarks))


def _usual_sizes(source: Source) -> dict[str, list[ServerCount]]:
    model, settings = source.model, source.settings
    pool = only_pool(model)
    own = pool_servers(model)[pool_names(model).index(pool)]
    size = mean_servers(own, settings.horizon or settings.period or 1.0)
    if not 0 < size < math.inf:
        raise ValueError("give the sizes to try, as in --servers 20-40")
    fewest, most = math.ceil(_USUAL_RANGE[0] * size), math.ceil(_USUAL_RANGE[1] * size) + 3
    stride = math.ceil((most - fewest) / _USUAL_ROWS)
    first = fewest + (round(size) - fewest) % stride  # so that the present size is among them
    return {pool: list(range(first, most + 1, stride))}


def _swept(
    scenario: Scenario,
    pool: str,
    sizes: Sequence[ServerCount],
    source: Source,
    options: argparse.Namespace,
) -> SweepCase:
    table = sweep(
        scenario.model,
        sizes,
        **source.span,
        pool=pool,
        method=source.settings.method or "chain",
        tolerance=source.settings.tolerance,
        max_states=options.max_states,
    )
    return SweepCase(table, scenario.label, source.fit_for(scenario))


def _json(case: SweepCase) -> str:
    rows = records(case.sweep, replayed(case.sweep, case.fit))
    return json_text({"names": case.sweep[0].result.names, "pool": case.sweep.pool, "sweep": rows})


def _sheets(case: SweepCase, settings: Settings) -> list[Sheet]:
    columns = case.sweep.columns()
    if replays := replayed(case.sweep, case.fit):
        columns["replay_lost_share"] = replays
    shares = [name for name in columns if name.partition("[")[0] in SHARE_COLUMNS]
    table = Sheet("Sweep", list(columns), list(zip(*columns.values(), strict=True)), shares)
    warnings = Sheet("Warnings", ["warning"], [[text] for text in settings.warnings])
    return [table, warnings] if settings.warnings else [table]
