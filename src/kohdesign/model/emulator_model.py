"""The simulator's runs, and the density of the emulator's hyperparameters."""

import math
from functools import partial

import numpy as np
import torch
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.model import linalg
from kohdesign.model.axes import Axes, Axis
from kohdesign.model.covariances import lengthscale_sets, output_factor, process_priors
from kohdesign.model.kernels import Kernel
from kohdesign.model.priors import Block, Marginal, Priors, block, lognormal, loguniform
from kohdesign.model.runtime import chunk_length, tensor
from kohdesign.model.scaling import Scaling, row_order
from kohdesign.model.threads import even_parts, in_threads
from kohdesign.study.schema.catalogue import KERNELS
from kohdesign.study.schema.spec import EmulatorSpec
from kohdesign.study.study import Runs


def _priors(spec: EmulatorSpec, scaling: Scaling, separate: bool) -> dict[str, Block]:
    coordinates = (*scaling.inputs, *scaling.parameters)
    # The mean keeps the user's origin, because a log prior has no other.
    centres = [axis.offset / axis.unit for axis in scaling.outputs]
    origin = [Axis(axis.name, 0.0, axis.unit) for axis in scaling.outputs]
    mean = block("output", origin, spec.mean, [Marginal(c, 1.0) for c in centres], positive=False)
    gaps = [0.0 if m.spread else m.shift - c for m, c in zip(mean.marginals, centres, strict=True)]
    priors = process_priors(
        spec,
        scaling,
        ("coordinate", coordinates),
        amplitude=[lognormal(math.hypot(1.0, gap), 1.0) for gap in gaps],
        lengthscale=lognormal(0.4 * math.sqrt(max(1, len(coordinates))), 1.0),
    )
    if spec.mean is None:
        # On the model's own scale: a mean has no bounds, and no logarithm is taken back.
        axes = [Axis(axis.name, axis.offset, axis.unit) for axis in scaling.outputs]
        mean = block("output", axes, None, Marginal(0.0, 1.0), positive=False)
    priors["mean"] = mean
    if spec.nugget_sd is not None:
        priors["nugget_sd"] = block("output", scaling.outputs, spec.nugget_sd, loguniform(1e-4, 1))
    elif separate:
        unitless = [Axis(axis.name) for axis in scaling.outputs]
        priors["nugget_ratio"] = block("output", unitless, None, loguniform(1e-4, 1.0))
    else:
        priors["nugget_ratio"] = Block("shared", Axes([Axis("all")]), (loguniform(1e-4, 1.0),))
    return priors


class EmulatorModel:
    """The runs' model: vec Y ~ N(mean, B ⊗ K + D ⊗ I), or a `separate` process for each output.

    Unless the study states `nugget_sd`, D = ratio² · B, and one factorisation of K + ratio² · I
    serves all outputs. B is the outputs' covariance, K the runs' correlation and D the nugget.
    The outputs of a simulator of curves are here the coefficients of their `Basis`.
    """

    def __init__(
        self,
        spec: EmulatorSpec,
        scaling: Scaling,
        runs: Runs,
        outputs: Array,
        uncertainty: Array,
        device: torch.device,
    ) -> None:
        """`outputs` are the runs' scaled values, and `uncertainty` their known error variance."""
        self.spec, self.scaling, self.device = spec, scaling, device
        self.separate = spec.lengthscales == "separate" and len(scaling.outputs) > 1
        self.kernel: Kernel = KERNELS[spec.kernel].load()
        self.priors = Priors(_priors(spec, scaling, self.separate), self.device)
        points = np.hstack(
            [
                scaling.inputs.scaled(runs.inputs),
                scaling.parameters.scaled(runs.parameters),
            ]
        )
        rows = np.hstack([points, outputs])
        # A repeated run says nothing new, and would argue for a nugget of zero.
        order = row_order(rows)
        rows, first = np.unique(rows[order], axis=0, return_index=True)
        self.rows = order[first]  # each point's place among the runs
        self.points = tensor(rows[:, : points.shape[1]], self.device)
        self.outputs = tensor(rows[:, points.shape[1] :], self.device)
        self.uncertainty = tensor(uncertainty[self.rows], self.device)
        origins = zip(self.priors.blocks["mean"].axes, scaling.outputs, strict=True)
        self._origin = tensor([(a.offset - b.offset) / b.unit for a, b in origins], self.device)

    def mean(self, values: dict[str, Tensor]) -> Tensor:
        """The constant prior mean in scaled units, (draws, outputs)."""
        return values["mean"] + self._origin

    def log_likelihood(self, coordinates: Tensor, rows: Tensor | slice = slice(None)) -> Tensor:
        """The log marginal likelihood of the runs in `rows`, for each row of coordinates."""
        outputs = self.outputs[rows]
        length = chunk_length(2 * outputs.numel() * len(outputs), self.device, 1 << 22)
        of_chunk = partial(self._chunk_log_likelihood, rows=rows)
        return torch.cat(list(in_threads(of_chunk, even_parts(coordinates, length))))

    def _chunk_log_likelihood(self, coordinates: Tensor, rows: Tensor | slice) -> Tensor:
        points, outputs = self.points[rows], self.outputs[rows]
        values = self.priors.values(coordinates)
        embedded = [self.kernel.embed(points, each) for each in lengthscale_sets(values)]
        grams = [self.kernel(each, each) for each in embedded]
        residual = (outputs - self.mean(values)[:, None]).mT
        if self.separate:
            gram, amplitude = torch.stack(grams, 1), values["amplitude"]
            own = self.uncertainty[rows].T / amplitude.square()[..., None]
            covariance = gram + torch.diag_embed(ridges(values)[..., None] + own)
            terms = linalg.gaussian_terms(covariance, (residual / amplitude[..., None])[..., None])
            return terms.sum((1, 2)) - len(points) * amplitude.log().sum(1)
        gram, factor = grams[0], output_factor(values)
        if "nugget_ratio" in values:
            covariance = torch.addcmul(gram, ridges(values)[..., None], linalg.eye_like(gram))
            terms = linalg.gaussian_terms(covariance, linalg.whiten(factor, residual).mT)
            return terms.sum(-1) - len(points) * linalg.half_logdet(factor)
        nugget = (ridges(values) * values["amplitude"].square()).repeat_interleave(len(points), 1)
        covariance = linalg.kron(factor @ factor.mT, gram) + torch.diag_embed(nugget)
        return linalg.gaussian_terms(covariance, residual.flatten(1)[..., None]).sum(-1)


def ridges(values: dict[str, Tensor]) -> Tensor:
    """The nugget's variance as a share of the process's: one for all outputs, or one for each."""
    if "nugget_ratio" in values:
        return values["nugget_ratio"].square() + linalg.JITTER
    return (values["nugget_sd"] / values["amplitude"]).square() + linalg.JITTER
