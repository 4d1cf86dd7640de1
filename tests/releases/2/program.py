"""A user's program for what the second release added. Its expected values are closed forms."""

import csv
import json
import math
import random
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

from numpy.testing import assert_allclose

import lossq as lq


def erlang(servers, load):
    blocking = 1.0
    for count in range(1, servers + 1):
        blocking = load * blocking / (count + load * blocking)
    return blocking


def command(line):
    return subprocess.check_output([sys.executable, "-m", "lossq", *line.split()], text=True)


stay = lq.Exponential(mean=2)
ward = lq.Queue(12, 5, stay, words=lq.Words("beds", "patients"))
for same in (
    lq.scaled(lq.Queue(12, 10, lq.Exponential(mean=4)), arrivals=0.5, stays=0.5),
    lq.Queue(12, 5, lq.WithTurnaround(lq.Exponential(mean=1.5), 0.5)),
    lq.Queue(12, 5, lq.ByArrival([0, 12], [stay, stay], period=24)),
    lq.Queue(12, 2.5, stay, demand=lq.Levels(factors=[2], weights=[1])),
):
    assert_allclose(lq.solve_periodic(same, 24, 1).turned_away, erlang(12, 10), atol=2e-3)
assert_allclose(
    lq.Quartiles(lower=1, median=2, upper=5).survival([1, 2, 5]), [0.75, 0.5, 0.25], 1e-3
)
assert_allclose(lq.solve_periodic(lq.Queue(math.inf, 5, stay), 1, 1).present, 10, rtol=1e-3)

# With full overflow, two pools lose what one of their joint size does.
hospital = lq.System(
    pools={"ward": 9, "annex": 3},
    streams=[
        lq.Stream("urgent", stay, 5, needs={"ward": 1}, overflow={"boarding": 1}),
        lq.Stream("boarding", stay, needs={"annex": 1}),
    ],
)
result = lq.solve_periodic(hospital, period=1, step=1)
assert result.names == ("urgent", "boarding") and result.pool_names == ("ward", "annex")
assert_allclose([result.lost_share[0], result.turned_away], [erlang(9, 10), erlang(12, 10)], 0.02)
assert result.pool_busy.shape == (2, 2) and len(result.to_frame(by="pool")) == 4
plan = lq.plan_capacity(hospital, 0.02, 1, period=1, fixed=["ward"], cost={"annex": 2})
assert plan.servers == {"ward": 9, "annex": 8} and plan.fixed == ("ward",) and plan.cost == 16
assert plan.present.pools == {"ward": 9, "annex": 3} and plan.targets == {"turned_away": 0.02}
assert not plan.assess({"annex": 7}).meets_target
assert lq.plan_capacity(hospital, {"urgent": 0.02}, 1, period=1).servers["ward"] == 17

plan = lq.plan_capacity(ward, target=0.02, step=1, period=24)
assert plan.verdict(replications=500).outcome == "met"
assert sorted(plan.tradeoff.to_frame().servers) == [12, *range(14, 21)]
sizes = lq.sweep(ward, range(10, 14), step=1, period=24)
assert_allclose(sizes.turned_away, [erlang(n, 10) for n in sizes.servers], atol=2e-3)
comparison = lq.compare(ward, step=1, horizon=5)
assert comparison.reference.method == "exact" and comparison.scores[0].worst_error < 0.01
assert lq.simulate(ward, 5, 1, stderr=0.02).blocking_stderr.max() <= 0.02
assert lq.replay([0, 1, 2], [2, 3, 4], servers=1).is_lost.tolist() == [False, True, False]

lq.save_model(hospital, "hospital.toml", period=1, time_unit="hours")
assert lq.load_model("hospital.toml") == hospital
command("sweep hospital.toml --servers annex=3-4 --scale-arrivals 1,1.2 -o sweep.json")
found = json.loads(Path("sweep.json").read_text())["scenarios"][1]["sweep"]
assert_allclose([row["turned_away"] for row in found], [erlang(12, 12), erlang(13, 12)], 0.02)
assert command("erlang --rate 5/h --stay 2h --blocking 2%").startswith("17 servers")

# Two visits an hour, at random within it, of half an hour or an hour and a half.
draw, rows = random.Random(0), ["in,out,site"]
for visit in range(2 * 24 * 14):
    came = datetime(2024, 1, 1) + timedelta(hours=visit // 2, seconds=draw.randrange(3600))
    rows.append(f"{came},{came + timedelta(minutes=30 + 60 * (visit % 2))},A")
Path("visits.csv").write_text("\n".join([*rows, "2024-01-02 08:00:00,2024-01-09 08:00:00,B"]))
options = {"where": {"site": "A"}, "levels": False, "distribution": "gamma"}
fit = lq.fit("visits.csv", "in", "out", "day", **options)
assert fit.visits == 672 and fit.replay(6).lost == 0 and fit.servers_needed(0) <= 6
assert all(isinstance(text, str) for text in (*fit.notes, *fit.warnings, fit.check.verdict))
forecast = fit.forecast(24, 1, at="2024-01-10")
assert forecast.start == datetime(2024, 1, 10) and forecast.band.shape == (2, 25)
assert_allclose(forecast.expected[-1], 2, rtol=0.1)
flags = "--arrival in --departure out --where site=A --period day --no-levels --distribution gamma"
command(f"forecast visits.csv {flags} --horizon 1d --at 2024-01-10 -o ahead.csv")
with open("ahead.csv") as file:
    assert_allclose(float(list(csv.DictReader(file))[-1]["present"]), 2, rtol=0.1)
