"""Each vector kernel against its baseline build. Needs a C++ compiler and an AVX2 processor."""

import subprocess
import tempfile
from pathlib import Path

from harness import Row, duration, print_rows
from lossq import _core

HERE = Path(__file__).resolve().parent
SOURCES = HERE.parent / "cpp" / "src"


def rows() -> list[Row]:
    if _core.kernel_name() != "avx2":
        return [Row("vector kernels", "only the baseline runs on this machine")]
    compiler = ["c++", "-std=c++17", "-O3", "-DLOSSQ_HAS_AVX2", f"-I{SOURCES}"]
    vector = ["-mavx2", "-mfma", "-ffp-contract=fast", "-DLOSSQ_COMPILING_AVX2"]
    kernels = SOURCES / "kernels" / "kernels.cpp"
    with tempfile.TemporaryDirectory() as work:
        subprocess.check_call([*compiler, *vector, "-c", kernels, "-o", "avx2.o"], cwd=work)
        subprocess.check_call([*compiler, HERE / "kernels.cpp", kernels, "avx2.o"], cwd=work)
        lines = subprocess.check_output([Path(work) / "a.out"], text=True).splitlines()
    found = []
    for name, *figures in map(str.split, lines):
        baseline, avx2, difference = map(float, figures)
        measured = f"{duration(avx2)}: {baseline / avx2:.1f}x, differing by {difference:.0e}"
        work = f"kernel `{name}`, AVX2 against baseline"
        found.append(Row(work, measured, "equal within rounding", difference < 1e-12))
    return found


if __name__ == "__main__":
    print_rows(rows())
