"""Reasons to doubt a fit, in plain words, each with what to do about it."""

from collections.abc import Iterator, Sequence

from scipy.special import bdtrc

from kohdesign.advice.beliefs import Belief, beliefs
from kohdesign.advice.validation import HeldOut
from kohdesign.arrays import Array
from kohdesign.inference.fit import DRAWS, EmulatorFit
from kohdesign.model.posterior import Draws, Posterior

MOST_CORRELATION = 0.8  # of the draws with where their last moves began
LEAST_DISTINCT = 0.5  # share of the draws
LEAST_EXPLAINED = 0.8  # share of the runs' variance
LEAST_COVERAGE = 0.85  # of 95% intervals, if chance is below CHANCE too
CHANCE = 0.02
EDGE = 0.02  # the share of a prior that is its edge, or its tail
MOST_AT_EDGE, MOST_IN_TAIL = 0.12, 0.5  # shares of the draws


def concerns(
    emulator: EmulatorFit, posterior: Posterior, runs: Sequence[HeldOut], field: Sequence[HeldOut]
) -> tuple[str, ...]:
    study = posterior.model.study
    found = list(emulator.notes)
    if study.spec.draws is None and len(posterior) < DRAWS:
        found.append(
            f"The study is large, so {len(posterior):,} posterior draws were taken instead of "
            f"{DRAWS:,}. Set `draws` to choose the number."
        )
    if not len(study.field.inputs):
        found.append(
            "There are no measurements yet, so the advice rests on the simulator and the priors."
        )
    found += about_sampler(posterior.draws)
    for check in runs:
        found += about_emulator(check)
    for check in field:
        found += about_fit(check)
    for belief, simulated in zip(beliefs(posterior), study.runs.parameters.T, strict=True):
        found += about_parameter(belief, simulated)
    return tuple(found)


def about_sampler(draws: Draws) -> Iterator[str]:
    correlation = draws.statistics.get("correlation", 0.0)
    distinct = draws.statistics.get("distinct", 1.0)
    if correlation > MOST_CORRELATION or distinct < LEAST_DISTINCT:
        yield (
            f"The sampler explored poorly ({distinct:.0%} of its draws are distinct, and they keep "
            f"a correlation of {correlation:.2f} with where they started), so the uncertainty may "
            "be understated. Raise `draws`, and see whether another seed gives similar advice."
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
    misses = int((~check.covered).sum())
    if not misses or check.covered.mean() >= LEAST_COVERAGE:
        return False
    return bool(bdtrc(misses - 1, len(check), 0.05) < CHANCE)


def about_parameter(belief: Belief, simulated: Array) -> Iterator[str]:
    ranks = belief.ranks
    for end, share, bound in (
        ("lower", (ranks < EDGE).mean(), belief.prior.numbers[0]),
        ("upper", (ranks > 1 - EDGE).mean(), belief.prior.numbers[1]),
    ):
        if belief.bounded and share > MOST_AT_EDGE:
            yield (
                f"{belief.name!r} piles up at the {end} edge of its prior, {bound:g}. If values "
                "beyond it are possible, widen the prior and run the simulator there."
            )
        elif not belief.bounded and share > MOST_IN_TAIL:
            yield (
                f"The measurements push {belief.name!r} far into the {end} tail of its prior. "
                "Check the prior and the units."
            )
    low, high = simulated.min(), simulated.max()
    if low < high and ((belief.draws < low) | (belief.draws > high)).mean() > MOST_IN_TAIL:
        yield (
            f"The likely values of {belief.name!r} lie outside those simulated, {low:g} to "
            f"{high:g}, where the emulator can only guess. Run the simulator there."
        )
