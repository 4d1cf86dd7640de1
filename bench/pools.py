"""One command for all the sites of a log, beside a fit of each site alone.

Usage: python bench/pools.py LOG.csv, for a log with the columns site, arrival and departure.
"""

import subprocess
import sys
import tempfile
import time

import pandas as pd

import lossq as lq
from harness import Row, print_rows

TARGET = 0.02
LARGE = 500  # rows


def seconds(*arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "lossq", *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def rows(log: str):
    sizes = pd.read_csv(log).site.value_counts()
    with tempfile.TemporaryDirectory() as folder:
        flags = ("--pool-column", "site", "--target", "2%", "--report", f"{folder}/plan.html")
        together = seconds("plan", log, *flags)
    apart = sum(seconds("fit", log, "--where", f"site={site}") for site in sizes.index)
    measured = f"{together:.1f} s, which is {together / apart:.2f} of {len(sizes)} fits"
    yield Row("a report of all sites", measured, "at most 1", together <= apart)

    start = time.perf_counter()
    alone = {site: lq.fit(log, where={"site": site}) for site in sizes.index}
    in_one_process = time.perf_counter() - start
    yield Row("the same, against those fits in one process", f"{together / in_one_process:.2f}")
    plan = lq.fit(log, pool_column="site").plan(TARGET)
    misses = [
        abs(plan.servers[s] - alone[s].plan(TARGET).servers) for s in sizes[sizes > LARGE].index
    ]
    measured = f"at most {max(misses)} servers from the plan alone"
    yield Row(f"{len(misses)} sites of over {LARGE} rows", measured, "at most 1", max(misses) <= 1)


if __name__ == "__main__":
    print_rows(rows(sys.argv[1]))
