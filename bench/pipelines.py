"""Batches, and what Python adds to a solve and to start-up."""

import ctypes
import os
import subprocess
import sys
import tempfile
import time

import numpy as np

import lossq as lq
from cases import HORIZON, PAPER_QUEUE, STEP
from harness import Row, duration, in_new_process, peak_megabytes, print_rows, side_by_side


def batch(threads: int) -> tuple[float, float, float]:
    """Seconds, megabytes added, and megabytes of results, for 10,000 models."""
    random = np.random.default_rng(1)
    models = [
        lq.Queue(
            random.integers(80, 121),
            lq.Sinusoid(random.uniform(30, 40), 0.5, 24),
            lq.LogNormal(mean=random.uniform(3.5, 4.5), scv=2),
        )
        for _ in range(10_000)
    ]
    before, start = peak_megabytes(), time.perf_counter()
    results = lq.solve_many(models, HORIZON, STEP, threads=threads)
    seconds = time.perf_counter() - start
    held = sum(getattr(each, "nbytes", 0) for result in results for each in vars(result).values())
    return seconds, peak_megabytes() - before, held / 1e6


def batch_rows() -> list[Row]:
    runs = [[in_new_process("pipelines", f"batch({n})") for n in (1, 2)] for _ in range(2)]
    one, two = (min(column) for column in zip(*runs, strict=True))
    gain = one[0] / two[0]
    return [
        Row(
            "`solve_many`, 10,000 queues, two threads against one",
            f"{duration(two[0])} against {duration(one[0])}: {gain:.2f}x",
            "1.7x",
            gain >= 1.7,
        ),
        Row(
            "`solve_many`, 10,000 queues: memory",
            f"{two[1]:.0f} MB for {two[2]:.0f} MB of results",
            "little more",
            two[1] <= 1.15 * two[2],
        ),
    ]


def python_overhead() -> Row:
    library, double = ctypes.CDLL(lq.get_library()), ctypes.c_double

    def made(function, *arguments):
        handle = ctypes.c_void_p()
        if function(*arguments, ctypes.byref(handle)) != 0:
            raise RuntimeError(f"{function.__name__} failed")
        return handle

    model = made(
        library.lossq_model_queue,
        made(library.lossq_servers_constant, ctypes.c_int64(100)),
        made(library.lossq_rate_sinusoid, double(35), double(0.5), double(24)),
        made(library.lossq_service_lognormal, double(4), double(2)),
        ctypes.c_int64(0),
        None,
    )
    arguments = (model, double(HORIZON), double(STEP), None)
    through_python, through_c = side_by_side(
        lambda: lq.solve(PAPER_QUEUE, HORIZON, STEP),
        lambda: library.lossq_result_free(made(library.lossq_solve, *arguments)),
        seconds=4,
    )
    extra = through_python - through_c
    measured = f"{duration(through_python)} against {duration(through_c)}: {extra * 1e6:+.0f} µs"
    return Row("a solve through Python against the C library", measured, "100 µs", extra <= 100e-6)


def import_overhead() -> Row:
    code = (
        "import numpy, time; t = time.perf_counter(); import lossq; print(time.perf_counter() - t)"
    )
    with tempfile.TemporaryDirectory() as cache:  # An installed package has its bytecode.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        command = [sys.executable, "-c", code]
        extra = min(float(subprocess.check_output(command, env=environment)) for _ in range(10))
    return Row("`import lossq` after `import numpy`", duration(extra), "30 ms", extra <= 0.03)


def rows() -> list[Row]:
    return [*batch_rows(), python_overhead(), import_overhead()]


if __name__ == "__main__":
    print_rows(rows())
