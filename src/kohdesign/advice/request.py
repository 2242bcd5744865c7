"""A study with the call's options applied, refused here if it cannot be answered. No torch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from kohdesign.advice.forecast.stopping import StoppingRule, Until, check_numbers
from kohdesign.base.errors import InputError
from kohdesign.base.names import unknown
from kohdesign.design.domain import check_request
from kohdesign.study.capacity import MAX_CHOSEN_RUNS
from kohdesign.study.load import load_study, read_spec
from kohdesign.study.points.options import with_options
from kohdesign.study.schema.catalogue import CRITERIA, DEFAULT_CRITERION, ESTIMATORS
from kohdesign.study.schema.rules import unsuited
from kohdesign.study.schema.spec import MAX_SEED, StudySpec
from kohdesign.study.simulations.direct_calls import with_emulator
from kohdesign.study.study import Study

_DEVICES = get_args(StudySpec.model_fields["device"].annotation)


def prepare(
    study: Study | Path | str,
    count: int | None = None,
    repeats: bool = False,
    *,
    criterion: str | None = None,
    estimator: str | None = None,
    seed: int | None = None,
    device: str | None = None,
    same: str | Sequence[str] | None = None,
    given: Mapping[str, Any] | None = None,
    data_dirs: Sequence[Path | str] = (),
) -> Study:
    """Load a study and apply the options. Without a `count`, it needs no candidates."""
    # The options come first, because loading may run a slow simulator.
    if count is not None:
        _check_whole("n, the number of experiments,", count, least=1)
    if seed is not None:
        _check_whole("The seed", seed, least=0)
        seed = int(seed)
        if seed > MAX_SEED:
            raise InputError(
                f"The seed {seed} is too large to be stored with the results; the most is "
                f"{MAX_SEED}."
            )
    for kind, name, known in (
        ("criterion", criterion, CRITERIA),
        ("estimator", estimator, ESTIMATORS),
        ("device", device, _DEVICES),
    ):
        if name is not None and str(name) not in known:
            raise InputError(unknown(kind, str(name), known))
    if isinstance(study, str | PathLike):
        if count is not None:
            with_options(read_spec(study), same, given)
        study = load_study(study, seed=seed, data_dirs=data_dirs)
    elif not isinstance(study, Study):
        raise InputError(
            f"Expected a Study or the path of a study file, but found {type(study).__name__}. "
            "build_study makes a Study from a mapping of settings."
        )
    if estimator and not criterion and study.spec.criterion == DEFAULT_CRITERION:
        criterion = "mi"  # the default has no estimator
    design = study.spec.design.model_copy(update=_given(estimator=estimator))
    changes = _given(criterion=criterion, seed=seed, device=device, design=design)
    study = replace(study, spec=study.spec.model_copy(update=changes))
    if count is None:
        return replace(study, spec=study.spec.but(same=[], given={}))
    study = replace(study, spec=with_options(study.spec, same, given))
    if why := unsuited(study.spec.criterion, study.spec):
        raise InputError(f"The criterion {why}.")
    check_request(study, int(count), repeats)
    return study


def prepare_batch(
    study: Study | Path | str,
    count: int | None,
    repeats: bool,
    until: Until | None,
    budget: float | None,
    **options: Any,
) -> tuple[Study, StoppingRule]:
    """Prepare a study and its stopping rule.

    Beside a threshold or a budget, `count` is only a cap, and may exceed the candidates.
    """
    if count is not None:
        _check_whole("n, the number of experiments,", count, least=1)
    check_numbers(until, budget)
    exact = count is not None and until is None and budget is None
    study = prepare(study, count if exact else 1, repeats, **options)
    return study, StoppingRule.of(study, count, repeats, until, budget)


def prepare_runs(study: Study, count: int) -> Study:
    """The study for which `count` simulator runs can be chosen, or else a refusal."""
    _check_whole("The number of runs", count, least=0)
    if count:
        study = with_emulator(study, "further runs are asked for")
    if count and study.simulate is not None:
        raise InputError(
            "With `emulate: false` the simulator is called directly: there are no runs to choose."
        )
    if count > MAX_CHOSEN_RUNS:
        raise InputError(
            f"At most {MAX_CHOSEN_RUNS} runs can be chosen at once, not {count}. Smaller batches "
            "do better, because each is chosen in the light of the last."
        )
    return study


def _check_whole(what: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}.")


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
