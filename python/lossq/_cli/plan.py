"""`lossq plan`."""

import argparse
import math
import re
from contextlib import suppress
from typing import Any

from lossq import ConvergenceError, plan_capacity
from lossq._api.models.kinds import column_names
from lossq._api.models.views import (
    common_period,
    default_step,
    has_lines,
    inputs_of,
    pool_names,
    pools_of,
    streams_of,
)
from lossq._api.planning.plan import TURNED_AWAY, WHOLE
from lossq._api.warn import warn
from lossq._cli.options import (
    add_simulation_options,
    add_tolerance_option,
    adder,
    fewer_runs_note,
    number,
    share,
)
from lossq._cli.outputs import add_output_options
from lossq._cli.sources import LOG_USAGE, Source, add_log_source_options, add_model_options, load
from lossq._cli.waiting_options import add_wait_targets, named, wait_targets
from lossq._cli.what_if import Scenario, add_what_if_options, need_a_line, scenarios
from lossq._fit.network.fit import SystemFit
from lossq._present.answers.pools import PoolsPlanAnswer
from lossq._present.answers.sizing import PlanAnswer
from lossq._present.text.plans import PlanCase, present_of
from lossq._present.text.runs import starts_empty
from lossq._time.settings import Settings
from lossq._time.times_of_day import clock_time
from lossq._time.units import DAY, SECONDS_IN

_EXAMPLES = """\
examples:
  lossq plan ward.toml --target 2% --scale-arrivals 1,1.1
  lossq plan visits.csv --servers 28 --target 2% --report plan.html
  lossq plan transfers.csv --pool-column ward --case-column patient --target 2%
  lossq plan hospital.toml --target urgent=1%,planned=10% --cost ward=2 --fixed annex --verify
  lossq plan calls.toml --patience 3min --service-level 80%/20s --shrinkage 30%
"""
# As the core's messages spell them. In quotes, they would be the names of streams.
_KEYWORDS = re.compile(r"(?<![\w'])(service_level|mean_wait|max_utilisation)(?![\w'])")


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.usage, parser.epilog = (
        f"{LOG_USAGE} (--target SHARE | --service-level SHARE/TIME) [flags]",
        _EXAMPLES,
    )
    add = adder(parser)
    text = "the most that may be turned away: 1%% or 0.01; or by class, station or stream: "
    add("--target", "SHARE", f"{text}1%%,5%% or urgent=1%%", _targets)
    add_wait_targets(parser)
    parser.set_defaults(usage_error=parser.error)
    add_model_options(parser, logs=True)
    text = "hold the share of all arrivals to the target (the default), or the worst moment"
    add("--measure", None, text, choices=("overall", "peak"), default="overall")
    text = "plan a schedule for shifts that start at these times: 0,8,16 or 07:00,19:00"
    add("--shifts", "TIMES", text)
    add("--cost", "POOL=COST", "of a server (1)", _costs, action="extend")
    add("--fixed", "POOL", "keep the servers of this pool", action="append")
    add_tolerance_option(parser)
    parser.add_argument("--verify", action="store_true", help="check the plan by simulation")
    add_simulation_options(parser)
    output, endings = "the planned model, or the trade-off", (".toml", ".csv", ".xlsx", ".json")
    add_output_options(parser, output, "the plan", report=True, endings=endings)
    add_what_if_options(parser, "the present servers, or those of a fixed pool: N or POOL=N")
    add_log_source_options(parser)


def _targets(text: str) -> float | list[float] | dict[str, float]:
    items = named(share)(text)
    if not any(name for name, _ in items):
        return [value for _, value in items] if len(items) > 1 else items[0][1]
    if len(dict(items)) < len(items):
        raise argparse.ArgumentTypeError(f"{text!r} gives two targets for the same thing")
    return dict(items)


def _costs(text: str) -> list[tuple[str, float]]:
    items = list(named(number)(text))
    if not all(name for name, _ in items):
        raise argparse.ArgumentTypeError(f"name each pool, as in ward=3,annex=1; got {text!r}")
    return items


def _shifts(text: str | None, settings: Settings) -> dict[str, Any]:
    """Give the keywords of `plan_capacity` for these start times."""
    if text is None:
        return {}
    times, by_clock, unit = [], False, SECONDS_IN[settings.time_unit or "days"]
    for item in text.split(","):
        with suppress(argparse.ArgumentTypeError):
            times.append(number(item))
            continue
        if math.isnan(seconds := clock_time(item, settings)):
            raise ValueError(f"--shifts: {item!r} is not a time such as 8 or 08:00")
        if settings.time_unit is None:
            raise ValueError(f"--shifts: {item!r} needs a time_unit in the model file")
        times.append(seconds / unit)
        by_clock = item.strip()[0].isdigit()
    is_daily = by_clock and max(times) < DAY / unit
    return {"shifts": sorted(times), "shift_period": DAY / unit if is_daily else None}


def run(options: argparse.Namespace) -> None:
    if not any((options.target, options.service_level, options.mean_wait, options.max_utilisation)):
        options.usage_error(
            "a target is required: --target, --service-level, --mean-wait or --max-utilisation"
        )
    source = load(options)
    asked = scenarios(options, source.model, source.settings)
    if len(asked) > 1 and source.outputs.holds_model:
        raise ValueError("a model file holds one plan; give one scenario, or write a table")
    if asked[0].label:  # a what-if must not take the place of the model that it varies
        source.outputs.protect(inputs_of(source.model))
    try:
        cases = {each.label: _planned(each, source, options) for each in asked}
    except ValueError as error:
        if not _KEYWORDS.search(str(error)):
            raise
        raise ValueError(_KEYWORDS.sub(_as_flag, str(error))) from None
    kind = PoolsPlanAnswer if isinstance(source.fit, SystemFit) else PlanAnswer
    if options.verify:
        if any(has_lines(each.model) for each in asked):
            source.outputs.preview(kind(cases, source.settings, source.fit))
        for label, case in cases.items():
            cases[label] = case._replace(
                verdict=case.plan.verdict(options.replications, options.seed)
            )
    fewer = fewer_runs_note(
        options, (case.verdict.result for case in cases.values() if case.verdict)
    )
    source.outputs.deliver(
        kind(cases, source.settings, source.fit), [*fewer, *source.remarks(asked)]
    )


def _as_flag(keyword: re.Match[str]) -> str:
    return "--" + keyword[0].replace("_", "-")


def _planned(scenario: Scenario, source: Source, options: argparse.Namespace) -> PlanCase:
    model, settings = scenario.model, source.settings
    pools, target = pool_names(model), options.target
    has_pools = isinstance(source.fit, SystemFit)  # where a share without a name is for each other
    if (
        isinstance(target, dict)
        and not has_pools
        and TURNED_AWAY not in (*target, *column_names(model))
    ):
        target = {name or TURNED_AWAY: share for name, share in target.items()}
    if options.service_level or options.mean_wait:
        need_a_line(model, "--service-level" if options.service_level else "--mean-wait")
    lined = [
        name
        for name, own in zip(column_names(model), streams_of(model), strict=True)
        if own.waiting
    ]
    request = {
        **wait_targets(options, settings.time_unit, [WHOLE] if has_pools else lined),
        "measure": options.measure,
        "cost": dict(options.cost) if options.cost else None,
        "fixed": [p for t in options.fixed or () for p in ([t] if t in pools else t.split(","))],
        # A file's tolerance for "exact" is far finer than a plan has any use for.
        "tolerance": options.tolerance if settings.method == "exact" else settings.tolerance,
        **_shifts(options.shifts, settings),
    }
    find, cycle = plan_capacity if source.fit is None else source.fit._plan, None
    plan = find(model, target, settings.step, settings.horizon, settings.period, **request)
    day, starts = settings.day, plan.shifts or (0,)
    if lined and day and 0 < starts[-1] < day < (plan.period or 0):
        advice = "write them as clock times, such as 08:00, to have them every day"
        warn(UserWarning(f"the shifts all start on the first day, so the last is long; {advice}"))
    if (
        not has_pools
        and starts_empty(model, settings)
        and (period := model._provenance.period or common_period(model, settings.day))
    ):
        # Some horizons, such as those with shifts of their own, have no cycle to go beside them.
        with suppress(ValueError, ConvergenceError):
            cycle = find(model, target, default_step(model, period), None, period, **request)
    present = present_of(plan, pools_of(model)) if has_pools else None
    return PlanCase(plan, scenario.label, source.fit_for(scenario), None, cycle, present)
