"""Warnings that point at the caller's line."""

import sys
import warnings


def warn(warning: Warning) -> None:
    frame, level = sys._getframe(), 1
    # A dataclass's generated __init__ has the globals of the module that defines it.
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "lossq":
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
