"""The C interface and Python make the same decisions."""

import ctypes
from ctypes import POINTER, byref, c_char_p, c_double, c_int32, c_int64, c_void_p

import pytest

import lossq as lq

LIBRARY = ctypes.CDLL(lq.get_library())
STAY, DAY = lq.LogNormal(mean=4, scv=2), lq.Sinusoid(7, 0.5, 24)
MODEL = lq.System(
    {"ward": 20, "annex": 3},
    [
        lq.Stream("urgent", STAY, DAY, {"ward": 1}, overflow={"turned_away": 0.5}),
        lq.Stream("turned_away", STAY, needs={"annex": 1}),
    ],
)


def call(name, *arguments):
    kinds = {int: c_int64, float: c_double, str: str.encode}
    converted = (kinds[type(each)](each) if type(each) in kinds else each for each in arguments)
    assert getattr(LIBRARY, f"lossq_{name}")(*converted) == 0


def given(name, *arguments, kind=c_void_p):
    call(name, *arguments, byref(out := kind()))
    return out


def listed(name, *arguments, kind=c_double):
    call(name, *arguments, byref(values := POINTER(kind)()), byref(count := c_int64()))
    return values[: count.value]


@pytest.fixture(scope="module")
def model():
    system, stay = given("system_create"), given("service_lognormal", 4.0, 2.0)
    for stream, (pool, servers) in zip(MODEL.streams, MODEL.pools.items(), strict=True):
        call("system_add_pool", system, pool, given("servers_constant", servers))
        call("system_add_stream", system, stream.name, stay)
        call("system_set_need", system, stream.name, pool, 1)
    call("system_set_arrivals", system, "urgent", given("rate_sinusoid", 7.0, 0.5, 24.0))
    call("system_set_overflow", system, "urgent", "turned_away", 0.5)
    return given("model_system", system)


def test_names_and_the_default_cycle(model):
    expected, found = lq.solve_periodic(MODEL), given("solve_periodic", model, 0.0, 0.0, None)
    assert listed("result_array", found, "time") == expected.time.tolist()
    assert listed("result_array", found, "blocking") == expected.blocking.ravel().tolist()
    for kind, names in (("pool", expected.pool_names), ("stream", expected.names)):
        in_c = [given(f"model_{kind}_name", model, i, kind=c_char_p).value for i in range(2)]
        assert tuple(name.decode() for name in in_c) == names


def test_a_replay_with_a_line_draws_the_same_patience():
    arrivals = (c_double * 200)(*range(200))
    stays, patience, waits = (c_double * 200)(*[3] * 200), (c_double * 200)(), (c_double * 200)()
    flags = (ctypes.c_uint8 * 200)(), (ctypes.c_uint8 * 200)()
    call("draw_patience", given("service_lognormal", 4.0, 2.0), 7, patience, 200)
    servers = given("servers_constant", 2)
    call("replay_line", arrivals, stays, patience, None, None, None, 200, servers, waits, *flags)
    expected = lq.replay(range(200), range(3, 203), 2, waiting=lq.Waiting(patience=STAY), seed=7)
    assert waits[:] == expected.waits.tolist() and flags[1][:] == expected.is_abandoned.tolist()
    assert 0 < expected.abandoned_share < 1


@pytest.mark.parametrize("target", [{"turned_away": 0.05}, {"": 0.05}, {"": 0.1, "urgent": 0.1}])
def test_a_plan_with_its_tradeoff_and_verdict(model, target):
    options = given("options_create")
    for name, share in target.items():
        call("options_set_entry", options, "target", name, share)
    call("options_set_entry", options, "cost", "annex", 0.5)
    plan = given("plan_capacity", model, None, 0, 2.0, 0.0, 0.0, options)
    expected = lq.plan_capacity(MODEL, target, 2, cost={"annex": 0.5})

    tradeoff, rows = given("plan_tradeoff", plan, None), c_int64()
    chosen = given("tradeoff_shape", tradeoff, byref(rows), kind=c_int64)
    assert (
        rows.value == len(expected.tradeoff) and expected.tradeoff[chosen.value] is expected.chosen
    )
    for i, option in enumerate(expected.tradeoff):
        row = given("tradeoff_row", tradeoff, i)
        planned = [-1 if pool in expected.fixed else n for pool, n in option.servers.items()]
        assert listed("plan_servers", row, kind=c_int64) == planned
        assert listed("result_array", given("plan_result", row), "lost") == [*option.result.lost]

    verdict, judged = given("plan_verdict", plan, 200, 7, None), expected.verdict(200, 7)
    outcome = given("verdict_outcome", verdict, kind=c_int32).value
    assert ("met", "within noise", "missed")[outcome] == judged.outcome
    assert listed("result_array", given("verdict_result", verdict), "lost") == [*judged.result.lost]
