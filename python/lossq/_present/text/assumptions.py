"""What a model takes for granted, in words."""

from lossq._api.models.kinds import Model, column_names
from lossq._api.models.service import ByArrival
from lossq._api.models.views import as_system, mean_rates, streams_of
from lossq._present.text.parts import Bullets, Item, TextTable
from lossq._present.text.runs import by_stream, is_plain, span_text, start_notes, stay_moments
from lossq._time.settings import Settings
from lossq._words.phrases import amount, capital, listed, percent, singular

_MOST_LISTED = 40


def assumptions(model: Model, settings: Settings) -> list[Item]:
    words, streams = model.words, as_system(model).streams
    plain, fate = is_plain(model), "do not wait or come back"
    if any(stream.overflow for stream in streams):
        fate = "do not wait, but may try elsewhere or again, as listed below"
    points = [
        f"The figures are for {span_text(model, settings).replace('from 0', 'a run from 0')}.",
        *start_notes(model, settings, flags=False),
        f"{capital(words.customers)} arrive at random, at a rate that does not depend on how many "
        f"{words.servers} are free. Those who find none {fate}.",
    ]
    if any(isinstance(stream.service, ByArrival) for stream in streams):
        points.append("The length of a stay depends on when it begins.")
    if model.demand is not None:
        levels = zip(model.demand.factors, model.demand.weights, strict=True)
        spells = [f"{factor:.3g} times for {percent(weight)}" for factor, weight in levels]
        points.append(f"Demand has busy and quiet spells: {listed(spells)} of the time.")
    for stream in streams[:_MOST_LISTED]:
        rules = [f"leaves {stream.reserve} free for others"] if stream.reserve else []
        for when, links in (("afterwards", stream.then), ("if refused", stream.overflow)):
            if onward := [f"{percent(chance)} go to {to}" for to, chance in (links or {}).items()]:
                rules.append(f"{when}, {listed(onward)}")
        held = stream.needs or {}
        if not plain:
            needs = listed([f"{count} in {pool}" for pool, count in held.items()])
            rules.insert(0, f"needs {needs or f'no {words.servers}'}")
        elif (count := sum(held.values())) > 1:
            rules.insert(0, f"needs {count} {words.servers}")
        points += [f"{stream.name}: {'; '.join(rules)}."] if rules else []
    points.append("The figures are averages over chance, worked out by approximation.")
    return [_demand(model, settings), Bullets(points)]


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
