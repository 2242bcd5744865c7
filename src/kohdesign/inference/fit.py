"""A study's fit: all that predictions, designs and reports need, and how it is made."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch

from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern
from kohdesign.base.errors import InputError
from kohdesign.base.worker import beside
from kohdesign.inference.cache import EmulatorCache
from kohdesign.inference.emulator_fit import BY_SMC, EmulatorFit, fit_emulator
from kohdesign.inference.sampling import sample, update, update_to
from kohdesign.inference.screening.screen import screen
from kohdesign.inference.settings import Sampler
from kohdesign.model.choices import ModelChoices
from kohdesign.model.koh import Model
from kohdesign.model.observations import Observations
from kohdesign.model.posterior import Draws, Posterior
from kohdesign.model.responses.curve_conditional import at_positions
from kohdesign.model.responses.ends import CurveEnds
from kohdesign.model.runtime import chunks, tensor
from kohdesign.model.summaries import moments, summarise
from kohdesign.model.threads import Result
from kohdesign.study.kinds import phrase
from kohdesign.study.schema.catalogue import CRITERIA
from kohdesign.study.simulations.direct_calls import least_values, with_emulator
from kohdesign.study.study import Measurements, Study

Progress = Callable[[str], None]

DRAWS, DRAWS_WHEN_LARGE = 1000, 250
_POINTS_AT_ONCE = 500


@dataclass(frozen=True)
class Fit:
    """What the user brought, what was decided about it, and the two stages of inference.

    The inference is modular (Bayarri and co-authors, 2007): the emulator is fitted to the runs
    alone, and the posterior to the measurements given that emulator.
    """

    study: Study
    choices: ModelChoices
    emulator: EmulatorFit
    posterior: Posterior

    @classmethod
    def of(
        cls,
        study: Study,
        choices: ModelChoices,
        emulator: EmulatorFit,
        draw: Callable[[Model, Observations], Draws],
    ) -> "Fit":
        """Build the model, and take its posterior from `draw`: a sampler, or a stored file."""
        model = Model(study.spec, study.field, choices, emulator.surrogate)
        observations, targets = model.observations(), choices.applied_to(study).targets
        posterior = Posterior(model, observations, draw(model, observations), targets)
        return _with_ends(cls(study, choices, emulator, posterior))

    @cached_property
    def screened(self) -> Study:
        """The study on the chosen scales, and without what was excluded."""
        return self.choices.applied_to(self.study)

    def predict(self, points: Array) -> dict[str, Array]:
        """A new measurement at each point, in the user's units. A curve's position comes last.

        The `mean`, `sd`, `lower` and `upper` (95%), and `process_sd` (without noise) are each
        (points, outputs), and NaN past the end of a curve.
        """
        parts = [self._predict(points[rows]) for rows in chunks(len(points), _POINTS_AT_ONCE)]
        return {name: np.vstack([part[name] for part in parts]) for name in parts[0]}

    def _predict(self, points: Array) -> dict[str, Array]:
        posterior, spec = self.posterior, self.study.spec
        new, axes = (
            posterior.predict(posterior.points(points)),
            posterior.model.scaling.outputs.each,
        )
        if undefined := new.mean.isnan().any(1).nonzero()[:, 0].tolist():
            where = phrase(spec, points[undefined[0]], [*spec.inputs, *spec.axis])
            raise InputError(f"The simulator is not finite at {where}.")
        process_sd = moments(posterior.without_noise(new), axes)[1]
        found = vars(summarise(new, axes)) | {"process_sd": process_sd}
        reached = posterior.reached(posterior.points(points))
        return {name: np.where(reached, values, np.nan) for name, values in found.items()}

    def beside(self, work: Callable[[], Result]) -> Callable[[], Result]:
        """Start work on this fit in a second process, where possible: see `worker.beside`."""
        if not self.posterior.model.forkable:
            return work
        self.posterior.factorise()
        return beside(work)

    def updated(self, new: Measurements, sampler: Sampler) -> "Fit":
        """The fit after further experiments, with the same choices and emulator."""
        posterior, model = self.posterior, self.posterior.model
        study = replace(self.study, field=self.study.field.joined(new))
        if _are_plain(new, model):
            points, values = posterior.points(new.inputs), model.scaling.outputs.scaled(new.outputs)
            posterior = update(posterior, points, tensor(values, model.device), sampler)
        else:
            posterior = update_to(posterior, study.field, sampler)
        return _where_defined(_with_ends(replace(self, study=study, posterior=posterior)))


def fit_study(
    study: Study, cached: bool = False, progress: Progress = lambda stage: None
) -> tuple[Fit, list[Concern]]:
    """Screen a study and fit it. Returns what screening has to tell the user too."""
    emulators = EmulatorCache(on_disk=cached, progress=progress)
    if study.simulate is not None and study.surrogate_choice:  # `emulate: auto` chose it
        try:
            screened = screen(study, emulators.fit)
            if not (reason := _needs_emulator(study, screened[0])):
                return _fit_screened(study, *screened, progress)
        except InputError:  # a fault of another kind is raised again below
            reason = "the model could not be fitted by calling it"
        study = with_emulator(study, reason)
    return _fit_screened(study, *screen(study, emulators.fit), progress)


def _needs_emulator(study: Study, choices: ModelChoices) -> str | None:
    """Why the function's own values would not do, given what screening has found."""
    if choices.excluded_runs or choices.excluded_run_points or choices.ending_outputs:
        return "some of its runs fail or end early"
    logs = [choices.outputs[name].transform == "log" for name in study.spec.outputs]
    if any(logs) and not (least_values(choices.applied_to(study))[logs] > 0).all():
        return "it is not positive everywhere, and the model is on a log scale"
    return None


def _fit_screened(
    study: Study,
    choices: ModelChoices,
    emulator: EmulatorFit,
    found: list[Concern],
    progress: Progress,
) -> tuple[Fit, list[Concern]]:
    if study.surrogate_choice:
        progress(f"The simulator is {study.surrogate_choice}")
    progress("Calibrating to the measurements")
    fit = fit_model(study, choices, emulator)
    return fit, found + (fit.posterior.ends.concerns() if fit.posterior.ends else [])


def fit_model(
    study: Study,
    choices: ModelChoices | None = None,
    emulator: EmulatorFit | None = None,
    sampler: Sampler = BY_SMC,
) -> Fit:
    """Fit the model with these choices, or with those that the study states, unscreened."""
    if choices is None and "nuts" in (sampler.method, sampler.update):
        study = with_emulator(study, "NUTS needs its gradients")
    choices = choices or ModelChoices.of(study)

    def draw(model: Model, observations: Observations) -> Draws:
        count = _draw_count(study, model, observations)
        return sample(model, observations, sampler, count, study.spec.seed)

    emulator = emulator or fit_emulator(study, choices, sampler)
    return _where_defined(Fit.of(study, choices, emulator, draw))


def _draw_count(study: Study, model: Model, observations: Observations) -> int:
    """The study's own number of draws, or a default that is lower where each is costly."""
    runs = len(model.surrogate.runs)
    operations = 2 * len(observations.settings) * runs**2 + len(observations) ** 3
    targets, candidates = (len(rows) * model.outputs for rows in (study.targets, study.candidates))
    criterion, estimator = study.spec.criterion, study.spec.design.estimator
    scalable = CRITERIA[criterion].scalable or (criterion, estimator) == ("mi", "fast")
    many = targets > 400 or (candidates > 1500 and not scalable)
    large = model.response.many_valued or operations > 1e7 or many
    return study.spec.draws or (DRAWS_WHEN_LARGE if large else DRAWS)


def _are_plain(new: Measurements, model: Model) -> bool:
    """Whether each experiment just adds an uncensored entry for every output to the likelihood."""
    if new.curves is not None or model.field.batches is not None or not np.isnan(new.sd).all():
        return False
    axes = model.scaling.outputs
    lows, highs = np.array([axis.censoring for axis in axes.each]).T
    exact = (lows < new.outputs) & (new.outputs < highs) & np.isfinite(axes.scaled(new.outputs))
    censored = new.beyond is not None and new.beyond.any()
    distinct = len(np.unique(new.inputs, axis=0)) == len(new.inputs)
    return bool(exact.all() and distinct and not censored)


def _with_ends(fit: Fit) -> Fit:
    """The fit, knowing where its curves end under the calibrated parameters."""
    if not fit.choices.ending_outputs:
        return fit
    posterior, model = fit.posterior, fit.posterior.model
    draws = model.priors.values(posterior.thinned(64).draws.coordinates)["parameters"]
    ends = CurveEnds.of(fit.study, fit.choices, draws.cpu().numpy())
    return replace(fit, posterior=replace(posterior, ends=ends))


def _where_defined(fit: Fit) -> Fit:
    """The fit with copies of other draws in place of any where the simulator is not finite."""
    if fit.choices.emulate:
        return fit
    posterior, model, draws = fit.posterior, fit.posterior.model, fit.posterior.draws
    settings = posterior.points(np.vstack([fit.screened.targets, fit.screened.candidates]))
    points = at_positions(settings, model.response.even_positions(5))
    parameters = model.priors.values(draws.coordinates)["parameters"]
    defined = ~model.surrogate.mean(points, parameters).isnan().flatten(1).any(1)
    if not defined.any():
        raise InputError(
            "At every likely value of the parameters, the simulator is not finite at some of the "
            "candidates or targets. Leave those settings out."
        )
    kept = defined.nonzero()[:, 0]
    kept = kept[torch.arange(len(defined), device=model.device) * len(kept) // len(defined)]
    draws = replace(draws, coordinates=draws.coordinates[kept], log_density=draws.log_density[kept])
    return replace(fit, posterior=replace(posterior, draws=draws))
