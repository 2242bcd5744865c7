"""The table of settings that `predict` reads."""

import pytest

from kohdesign import InputError
from kohdesign.advice.new_settings import read_settings
from kohdesign.advice.tables import predictions
from tests.released.kinds_of_study import fit_of, study_of


def test_a_row_without_a_position_stands_for_a_whole_curve(save):
    spec = study_of("curves").spec
    for text in ("a,b\n3,0.5\n", "a,b,time,u\n3,0.5,,\n"):
        points, _ = read_settings(save("new.csv", text), spec)
        assert points[:, 2] == pytest.approx([0, 2 / 3, 4 / 3, 2])
    with pytest.raises(InputError, match="row 3, column 'time'"):
        read_settings(save("new.csv", "a,b,time\n3,0.5,1\n4,0.5,\n"), spec)


def test_a_position_past_the_curves_range_is_extrapolated(save):
    fit = fit_of("curves of two outputs")
    points, _ = read_settings(save("new.csv", "time,b,a\n2,1,2\n2.1,0,3\n"), fit.study.spec)
    assert predictions(fit, points)["extrapolated"].tolist() == [False, False, True, True]


def test_levels_are_read_by_name_and_bad_tables_refused(save):
    spec = study_of("levels").spec
    assert read_settings(save("new.csv", "a,b\n3,Brass\n"), spec)[0].tolist() == [[3, 1]]
    for text, cause in (("a,b\n3,wood\n", "wood"), ("a,b\n", "no rows"), ("a\n3\n", "'b'")):
        with pytest.raises(InputError, match=cause):
            read_settings(save("new.csv", text), spec)
