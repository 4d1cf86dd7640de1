"""The one way up to the presenting layer, for methods such as `Result.plot`."""

from typing import Any


def present() -> Any:
    """Give the functions that show an answer. They load on first use."""
    from lossq._present import door

    return door
