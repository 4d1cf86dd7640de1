"""The flags that give servers: those behind a log, and those to try."""

import argparse
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from lossq._api.models import views
from lossq._api.models.arrivals import Piecewise, ServerCount
from lossq._api.models.kinds import Model
from lossq._cli.options import Parser, adder
from lossq._logs.visits import ServersHad
from lossq._model_file.formats import is_unlimited
from lossq._words.phrases import match_key, suggestion

_MOST_SIZES = 10_000
_DATED = re.compile(r"\d *=")
_RANGE = re.compile(r"(\d+) ?(?:-|:|\.\.) ?(\d+)(?::([1-9]\d*))?")
_COUNTS = re.compile(r"(?:(\d+) *(?:,|$))?((?:[^=]+= *\d+ *(?:,|$))*)")


def add_servers_had_option(parser: Parser) -> None:
    """Add --servers-had, for a command that takes a log and the what-if flags."""
    text = "the servers there were while the log was kept, if --servers is a what-if"
    adder(parser)(
        "--servers-had",
        "N",
        f"{text}; or DATE=N,DATE=N if they changed, or POOL=N,POOL=N",
        dated_servers,
    )


def dated_servers(text: str) -> ServersHad:
    """Read "28", or numbers by date or by pool: "28,2024-06-01=32" or "ICU=9,Ward 2, east=30"."""
    if not text.strip() or not (found := _COUNTS.fullmatch(text.strip())):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a whole number, or numbers by date or pool, as in 28,2024-06-01=32"
        )
    named = [(name.strip(), int(n)) for name, n in re.findall(r"([^=]+)= *(\d+) *,?", found[2])]
    return [*([(None, int(found[1]))] if found[1] else []), *named] if named else int(found[1])


def servers_had(options: argparse.Namespace) -> ServersHad | None:
    """Give the servers behind a log: --servers-had, or a --servers that is one number or dated.

    A dated --servers is no what-if, so it is taken out of `options`.
    """
    given = ",".join(options.servers or ()).strip()
    had: ServersHad | None = options.servers_had
    if had is None and options.log and options.pool_column:
        # Several numbers for one pool are what-ifs.
        with suppress(argparse.ArgumentTypeError):
            if not re.search(r"= *\d+ *, *\d+ *,", given):
                had, options.servers = dated_servers(given), None
        return had
    if had is None and options.log and _DATED.search(given):
        try:
            had, options.servers = dated_servers(given), None
        except argparse.ArgumentTypeError as error:
            raise ValueError(f"--servers: {error}") from None
    return int(given) if had is None and given.isdecimal() else had


def sizes_asked(options: argparse.Namespace, model: Model) -> dict[str, list[ServerCount]]:
    """Read --servers. A value without a pool's name belongs to the last one named."""
    own = views.pools_of(model)
    # A pool's own name is matched first, since it may hold a comma or an equals sign.
    names = "|".join(map(re.escape, sorted(own, key=len, reverse=True)))
    sizes: dict[str, list[ServerCount]] = {}
    for text in options.servers or ():
        pool = None
        for item in re.finditer(rf"(?:^|,) *(?:({names}|[^,=]+)=)?([^,]*)", text):
            pool = pool if item[1] is None else _named_pool(item[1], own)
            pool = pool or only_pool(model)
            sizes.setdefault(pool, []).extend(sizes_in(item[2].strip(), own[pool]))
    return {pool: list(dict.fromkeys(values)) for pool, values in sizes.items()}


def only_pool(model: Model) -> str:
    pools = views.pools_of(model)
    limited = [name for name in pools if pools[name] != math.inf] or list(pools)
    if len(limited) != 1:
        example = f", as in --servers '{limited[0]}=10'" if limited else ""
        raise ValueError(f"the model has {len(pools)} pools, so --servers must name one{example}")
    return limited[0]


def _named_pool(name: str, pools: Mapping[str, ServerCount]) -> str:
    alike = [pool for pool in pools if match_key(pool) == match_key(name)]
    if name not in pools and len(alike) != 1:
        raise ValueError(f"--servers: there is no pool {name!r}{suggestion(name, pools)}")
    return name if name in pools else alike[0]


def sizes_in(text: str, own: ServerCount) -> Sequence[ServerCount]:
    if is_unlimited(text):
        return [math.inf]
    if text.isdecimal():
        return [int(text)]
    if re.fullmatch(r"[+-]\d+", text):
        if isinstance(own, Piecewise):
            return [replace(own, values=[value + int(text) for value in own.values])]
        return [own + int(text)]
    if found := _RANGE.fullmatch(text):
        first, last, stride = int(found[1]), int(found[2]), int(found[3] or 1)
        if not 0 <= last - first < _MOST_SIZES * stride:
            raise ValueError(f"--servers {text} must rise, through at most {_MOST_SIZES:,} sizes")
        return range(first, last + 1, stride)
    raise ValueError(
        f"--servers: {text!r} is not a whole number, a change such as +2, a range such as 20-40 "
        "or 20-40:5, or unlimited"
    )
