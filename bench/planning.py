"""Plans and sweeps on fitted models, in units of q: `chain` on the paper's queue.

With a folder as its argument, it also takes the weekly models in the files there.
"""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import lossq as lq
from cases import HORIZON, PAPER_QUEUE
from cases import STEP as PAPER_STEP
from fitted_models import FITTED, STEP, WEEK, observed_stays
from harness import Row, print_rows
from scale import relative

TARGET = 0.02
SIZES = 50
LEVELS = lq.Levels([0.4, 0.9, 1.1, 1.5], [0.1, 0.45, 0.38, 0.07])


def enriched(queue: lq.Queue) -> lq.Queue:
    """With levels of demand, and stays that shorten through the day."""
    random = np.random.default_rng(0)
    means = queue.service.mean * np.array([1.4, 1.2, 1, 0.8, 0.6, 0.5])
    stays = [observed_stays(random, mean, 0.5) for mean in means]
    return replace(queue, service=lq.ByArrival([0, 8, 10, 12, 15, 18], stays, 24), demand=LEVELS)


def planning(model):
    return partial(lq.plan_capacity, model, TARGET, STEP, period=WEEK)


def rows_for(name: str, model) -> list[Row]:
    plan = planning(model)()
    is_rich = model.demand is not None or isinstance(getattr(model, "service", None), lq.ByArrival)
    limit = 1000 if is_rich else 450 if isinstance(model, lq.MultiClassQueue) else 150
    fewest = max(1, plan.servers - SIZES // 2)
    return [
        relative(f"a 2% plan, {name}", planning(model), limit),
        relative(
            f"a sweep of {SIZES} sizes, {name}",
            partial(lq.sweep, model, range(fewest, fewest + SIZES), STEP, period=WEEK),
            30,
            partial(lq.solve_periodic, plan.model, WEEK, STEP),
            " cycles",
        ),
    ]


def rows(folder: str | None = None) -> list[Row]:
    models = FITTED | {"levels and timed stays": enriched(FITTED["8-hour stays"])}
    if folder:
        models |= {path.stem: lq.load_model(path) for path in sorted(Path(folder).glob("*.toml"))}
    paper = partial(lq.plan_capacity, PAPER_QUEUE, TARGET, PAPER_STEP, HORIZON)
    return [
        relative("a 2% plan, the paper's queue", paper, 10),
        *(row for name, model in models.items() for row in rows_for(name, model)),
    ]


if __name__ == "__main__":
    print_rows(rows(*sys.argv[1:]))
