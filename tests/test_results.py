"""A result means what it says, whatever happens around it."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lossq as lq

STAY = lq.Exponential(mean=1)
TWO_POOLS = lq.System(
    {"small": 3, "large": 8},
    [
        lq.Stream("single", STAY, 2, {"small": 1}),
        lq.Stream("double", STAY, 1, {"large": 2}),
        lq.Stream("passing", STAY, 5, {}),
    ],
)


class Dial:
    """A rate function whose owner turns it up later."""

    level = 4

    def __call__(self, time):
        return self.level * (1 + (time % 4 > 2))


RUNS = {
    "solve": lambda model: lq.solve(model, 8, 1),
    "exact": lambda model: lq.solve(model, 8, 1, "exact"),
    "cycle": lambda model: lq.solve_periodic(model, 4, 1),
    "simulate": lambda model: lq.simulate(model, 8, 1, 200, 1, threads=1),
    "batch": lambda model: lq.solve_many([model], 8, 1)[0],
    "plan": lambda model: lq.plan_capacity(model, 0.1, 1, period=4).result,
}


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_a_result_keeps_the_rates_that_it_was_solved_with(run):
    dial = Dial()
    result = run(lq.Queue(10, dial, STAY))
    dial.level = None
    assert result.model.arrivals is dial
    for kept in (result, pickle.loads(pickle.dumps(result))):
        table = kept.distribution()
        assert_allclose(table @ np.arange(table.shape[1]), result.busy, atol=0.02)
        assert_array_equal(kept.quantile(0.5), (table.cumsum(axis=1) < 0.5 - 1e-12).sum(axis=1))


def test_a_plan_keeps_its_rates():
    dial = Dial()
    plan = lq.plan_capacity(lq.Queue(10, dial, STAY), 0.1, 1, period=4)
    dial.level = None
    twin = lq.plan_capacity(lq.Queue(10, lq.Piecewise([0, 2], [4, 8], 4), STAY), 0.1, 1, period=4)
    shares = [[option.lost_share for option in each.tradeoff] for each in (plan, twin)]
    assert_allclose(*shares, atol=1e-3)
    assert plan.erlang.servers == twin.erlang.servers
    assert plan.verify(1000).lost_share == pytest.approx(twin.result.lost_share, abs=0.015)


def test_a_system_has_a_column_for_each_stream_and_for_each_pool():
    result = lq.solve_periodic(TWO_POOLS, 2, 1)
    lost = lq.erlang_b([3, 4], [2, 1])
    present = np.append([2, 1] * (1 - lost), 5)
    assert result.names == ("single", "double", "passing")
    assert result.pool_names == ("small", "large")
    assert_allclose(result.present, [present] * 3, rtol=3e-3)
    assert_allclose(result.busy, result.present * [1, 2, 0])
    assert_allclose(result.pool_busy, result.busy[:, :2])
    assert result.turned_away == pytest.approx(lost @ [2, 1] / 8, rel=3e-3)
    assert_array_equal(result.servers, [[3, 8]] * 3)
    assert_array_equal(result.distribution()[:, 1], result.distribution("large"))
    assert_allclose(
        result.distribution("large")[0, ::2], np.array([24, 24, 12, 4, 1]) / 65, atol=1e-3
    )
    assert_array_equal(result.quantile([0.5, 0.99])[:, 0], [[2, 2], [3, 8]])
    assert list(result.to_frame()["stream"][:3]) == list(result.names)
    assert list(result.to_frame(by="pool").columns) == ["time", "pool", "servers", "busy"]
    with pytest.raises(ValueError, match="'small', 'large', got 'other'"):
        result.distribution("other")


@pytest.mark.parametrize("run", [RUNS["solve"], RUNS["exact"], RUNS["simulate"]])
def test_a_system_may_have_no_pool(run):
    result = run(lq.System({}, [lq.Stream("walk", STAY, 50)]))
    assert result.present[-1] == pytest.approx(50, rel=0.04) and result.turned_away == 0
    assert result.pool_busy.shape == result.quantile(0.5).shape == (9, 0)
    assert result.distribution().shape == (9, 0, 1)


def test_a_result_prints_its_true_peak_and_its_start():
    surge = lq.Piecewise([0, 2, 8], [0, 10, 0], 24)
    result = lq.solve(lq.Queue(1, surge, STAY), 24, 24)
    assert result.blocking.max() < 1e-3
    assert "peak blocking 0.90" in repr(result) or "peak blocking 0.91" in repr(result)
    assert "empty start" in repr(result)
    assert "empty" not in repr(lq.solve(lq.Queue(1, surge, STAY, 1), 24, 24))
    assert "cycle" in repr(lq.solve_periodic(result.model, 24, 24))


def test_a_cycle_says_that_it_ignores_initial():
    with pytest.warns(UserWarning, match="ignores initial") as seen:
        lq.solve_periodic(lq.Queue(3, 2, STAY, initial=2), 1, 1)
    assert [warning.filename for warning in seen] == [__file__]


AT_EXIT = """
import sys, threading, time, lossq as lq

class Lingers:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)

def slowly(value):
    time.sleep(0.01)
    return value

def again(run):
    while True:
        run()

stay = lq.Exponential(mean=1)
queue, by_function = lq.Queue(3, 2, stay), lq.Queue(3, lambda t: slowly(2 + 0 * t), stay)
for run in (
    lambda: lq.solve(queue, 10, 1),
    lambda: lq.solve(by_function, 10, 1),
    lambda: lq.solve_many([queue] * 50, 10, 1, threads=2),
    lambda: lq.plan_capacity(queue, 0.1, 1, period=1),
    lambda: lq.erlang_b(10, 5),
    lambda: lq.simulate(queue, 100, 1, 10**8, 1, threads=2, progress=slowly),
):
    threading.Thread(target=again, args=[run], daemon=True).start()
time.sleep(0.3)
sys.modules["lingers"] = Lingers()  # It lets the threads ask for the GIL while Python exits.
"""


def test_python_exits_cleanly_with_runs_in_daemon_threads():
    ended = subprocess.run([sys.executable, "-c", AT_EXIT], capture_output=True, timeout=120)
    assert (ended.returncode, ended.stderr) == (0, b"")
