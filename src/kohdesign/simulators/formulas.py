"""Formulas from the study file, as a simulator's function."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kohdesign.base.expressions import Expression


@dataclass(frozen=True)
class Formulas:
    """An expression for each output. It is called with an array for each name, by keyword."""

    by_output: Mapping[str, Expression]

    def __call__(self, /, **values: Any) -> dict[str, Any]:
        return {output: formula(values) for output, formula in self.by_output.items()}
