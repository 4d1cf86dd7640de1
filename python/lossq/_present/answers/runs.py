"""The answers of a solve or a simulation, and of a comparison of methods."""

from dataclasses import dataclass, replace
from typing import Any

from lossq._api.planning.compare import Comparison, Score
from lossq._api.runs.result import Result
from lossq._present.answers.base import Answer, joined_items
from lossq._present.charts.canvas import Figure
from lossq._present.charts.results import plot_comparison, plot_result, plot_scenarios
from lossq._present.files.curves import curves_record, result_sheets
from lossq._present.text.parts import TextTable, printed
from lossq._present.text.runs import method_text, result_items
from lossq._tables.sheets import Sheet
from lossq._words.phrases import percent


@dataclass(frozen=True)
class RunAnswer(Answer[Result]):
    """Its figure may have a panel `by` pool or stream."""

    by: str | None = None

    def text(self) -> str:
        methods = set(map(method_text, self.cases.values()))
        title = self.title(self.first.model, methods.pop() if len(methods) == 1 else "simulated")
        items = {label: result_items(result, self.shown) for label, result in self.cases.items()}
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
        return printed(
            self.title(self.first.reference.model, f"errors in blocking against {references}"),
            joined_items({label: [_table(each)] for label, each in self.cases.items()}),
            dict.fromkeys(text for each in found for text in _caveats(each)),
        )

    def draw(self, figure: Figure | None = None) -> Figure:
        return plot_comparison(self.first, figure, self.shown)

    def sheets(self, case: Comparison, ending: str) -> list[Sheet]:
        return [Sheet("Methods", Score._fields, case.scores, ["lost_share"])]

    def record(self, case: Comparison) -> dict[str, Any]:
        return {"reference": case.reference.method, "methods": [s._asdict() for s in case.scores]}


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


def _caveats(found: Comparison) -> list[str]:
    texts = [f"Left out {method}: {reason}" for method, reason in found.left_out.items()]
    if (errors := found.reference.blocking_stderr) is not None:
        noise = (
            f"The simulation's standard error is up to {errors.max():.2g} "
            f"({found.reference.replications:,} replications); a worst error under three times "
            "that may be noise."
        )
        texts.insert(0, noise)
    return texts
