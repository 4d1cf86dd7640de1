"""Work sent in chunks to a `concurrent.futures` executor."""

import contextlib
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from itertools import islice, pairwise
from typing import Any

from lossq._api import convert
from lossq._api.runs.progress import Callback

# More keep a larger cluster busy, and take more memory while they wait.
_MOST_CHUNKS = 256


class _Abandoned(Exception):
    """Ends a chunk that nobody waits for any more."""


class _StopSignal:
    """A progress callback that ends a chunk once its job is given up.

    An executor cannot cancel what has started, and waits for it when it shuts down. The signal is
    a file, since that reaches threads and processes alike. Other machines finish their chunks.
    """

    def __init__(self) -> None:
        import tempfile

        self._path = ""  # With nowhere to write, chunks run to their end.
        with contextlib.suppress(OSError):
            self._path = os.path.join(tempfile.gettempdir(), f"lossq-stop-{os.urandom(16).hex()}")

    def __call__(self, fraction: float) -> None:
        if os.path.exists(self._path):
            raise _Abandoned

    def send(self, running: list[Future[Any]]) -> None:
        def withdraw(_: object) -> None:
            if all(future.done() for future in running):
                with contextlib.suppress(OSError):
                    os.remove(self._path)

        with contextlib.suppress(OSError):
            open(self._path, "x").close()
        for future in running:
            future.add_done_callback(withdraw)


def _unless_stopped(
    function: Callable[..., Any], arguments: tuple[Any, ...], poll: _StopSignal
) -> Any:
    poll(0)
    return function(*arguments, poll)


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
    count: int,
) -> Iterator[Any]:
    """The result of each of `count` calls. On an error or Ctrl-C, the rest are stopped.

    `function` gets one more argument, which it must call now and then as its progress callback.
    """
    if not callable(getattr(executor, "submit", None)):
        raise convert.wrong_type("executor", executor, "a concurrent.futures executor")
    stop, unsent = _StopSignal(), iter(calls)
    waiting: deque[Future[Any]] = deque()
    done = 0
    try:
        while True:
            for arguments in islice(unsent, _MOST_CHUNKS - len(waiting)):
                waiting.append(executor.submit(_unless_stopped, function, arguments, stop))
            if not waiting:
                return
            yield waiting[0].result()
            waiting.popleft()
            done += 1
            if report is not None:
                report(done / count)
    finally:
        if running := [future for future in waiting if not (future.cancel() or future.done())]:
            stop.send(running)
