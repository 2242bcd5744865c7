"""Real measurements, revealed as a criterion picks them and scored at held-out settings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kohdesign.base.arrays import Array
from kohdesign.design.domain import Domain
from kohdesign.design.goals.goal import Forecast, Goal
from kohdesign.design.goals.registry import goal_of
from kohdesign.design.greedy import Greedy
from kohdesign.evaluation import scores
from kohdesign.evaluation.campaign import assess
from kohdesign.evaluation.metrics import FORECAST_QUANTILES, RMSE, one_loss
from kohdesign.evaluation.rounds import play
from kohdesign.evaluation.splits import Split, points_of
from kohdesign.inference.emulator_fit import EmulatorFit, fit_emulator
from kohdesign.inference.fit import Fit, fit_model
from kohdesign.inference.screening.screen import screen
from kohdesign.inference.settings import Sampler
from kohdesign.model.choices import ModelChoices
from kohdesign.model.marginals import Marginals
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import derive_seed, tensor
from kohdesign.study.study import Measurements, Study

Row = dict[str, Any]


def prepared(study: Study) -> tuple[ModelChoices, EmulatorFit]:
    """Screen and emulate from the runs alone, so that no held-out measurement leaks in."""
    blind = replace(study, field=study.field.select(np.zeros(len(study.field.inputs), bool)))
    return screen(blind, fit_emulator)[:2]


class HeldOut:
    """The test set. The MSE is against the mean of replicates; other scores take each value."""

    def __init__(self, split: Split) -> None:
        self.settings = len(split.study.targets)
        self.points, self.values = points_of(split.held_out)
        _, self.first, point = np.unique(self.points, True, True, axis=0)
        replicates = pd.DataFrame(self.values).groupby(point.ravel())
        self.means, self.counts = replicates.mean().to_numpy(), replicates.count().to_numpy()

    def squared_errors(self, mean: Array) -> Array:
        """Each output's mean squared error."""
        return _mean_where(np.square(mean[self.first] - self.means), self.counts > 0)

    def metrics(self, found: dict[str, Array]) -> Row:
        seen = ~np.isnan(self.values)
        each = {
            "mse": self.squared_errors(found["mean"]),
            "crps": _mean_where(found["crps"], seen),
            "coverage": _mean_where(found["covered"], seen),
            "width": _mean_where(found["upper"] - found["lower"], seen),
        }
        return {name: float(values[seen.any(0)].mean()) for name, values in each.items()}

    def with_noise(self, foreseen: Forecast, posterior: Posterior) -> Array:
        """The forecast's errors, (truths, outputs), with the test set's own noise added."""
        predicted, axes = posterior.predict(posterior.points(self.points)), posterior.model.scaling
        slopes = axes.outputs.slopes(axes.outputs.user(predicted.mean.cpu().numpy()))
        assert not isinstance(predicted.noise, float)
        noise = (predicted.noise.cpu().numpy() / slopes**2)[:, self.first]
        by_draw = _mean_where(noise / self.counts.clip(min=1), self.counts > 0)
        errors = foreseen.losses[-1]
        rng = np.random.default_rng(derive_seed(posterior.model.spec.seed, "held out"))
        each = rng.choice(by_draw, len(errors)).clip(min=1e-300) / self.settings
        return np.sqrt(each * rng.noncentral_chisquare(self.settings, errors**2 / each))


def _mean_where(values: Array, counted: Array) -> Array:
    """Average over the `counted` points. A NaN among them propagates."""
    return np.where(counted, values, 0).sum(-2) / counted.sum(0).clip(min=1)


@dataclass(frozen=True)
class Replay:
    """One split's replay. Its methods yield each scored round's metrics, picks and forecasts."""

    split: Split
    choices: ModelChoices
    emulator: EmulatorFit
    sampler: Sampler
    rounds: int

    @cached_property
    def held_out(self) -> HeldOut:
        return HeldOut(self.split)

    @cached_property
    def fit(self) -> Fit:
        return fit_model(self.split.study, self.choices, self.emulator, self.sampler)

    @property
    def _exact(self) -> Array:
        return np.zeros(len(self.split.study.spec.outputs))

    def _assess(self, posterior: Posterior) -> dict[str, Array]:
        return assess(posterior, self.held_out.points, self.held_out.values, self._exact)

    @cached_property
    def goal(self) -> Goal:
        return goal_of(self.split.study.spec)

    def _losses(self, found: dict[str, Array], fit: Fit | None) -> Array:
        """The goal's realised losses. A rival has no `fit`, and so only an error at the targets."""
        rmse = np.sqrt(self.held_out.squared_errors(found["mean"]))
        if fit is None:
            return rmse if self.goal.column == RMSE else np.array([np.nan])
        return self.goal.realised(fit, self.split.truth, rmse)

    def _row(self, done: int, picks: list[int], found: dict[str, Array], fit: Fit | None) -> Row:
        counts = {"round": done, "experiments": self.split.start + done}
        loss = {"loss": float(one_loss(self._losses(found, fit))), "loss_kind": self.goal.column}
        return counts | self.held_out.metrics(found) | loss | {"picks": picks, "forecasts": []}

    def by_criterion(self, criterion: str, mode: str) -> Iterator[Row]:
        before, spec = self.fit.posterior, self.split.study.spec
        yield self._row(0, [], self._assess(before), self.fit)
        # The pool holds no measured setting, however near to one its settings may lie.
        greedy = Greedy(
            self.fit, criterion, spec.design, Domain.unrounded(self.fit.screened, repeats=True)
        )
        for batch in play(self.fit, greedy, mode, self.rounds, self.split.measure, self.sampler):
            found = self._assess(batch.fit.posterior)
            row = self._row(batch.done, batch.chosen, found, batch.fit)
            if batch.foreseen is not None:
                losses, actual = batch.foreseen.losses[-1], self._losses(found, batch.fit)
                rmse = np.full_like(actual, np.nan)
                if self.goal.column == RMSE:
                    losses, rmse = self.held_out.with_noise(batch.foreseen, before), actual
                ranges = np.quantile(losses, FORECAST_QUANTILES, axis=0)
                every = zip(self.goal.quantities, rmse, *ranges, actual, strict=True)
                row["forecasts"] = [each for each in every if each[1] != 0]  # 0: none held out
            before = batch.fit.posterior
            yield row

    def by_rival(self, model: str, criterion: str) -> Iterator[Row]:
        from kohdesign.evaluation.least_squares_rival import LeastSquaresRival
        from kohdesign.evaluation.rivals import PlainProcess, Rival, rival_rounds

        surrogate = self.emulator.surrogate
        scaling, device = surrogate.scaling, surrogate.device

        def fit(field: Measurements) -> Rival:
            if model == "gp":
                return PlainProcess(field, scaling)
            return LeastSquaresRival.of(self.split.study, surrogate, field, model == "ls_gp")

        for picks, rival in rival_rounds(self.split, scaling, fit, criterion, self.rounds):
            mean, variance = rival.predict(self.held_out.points)
            prediction = Marginals(tensor(mean[None], device), tensor(variance[None], device))
            values = self.held_out.values
            found = scores.in_user_units(prediction, rival.outputs, values, self._exact)
            # On a log scale people report the median, which a large variance cannot inflate.
            found["mean"] = rival.outputs.user(mean)
            yield self._row(len(picks), picks[-1:], found, None)
