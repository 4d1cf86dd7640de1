"""The answers of a plan and of a sweep, which may have a log behind them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from lossq._api.models.kinds import Model
from lossq._api.models.views import pool_servers, with_servers
from lossq._api.planning.plan import Plan
from lossq._api.planning.sweep import Sweep
from lossq._api.runs.result import Result
from lossq._fit.fit import Fit
from lossq._fit.network.fit import SystemFit
from lossq._fit.network.joined import JoinedPlan
from lossq._present.answers.base import Answer, Case, joined_items
from lossq._present.answers.fits import ASSUMED, log_sections, points
from lossq._present.answers.pools import PoolsPlanAnswer
from lossq._present.charts.canvas import Figure
from lossq._present.charts.plans import plan_charts, plot_plans, tradeoff_charts
from lossq._present.charts.sweeps import plot_sweeps, sweep_charts
from lossq._present.files import plans as files
from lossq._present.files.curves import warnings_sheet
from lossq._present.text import options, plans
from lossq._present.text.assumptions import assumptions
from lossq._present.text.gauges import Gauges
from lossq._present.text.goals import has_goals
from lossq._present.text.options import SweepCase, replayed, telling_replays
from lossq._present.text.parts import Item, Page, Section, printed
from lossq._present.text.plans import UNCHANGED, PlanCase
from lossq._present.text.results import result_items
from lossq._present.text.runs import method_text, settings_of
from lossq._present.text.servers import size_text
from lossq._tables.sheets import Sheet
from lossq._time.settings import Settings
from lossq._words.phrases import capital

_REPLAY = (
    "“Log replayed” runs the recorded visits through each size, with no model, and counts those "
    "who would have found it full."
)
_UNCHECKED = "This page was made from a model alone, so no recorded visits were replayed."
_WITHOUT_A_LOG = [Section(ASSUMED, []), Section("The check against a log", [_UNCHECKED])]


class _Sizing(Answer[Case]):
    def _page(
        self,
        result: Result,
        title: str,
        answer: str,
        sections: list[Section],
        own: Sequence[str] = (),
    ) -> Page:
        """Put the warnings before the sections, and the assumptions and the log after them."""
        label, fit, settings = next(iter(self.cases)), self.fit, self.shown
        warnings = points([*own, *settings.warnings])
        answer += " Read the warnings below before relying on this." if warnings else ""
        model = result._solved
        assumed = assumptions(model, settings, simulated=result.replications is not None)
        if fit is not None and label in ("", UNCHANGED):
            del assumed[0]  # the demand, which the section on the log gives
        elif label:
            assumed.insert(0, f"The demand below is that of the scenario “{label}”.")
        behind = _WITHOUT_A_LOG if fit is None else log_sections(fit)
        sections += [Section(t, [*assumed, *more] if t == ASSUMED else more) for t, more in behind]
        title = f"{model.name}: {title}" if model.name else capital(title)
        return Page(title, answer, [Section("Warnings", warnings), *sections])


class PlanAnswer(_Sizing[PlanCase]):
    def text(self) -> str:
        cases, case, settings = list(self.cases.values()), self.first, self.shown
        title = self.title(case.plan.model, method_text(case.plan.result))
        title += "\n" + plans.target_line(case.plan, plans.goal_text(case.plan, settings))
        tables = {each.label: plans.staffing_table(each, settings, final=False) for each in cases}
        warnings = [f"Warning: {each}" for each in plans.loss_warnings(cases)]
        if len(cases) > 1:
            return printed(
                title,
                warnings,
                [plans.scenario_table(cases, settings), *_key(case, settings)],
                plans.range_remarks(case.plan),
                joined_items(tables) if case.plan.shifts else [],
                [f"{each.label}: {text}" for each in cases for text in plans.log_text(each)],
            )
        return printed(
            title,
            f"Plan: {plans.plan_text(case.plan)}",
            warnings,
            plans.roster_text(case.plan),
            plans.binding_text(case.plan, settings),
            plans.range_remarks(case.plan),
            plans.cycle_text(case, settings),
            plans.overload_text(case.plan),
            tables[case.label],
            result_items(case.plan.result, settings),
            [
                plans.tradeoff_table(case, settings, "<- "),
                *_key(case, settings),
                *plans.average_text(case.plan),
                *plans.log_text(case),
            ],
            plans.verdict_items(case, settings),
        )

    def page(self) -> Page:
        cases, case, settings = list(self.cases.values()), self.first, self.shown
        if len(cases) == 1:
            answer = _under(case.label, plans.answer_sentence(case, settings))
            over_time = [*plan_charts(case, settings), *result_items(case.plan.result, settings)]
            sections = [
                Section("The plan", [*_staffing(case, settings), *plans.range_remarks(case.final)]),
                Section(
                    "The trade-off", [*tradeoff_charts(cases, settings), *_tradeoff(case, settings)]
                ),
                Section("The plan through time", over_time),
                Section("The check by simulation", plans.verdict_items(case, settings)),
            ]
        else:
            sizes = "; ".join(f"{size_text(c.final.chosen)} ({_beside(c)})" for c in cases)
            answer = f"For {plans.goal_text(case.plan, settings)}, plan for {sizes}."
            items: list[Item] = [plans.scenario_table(cases, settings), *_key(case, settings)]
            items += [*plans.range_remarks(case.plan), *tradeoff_charts(cases, settings)]
            sections = [Section("The scenarios", items)] + [
                Section(
                    capital(each.label), [*_staffing(each, settings), *_tradeoff(each, settings)]
                )
                for each in cases
            ]
        title = f"how many {case.plan.model.words.servers} are needed"
        return self._page(case.plan.result, title, answer, sections, plans.loss_warnings(cases))

    def draw(self, figure: Figure | None = None) -> Figure:
        return plot_plans(list(self.cases.values()), self.shown, figure)

    def sheets(self, case: PlanCase, ending: str) -> list[Sheet]:
        if ending == ".xlsx":
            return files.plan_sheets(case, self.shown)
        return [files.tradeoff_sheet(case, self.shown)]

    def record(self, case: PlanCase) -> dict[str, Any]:
        return files.plan_record(case)

    def file(self, ending: str) -> str | bytes:
        return (
            files.model_file(self.first, self.settings)
            if ending == ".toml"
            else super().file(ending)
        )


class SweepAnswer(_Sizing[SweepCase]):
    @property
    def _gauges(self) -> Gauges | None:
        return options.sweep_gauges(list(self.cases.values()), self.shown)

    def text(self) -> str:
        methods = {method_text(row.result) for case in self.cases.values() for row in case.sweep}
        title = self.title(
            self.first.sweep.model, methods.pop() if len(methods) == 1 else "simulated"
        )
        gauges = self._gauges
        figure = gauges.headline.title if gauges else "the share turned away"
        title += f"\n{capital(figure)}, by scenario" * (len(self.cases) > 1)
        table = options.sweep_table(list(self.cases.values()), gauges, "<- ")
        return printed(title, [table], gauges.definition() if gauges else [])

    def page(self) -> Page:
        cases, case, words = list(self.cases.values()), self.first, self.first.sweep.model.words
        gauges = self._gauges
        first, *others = sweep_charts(cases, gauges)
        items: list[Item] = [first]
        if len(cases) > 1:
            figure = gauges.headline.kind if gauges else "share turned away"
            items.append(f"Each column is the {figure} in one scenario.")
        items += [options.sweep_table(cases, gauges), *(gauges.definition() if gauges else [])]
        if any(telling_replays(each.sweep[:1], each.fit) for each in cases):
            items.append(_REPLAY)
        title = f"{words.servers} against {'waits' if gauges else f'{words.customers} turned away'}"
        answer = _under(case.label, options.sweep_sentence(case, gauges))
        sections = [Section("The trade-off", [*items, *others])]
        return self._page(case.sweep[0].result, title, answer, sections)

    def draw(self, figure: Figure | None = None) -> Figure:
        return plot_sweeps(list(self.cases.values()), self.shown, figure)

    def sheets(self, case: SweepCase, ending: str) -> list[Sheet]:
        columns = files.sweep_columns(case.sweep, self.shown)
        if replays := replayed(case.sweep, case.fit):
            columns["replay_lost_share"] = replays
        shares = [name for name in columns if name.partition("[")[0] in files.SHARE_COLUMNS]
        return [Sheet.of("Sweep", columns, shares), *warnings_sheet(self.settings)]

    def record(self, case: SweepCase) -> dict[str, Any]:
        rows = files.records(case.sweep, replayed(case.sweep, case.fit))
        return {"names": case.sweep[0].result.names, "pool": case.sweep.pool, "sweep": rows}


def plan_answer(plan: Plan, fit: Fit | None = None, **clock: str | None) -> Answer[PlanCase]:
    settings = replace(settings_of(plan.result, **clock), warnings=fit.warnings if fit else ())
    if isinstance(fit, SystemFit) and tuple(fit.pools) == plan.result.pool_names:
        plan = plan if plan._fit is fit or isinstance(plan, JoinedPlan) else replace(plan, _fit=fit)
        case = PlanCase(plan, present=plans.present_of(plan, fit.model.pools))
        return PoolsPlanAnswer({"": case}, settings, fit)
    fit = None if isinstance(fit, SystemFit) else fit
    own = _replayable(plan.model, fit)
    case = PlanCase(plan if fit is None or own is plan._fit else replace(plan, _fit=own), fit=own)
    return PlanAnswer({"": case}, settings, fit)


def sweep_answer(sweep: Sweep, fit: Fit | None = None) -> SweepAnswer:
    settings = replace(settings_of(sweep[0].result), warnings=fit.warnings if fit else ())
    fit = None if isinstance(fit, SystemFit) else fit
    return SweepAnswer({"": SweepCase(sweep, fit=_replayable(sweep.model, fit))}, settings, fit)


def _replayable(model: Model, fit: Fit | None) -> Fit | None:
    """Give the fit only if the model still has its demand, which is all that a log can check."""
    if fit is None or len(pool_servers(model)) != len(pool_servers(fit.model)):
        return None
    restored = with_servers(model, pool_servers(fit.model))
    renamed = replace(fit.model, name=model.name, words=model.words)
    return fit if restored == renamed else None


def _under(label: str, sentence: str) -> str:
    return f"{capital(label)}: {sentence[0].lower()}{sentence[1:]}" if label else sentence


def _beside(case: PlanCase) -> str:
    plan = case.final
    return f"{plans.range_text(plan)}, {case.label}" if plans.in_brackets(plan) else case.label


def _staffing(case: PlanCase, settings: Settings) -> list[Item]:
    return [*plans.cycle_text(case, settings), *plans.staffing_table(case, settings)]


def _key(case: PlanCase, settings: Settings) -> list[str]:
    return plans.gauges_of([case.plan], settings).definition() if has_goals(case.plan) else []


def _tradeoff(case: PlanCase, settings: Settings) -> list[Item]:
    legend = [*_key(case, settings), *plans.average_text(case.plan)]
    if telling_replays([case.plan.chosen], case.fit):
        legend.append(_REPLAY)
    return [plans.tradeoff_table(case, settings), *legend, *plans.log_text(case)]
