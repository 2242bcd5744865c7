"""Criteria and kernels by name. Code is imported on use, so validation needs no torch."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class Entry:
    location: str
    label: str = ""
    scalable: bool = False  # a criterion that affords all draws with thousands of candidates

    def load(self) -> Any:
        return resolve_name(f"kohdesign.{self.location}")


CRITERIA = {
    "mse": Entry("design.mse:squared_error", "MSE", scalable=True),
    "mi": Entry("design.mi:mutual_information", "MI"),
    "mi_cx": Entry("design.hybrid:mi_with_complexity", "MI + CX"),
    "imspe": Entry("design.imspe:imspe", "IMSPE", scalable=True),
    "imspe_cx": Entry("design.hybrid:imspe_with_complexity", "IMSPE + CX"),
    "dopt": Entry("design.dopt:DOptimality", "D-optimal"),
    "maximin": Entry("design.maximin:Maximin", "Maximin"),
    "random": Entry("design.random:Random", "Random"),
    "ei": Entry("design.improvement:expected_improvement", "Expected improvement", scalable=True),
    "aopt": Entry("design.aopt:AOptimality", "A-optimal", scalable=True),
}

KERNELS = {
    "rbf": Entry("model.kernels:RBF"),
    "matern32": Entry("model.kernels:MATERN32"),
    "matern52": Entry("model.kernels:MATERN52"),
    "rbf_periodic": Entry("model.kernels:RBF_PERIODIC"),
}

ESTIMATORS = ("fast", "naive", "compressed")
DEFAULT_CRITERION = "mse"
GOAL_CRITERIA = {"predict": DEFAULT_CRITERION, "optimize": "ei", "parameters": "aopt"}
