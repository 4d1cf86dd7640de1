"""What all answers share, and the joining of several scenarios. A single one passes unchanged."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from lossq._api.models.kinds import Model
from lossq._fit.fit import Fit
from lossq._present.charts.canvas import Figure
from lossq._present.text.parts import Page, TextTable
from lossq._present.text.runs import as_shown, run_title
from lossq._tables.sheets import Sheet, json_text, table_file
from lossq._time.settings import Settings

Case = TypeVar("Case")


@dataclass(frozen=True)
class Answer(ABC, Generic[Case]):
    """What was found in each scenario, by its label. One that changes nothing may have none."""

    cases: Mapping[str, Case]
    settings: Settings = field(default_factory=Settings)
    fit: Fit | None = None
    """That of the log behind it."""

    @abstractmethod
    def text(self) -> str:
        """Give what a command prints."""

    @abstractmethod
    def draw(self, figure: Figure | None = None) -> Figure:
        """Draw on a figure, or on a new pyplot one."""

    def sheets(self, case: Case, ending: str) -> Sequence[Sheet]:
        """Give one scenario's tables for a workbook, of which CSV takes the first."""
        raise NotImplementedError

    def record(self, case: Case) -> dict[str, Any]:
        raise NotImplementedError

    def page(self) -> Page:
        raise NotImplementedError

    def file(self, ending: str) -> str | bytes:
        """Give the content of a file with this ending."""
        if ending == ".json":
            each = [{"scenario": label, **self.record(c)} for label, c in self.cases.items()]
            if len(each) == 1:
                del each[0]["scenario"]
            return json_text({"scenarios": each} if len(each) > 1 else each[0])
        books = {label: self.sheets(case, ending) for label, case in self.cases.items()}
        return table_file(ending, *_joined_sheets(books), *self.shared_sheets())

    def shared_sheets(self) -> list[Sheet]:
        """Give the sheets that are the same in every scenario."""
        return []

    @property
    def first(self) -> Case:
        return next(iter(self.cases.values()))

    @property
    def shown(self) -> Settings:
        return as_shown(self.settings)

    def title(self, model: Model, how: str) -> str:
        """Say what was run and how, and what was changed if there is a single scenario."""
        label, *others = self.cases
        what_if = f"\nWhat if: {label}" if label and not others else ""
        return run_title(model, self.shown, how) + what_if


def joined_items(items: Mapping[str, Sequence[TextTable | str]]) -> list[TextTable | str]:
    """Stack the tables that have one header, with a column for the scenario."""
    if len(items) == 1:
        return list(*items.values())
    tables: dict[tuple[str, ...], TextTable] = {}
    sentences = []
    for label, own in items.items():
        for item in own:
            if isinstance(item, str):
                sentences.append([label, item])
                continue
            header = ("scenario", *item.header)
            earlier = tables[header].rows if header in tables else []
            rows = [[label * (index == 0), *row] for index, row in enumerate(item.rows)]
            left = [0, *(k + 1 for k in range(len(item.header)) if k in item.left)]
            tables[header] = TextTable(header, [*earlier, *rows], left)
    return [*tables.values(), TextTable((), sentences)]


def _joined_sheets(books: Mapping[str, Sequence[Sheet]]) -> list[Sheet]:
    """Stack the sheets that have one title, likewise. A cell that a scenario lacks is empty."""
    if len(books) == 1:
        return list(*books.values())
    titled: dict[str, list[tuple[str, Sheet]]] = {}
    for label, book in books.items():
        for sheet in book:
            titled.setdefault(sheet.title, []).append((label, sheet))
    return [_stacked(title, parts) for title, parts in titled.items()]


def _stacked(title: str, parts: Sequence[tuple[str, Sheet]]) -> Sheet:
    widest = max((sheet for _, sheet in parts), key=lambda sheet: len(sheet.header))

    def rows() -> Iterator[list[object]]:
        for label, sheet in parts:
            lacking = [None] * (len(widest.header) - len(sheet.header))
            yield from ([label, *row, *lacking] for row in sheet.rows)

    return Sheet(title, ["scenario", *widest.header], rows(), widest.shares)
