"""Fits as ArviZ groups in the user's units, and back again."""

import json
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
import xarray as xr

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.files import provenance
from kohdesign.inference.diagnostics import chain_diagnostics
from kohdesign.inference.emulator_fit import EmulatorFit
from kohdesign.inference.netcdf import read_groups, write_groups
from kohdesign.model.emulator_model import EmulatorModel
from kohdesign.model.koh import Model
from kohdesign.model.leave_one_out import leave_out
from kohdesign.model.observations import Observations
from kohdesign.model.posterior import Draws, Posterior
from kohdesign.model.priors import Block, Priors
from kohdesign.model.runtime import Stream, tensor
from kohdesign.study.study import Study

_SAMPLE = ("chain", "draw")
_OF_MEASURING = ("noise_", "batch_", "deviation_", "doubt_", "limit_")


def _variables(
    priors: Priors, coordinates: torch.Tensor, process: str
) -> Iterator[tuple[str, Block, Array]]:
    for name, values in priors.in_user_units(coordinates).items():
        own = name == "parameters" or name.startswith(_OF_MEASURING)
        yield name if own else f"{process}_{name}", priors.blocks[name], values


def _as_dataset(priors: Priors, coordinates: torch.Tensor, chains: int, process: str) -> xr.Dataset:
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
            dataset.update({label: (_SAMPLE, values[..., k]) for k, label in enumerate(stored)})
        elif block.dimension == "shared":
            dataset[unclaimed(name)] = (_SAMPLE, values[..., 0])
        else:
            dimension = unclaimed(block.dimension)
            dataset.coords[dimension] = np.array(labels, dtype=object)
            dataset[unclaimed(name)] = ((*_SAMPLE, dimension), values)
    return dataset


def _groups(priors: Priors, draws: Draws, process: str) -> dict[str, xr.Dataset]:
    def by_chain(values: torch.Tensor) -> Array:
        return values.unflatten(0, (draws.chains, -1)).cpu().numpy()

    unknowns = {
        axis.name if name == "parameters" else f"{name}[{axis.name}]".removesuffix("[all]"): (
            values[:, k].reshape(draws.chains, -1)
        )
        for name, block, values in _variables(priors, draws.coordinates, process)
        for k, axis in enumerate(block.axes)
        if block.marginals[k].spread
    }
    diverging = draws.diverging
    if diverging is None:
        diverging = torch.zeros_like(draws.log_density, dtype=torch.bool)
    posterior = _as_dataset(priors, draws.coordinates, draws.chains, process)
    sample = {name: posterior[name] for name in _SAMPLE}
    statistics = {"lp": draws.log_density, "diverging": diverging}
    return {
        "posterior": posterior,
        "sample_stats": xr.Dataset(
            {k: (_SAMPLE, by_chain(v)) for k, v in statistics.items()}, sample
        ),
        "unconstrained_posterior": xr.Dataset(
            {"z": ((*_SAMPLE, "coordinate"), by_chain(draws.coordinates))}, sample
        ),
        "diagnostics": chain_diagnostics(unknowns, draws.sampler == "nuts").assign_attrs(
            sampler=draws.sampler,
            divergences=int(diverging.sum()),
            statistics=json.dumps(draws.statistics),
        ),
    }


def _draws(path: Path, priors: Priors, device: torch.device, process: str) -> Draws:
    groups = read_groups(path)
    if not {"posterior", "sample_stats", "unconstrained_posterior", "diagnostics"} <= set(groups):
        raise InputError(f"{path}: not a fit that kohdesign wrote.")
    stored = groups["unconstrained_posterior"]["z"].values
    coordinates = tensor(stored.reshape(-1, stored.shape[-1]), device)
    same = stored.shape[-1] == priors.size and all(
        name in groups["posterior"]
        and values.shape == groups["posterior"][name].shape
        and np.allclose(values, groups["posterior"][name], rtol=1e-9, atol=0)
        for name, values in _as_dataset(priors, coordinates, len(stored), process).items()
    )
    if not same:
        raise InputError(f"{path}: was fitted with other priors or runs than this study's.")
    statistics, attributes = groups["sample_stats"], groups["diagnostics"].attrs
    return Draws(
        coordinates,
        tensor(statistics["lp"].values.ravel(), device),
        attributes["sampler"],
        len(stored),
        torch.as_tensor(statistics["diverging"].values.ravel().astype(bool), device=device),
        json.loads(attributes["statistics"]),
    )


def study_record(study: Study) -> dict[str, Any]:
    return provenance(study.spec.seed, study.spec.model_dump(mode="json", exclude_none=True))


def save_emulator(fit: EmulatorFit, path: Path) -> None:
    write_groups(_groups(fit.model.priors, fit.draws, "emulator"), path, study_record(fit.study))


def load_emulator(path: Path, study: Study) -> EmulatorFit:
    model = EmulatorModel(study)
    return EmulatorFit(study, model, _draws(path, model.priors, model.device, "emulator"))


def _log_likelihood(posterior: Posterior, sample: xr.Dataset) -> xr.Dataset:
    """Of each setting's measurements given all others, which is what ArviZ's `loo` needs."""
    readings, observations = posterior.model.readings, posterior.observations
    values = leave_out(posterior).log_density.cpu().numpy()
    if observations.entry_of is not None:
        group = observations.group.cpu().numpy()[observations.entry_of]
        values += np.bincount(group, readings.log_slopes)
    by_chain = values.reshape(posterior.draws.chains, -1, values.shape[1])
    return xr.Dataset({"outputs": ((*_SAMPLE, "setting"), by_chain)}, sample.coords)


def posterior_groups(posterior: Posterior) -> dict[str, xr.Dataset]:
    model, study = posterior.model, posterior.model.study
    groups = _groups(model.priors, posterior.draws, "discrepancy")
    prior = Stream(model.device, study.spec.seed, "prior").normal(len(posterior), model.priors.size)
    groups["prior"] = _as_dataset(model.priors, prior, 1, "discrepancy")
    groups["observed_data"] = xr.Dataset(
        {
            "inputs": (("measurement", "input"), study.field.inputs),
            "outputs": (("measurement", "output"), study.field.outputs),
            "known_sd": (("measurement", "output"), study.field.sd),
        },
        {"input": list(study.spec.inputs), "output": study.spec.outputs},
    )
    if study.field.doubt is not None:
        groups["observed_data"]["doubt"] = (("measurement", "output"), study.field.doubt)
    if len(posterior.observations):
        groups["log_likelihood"] = _log_likelihood(posterior, groups["sample_stats"])
    return groups


def save_posterior(posterior: Posterior, path: Path) -> None:
    write_groups(posterior_groups(posterior), path, study_record(posterior.model.study))


def load_posterior(path: Path, study: Study, emulator: EmulatorFit) -> Posterior:
    groups = read_groups(path)
    if "posterior" in groups and "discrepancy_constant_sd" not in groups["posterior"]:
        # Earlier fits have no trend in the discrepancy.
        process = study.spec.model.discrepancy.model_copy(update={"trend": False})
        settings = study.spec.model.model_copy(update={"discrepancy": process})
        study = replace(study, spec=study.spec.model_copy(update={"model": settings}))
    # The noise and the doubts that the fit gave its measurements, which reading may judge anew.
    seen = groups.get("observed_data")
    if seen is not None and np.array_equal(seen["outputs"], study.field.outputs, equal_nan=True):
        doubt = seen["doubt"].values if "doubt" in seen else None
        study = replace(study, field=replace(study.field, sd=seen["known_sd"].values, doubt=doubt))
    model = Model(study, emulator.emulator)
    observations = Observations.of(study.field, model.scaling, model.device)
    return Posterior(model, observations, _draws(path, model.priors, model.device, "discrepancy"))
