"""A damaged log gives the clean one's fit or names the cause; a clean one is quiet. All seeded."""

import itertools

import numpy as np
import pandas as pd
import pytest

import lossq as lq
from log_damage import DAMAGES, STAYS, Export
from visit_logs import as_log, lognormal, plain_fit, random_numbers, simulate_visits

TAILS = {
    "gamma": lambda rng, n: rng.gamma(4, 24, n),
    "exponential": lambda rng, n: rng.exponential(96, n),
    "lognormal": lognormal(96, 4),
    "pareto": lambda rng, n: 192 * rng.pareto(3, n),
}


@pytest.mark.parametrize("share", [0, 0.01, 0.05, 0.2])
@pytest.mark.parametrize("tail", TAILS)
def test_the_mean_stay_survives_lost_departures(tail, share):
    seed = round(100 * share)
    start, stay, _ = simulate_visits([6000 / (24 * 365)], TAILS[tail], 365, seed=seed)
    log = as_log(start, stay, until=24 * 365, rounding="min")
    still_open = log.Departure.isna().sum()
    log.loc[random_numbers(seed + 100).random(len(log)) < share, "Departure"] = pd.NaT
    found = lq.fit(log, "Arrival", "Departure", "day", levels=False, timed_stays=False)
    # No log can show when an open stay will end, so each counts as is usual for its age.
    others, ages = np.sort(TAILS[tail](random_numbers(200), 10**6)), 24 * 365 - start
    for row in np.flatnonzero(stay > ages):
        stay[row] = others[min(np.searchsorted(others, ages[row]), others.size - 1) :].mean()
    assert found.service.mean == pytest.approx(stay.mean(), rel=0.05)
    assert found.visits == len(log)
    assert found.open_stays == pytest.approx(still_open * (1 - share), rel=0.2)
    assert ("seems lost" in " ".join(found.notes)) == (share > 0)


def rate_and_stay(found):
    return np.mean(found.arrivals.values), found.service.mean


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    path = tmp_path_factory.mktemp("clean") / "log.csv"
    return {kind: plain_fit(Export(kind, 0).save(path)) for kind in STAYS}


def test_clean_logs_raise_no_alarm(clean):
    for found in clean.values():
        assert not found.set_aside
        assert [note for note in found.notes if "row" in note or "departure" in note] == []


SINGLY = [(kind, (damage,)) for kind in STAYS for damage in DAMAGES]
IN_PAIRS = list(zip(itertools.cycle(STAYS), itertools.combinations(DAMAGES, 2)))


@pytest.mark.parametrize(
    ("seed", "kind", "damages"),
    [
        pytest.param(seed, kind, damages, id="-".join([kind, *(d.__name__ for d in damages)]))
        for seed, (kind, damages) in enumerate(SINGLY + IN_PAIRS)
    ],
)
def test_a_damaged_log_fits_as_the_clean_one_or_names_the_cause(
    tmp_path, clean, seed, kind, damages
):
    export = Export(kind, 0)
    export.rng = random_numbers(seed + 1)
    for damage in damages:
        damage(export)
    try:
        found = plain_fit(export.save(tmp_path / "log.csv"), **export.options)
    except ValueError as error:
        assert any(cause in str(error) for cause in export.causes), error
    else:
        assert rate_and_stay(found) == pytest.approx(rate_and_stay(clean[kind]), rel=0.05)
