"""Long horizons, many servers and large networks, in units of q: `chain` on the paper's queue.

That solve has itself become quicker. With LOSSQ_BASELINE naming a folder in which commit 66a83dc is
installed (`pip install --target`), q is that build's time. Without it, the limits are stricter.
"""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import lossq as lq
from cases import HORIZON, PAPER_QUEUE, SIX_STATIONS, STEP, TWO_CLASSES, sparse_network
from harness import Row, duration, in_new_process, peak_megabytes, print_rows, side_by_side

YEAR = 8760
LARGE = replace(PAPER_QUEUE, servers=10_000, arrivals=lq.Sinusoid(3500, 0.5, 24))
JOBS = {1: 4.9, 4: 2.8, 16: 2.1, 48: 1.7, 96: 1.4, 128: 0.7, 256: 0.4}  # an hour, by their cores
CLUSTER = lq.MultiClassQueue(
    2048,
    [
        lq.CustomerClass(lq.Sinusoid(rate, 0.5, 24), lq.LogNormal(mean=2.7, scv=1.7), size=cores)
        for cores, rate in JOBS.items()
    ],
)


def solving(model, method: str, horizon: float = HORIZON) -> Callable[[], object]:
    return partial(lq.solve, model, horizon, STEP, method)


def memory_for(method: str, horizon: float) -> tuple[float, float]:
    """The peak of the whole process, and how much of it the solve added."""
    before = peak_megabytes()
    solving(PAPER_QUEUE, method, horizon)()
    return peak_megabytes(), peak_megabytes() - before


def paper_queue_seconds() -> float:
    return side_by_side(solving(PAPER_QUEUE, "chain"), seconds=0.5)[0]


@cache
def q_in_solves() -> float:
    """How many of this build's solves of the paper's queue make one q."""
    if not (folder := os.environ.get("LOSSQ_BASELINE")):
        return 1
    call, baseline = "paper_queue_seconds()", os.environ | {"PYTHONPATH": folder}
    turns = [
        (in_new_process("scale", call, env=baseline), in_new_process("scale", call))
        for _ in range(5)
    ]
    old, new = map(min, zip(*turns, strict=True))
    return old / new


def relative(
    work: str, call, limit: float, baseline=None, unit: str = " q", seconds: float = 8
) -> Row:
    took, base = side_by_side(
        call, baseline or solving(PAPER_QUEUE, "chain"), seconds=seconds if baseline else 1
    )
    base *= 1 if baseline else q_in_solves()
    measured = f"{duration(took)}: {took / base:.3g}{unit}"
    return Row(work, measured, f"at most {limit}{unit}", took / base <= limit)


def rows_for(method: str) -> list[Row]:
    name, year = f"`{method}`", solving(PAPER_QUEUE, method, YEAR)
    one, ten = (in_new_process("scale", f"memory_for({method!r}, {n * YEAR})") for n in (1, 10))
    small, large = (solving(sparse_network(stations), method) for stations in (100, 1000))
    return [
        relative(f"{name}, a year at five minutes", year, 200),
        Row(
            f"{name}, a year: memory",
            f"{one[0]:.0f} MB, of which the solve {one[1]:.1f}",
            "at most 100 MB",
            one[0] <= 100,
        ),
        relative(
            f"{name}, ten years against one", solving(PAPER_QUEUE, method, 10 * YEAR), 15, year, "x"
        ),
        Row(
            f"{name}, ten years against one: memory",
            f"{ten[1]:.0f} MB: {ten[1] / one[1]:.1f}x",
            "at most 15x",
            ten[1] <= 15 * one[1],
        ),
        relative(f"{name}, 10,000 servers", solving(LARGE, method), 5 if method == "fpa" else 300),
        relative(f"{name}, two classes", solving(TWO_CLASSES, method), 10),
        relative(f"{name}, six stations", solving(SIX_STATIONS, method), 10),
        relative(f"{name}, 1,000 stations against 100", large, 15, small, "x"),
    ]


def rows() -> list[Row]:
    took = paper_queue_seconds()
    planning = partial(lq.plan_capacity, PAPER_QUEUE, 0.01, STEP, HORIZON)
    cluster, base = side_by_side(solving(CLUSTER, "chain"), solving(PAPER_QUEUE, "chain"))
    return [
        Row("`chain` on the paper's queue", f"{duration(took)}: {1 / q_in_solves():.2f} q"),
        *rows_for("chain"),
        Row(
            "`chain`, a cluster of 2,048 cores",
            f"{duration(cluster)}: {cluster / base / q_in_solves():.0f} q",
        ),
        *rows_for("fpa"),
        relative("`plan_capacity` for the paper's queue, 1% lost", planning, 10),
    ]


if __name__ == "__main__":
    print_rows(rows())
