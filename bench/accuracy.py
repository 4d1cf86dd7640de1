"""The error of each method on 200 random models. The true curves take about ten minutes."""

import pickle
import sys
from pathlib import Path

import numpy as np

import lossq as lq
from random_models import HORIZON, STEP, random_model, truth

METHODS = ("chain", "fpa", "mol", "psa")
MODELS = [random_model(seed) for seed in range(200)]


def true_results(cache: Path | None) -> list[lq.Result]:
    if cache and cache.exists():
        return pickle.loads(cache.read_bytes())
    results = [truth(model) for model in MODELS]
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


def main(cache: Path | None) -> None:
    expected = true_results(cache)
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


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
