"""D-optimality: the log determinant of the parameters' Fisher information, averaged over draws.

D(c) = log det E_j [F_j(measured and selected) + F_j(c | those)]. For a Gaussian N(μ, Σ),
F_ab = ∂_aμᵀ Σ⁻¹ ∂_bμ + ½ tr(Σ⁻¹ ∂_aΣ Σ⁻¹ ∂_bΣ), a matrix of (parameters, parameters).
"""

import torch
from torch import Tensor

from kohdesign.base.errors import InputError
from kohdesign.design.criterion import Problem, Scores
from kohdesign.model.emulator import Emulator
from kohdesign.model.fisher import Fisher
from kohdesign.model.mean_fisher import MeanFisher
from kohdesign.model.runtime import tensor

_RIDGE = 1e-10  # keeps the determinant finite before every parameter is informed


class DOptimality:
    def __init__(self, problem: Problem) -> None:
        self.posterior, self.candidates = problem.posterior, problem.candidates
        model = problem.posterior.model
        if not model.scaling.parameters:
            raise InputError("The criterion dopt needs at least one calibration parameter.")
        self.observations, self.selected = problem.posterior.observations, self.candidates[:0]
        self.log_units = 2 * tensor(model.scaling.parameters.units, model.device).log().sum()
        self.information: Tensor | None = None
        self.additions: Tensor | None = None

    def _fisher(self, draws: slice) -> Fisher | MeanFisher:
        posterior, model = self.posterior, self.posterior.model
        if isinstance(model.surrogate, Emulator):
            return Fisher(model.process(posterior.draws.coordinates[draws]), self.observations)
        return MeanFisher(posterior.experiments(draws), self.selected)

    def scores(self, available: Tensor) -> Scores:
        posterior, model = self.posterior, self.posterior.model
        count, points = len(model.scaling.parameters), len(self.candidates) * posterior.width
        numbers = count * model.numbers_per_draw(points // model.outputs, self.observations) // 2
        total = self.candidates.new_zeros(len(self.candidates), count, count)
        observed = total.new_zeros(count, count)
        for draws in posterior.draw_chunks(0, numbers):
            fisher = self._fisher(draws)
            total += fisher.added(self.candidates)
            if self.information is None:
                observed += fisher.observed()
        if self.information is None:
            self.information = observed / len(posterior)
        self.additions = total / len(posterior)
        value = self._logdet(self.information + self.additions)
        return Scores(value, value - self._logdet(self.information))

    def _logdet(self, information: Tensor) -> Tensor:
        """The log determinant, with the parameters in the user's units."""
        eigenvalues = torch.linalg.eigvalsh(information).clamp(min=0.0) + _RIDGE
        return eigenvalues.log().sum(-1) - self.log_units

    def select(self, index: int) -> None:
        if self.information is not None and self.additions is not None:
            self.information = self.information + self.additions[index]
        else:
            self.information = None
        self.additions = None
        self.selected = torch.cat([self.selected, self.candidates[index, None]])
        if isinstance(self.posterior.model.surrogate, Emulator):
            unknown = self.candidates.new_zeros(self.posterior.model.outputs)
            self.observations = self.observations.extended(self.candidates[index], unknown)
