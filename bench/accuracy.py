"""The error of each method on 200 random models, and of `chain` on 100 random systems.

The true curves take about twenty minutes. An argument names a folder to keep them in.
"""

import pickle
import sys
from pathlib import Path

import numpy as np

import lossq as lq
import random_systems
from random_models import HORIZON, STEP, random_model, truth

METHODS = ("chain", "fpa", "mol", "psa")
MODELS = [random_model(seed) for seed in range(200)]
SYSTEMS = [random_systems.random_system(seed) for seed in range(100)]


def true_results(models, find_truth, cache: Path | None) -> list[lq.Result]:
    if cache and cache.exists():
        return pickle.loads(cache.read_bytes())
    results = [find_truth(model) for model in models]
    if cache:
        cache.write_bytes(pickle.dumps(results))
    return results


def worst_error(expected: lq.Result, method: str) -> float:
    """NaN where the method refuses the model."""
    try:
        found = lq.solve(expected.model, HORIZON, STEP, method)
    except ValueError:
        return np.nan
    return np.abs(found.blocking - expected.blocking).max()


def print_models(expected: list[lq.Result]) -> None:
    errors = {method: np.array([worst_error(e, method) for e in expected]) for method in METHODS}
    exact = np.array([result.method == "exact" for result in expected])
    rows = [(f"`{method}`", errors[method]) for method in METHODS]
    rows.append(("`chain`, where `fpa` applies", errors["chain"][~np.isnan(errors["fpa"])]))
    rows.append(("`chain`, where the truth is `exact`", errors["chain"][exact]))
    for kind in (lq.Queue, lq.MultiClassQueue, lq.Network):
        chosen = [isinstance(model, kind) for model in MODELS]
        rows.append((f"`chain`, `{kind.__name__}`", errors["chain"][chosen]))
    regular = np.array(["Deterministic" in repr(model) for model in MODELS])
    rows.append(("`chain`, some stays deterministic", errors["chain"][regular]))
    rows.append(("`chain`, none deterministic", errors["chain"][~regular]))

    print("| method | models | median | 95th percentile | worst |\n|---|---|---|---|---|")
    for label, values in rows:
        figures = " | ".join(f"{x:.3f}" for x in np.nanquantile(values, [0.5, 0.95, 1]))
        print(f"| {label} | {np.isfinite(values).sum()} | {figures} |")


def print_systems(expected: list[lq.Result]) -> None:
    found = [lq.solve(system, random_systems.HORIZON, random_systems.STEP) for system in SYSTEMS]
    pairs = list(zip(found, expected, strict=True))
    errors = np.array([random_systems.stream_errors(*pair).max() for pair in pairs])
    gaps = np.array([abs(one.turned_away / true.turned_away - 1) for one, true in pairs])
    kinds = np.array([random_systems.kind_of(seed) for seed in range(len(SYSTEMS))])
    few = np.array([len(system.pools) < 3 for system in SYSTEMS])
    regular = np.array(["Deterministic" in repr(system) for system in SYSTEMS])
    groups = {"all": few | ~few, "one or two pools": few, "three or more pools": ~few}
    groups |= {kind: kinds == kind for kind in random_systems.KINDS}
    groups |= {"some stays deterministic": regular, "none deterministic": ~regular}

    print("| systems | number | median | 95th percentile | worst | the same for `turned_away` |")
    print("|---|---|---|---|---|---|")
    for label, chosen in groups.items():
        figures = " | ".join(f"{x:.3f}" for x in np.quantile(errors[chosen], [0.5, 0.95, 1]))
        shares = ", ".join(f"{x:.1%}" for x in np.quantile(gaps[chosen], [0.5, 0.95, 1]))
        print(f"| {label} | {chosen.sum()} | {figures} | {shares} |")


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else None
    if folder:
        folder.mkdir(exist_ok=True)
    print_models(true_results(MODELS, truth, folder and folder / "models.pickle"))
    print()
    print_systems(true_results(SYSTEMS, random_systems.truth, folder and folder / "systems.pickle"))
