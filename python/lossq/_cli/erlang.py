"""`lossq erlang`: the formulas for steady demand as a calculator."""

import argparse
import math
import re

import lossq as lq
from lossq._cli import erlang_line
from lossq._cli.options import Amount, Parser, add_quartiles_option, adder, length, number, share
from lossq._model_file.formats import UNLIMITED, is_unlimited
from lossq._present.text.parts import TextTable, printed
from lossq._time.units import RATE_UNITS, SECONDS_IN, natural_unit, span_seconds
from lossq._words.phrases import percent

_EXAMPLES = """\
examples:
  lossq erlang --servers 12 --load 8
  lossq erlang --rate 6/day --stay 3.5d --blocking 2%
  lossq erlang --rate 800rps --stay 25ms --blocking 0.1%
  lossq erlang --servers 30 --blocking 1% --stay 4min
  lossq erlang --rate 200/h --stay 3min --service-level 80%/20s --shrinkage 30%
  lossq erlang --rate 200/h --stay 3min --servers 13 --patience 5min --within 20s
  lossq erlang --rate 1/week --stay 1d --sources 20 --servers 4 --wait

The formulas are for steady demand. Where it changes through the day, use lossq solve or lossq plan.
"""


def add_flags(parser: Parser) -> None:
    parser.epilog, add = _EXAMPLES, parser.add_argument
    add("--servers", type=_servers, metavar="N", help="may be fractional, or unlimited")
    add("--load", type=number, metavar="ERLANGS", help="arrival rate times mean stay")
    add("--blocking", "--target", type=share, metavar="SHARE", help="turned away, such as 2%%")
    add(
        "--rate",
        type=_rate,
        help="arrivals, such as 6/day or 800rps; with --stay, the load",
    )
    add("--stay", "--mean-stay", type=_stay, help="the mean stay, such as 3.5d")
    add_quartiles_option(adder(parser))
    add("--turnaround", type=_stay, metavar="LENGTH", help="added to each stay, such as cleaning")
    add("--fractional", action="store_true", help="do not round the servers up")
    erlang_line.add_flags(parser)


def _servers(text: str) -> float:
    return math.inf if is_unlimited(text) else number(text)


def _rate(text: str) -> Amount:
    """Read a rate, which is per second if it has a unit."""
    per = rf"/|per |an? |(?=(?:{'|'.join(RATE_UNITS)})$)"
    parts = re.fullmatch(rf"(.+?) ?(?:{per}) ?([\d. ]*[a-z][a-z ]*)", text.strip().lower())
    count, span = (parts[1], span_seconds(parts[2]) or math.nan) if parts else (text, 1)
    return _checked(number(count) / span, bool(parts), text, "a rate such as 6/day")


def _stay(text: str) -> Amount:
    return _checked(*length(text), text, "a stay such as 3.5d")


def _checked(value: float, has_unit: bool, text: str, wanted: str) -> Amount:
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not {wanted}, above 0")
    return Amount(value, has_unit)


def _given_stay(options: argparse.Namespace) -> Amount | None:
    """Give the mean time for which a server is held."""
    stay: Amount | None = options.stay
    if quartiles := options.stay_quartiles:
        if stay is not None:
            raise ValueError("give either --stay or --stay-quartiles")
        lower, median, upper = (each.value for each in quartiles)
        mean = lq.Quartiles(lower=lower, median=median, upper=upper).mean
        stay = Amount(mean, quartiles[0].has_unit)
    if (turnaround := options.turnaround) is None:
        return stay
    if stay is None or options.load is not None:
        raise ValueError("--turnaround is added to --stay or --stay-quartiles, in place of --load")
    if stay.has_unit != turnaround.has_unit:
        raise ValueError("give a unit to both the stay and --turnaround, or to neither")
    return Amount(stay.value + turnaround.value, stay.has_unit)


def _given_load(options: argparse.Namespace) -> float | None:
    rate, stay = options.rate, _given_stay(options)
    if rate is None or stay is None:
        return None if options.load is None else float(options.load)
    if options.load is not None:
        raise ValueError("give either --load, or --rate and --stay")
    if rate.has_unit != stay.has_unit:
        raise ValueError("give a unit to both --rate and --stay, as in 6/day and 3.5d, or neither")
    return float(rate.value * stay.value)


def _known_stay(load: float | None, options: argparse.Namespace) -> Amount | None:
    """Give the mean stay, whether it was given or follows from the load and the rate."""
    rate, stay = options.rate, _given_stay(options)
    if stay is None and rate is not None and load:
        return Amount(load / rate.value, rate.has_unit)
    return stay


def run(options: argparse.Namespace) -> None:
    servers, load, target = options.servers, _given_load(options), options.blocking
    if erlang_line.is_asked(options):
        erlang_line.run(options, load, _known_stay(load, options))
        return
    if [servers, load, target].count(None) != 1:
        raise ValueError("give two of --servers, --blocking and --load (or --rate and --stay)")
    if options.fractional and servers is not None:
        raise ValueError("--fractional is for finding the servers, so leave out --servers")
    if load is None:
        if servers == math.inf:
            raise ValueError("unlimited servers turn nobody away at any load")
        load = float(lq.erlang_b_load(servers, target))
        answer = f"A load of up to {load:.6g} erlangs keeps blocking within {percent(target)}."
    elif servers is None:
        servers = float(lq.erlang_b_servers(load, target, fractional=options.fractional))
        keep = "server keeps" if servers == 1 else "servers keep"
        answer = f"{_count(servers)} {keep} blocking within {percent(target)}."
    elif servers == math.inf:
        answer = _unlimited(load)
    else:
        answer = f"{percent(lq.erlang_b(servers, load))} of arrivals are turned away."
    print(printed(answer, [TextTable((), _rows(servers, load, options))]))


def _unlimited(load: float) -> str:
    queue = lq.Queue(math.inf, load, lq.Exponential(mean=1))
    usual, rare = lq.solve_periodic(queue, 1, 1).quantile([0.95, 0.99])[:, 0]
    return (
        f"Demand alone fills {load:.6g} servers on average: at most {usual:.0f} for 95% of the "
        f"time, and {rare:.0f} for 99%."
    )


def _rows(servers: float, load: float, options: argparse.Namespace) -> list[list[str]]:
    blocking = float(lq.erlang_b(servers, load))
    busy = load * (1 - blocking)
    rows = [["servers", _count(servers)], ["load", f"{load:.6g} erlangs"]]
    rate, stay = options.rate, _given_stay(options)
    if rate is None and stay is not None:
        rows.append(["rate", _rate_text(load / stay.value, stay.has_unit)])
    if stay is None and rate is not None:
        stay = Amount(load / rate.value, rate.has_unit)
    if stay is not None and stay != options.stay:
        rows.append(["mean stay" + " and turnaround" * bool(options.turnaround), _stay_text(*stay)])
    rows += [["blocking", f"{100 * blocking:.4g}%"], ["mean busy", f"{busy:.6g}"]]
    return [*rows, ["utilisation", percent(busy / servers)]] if 0 < servers < math.inf else rows


def _count(servers: float) -> str:
    return UNLIMITED if servers == math.inf else f"{servers:.4f}".rstrip("0").removesuffix(".")


def _rate_text(rate: float, per_second: bool) -> str:
    if not per_second:
        return f"{rate:.5g}"
    unit = next((u for u, length in SECONDS_IN.items() if min(rate, 1) * length >= 1), "weeks")
    return f"{rate * SECONDS_IN[unit]:.5g} per {unit[:-1]}"


def _stay_text(stay: float, in_seconds: bool) -> str:
    if not in_seconds:
        return f"{stay:.5g}"
    unit = natural_unit(stay, least=1)
    return f"{stay / SECONDS_IN[unit]:.5g} {unit}"
