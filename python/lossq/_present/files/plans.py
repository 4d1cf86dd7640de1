"""What `lossq plan -o` writes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lossq._api.models.arrivals import Piecewise
from lossq._api.models.system import System
from lossq._api.planning.options import PlanOption
from lossq._model_file.writer import model_text
from lossq._present.files.curves import CURVE_ENDINGS, result_sheets
from lossq._present.files.timetables import shifts_sheet
from lossq._present.scenarios import joined_json, joined_sheets
from lossq._present.text.options import replayed
from lossq._present.text.plans import PlanCase, goal_text, in_brackets, range_text
from lossq._present.text.runs import as_shown
from lossq._tables.sheets import Sheet, json_text, table_file
from lossq._time.settings import Settings

PLAN_ENDINGS = (".toml", *CURVE_ENDINGS)
_FIGURES = ("lost_share", "peak_blocking", "utilisation")
_OF_PLANS = ("cost", "meets_target", "peak_turned_away")
SHARE_COLUMNS = (*_FIGURES, "turned_away", "replay_lost_share")


def plan_file(cases: Sequence[PlanCase], settings: Settings, ending: str) -> str | bytes:
    """Give the content of a file with one of the `PLAN_ENDINGS`."""
    labels = [case.label for case in cases]
    if ending == ".toml":
        plan = cases[0].final
        comments = [f"Planned for {goal_text(plan)}.", *(f"What if: {x}." for x in labels if x)]
        if in_brackets(plan):
            comments.append(f"With 90% confidence, the demand in the log needs {range_text(plan)}.")
        return model_text(plan.model, settings, comments)
    if ending == ".json":
        return joined_json(labels, [json_text(_content(case)) for case in cases])
    books = [
        _workbook(c, as_shown(settings)) if ending == ".xlsx" else [_tradeoff(c)] for c in cases
    ]
    return table_file(ending, *joined_sheets(labels, books))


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
    """Give an object for each choice of servers."""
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


def _content(case: PlanCase) -> dict[str, Any]:
    plan = case.plan
    options = [plan.chosen, plan.erlang, *plan.tradeoff]
    chosen, erlang, *tradeoff = records(options, replayed(options, case.fit))
    goal = {key: getattr(plan, key) for key in ("target", "measure", "shifts")}
    content = {"names": plan.result.names, **goal, **chosen, "tradeoff": tradeoff, "erlang": erlang}
    if plan.servers_range is not None:
        content["servers_range"] = plain(plan.servers_range)
    if case.cycle is not None:
        content["cycle_servers"] = plain(case.cycle.servers)
    if case.verdict is not None:
        content |= {
            "verdict": case.verdict.outcome,
            "verified_servers": plain(case.final.servers),
        }
    return content


def _workbook(case: PlanCase, settings: Settings) -> list[Sheet]:
    plan = case.final
    pools = plan.chosen.pools
    if len(pools) == 1:
        pools = {plan.model.words.servers: next(iter(pools.values()))}
    if plan.servers_range is not None:
        pools |= dict(zip(("range from", "range to"), plan.servers_range, strict=True))
    others = [sheet for sheet in result_sheets(plan.result, settings) if sheet.title != "Shifts"]
    return [shifts_sheet(pools, settings)._replace(title="Plan"), _tradeoff(case), *others]


def _tradeoff(case: PlanCase) -> Sheet:
    """Give a row for each choice and each class, station or stream."""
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
            if isinstance(plan.model, System):
                rest |= {"turned_away": option.turned_away, "cost": option.cost}
            if replays:
                rest["replay_lost_share"] = replays[index]
            if plan.servers_range is not None:
                ends = plan.servers_range if option is plan.chosen else (None, None)
                rest |= {"servers_low": _cell(ends[0]), "servers_high": _cell(ends[1])}
            rows.append(row | rest)
    return Sheet("Trade-off", list(rows[0]), [list(row.values()) for row in rows], SHARE_COLUMNS)


def _server_cells(option: PlanOption, column: int) -> dict[str, Any]:
    servers = option.servers
    if isinstance(servers, dict):
        return {f"servers[{pool}]": _cell(each) for pool, each in servers.items()}
    return {"servers": _cell(servers[column] if isinstance(servers, tuple) else servers)}


def _cell(servers: Any) -> Any:
    # Spaces, since a spreadsheet would take 8/12/10 for a date.
    value = plain(servers)
    return " ".join(map(str, value)) if isinstance(value, list) else value
