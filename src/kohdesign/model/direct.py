"""The simulator's own function in place of an emulator."""

import time

import numpy as np
import torch
from torch import Tensor

from kohdesign.model.runtime import chunk_length, resolve_device, tensor
from kohdesign.model.scaling import Scaling
from kohdesign.model.surrogate import ExactSurrogate
from kohdesign.study.study import Study

_ROWS_AT_ONCE = 1 << 17


class Direct(ExactSurrogate):
    """It has no gradient. What is not finite becomes NaN, which no draw survives."""

    def __init__(self, study: Study) -> None:
        scaling, device = Scaling.of(study), resolve_device(study.spec.device)
        super().__init__(scaling, tensor(scaling.outputs.scaled(study.runs.outputs), device))
        assert study.simulate is not None
        self.study, self.simulate = study, study.simulate
        kinds = study.spec.input_kinds
        self._whole = [kinds.get(name) == "integer" for name in study.spec.inputs]

    def mean(self, points: Tensor, parameters: Tensor) -> Tensor:
        spec, scaling, inputs = self.study.spec, self.scaling, len(self._whole)
        settings = scaling.points.user(points.cpu().numpy())
        settings[:, :inputs] = np.where(
            self._whole, settings[:, :inputs].round(), settings[:, :inputs]
        )
        if spec.curve and not scaling.axis:
            settings = np.column_stack([settings, np.full(len(settings), spec.curve.range[0])])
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

    def seconds_per_value(self) -> float:
        """By doubling a call until its time can be measured."""
        runs = self.study.runs
        row = np.hstack([runs.inputs[:1], runs.parameters[:1]])
        if self.study.spec.curve:
            row = np.column_stack([row, [self.study.spec.curve.range[1]]])
        for rows in 4 ** np.arange(1, 8):
            start = time.perf_counter()
            self.simulate(row.repeat(rows, 0))
            if (seconds := time.perf_counter() - start) > 0.1:
                break
        return seconds / int(rows)
