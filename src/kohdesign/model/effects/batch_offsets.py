"""A random effect for batches: y = process + b[batch, output] + noise, b ~ N(0, batch_sd²).

The offsets are integrated out, so values of one output and batch share the covariance batch_sd².
"""

from torch import Tensor

from kohdesign.model.effects.effect import Effect, Values
from kohdesign.model.observations import Observations
from kohdesign.model.priors import block, lognormal
from kohdesign.model.scaling import Scaling


class BatchOffsets(Effect):
    """An independent offset for each batch and output."""

    def __init__(self, scaling: Scaling) -> None:
        self.priors = {"batch_sd": block("output", scaling.outputs, None, lognormal(0.1, 1.2))}

    def variance(self, values: Values) -> Tensor:
        return values["batch_sd"].square()

    def add_covariance(self, total: Tensor, values: Values, observations: Observations) -> None:
        batch, output = observations.batch, observations.output
        shared = (batch[:, None] == batch) & (output[:, None] == output) & (batch > 0)
        total.addcmul_(self.variance(values)[:, output, None], shared.to(total.dtype))
