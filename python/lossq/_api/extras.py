"""Optional dependencies, imported only when they are needed."""

import importlib
from typing import Any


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
