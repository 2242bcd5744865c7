"""The simulator's own function in place of an emulator."""

import time
from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor

from kohdesign.model.responses.continuation import held_past_end
from kohdesign.model.runtime import chunk_length, tensor
from kohdesign.model.scaling import Scaling
from kohdesign.model.surrogate import ExactSurrogate
from kohdesign.study.curves import prediction_points
from kohdesign.study.study import Runs, Study

_ROWS_AT_ONCE = 1 << 17


class Direct(ExactSurrogate):
    """A surrogate that calls the function: no error, no gradient, and NaN where not finite."""

    def __init__(
        self,
        study: Study,
        scaling: Scaling,
        runs: Runs,
        device: torch.device,
        ending: Sequence[str] = (),
    ) -> None:
        super().__init__(scaling, tensor(scaling.outputs.scaled(runs.outputs), device))
        assert study.simulate is not None
        self.spec, self.simulate = study.spec, study.simulate
        if ending:
            outputs = [study.spec.outputs.index(name) for name in ending]
            self.simulate = partial(held_past_end, study.simulate, scaling.axis[0], outputs)
        kinds = study.spec.input_kinds
        self._whole = [kinds.get(name) == "integer" for name in study.spec.inputs]

    def mean(self, points: Tensor, parameters: Tensor) -> Tensor:
        spec, scaling, inputs = self.spec, self.scaling, len(self._whole)
        settings = scaling.points.user(points.cpu().numpy())
        settings[:, :inputs] = np.where(
            self._whole, settings[:, :inputs].round(), settings[:, :inputs]
        )
        if not scaling.axis:  # a curve of no length still has its one position
            settings = prediction_points(spec, settings)
        if not len(points):
            return points.new_zeros(len(parameters), len(scaling.outputs), 0)
        parts = []
        for some in parameters.split(chunk_length(len(points), torch.device("cpu"), _ROWS_AT_ONCE)):
            values = scaling.parameters.user(some.detach().cpu().numpy()).repeat(len(points), 0)
            places = np.tile(settings, (len(some), 1))
            found = self.simulate(np.hstack([places[:, :inputs], values, places[:, inputs:]]))
            found = np.where(np.isfinite(found), found, np.nan)
            parts.append(
                np.stack([a.scaled(found[:, k]) for k, a in enumerate(scaling.outputs)], 1)
            )
        return (
            tensor(np.concatenate(parts), self.device)
            .view(len(parameters), len(points), len(scaling.outputs))
            .mT
        )


def seconds_per_value(study: Study) -> float:
    """The time that the study's function takes for one value, in a call long enough to time."""
    assert study.simulate is not None
    row = prediction_points(study.spec, np.hstack([study.runs.inputs, study.runs.parameters])[:1])
    for rows in 4 ** np.arange(1, 8):
        start = time.perf_counter()
        study.simulate(row[-1:].repeat(rows, 0))
        if (seconds := time.perf_counter() - start) > 0.1:
            break
    return seconds / int(rows)
