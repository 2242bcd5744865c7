"""What the emulator and the discrepancy share: an output covariance ⊗ an input kernel."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import combinations

import torch
from torch import Tensor

from kohdesign.model.axes import Axes, Axis
from kohdesign.model.priors import Block, Marginal, block, lognormal, normal_block
from kohdesign.model.scaling import Scaling
from kohdesign.study.schema.catalogue import KERNELS
from kohdesign.study.schema.spec import Hyperparameter, ProcessSpec


def process_priors(
    spec: ProcessSpec,
    scaling: Scaling,
    coordinates: tuple[str, Iterable[Axis]],
    amplitude: Marginal | Iterable[Marginal],
    lengthscale: Marginal,
) -> dict[str, Block]:
    """Priors of one Gaussian process over the named `coordinates`, given its defaults."""
    dimension, axes = coordinates[0], Axes(coordinates[1])
    blocks = {
        "amplitude": block("output", scaling.outputs, spec.amplitude, amplitude),
        "lengthscale": _by_column(dimension, axes, spec.lengthscale, lengthscale),
    }
    if KERNELS[spec.kernel].load().periodic:
        unitless = Axes(replace(axis, unit=1.0) for axis in scaling.inputs)
        blocks["period"] = _by_column("input", scaling.inputs, spec.period, lognormal(0.25, 0.7))
        blocks["periodic_lengthscale"] = _by_column(
            "input", unitless, spec.periodic_lengthscale, lognormal(1.0, 0.7)
        )
    if spec.lengthscales == "separate" and len(scaling.outputs) > 1:
        names = (f"{output.name}: {axis.name}" for output in scaling.outputs for axis in axes)
        stated = [m.spread == 0 for m in blocks["lengthscale"].marginals] * len(scaling.outputs)
        stretch = normal_block(f"output_{dimension}", names, [0.0 if s else 1.0 for s in stated])
        blocks["log_stretch"] = replace(stretch, repeats=tuple(axes.widths) * len(scaling.outputs))
    elif spec.correlated and len(scaling.outputs) > 1:
        pairs = (f"{a.name} & {b.name}" for a, b in combinations(scaling.outputs, 2))
        blocks["coupling"] = normal_block("output_pair", pairs, 0.7)
    return blocks


def _by_column(dimension: str, axes: Axes, given: Hyperparameter, default: Marginal) -> Block:
    """A block with one value for each input, which a categorical input's columns share."""
    return replace(block(dimension, axes, given, default), repeats=tuple(axes.widths))


def lengthscale_sets(values: dict[str, Tensor]) -> list[dict[str, Tensor]]:
    """The hyperparameters of the kernel that the outputs share, or of each output's own."""
    if "log_stretch" not in values:
        return [values]
    stretches = values["log_stretch"].exp().tensor_split(values["amplitude"].shape[1], 1)
    return [values | {"lengthscale": values["lengthscale"] * each} for each in stretches]


def output_factor(values: Mapping[str, Tensor]) -> Tensor:
    """A lower factor of the output covariance, (draws, p, p).

    Its rows are those of a unit triangle filled with the couplings, stretched to the amplitudes.
    """
    amplitude = values["amplitude"]
    if "coupling" not in values:
        return torch.diag_embed(amplitude)
    count = amplitude.shape[-1]
    columns, rows = torch.triu_indices(count, count, 1, device=amplitude.device)
    triangle = torch.diag_embed(torch.ones_like(amplitude))
    triangle[:, rows, columns] = values["coupling"]
    return triangle * (amplitude / triangle.norm(dim=-1))[..., None]
