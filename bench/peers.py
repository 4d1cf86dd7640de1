"""lossq beside line-solver, SciPy and Ciw, each with its error."""

import math
import time
import warnings
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial

import ciw
import line_solver
import numpy as np
from line_solver.api.qsys.mol import qsys_mtgs0_mol
from scipy import integrate, sparse, special, stats

import lossq as lq
from cases import DAY, HORIZON, PAPER_QUEUE, QUEUES, STEP
from harness import Row, duration, print_rows, side_by_side

LOG_SD = math.sqrt(math.log(3))
LOG_MEAN = math.log(4) - LOG_SD**2 / 2


def day_rate(t):
    return 35 * (1 + 0.5 * np.sin(2 * np.pi * t / 24))


def against_line_solver() -> list[Row]:
    truth = lq.simulate(PAPER_QUEUE, HORIZON, STEP, 100_000, seed=1)

    def survival(x):
        return special.ndtr((LOG_MEAN - np.log(np.maximum(x, 1e-300))) / LOG_SD)

    def peer():
        return qsys_mtgs0_mol(day_rate, survival, 4, 100, truth.time, startTime=0)["probBlockMOL"]

    rows = []
    for method, target in (("fpa", 300), ("chain", 1000)):

        def ours(method=method):
            return lq.solve(PAPER_QUEUE, HORIZON, STEP, method).blocking

        times = side_by_side(ours, peer, seconds=3)
        errors = [np.abs(solver() - truth.blocking).max() for solver in (ours, peer)]
        work = f"`{method}` on the paper's queue, against line-solver's `qsys_mtgs0_mol`"
        rows.append(ratio_row(work, times, [f"{error:.3f}" for error in errors], target))
    return rows


def queue_by_line_solver(times: np.ndarray, rate: lq.Sinusoid) -> np.ndarray:
    network = line_solver.Network("line")
    source, sink = line_solver.Source(network, "source"), line_solver.Sink(network, "sink")
    pool = line_solver.Queue(network, "pool", line_solver.SchedStrategy.FCFS)
    calls = line_solver.OpenClass(network, "calls")
    source.set_arrival(calls, line_solver.Exp(rate.mean))
    pool.set_number_of_servers(100)
    pool.set_service(calls, line_solver.Exp(1))
    pool.set_patience(calls, line_solver.Exp(0.5))
    network.link(line_solver.Network.serial_routing(source, pool, sink))
    schedule = {"station": 0, "class": 0, "tgrid": times, "rates": rate(times)}
    config = {"rate_sched": [schedule], "ctmc_tv_ngrid": len(times)}
    with redirect_stdout(None), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the chain is cut off, five deviations out
        solver = line_solver.SolverCTMC(network, cutoff=200, timespan=[0, times[-1]], config=config)
        present, utilisation, _ = solver.getTranAvg()
    return present[1][0].metric - 100 * utilisation[1][0].metric


def against_line_solver_chain() -> list[Row]:
    rate, patience = lq.Sinusoid(100, 0.2, 2 * math.pi), lq.Exponential(mean=2)
    model = lq.Queue(100, rate, lq.Exponential(mean=1), waiting=lq.Waiting(patience=patience))
    truth = lq.solve(model, 24, 0.1, "exact", 1e-9)
    solvers = (
        lambda: lq.solve(model, 24, 0.1).queue,
        partial(queue_by_line_solver, truth.time, rate),
    )
    errors = [np.abs(solver() - truth.queue).max() for solver in solvers]
    work = "`chain`, a line for 100 servers, against line-solver's Markov chain (error in `queue`)"
    row = ratio_row(work, side_by_side(*solvers), [f"{error:.1e}" for error in errors], 300)
    return [replace(row, target="300x, and more accurate", met=row.met and errors[0] < errors[1])]


def ratio_row(work: str, times: list[float], errors: list[str], target: float = 0) -> Row:
    ours, theirs = (f"{duration(t)} (error {e})" for t, e in zip(times, errors, strict=True))
    ratio = times[1] / times[0]
    measured = f"{ours} against {theirs}: {ratio:.{0 if ratio >= 100 else 1}f}x"
    return Row(work, measured, f"{target}x", ratio >= target) if target else Row(work, measured)


def erlang2_by_scipy(servers: int, times: np.ndarray) -> np.ndarray:
    first, second = np.nonzero(np.add.outer(range(servers + 1), range(servers + 1)) <= servers)
    index = np.zeros((servers + 2, servers + 2), dtype=int)
    index[first, second] = states = np.arange(len(first))

    def generator(targets, rates):
        flows = sparse.csr_array((rates, (targets, states)), shape=(len(states),) * 2)
        flows.eliminate_zeros()
        return sparse.csr_array(flows - sparse.diags_array(rates))

    full = first + second == servers
    arriving = generator(index[first + 1, second], 1.0 - full)
    serving = generator(index[first - 1, second + 1], first / 2)
    serving += generator(index[first, second - 1], second / 2)
    # Stability sets the step, so the default tolerances are enough and looser ones are no faster.
    solution = integrate.solve_ivp(
        lambda t, p: day_rate(t) * (arriving @ p) + serving @ p,
        (0, times[-1]),
        1.0 * (states == 0),
        "RK45",
        times,
    )
    return solution.y[full].sum(axis=0)


def against_scipy_chain() -> list[Row]:
    model = QUEUES["queue-erlang2-200"]
    truth = lq.solve(model, HORIZON, 0.25, "exact", 1e-11)

    def ours(tolerance):
        return lq.solve(model, HORIZON, 0.25, "exact", tolerance).blocking

    def peer():
        return erlang2_by_scipy(200, truth.time)

    solvers = (partial(ours, 1e-6), partial(ours, 1e-8), peer)
    times = side_by_side(*solvers)
    errors = [f"{np.abs(solver() - truth.blocking).max():.0e}" for solver in solvers]
    work = "`exact`, Erlang-2 and 200 servers, against SciPy's RK45, both within 1e-6"
    return [
        ratio_row(work, times[::2], errors[::2], 20),
        ratio_row("the same with `tolerance=1e-8`, to match SciPy's error", times[1:], errors[1:]),
    ]


def lost_share_by_ciw(seed: int) -> float:
    ciw.seed(seed)
    ends = np.arange(1, round(HORIZON / STEP) + 1) * STEP
    arrivals = ciw.dists.PoissonIntervals(DAY(ends - STEP / 2).tolist(), ends.tolist(), HORIZON)
    network = ciw.create_network(
        arrival_distributions=[arrivals],
        service_distributions=[ciw.dists.Lognormal(LOG_MEAN, LOG_SD)],
        number_of_servers=[100],
        queue_capacities=[0],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(HORIZON)
    source = simulation.nodes[0]
    return 1 - source.number_accepted_individuals / source.number_of_individuals


def against_ciw() -> list[Row]:
    def ours(replications, threads):
        return lq.simulate(PAPER_QUEUE, HORIZON, 0.25, replications, seed=1, threads=threads)

    truth, peer_runs = ours(100_000, None).lost_share, 40
    times = side_by_side(
        lambda: ours(400, 1), lambda: lost_share_by_ciw(time.perf_counter_ns() % 2**32), seconds=3
    )
    shares = (
        ours(peer_runs, 1).lost_share,
        np.mean([lost_share_by_ciw(i) for i in range(peer_runs)]),
    )
    errors = [f"{abs(share - truth):.3f}" for share in shares]
    one, two = side_by_side(lambda: ours(4000, 1), lambda: ours(4000, 2), seconds=5)
    work = f"`simulate`, per replication, against Ciw (error in share lost after {peer_runs})"
    return [
        ratio_row(work, [times[0] / 400, times[1]], errors, 400),
        Row("`simulate` on two threads against one", f"{one / two:.2f}x", "1.7x", one / two >= 1.7),
    ]


def against_scipy_poisson() -> Row:
    random = np.random.default_rng(1)
    servers = random.integers(1, 10_001, 1_000_000).astype(float)
    load = servers * random.uniform(0.5, 2, len(servers))

    def peer():
        with np.errstate(all="ignore"):
            return stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)

    def wrong(found) -> str:
        """Of a sample, against the recursion, which is slow but stable."""
        sample, truth = slice(20_000), np.ones(20_000)
        for n in range(1, 10_001):
            step = load[sample] * truth / (n + load[sample] * truth)
            truth = np.where(n <= servers[sample], step, truth)
        right = np.abs(found[sample] - truth) <= 1e-8 * truth + 1e-290
        return f"above 1e-8 in {1 - right.mean():.0%}"

    times = side_by_side(lambda: lq.erlang_b(servers, load), peer)
    errors = [wrong(lq.erlang_b(servers, load)), wrong(peer())]
    return ratio_row("`erlang_b` on a million pairs, against SciPy's `pmf / cdf`", times, errors, 1)


def rows() -> list[Row]:
    return [
        *against_line_solver(),
        *against_line_solver_chain(),
        *against_scipy_chain(),
        *against_ciw(),
        against_scipy_poisson(),
    ]


if __name__ == "__main__":
    print_rows(rows())
