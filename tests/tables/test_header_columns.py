"""Matching a header's titles to the study's names."""

import pytest


@pytest.mark.parametrize("title", ["sd", "y_std", "y (SD)", "Std. Dev."])
def test_a_near_miss_of_the_sd_column_is_pointed_out(read, title):
    table = read(f"x,y,{title}\n1,2,0.5\n", optional=["y_sd"])
    assert "y_sd" not in table.columns
    assert f"{title!r} is ignored; name it 'y_sd'" in table.notes[0]
