"""Size limits, interruption and callbacks."""

import signal
import subprocess
import sys
import textwrap
import threading
from dataclasses import replace

import pytest

import lossq as lq
from cases import PAPER_QUEUE, QUEUES

posix = pytest.mark.skipif(sys.platform != "linux", reason="needs rlimits and signals")
PRELUDE = """
import lossq as lq
stay = lq.Erlang(mean=4, phases=2)
queue = lq.Queue(300, lq.Sinusoid(70, 0.5, 24), stay)
"""
ENDLESS = [
    "lq.solve(lq.Queue(10**5, lq.Sinusoid(25000, 0.5, 24), stay), 1e6, 1, progress=tell)",
    "lq.solve(queue, 1e5, 1, 'exact', progress=tell)",
    "lq.simulate(queue, 96, 1, 10**8, 1, progress=tell)",
    "lq.simulate(queue, 1e9, 1e8, 2, 1, progress=tell)",
    "lq.solve_many([queue] * 1000, 1e6, 1e5, progress=tell)",
    "lq.plan_capacity(queue, 0.01, 1000, 3e6, progress=tell)",
]


@posix
def test_refusals_come_before_any_large_allocation():
    code = PRELUDE + textwrap.dedent("""
        import resource
        used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 100_000_000,) * 2)
        for call in [
            lambda: lq.solve(queue, 1e9, 1e-3),
            lambda: lq.solve_periodic(queue, 24, 1e-12),
            lambda: lq.simulate(queue, 1e9, 1e-3, 1, 1),
            lambda: lq.simulate(queue, 1e9, 1e8, 10**9, 1),
            lambda: lq.plan_capacity(queue, 0.01, 1e-9, 96),
            lambda: lq.Queue(10**12, 1, stay),
            lambda: lq.MultiClassQueue(10**8, [lq.CustomerClass(1, stay, 2)]),
            lambda: lq.Network([queue] * 10**5, [[0]]),
            lambda: lq.solve(lq.Queue(10**6, 1, stay), 1, 1, 'exact'),
            lambda: lq.solve(lq.Queue(10**8, 1, stay), 100, 1).distribution(),
            lambda: lq.solve(lq.Queue(1, lq.Piecewise([0, 1], [1, 2], 2), stay), 1e9, 1e8),
            lambda: lq.kaufman_roberts(10**10, [1], [1]),
        ]:
            try:
                call()
            except ValueError as error:
                print('limit' in str(error))
    """)
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["True"] * 12


@posix
@pytest.mark.parametrize("call", ENDLESS)
def test_ctrl_c_stops_a_long_run(call):
    # A background job inherits SIGINT as ignored, and then Python sets no handler for it.
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    code = f"{listen}\n{PRELUDE}\ndef tell(done): print(done, flush=True)\n{call}"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as child:
        try:
            assert 0 <= float(child.stdout.readline()) < 0.5
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=20)[1]
        finally:
            child.kill()


class UsersError(Exception):
    pass


@pytest.mark.parametrize(
    "run",
    [
        lambda model, **more: lq.solve(model, 1e5, 1e3, **more),
        lambda model, **more: lq.simulate(model, 96, 1, 10**5, 1, **more),
        lambda model, **more: lq.solve_many([model] * 4, 1e5, 1e3, **more),
        lambda model, **more: lq.plan_capacity(model, 0.01, 1e3, 1e5, **more),
    ],
)
def test_a_users_exception_arrives_intact(run):
    error = UsersError("mine")

    def fail(_):
        raise error

    for call in (
        lambda: run(replace(PAPER_QUEUE, arrivals=fail)),
        lambda: run(PAPER_QUEUE, progress=fail),
    ):
        with pytest.raises(UsersError) as caught:
            call()
        assert caught.value is error


def test_progress_rises_to_one():
    heard = []
    lq.solve(QUEUES["queue-erlang2-200"], 300, 1, "exact", progress=heard.append)
    assert len(heard) > 1 and heard == sorted(heard) and heard[-1] == 1


def test_other_threads_run_during_a_solve():
    """With the GIL held, the helper could not answer between two calls of the callback."""
    asked, answered = threading.Event(), threading.Event()
    threading.Thread(target=lambda: asked.wait() and answered.set(), daemon=True).start()

    def tell(_):
        if answered.is_set():
            raise UsersError
        asked.set()

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        with pytest.raises(UsersError):
            lq.solve(PAPER_QUEUE, 1e6, 1e4, progress=tell)
    finally:
        sys.setswitchinterval(interval)
