import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import pytest
from numpy.testing import assert_array_equal

import lossq as lq
from cases import PAPER_QUEUE, SIX_STATIONS, TWO_CLASSES

MODELS = [replace(PAPER_QUEUE, servers=s) for s in range(60, 100)] + [TWO_CLASSES, SIX_STATIONS]


def assert_same(results, models=MODELS):
    assert len(results) == len(models)
    for result, model in zip(results, models, strict=True):
        assert result.model is model
        assert_array_equal(result.blocking, lq.solve(model, 24, 1).blocking)


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        from distributed import Client, LocalCluster

        settings = {"n_workers": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(**settings) as cluster, Client(cluster) as client:
            yield client.get_executor()
    elif request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        with ThreadPoolExecutor(3) as pool:
            yield pool


@pytest.mark.parametrize("threads", [None, 1, 3])
def test_a_batch_equals_single_calls(threads):
    models = [*MODELS, replace(PAPER_QUEUE, arrivals=lambda t: 30 + t)]
    assert_same(lq.solve_many(iter(models), 24, 1, threads=threads), models)
    assert lq.solve_many([], 24, 1, threads=threads) == []


def test_a_bad_model_is_named_by_its_index():
    bad = replace(PAPER_QUEUE, arrivals=lambda t: -1)
    with pytest.raises(ValueError, match=r"models\[5\]: arrivals"):
        lq.solve_many([*MODELS[:5], bad, bad, *MODELS], 24, 1, threads=4)
    with pytest.raises(TypeError, match=r"models\[1\]"):
        lq.solve_many([PAPER_QUEUE, None], 24, 1)


def test_an_executor_gives_the_same_results(executor):
    assert_same(lq.solve_many(MODELS, 24, 1, executor=executor))
    local, remote = (lq.simulate(SIX_STATIONS, 6, 1, 1003, 5, executor=e) for e in (None, executor))
    for name in ("blocking", "blocking_stderr", "busy", "lost_share", "utilisation"):
        assert_array_equal(getattr(remote, name), getattr(local, name))


def test_an_executor_names_the_bad_model(executor):
    with pytest.raises(ValueError, match=r"models\[42\].*psa"):
        lq.solve_many([*MODELS, replace(PAPER_QUEUE, initial=1)], 24, 1, "psa", executor=executor)


class Refuses:
    def submit(self, *arguments):
        raise AssertionError("nothing may be sent")


def test_limits_are_checked_before_anything_is_sent():
    with pytest.raises(ValueError, match=r"models\[41\].*output values"):
        lq.solve_many(MODELS, 1e7, 1, executor=Refuses())
    with pytest.raises(ValueError, match="threads"):
        lq.solve_many(MODELS, 24, 1, threads=0, executor=Refuses())
    with pytest.raises(ValueError, match="limit"):
        lq.simulate(PAPER_QUEUE, 24, 1, 10**12, 1, executor=Refuses())


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_ctrl_c_stops_the_chunks_that_are_running(kind, tmp_path, monkeypatch):
    """Left to run, the chunks after the first would take very long, and the pool waits for them."""

    def interrupt(fraction):
        raise KeyboardInterrupt

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    idle = lq.Queue(1, 0, lq.Exponential(mean=1))
    models = [idle] * 16 + [replace(PAPER_QUEUE, arrivals=lq.Sinusoid(35, 0.5, 1))] * 48
    spawn = multiprocessing.get_context("spawn")
    pool = ThreadPoolExecutor(2) if kind == "threads" else ProcessPoolExecutor(2, spawn)
    with pytest.raises(KeyboardInterrupt), pool:
        lq.solve_many(models, 1e6, 1e6, executor=pool, progress=interrupt)
    assert not list(tmp_path.iterdir())


def test_concurrent_calls():
    with ThreadPoolExecutor(4) as pool:
        for results in pool.map(lambda _: lq.solve_many(MODELS, 24, 1), range(8)):
            assert_same(results)


def last_share():
    return lq.solve_many(MODELS[:8], 24, 1, threads=2)[-1].lost_share


@pytest.mark.skipif(sys.platform != "linux", reason="fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_calls_after_a_fork():
    expected = last_share()
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert pool.submit(last_share).result(timeout=60) == expected
