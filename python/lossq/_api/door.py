"""The one way up to the presenting layer, for methods such as `Result.plot`."""

from typing import Any, TypeAlias

Fit: TypeAlias = Any
"""A `lossq.Fit`. It belongs to a layer above, and the wrapper only passes it on."""


def present() -> Any:
    """Give the functions that show an answer. They load on first use."""
    from lossq._present import door

    return door
