"""The joint predictive density at two targets, as an offline design by MI proceeds."""

import math

import numpy as np
import torch
import xarray as xr
from torch import Tensor

from kohdesign.base.errors import InputError
from kohdesign.design.greedy import Greedy
from kohdesign.design.information.entropy import Outcomes
from kohdesign.evaluation.measuring import truth_of
from kohdesign.inference.fit import Fit
from kohdesign.model import linalg
from kohdesign.model.conditional import Conditional
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import Stream, tensor
from kohdesign.study.schema.spec import DesignSpec

_NODES, _SAMPLES = 160, 8000


def _two_targets(posterior: Posterior, selected: Tensor) -> list[int]:
    """The targets nearest to the first two picks, where the design has most to show."""
    order = torch.cdist(selected[:2], posterior.points(posterior.targets)).argsort(1)
    first = int(order[0, 0])
    return [first, next((int(k) for k in order[-1] if k != first), first)]


def _mixtures(posterior: Posterior, points: Tensor, selected: Tensor) -> Outcomes:
    """The first output's joint predictive mixture at both points, by round. Means stay fixed."""
    model, observations = posterior.model, posterior.observations
    process = model.process(posterior.draws.coordinates)
    mean = Conditional(process, observations).at(points).mean[:, :2]
    variances = []
    for number in range(len(selected) + 1):
        if number:
            observations = observations.extended(
                selected[number - 1], mean.new_zeros(model.outputs)
            )
        conditional = Conditional(process, observations)
        variances.append(conditional.joint(conditional.at(points))[:, :2, :2])
    weights = torch.full_like(mean[:, 0], 1 / len(mean))
    return Outcomes(weights, mean.expand(len(variances), -1, -1), torch.stack(variances))


def joint_densities(fit: Fit, rounds: int, design: DesignSpec) -> xr.Dataset:
    """Each round's density on a grid, and the `level` that bounds its highest-density 95%."""
    posterior, model, study = fit.posterior, fit.posterior.model, fit.screened
    if study.spec.curve or not model.scaling.outputs.each[0].linear:
        raise InputError(
            "Joint densities need a first output that is one number, on a linear scale."
        )
    greedy = Greedy(fit, "mi", design)
    selected = study.candidates[[greedy.step().selected for _ in range(rounds)]]
    locations = study.targets[_two_targets(posterior, posterior.points(selected))]
    mixtures = _mixtures(posterior, posterior.points(locations), posterior.points(selected))

    stream = Stream(model.device, study.spec.seed, "density")
    source = stream.systematic(mixtures.weights, _SAMPLES)
    factor = linalg.cholesky(mixtures.variance)[:, source]
    samples = mixtures.mean[:, source] + (factor @ stream.normal(_SAMPLES, 2, 1))[..., 0]
    level = mixtures.log_density(samples).quantile(0.05, dim=1)

    output, truth = model.scaling.outputs[0], truth_of(study).values(locations)[:, 0]
    ends = np.quantile(samples[0].cpu().numpy(), [0.005, 0.995], axis=0)
    ends = np.vstack([ends, output.scaled(truth)])
    margin = 0.08 * np.ptp(ends, axis=0)
    first, second = np.linspace(ends.min(0) - margin, ends.max(0) + margin, _NODES).T
    grid = torch.cartesian_prod(tensor(first, model.device), tensor(second, model.device))
    density = mixtures.log_density(grid.expand(rounds + 1, -1, -1)).view(-1, _NODES, _NODES)
    log_area = 2 * math.log(output.unit)
    return xr.Dataset(
        {
            "density": (("round", "first", "second"), (density - log_area).exp().cpu().numpy()),
            "level": ("round", (level - log_area).exp().cpu().numpy()),
            "truth": ("location", truth),
            "locations": (("location", "input"), locations),
            "selected": (
                ("round", "input"),
                np.vstack([np.full(selected.shape[1], np.nan), selected]),
            ),
        },
        {
            "round": np.arange(rounds + 1),
            "first": output.user(first),
            "second": output.user(second),
            "input": list(study.spec.inputs),
        },
    )
