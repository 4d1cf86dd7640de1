"""What is installed beside the Python code: optional dependencies, and the C library."""

import importlib
import os
import sys
from typing import Any

from lossq import _core

# An editable install keeps the built files beside the extension, not beside this file.
_BUILT = os.path.dirname(os.path.abspath(_core.__file__))


def require(module_name: str, extra: str) -> Any:
    """Import a module, or say which extra brings it."""
    try:
        return importlib.import_module(module_name)
    except ImportError as error:
        package = module_name.partition(".")[0]
        raise ImportError(
            f"this needs {package}, which comes with lossq's '{extra}' extra: "
            f'run pip install ".[{extra}]" in a clone of lossq, '
            f"or add [{extra}] to the wheel or URL that you installed"
        ) from error


def get_include() -> str:
    """The directory to give the compiler, for ``#include <lossq/lossq.h>``."""
    return os.path.join(_BUILT, "include")


def get_library() -> str:
    """The path of the shared library, for ctypes, cffi, Numba or a linker."""
    name = {"win32": "lossq.dll", "darwin": "liblossq.dylib"}.get(sys.platform, "liblossq.so")
    return os.path.join(_BUILT, "lib", name)
