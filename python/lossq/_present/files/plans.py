"""A plan or a sweep as a model file, as tables and as JSON."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lossq._api.models.arrivals import Piecewise
from lossq._api.planning.options import PlanOption
from lossq._model_file.writer import model_text
from lossq._present.files.curves import named_servers, result_sheets, shifts_sheet
from lossq._present.text.options import replayed
from lossq._present.text.plans import PlanCase, goal_text, in_brackets, range_text
from lossq._tables.sheets import Sheet
from lossq._time.settings import Settings

_FIGURES = ("lost_share", "peak_blocking", "utilisation")
_OF_PLANS = ("cost", "meets_target", "peak_turned_away")
SHARE_COLUMNS = (*_FIGURES, "turned_away", "replay_lost_share")


def model_file(case: PlanCase, settings: Settings) -> str:
    """Give the planned model, with what it was planned for in its comments."""
    plan = case.final
    comments = [f"Planned for {goal_text(plan)}.", *[f"What if: {case.label}."] * bool(case.label)]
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
        | {key: v for key in _OF_PLANS if (v := getattr(option, key)) is not None}
        for option in options
    ]
    for record, share in zip(found, replays, strict=False):
        record["replay_lost_share"] = share
    return found


def plan_record(case: PlanCase) -> dict[str, Any]:
    plan = case.plan
    options = [plan.chosen, plan.erlang, *plan.tradeoff]
    chosen, erlang, *tradeoff = records(options, replayed(options, case.fit))
    goal = {key: getattr(plan, key) for key in ("target", "measure", "shifts")}
    content = {"names": plan.result.names, **goal, **chosen, "tradeoff": tradeoff, "erlang": erlang}
    if plan.present is not None:
        (content["present"],) = records([plan.present], replayed([plan.present], case.fit))
    if plan.servers_range is not None:
        content["servers_range"] = plain(plan.servers_range)
    if case.cycle is not None:
        content["cycle_servers"] = plain(case.cycle.servers)
    if case.verdict is not None:
        content |= {"verdict": case.verdict.outcome, "verified_servers": plain(case.final.servers)}
    return content


def plan_sheets(case: PlanCase, settings: Settings) -> list[Sheet]:
    """Give the servers by shift, the trade-off, and the curves under the plan."""
    plan, pools = case.final, named_servers(case.final.model)
    if plan.servers_range is not None:
        pools |= dict(zip(("range from", "range to"), plan.servers_range, strict=True))
    others = [sheet for sheet in result_sheets(plan.result, settings) if sheet.title != "Shifts"]
    return [shifts_sheet(pools, settings)._replace(title="Plan"), tradeoff_sheet(case), *others]


def tradeoff_sheet(case: PlanCase) -> Sheet:
    plan = case.plan
    options = [*plan.tradeoff, plan.erlang]
    replays = replayed(options, case.fit)
    named = {plan.present: "present", plan.chosen: "plan"}
    roles = [*(named.get(option, "alternative") for option in plan.tradeoff), "erlang"]
    rows = []
    for index, option in enumerate(options):
        figures = np.column_stack([getattr(option, key) for key in _FIGURES]).tolist()
        for k, name in enumerate(plan.result.names):
            row = {"option": roles[index], "name": name}
            row |= _server_cells(option, k) | dict(zip(_FIGURES, figures[k], strict=True))
            rest: dict[str, Any] = {"meets_target": option.meets_target}
            if isinstance(option.servers, dict):
                rest |= {"turned_away": option.turned_away, "cost": option.cost}
            if replays:
                rest["replay_lost_share"] = replays[index]
            if plan.servers_range is not None:
                ends = plan.servers_range if option is plan.chosen else (None, None)
                rest |= {"servers_low": cell_of(ends[0]), "servers_high": cell_of(ends[1])}
            rows.append(row | rest)
    return Sheet("Trade-off", list(rows[0]), [list(row.values()) for row in rows], SHARE_COLUMNS)


def _server_cells(option: PlanOption, column: int) -> dict[str, Any]:
    servers = option.servers
    if isinstance(servers, dict):
        return {f"servers[{pool}]": cell_of(each) for pool, each in servers.items()}
    return {"servers": cell_of(servers[column] if isinstance(servers, tuple) else servers)}


def cell_of(servers: Any) -> Any:
    # Spaces, since a spreadsheet would take 8/12/10 for a date.
    value = plain(servers)
    return " ".join(map(str, value)) if isinstance(value, list) else value
