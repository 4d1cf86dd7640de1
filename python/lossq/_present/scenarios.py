"""Joining the output of several scenarios. That of a single one passes through unchanged."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from typing import Any

from lossq._present.text.parts import TextTable
from lossq._tables.sheets import Sheet, json_text


def joined_items(
    labels: Sequence[str], items: Sequence[Sequence[TextTable | str]]
) -> list[TextTable | str]:
    """Stack the tables that have one header, with a column for the scenario."""
    if len(labels) == 1:
        return list(items[0])
    tables: dict[tuple[str, ...], TextTable] = {}
    sentences = []
    for label, own in zip(labels, items, strict=True):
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


def joined_sheets(labels: Sequence[str], books: Sequence[Sequence[Sheet]]) -> list[Sheet]:
    """Stack the sheets that have one title, likewise. A cell that a scenario lacks is empty."""
    if len(labels) == 1:
        return list(books[0])
    titled: dict[str, list[tuple[str, Sheet]]] = {}
    for label, book in zip(labels, books, strict=True):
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


def joined_json(labels: Sequence[str], texts: Sequence[str]) -> str:
    """List the objects under "scenarios", each with its label."""
    if len(labels) == 1:
        return texts[0]
    pairs = zip(labels, texts, strict=True)
    each: list[dict[str, Any]] = [{"scenario": label, **json.loads(text)} for label, text in pairs]
    return json_text({"scenarios": each})


def scenario_line(labels: Sequence[str]) -> str:
    """Give a line to follow the title, for a single scenario that changes the model."""
    return f"\nWhat if: {labels[0]}" if len(labels) == 1 and labels[0] else ""
