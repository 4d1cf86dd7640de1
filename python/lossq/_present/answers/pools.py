"""The answers from a log of several pools, each with a row for a pool."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, cast

from lossq._api.models.kinds import Model
from lossq._api.models.views import has_lines
from lossq._api.planning.options import PlanOption
from lossq._fit.network.fit import SystemFit
from lossq._fit.network.flows import pool_losses
from lossq._fit.network.forecast import SystemForecast
from lossq._model_file.writer import model_text
from lossq._present.answers.base import Answer, Case, joined_items
from lossq._present.answers.fits import ASSUMED, points, set_aside_items
from lossq._present.charts import fits as fit_charts
from lossq._present.charts import pools as charts
from lossq._present.charts.canvas import Axes, Figure, heading, literal
from lossq._present.charts.results import draw_rows
from lossq._present.files import fits as fit_files
from lossq._present.files.curves import json_ready, with_seconds
from lossq._present.files.plans import cell_of, goal_record, plain, warnings_record
from lossq._present.text import fits as fit_text
from lossq._present.text import plans
from lossq._present.text import pools as text
from lossq._present.text.assumptions import line_assumptions
from lossq._present.text.gauges import Gauges
from lossq._present.text.options import waits_text
from lossq._present.text.parts import Chart, Item, Page, Section, TextTable, printed
from lossq._present.text.plans import PlanCase
from lossq._present.text.pools import Figures
from lossq._tables.sheets import Sheet
from lossq._words.messages import without_advice
from lossq._words.phrases import capital, counted, percent

_MOST_DRAWN = 8  # pools with a forecast chart of their own
_MOST_DESCRIBED = 100  # pools with a section of their own
_ASSUMED = (
    "Those who find a pool full do not wait or try another. One who is refused a transfer leaves.",
    "The figures are averages over chance, worked out by approximation.",
)
_SHARED_SPELLS = (
    "This file holds one set of busy and quiet spells for all pools, but in the log some have "
    "their own, so a plan from it may differ from that from the log."
)
_MEAN_WAITS = "Each figure is a mean wait, in which those served at once count too."
_BY_STREAM = "Here a plain target bounds all pools together. For each alone, give one by stream."


def _sheet(title: str, figures: Figures) -> Sheet:
    cells = {k: v if _is_wait(k) else list(map(cell_of, v)) for k, v in figures.items()}
    return Sheet.of(title, cells, text.SHARES)


def _records(figures: Figures) -> list[dict[str, Any]]:
    columns = [[*map(_endless_as_null if _is_wait(k) else plain, v)] for k, v in figures.items()]
    return [dict(zip(figures, row, strict=True)) for row in zip(*columns, strict=True)]


def _is_wait(key: str) -> bool:
    return key.startswith("mean_wait")


def _endless_as_null(wait: float | None) -> float | None:
    return None if wait is None else cast(float | None, json_ready(wait))


class _OfPools(Answer[Case]):
    @property
    def log(self) -> SystemFit:
        assert isinstance(self.fit, SystemFit)
        return self.fit

    @property
    def _model(self) -> Model:
        """The model of the first scenario."""
        return self.log.model

    def _assumed(self) -> list[str]:
        if not has_lines(self._model):
            return list(_ASSUMED)
        return [*line_assumptions(self._model, self.shown), _ASSUMED[-1]]

    def _chart(self, description: str, draw: Any, **given: Any) -> Chart:
        return Chart(description, partial(draw, **given), charts.height_for(len(self.log.pools)))

    def _flows(self) -> list[Item]:
        tables, model = text.flow_tables(self.log.model), self.log.model
        chart = Chart("The flows between pools", partial(charts.draw_flows, model=model), 4.2)
        return [chart, *tables] if tables else []

    def _figure(self, figure: Figure | None, title: str, chart: Chart) -> Figure:
        row = [chart, *(item for item in self._flows() if isinstance(item, Chart))]
        height = max(each.height for each in row) + 0.6
        return draw_rows(figure, [[each.draw for each in row]], title, height)

    def _log_sheets(self) -> list[Sheet]:
        fit, flows = self.log, text.flow_figures(self.log.model)
        said = [("Warning", each) for each in fit.warnings]
        said += [("Note", each) for each in (*fit.notes, *fit.findings) if each not in fit.warnings]
        sheets = [
            _sheet("Pools", text.fit_figures(fit)),
            *[_sheet("Flows", flows)] * bool(flows["to"]),
        ]
        return [*sheets, Sheet("Summary", ["what", "found"], said), fit_files.set_aside_sheet(fit)]

    def _model_file(self, model: Any, comment: str) -> str:
        differ = any(part.demand != model.demand for part in self.log._parts(model))
        settings = self.settings if self.settings.length else self.log._settings
        settings = replace(settings, warnings=(*[_SHARED_SPELLS] * differ, *settings.warnings))
        return model_text(model, settings, [comment, _BY_STREAM], digits=7)

    def _page(self, title: str, answer: str, *sections: Section) -> Page:
        """Follow the sections with what the log says, of all pools and then of each."""
        fit, described = self.log, list(self.log.pools)[:_MOST_DESCRIBED]
        own = {without_advice(each) for pool in described for each in fit.pools[pool].warnings}
        of_all = [w for w in fit.warnings if not without_advice(w).endswith(tuple(own))]
        answer += " Read the warnings below before relying on this." * bool(fit.warnings)
        notes = [note for note in fit.notes if note not in fit.warnings]
        behind = [
            Section("Flows between pools", self._flows()),
            Section("The log", [text.fit_table(fit)]),
            Section(ASSUMED, points([*self._assumed(), *notes])),
            *map(self._section, described),
            Section("Rows set aside", set_aside_items(fit)),
        ]
        return Page(title, answer, [Section("Warnings", points(of_all)), *sections, *behind])

    def _section(self, pool: str) -> Section:
        own = self.log.pools[pool]
        said = [f"Warning: {without_advice(each)}" for each in own.warnings]
        said += [*fit_text.other_findings(own), *fit_text.other_notes(own)]
        said += [own.check.verdict] if own._replayable and own.check and own.check.agrees else []
        return Section(pool, [TextTable((), fit_text.headline(own, methods=False)), *points(said)])


@dataclass(frozen=True)
class PoolsFitAnswer(_OfPools[SystemFit]):
    full_list: str = "`Fit.set_aside`"

    @property
    def log(self) -> SystemFit:
        return self.first

    def _sentence(self) -> str:
        fit, rows = self.log, counted(len(self.log.set_aside), "rows")
        visits = f"{counted(fit.visits, 'visits')} to {counted(len(fit.pools), 'pools')}"
        return f"{visits}, {fit.open_stays:,} still open; {rows} set aside"

    def text(self) -> str:
        fit = self.log
        notes = [f"Note: {note}" for note in fit.notes if note not in fit.warnings]
        return printed(
            self._sentence(),
            [text.fit_table(fit), *text.flow_tables(fit.model)],
            "\n".join(fit_text.set_aside_lines(fit, self.full_list)),
            [*notes, *text.warning_lines(fit.warnings)],
        )

    def _use(self) -> Chart:
        return self._chart("The number present in each pool", charts.draw_use, fit=self.log)

    def draw(self, figure: Figure | None = None) -> Figure:
        return self._figure(figure, f"Fit to {counted(self.log.visits, 'visits')}", self._use())

    def sheets(self, case: SystemFit, ending: str) -> list[Sheet]:
        return self._log_sheets()

    def file(self, ending: str) -> str | bytes:
        comment = f"Fitted to {self._sentence()}. Rates are arrivals per hour from outside."
        return (
            self._model_file(self.log.model, comment) if ending == ".toml" else super().file(ending)
        )

    def page(self) -> Page:
        title = f"Demand for {self.log.model.words.servers}, from the log"
        return self._page(title, f"{self._sentence()}.", Section("The pools", [self._use()]))


class PoolsPlanAnswer(_OfPools[PlanCase]):
    @property
    def _model(self) -> Model:
        return self.first.plan.model

    def _items(self, case: PlanCase) -> list[TextTable | str]:
        shifts = plans.staffing_table(case, self.shown) if case.plan.shifts else []
        return [
            text.plan_table(case.final, case.present, self.log, self.shown),
            *shifts,
            *[plans.OVERLOADED] * (case.present is None),
        ]

    def _totals(self) -> str:
        totals = [(text.plan_total(c.final), c.label) for c in self.cases.values()]
        return "; ".join(total + f" ({label})" * (len(totals) > 1) for total, label in totals)

    def _tables(self) -> list[TextTable | str]:
        cases = self.cases.items()
        items = joined_items({label: self._items(case) for label, case in cases})
        verdicts = joined_items({label: [*text.verdict_text(case)] for label, case in cases})
        items += plans.gauges_of([self.first.plan], self.shown).definition()
        return [*items, *text.range_remarks(self.first.plan, self.log), *verdicts]

    def text(self) -> str:
        plan = self.first.plan
        target = plans.target_line(plan, text.goal_text(plan, self.shown))
        title = f"{self.title(plan.model, '')}\n{target}"
        warnings = [f"Warning: {each}" for each in plans.loss_warnings(self.cases.values())]
        return printed(
            title,
            f"Plan: {self._totals()}",
            warnings,
            self._tables(),
            text.flow_tables(self.log.model),
        )

    @cached_property
    def _sizes(self) -> Chart:
        label = text.size_heading(self.log)
        given = {
            "plans": {k: c.final for k, c in self.cases.items()},
            "present": self.first.present.pools if self.first.present else self.log.model.pools,
        }
        return self._chart("Each pool's plan", charts.draw_sizes, **given, label=label)

    def draw(self, figure: Figure | None = None) -> Figure:
        return self._figure(
            figure, f"Plan for {text.goal_text(self.first.plan, self.shown)}", self._sizes
        )

    def page(self) -> Page:
        plan, label = self.first.plan, self.first.label
        what_if = f"{capital(label)}: for" if label and len(self.cases) == 1 else "For"
        answer = f"{what_if} {text.goal_text(plan, self.shown)}, plan for {self._totals()}."
        answer = " ".join([answer, *plans.loss_warnings(self.cases.values())])
        title = f"How many {plan.model.words.servers} each pool needs"
        return self._page(title, answer, Section("The plan", [*self._tables(), self._sizes]))

    def _figures(self, case: PlanCase) -> Figures:
        return text.plan_figures(case.final, case.present, self.log, self.shown)

    def sheets(self, case: PlanCase, ending: str) -> list[Sheet]:
        return [_sheet("Plan", with_seconds(self._figures(case), self.shown))]

    def shared_sheets(self) -> list[Sheet]:
        return self._log_sheets()

    def record(self, case: PlanCase) -> dict[str, Any]:
        plan = case.plan
        found = goal_record(plan)
        found |= {"servers": plain(plan.servers), "servers_range": plain(plan.servers_range)}
        found |= warnings_record(case)
        found |= {"verdict": case.verdict.outcome} if case.verdict else {}
        flows = _records(text.flow_figures(self.log.model))
        return found | {"pools": _records(self._figures(case)), "flows": flows}

    def file(self, ending: str) -> str | bytes:
        if ending != ".toml":
            return super().file(ending)
        plan, what_if = self.first.final, f" What if: {self.first.label}." * bool(self.first.label)
        model = replace(plan.model, demand=self.log.model.demand)
        return self._model_file(model, f"Planned for {text.goal_text(plan, self.shown)}.{what_if}")


class PoolsSweepAnswer(_OfPools[Mapping[str, PlanOption]]):
    """Each case has its choices of servers by their labels."""

    @property
    def _model(self) -> Model:
        return next(iter(self.first.values())).result.model

    @cached_property
    def _gauges(self) -> Gauges | None:
        results = [next(iter(case.values())).result for case in self.cases.values()]
        return Gauges(results, self.shown) if has_lines(self._model) else None

    def _tables(self) -> list[TextTable | str]:
        table = partial(text.sweep_table, present=self.log.model.pools, gauges=self._gauges)
        items = joined_items({label: [table(case)] for label, case in self.cases.items()})
        if self._gauges:
            return [*items, *(self._gauges.definition() or [_MEAN_WAITS])]
        linked = "A pool can lose more as all grow, since those before it then pass more on."
        return [*items, *[linked] * bool(text.flow_tables(self.log.model))]

    def _losses(self) -> Chart:
        figure = self._gauges.headline.kind if self._gauges else "share turned away"
        given = {"options": self.first, "gauges": self._gauges}
        return self._chart(f"Each pool's {figure}", charts.draw_losses, **given)

    def text(self) -> str:
        title = self.title(self.log.model, "")
        figure = capital(self._gauges.headline.title) if self._gauges else "The share turned away"
        return printed(f"{title}\n{figure}, with every pool changed alike", self._tables())

    def draw(self, figure: Figure | None = None) -> Figure:
        return self._figure(figure, self.title(self.log.model, ""), self._losses())

    def page(self) -> Page:
        words, options = self.log.model.words, list(self.first.values())
        ends = [f"{text.total_text(o)} turn away {percent(o.turned_away)}" for o in options]
        title = f"{capital(words.servers)} against {words.customers} turned away"
        if gauges := self._gauges:
            ends = [f"with {text.total_text(o)}, {waits_text(o, gauges)}" for o in options]
            title = f"{capital(words.servers)} against waits"
        section = Section("The trade-off", [*self._tables(), self._losses()])
        return self._page(
            title, capital(f"{'; '.join(dict.fromkeys([ends[0], ends[-1]]))}."), section
        )

    def _figures(self, options: Iterable[PlanOption]) -> Figures:
        rows: list[tuple[Any, ...]] = []
        for option in options:
            own: Figures = {"pool": list(option.pools), "servers": list(option.pools.values())}
            own["lost"] = list(pool_losses(option.result).values())
            own["in_use"] = option.pool_utilisation.tolist()
            own |= text.wait_figures(option, self._gauges) if self._gauges else {}
            rows += zip(*own.values(), strict=True)
        columns = map(list, zip(*sorted(rows, key=lambda row: row[0]), strict=True))
        return dict(zip(own, columns, strict=True))

    def sheets(self, case: Mapping[str, PlanOption], ending: str) -> list[Sheet]:
        return [_sheet("Sweep", with_seconds(self._figures(case.values()), self.shown))]

    def shared_sheets(self) -> list[Sheet]:
        return self._log_sheets()

    def record(self, case: Mapping[str, PlanOption]) -> dict[str, Any]:
        return {"sweep": _records(self._figures(case.values()))}


class PoolsForecastAnswer(_OfPools[SystemForecast]):
    def _title(self) -> str:
        start, label = self.first.start, next(iter(self.cases)) * (len(self.cases) == 1)
        return (
            "Forecast"
            + (f" from {start:%a %Y-%m-%d %H:%M}" if start else "")
            + f", {label}" * bool(label)
        )

    def _tables(self) -> list[TextTable | str]:
        return joined_items({k: [text.forecast_table(c)] for k, c in self.cases.items()})

    def _charts(self) -> Sequence[Chart]:
        """Chart the pools that are likeliest to fill."""
        pools = self.first.pools
        likeliest = sorted(pools, key=lambda pool: -pools[pool].chance_full.max())[:_MOST_DRAWN]

        def draw(ax: Axes, pool: str) -> None:
            fit_charts.draw_present(ax, {k: own.pools[pool] for k, own in self.cases.items()})
            heading(ax, literal(pool))

        shown = (pool for pool in pools if pool in likeliest)
        return [Chart(f"The number present: {pool}", partial(draw, pool=pool)) for pool in shown]

    def text(self) -> str:
        notes = text.first_of([f"Note: {note}" for note in self.first.notes], "notes")
        return printed(self._title(), self._tables(), notes)

    def draw(self, figure: Figure | None = None) -> Figure:
        panels = [chart.draw for chart in self._charts()]
        return draw_rows(
            figure, [panels[i : i + 2] for i in range(0, len(panels), 2)], self._title(), 3
        )

    def sheets(self, case: SystemForecast, ending: str) -> list[Sheet]:
        tables = [fit_files.forecast_columns(own) for own in case.pools.values()]
        columns = {"pool": [pool for pool in case.pools for _ in case.time]}
        shared = [key for key in tables[0] if ":" not in key]  # classes differ between pools
        columns |= {key: [cell for table in tables for cell in table[key]] for key in shared}
        return [Sheet.of("Forecast", columns, text.SHARES), Sheet.of("Notes", {"note": case.notes})]

    def page(self) -> Page:
        pools = self.first.pools
        pool = max(pools, key=lambda name: pools[name].chance_full[1:].max())
        answer = f"{pool} is the likeliest to be full. {fit_text.forecast_sentence(pools[pool])}"
        sections = [
            Section("The forecast", [*self._tables(), *self._charts()]),
            Section("What it assumes", points([*_ASSUMED, *self.first.notes])),
        ]
        return Page(self._title(), answer, sections)
