"""What a model takes for granted, in words."""

import math

from lossq._api.models.kinds import Model, column_names
from lossq._api.models.service import ByArrival, Deterministic
from lossq._api.models.views import as_system, has_lines, mean_rates, streams_of
from lossq._api.models.waiting import Waiting
from lossq._present.text.parts import Bullets, Item, TextTable
from lossq._present.text.runs import by_stream, is_plain, span_text, start_notes, stay_moments
from lossq._time.settings import Settings
from lossq._words.phrases import amount, capital, listed, percent, singular

_MOST_LISTED = 40


def assumptions(model: Model, settings: Settings, simulated: bool = False) -> list[Item]:
    words, streams = model.words, as_system(model).streams
    plain, fate = is_plain(model), "do not wait or come back"
    if any(stream.overflow for stream in streams):
        fate = "do not wait, but may try elsewhere or again, as listed below"
    if has_lines(model):
        all_wait = all(stream.waiting for stream in streams if stream.needs)
        fate = "wait in line" if all_wait else "wait in line if listed below, or else are refused"
    points = [
        f"The figures are for {span_text(model, settings).replace('from 0', 'a run from 0')}.",
        *start_notes(model, settings, flags=False),
        f"{capital(words.customers)} arrive at random, at a rate that does not depend on how many "
        f"{words.servers} are free. Those who find none {fate}.",
    ]
    if has_lines(model):
        points += line_assumptions(model, settings)
    if any(isinstance(stream.service, ByArrival) for stream in streams):
        points.append("The length of a stay depends on when it begins.")
    if model.demand is not None:
        levels = zip(model.demand.factors, model.demand.weights, strict=True)
        spells = [f"{factor:.3g} times for {percent(weight)}" for factor, weight in levels]
        points.append(f"Demand has busy and quiet spells: {listed(spells)} of the time.")
    for stream in streams[:_MOST_LISTED]:
        rules = [f"leaves {stream.reserve} free for others"] if stream.reserve else []
        failing = "if refused" + " or on giving up" * bool(
            stream.waiting and stream.waiting.patience
        )
        for when, links in (("afterwards", stream.then), (failing, stream.overflow)):
            if onward := [f"{percent(chance)} go to {to}" for to, chance in (links or {}).items()]:
                rules.append(f"{when}, {listed(onward)}")
        held = stream.needs or {}
        if not plain:
            needs = listed([f"{count} in {pool}" for pool, count in held.items()])
            rules.insert(0, f"needs {needs or f'no {words.servers}'}")
        elif (count := sum(held.values())) > 1:
            rules.insert(0, f"needs {count} {words.servers}")
        points += [f"{stream.name}: {'; '.join(rules)}."] if rules else []
    how = "simulation" if simulated else "approximation"
    points.append(f"The figures are averages over chance, worked out by {how}.")
    return [_demand(model, settings), Bullets(points)]


def line_assumptions(model: Model, settings: Settings) -> list[str]:
    """Describe the lines alone."""
    streams = as_system(model).streams
    lines = {stream.name: stream.waiting for stream in streams if stream.waiting}
    are_alike = len({stream.waiting for stream in streams if stream.needs}) == 1
    ranked = len({line.priority for line in lines.values()}) > 1
    order = "the highest priority first, and equals " * ranked
    points = [f"A line is served {order}in order of arrival. Nobody in service is interrupted."]
    for name, line in list(lines.items())[: 1 if are_alike else _MOST_LISTED]:
        who = "Each one" if are_alike else f"In {name}, each one"
        points.append(f"{who} {listed(_line_rules(line, ranked, settings))}.")
    return points


def _line_rules(line: Waiting, ranked: bool, settings: Settings) -> list[str]:
    room = "however long it is" if math.isinf(line.room) else f"if under {line.room:,} are in it"
    patience = "never gives up"
    if line.patience is not None:
        patience = f"gives up after {settings.lasting(stay_moments(line.patience)[0], '.3g')}"
        patience += " on average" * (not isinstance(line.patience, Deterministic))
    return [f"joins the line {room}", patience, *[f"has priority {line.priority}"] * ranked]


def _demand(model: Model, settings: Settings) -> TextTable:
    rates = mean_rates(model, settings.length)
    per, scale = ("day", settings.day) if settings.day else (settings.time_unit, 1.0)
    stays = [stay_moments(visit.service) for visit in streams_of(model)]
    rows = [
        [name, amount(rate * scale), *(settings.lasting(time, ".3g") for time in stay)]
        for name, rate, stay in zip(column_names(model), rates, stays, strict=True)
    ][:_MOST_LISTED]
    header = [f"arrivals per {singular(per or 'unit of time')}", "mean stay", "standard deviation"]
    return by_stream(model, header, rows)
