"""The chance of success, and the choices that it steers."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import multivariate_normal, norm

from kohdesign.design.greedy import Greedy
from kohdesign.design.scoring import weighed
from kohdesign.inference.fit import fit_model
from kohdesign.model import feasibility
from kohdesign.model.choices import ModelChoices
from kohdesign.model.feasibility import Classifier, LatentKernel, success_chance
from kohdesign.model.scaling import Scaling
from kohdesign.report.advice.canvas import drawing, image
from kohdesign.report.advice.failures import failures_figure
from kohdesign.study.load import load_study
from tests.support import small
from tests.support.mixed import KINDS, mixed

CASES = Path(__file__).parents[1] / "cases"


def chance_of(study):
    return success_chance(study, Scaling.of(study, ModelChoices.of(study)))


def test_propagation_agrees_with_plain_monte_carlo_without_accidents():
    kernel, points = LatentKernel(slice(None), 0.8, 1.0), np.linspace(-1, 1, 9)[:, None]
    seen, succeeded = [0, 2, 3, 7, 8], np.array([1.0, 1, 1, 0, 0])
    prior = np.full(9, feasibility._MEAN), kernel.covariance(points, points)
    latent = np.random.default_rng(0).multivariate_normal(*prior, 400_000)
    chances = ndtr(latent / feasibility._PROBIT_SD)
    weights = np.where(succeeded, chances[:, seen], 1 - chances[:, seen]).prod(1)
    fitted = Classifier(kernel, 1e-12, points[seen], succeeded, points[seen])
    # At a tried setting f is cut off sharply, which no Gaussian follows.
    untried, expected = [1, 4, 5, 6], weights @ chances / weights.sum()
    assert fitted(points[untried]) == pytest.approx(expected[untried], abs=0.06)


def test_the_evidence_is_that_of_textbook_propagation():
    """Rasmussen and Williams, section 3.6: one site at a time, on the full covariance."""
    kernel, points = LatentKernel(slice(None), 0.8, 1.0), np.array([[-1, -0.5, -0.25, 0.75, 1]]).T
    sign, prior = np.array([1.0, 1, 1, -1, -1]), kernel.covariance(points, points)
    means, variances, logs = np.zeros(5), np.full(5, 1e6), np.zeros(5)
    for k in list(range(5)) * 30:
        rest = np.arange(5) != k
        gain = np.linalg.solve((prior + np.diag(variances))[rest][:, rest], prior[rest, k])
        mean, variance = gain @ means[rest], prior[k, k] - gain @ prior[rest, k]
        sd = np.sqrt(variance + feasibility._PROBIT_SD**2)
        z = sign[k] * (mean + feasibility._MEAN) / sd
        ratio = norm.pdf(z) / ndtr(z)
        total = sd**2 / (ratio * (z + ratio))
        means[k], variances[k] = mean + sign[k] * ratio / sd * total, total - variance
        logs[k] = norm.logcdf(z) - norm.logpdf(means[k], mean, np.sqrt(total))
    expected = logs.sum() + multivariate_normal(cov=prior + np.diag(variances)).logpdf(means)
    fitted = Classifier(kernel, 1e-12, points, (sign + 1) / 2, points)
    assert fitted.log_evidence == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("succeeded", [0.0, 1.0])
def test_the_evidence_of_one_outcome_is_its_chance_with_accidents(succeeded):
    point = np.array([[0.5]])
    fitted = Classifier(
        LatentKernel(slice(None), 1.0, 2.0), 0.15, point, np.array([succeeded]), point
    )
    chance = 0.85 * ndtr(feasibility._MEAN / np.sqrt(4.75 + feasibility._PROBIT_SD**2))
    assert np.exp(fitted.log_evidence) == pytest.approx(chance if succeeded else 1 - chance)


def test_no_failure_gives_no_chance():
    assert chance_of(small.study()) is None


def test_one_failure_among_successes_condemns_nothing():
    study = small.study(measurements=14, candidates=200)
    chance = chance_of(replace(study, failed=study.field.inputs.mean(0, keepdims=True)))
    assert chance(study.candidates).min() > 0.6


@pytest.mark.parametrize("count", [24, 400])
def test_a_level_or_a_logarithmic_threshold_is_learnt_among_other_inputs(count):
    study = mixed(list(KINDS), lambda rows: rows.solvent == "hexane", count)
    chance, hexane = chance_of(study)(study.candidates), study.candidates[:, 1] == 1
    assert chance[hexane].max() < 0.2 and chance[~hexane].min() > 0.8
    study = mixed(list(KINDS), lambda rows: rows.dose < 0.03, count)
    chance, dose = chance_of(study)(study.candidates), study.candidates[:, 0]
    assert chance[dose < 0.005].max() < 0.2 and chance[dose > 0.5].min() > 0.8


def test_a_lower_chance_never_raises_a_gain():
    assert weighed(np.array([2.0, -2.0]), np.ones(2)).tolist() == [2, -2]
    assert (weighed(np.array([2.0, -2.0]), np.full(2, 0.5)) < [2, -2]).all()


def test_suggestions_leave_the_region_and_keep_the_criterions_value():
    study = load_study(CASES / "failed-experiments" / "study.yaml", overrides={"draws": 64})
    fit = fit_model(study)
    greedy = Greedy(fit, "imspe", study.spec.design)
    unaware = replace(fit, study=replace(study, failed=None))
    blind = Greedy(unaware, "imspe", study.spec.design, greedy.domain)
    rounds, unweighed = ([each.step() for _ in range(5)] for each in (greedy, blind))
    seized = study.candidates.prod(1) > 28
    assert seized[[each.selected for each in unweighed]].any()
    assert not seized[[each.selected for each in rounds]].any()
    assert rounds[0].value == pytest.approx(unweighed[0].value)
    assert rounds[0].chance == pytest.approx(
        chance_of(study)(study.candidates[rounds[0].remaining])
    )


@pytest.mark.parametrize(
    ("names", "panels"), [(["dose"], 1), (["dose", "solvent"], 1), (list(KINDS), 3)]
)
@pytest.mark.parametrize("suggested", [0, 3])
def test_the_figure_shows_the_input_that_decides(names, panels, suggested):
    study = mixed(names, lambda rows: rows.dose < 0.03)
    with drawing():
        figure = failures_figure(study, chance_of(study), study.candidates[:suggested])
        image(figure)
    first = figure.axes[0]
    assert (len(figure.axes), first.get_xlabel(), first.get_xscale()) == (panels, "dose", "log")
