"""What the fits of many pools found, without saying the same thing for each."""

from collections.abc import Iterator, Mapping

from lossq._fit.cycle.borrowing import FEW_STAYS, FEW_VISITS
from lossq._fit.fit import Fit
from lossq._logs.visits import UNMEASURED, Finding
from lossq._time.units import length_text
from lossq._words.messages import Message, Option
from lossq._words.phrases import counted

_MOST_NAMED = 4
_EXAMPLES = 2
LONGEST_SILENCE = 7.0  # expected arrivals; after a longer one, a pool was not yet open, or closed
_LONG_SILENCE = 0.1  # of a pool's record; a shorter one may be a night or a weekend


class _ByPool(dict[str, object]):
    """A dict in Python, and POOL=N on the command line."""

    def __str__(self) -> str:
        return ",".join(f"{pool}={count}" for pool, count in self.items())


def borrows(fit: Fit) -> bool:
    return fit._estimate is not None and fit._estimate.options.lender is not None


def _some(names: list[str], every: int) -> str:
    if len(names) == every > 1:
        return "Every pool"
    more = len(names) - _MOST_NAMED
    return "; ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)


def of_pool(pools: list[str], text: str, every: int = 0) -> str:
    """Name the pools that a text is about, also in any advice on their servers."""
    if isinstance(text, Message):
        options = [
            Option(name, _ByPool(dict.fromkeys(pools, value)) if name == "servers" else value)
            for name, value in text.options
        ]
        text = Message(text.fact, text.advice, *options)
    return f"{_some(pools, every)}: " + text


def findings_of(pools: Mapping[str, Fit], failures: Mapping[str, str]) -> Iterator[Finding]:
    """Give what holds for the pools as a whole, and then the warnings and patterns of each."""
    for name, reason in failures.items():
        yield Finding(of_pool([name], "This pool is left out: " + reason), UNMEASURED, "doubt")
    pools = dict(sorted(pools.items(), key=lambda item: -item[1].observed_occupancy))
    yield from map(Finding, (*_borrowing(pools), *_gaps(pools)))
    yield from _unknown_sizes(pools)
    yield from _closed(pools)
    said: dict[Finding, list[str]] = {}
    for name, fit in pools.items():
        own = [Finding(text, UNMEASURED, "doubt") for text in fit.warnings]
        own += [each._replace(effect=0.0) for each in fit._findings if not each.is_warning]
        for each in own:
            if fit.servers is not None or not advises_servers(each.text):
                said.setdefault(each, []).append(name)
    for each, names in said.items():
        # The other notes of a single pool are left to its own fit, and to the report.
        if each.kind != "assumption" or len(names) > len(pools) / 2:
            yield each._replace(text=of_pool(names, each.text, len(pools)))


def advises_servers(text: str) -> bool:
    return isinstance(text, Message) and any(option.name == "servers" for option in text.options)


def _borrowing(pools: Mapping[str, Fit]) -> Iterator[str]:
    if small := [name for name, fit in pools.items() if borrows(fit)]:
        tiny = [name for name in small if pools[name].distribution == "borrowed"]
        text = (
            f"A pool with few rows, under {FEW_VISITS}, borrows the shape of its day or week from "
            f"all pools, as far as its own rows show no other ({_some(small, 0)})."
        )
        if tiny:
            text += f" With under {FEW_STAYS}, it borrows for the stay too ({_some(tiny, 0)})."
        yield text


def _gaps(pools: Mapping[str, Fit]) -> Iterator[str]:
    if names := [name for name, fit in pools.items() if fit.gaps and not fit._record.gaps_skipped]:
        fact = "The record has long gaps, counted as time without demand, which lowers the rate."
        advice = "If it is missing or the pool was closed, leave them out with {}."
        yield of_pool(names, Message(fact, advice, Option("skip_gaps", True)), len(pools))


def _closed(pools: Mapping[str, Fit]) -> Iterator[Finding]:
    records = {name: fit._estimate.record for name, fit in pools.items() if fit._estimate}
    end = max(record.end for record in records.values())
    for name, own in records.items():
        silence = (end - own.end) / (own.end - own.start)
        if silence > _LONG_SILENCE and silence * pools[name].visits > LONGEST_SILENCE:
            text = (
                f"It has no arrival in the last {length_text(end - own.end)} of the log, and its "
            )
            text += "model is of the time before. If it is closed, it needs no plan."
            yield Finding(of_pool([name], text), UNMEASURED, "doubt")


def _unknown_sizes(pools: Mapping[str, Fit]) -> Iterator[Finding]:
    unsized = [name for name, fit in pools.items() if not fit.servers]
    full = [name for name in unsized if pools[name]._variation.ceiling]
    unsized = [name for name in unsized if pools[name]._replayable]
    sizes = {name: pools[name].model.servers for name in full or unsized}
    if full:
        fact = (
            f"The log seems to have been full at times in {counted(len(full), 'pools')} "
            f"({_some(full, 0)}). Those turned away are missing from the rate, so such a plan "
            "will be too small."
        )
        yield Finding(asking_sizes(fact, sizes), UNMEASURED, "doubt")
    elif unsized:
        fact = "Where no size is given, the rate is only that of those admitted."
        yield Finding(asking_sizes(fact, sizes))


def asking_sizes(fact: str, sizes: Mapping[str, object]) -> Message:
    examples = Option("servers", _ByPool(list(sizes.items())[:_EXAMPLES]))
    return Message(fact, "Say how many servers each pool had, as in {}.", examples)


def doubts_of(fit: Fit) -> str:
    """Sum up in a few words what to bear in mind about one pool."""
    found = {
        "few rows": borrows(fit),
        "seems full": fit._variation.ceiling is not None,
        "gaps": bool(fit.gaps),
        "changed": bool(fit._variation.changes),
        "check disagrees": fit._disagrees,
    }
    words = [name for name, holds in found.items() if holds]
    is_unnamed = bool(fit.warnings) and set(words) <= {"few rows", "gaps"}
    return ", ".join(words + ["see warning"] * is_unnamed)
