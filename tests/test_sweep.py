"""Sweeps of the servers, and comparisons of the methods."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lossq as lq
from cases import SIX_STATIONS, TWO_CLASSES

WARD = lq.Queue(30, lq.Sinusoid(7, 0.5, 24), lq.Exponential(mean=4))


def test_a_constant_rate_follows_erlang_b():
    sizes = [*range(70), 500]
    table = lq.sweep(replace(WARD, arrivals=7), sizes, 1, period=24)
    assert list(table.servers) == sizes
    assert_allclose(table.lost_share, lq.erlang_b(sizes, 28), atol=1e-3)
    assert_allclose(table.utilisation[1:], 28 * (1 - table.lost_share[1:]) / sizes[1:], atol=1e-3)
    assert list(table.to_frame()["turned_away"]) == pytest.approx(table.lost_share)


@pytest.mark.parametrize("span", [{"horizon": 48}, {"period": 24}])
@pytest.mark.parametrize("demand", [None, lq.Levels([0.5, 1.5], [0.5, 0.5])])
def test_each_row_is_within_the_tolerance_of_a_fine_solve(span, demand):
    model, solve = (
        replace(WARD, demand=demand),
        lq.solve if "horizon" in span else lq.solve_periodic,
    )
    for row in lq.sweep(model, range(75, 5, -1), 0.5, **span)[::3]:
        fine = solve(replace(model, servers=row.servers), step=0.5, **span, tolerance=1e-5)
        assert_allclose(row.result.blocking, fine.blocking, atol=1e-3)
        assert_allclose(row.result.busy, fine.busy, atol=1e-3 * fine.busy.max())
        assert_allclose(row.peak_blocking, fine.peak_blocking, atol=1e-3)
        assert_allclose(row.utilisation, fine.utilisation, atol=1e-3)


def test_schedules_and_no_limit():
    rota = lq.Piecewise([0, 6], [20, 40], 24)
    table = lq.sweep(WARD, [rota, math.inf], 1, horizon=30)
    assert list(table.servers) == [32, math.inf] and table.lost_share[1] < 1e-9
    alone = lq.solve(replace(WARD, servers=rota), 30, 1)
    assert_allclose(table.lost_share[0], alone.lost_share, atol=1e-3)


def test_classes_get_columns_of_their_own():
    table = lq.sweep(TWO_CLASSES, [180, 220], 1, horizon=24)
    frame = pickle.loads(pickle.dumps(table)).to_frame()
    assert table.lost_share.shape == (2, 2) and list(frame["servers"]) == [180, 220]
    assert list(frame[f"lost_share[{table[0].result.names[1]}]"]) == list(table.lost_share[:, 1])


def test_one_station_of_a_network():
    name = lq.solve(SIX_STATIONS, 1, 1).names[2]
    by_pool = lq.sweep(SIX_STATIONS, [10, 30], 1, horizon=12, pool=name)
    by_dict = lq.sweep(SIX_STATIONS, [{name: 10}, {name: 30}], 1, horizon=12, threads=1)
    assert by_pool[1].servers == (20, 15, 30, 15, 10, 20) and by_dict.pool == name
    assert list(by_dict.servers) == [10, 30]
    assert np.array_equal(by_pool.lost_share, by_dict.lost_share)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"servers": []}, "at least one"),
        ({"servers": [-1]}, "servers.*-1"),
        ({"servers": [2.5]}, "whole.*2.5"),
        ({"servers": range(10**12)}, "limit"),
        ({"servers": [(1, 2)]}, "each of the 1 pools"),
        ({"period": 24}, "not both"),
        ({"horizon": None, "model": replace(WARD, arrivals=np.sqrt)}, "horizon.*period"),
        ({"pool": "attic"}, "'attic'"),
        ({"model": SIX_STATIONS}, "6 pools.*pool="),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ValueError, match=message):
        lq.sweep(**{"model": WARD, "servers": [5], "step": 1, "horizon": 24, **changes})


def test_compare_takes_exact_where_it_applies():
    comparison = lq.compare(WARD, 0.5, horizon=24)
    scores = {score.method: score for score in comparison.scores}
    assert list(scores) == ["chain", "fpa", "mol", "psa", "exact"] and not comparison.left_out
    # With exponential stays `chain` is exact.
    assert scores["chain"].worst_error < 1e-3 < 0.05 < scores["psa"].worst_error
    assert list(comparison.to_frame()["method"]) == list(scores)


def test_compare_simulates_otherwise_and_says_why():
    model = replace(WARD, service=lq.LogNormal(mean=4, scv=1))
    comparison = lq.compare(model, 1, period=24, replications=200)
    assert comparison.reference.method == "simulate" and "phase" in comparison.left_out["exact"]
    with pytest.raises(ValueError, match="phase"):
        lq.compare(model, 1, period=24, reference="exact")
    with pytest.raises(ValueError, match=r"reference.*'chain'"):
        lq.compare(model, 1, period=24, reference="chain")


def test_exact_samples_a_rate_function_as_finely_as_solve_does():
    ward = lq.Queue(4, lambda t: 3 + 2 * np.sin(t), lq.Exponential(mean=1))
    (row,) = lq.sweep(ward, [4], 0.5, 12, method="exact")
    assert abs(row.result.blocking - lq.solve(ward, 12, 0.5, "exact").blocking).max() < 1e-7
