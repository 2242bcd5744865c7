"""The settings that a candidate has to beat, and the conditions under which it must."""

import numpy as np
import torch
from torch import Tensor

from kohdesign.design.objective import Objective
from kohdesign.model.posterior import Posterior


class Scenarios:
    """Completes scaled settings with today's observed inputs, and with a curve's position."""

    def __init__(self, posterior: Posterior, objective: Objective) -> None:
        spec, axes = objective.spec, posterior.model.scaling.inputs
        anywhere = objective.usable_today(axes.user(np.zeros((1, sum(axes.widths)))))[0]
        self.rows = posterior.points(objective.points(anywhere))  # (scenarios, columns)
        chosen = np.repeat([name not in spec.observed for name in spec.inputs], axes.widths)
        self.chosen = np.flatnonzero(chosen).tolist()

    def __len__(self) -> int:
        return len(self.rows)

    def every(self, settings: Tensor) -> Tensor:
        """Each setting in every scenario, (settings × scenarios, columns)."""
        points = self.rows.repeat(len(settings), 1, 1)
        points[..., self.chosen] = settings[:, None, self.chosen]
        return points.flatten(0, 1)

    def nearest(self, settings: Tensor) -> tuple[Tensor, list[int]]:
        """The settings as they are, at the curve's position, and the scenario nearest to each."""
        position = self.rows[:1, settings.shape[1] :].expand(len(settings), -1)
        points = torch.cat([settings, position], 1)
        gaps = self.every(settings).unflatten(0, (len(settings), -1)) - points[:, None]
        return points, gaps.square().sum(2).argmin(1).tolist()


def incumbents(posterior: Posterior, objective: Objective) -> Tensor:
    """The measured settings, scaled, without those that may not be used."""
    field, measured = posterior.model.field.inputs, posterior.measured
    barred = posterior.points(field[~objective.usable_today(field)[1]])
    return measured[~(measured[:, None] == barred).all(2).any(1)]
