"""The `progress` argument: a callback, or a bar on a terminal."""

import sys
import time
from collections.abc import Callable
from typing import TypeAlias, TypeVar

from lossq._api import convert

Callback: TypeAlias = Callable[[float], object]
_Outcome = TypeVar("_Outcome")
Progress: TypeAlias = Callback | bool | None


class _Bar:
    _WIDTH = 30
    _QUIET_SECONDS = 0.5

    def __init__(self) -> None:
        self._shown_from = time.monotonic() + self._QUIET_SECONDS
        self._drawn = False

    def __call__(self, fraction: float) -> None:
        if time.monotonic() >= self._shown_from:
            filled = "#" * int(fraction * self._WIDTH)
            line = f"\r[{filled:<{self._WIDTH}}] {fraction:4.0%}"
            print(line, end="", file=sys.stderr, flush=True)
            self._drawn = True

    def erase(self) -> None:
        if self._drawn:
            print("\r" + " " * (self._WIDTH + 7) + "\r", end="", file=sys.stderr, flush=True)


def with_progress(progress: Progress, run: Callable[[Callback | None], _Outcome]) -> _Outcome:
    """Call `run` with the callback that `progress` stands for. A callback always hears 1.0."""
    if callable(progress):
        outcome = run(progress)
        progress(1.0)
        return outcome
    if progress is not None and not isinstance(progress, bool):
        raise convert.wrong_type("progress", progress, "a function, True or False")
    if not (progress and sys.stderr and sys.stderr.isatty()):
        return run(None)
    bar = _Bar()
    try:
        return run(bar)
    finally:
        bar.erase()
