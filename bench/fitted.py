"""Cycles and long runs of fitted models. Give a folder of model files to add your own."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import lossq as lq
from fitted_models import FITTED, STEP, WEEK, YEAR, unrepeated
from harness import Row, print_rows, side_by_side
from scale import relative

TARGET, TOLERANCE = 0.02, 1e-3
SIZES_TRIED = 12


def cycle(model, servers: int, **options) -> lq.Result:
    return lq.solve_periodic(replace(model, servers=servers), WEEK, STEP, **options)


def error_row(name: str, model, sizes) -> Row:
    error = max(
        np.abs(cycle(model, n).blocking - cycle(model, n, tolerance=TOLERANCE / 100).blocking).max()
        for n in sizes
    )
    work = f"{name}: error against a cycle 100 times finer, at {sizes} servers"
    return Row(work, f"{error:.1e}", f"at most {TOLERANCE}", error <= TOLERANCE)


def rows_for(name: str, model):
    is_queue = isinstance(model, lq.Queue)
    allowance = 1 if is_queue else 3
    planned = lq.plan_capacity(model, TARGET, STEP, period=WEEK).servers
    yield relative(
        f"{name}: a cycle at {planned} servers", partial(cycle, model, planned), 30 * allowance
    )

    sizes = np.unique(np.geomspace(1, 2 * planned, SIZES_TRIED).round()).astype(int).tolist()
    took = side_by_side(*(partial(cycle, model, n) for n in sizes), seconds=0)
    slowest = sizes[np.argmax(took)]
    yield relative(f"{name}: the slowest cycle, at {slowest}", partial(cycle, model, slowest), 300)
    yield error_row(name, model, [slowest, planned])
    if not is_queue:
        return
    one, ten = (
        partial(lq.solve, unrepeated(replace(model, servers=planned), n), n * YEAR, STEP)
        for n in (1, 10)
    )
    yield relative(f"{name}: a year of hourly counts", one, 400)
    yield relative(f"{name}: ten years against one", ten, 15, one, "x", seconds=0)


def rows(folder: str | None = None):
    files = sorted(Path(folder).glob("*.toml")) if folder else []
    for name, model in (FITTED | {file.stem: lq.load_model(file) for file in files}).items():
        yield from rows_for(name, model)


if __name__ == "__main__":
    print_rows(rows(*sys.argv[1:]))
