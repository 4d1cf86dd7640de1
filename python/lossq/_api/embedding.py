"""Where the wheel keeps the C library and its header."""

import os
import sys

from lossq import _core

# An editable install keeps the built files beside the extension, not beside this file.
_BUILT = os.path.dirname(os.path.abspath(_core.__file__))


def get_include() -> str:
    """The directory to give the compiler, for ``#include <lossq/lossq.h>``."""
    return os.path.join(_BUILT, "include")


def get_library() -> str:
    """The path of the shared library, for ctypes, cffi, Numba or a linker."""
    name = {"win32": "lossq.dll", "darwin": "liblossq.dylib"}.get(sys.platform, "liblossq.so")
    return os.path.join(_BUILT, "lib", name)
