"""Waiting lines and the method `tagged`: errors, and times in q, `chain` on the paper's queue.

With no part named, it prints the rows of `references`, `tagged` and `plan`. The true curves of
`random` take five minutes and those of `queues` twenty. They are kept in the folder, if named.
"""

import argparse
import json
import pickle
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import cases
import lossq as lq
import random_models
import waiting_cases
from fitted_models import STEP, WEEK
from harness import Row, print_rows
from scale import relative

TESTS = Path(__file__).parents[1] / "tests"
sys.path.append(str(TESTS))
import reference_waiting  # noqa: E402

SHARES, TOTALS = ("delayed", "refused", "service_level"), ("mean_wait", "abandoned_share")
# Enough for a noise of about 0.001 at the worst point of a curve.
FINE_REPLICATIONS = 1_000_000
WORST_SHOWN = 12


def references() -> list[Row]:
    found = []
    for case, stored in reference_waiting.CASES.items():
        solving = partial(lq.solve, reference_waiting.model_of(case), reference_waiting.HORIZON)
        errors = reference_waiting.errors(solving(reference_waiting.STEP), case)
        is_plain = len(stored["classes"]) == 1 and isinstance(stored["servers"], int)
        limit, most_q = (0.02, 30) if is_plain else (0.04, 150)
        found += [
            Row(
                f"`{case}`: errors in delayed, refused and service level",
                ", ".join(f"{errors[name]:.3f}" for name in SHARES),
                f"at most {limit}",
                all(errors[name] <= limit for name in SHARES),
            ),
            Row(
                f"`{case}`: errors in mean wait and share who give up",
                ", ".join(f"{errors[name]:.1%}" for name in TOTALS),
                "at most 10%",
                all(errors[name] <= 0.1 for name in TOTALS),
            ),
            relative(f"`chain`, the line `{case}`", partial(solving, cases.STEP), most_q),
        ]
    return found


def tagged() -> list[Row]:
    found = []
    for name, limit in (("queue-erlang2-100", 0.0005), ("queue-hyperexp1-100", 0.003)):
        stored = json.loads((TESTS / "reference" / f"{name}.json").read_text())
        solving = partial(lq.solve, cases.QUEUES[name], stored["horizon"])
        fine, plain = (
            np.abs(solving(stored["step"], method).blocking - stored["blocking"][0]).max()
            for method in ("tagged", "chain")
        )
        measured = f"{fine:.4f}, where `chain` has {plain:.4f}"
        found += [
            Row(f"`tagged`, `{name}`: error", measured, f"at most {limit}", fine <= limit),
            relative(f"`tagged`, `{name}`", partial(solving, cases.STEP, "tagged"), 15),
        ]
    return found


def plan() -> list[Row]:
    planning = partial(
        lq.plan_capacity,
        waiting_cases.call_centre(),
        step=STEP,
        period=WEEK,
        shifts=[0, 8, 16],
        shift_period=24,
        service_level=(0.8, 20 / 3600),
    )
    return [relative("a call centre's week by shift, for 80% in 20 s", planning, 1000)]


def rows() -> list[Row]:
    return [*references(), *tagged(), *plan()]


def kept(folder: Path | None, name: str, find: Callable):
    if folder is None:
        return find()
    path = folder / f"{name}.pickle"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(find()))
    return pickle.loads(path.read_bytes())


def line_errors(seed: int, folder: Path | None) -> dict[str, float]:
    model, within = waiting_cases.random_line(seed)
    true = kept(folder, f"line-{seed}", partial(waiting_cases.truth, seed))
    found = lq.solve(model, waiting_cases.HORIZON, waiting_cases.STEP)
    return waiting_cases.errors(waiting_cases.figures(found, within), true)


def print_random(count: int, folder: Path | None) -> None:
    """`chain` against `simulate` on random lines."""
    table = np.array([list(line_errors(seed, folder).values()) for seed in range(count)])
    kinds, priorities, schedule = (
        np.array([ask(seed) for seed in range(count)])
        for ask in (waiting_cases.kind_of, waiting_cases.has_priorities, waiting_cases.has_schedule)
    )
    regular = np.array(
        [
            any(isinstance(each.service, lq.Deterministic) for each in model.classes)
            for model, _ in map(waiting_cases.random_line, range(count))
        ]
    )
    groups = {"all": regular | ~regular, "one class, fixed servers": ~priorities & ~schedule}
    groups |= {"priorities": priorities, "a schedule": schedule}
    groups |= {kind: kinds == kind for kind in waiting_cases.KINDS}
    groups |= {"some stays deterministic": regular, "none deterministic": ~regular}
    formats = [".3f"] * len(SHARES) + [".0%"] * len(TOTALS)

    print("Each cell has the median, the 90th percentile and the worst.\n")
    print("| lines | number | delayed | refused | service level | mean wait | share who give up |")
    print("|---|---|---|---|---|---|---|")
    for label, chosen in groups.items():
        if chosen.any():
            spreads = zip(np.quantile(table[chosen], [0.5, 0.9, 1], axis=0).T, formats, strict=True)
            cells = [", ".join(format(x, form) for x in spread) for spread, form in spreads]
            print(f"| {label} | {chosen.sum()} | {' | '.join(cells)} |")

    limits = [[0.04 if is_hard else 0.02] * 3 + [0.1] * 2 for is_hard in priorities | schedule]
    excess = (table / limits).max(axis=1)
    print(f"\n{(excess <= 1).sum()} of {count} are within the references' limits. The worst:")
    for seed in np.argsort(-excess)[:WORST_SHOWN].tolist():
        model, within = waiting_cases.random_line(seed)
        errors = ", ".join(map(format, table[seed], formats))
        print(f"\nseed {seed}, {kinds[seed]}: {errors}; within {within:.3g}\n{model!r}")


def fine_truth(model) -> tuple[str, np.ndarray]:
    result = random_models.truth(model, FINE_REPLICATIONS)
    return result.method, result.blocking


def print_queues(count: int, folder: Path | None) -> None:
    """`tagged` against `chain` on the random queues of bench/accuracy.py, which have no line."""
    errors, sources = [], []
    for seed in [seed for seed in range(2 * count + 2) if seed % 4 < 2][:count]:
        model = random_models.random_model(seed)
        source, true = kept(folder, f"queue-{seed}", partial(fine_truth, model))
        solving = partial(lq.solve, model, random_models.HORIZON, random_models.STEP)
        errors.append([np.abs(solving(way).blocking - true).max() for way in ("chain", "tagged")])
        sources.append("exponential" if isinstance(model.service, lq.Exponential) else source)
    table, sources = np.array(errors), np.array(sources)
    groups = {
        "all": np.full(count, True),
        "stays not exponential": sources != "exponential",
        "of those, where the truth is `exact`": sources == "exact",
    }
    print("Each cell has the median, the 90th percentile and the worst.\n")
    print("| queues | number | `chain` | `tagged` | ratio of medians |\n|---|---|---|---|---|")
    for label, chosen in groups.items():
        if chosen.any():
            spreads = np.quantile(table[chosen], [0.5, 0.9, 1], axis=0).T
            cells = " | ".join(", ".join(f"{x:.4f}" for x in spread) for spread in spreads)
            print(f"| {label} | {chosen.sum()} | {cells} | {spreads[1, 0] / spreads[0, 0]:.2f} |")


def peer() -> list[Row]:
    import peers  # needs line-solver, which the other parts do not

    return peers.against_line_solver_chain()


if __name__ == "__main__":
    tables = {"references": references, "tagged": tagged, "plan": plan, "peer": peer}
    studies = {"random": print_random, "queues": print_queues}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=[*tables, *studies])
    parser.add_argument("count", nargs="?", type=int, default=100, help="of random models")
    parser.add_argument("folder", nargs="?", type=Path, help="to keep their true curves in")
    given = parser.parse_args()
    if given.part in studies:
        studies[given.part](given.count, given.folder)
    else:
        print_rows(tables.get(given.part, rows)())
