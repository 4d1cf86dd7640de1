"""From the tables of a model file to a queue, a network or a system."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lossq._api.models.arrivals import Levels
from lossq._api.models.base import Words
from lossq._api.models.kinds import CustomerClass, Model, MultiClassQueue, Network, Queue
from lossq._api.models.system import Stream, System
from lossq._model_file import values
from lossq._model_file.formats import UNMET_NEEDS
from lossq._model_file.part_builder import PartBuilder
from lossq._model_file.values import TOP_KEYS, TomlTable, at, check_keys, numbers_of, text_of
from lossq._words.phrases import suggestion, tidy

_MAX_STATIONS = 10_000  # checked before the routing matrix is made
_QUEUE_KEYS = ("servers", "arrivals", "service")
_CUSTOMER_KEYS = ("initial", "waiting")
_OTHER_KEYS = (*_CUSTOMER_KEYS, "classes", "stations", "routing", "pools", "streams", UNMET_NEEDS)
_STREAM_KEYS = ("arrivals", "needs", "reserve", "then", "overflow", *_CUSTOMER_KEYS)


def build_model(document: TomlTable, parts: PartBuilder, notes: list[str]) -> Model:
    # A misspelt heading must get its suggestion before the kind of model is decided by it.
    check_keys(document, (), (*TOP_KEYS, *_QUEUE_KEYS, *_OTHER_KEYS))
    try:
        if "streams" in document or "pools" in document:
            _check_top(document, ("pools", "streams"), UNMET_NEEDS)
            return _system(document, parts, notes)
        if "stations" in document:
            _check_top(document, ("stations",), "routing")
            return _network(document, parts)
        if "classes" in document:
            _check_top(document, ("servers", "classes"))
            return MultiClassQueue(classes=_classes(document, parts), **_fields(document, parts))
        _check_top(document, _QUEUE_KEYS, *_CUSTOMER_KEYS)
        return Queue(**_fields(document, parts))
    except (TypeError, OverflowError) as error:
        raise ValueError(str(error)) from None


def _check_top(document: TomlTable, required: Sequence[str], *optional: str) -> None:
    with at("the model"):
        if "waiting" in document and "waiting" not in optional:
            members = required[-1]
            raise ValueError(
                f"waiting belongs to each of the {members} that wait; "
                f"put it under their [[{members}]], or head it [{members}.waiting]"
            )
        check_keys(document, required, (*TOP_KEYS, *optional))


def _fields(table: TomlTable, parts: PartBuilder) -> TomlTable:
    """Read the keys that models and their members share."""
    fields: TomlTable = {
        k: numbers_of(k, table[k]) for k in ("size", "reserve", "initial") if k in table
    }
    if "name" in table:
        fields["name"] = text_of("name", table["name"])
    readers = {"servers": parts.servers, "arrivals": parts.arrivals, "service": parts.stay}
    readers |= {"waiting": parts.waiting, "demand": _levels, "words": _words}
    for key, read in readers.items():
        if key in table:
            with at(key):
                fields[key] = read(table[key])
    return fields


def _levels(table: Any) -> Levels:
    check_keys(table, ("factors", "weights"), ())
    return Levels(**{key: numbers_of(key, value) for key, value in table.items()})


def _words(table: Any) -> Words:
    check_keys(table, (), ("servers", "customers"))
    return Words(**{key: text_of(key, value) for key, value in table.items()})


def _classes(document: TomlTable, parts: PartBuilder) -> list[CustomerClass]:
    classes = []
    for place, entry in values.entries_of("classes", document["classes"]):
        with at(place):
            check_keys(entry, ("arrivals", "service"), ("name", "size", *_CUSTOMER_KEYS))
            classes.append(CustomerClass(**_fields(entry, parts)))
    return classes


def _network(document: TomlTable, parts: PartBuilder) -> Network:
    entries = list(values.entries_of("stations", document["stations"]))
    if len(entries) > _MAX_STATIONS:
        raise ValueError(f"{len(entries):,} stations are past the limit of {_MAX_STATIONS:,}")
    stations = []
    for place, entry in entries:
        with at(place):
            optional = ("arrivals", "name", *_CUSTOMER_KEYS, "routes", "words")
            check_keys(entry, ("servers", "service"), optional)
            stations.append(Queue(**{"arrivals": 0, **_fields(entry, parts)}))
    if "routing" not in document:
        names = _Names("station", [station.name or "" for station in stations])
        routing = np.zeros((len(stations), len(stations)))
        for row, (place, entry) in zip(routing, entries, strict=True):
            with at(place):
                for target, share in names.numbers(entry, "routes").items():
                    row[target] = share
    elif any("routes" in entry for _, entry in entries):
        raise ValueError("give either the routing matrix or each station's routes, not both")
    else:
        routing = numbers_of("routing", document["routing"])
    return Network(stations, routing, **_fields(document, parts))


def _system(document: TomlTable, parts: PartBuilder, notes: list[str]) -> System:
    if not isinstance(document["pools"], dict):
        raise ValueError("pools must be a table of servers by name, such as { ward = 30 }")
    entries = list(values.entries_of("streams", document["streams"]))
    for place, entry in entries:
        with at(place):
            check_keys(entry, ("name", "service"), _STREAM_KEYS)
            text_of("name", entry["name"])
    pools = _Names("pool", list(document["pools"]))
    targets = _Names("stream", [entry["name"] for _, entry in entries])
    streams = []
    for place, entry in entries:
        with at(place):
            fields = _fields(entry, parts)
            for key, names in (("needs", pools), ("then", targets), ("overflow", targets)):
                if key in entry:
                    fields[key] = {names.all[i]: n for i, n in names.numbers(entry, key).items()}
        streams.append(Stream(**fields))  # whose own messages name it
    needed = {pool for stream in streams for pool in stream.needs or {}}
    servers = {}
    for name, value in document["pools"].items():
        if name in TOP_KEYS and name not in needed:
            stray = f"{name!r} stands under [pools], so it is read as a pool"
            stray += "; if it is a setting, move it above the first [heading]"
            if not isinstance(value, int):
                raise ValueError(stray)
            notes.append(stray)
        with at(f"pool {name!r}"):
            servers[name] = parts.servers(value)
    if not isinstance(any_servers := document.get(UNMET_NEEDS, False), bool):
        raise ValueError(f"{UNMET_NEEDS} must be true or false, got {any_servers!r}")
    return System(servers, streams, _any_servers=any_servers, **_fields(document, parts))


class _Names:
    """Finds a member by its exact name, or else whatever the spaces and the accents' encoding."""

    def __init__(self, kind: str, names: Sequence[str]) -> None:
        self.kind, self.all = kind, names
        self.alike: dict[str, list[int]] = {}
        for index, name in enumerate(names):
            self.alike.setdefault(tidy(name), []).append(index)

    def numbers(self, entry: TomlTable, key: str) -> dict[int, Any]:
        """Read a table of numbers by name, as numbers by index."""
        with at(key):
            table = entry.get(key, {})
            if not isinstance(table, dict):
                example = f'{{ "{self.all[0] if self.all else "ward"}" = 1 }}'
                raise ValueError(f"expected a table such as {example}, got {table!r}")
            found = {self._index(name): numbers_of(name, value) for name, value in table.items()}
            if len(found) < len(table):
                raise ValueError(f"one {self.kind} is named twice")
            return found

    def _index(self, name: str) -> int:
        alike = self.alike.get(tidy(name), [])
        found = [index for index in alike if self.all[index] == name] or alike
        if not found:
            raise ValueError(f"no {self.kind} is named {name!r}{suggestion(name, self.alike)}")
        if len(found) > 1:
            raise ValueError(f"{len(found)} {self.kind}s are named {name!r}")
        return found[0]
