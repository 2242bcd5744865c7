"""Which candidates are open, and the requests that they cannot meet."""

import numpy as np
import pandas as pd
import pytest

from kohdesign import InputError, build_study
from kohdesign.advice.request import prepare
from kohdesign.design.domain import Domain, check_request
from kohdesign.study.frames import settings_frame
from tests.support import laboratory


@pytest.fixture
def study(small):
    field = pd.DataFrame({"x": [0.1, 0.2, 0.3, 0.9], "y": [0.5, None, "failed", 1.4]})
    candidates = pd.DataFrame({"x": [0.1, 0.2, 0.3, 0.4, 0.5, 0.4], "cost": [1, 1, 1, 2, 3, 4]})
    return build_study(small(field=field, candidates=candidates))


def open_rows(domain):
    return domain.open.nonzero()[0].tolist()


def test_repeats_reopen_measured_settings_but_not_pending_or_failed_ones(study):
    assert open_rows(Domain.of(study)) == [3, 4, 5]
    assert open_rows(Domain.of(study, repeats=True)) == [0, 3, 4, 5]


def test_closing_gives_a_new_domain_and_takes_the_same_setting_too(study):
    domain = Domain.of(study)
    assert open_rows(domain.without(domain.candidates[3])) == [4]
    assert open_rows(domain.within(3)) == [3, 4]
    assert open_rows(domain) == [3, 4, 5]


def test_a_request_counts_distinct_open_settings(study):
    check_request(study, 2)
    with pytest.raises(InputError, match=r"only 2 of the 6 .* failed .*--repeats"):
        check_request(study, 3)
    with pytest.raises(InputError, match=r"only 3 of the 6 .*add candidates\.$"):
        check_request(study, 4, repeats=True)


def test_a_tables_rows_stay_as_typed_and_those_that_break_a_rule_are_counted():
    table = {"load": [4.0, 4.02, 5.5, 4.5], "speed": [2.123456789, 3, 8, 3], "oven": ["old"] * 4}
    study = laboratory.study(candidates=pd.DataFrame(table))
    assert Domain.of(study).candidates[:, :2].tolist() == [[4, 2.123456789], [4.5, 3]]
    notes = " ".join(study.notes)
    assert "row 3: 1 of the 4 candidates will never be suggested, for breaking" in notes
    assert "row 2: 1 of the 4 candidates will never be suggested, for lying between" in notes
    assert (study.field.inputs[:, :2].prod(axis=1) > 28).any()
    assert open_rows(Domain.of(prepare(study, 1, given={"load": 4.5}))) == [1]
    with pytest.raises(InputError, match="with the same load, but no value"):
        prepare(study, 2, same="load")


@pytest.mark.parametrize("candidates", [{"sobol": 20}, {"grid": 4}])
@pytest.mark.parametrize("rounded", [True, False])
def test_a_pasted_suggestion_closes_its_candidate_alone(candidates, rounded):
    keys = {"candidates": candidates, "inputs": laboratory.INPUTS | {"speed": [2, 6.001]}}
    before = Domain.of(laboratory.study(**keys))
    pasted = settings_frame(before.spec, before.candidates[[2]]).assign(ambient=np.nan)
    assert pasted.speed[0] == pasted.speed[0].round(3)
    pasted["speed"] += 0 if rounded else 0.00049
    study = laboratory.study(**keys, field=pd.concat([laboratory.field(), pasted]))
    assert len(study.pending) == 1
    assert np.flatnonzero(before.open & ~Domain.of(study).open).tolist() == [2]


def test_a_measurement_needs_its_observed_inputs():
    with pytest.raises(InputError, match="column 'ambient': the value is missing"):
        laboratory.study(field=laboratory.field().assign(ambient=np.nan))


def test_a_constraint_holds_whatever_an_unknown_input_turns_out_to_be():
    study = laboratory.study(constraints=["speed >= ambient / 5"])
    assert Domain.of(study).candidates[:, 1].min() == pytest.approx(7.05, abs=0.05)
    cool = Domain.of(prepare(study, 1, given={"ambient": 15})).candidates
    assert cool[:, 1].min() == pytest.approx(3.05, abs=0.05) and (cool[:, 3] == 15).all()


def test_few_allowed_settings_are_all_listed_and_can_run_out():
    inputs = laboratory.INPUTS | {"speed": {"linear": [2, 8], "step": 6}}
    study = laboratory.study(inputs=inputs, constraints=["load <= 3.9"])
    assert not Domain.of(study).searched
    with pytest.raises(InputError, match="only 12 of the 12 allowed settings"):
        check_request(study, 13)
