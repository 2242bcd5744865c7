"""A whole `Fit` in one NetCDF file: ArviZ's groups, and beside them the study and the emulator."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from kohdesign.base.errors import InputError
from kohdesign.base.files import provenance
from kohdesign.inference.emulator_fit import EmulatorFit, fit_emulator
from kohdesign.inference.fit import Fit
from kohdesign.inference.netcdf import read_groups, write_groups
from kohdesign.inference.storage.draws import (
    SAMPLE,
    Groups,
    arviz_groups,
    as_dataset,
    checked_draws,
)
from kohdesign.inference.storage.released import as_released
from kohdesign.inference.storage.study import stored_study, study_group
from kohdesign.model.choices import ModelChoices
from kohdesign.model.leave_one_out import leave_out
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import Stream
from kohdesign.study.study import Study

_EMULATOR = "emulator_"  # the prefix of its groups


def record(study: Study, choices: ModelChoices, **request: Any) -> dict[str, Any]:
    """What every result says of how it was made: the settings, with the choices written in."""
    settings = choices.stated_in(study.spec).model_dump(mode="json", exclude_none=True)
    return provenance(study.spec.seed, settings | request)


def posterior_groups(fit: Fit) -> Groups:
    """The groups that ArviZ knows: the posterior, the prior, the data and the log likelihood."""
    posterior, model, spec = fit.posterior, fit.posterior.model, fit.study.spec
    groups, field = arviz_groups(model.priors, posterior.draws, "discrepancy"), fit.screened.field
    prior = Stream(model.device, spec.seed, "prior").normal(len(posterior), model.priors.size)
    groups["prior"] = as_dataset(model.priors, prior, 1, "discrepancy")
    cells = ("measurement", "output")
    groups["observed_data"] = xr.Dataset(
        {
            "inputs": (("measurement", "input"), field.inputs),
            "outputs": (cells, field.outputs),
            "known_sd": (cells, field.sd),
            "doubt": (cells, fit.choices.outlier_errors(field)),
        },
        {"input": list(spec.inputs), "output": spec.outputs},
    )
    if len(posterior.observations):
        groups["log_likelihood"] = _log_likelihood(posterior, groups["sample_stats"])
    return groups


def _log_likelihood(posterior: Posterior, sample: xr.Dataset) -> xr.Dataset:
    """log p(a setting's measurements | all others), which is what ArviZ's `loo` needs."""
    observations, values = posterior.observations, leave_out(posterior).log_density.cpu().numpy()
    if observations.entry_of is not None:
        group = observations.group.cpu().numpy()[observations.entry_of]
        values += np.bincount(group, posterior.model.measured.log_jacobian)
    by_chain = values.reshape(posterior.draws.chains, -1, values.shape[1])
    return xr.Dataset({"outputs": ((*SAMPLE, "setting"), by_chain)}, sample.coords)


def _emulator_groups(emulator: EmulatorFit) -> Groups:
    return arviz_groups(emulator.model.priors, emulator.draws, "emulator")


def _stored_emulator(
    groups: Groups, path: Path, study: Study, choices: ModelChoices
) -> EmulatorFit:
    return EmulatorFit.of(
        study, choices, lambda m: checked_draws(groups, path, m.priors, m.device, "emulator")
    )


def save_emulator(emulator: EmulatorFit, path: Path, made_by: dict[str, Any]) -> None:
    """Write the first stage alone, for the posteriors of several models to share."""
    write_groups(_emulator_groups(emulator), path, made_by)


def load_emulator(path: Path, study: Study, choices: ModelChoices) -> EmulatorFit:
    """Read what `save_emulator` wrote, and check that it belongs to this study."""
    return _stored_emulator(read_groups(path), path, study, choices)


def save_fit(
    fit: Fit, path: Path, made_by: dict[str, Any] | None = None, more: Groups | None = None
) -> None:
    """Write the whole fit, and any `more` groups. `made_by` replaces the default `record`."""
    groups = posterior_groups(fit) | (more or {})
    groups |= {_EMULATOR + name: group for name, group in _emulator_groups(fit.emulator).items()}
    groups["study"] = study_group(fit.study, fit.choices)
    write_groups(groups, path, made_by or record(fit.study, fit.choices))


def load_fit(path: Path, study: Study | None = None, emulator_file: Path | None = None) -> Fit:
    """The fit that `save_fit` wrote, or that a release did.

    A `study` takes the place of the stored one, and brings the functions that no file holds.
    Releases up to 0.2.0 stored neither the study nor the emulator: for their files the study is
    needed, and the emulator is fitted again unless its own file is given.
    """
    groups = read_groups(path)
    if "study" in groups:
        stored, choices = stored_study(groups["study"])
        study = study or stored
        if not choices.emulate and study.simulate is None:
            raise InputError(
                f"{path}: this fit calls the simulator's function, so it needs its study."
            )
        return fit_from(groups, path, study, choices)
    if study is None or "posterior" not in groups:
        raise InputError(
            f"{path}: holds no whole fit. Run `kohdesign calibrate` on its study again."
        )
    study, choices = as_released(groups, study)
    emulator = (
        load_emulator(emulator_file, study, choices)
        if emulator_file
        else fit_emulator(study, choices)
    )
    return fit_from(groups, path, study, choices, emulator)


def fit_from(
    groups: Groups,
    path: Path,
    study: Study,
    choices: ModelChoices,
    emulator: EmulatorFit | None = None,
) -> Fit:
    """The fit whose draws are in the groups of the file at `path`; by default its emulator too."""
    own = {k.removeprefix(_EMULATOR): v for k, v in groups.items() if k.startswith(_EMULATOR)}
    return Fit.of(
        study,
        choices,
        emulator or _stored_emulator(own, path, study, choices),
        lambda model, _: checked_draws(groups, path, model.priors, model.device, "discrepancy"),
    )
