"""A sampler's draws as ArviZ groups in the user's units, and back again."""

import json
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
import xarray as xr

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.inference.diagnostics import chain_diagnostics
from kohdesign.model.posterior import Draws
from kohdesign.model.priors import Block, Priors
from kohdesign.model.runtime import tensor

SAMPLE = ("chain", "draw")
_OF_MEASURING = ("noise_", "batch_", "deviation_", "outlier_", "censored_")
# The names that released files have for some blocks and dimensions.
_STORED_AS = {
    "outlier": "doubt",
    "outlier_class": "doubt_view",
    "outlier_width": "doubt_width",
    "censored": "limit",
    "censored_quantile": "limit_quantile",
}

Groups = dict[str, xr.Dataset]


def _variables(
    priors: Priors, coordinates: torch.Tensor, process: str
) -> Iterator[tuple[str, Block, Array]]:
    for name, values in priors.in_user_units(coordinates).items():
        own = name == "parameters" or name.startswith(_OF_MEASURING)
        stored = _STORED_AS.get(name, name) if own else f"{process}_{name}"
        yield stored, priors.blocks[name], values


def as_dataset(priors: Priors, coordinates: torch.Tensor, chains: int, process: str) -> xr.Dataset:
    """The unknowns by name. Those of the Gaussian process get `process` as a prefix."""
    parameters = priors.blocks.get("parameters")
    taken = {axis.name for axis in parameters.axes} if parameters else set()

    def unclaimed(name: str) -> str:
        # The calibration parameters have first call on any name.
        return unclaimed(f"{name}_") if name in taken else name

    dataset = xr.Dataset(
        coords={"chain": np.arange(chains), "draw": np.arange(len(coordinates) // chains)}
    )
    for name, block, flat in _variables(priors, coordinates, process):
        values = flat.reshape(chains, len(flat) // chains, flat.shape[1])
        labels = [axis.name for axis in block.axes]
        if name == "parameters":
            # NetCDF would compose the names' characters itself, and they would not be found again.
            stored = (unicodedata.normalize("NFC", label) for label in labels)
            dataset.update({label: (SAMPLE, values[..., k]) for k, label in enumerate(stored)})
        elif block.dimension == "shared":
            dataset[unclaimed(name)] = (SAMPLE, values[..., 0])
        else:
            dimension = unclaimed(_STORED_AS.get(block.dimension, block.dimension))
            dataset.coords[dimension] = np.array(labels, dtype=object)
            dataset[unclaimed(name)] = ((*SAMPLE, dimension), values)
    return dataset


def sample_groups(draws: Draws) -> Groups:
    """The groups from which `stored_draws` restores the draws exactly."""

    def by_chain(values: torch.Tensor) -> Array:
        return values.unflatten(0, (draws.chains, -1)).cpu().numpy()

    z = by_chain(draws.coordinates)
    sample = {name: np.arange(size) for name, size in zip(SAMPLE, z.shape, strict=False)}
    diverging = (
        np.zeros(z.shape[:2], bool) if draws.diverging is None else by_chain(draws.diverging)
    )
    statistics = {"lp": (SAMPLE, by_chain(draws.log_density)), "diverging": (SAMPLE, diverging)}
    about = {"sampler": draws.sampler, "divergences": int(diverging.sum())}
    return {
        "sample_stats": xr.Dataset(statistics, sample),
        "unconstrained_posterior": xr.Dataset({"z": ((*SAMPLE, "coordinate"), z)}, sample),
        "diagnostics": xr.Dataset(attrs=about | {"statistics": json.dumps(draws.statistics)}),
    }


def arviz_groups(priors: Priors, draws: Draws, process: str) -> Groups:
    """`sample_groups`, with the unknowns in the user's units and their diagnostics."""
    unknowns = {
        axis.name if name == "parameters" else f"{name}[{axis.name}]".removesuffix("[all]"): (
            values[:, k].reshape(draws.chains, -1)
        )
        for name, block, values in _variables(priors, draws.coordinates, process)
        for k, axis in enumerate(block.axes)
        if block.marginals[k].spread
    }
    groups = {"posterior": as_dataset(priors, draws.coordinates, draws.chains, process)}
    groups |= sample_groups(draws)
    diagnostics = chain_diagnostics(unknowns, draws.sampler == "nuts")
    return groups | {"diagnostics": diagnostics.assign_attrs(groups["diagnostics"].attrs)}


def stored_draws(groups: Groups, device: torch.device) -> Draws:
    """The draws that `sample_groups` stored."""
    z, statistics = groups["unconstrained_posterior"]["z"].values, groups["sample_stats"]
    return Draws(
        tensor(z.reshape(-1, z.shape[-1]), device),
        tensor(statistics["lp"].values.ravel(), device),
        groups["diagnostics"].attrs["sampler"],
        len(z),
        torch.as_tensor(statistics["diverging"].values.ravel().astype(bool), device=device),
        json.loads(groups["diagnostics"].attrs["statistics"]),
    )


def checked_draws(
    groups: Groups, path: Path, priors: Priors, device: torch.device, process: str
) -> Draws:
    """The stored draws, once it is known that these priors give them the values in the file."""
    if not {"posterior", "sample_stats", "unconstrained_posterior", "diagnostics"} <= set(groups):
        raise InputError(f"{path}: not a fit that kohdesign wrote.")
    draws, stored = stored_draws(groups, device), groups["posterior"]
    same = draws.coordinates.shape[1] == priors.size and all(
        name in stored
        and values.shape == stored[name].shape
        and np.allclose(values, stored[name], rtol=1e-9, atol=0)
        for name, values in as_dataset(priors, draws.coordinates, draws.chains, process).items()
    )
    if not same:
        raise InputError(f"{path}: was fitted with other priors or runs than this study's.")
    return draws
