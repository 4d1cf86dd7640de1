"""Timing and reporting, shared by the benchmarks. Each offers `rows()` and runs on its own too."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def side_by_side(*calls: Callable[[], object], seconds: float = 1.0) -> list[float]:
    """The best time of each call. They take turns, so that a slow spell hits them all."""
    best = [float("inf")] * len(calls)
    deadline, rounds = time.perf_counter() + seconds, 0
    while rounds < 3 or time.perf_counter() < deadline:
        rounds += 1
        for index, call in enumerate(calls):
            turn_ends = time.perf_counter() + 0.02
            while (start := time.perf_counter()) < turn_ends:
                call()
                best[index] = min(best[index], time.perf_counter() - start)
    return best


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if abs(seconds) >= size:
            return f"{float(f'{seconds / size:.3g}'):g} {unit}"
    return f"{seconds * 1e9:.0f} ns"


def peak_megabytes() -> float:
    """The most memory that this process has held. Linux only."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def in_new_process(module: str, call: str, **options: Any) -> Any:
    """Evaluate `module.call` in a fresh interpreter, so that its peak memory is its own."""
    code = f"import json, {module}; print(json.dumps({module}.{call}))"
    command = [sys.executable, "-c", code]
    return json.loads(subprocess.check_output(command, cwd=Path(__file__).parent, **options))


def print_rows(rows: Iterable[Row]) -> None:
    print("| work | measured | target | met |\n|---|---|---|---|")
    for row in rows:
        verdict = {True: "yes", False: "**no**", None: ""}[row.met]
        print(f"| {row.work} | {row.measured} | {row.target} | {verdict} |", flush=True)
