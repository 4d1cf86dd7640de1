"""`lossq plan`."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lossq import plan_capacity
from lossq._cli.options import (
    Commands,
    add_command,
    add_model_options,
    add_simulation_options,
    load,
    number,
)
from lossq._cli.outputs import IMAGES, Outputs, add_plot_option, image
from lossq._cli.runs import run_title, span_of
from lossq._cli.solve import summary
from lossq._files.curves import json_text
from lossq._files.durations import SECONDS_IN
from lossq._files.model_writer import model_text
from lossq._files.output import csv_text
from lossq._files.rate_tables import clock_time
from lossq._files.settings import Settings
from lossq._models.arrivals import Piecewise
from lossq._planning.plan import Plan, PlanOption
from lossq._plotting import plot_plan
from lossq._results.result import Result
from lossq._text.shares import percent, servers_text
from lossq._text.table import text_table

_MOST_SHOWN = 3  # classes or stations; beyond it, the trade-off shows the worst


def register(commands: Commands) -> None:
    """Add the command."""
    parser = add_command(commands, "plan", _run, "find the fewest servers that meet a target")
    add_model_options(parser)
    parser.add_argument(
        "--target",
        type=_targets,
        required=True,
        metavar="SHARE",
        help="the most that may be turned away: 1%% or 0.01; or one per class or station: 1%%,5%%",
    )
    parser.add_argument(
        "--measure",
        choices=("overall", "peak"),
        default="overall",
        help="hold the share of all arrivals to the target (the default), or the worst moment",
    )
    parser.add_argument(
        "--shifts",
        metavar="TIMES",
        help="plan a schedule for shifts that start at these times: 0,8,16 or 07:00,19:00",
    )
    parser.add_argument("--verify", action="store_true", help="check the plan by simulation")
    add_simulation_options(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="write the planned model (.toml) or the trade-off (.csv, .json)",
    )
    add_plot_option(parser, "the plan")


def _targets(text: str) -> float | list[float]:
    shares = []
    for item in map(str.strip, text.split(",")):
        share = number(item[:-1]) / 100 if item.endswith("%") else number(item)
        if not 0 < share < 1:
            raise argparse.ArgumentTypeError(
                f"a target lies between 0 and 1, as in 0.005 or 0.5%; got {text!r}"
            )
        shares.append(share)
    return shares if len(shares) > 1 else shares[0]


def _shifts(text: str, settings: Settings) -> dict[str, Any]:
    """Give the keywords of `plan_capacity` for these start times."""
    times, by_clock = [], False
    for item in text.split(","):
        try:
            times.append(number(item))
        except argparse.ArgumentTypeError:
            seconds = clock_time(item, settings)
            if np.isnan(seconds):
                raise ValueError(f"--shifts: {item!r} is not a time such as 8 or 08:00") from None
            if settings.time_unit is None:
                raise ValueError(
                    f"--shifts: {item!r} needs a time_unit in the model file"
                ) from None
            times.append(seconds / SECONDS_IN[settings.time_unit])
            by_clock = item.strip()[0].isdigit()
    day = SECONDS_IN["days"] / SECONDS_IN[settings.time_unit or "days"]
    times.sort()
    if not by_clock or times[-1] >= day:
        return {"shifts": times}
    # A time of day comes round every day.
    if settings.period is None:
        return {"shifts": times, "period": day}
    daily = (start + t for start in np.arange(0, settings.period, day).tolist() for t in times)
    return {"shifts": [t for t in daily if t < settings.period]}


def _run(options: argparse.Namespace) -> None:
    outputs = Outputs(options, output=(".toml", ".csv", ".json"), plot=IMAGES)
    model, settings = load(options)
    plan = plan_capacity(
        model,
        options.target,
        **span_of(settings),
        measure=options.measure,
        **({} if options.shifts is None else _shifts(options.shifts, settings)),
    )
    check = plan.verify(options.replications, options.seed) if options.verify else None
    outputs.write(
        output=lambda ending: _file_text(plan, settings, ending),
        plot=image(lambda figure: plot_plan(plan, check=check, figure=figure, settings=settings)),
    )
    sections = [
        [run_title(model, settings, f"by {plan.result.method}"), f"Target: {_goal(plan)}"],
        _answer(plan, settings),
        summary(plan.result, settings),
        _tradeoff(plan),
        [] if check is None else _verdict(plan, check, settings, options.replications),
    ]
    outputs.report("\n\n".join("\n".join(lines) for lines in sections if lines))


def _goal(plan: Plan) -> str:
    target = " / ".join(map(percent, np.atleast_1d(plan.target)))
    if plan.measure == "peak":
        return f"at most {target} turned away at any moment"
    return f"at most {target} of arrivals turned away{' in every shift' if plan.shifts else ''}"


def _answer(plan: Plan, settings: Settings) -> list[str]:
    if isinstance(plan.servers, int):
        return [f"Plan: {plan.servers} server{'' if plan.servers == 1 else 's'}"]
    stations = plan.servers if isinstance(plan.servers, tuple) else (plan.servers,)
    names = plan.result.names if isinstance(plan.servers, tuple) else ("servers",)
    schedules = [station for station in stations if isinstance(station, Piecewise)]
    if not schedules:
        rows = [[name, str(count)] for name, count in zip(names, stations, strict=True)]
        return ["Plan:", *text_table(["station", "servers"], rows)]
    if settings.period is None and settings.origin and plan.period == settings.day:
        settings = replace(settings, origin="midnight", horizon=plan.period)  # every day alike
    rows = [
        [settings.moment(start), *(f"{schedule.values[i]:.0f}" for schedule in schedules)]
        for i, start in enumerate(schedules[0].times)
    ]
    return ["Plan:", *text_table(["shift from", *names], rows)]


def _shares(values: Any) -> str:
    shares = list(map(percent, np.atleast_1d(values)))
    if len(set(shares)) == 1:
        return shares[0]
    return " / ".join(shares) if len(shares) <= _MOST_SHOWN else f"up to {percent(np.max(values))}"


def _servers_label(option: PlanOption, plan: Plan) -> str:
    """Give the servers in full, or where that is long, by how they differ from the plan's."""
    text = servers_text(option.servers)
    if len(text) <= 40:
        return text
    own, planned = (
        np.hstack([np.ravel(_plain(s)) for s in _each(o)]) for o in (option, plan.chosen)
    )
    if own.size != planned.size:
        return text[:37] + "..."
    change = own - planned
    if not change.any():
        return "as planned"
    return f"{change[0]:+.0f} each" if np.ptp(change) == 0 else f"{change.sum():+.0f} in all"


def _each(option: PlanOption) -> tuple[int | Piecewise, ...]:
    return option.servers if isinstance(option.servers, tuple) else (option.servers,)


def _tradeoff(plan: Plan) -> list[str]:
    def row(option: PlanOption, remark: str) -> list[str]:
        shared = not isinstance(option.servers, tuple)
        utilisation = np.sum(option.utilisation) if shared else option.utilisation
        figures = (option.lost_share, option.peak_blocking, utilisation)
        verdict = "met" if option.meets_target else "missed"
        return [_servers_label(option, plan), *map(_shares, figures), verdict, remark]

    rows = [row(o, "<- the plan" if o.servers == plan.servers else "") for o in plan.tradeoff]
    rows.append(row(plan.erlang, "<- Erlang B at the average rate"))
    header = ["servers", "share lost", "peak", "utilisation", "target", ""]
    return text_table(header, rows, left=(4, 5))


def _verdict(plan: Plan, check: Result, settings: Settings, replications: int) -> list[str]:
    if plan.measure == "peak":
        # Among many noisy points the highest stands above the true peak, so allow it more.
        value, error, allowance = check.blocking, check.blocking_stderr, 4
    else:
        value, error, allowance = np.asarray(check.lost_share), check.lost_share_stderr, 2
    excess = value - np.asarray(plan.target)
    if np.all(excess <= 0):
        verdict = "meets the target"
    elif np.all(excess <= allowance * np.asarray(error)):
        verdict = "is within noise of the target; more --replications would settle it"
    else:
        verdict = "MISSES the target; consider one server more"
    scope = "over all shifts together, " if plan.shifts and plan.measure != "peak" else ""
    return [
        f"Simulated {replications:,} times: {scope}the plan {verdict}.",
        *summary(check, settings),
    ]


def _plain(servers: object) -> Any:
    if isinstance(servers, tuple):
        return list(map(_plain, servers))
    return list(map(int, servers.values)) if isinstance(servers, Piecewise) else servers


def _record(option: PlanOption) -> dict[str, Any]:
    keys = ("lost_share", "peak_blocking", "utilisation", "meets_target")
    figures = {key: np.asarray(getattr(option, key)).tolist() for key in keys}
    return {"servers": _plain(option.servers), **figures}


def _file_text(plan: Plan, settings: Settings, ending: str) -> str:
    if ending == ".toml":
        return model_text(plan.model, settings, [f"Planned for {_goal(plan)}."])
    if ending == ".json":
        goal = {
            key: np.asarray(getattr(plan, key)).tolist() for key in ("target", "measure", "shifts")
        }
        others = {"tradeoff": list(map(_record, plan.tradeoff)), "erlang": _record(plan.erlang)}
        return json_text(
            {"names": list(plan.result.names), **goal, **_record(plan.chosen), **others}
        )
    rows: list[list[object]] = [
        ["option", "name", "servers", "lost_share", "peak_blocking", "utilisation", "meets_target"]
    ]
    for option in (*plan.tradeoff, plan.erlang):
        role = "plan" if option.servers == plan.servers else "alternative"
        figures = np.column_stack([option.lost_share, option.peak_blocking, option.utilisation])
        for k, name in enumerate(plan.result.names):
            servers = _plain(
                option.servers[k] if isinstance(option.servers, tuple) else option.servers
            )
            # Spaces, since a spreadsheet would take 8/12/10 for a date.
            count = " ".join(map(str, servers)) if isinstance(servers, list) else servers
            label = "erlang" if option is plan.erlang else role
            rows.append([label, name, count, *figures[k].tolist(), option.meets_target])
    return csv_text(rows)
