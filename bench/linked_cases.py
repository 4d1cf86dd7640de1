"""Linked pools of any size, for the benchmarks and the tests."""

import lossq as lq

STAY = lq.LogNormal(mean=4, scv=1)


def _day(load: float, stay, swing: float = 0.5) -> lq.Sinusoid:
    return lq.Sinusoid(load / stay.mean, swing, 24)


def ward_and_annex(beds: int, spare: int, stay=STAY) -> lq.System:
    streams = [
        lq.Stream("ward", stay, _day(beds, stay), {"ward": 1}, overflow={"annex": 1}),
        lq.Stream("annex", stay, needs={"annex": 1}),
    ]
    return lq.System({"ward": beds, "annex": spare}, streams)


def retrials(lines: int, call: float, pause: float, again: float = 0.8) -> lq.System:
    stay = lq.Exponential(mean=call)
    streams = [
        lq.Stream("call", stay, _day(0.9 * lines, stay), {"lines": 1}, overflow={"pause": again}),
        lq.Stream("pause", lq.Exponential(mean=pause), needs={}, then={"call": 1}),
    ]
    return lq.System({"lines": lines}, streams)


def wards_that_overflow(beds: list[int], stay=STAY) -> lq.System:
    """Each ward's patients try every other ward in turn."""
    count, streams = len(beds), []
    for home in range(count):
        for tried in range(count):
            ward = (home + tried) % count
            streams.append(
                lq.Stream(
                    f"{home} in {ward}",
                    stay,
                    0 if tried else _day(0.85 * beds[home], stay, 0.3 + 0.5 * home / count),
                    {str(ward): 1},
                    overflow={f"{home} in {(ward + 1) % count}": 1} if tried < count - 1 else {},
                )
            )
    return lq.System({str(ward): size for ward, size in enumerate(beds)}, streams)


def line_of_pools(count: int) -> lq.System:
    """Each pool has its own arrivals, and whoever it refuses goes on down the line."""
    streams = [
        lq.Stream(
            str(k),
            STAY,
            _day(7, STAY),
            {str(k): 1},
            overflow={str(k + 1): 1} if k + 1 < count else {},
        )
        for k in range(count)
    ]
    return lq.System({str(k): 10 for k in range(count)}, streams)
