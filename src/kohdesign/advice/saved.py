"""A checked fit in a folder of results: `posterior.nc` holds all of it, as numbers and JSON."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from kohdesign.advice.calibration import CheckedFit
from kohdesign.advice.checks.verdict import Verdict
from kohdesign.base.concern import Concern
from kohdesign.base.errors import InputError
from kohdesign.design.goals.registry import goal_of
from kohdesign.inference.netcdf import json_group, read_groups, stored_json
from kohdesign.inference.storage.fits import fit_from, save_fit
from kohdesign.inference.storage.function import (
    FunctionRecord,
    check_emulated,
    checksums,
    restored_function,
)
from kohdesign.inference.storage.study import stored_study
from kohdesign.study.study import Study

FILE, _GROUP = "posterior.nc", "conclusions"


class _Conclusions(BaseModel):
    """What was found beside the posterior, and where the folder was."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    concerns: tuple[Concern, ...]
    verdict: Verdict
    best_fit: list[float]
    sensitivity: list[float]  # flat
    folder: str
    function: FunctionRecord | None  # if it is called directly
    emulated_files: dict[str, str]  # checksums, if it is not


def save(fit: CheckedFit, scratch: Path, folder: Path, record: dict[str, Any]) -> None:
    """Write the fit into `scratch`, whose files are bound for `folder`."""
    conclusions = _Conclusions(
        concerns=fit.concerns,
        verdict=fit.verdict,
        best_fit=fit.best_fit.tolist(),
        sensitivity=fit.sensitivity.ravel().tolist(),
        folder=str(folder.resolve()),
        function=None if fit.choices.emulate else FunctionRecord.of(fit.study),
        emulated_files=checksums(fit.study.spec, fit.study.base or Path())
        if fit.choices.emulate
        else {},
    )
    more = {_GROUP: json_group(conclusions.model_dump(mode="python"))}
    save_fit(fit, scratch / FILE, record, more)


def load(
    folder: Path, function: Callable[..., Any] | None, given: Study | Path | None
) -> CheckedFit:
    """Read what `save` wrote. Only a directly called simulator needs `function` or `given`."""
    path = _file_in(folder)
    groups, folder = read_groups(path), path.parent.resolve()
    if _GROUP not in groups:
        raise InputError(
            f"{path} holds the draws, but not all that predictions need, as if from kohdesign "
            "0.2.0 or earlier. To refit, run `kohdesign calibrate STUDY --out FOLDER` on its study "
            "file, and use that folder."
        )
    try:
        found = _Conclusions.model_validate(stored_json(groups[_GROUP]))
        study, choices = stored_study(groups["study"])
    except (KeyError, ValueError) as error:
        raise InputError(
            f"{path} is damaged, or from a newer kohdesign than this one. Fit the study again."
        ) from error
    study = _relocated(study, Path(found.folder), folder)
    if study.spec.device == "cuda":  # which the machine that opens it may lack
        study = replace(study, spec=study.spec.model_copy(update={"device": "auto"}))
    if found.function is not None:
        study = restored_function(study, found.function, folder, found.folder, function, given)
    elif found.emulated_files:
        check_emulated(study, found.emulated_files)
    fit = fit_from(groups, path, study, choices)
    return CheckedFit(
        *(study, choices, fit.emulator, fit.posterior),
        goal=goal_of(fit.screened.spec),
        concerns=found.concerns,
        verdict=found.verdict,
        best_fit=np.array(found.best_fit),
        sensitivity=np.reshape(found.sensitivity, (len(study.spec.outputs), -1, 2)),
    )


def _file_in(folder: Path) -> Path:
    path = folder if folder.suffix == ".nc" else folder / FILE
    if path.is_file():
        return path
    inside = [str(folder / name) for name in ("fit", "next") if (folder / name / FILE).is_file()]
    hint = "Give the folder that `calibrate` or `suggest` wrote."
    hint = f"Did you mean {' or '.join(inside)}?" if inside else hint
    raise InputError(f"There is no saved fit in {folder}: it has no {FILE}. {hint}")


def _relocated(study: Study, before: Path, now: Path) -> Study:
    """The study with its files where they are now, if they moved along with the results."""

    def moved(path: Path) -> Path:
        try:
            beside = Path(os.path.normpath(now / os.path.relpath(path, before)))
        except ValueError:  # on another drive
            return path
        return beside if os.path.lexists(beside) else path

    sources = tuple(dict.fromkeys([*map(moved, study.sources), *study.sources]))
    # A folder such as `..` exists anywhere, so it counts as moved only with a file that it held.
    held = [path for path in study.sources if study.base in path.parents and path.suffix == ".py"]
    stayed = study.base is None or all(moved(path) == path for path in held)
    return replace(study, sources=sources, base=study.base if stayed else moved(study.base or now))
