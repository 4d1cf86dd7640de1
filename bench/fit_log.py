"""Fitting a log of a million visits: the whole `lossq fit` command, in time and peak memory."""

import contextlib
import io
import tempfile
import time
from pathlib import Path

import numpy as np

from harness import Row, duration, in_new_process, peak_megabytes, print_rows

VISITS = 1_000_000


def write_logs(folder: Path) -> dict[str, Path]:
    import openpyxl
    import pandas as pd

    rng = np.random.default_rng(0)
    hours = 24 * (rng.integers(0, 1000, VISITS) + rng.beta(3, 2, VISITS))
    start = pd.Timestamp("2022-01-01") + pd.to_timedelta(hours, unit="h").round("s")
    stay = pd.to_timedelta(rng.lognormal(1, 0.8, VISITS), unit="h").round("s")
    ward = rng.choice(["Médecine", "Chirurgie", "Urgences"], VISITS)
    log = pd.DataFrame({"Arrival": start, "Departure": start + stay, "Ward": ward})
    paths = {
        "CSV with ISO dates": folder / "iso.csv",
        "UTF-16 with 31.01.2024 dates": folder / "local.csv",
        "gzip with date and time columns, 5% of departures lost": folder / "parts.csv.gz",
        "xlsx": folder / "log.xlsx",
    }
    iso, local, parts, workbook = paths.values()
    log.to_csv(iso)
    log.to_csv(local, sep=";", encoding="utf-16", date_format="%d.%m.%Y %H:%M:%S")
    columns = {"Day": start.strftime("%d/%m/%Y"), "Arrival": start.strftime("%H:%M:%S")}
    known = log.Departure.mask(rng.random(VISITS) < 0.05)
    log.assign(**columns, Departure=known).to_csv(
        parts, compression={"method": "gzip", "compresslevel": 1}
    )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in (list(log), *log.itertuples(index=False, name=None)):
        sheet.append(row)
    book.save(workbook)
    return paths


def measure(path: str) -> tuple[float, float]:
    start = time.perf_counter()
    from lossq._cli import main

    flags = "--arrival Arrival --departure Departure --class-column Ward --servers 400"
    if path.endswith(".gz"):
        flags = f"--arrival Day {flags}"
    with contextlib.redirect_stdout(io.StringIO()) as summary:
        status = main(["fit", path, *flags.split(), "-o", f"{path}.toml"])
    if status != 0 or f"{VISITS:,} used" not in summary.getvalue():
        raise RuntimeError(f"the fit of {path} failed")
    return time.perf_counter() - start, peak_megabytes()


def rows() -> list[Row]:
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for form, path in write_logs(Path(folder)).items():
            seconds, megabytes = in_new_process("fit_log", f"measure({str(path)!r})")
            found.append(
                Row(
                    f"`lossq fit` on a million visits in three classes, {form}",
                    f"{duration(seconds)}, {megabytes:.0f} MB",
                    "under 30 s and 1 GB",
                    seconds < 30 and megabytes < 1000,
                )
            )
    return found


if __name__ == "__main__":
    print_rows(rows())
