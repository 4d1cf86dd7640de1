"""Work sent in chunks to a `concurrent.futures` executor."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from lossq._runs.progress import Callback
from lossq._support import convert

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_MOST_CHUNKS = 256


def chunks(count: int, least_size: int) -> list[range]:
    """Enough to keep a cluster busy, each large enough to be worth sending."""
    pieces = max(min(count, 4), min(_MOST_CHUNKS, count // least_size))
    edges = [count * i // max(pieces, 1) for i in range(pieces + 1)]
    return [range(begin, end) for begin, end in pairwise(edges)]


def in_order(
    executor: Executor,
    function: Callable[..., Any],
    calls: Iterable[tuple[Any, ...]],
    report: Callback | None,
) -> Iterator[Any]:
    """The result of each call. On an error, those not yet started are cancelled."""
    if not callable(getattr(executor, "submit", None)):
        raise convert.wrong_type("executor", executor, "a concurrent.futures executor")
    waiting: deque[Future[Any]] = deque()
    try:
        for arguments in calls:
            waiting.append(executor.submit(function, *arguments))
        total = len(waiting)
        while waiting:
            yield waiting[0].result()
            waiting.popleft()
            if report is not None:
                report(1 - len(waiting) / total)
    finally:
        for future in waiting:
            future.cancel()
