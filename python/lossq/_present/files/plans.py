"""A plan or a sweep as a model file, as tables and as JSON."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lossq._api.models.arrivals import Piecewise
from lossq._api.planning.options import PlanOption
from lossq._api.planning.plan import Plan
from lossq._api.planning.sweep import Sweep
from lossq._model_file.writer import model_text
from lossq._present.files.curves import (
    LINE_SHARES,
    json_ready,
    line_totals,
    named_servers,
    result_sheets,
    shifts_sheet,
    with_seconds,
)
from lossq._present.text.gauges import within_of
from lossq._present.text.options import replayed
from lossq._present.text.plans import (
    PlanCase,
    goal_text,
    in_brackets,
    loss_warnings,
    range_text,
    roster_text,
    staff_of,
)
from lossq._tables.sheets import Sheet
from lossq._time.settings import Settings

_FIGURES = ("lost_share", "peak_blocking", "utilisation")
_OF_PLANS = ("cost", "meets_target", "peak_turned_away")
SHARE_COLUMNS = (*_FIGURES, *LINE_SHARES, "turned_away", "replay_lost_share")


def model_file(case: PlanCase, settings: Settings) -> str:
    """Give the planned model, with what it was planned for in its comments."""
    plan = case.final
    comments = [
        f"Planned for {goal_text(plan, settings)}.",
        *roster_text(plan),
        *loss_warnings([case]),
    ]
    comments += [f"What if: {case.label}."] * bool(case.label)
    if in_brackets(plan):
        comments.append(f"With 90% confidence, the demand in the log needs {range_text(plan)}.")
    return model_text(plan.model, settings, comments)


def plain(servers: Any) -> Any:
    """Give servers in the types of JSON, which has no infinity."""
    if isinstance(servers, dict):
        return {name: plain(each) for name, each in servers.items()}
    if isinstance(servers, tuple):
        return list(map(plain, servers))
    if isinstance(servers, Piecewise):
        return list(map(int, servers.values))
    return "unlimited" if servers == math.inf else servers


def records(options: Sequence[PlanOption], replays: Sequence[float]) -> list[dict[str, Any]]:
    keys = (*_FIGURES, "peak_time", "turned_away")
    found = [
        {"servers": plain(option.servers)}
        | {key: np.asarray(getattr(option, key)).tolist() for key in keys}
        | {key: json_ready(each) for key, each in line_totals(option.result).items()}
        | {key: v for key in _OF_PLANS if (v := getattr(option, key)) is not None}
        for option in options
    ]
    for record, share in zip(found, replays, strict=False):
        record["replay_lost_share"] = share
    return found


def sweep_columns(sweep: Sweep, settings: Settings) -> dict[str, Any]:
    """Give the table of a sweep, in which each service level states its definition and time."""
    named = sweep.columns().items()
    columns = {
        k.replace("service_level", "service_level_offered", k.startswith("service")): v
        for k, v in named
    }
    if "service_level_offered" in columns:
        times = dict(zip(sweep[0].result.names, within_of(sweep[0].result), strict=True))
        for name, time in times.items():
            columns[f"within[{name}]" if len(times) > 1 else "within"] = [time] * len(sweep)
    return with_seconds(columns, settings)


def goal_record(plan: Plan) -> dict[str, Any]:
    """Give what was asked for, and the staff to roster under any shrinkage."""
    goal = {key: getattr(plan, key) for key in ("target", "measure", "shifts")}
    for key in ("service_level", "mean_wait", "max_utilisation"):
        if (given := getattr(plan, key)) is not None:
            goal[f"{key}_target"] = given
    return goal | (
        {"shrinkage": plan.shrinkage, "staff": plain(plan.staff)} if plan.shrinkage else {}
    )


def warnings_record(case: PlanCase) -> dict[str, Any]:
    return {"warnings": found} if (found := loss_warnings([case])) else {}


def plan_record(case: PlanCase) -> dict[str, Any]:
    plan = case.plan
    options = [plan.chosen, *plan.tradeoff, *filter(None, [plan.erlang])]
    chosen, *tradeoff = records(options, replayed(options, case.fit))
    erlang = tradeoff.pop() if plan.erlang else None
    goal = goal_record(plan)
    content = {"names": plan.result.names, **goal, **chosen, "tradeoff": tradeoff, "erlang": erlang}
    if plan.present is not None:
        (content["present"],) = records([plan.present], replayed([plan.present], case.fit))
    if plan.servers_range is not None:
        content["servers_range"] = plain(plan.servers_range)
    if case.cycle is not None:
        content["cycle_servers"] = plain(case.cycle.servers)
    if case.verdict is not None:
        content |= {"verdict": case.verdict.outcome, "verified_servers": plain(case.final.servers)}
        content |= {"verified_staff": plain(case.final.staff)} if plan.shrinkage else {}
    return content | warnings_record(case)


def plan_sheets(case: PlanCase, settings: Settings) -> list[Sheet]:
    """Give the servers by shift, the trade-off, and the curves under the plan."""
    plan, pools = case.final, named_servers(case.final.model)
    pools |= {
        f"{name} to roster": n for name, n in zip(pools, staff_of(plan).values(), strict=False)
    }
    if plan.servers_range is not None:
        pools |= dict(zip(("range from", "range to"), plan.servers_range, strict=True))
    settings = replace(settings, warnings=(*loss_warnings([case]), *settings.warnings))
    others = [sheet for sheet in result_sheets(plan.result, settings) if sheet.title != "Shifts"]
    return [
        shifts_sheet(pools, settings)._replace(title="Plan"),
        tradeoff_sheet(case, settings),
        *others,
    ]


def tradeoff_sheet(case: PlanCase, settings: Settings) -> Sheet:
    plan = case.plan
    options = [*plan.tradeoff, *filter(None, [plan.erlang])]
    replays = replayed(options, case.fit)
    named = {plan.present: "present", plan.chosen: "plan"}
    roles = [*(named.get(option, "alternative") for option in plan.tradeoff), "erlang"]
    rows = []
    for index, option in enumerate(options):
        figures = np.column_stack([getattr(option, key) for key in _FIGURES]).tolist()
        waits = with_seconds(line_totals(option.result), settings)
        for k, name in enumerate(plan.result.names):
            row: dict[str, Any] = {"option": roles[index], "name": name}
            row |= _server_cells(option.servers, k) | dict(zip(_FIGURES, figures[k], strict=True))
            row |= {key: float(np.ravel(each)[k]) for key, each in waits.items()}
            rest: dict[str, Any] = {"meets_target": option.meets_target}
            if isinstance(option.servers, dict):
                rest |= {"turned_away": option.turned_away, "cost": option.cost}
            if plan.shrinkage:
                staff = _server_cells(plan.staff, k, "staff")
                rest |= staff if option is plan.chosen else dict.fromkeys(staff)
            if replays:
                rest["replay_lost_share"] = replays[index]
            if plan.servers_range is not None:
                ends = plan.servers_range if option is plan.chosen else (None, None)
                rest |= {"servers_low": cell_of(ends[0]), "servers_high": cell_of(ends[1])}
            rows.append(row | rest)
    return Sheet("Trade-off", list(rows[0]), [list(row.values()) for row in rows], SHARE_COLUMNS)


def _server_cells(servers: Any, column: int, key: str = "servers") -> dict[str, Any]:
    if isinstance(servers, dict):
        return {f"{key}[{pool}]": cell_of(each) for pool, each in servers.items()}
    return {key: cell_of(servers[column] if isinstance(servers, tuple) else servers)}


def cell_of(servers: Any) -> Any:
    # Spaces, since a spreadsheet would take 8/12/10 for a date.
    value = plain(servers)
    return " ".join(map(str, value)) if isinstance(value, list) else value
