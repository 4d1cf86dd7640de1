"""From a TOML file to a model."""

from __future__ import annotations

import math
import os
import re
import tomllib
import unicodedata
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lossq._files.comments import warnings_in
from lossq._files.date_spellings import DATE_ORDERS
from lossq._files.kinds import RATES, SCHEDULES, STAYS, Kind
from lossq._files.rate_tables import read_curve
from lossq._files.settings import FORMAT, SETTING_KEYS, Settings
from lossq._files.text import (
    MEGABYTE,
    check_choice,
    find_encoding,
    match_key,
    read_bytes,
    suggestion,
    tidy,
)
from lossq._models.kinds import CustomerClass, Model, MultiClassQueue, Network, Queue

MAX_MODEL_BYTES = 64 * MEGABYTE
_MAX_STATIONS = 10_000  # checked before the routing matrix is made
_TOP_KEYS = ("format", "name", *SETTING_KEYS)
_TABLE_OPTIONS = ("sheet", "encoding", "decimal", "date_order")
_STATION_KEYS = ("servers", "arrivals", "service")


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read the `Queue`, `MultiClassQueue` or `Network` in a TOML model file."""
    return read_model_file(Path(path))[0]


def read_model_file(path: Path) -> tuple[Model, Settings]:
    """Read a model, and the settings for running it."""
    data = read_bytes(path, MAX_MODEL_BYTES)
    try:
        text, document = _parse(path, data)
        _check_format(document)
        given = {key: _setting(key, document[key]) for key in SETTING_KEYS if key in document}
        settings = Settings(**given, warnings=warnings_in(text))
        return _Reader(path.parent, settings).model(document), settings
    except RecursionError:
        raise ValueError(f"{path} is nested too deeply to be a model file") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def parse_number(text: str) -> float:
    """Read "0.25" or "1/4"."""
    top, slash, bottom = text.partition("/")
    try:
        value = float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{text!r} is not a number, such as 0.25 or 1/4") from None
    return value


def _parse(path: Path, data: bytes) -> tuple[str, dict[str, Any]]:
    encoding = find_encoding(data)
    try:
        text = encoding.open(data).read()
    except UnicodeError:
        raise ValueError(f"not valid {encoding.name} text; save it as UTF-8") from None
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"not valid TOML: {error}{_faulty_line(text, str(error))}") from None
    if encoding.guessed and not str(document).isascii():
        warnings.warn(
            f"{path} is not plain UTF-8 and was read as {encoding.name}; if names look wrong, "
            "save it as UTF-8",
            stacklevel=4,
        )
    return text, document


def _faulty_line(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    if place is None:
        return ""
    line = text.split("\n")[int(place[1]) - 1]
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        hint = "; replace the curly quotes with straight ones"
    elif "\xa0" in line:
        hint = "; replace the no-break space with an ordinary one"
    elif re.search(r"=\s*\d+,\d", line):
        hint = "; write decimals with a point"
    elif re.search(r"=\s*([\d.]+\s*/|[A-Za-z])", line):
        hint = "; text and fractions go in quotes"
    else:
        hint = ""
    return f" in {line.strip()[:60]!r}{hint}"


def _check_format(document: Mapping[str, Any]) -> None:
    if "format" not in document:
        raise ValueError(f"the key 'format' is missing; start the file with format = {FORMAT}")
    if (version := _numbers("format", document["format"])) != FORMAT:
        raise ValueError(
            f"format = {version!r} is not one that this version of lossq reads ({FORMAT}); "
            "a newer lossq may read it"
        )


def _setting(key: str, value: Any) -> Any:
    if key in ("time_unit", "origin", "method"):
        return match_key(_text(key, value))
    return _numbers(key, value)


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{key} must be text in quotes, got {value!r}")
    return value


def _numbers(key: str, value: Any) -> Any:
    """Give a number, or lists of them, with fractions in quotes worked out."""
    if isinstance(value, list):
        return [_numbers(key, item) for item in value]
    if isinstance(value, str):
        with _at(key):
            number = parse_number(value)
        return int(number) if number.is_integer() and abs(number) < 2**53 else number
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{key} must be a number, got {str(value)[:60]}")
    return value


@contextmanager
def _at(place: str) -> Iterator[None]:
    """Say where in the file a fault lies."""
    try:
        yield
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{place}: {error}") from None


def _check_keys(table: Any, required: Collection[str], optional: Collection[str]) -> None:
    if not isinstance(table, dict):
        raise ValueError(f"expected a table with {', '.join(required)}, got {str(table)[:60]!r}")
    allowed = [*required, *optional]
    for key in table:
        if key in allowed:
            continue
        if key in (*_TOP_KEYS, "servers", "routing") and "format" not in allowed:
            raise ValueError(f"unknown key {key!r} here; move it above the first [heading]")
        raise ValueError(f"unknown key {key!r}{suggestion(key, allowed)}")
    for key in required:
        if key not in table:
            raise ValueError(f"the key {key!r} is missing")


def _entries(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, list):
        raise ValueError(f"{key} must be a list of tables, each under a heading such as [[{key}]]")
    for number, entry in enumerate(value, start=1):
        name = entry.get("name") if isinstance(entry, dict) else None
        yield f"{key} no. {number}" + (f" ({name!r})" if name else ""), entry


@dataclass(frozen=True)
class _Reader:
    folder: Path
    settings: Settings

    def model(self, document: dict[str, Any]) -> Model:
        # A misspelt heading must get its suggestion before the kind of model is decided by it.
        every = (*_TOP_KEYS, *_STATION_KEYS, "initial", "classes", "stations", "routing")
        _check_keys(document, (), every)
        with _at("the model"):
            if "stations" in document:
                _check_keys(document, ("stations",), (*_TOP_KEYS, "routing"))
            elif "classes" in document:
                _check_keys(document, ("servers", "classes"), _TOP_KEYS)
            else:
                _check_keys(document, _STATION_KEYS, (*_TOP_KEYS, "initial"))
        try:
            if "stations" in document:
                return self.network(document)
            if "classes" in document:
                return MultiClassQueue(classes=self.classes(document), **self.parts(document))
            return Queue(**self.parts(document))
        except (TypeError, OverflowError) as error:
            raise ValueError(str(error)) from None

    def classes(self, document: dict[str, Any]) -> list[CustomerClass]:
        classes = []
        for place, entry in _entries("classes", document["classes"]):
            with _at(place):
                _check_keys(entry, ("arrivals", "service"), ("name", "size", "initial"))
                classes.append(CustomerClass(**self.parts(entry)))
        return classes

    def network(self, document: dict[str, Any]) -> Network:
        entries = list(_entries("stations", document["stations"]))
        if len(entries) > _MAX_STATIONS:
            raise ValueError(f"{len(entries):,} stations are past the limit of {_MAX_STATIONS:,}")
        stations = []
        for place, entry in entries:
            with _at(place):
                _check_keys(
                    entry, ("servers", "service"), ("arrivals", "name", "initial", "routes")
                )
                stations.append(Queue(**{"arrivals": 0, **self.parts(entry)}))
        if "routing" not in document:
            routing = _routes(entries, [station.name for station in stations])
        elif any("routes" in entry for _, entry in entries):
            raise ValueError("give either the routing matrix or each station's routes, not both")
        else:
            routing = _numbers("routing", document["routing"])
        return Network(stations, routing, **self.parts(document))

    def parts(self, table: dict[str, Any]) -> dict[str, Any]:
        """Read the keys that queues, classes and stations share."""
        parts: dict[str, Any] = {
            k: _numbers(k, table[k]) for k in ("size", "initial") if k in table
        }
        if "name" in table:
            parts["name"] = unicodedata.normalize("NFC", _text("name", table["name"]))
        for key, kinds in (("servers", SCHEDULES), ("arrivals", RATES), ("service", STAYS)):
            if key in table and (key == "service" or isinstance(table[key], dict)):
                with _at(key):
                    parts[key] = self.of_kind(table[key], kinds)
            elif key in table:
                parts[key] = _numbers(key, table[key])
        return parts

    def of_kind(self, table: Any, kinds: Mapping[str, Kind]) -> Any:
        if not isinstance(table, dict) or "kind" not in table:
            near = (
                [k for k in table if "did you" in suggestion(k, ["kind"])]
                if isinstance(table, dict)
                else []
            )
            raise ValueError(
                f"unknown key {near[0]!r}; did you mean 'kind'?"
                if near
                else f"expected a table with a kind, one of {', '.join(map(repr, kinds))}"
            )
        name = re.sub(r"[-_ ]", "", match_key(_text("kind", table["kind"])))
        if name not in kinds:
            raise ValueError(f"unknown kind {table['kind']!r}{suggestion(name, kinds)}")
        kind = kinds[name]
        if "times" in kind.required:
            table = self.with_times(table, "servers" if kinds is SCHEDULES else "rate")
        _check_keys(table, ("kind", *kind.required), kind.optional)
        arguments = {k: _numbers(k, v) for k, v in table.items() if k not in ("kind", "components")}
        if "components" in table:
            arguments["components"] = []
            for place, entry in _entries("components", table["components"]):
                with _at(place):
                    arguments["components"].append(self.of_kind(entry, STAYS))
        return kind.build(**arguments)

    def with_times(self, table: dict[str, Any], usual_column: str) -> dict[str, Any]:
        """Spell out the times and values that a curve gives by `every` or in a `table`."""
        curve = ("kind", "period", "values")
        _check_keys(table, (), (*curve, "times", "every", "table", *_TABLE_OPTIONS))
        if "table" in table:
            _check_keys(table, (), (*curve, "times", "table", *_TABLE_OPTIONS))
            options = {key: _text(key, table[key]) for key in _TABLE_OPTIONS if key in table}
            check_choice("decimal", options.get("decimal", "."), ".,")
            check_choice("date_order", options.get("date_order", "ymd"), DATE_ORDERS)
            times, values = read_curve(
                self.folder / _text("table", table["table"]),
                _text("with a table, times names a column, so it", table.get("times", "time")),
                _text(
                    "with a table, values names a column, so it", table.get("values", usual_column)
                ),
                self.settings,
                options,
            )
        elif "every" in table:
            _check_keys(table, ("values", "every"), curve)
            every, values = _numbers("every", table["every"]), table["values"]
            if isinstance(every, list) or not 0 < every < math.inf:
                raise ValueError(f"every must be a number above 0, got {every!r}")
            times = [i * every for i in range(len(values) if isinstance(values, list) else 1)]
        else:
            return table
        return {**{k: table[k] for k in curve if k in table}, "times": times, "values": values}


def _routes(entries: list[tuple[str, Any]], names: list[str | None]) -> Any:
    """Build the routing matrix from each station's `routes`, which name the next stations."""
    numbers: dict[str, list[int]] = {}
    for number, name in enumerate(names):
        numbers.setdefault(tidy(name or ""), []).append(number)
    routing = np.zeros((len(names), len(names)))
    for origin, (place, entry) in enumerate(entries):
        with _at(f"{place}: routes"):
            routes = entry.get("routes", {})
            if not isinstance(routes, dict):
                raise ValueError(f'expected a table such as {{ "Ward B" = 0.4 }}, got {routes!r}')
            for name, share in routes.items():
                found = numbers.get(tidy(name), [])
                if not found:
                    raise ValueError(f"no station is named {name!r}{suggestion(name, numbers)}")
                if len(found) > 1:
                    raise ValueError(f"{len(found)} stations are named {name!r}")
                routing[origin, found[0]] = _numbers(name, share)
    return routing
