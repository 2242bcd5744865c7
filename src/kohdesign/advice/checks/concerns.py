"""Reasons to doubt a fit, in plain words, each with what to do about it."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.special import bdtrc

from kohdesign.advice.checks.baseline import is_clearly_worse
from kohdesign.advice.checks.cross_validation import HeldOut
from kohdesign.advice.checks.identifiability import about_identifiability
from kohdesign.advice.parameters import Parameter, parameters_of
from kohdesign.base.arrays import Array
from kohdesign.base.concern import Concern, Severity
from kohdesign.base.names import listing
from kohdesign.inference.fit import DRAWS, Fit
from kohdesign.model.posterior import Posterior

MOST_DISAGREEMENT = 0.3  # of the sampler's halves, in the predictions' standard deviations
LEAST_DISTINCT = 0.5  # share of the draws
LEAST_EXPLAINED = 0.8  # share of the runs' variance
LEAST_COVERAGE = 0.85  # of 95% intervals
SIGNIFICANCE = 0.02  # of the test of coverage
EDGE = 0.02  # the share of a prior that is its edge, or its tail
MOST_AT_EDGE, MOST_IN_TAIL = 0.12, 0.5  # shares of the draws


def concerns(
    fit: Fit,
    runs: Sequence[HeldOut],
    field: Sequence[HeldOut],
    baseline: Sequence[HeldOut],
) -> Iterator[Concern]:
    """Every concern about the sampler, the leave-one-out checks and the parameters' posterior."""
    study, posterior = fit.screened, fit.posterior

    def at(severity: Severity, texts: Iterable[str]) -> Iterator[Concern]:
        return (Concern(severity, text) for text in texts)

    if study.spec.draws is None and len(posterior) < DRAWS:
        yield Concern(
            Severity.REMARK,
            f"To save time, {len(posterior):,} posterior draws were taken instead of "
            f"{DRAWS:,}. Set `draws` to choose the number.",
        )
    if not len(study.field.inputs):
        yield Concern(
            Severity.DOUBTFUL,
            "There are no measurements yet, so the advice rests on the simulator and the priors.",
        )
    elif lacking := [
        n
        for n, y in zip(study.spec.outputs, study.field.outputs.T, strict=True)
        if np.isnan(y).all()
    ]:
        yield Concern(
            Severity.DOUBTFUL,
            f"There is no measurement of {listing(map(repr, lacking))}, so nothing checks the "
            "simulator there. Measure it in the next experiments.",
        )
    for check in field:
        yield from at(Severity.WRONG, about_fit(check))
    yield from at(Severity.DOUBTFUL, about_sampler(posterior))
    for check in runs:
        yield from at(Severity.DOUBTFUL, about_emulator(check))
    for pair in zip(field, baseline, strict=False):
        yield from at(Severity.DOUBTFUL, about_simulator(*pair))
    found = parameters_of(posterior)
    yield from at(Severity.HANDLED, about_identifiability(found))
    for parameter, simulated in zip(found, study.runs.parameters.T, strict=True):
        yield from at(Severity.HANDLED, about_parameter(parameter, simulated))


def disagreement(posterior: Posterior) -> float:
    """The RMS gap between the predictive means of the sampler's two halves; over 1 is too much.

    The gap is in predictive sds, divided by the larger of a fixed tolerance and Monte Carlo error.
    """
    targets = posterior.targets
    points = posterior.experiment_points(targets[:: max(1, len(targets) // 40)])
    prediction = posterior.without_noise(posterior.predict(points))
    first, second = (half.mean(0) for half in prediction.means.tensor_split(2))
    gap = ((first - second) / prediction.sd).square().mean().sqrt()
    return float(gap) / max(MOST_DISAGREEMENT, 6 / len(posterior) ** 0.5)


def about_sampler(posterior: Posterior) -> Iterator[str]:
    """Warn if few draws are distinct, or if the sampler's independent halves disagree."""
    stuck = posterior.draws.statistics.get("distinct", 1.0) < LEAST_DISTINCT
    if stuck or disagreement(posterior) > 1:
        how = "got stuck" if stuck else "gave two different answers in two independent tries"
        yield (
            f"The search through the model's unknowns {how}, so the predictions may depend on "
            "the seed. Raise `draws`, and see whether another `--seed` gives similar advice."
        )


def about_simulator(check: HeldOut, baseline: HeldOut) -> Iterator[str]:
    if len(check) and len(baseline) and is_clearly_worse(check, baseline):
        yield (
            f"The simulator does not help to predict {check.output!r}: left-out measurements are "
            f"missed by {check.error:.2g} with it, and by {baseline.error:.2g} without. Check its "
            "units, its inputs and the ranges of its parameters."
        )


def about_emulator(check: HeldOut) -> Iterator[str]:
    if check.explained is not None and check.explained < LEAST_EXPLAINED:
        yield (
            f"The emulator imitates the simulator poorly: it predicts "
            f"{max(check.explained, 0):.0%} of the variation of {check.output!r} in runs that it "
            "has not seen. Add simulator runs."
        )
    if _covers_too_few(check):
        yield (
            f"The emulator is too sure of itself: its 95% intervals for {check.output!r} hold only "
            f"{check.covered.sum()} of {len(check)} left-out runs. Add simulator runs, or try a "
            "rougher `model.emulator.kernel` such as matern32."
        )


def about_fit(check: HeldOut) -> Iterator[str]:
    if _covers_too_few(check):
        yield (
            f"The fit is too sure of itself: its 95% intervals for {check.output!r} hold only "
            f"{check.covered.sum()} of {len(check)} left-out settings. Look for mistyped "
            "measurements, and for standard deviations that are stated too small."
        )


def _covers_too_few(check: HeldOut) -> bool:
    """Whether the 95% intervals' coverage is low, and significantly so by a binomial test."""
    misses = int((~check.covered).sum())
    if not misses or check.covered.mean() >= LEAST_COVERAGE:
        return False
    return bool(bdtrc(misses - 1, len(check), 0.05) < SIGNIFICANCE)


def about_parameter(parameter: Parameter, simulated: Array) -> Iterator[str]:
    """Warn of prior-data conflict, and of a posterior outside the `simulated` values."""
    ranks = parameter.prior_cdf
    for end, share, bound in (
        ("lower", (ranks < EDGE).mean(), parameter.prior.numbers[0]),
        ("upper", (ranks > 1 - EDGE).mean(), parameter.prior.numbers[1]),
    ):
        if parameter.bounded and share > MOST_AT_EDGE:
            yield (
                f"{parameter.name!r} piles up at the {end} edge of its prior, {bound:g}. If values "
                "beyond it are possible, widen the prior and run the simulator there."
            )
        elif not parameter.bounded and share > MOST_IN_TAIL:
            yield (
                f"The measurements push {parameter.name!r} far into the {end} tail of its prior. "
                "Check the prior and the units."
            )
    low, high = simulated.min(), simulated.max()
    if low < high and ((parameter.draws < low) | (parameter.draws > high)).mean() > MOST_IN_TAIL:
        yield (
            f"The likely values of {parameter.name!r} lie outside those simulated, {low:g} to "
            f"{high:g}, where the emulator can only guess. Run the simulator there."
        )
