"""Every benchmark, as one table. Run nothing else meanwhile."""

import fit_log
import kernels
import peers
import pipelines
import scale
from harness import print_rows

if __name__ == "__main__":
    print_rows(row for part in (peers, scale, pipelines, kernels, fit_log) for row in part.rows())
