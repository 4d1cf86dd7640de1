"""Every benchmark, as one table. Run nothing else meanwhile.

Give a folder of weekly model files to add them to the fitted models.
"""

import sys

import fit_log
import fitted
import kernels
import peers
import pipelines
import planning
import scale
import simulation
import systems
import waiting
from harness import print_rows


def rows(folder: str | None = None):
    for part in (fitted, planning):
        yield from part.rows(folder)
    for part in (peers, scale, systems, waiting, simulation, pipelines, kernels, fit_log):
        yield from part.rows()


if __name__ == "__main__":
    print_rows(rows(*sys.argv[1:]))
