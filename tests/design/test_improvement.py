"""Expected improvement against closed forms, and plain Monte Carlo on the same Gaussians."""

import numpy as np
import pytest
import torch
from scipy.stats import norm, truncnorm

from kohdesign.design.improvement import ExpectedImprovement, truncated_normal
from tests.support import small


def gaussians(fit):
    """Each draw's mean (outputs, points) and covariance, at the candidates and then the field."""
    posterior, outputs = fit.posterior, fit.posterior.model.outputs
    conditional = posterior.conditional(slice(None))
    at = conditional.at(posterior.points(np.vstack([fit.study.candidates, fit.study.field.inputs])))
    means = at.mean.view(len(posterior), outputs, -1).numpy()
    covariances = conditional.covariance(at, at) + at.sites.jitter.diag_embed()
    return zip(means, covariances.numpy(), strict=True)


def brute_force(fit, utility, kept, selected):
    rng, user, found = np.random.default_rng(0), fit.posterior.model.scaling.outputs.user, []
    count = len(fit.study.candidates)
    for mean, covariance in gaussians(fit):
        samples = rng.multivariate_normal(mean.ravel(), covariance, 100_000, method="eigh")
        values = user(samples.reshape(-1, *mean.shape).transpose(0, 2, 1))
        values[:, count:] = user(mean.T[count:])
        worth = np.where(kept(values), utility(values), -np.inf)
        best = worth[:, [*selected, *range(count, worth.shape[1])]].max(1, keepdims=True)
        found.append((worth[:, :count] - best).clip(min=0))
    found = np.vstack(found)
    return found.mean(0), found.std(0) / len(found) ** 0.5


def always(values):
    return np.ones(values.shape[:-1], bool)


@pytest.mark.parametrize("selected", [[], [1, 4]])
@pytest.mark.parametrize(
    ("settings", "utility", "kept"),
    [
        ({"goal": {"maximize": "u"}}, lambda y: y[..., 0], always),
        ({"goal": {"minimise": "v"}}, lambda y: -y[..., 1], always),
        ({"goal": {"match": {"u": 41}}}, lambda y: -abs(y[..., 0] - 41), always),
        (
            {"goal": {"maximize": "v", "subject_to": ["u <= 38 or u > 45", "v * u < 0.3"]}},
            lambda y: y[..., 1],
            lambda y: ((y[..., 0] <= 38) | (y[..., 0] > 45)) & (y[..., 0] * y[..., 1] < 0.3),
        ),
        (
            {"goal": {"minimize": "u"}, "outputs": {"u": {"transform": "log"}, "v": {}}},
            lambda y: -y[..., 0],
            always,
        ),
        (
            {"goal": {"match": {"u": 50}}, "outputs": {"u": {"bounds": [0, 53]}, "v": {}}},
            lambda y: -abs(y[..., 0] - 50),
            always,
        ),
    ],
)
def test_it_agrees_with_plain_monte_carlo(settings, utility, kept, selected):
    study = small.study(2)
    spec = type(study.spec).model_validate(study.spec.model_dump() | settings)
    fit = small.scattered(type(study)(**vars(study) | {"spec": spec}))
    criterion = ExpectedImprovement(small.problem(fit), samples=30_000)
    for index in selected:
        criterion.select(index)
    expected, error = brute_force(fit, utility, kept, selected)
    assert expected.max() > 0
    found = criterion.scores(small.everything(fit)).value.numpy()
    found[selected] = 0  # the emulator's nugget would be drawn again
    assert (abs(found - expected) <= 4 * error + 0.01 * expected.max()).all()


def test_one_draw_gives_the_closed_form_however_far_in_the_tail():
    """The discrepancy is tiny, so most candidates lie hundreds of sds below the best."""
    model = {"discrepancy": {"amplitude": 0.01}, "emulator": {"amplitude": 0.01}}
    fit = small.scattered(small.study(candidates=12, goal={"maximize": "u"}, model=model), 1)
    [(mean, covariance)], unit = gaussians(fit), fit.posterior.model.scaling.outputs[0].unit
    sd = np.sqrt(covariance.diagonal()[:12])
    z = (mean[0, :12] - mean[0, 12:].max()) / sd
    assert z.min() < -40
    excess = np.exp(norm.logpdf(z) - norm.logcdf(z)) + z
    criterion = ExpectedImprovement(small.problem(fit))
    expected = np.log(unit * sd * excess) + norm.logcdf(z)
    assert criterion.logarithms() == pytest.approx(expected, rel=2e-3, abs=0.02)
    gain = criterion.scores(small.everything(fit)).gain
    assert (gain > 0).all()
    assert gain.argsort().tolist() == expected.argsort().tolist()


def test_a_candidates_score_does_not_depend_on_the_others():
    fit = small.scattered(small.study(2, goal={"maximize": "u"}))
    whole = small.problem(fit)
    part = type(whole)(**vars(whole) | {"candidates": whole.candidates[2:]})
    scores = []
    for problem, selected in ((whole, 3), (part, 1)):
        (criterion := ExpectedImprovement(problem)).select(selected)
        scores.append(criterion.scores(torch.ones(len(problem.candidates))).gain[-2:])
    torch.testing.assert_close(*scores)


@pytest.mark.parametrize("ends", [(-1, 2), (30, np.inf), (-np.inf, -30), (8, 8.1), (-3, np.inf)])
def test_the_truncated_normal_is_scipys(ends):
    uniform = (np.arange(1000) + 0.5) / 1000
    z, log_mass = truncated_normal(*np.array(ends, float)[:, None], uniform)
    assert np.sort(z) == pytest.approx(truncnorm.ppf(uniform, *ends), rel=1e-6, abs=1e-9)
    assert log_mass[0] == pytest.approx(norm.logpdf(z[0]) - truncnorm.logpdf(z[0], *ends))
