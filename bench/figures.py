"""Redraws Figures 2 to 8 of Izady and Worthington (2011), and checks the paper's statements.

Usage: python bench/figures.py FOLDER
"""

import sys
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import lossq as lq
from cases import CASES, HORIZON, QUEUES, SERVERS, SERVICES

STEP = 0.25
STYLES = {
    "truth": {"color": "0.65", "linewidth": 3.5},
    "chain": {"color": "#0b5cad", "linewidth": 1.2},
    "fpa": {"color": "#d1600f", "linewidth": 1.2, "linestyle": "--"},
    "mol": {"color": "#2c8a4b", "linewidth": 1.2, "linestyle": ":"},
}
PHASE_TYPE = [name for name in QUEUES if "lognormal" not in name]


@cache
def run(name: str, method: str) -> lq.Result:
    if method != "truth":
        return lq.solve(CASES[name], HORIZON, STEP, method)
    if name in PHASE_TYPE:
        return lq.solve(CASES[name], HORIZON, STEP, "exact")
    return lq.simulate(CASES[name], HORIZON, STEP, 100_000, seed=1)


def panels(title: str, count: int, label: str = "blocking"):
    rows = (count + 1) // 2
    figure, axes = plt.subplots(
        rows,
        min(count, 2),
        figsize=(10, 1 + 2.4 * rows),
        layout="constrained",
        squeeze=False,
        sharex=True,
    )
    figure.suptitle(title)
    figure.supxlabel("hours", fontsize="medium")
    figure.supylabel(label, fontsize="medium")
    for ax in axes.flat:
        ax.set_xticks(range(0, HORIZON + 1, 24))
    return figure, axes.flat


def with_legend(figure):
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def blocking_figure(title: str, curves: list[tuple[str, str, int]]):
    figure, axes = panels(title, len(curves))
    for ax, (heading, name, column) in zip(axes, curves, strict=True):
        for method, style in STYLES.items():
            result = run(name, method)
            blocking = result.blocking.reshape(len(result.time), -1)[:, column]
            ax.plot(result.time, blocking, label=method, **style)
        ax.set_title(heading, fontsize="medium")
    return with_legend(figure)


def by_servers(title: str, service: str):
    return blocking_figure(
        title, [(f"{s} servers", f"queue-{service}-{s}", 0) for s in SERVERS[::-1]]
    )


def error_figure():
    figure, axes = panels(
        "Figure 5: the error of fpa follows that of equation (23)", 4, "absolute error"
    )
    names = ["hyperexp9-200", "hyperexp5-150", "exponential-100", "erlang2-50"]
    for ax, name in zip(axes, names, strict=True):
        truth = run(f"queue-{name}", "truth")
        closure = lq.erlang_b(truth.model.servers, truth.busy / (1 - truth.blocking))
        ax.plot(truth.time, np.abs(closure - truth.blocking), label="eq. (23)", **STYLES["truth"])
        for method in ("fpa", "chain"):
            error = np.abs(run(f"queue-{name}", method).blocking - truth.blocking)
            ax.plot(truth.time, error, label=method, **STYLES[method])
        ax.set_title(name, fontsize="medium")
    return with_legend(figure)


def occupancy_figure():
    title = "Figure 6: mean, 10th and 90th percentiles, hyperexp1 with 150 servers"
    figure, (ax,) = panels(title, 1, "busy servers")
    for method in ("truth", "chain", "fpa"):
        result = run("queue-hyperexp1-150", method)
        ax.plot(result.time, result.busy, label=method, **STYLES[method])
        for q in (0.1, 0.9):
            ax.plot(result.time, result.quantile(q), **STYLES[method])
    return with_legend(figure)


def print_errors() -> None:
    methods = ("chain", "fpa", "mol", "psa")
    groups = {service: [f"queue-{service}-{s}" for s in SERVERS] for service in SERVICES}
    groups |= {name: [name] for name in ("two-classes", "six-stations")}
    print("| case | truth | " + " | ".join(f"`{m}`" for m in methods) + " |\n" + "|---" * 6 + "|")
    for label, names in groups.items():
        worst = [
            max(np.abs(run(n, method).blocking - run(n, "truth").blocking).max() for n in names)
            for method in methods
        ]
        source = run(names[0], "truth").method
        print(f"| {label} | `{source}` | " + " | ".join(f"{e:.4f}" for e in worst) + " |")


def print_statements() -> None:
    for servers in (150, 200):
        peaks = [
            run(f"queue-{s}-{servers}", "truth").blocking[-96:].max()
            for s in ("hyperexp5", "erlang2")
        ]
        print(f"{servers} servers, last day's peak: {peaks[0]:.4f} and {peaks[1]:.4f}")
    truths = {name: run(name, "truth").distribution().cumsum(axis=1) for name in PHASE_TYPE}
    for method in ("fpa", "chain"):
        distances = {
            name: np.abs(run(name, method).distribution().cumsum(axis=1) - truth).max(axis=1).mean()
            for name, truth in truths.items()
        }
        worst = max(distances, key=distances.get)
        under = sum(distance < 0.02 for distance in distances.values())
        print(
            f"{method}: time-averaged KS at most {distances[worst]:.2%} ({worst}), "
            f"under 2% in {under} of {len(distances)}"
        )
    for name in ("hyperexp9-200", "hyperexp5-150", "exponential-100", "erlang2-50"):
        truth = run(f"queue-{name}", "truth")
        gap = np.abs(
            lq.erlang_b(truth.model.servers, truth.busy / (1 - truth.blocking)) - truth.blocking
        )
        print(
            f"equation (23), {name}: {gap.max():.3f} off, {gap[96:].max():.3f} after the first day"
        )


def main(folder: Path) -> None:
    figures = {
        2: by_servers("Figure 2: hyper-exponential stays, a = 0.5", "hyperexp5"),
        3: by_servers("Figure 3: Erlang-2 stays", "erlang2"),
        4: by_servers("Figure 4: log-normal stays", "lognormal"),
        5: error_figure(),
        6: occupancy_figure(),
        7: blocking_figure(
            "Figure 7: two classes", [(f"class {k + 1}", "two-classes", k) for k in range(2)]
        ),
        8: blocking_figure(
            "Figure 8: six stations", [(f"station {k + 1}", "six-stations", k) for k in range(6)]
        ),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for number, figure in figures.items():
        figure.savefig(folder / f"figure-{number}.png", dpi=90)
    print_errors()
    print_statements()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
