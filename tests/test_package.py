"""What the installed package offers besides its Python functions."""

import ctypes
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import lossq as lq


def run_python(code, **environment):
    return subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | environment, text=True
    )


def test_the_c_library_and_header_are_there():
    assert (Path(lq.get_include()) / "lossq" / "lossq.h").is_file()
    library, blocking = ctypes.CDLL(lq.get_library()), ctypes.c_double()
    assert (
        library.lossq_erlang_b(ctypes.c_double(150), ctypes.c_double(140), ctypes.byref(blocking))
        == 0
    )
    assert blocking.value == pytest.approx(0.028233738262632)
    library.lossq_version.restype = ctypes.c_char_p
    assert library.lossq_version().decode() == lq.__version__


def test_the_extension_exports_nothing_of_the_library():
    extension = ctypes.CDLL(lq._core.__file__)
    assert hasattr(extension, "PyInit__core")
    header = (Path(lq.get_include()) / "lossq" / "lossq.h").read_text()
    library = ctypes.CDLL(lq.get_library())
    functions = re.findall(r"LOSSQ_API [^(]*?(lossq_\w+)\(", header)
    assert len(functions) > 60 and all(hasattr(library, name) for name in functions)
    assert not any(hasattr(extension, name) for name in [*functions, "_ZN5lossq8erlang_bEdd"])


def test_the_core_and_the_package_have_one_version():
    import tomllib

    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())
    assert lq.__version__ == project["project"]["version"]


def test_the_baseline_kernels_give_the_same_answers():
    code = """if True:
        import json, lossq as lq
        stay, rate = lq.Erlang(mean=4, phases=2), lq.Sinusoid(7, 0.5, 24)
        model = lq.MultiClassQueue(12, [lq.CustomerClass(rate, stay, size) for size in (1, 2)])
        runs = [(lq.Queue(30, rate, stay), "chain"), (model, "chain"), (model, "exact")]
        curves = [x for m, how in runs for x in lq.solve(m, 24, 1, how, 1e-7).blocking.flat]
        print(json.dumps([lq._core.kernel_name(), curves]))
    """
    name, baseline = json.loads(run_python(code, LOSSQ_KERNELS="baseline"))
    assert name == "baseline"
    assert_allclose(baseline, json.loads(run_python(code, LOSSQ_KERNELS=""))[1], atol=1e-7)


def test_solving_needs_only_numpy():
    code = """if True:
        import sys
        sys.modules.update(dict.fromkeys(["pandas", "scipy", "matplotlib"]))
        import lossq as lq
        result = lq.solve(lq.Queue(1, 1, lq.Exponential(mean=1)), 1, 1)
        for call in (result.plot, result.to_frame):
            try:
                call()
            except ImportError as error:
                print(error)
    """
    plot, frame = run_python(code).splitlines()
    assert "[plot]" in plot and "[data]" in frame
