"""As much of `device` as can be tested without a GPU."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

import kohdesign
from kohdesign.base.errors import InputError
from kohdesign.design.greedy import Greedy
from kohdesign.evaluation.campaign import assess
from kohdesign.inference.emulator_fit import fit_emulator
from kohdesign.inference.fit import fit_model
from kohdesign.inference.sampling import update
from kohdesign.inference.settings import Sampler
from kohdesign.inference.storage.fits import posterior_groups
from kohdesign.model.choices import ModelChoices
from kohdesign.model.runtime import resolve_device
from kohdesign.study.schema.catalogue import CRITERIA
from kohdesign.study.schema.spec import DesignSpec
from tests.support import small


def test_a_missing_gpu_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    with pytest.raises(InputError, match="finds no CUDA GPU"):
        fit_model(small.study(device="cuda"))
    assert resolve_device("auto").type == "cpu"


def test_auto_takes_a_gpu_and_cpu_leaves_it(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert [resolve_device(name).type for name in ("auto", "cuda", "cpu")] == [
        "cuda",
        "cuda",
        "cpu",
    ]


@pytest.mark.parametrize(("outputs", "method"), [(1, "smc"), (3, "optimise")])
def test_no_tensor_or_random_number_comes_from_torchs_defaults(outputs, method):
    """With `meta` as the default device, a tensor made without the study's device has no values."""
    varying = {"discrepancy": {"scale": "varying"}}
    study = small.study(outputs, device="cpu", model=varying, goal={"maximize": "u"})
    designs = [(name, DesignSpec()) for name in CRITERIA]
    designs += [
        ("mi", DesignSpec(estimator=name, outer_samples=64, components=4, clusters=8))
        for name in ("naive", "compressed")
    ]

    def work():
        choices = ModelChoices.of(study)
        fit = fit_model(study, choices, fit_emulator(study, choices, Sampler(method=method)))
        posterior = fit.posterior
        found = [posterior_groups(fit)["prior"]["s"].values]
        point = posterior.points(study.targets[0])
        posterior = update(posterior, point, point.new_zeros(outputs), Sampler(), 0)
        for name, design in designs:
            greedy = Greedy(replace(fit, posterior=posterior), name, design)
            found += [greedy.step().value for _ in range(2)]
        found += assess(posterior, study.targets, np.ones((4, outputs)), np.ones(outputs)).values()
        return np.concatenate([each.ravel() for each in found])

    state = torch.get_rng_state()
    expected = work()
    assert torch.equal(state, torch.get_rng_state())
    with torch.device("meta"):
        assert np.array_equal(work(), expected)


def test_tensors_reach_numpy_only_through_the_cpu():
    sources = {
        path: path.read_text("utf-8") for path in Path(kohdesign.__file__).parent.rglob("*.py")
    }
    assert any(".cpu().numpy()" in text for text in sources.values())
    assert [
        p.name for p, text in sources.items() if re.search(r"(?<!cpu\(\))\.numpy\(", text)
    ] == []
