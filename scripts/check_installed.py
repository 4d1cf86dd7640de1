"""Checks an installed lossq, and the output of any example programs that are named."""

import ctypes
import subprocess
import sys
from pathlib import Path

import numpy as np

import lossq as lq


def main(programs: list[str]) -> None:
    ward = lq.load_model(Path(lq.__file__).parent / "examples" / "paper-queue.toml")
    result = lq.solve(ward, 96, 1 / 12)
    np.testing.assert_allclose(result.blocking.max(), 0.522, atol=0.005)  # from a simulation
    (Path(lq.__file__).parent / "_present" / "page.html").stat()
    ctypes.CDLL(lq.get_library()).lossq_version_number()
    (Path(lq.get_include()) / "lossq" / "lossq.h").stat()

    needed = lq.plan_capacity(ward, 0.01, 1 / 12, horizon=96).servers
    expected = [result.blocking.max(), result.lost_share, needed]
    for program in programs:
        found = [float(word) for word in subprocess.check_output([program]).split()]
        np.testing.assert_allclose(found, expected[: max(2, len(found))], atol=1e-9)
        print(f"{Path(program).name} agrees with Python: {found}")


if __name__ == "__main__":
    main(sys.argv[1:])
