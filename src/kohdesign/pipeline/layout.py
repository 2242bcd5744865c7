"""Where the results go. Paths are strings, so that a part can be a Snakemake wildcard."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

# The parts of a job's output path that Snakemake filled in, such as `study` and `seed`.
Wildcards = Mapping[str, str]

TABLES = (
    "metrics",
    "timings",
    "claims",
    "summary",
    "ratios",
    "experiments",
    "diagnostics",
    "savings",
    "forecasts",
    "goals",
)

# Folders of `results/<preset>` that no study may be named after.
RESERVED = ("figures", "tables", "logs", "benchmarks", "downloads")


def one_of(names: Iterable[object]) -> str:
    """A wildcard constraint that matches these names, and nothing if there are none."""
    choices = [re.escape(str(name)) for name in names]
    return "|".join(choices) if choices else "(?!)"


class Campaign(NamedTuple):
    """One criterion choosing experiments for one model."""

    model: str
    criterion: str
    mode: str
    rounds: int


@dataclass(frozen=True)
class SeedFolder:
    """The files of one study and seed. `variant` is empty, or a further model and a slash."""

    path: str
    variant: str = ""

    def for_model(self, model: str, first_model: str) -> "SeedFolder":
        return SeedFolder(self.path, "" if model == first_model else f"{model}/")

    @property
    def simulations(self) -> str:
        return f"{self.path}/simulations.csv"

    @property
    def emulator(self) -> str:
        return f"{self.path}/emulator.nc"

    @property
    def posterior(self) -> str:
        return f"{self.path}/{self.variant}posterior.nc"

    @property
    def densities(self) -> str:
        return f"{self.path}/densities.nc"

    def design(self, criterion: str, mode: str) -> str:
        return f"{self.path}/{self.variant}designs/{criterion}.{mode}.csv"

    def campaign(self, criterion: str, mode: str) -> str:
        return f"{self.path}/{self.variant}campaigns/{criterion}.{mode}.nc"

    def timing(self, name: str) -> str:
        return f"{self.path}/timings/{name}.csv"

    @property
    def evaluation(self) -> dict[str, str]:
        names = ("metrics", "picks", "diagnostics", "forecasts")
        return {name: f"{self.path}/{name}.csv" for name in names}
