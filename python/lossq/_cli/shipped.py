"""The example models that are installed with the package."""

from __future__ import annotations

from pathlib import Path

from lossq._files.text import suggestion


def example_paths() -> dict[str, Path]:
    """Give each example's file by its name."""
    return {p.stem: p for p in sorted((Path(__file__).parent.parent / "examples").glob("*.toml"))}


def example_path(name: str) -> Path:
    """Find one example."""
    paths = example_paths()
    if name.removesuffix(".toml") not in paths:
        raise ValueError(f"there is no example {name!r}{suggestion(name, paths)}")
    return paths[name.removesuffix(".toml")]
