import pytest

from kohdesign.model.choices import ModelChoices
from kohdesign.model.responses.basis import Basis
from kohdesign.model.scaling import Scaling
from tests.support.dense_curves import NODES, field_table, runs_table, simulator, study


def test_the_basis_gives_back_the_runs_and_is_unsure_of_those_that_stop_early():
    built = study(field_table([4, 4, 4]), runs_table(stop=4))
    scaling = Scaling.of(built, ModelChoices.of(built))
    basis = Basis.of(built.runs, scaling)
    curves = scaling.outputs[0].user(basis.mean[0] + basis.coefficients @ basis.components[0].T)
    exact = simulator(built.runs.inputs, built.runs.parameters, NODES)
    assert curves[2:] == pytest.approx(exact[2:], abs=0.02)
    assert curves[:2, :4] == pytest.approx(exact[:2, :4], abs=0.02)
    assert (basis.uncertainty[:2].max(1) > 0).all()
    assert not basis.uncertainty[2:].any()
