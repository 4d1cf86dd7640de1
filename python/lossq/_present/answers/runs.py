"""The answers of a solve or a simulation, and of a comparison of methods."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lossq._api.planning.compare import Comparison
from lossq._api.runs.result import Result
from lossq._present.answers.base import Answer, joined_items
from lossq._present.charts.canvas import Figure
from lossq._present.charts.results import plot_comparison, plot_result, plot_scenarios
from lossq._present.files.curves import LINE_SHARES, curves_record, json_ready, result_sheets
from lossq._present.text.gauges import Gauges
from lossq._present.text.parts import TextTable, printed
from lossq._present.text.results import result_items
from lossq._present.text.runs import delayed_stderr, method_text
from lossq._tables.sheets import Sheet
from lossq._words.phrases import percent


@dataclass(frozen=True)
class RunAnswer(Answer[Result]):
    """Its figure may have a panel `by` pool or stream."""

    by: str | None = None

    def text(self) -> str:
        methods = set(map(method_text, self.cases.values()))
        title = self.title(self.first.model, methods.pop() if len(methods) == 1 else "simulated")
        results = self.cases.values()
        items = {label: result_items(own, self.shown, results) for label, own in self.cases.items()}
        return printed(title, joined_items(items))

    def draw(self, figure: Figure | None = None) -> Figure:
        if len(self.cases) > 1:
            return plot_scenarios(self.cases, self.shown, figure=figure)
        return plot_result(self.first, figure=figure, settings=self.shown, by=self.by)

    def sheets(self, case: Result, ending: str) -> list[Sheet]:
        by_clock = ending == ".xlsx" or len(self.cases) > 1
        return result_sheets(case, self.shown if by_clock else replace(self.shown, origin=None))

    def record(self, case: Result) -> dict[str, Any]:
        return curves_record(case)


class ComparisonAnswer(Answer[Comparison]):
    def text(self) -> str:
        found = self.cases.values()
        references = " or ".join(dict.fromkeys(each.reference.method for each in found))
        what = "errors" if self.first.wait_scores else "errors in blocking"
        gauges = Gauges([each.reference for each in found], self.shown)
        tables = {
            label: [_wait_table(each, gauges) if each.wait_scores else _table(each)]
            for label, each in self.cases.items()
        }
        return printed(
            self.title(self.first.reference.model, f"{what} against {references}"),
            joined_items(tables),
            dict.fromkeys(text for each in found for text in _caveats(each)),
        )

    def draw(self, figure: Figure | None = None) -> Figure:
        return plot_comparison(self.first, figure, self.shown)

    def sheets(self, case: Comparison, ending: str) -> list[Sheet]:
        rows = case._rows()
        cells = [list(row.values()) for row in rows]
        return [Sheet("Methods", list(rows[0]), cells, ["lost_share", *LINE_SHARES])]

    def record(self, case: Comparison) -> dict[str, Any]:
        rows = [
            {key: value if key == "method" else json_ready(value) for key, value in row.items()}
            for row in case._rows()
        ]
        return {"reference": case.reference.method, "methods": rows}


def _table(found: Comparison) -> TextTable:
    rows = [
        [
            s.method,
            f"{s.worst_error:.4f}",
            f"{s.mean_error:.4f}",
            percent(s.lost_share),
            f"{1000 * s.seconds:,.1f} ms",
        ]
        for s in found.scores
    ]
    rows[-1][1:3] = ["-", "-"]
    return TextTable(["method", "worst error", "mean error", "share lost", "time"], rows)


def _wait_table(found: Comparison, gauges: Gauges) -> TextTable:
    def errors(values: Iterable[float]) -> list[str]:
        return [*(f"{value:.4f}" for value in list(values)[:-1]), "-"]

    scores, results = found.scores, (*found.results, found.reference)
    columns = {
        "method": [score.method for score in scores],
        "worst error in delayed": errors(each.worst_delayed_error for each in found.wait_scores),
        "mean error": errors(each.mean_delayed_error for each in found.wait_scores),
    }
    if gauges.refused.columns:
        columns["worst in refused"] = errors(score.worst_error for score in scores)
    for gauge in gauges.listed:
        columns[gauge.heading] = [gauge.text(gauge.overall(result)) for result in results]
    columns["time"] = [f"{1000 * score.seconds:,.1f} ms" for score in scores]
    return TextTable.of(columns, left=("method",))


def _caveats(found: Comparison) -> list[str]:
    texts = [f"Left out {method}: {reason}" for method, reason in found.left_out.items()]
    if (errors := found.reference.blocking_stderr) is not None:
        errors = np.maximum(errors, delayed_stderr(found.reference))
        noise = (
            f"The simulation's standard error is up to {errors.max():.2g} "
            f"({found.reference.replications:,} replications); a worst error under three times "
            "that may be noise."
        )
        texts.insert(0, noise)
    return texts
