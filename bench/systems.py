"""`chain` on linked pools, in units of q: `chain` on the paper's queue."""

import sys
from functools import partial
from pathlib import Path

import lossq as lq
from harness import Row, print_rows
from linked_cases import line_of_pools, retrials, ward_and_annex, wards_that_overflow
from scale import relative

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import reference_systems

HORIZON, STEP = 48, 1 / 12
LINKED = ("overflow", "retrials", "reservation", "two-resources", "pathways", "three-wards")


def solving(system: lq.System):
    return partial(lq.solve, system, HORIZON, STEP)


def rows() -> list[Row]:
    limits = {f"the system `{name}`": (reference_systems.load(name).model, 100) for name in LINKED}
    limits |= {
        "four wards that overflow into each other": (wards_that_overflow([20, 14, 10, 16]), 300),
        "300 beds and an annex of 50": (ward_and_annex(300, 50), 300),
        "100 lines, calls of 3 minutes and retrials": (retrials(100, 0.05, 0.02), 300),
    }
    found = [
        relative(f"`chain`, {name}", solving(system), limit)
        for name, (system, limit) in limits.items()
    ]
    short, long = (solving(line_of_pools(count)) for count in (10, 100))
    return [*found, relative("`chain`, a line of 100 pools against 10", long, 15, short, "x")]


if __name__ == "__main__":
    print_rows(rows())
