"""What holds for every rule of reading, every option of `fit`, and every finding."""

import copy
import inspect
import pickle
import re

import numpy as np
import pytest

import lossq as lq
from log_damage import DAMAGES, Export, bare_dates, lost, swapped
from lossq._cli import main
from lossq._logs.draft import Draft
from lossq._logs.numerics import in_order
from lossq._logs.options import LogOptions
from lossq._logs.reading import POOL_RULES, RULES
from lossq._logs.sources import read_cells
from lossq._words.messages import with_flags, without_advice
from visit_logs import plain_fit

KEYWORDS = (
    "duration class_column count_column stay skip_gaps start end where blanks drop_repeats "
    "bin_width distribution criterion timed_stays levels words date_order swapped_dates "
    "departure_hour timezone utc time_unit duration_unit decimal sheet encoding"
)


def damaged(folder, *damages):
    export = Export("ward", 0)
    for damage in damages:
        damage(export)
    return export.save(folder / "log.csv")


@pytest.mark.parametrize("damage", [each for each in DAMAGES if each.__name__ != "end_time_only"])
def test_no_rule_changes_the_draft_that_it_is_given(tmp_path, damage):
    given = {"swapped_dates": "mend", "servers": 90, "drop_repeats": True, "timezone": "UTC"}
    options = LogOptions.of({"arrival": "Arrival", "departure": "Departure", **given})
    log = Draft.of(read_cells(damaged(tmp_path, damage), options), options)

    def values(draft):
        return [*vars(draft.came).values(), *vars(draft.left).values()] + [
            value for value in vars(draft).values() if isinstance(value, np.ndarray)
        ]

    for rule in (rule for rule, kinds in RULES + POOL_RULES if kinds <= options.kinds):
        before, after = copy.deepcopy(values(log)), rule(log)
        np.testing.assert_equal(values(log), before, rule.__name__)
        log = after
    assert log.position.size == log.size > 1000


def test_a_note_names_its_options_only_in_its_advice(tmp_path):
    found = plain_fit(damaged(tmp_path, bare_dates, lost), bin_width=0.1)
    advised = [note for note in pickle.loads(pickle.dumps(found)).notes if "`" in note]
    assert len(advised) >= 3
    for note in advised:
        assert "--" in with_flags(note) and "`" not in with_flags(note)
        assert not re.search("`|--", without_advice(note)) and without_advice(note).endswith(".")


def test_an_error_names_the_keyword_or_the_flag(tmp_path, capsys):
    path = damaged(tmp_path, swapped)
    with pytest.raises(ValueError, match="give `swapped_dates='mend'`"):
        plain_fit(path)
    assert main(["fit", str(path), "--arrival", "Arrival", "--departure", "Departure"]) == 1
    assert "give --swapped-dates mend" in capsys.readouterr().err


def test_fit_shows_each_option_in_its_signature_and_its_help():
    parameters = inspect.signature(lq.fit).parameters
    assert list(parameters)[:5] == ["log", "arrival", "departure", "period", "servers"]
    by_name = {name for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY}
    assert by_name >= set(KEYWORDS.split()) and len(by_name) == len(parameters) - 5
    defaults = [parameters[name].default for name in ("period", "blanks", "utc", "where")]
    assert defaults == ["week", "auto", False, None]
    assert all(f"\n    {name}: " in lq.fit.__doc__ for name in parameters)
    with pytest.raises(TypeError, match="argument 'time_zone'; did you mean 'timezone'"):
        lq.fit("log.csv", "In", "Out", time_zone="UTC")


def test_each_keyword_is_a_flag(capsys):
    with pytest.raises(SystemExit):
        main(["fit", "--help"])
    flags = set(re.findall(r"--([a-z-]+)", capsys.readouterr().out))
    assert flags >= {name.replace("_", "-") for name in KEYWORDS.split()} | {"no-levels"}


@pytest.mark.parametrize("spread", [0, 1e-9, 1, 1e9])
def test_the_quick_sort_of_visits_is_lexsort(spread):
    rng = np.random.default_rng(0)
    times = np.r_[rng.integers(0, 300, 2000) * spread, rng.random(500) * spread, 1e9 * spread]
    stays = rng.choice([1.0, 2.0, np.nan], times.size)
    assert np.array_equal(in_order(times, stays), np.lexsort((stays, times)))
