"""Criteria, kernels and modes by name. Code is imported on use, so validation needs no torch."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class Entry:
    location: str
    label: str

    def load(self) -> Any:
        return resolve_name(f"kohdesign.{self.location}")


CRITERIA = {
    "mse": Entry("design.mse:SquaredError", "MSE"),
    "mi": Entry("design.mi:MutualInformation", "MI"),
    "mi_cx": Entry("design.hybrid:mi_with_complexity", "MI + CX"),
    "imspe": Entry("design.imspe:Imspe", "IMSPE"),
    "imspe_cx": Entry("design.hybrid:imspe_with_complexity", "IMSPE + CX"),
    "dopt": Entry("design.dopt:DOptimality", "D-optimal"),
    "maximin": Entry("design.maximin:Maximin", "Maximin"),
    "random": Entry("design.random:Random", "Random"),
}
PAPER_CRITERIA = ("mi", "mi_cx", "imspe", "imspe_cx", "dopt", "maximin", "random")

KERNELS = {
    "rbf": Entry("model.kernels:RBF", "squared exponential"),
    "matern32": Entry("model.kernels:MATERN32", "Matérn 3/2"),
    "matern52": Entry("model.kernels:MATERN52", "Matérn 5/2"),
    "rbf_periodic": Entry("model.kernels:RBF_PERIODIC", "squared exponential × periodic"),
}

ESTIMATORS = ("fast", "naive", "compressed")
DEFAULT_CRITERION = "mse"
# These ignore the posterior, so their choices are the same in every mode.
BLIND = ("maximin", "random")

# In a replay: a Gaussian process on the measurements alone, and the labels of its designs.
RIVAL_MODEL = "gp"
RIVALS = {"maximin": "Maximin", "variance": "Largest variance"}

MODES = ("sde", "ade")
MODE_PATTERN = r"sde|ade|batch(?:[2-9]|[1-9][0-9]+)"


def batch_size(mode: str) -> int:
    """How many experiments are measured together, as 4 in `batch4`."""
    return 1 if mode in MODES else int(mode.removeprefix("batch"))


def scored_rounds(mode: str, rounds: int) -> list[int]:
    """From 0: those after which the posterior is updated."""
    return [*range(0, rounds, batch_size(mode)), rounds]
