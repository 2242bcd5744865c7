"""The posterior mode of the emulator's hyperparameters, for when sampling them is too slow."""

import numpy as np
import torch
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from kohdesign.base.arrays import Array
from kohdesign.base.errors import NumericalError
from kohdesign.model.emulator_model import EmulatorModel
from kohdesign.model.posterior import Draws
from kohdesign.model.runtime import Stream, tensor

# More runs than this still enter the emulator, but no longer inform its hyperparameters.
MOST_RUNS = 1000
_MOST_RUNS_EACH = 300  # when each output has a factorisation of its own


def find_mode(model: EmulatorModel, stream: Stream) -> Draws:
    """Maximise the posterior density by L-BFGS-B, and return the mode as a single draw."""
    rows = stream.uniform(len(model.points)).argsort()
    rows = rows[: _MOST_RUNS_EACH if model.separate else MOST_RUNS]

    def objective(point: Array) -> tuple[float, Array]:
        coordinates = tensor(point[None], model.device).requires_grad_()
        value = 0.5 * coordinates.square().sum() - model.log_likelihood(coordinates, rows)[0]
        if not value.isfinite():
            return 1e30, np.zeros_like(point)
        (gradient,) = torch.autograd.grad(value, coordinates)
        return value.item(), gradient[0].cpu().numpy()

    guesses = 0.7 * stream.normal(16, model.priors.size)
    guesses[0] = 0.0
    starts = guesses[model.log_likelihood(guesses, rows).argsort(descending=True)[:2]]
    # Separate outputs are many problems in one: they need more steps, and gain less by restarts.
    starts, steps = (guesses[:1], 150) if model.separate else (starts, 80)
    bounds = [(-6.0, 6.0)] * model.priors.size
    options = {"maxiter": steps, "ftol": 1e-7}
    with threadpool_limits(1, "blas"):  # or SciPy's idle threads would spin against torch's
        results = [
            minimize(objective, start, jac=True, bounds=bounds, options=options)
            for start in starts.cpu().numpy()
        ]
    best = min(results, key=lambda result: result.fun)
    if best.fun >= 1e30:
        raise NumericalError("The emulator cannot be fitted. Allow it a larger `nugget_sd`.")
    return Draws(tensor(best.x[None], model.device), tensor([-best.fun], model.device), "optimise")
