"""What every effect offers to the likelihood. Each hook does nothing unless it is overridden."""

from collections.abc import Mapping

from torch import Tensor

from kohdesign.model.linalg import Whitened
from kohdesign.model.observations import Observations
from kohdesign.model.priors import Block

Values = Mapping[str, Tensor]  # the model's unknowns by name, each (draws, entries)


class Effect:
    """One term of the likelihood, with the priors of its unknowns. All in scaled units."""

    priors: dict[str, Block]

    def basis(self, values: Values, points: Tensor) -> Tensor | None:
        """Functions that it adds to the real process with N(0, 1) weights.

        The shape is (draws, outputs, points, functions).
        """
        return None

    def add_covariance(self, total: Tensor, values: Values, observations: Observations) -> None:
        """Add its covariance to that of the observations, (draws, entries, entries)."""

    def variance(self, values: Values) -> Tensor | float:
        """The variance that it adds to a new measurement, (draws, outputs)."""
        return 0.0

    def impute(self, whitened: Whitened, values: Values, observations: Observations) -> Whitened:
        """Fill in the observations whose values are not known exactly."""
        return whitened

    def log_weights(self, values: Values, observations: Observations) -> Tensor | float:
        """What it adds to each observation's log likelihood, (draws, entries)."""
        return 0.0
