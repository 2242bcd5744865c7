"""The Python calls: a study goes in, and a result comes out. Torch is imported only to fit."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from kohdesign.advice.request import prepare, prepare_batch, prepare_runs
from kohdesign.api.results import Advice, Calibration
from kohdesign.base.errors import StudyWarning
from kohdesign.base.files import study_path
from kohdesign.base.numpy_errors import numpy_defaults
from kohdesign.study.study import Study


class _Default(int):
    """A count that the caller did not give, and that so caps neither a goal nor a budget."""


_ONE = _Default(1)


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, StudyWarning, stacklevel=4)


@numpy_defaults
def calibrate(
    study: Study | Path | str,
    *,
    seed: int | None = None,
    device: str | None = None,
    cache: bool = True,
    progress: Callable[[str], None] | None = None,
) -> Calibration:
    """Fit the model and predict, without choosing anything. The options are those of `suggest`."""
    study = prepare(study, seed=seed, device=device)
    _warn(study.notes)

    from kohdesign.advice.calibration import calibrate_study

    fit = calibrate_study(study, cache, progress or (lambda stage: None))
    _warn(concern.text for concern in fit.concerns)
    return Calibration(fit)


@numpy_defaults
def suggest(
    study: Study | Path | str,
    n: int | None = _ONE,
    *,
    until: float | Mapping[str, float] | None = None,
    budget: float | None = None,
    criterion: str | None = None,
    estimator: str | None = None,
    repeats: bool = False,
    same: str | Sequence[str] | None = None,
    given: Mapping[str, float | str] | None = None,
    runs: int = 0,
    seed: int | None = None,
    device: str | None = None,
    cache: bool = True,
    progress: Callable[[str], None] | None = None,
) -> Advice:
    """Fit the model to a study, or to the study file at a path, and choose `n` experiments.

    `until` chooses as many as that loss should need, in every output or in those that a mapping
    names, and `budget` as many as the candidates' costs allow. With either, `n` is the most that
    are chosen; without, it is 1 by default.

    `same` names inputs that take one value for the whole batch, and `given` fixes some by name.

    `criterion`, `estimator`, `seed` and `device` replace the study's own. `repeats` allows
    settings that are measured already. `runs` simulator runs are chosen too. `cache` keeps the
    emulator's fit on disk for later calls. `progress` is called with a phrase as each stage begins.

    Raises `InputError` for bad input, and issues a `StudyWarning` for each warning.
    """
    n = None if n is _ONE else n
    options = {"criterion": criterion, "estimator": estimator, "seed": seed, "device": device}
    study, rule = prepare_batch(study, n, repeats, until, budget, same=same, given=given, **options)
    study = prepare_runs(study, runs)
    _warn(study.notes)

    from kohdesign.advice.findings import find

    findings = find(study, rule, repeats, int(runs), cache, progress or (lambda stage: None))
    _warn(concern.text for concern in findings.fit.concerns)
    return Advice(findings)


@numpy_defaults
def load_fit(
    folder: Path | str,
    function: Callable[..., Any] | None = None,
    *,
    study: Study | Path | str | None = None,
) -> Calibration:
    """Open the folder that `calibrate` or `suggest` wrote. No table of the study is read.

    A simulator that the fit calls directly is imported from its file at the first prediction, and
    must be unchanged. One that was given as an object is passed again, as `function` or within its
    `study`. The path of a `study` says where its files have moved.
    """
    if function is not None and not callable(function):
        function, study = None, function
    given = study if study is None or isinstance(study, Study) else study_path(Path(study))

    from kohdesign.advice import saved

    folder = Path(folder).absolute()
    return Calibration(
        saved.load(folder, function, given), folder.parent if folder.is_file() else folder
    )
