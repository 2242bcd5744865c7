"""The fit of the emulator's hyperparameters."""

from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.settings import Sampler
from kohdesign.model.choices import ModelChoices
from tests.support import small


def test_the_optimised_emulator_is_the_mode_and_says_so_of_many_runs(monkeypatch):
    study = small.study()
    choices = ModelChoices.of(study)
    optimised = fit_emulator(study, choices, Sampler(method="optimise"))
    assert optimised.draws.log_density[0] >= fit_emulator(study, choices).draws.log_density.max()
    assert not optimised.notes
    monkeypatch.setattr("kohdesign.inference.emulator_fit.MOST_RUNS_TO_SAMPLE", 2)
    assert "optimised" in optimised.notes[0]
