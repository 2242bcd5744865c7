"""The priors of the discrepancy δ(x), the difference between the real process and the simulator.

δ = a(x) · g(x) + constant + linear terms, where g is a stationary Gaussian process and a(x) is 1
or one of the forms in `amplitude`. Amplitudes are in standard deviations of the runs.
"""

from dataclasses import replace

from kohdesign.model.axes import Axes
from kohdesign.model.covariances import process_priors
from kohdesign.model.priors import Block, Marginal, block, lognormal
from kohdesign.model.scaling import Scaling
from kohdesign.study.schema.spec import DiscrepancySpec

# A discrepancy that is smooth along one input is likely to be so along the others.
_LENGTHSCALE_CORRELATION = 0.5


def _amplitudes(scaling: Scaling, median: float, spread: float) -> list[Marginal]:
    """A lognormal for each output. The error is not thought larger because a log spans more."""
    return [lognormal(median / max(1.0, a.unit * a.log), spread) for a in scaling.outputs]


def kernel_priors(spec: DiscrepancySpec, scaling: Scaling) -> dict[str, Block]:
    """The priors of g's hyperparameters."""
    blocks = process_priors(
        spec,
        scaling,
        ("input", scaling.points),
        amplitude=_amplitudes(scaling, 0.3, 1.2),
        lengthscale=lognormal(0.25 * max(1, len(scaling.points)) ** 0.75, 1.0),
    )
    if spec.lengthscale is None:
        blocks["lengthscale"] = replace(blocks["lengthscale"], correlation=_LENGTHSCALE_CORRELATION)
    return blocks


def trend_priors(scaling: Scaling) -> dict[str, Block]:
    """The priors of the sds of the constant and of the linear terms' coefficients."""
    amplitudes = _amplitudes(scaling, 0.15, 1.5)
    return {
        k: block("output", scaling.outputs, None, amplitudes) for k in ("constant_sd", "linear_sd")
    }


def level_priors(scaling: Scaling) -> dict[str, Block]:
    """The priors of a second process, over the inputs alone, that shifts a curve as a whole.

    A curve's level is off by more than its shape, and in another way over the inputs.
    """
    level = kernel_priors(DiscrepancySpec(correlated=False), replace(scaling, axis=Axes()))
    return {
        "level_amplitude": level["amplitude"],
        "level_lengthscale": replace(level["lengthscale"], dimension="level_input"),
    }
