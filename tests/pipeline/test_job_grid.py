"""The campaigns and figures that a config asks for."""

import pytest

from kohdesign import InputError
from kohdesign.pipeline.job_grid import JobGrid
from kohdesign.pipeline.job_params import JobParams
from tests.support.workspace import ROOT, SHIPPED, grid_with_own_study


def test_the_paper_preset_has_the_papers_sizes_and_model():
    grid = JobGrid(SHIPPED | {"preset": "paper"}, ROOT)
    keys = JobParams(grid).design_recipe({"study": "toy", "criterion": "mi"})["overrides"]
    assert (keys["draws"], keys["design"]["outer_samples"]) == (1000, 10_000)
    campaigns = grid.campaigns("toy")
    assert {each.criterion for each in campaigns if each.rounds == 20} == {"mi", "imspe"}
    assert {(each.model, each.rounds) for each in grid.campaigns("jakstat")} == {("constant", 10)}
    assert len(campaigns) == 14


def test_a_truth_without_candidates_is_refused(tmp_path):
    with pytest.raises(InputError, match="needs `candidates`"):
        grid_with_own_study(tmp_path, {"candidates": None})


@pytest.mark.parametrize("scale", [{"transform": "log"}, {"bounds": [0, None]}])
def test_densities_are_left_out_where_they_would_be_wrong(tmp_path, scale):
    grid = grid_with_own_study(tmp_path, {"outputs": {"y": scale}}, densities="own,toy")
    assert (grid.has_densities("own"), grid.has_densities("toy")) == (False, True)
    (remark,) = grid.departures(["own", "toy"])
    assert "'own' gets no figure of joint densities" in remark


def test_expected_improvement_is_refused_without_a_goal_for_it(tmp_path):
    with pytest.raises(InputError, match="ei looks for a best setting"):
        grid_with_own_study(tmp_path, {}, criteria="ei")
