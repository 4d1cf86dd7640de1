"""A user's program for the first release. Its expected values are closed forms."""

import csv
import json
import pickle
import random
import subprocess
import sys
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

import lossq as lq


def erlang(servers, load):
    blocking = 1.0
    for count in range(1, servers + 1):
        blocking = load * blocking / (count + load * blocking)
    return blocking


def command(line):
    return subprocess.check_output([sys.executable, "-m", "lossq", *line.split()], text=True)


stays = [
    lq.Exponential(mean=2),
    lq.Deterministic(mean=2),
    lq.Erlang(mean=2, phases=3),
    lq.HyperExponential(mean=2, scv=3, fast_share=0.5),
    lq.LogNormal(mean=2, scv=1),
    lq.Gamma(mean=2, sd=1),
    lq.Weibull(mean=2, scv=0.5),
    lq.PhaseType(initial=[1], generator=[[-0.5]]),
    lq.Empirical(samples=[1, 4], weights=[2, 1]),
    lq.Mixture(weights=[0.5, 0.5], components=[lq.Exponential(mean=1), lq.Deterministic(mean=3)]),
    lq.fit_phase_type(lq.Gamma(mean=2, sd=1), moments=2),
]
for stay in stays:
    cycle = lq.solve_periodic(lq.Queue(12, 5, stay), 24, 1)
    assert_allclose([stay.mean, cycle.lost_share], [2, erlang(12, 10)], atol=2e-3)

# One server, from empty: it is busy with chance (1 - exp(-2t)) / 2.
single = lq.Queue(servers=1, arrivals=lambda t: 1.0, service=lq.Exponential(mean=1), initial=0)
for method in ("chain", "exact"):
    run = lq.solve(single, horizon=3, step=0.5, method=method, tolerance=1e-4, progress=False)
    assert_allclose(run.blocking, (1 - np.exp(-2 * run.time)) / 2, atol=1e-3)
    assert_allclose(run.distribution()[:, 1], run.busy, atol=1e-3)
simulated = lq.simulate(single, 3, 0.5, 4000, 1)
assert (abs(simulated.blocking - run.blocking) <= 5 * simulated.blocking_stderr + 1e-3).all()
assert run.quantile(0.9).shape == (7,) and len(run.to_frame()) == 7

ward = lq.Queue(40, 5, stays[0], name="ward")
rates = [lq.Sinusoid(5, 0, 24), lq.Piecewise([0], [5]), lq.Interpolated([0, 9], [5, 5])]
batch = lq.solve_many([replace(ward, arrivals=rate) for rate in rates], 10, 1, "chain", 1)
assert_allclose([each.offered for each in batch], 50, rtol=1e-3)
trunks = lq.MultiClassQueue(4, [lq.CustomerClass(1, stays[0]), lq.CustomerClass(1, stays[0], 2)])
# The chances of 0 to 4 busy are as 3, 6, 12, 16 and 20.
assert_allclose(lq.kaufman_roberts(4, [2, 2], [1, 2]), [20 / 57, 36 / 57])
assert_allclose(lq.solve_periodic(trunks, 1, 1).lost_share, [20 / 57, 36 / 57], atol=2e-3)
path = lq.Network([ward, lq.Queue(8, 0, stays[0])], routing=[[0, 0.5], [0, 0]])
assert_allclose(lq.solve_periodic(path, period=24, step=1).offered, [120, 60], rtol=1e-2)
assert pickle.loads(pickle.dumps(path)) == path
assert_allclose(lq.erlang_b([12, 17], 10), [erlang(12, 10), erlang(17, 10)])
assert lq.erlang_b_servers(load=10, target=0.02) == 17
assert_allclose(lq.erlang_b_load(servers=12, target=erlang(12, 10)), 10)

# The plan is the middle one of its neighbours, wherever the present size is.
for present in (5, 40):
    plan = lq.plan_capacity(replace(ward, servers=present), target=0.02, step=1, period=24)
    assert plan.servers == plan.erlang.servers == plan.tradeoff[3].servers == 17
    assert [option.servers for option in plan.tradeoff[:7]] == list(range(14, 21))
    assert_allclose(plan.chosen.lost_share, erlang(17, 10), atol=1e-3)
    rota = lq.plan_capacity(replace(ward, servers=present), 0.02, 1, None, 24, "peak", [7, 19])
    assert all(len(option.servers.values) == 2 for option in rota.tradeoff)
assert_allclose(plan.verify(replications=500, seed=0).lost_share, erlang(17, 10), atol=5e-3)

lq.save_model(ward, "ward.toml", period=24, step=1)
assert lq.load_model("ward.toml") == ward
command("plan ward.toml --target 2% -o plan.json")
assert json.loads(Path("plan.json").read_text())["tradeoff"][3]["servers"] == 17
command("plan ward.toml --target 0.02 -o ward.toml")
assert lq.load_model("ward.toml").servers == 17
command("solve ward.toml --period 24 --step 6 --method chain -o curves.csv")
with open("curves.csv") as file:
    curve = [float(row["blocking"]) for row in csv.DictReader(file)]
assert_allclose(curve, [erlang(17, 10)] * 5, atol=1e-3)

# Two visits an hour, at random within it, of half an hour or an hour and a half.
draw, rows = random.Random(0), ["in,out"]
for visit in range(2 * 24 * 14):
    came = datetime(2024, 1, 1) + timedelta(hours=visit // 2, seconds=draw.randrange(3600))
    rows.append(f"{came},{came + timedelta(minutes=30 + 60 * (visit % 2))}")
Path("visits.csv").write_text("\n".join(rows))
fit = lq.fit("visits.csv", "in", "out", "day", distribution="gamma")
assert_allclose([np.mean(fit.arrivals.values), fit.service.mean], [2, 1], rtol=0.02)
assert fit.visits == 672 and not fit.set_aside and "672" in str(fit)
fit.save("fitted.toml")
assert_allclose(lq.load_model("fitted.toml").service.mean, 1, rtol=0.02)
