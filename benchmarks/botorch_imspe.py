"""BoTorch's integrated posterior variance, on Gaussian processes of the same sizes as ours."""

import warnings

import torch
from botorch.acquisition.active_learning import qNegIntegratedPosteriorVariance
from botorch.models import SingleTaskGP

from benchmarks.common import ROUNDS, seconds
from kohdesign.inference.fit import Fit


def seconds_per_draw(fit: Fit, chunk: int) -> float:
    """Time the middle round, with `chunk` draws at once and a process for each output.

    Building the models is not counted.
    """
    posterior, model, study = fit.posterior, fit.posterior.model, fit.screened
    parameters = model.priors.values(posterior.draws.coordinates[:chunk])["parameters"][:, None]

    def with_parameters(points: torch.Tensor) -> torch.Tensor:
        return torch.cat([points.expand(chunk, -1, -1), parameters.expand(-1, len(points), -1)], -1)

    candidates = posterior.points(study.candidates)
    measured = torch.cat([posterior.observations.settings, candidates[: ROUNDS // 2]])
    runs = fit.emulator.model.points.expand(chunk, -1, -1)
    inputs = torch.cat([runs, with_parameters(measured)], 1).squeeze(0)
    targets = with_parameters(posterior.points(study.targets)).squeeze(0)
    left = with_parameters(candidates[ROUNDS // 2 :]).transpose(0, 1)[:, :, None]
    left = left.squeeze(1)
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")
        process = SingleTaskGP(inputs, inputs[..., :1].sin()).eval()
        criterion = qNegIntegratedPosteriorVariance(process, mc_points=targets)
        if chunk > 1:  # its own call takes no batch of models
            return (
                model.outputs
                * seconds(lambda: _batched(process, left, targets, criterion), 5)
                / chunk
            )
        return model.outputs * seconds(lambda: criterion(left), 9)


def _batched(
    process: SingleTaskGP,
    candidates: torch.Tensor,
    targets: torch.Tensor,
    criterion: qNegIntegratedPosteriorVariance,
) -> torch.Tensor:
    fantasy = process.fantasize(candidates, criterion.sampler)
    return fantasy.posterior(targets).variance.mean(-2)
