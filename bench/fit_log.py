"""Fitting long logs: against `pandas.read_csv`, at ten times the length, and in other formats."""

import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np

from harness import Row, duration, in_new_process, peak_megabytes, print_rows, side_by_side

VISITS = 1_000_000
TIMES = ["Arrival", "Departure"]


def made_up_log(visits: int):
    """Give a table of visits over a thousand days, in no order."""
    import pyarrow as pa

    rng = np.random.default_rng(0)
    seconds = 86400 * (rng.integers(0, 1000, visits) + rng.beta(3, 2, visits))
    start = np.datetime64("2022-01-01", "s") + seconds.astype(int)
    end = start + (3600 * rng.lognormal(1, 0.8, visits)).astype(int)
    ward = pa.array(["Médecine", "Chirurgie", "Urgences"]).take(rng.integers(0, 3, visits))
    return pa.table({"Visit": np.arange(visits), "Arrival": start, "Departure": end, "Ward": ward})


def write_csv(visits: int, path: Path) -> Path:
    from pyarrow import csv

    csv.write_csv(made_up_log(visits), path, csv.WriteOptions(quoting_style="none"))
    return path


def write_other_forms(folder: Path) -> dict[str, Path]:
    log = made_up_log(VISITS).to_pandas()
    paths = {
        "Parquet": folder / "log.parquet",
        "JSON lines": folder / "log.jsonl",
        "UTF-16 with quotes and 31.01.2024 dates": folder / "local.csv",
    }
    parquet, lines, local = paths.values()
    log.to_parquet(parquet)
    log.to_json(lines, orient="records", lines=True, date_format="iso")
    log.to_csv(local, sep=";", quoting=1, encoding="utf-16", date_format="%d.%m.%Y %H:%M:%S")
    return paths


def against_read_csv(path: str) -> list[float]:
    import pandas as pd

    import lossq

    return side_by_side(
        lambda: pd.read_csv(path, parse_dates=TIMES),
        lambda: lossq.fit(path, *TIMES),
        lambda: lossq.fit(path),
    )


def measure(path: str, visits: int) -> tuple[float, float]:
    import lossq

    lossq.fit(made_up_log(1000), *TIMES)  # loads all that a fit imports
    start = time.perf_counter()
    if lossq.fit(path, *TIMES).visits != visits:
        raise RuntimeError(f"the fit of {path} left visits out")
    return time.perf_counter() - start, peak_megabytes()


def rows() -> list[Row]:
    def measured(path: Path, visits: int) -> tuple[float, float]:
        return in_new_process("fit_log", f"measure({str(path)!r}, {visits})")

    with tempfile.TemporaryDirectory() as name:
        path = write_csv(VISITS, Path(name) / "log.csv")
        peer, *fits = in_new_process("fit_log", f"against_read_csv({str(path)!r})")
        found = [
            Row(
                f"`fit` on a CSV of a million visits, columns {how}",
                f"{duration(seconds)}, {seconds / peer:.2f} times `read_csv` of pandas "
                f"{version('pandas')} ({duration(peer)})",
                "at most 1.5 times",
                seconds <= 1.5 * peer,
            )
            for how, seconds in zip(("named", "guessed"), fits, strict=True)
        ]
        first, _ = measured(path, VISITS)  # a new process pays for the memory that it touches
        seconds, megabytes = measured(write_csv(10 * VISITS, path), 10 * VISITS)
        found.append(
            Row(
                "`fit` on a CSV of ten million visits",
                f"{duration(seconds)} and {megabytes / 1000:.1f} GB: {seconds / fits[0]:.1f} times "
                f"the best million, and {seconds / first:.1f} times a first one",
                "at most 12 times, and 4 GB",
                seconds <= 12 * fits[0] and megabytes <= 4000,
            )
        )
        for form, path in write_other_forms(Path(name)).items():
            seconds, megabytes = measured(path, VISITS)
            shown = f"{duration(seconds)}, {megabytes:.0f} MB"
            found.append(Row(f"`fit` on a million visits, {form}", shown))
    return found


if __name__ == "__main__":
    print_rows(rows())
