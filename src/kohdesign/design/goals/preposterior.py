"""The truth at the targets and the results of experiments to come, under each posterior draw.

All in scaled units. Results go experiment by experiment, and targets output by output.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
import torch
from torch import Tensor

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.model import linalg
from kohdesign.model.observations import EXACT
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import tensor
from kohdesign.model.scaling import distinct_rows, row_order
from kohdesign.model.summaries import moments

_POSITIONS = 8  # that stand for a measured curve
_TARGETS, _TARGET_VALUES, _FEWEST_TARGETS, _POOL = 128, 256, 32, 2048


@dataclass(frozen=True)
class Preposterior:
    """Each draw's joint Gaussian of the truth at the targets and the results to come."""

    target_mean: Tensor  # (draws, targets)
    target_variance: Tensor  # (draws, targets)
    mean: Tensor  # (draws, results)
    covariance: Tensor  # (draws, results, results)
    cross: Tensor  # (draws, results, targets)

    @classmethod
    def of(
        cls, posterior: Posterior, targets: Tensor, settings: Tensor, noisy: bool = True
    ) -> "Preposterior":
        """Unless `noisy`, the targets' variance is the real process's and not a measurement's."""
        parts = [part for part, _ in _parts(posterior, targets, settings, False, noisy)]
        return cls(*(torch.cat([getattr(part, f.name) for part in parts]) for f in fields(cls)))


def simulate(
    posterior: Posterior, targets: Tensor, settings: Tensor, each: int, rng: np.random.Generator
) -> tuple[Tensor, Tensor]:
    """Sample `each` truths from every draw, (truths, targets), with results, (truths, results).

    More experiments leave the truths, and the results of the earlier ones, as they were.
    """
    count, found, start = len(targets) * posterior.model.outputs, [], 0
    shape = (count + len(settings) * posterior.width, len(posterior), each)
    normals = tensor(rng.standard_normal(shape), targets.device).transpose(0, 1)
    for part, among in _parts(posterior, targets, settings, joint=True):
        rows = [torch.cat([among, part.cross.mT], 2), torch.cat([part.cross, part.covariance], 2)]
        deviations = linalg.cholesky(torch.cat(rows, 1)) @ normals[start : start + len(among)]
        found.append(torch.cat([part.target_mean, part.mean], 1)[..., None] + deviations)
        start += len(among)
    values = torch.cat(found).permute(2, 0, 1).flatten(0, 1)
    return values[:, :count], values[:, count:]


def _parts(
    posterior: Posterior, targets: Tensor, settings: Tensor, joint: bool, noisy: bool = False
) -> Iterator[tuple[Preposterior, Tensor]]:
    """Each chunk of draws; if `joint`, with the truth's covariance among the targets."""
    outputs, width = posterior.model.outputs, posterior.width
    places = torch.arange(width * len(settings), device=targets.device)
    order = places.view(width, -1).T.flatten()
    output = places % width // (width // outputs)
    values = len(places) + outputs * len(targets)

    def of_chunk(draws: slice) -> tuple[Preposterior, Tensor]:
        plain = posterior.conditional(draws)
        whole = posterior.as_experiments(plain)
        wanted, measured, process = plain.at(targets), whole.at(settings), plain.process
        if not (wanted.mean.isfinite().all() and measured.mean.isfinite().all()):
            raise InputError(
                "The simulator is not finite at some of the targets or chosen settings, for "
                "likely values of its parameters."
            )
        # All the experiments are taken to be one new batch, with one unknown offset.
        offset = process.batch_variance[:, output, None] * (output[:, None] == output)
        variance = plain.process_variance(wanted).clamp(min=0)
        if noisy:
            own = process.effect_variance[:, None]
            variance = (linalg.diagonal(plain.pointwise(wanted)) + own).mT.flatten(1)
        part = Preposterior(
            target_mean=wanted.mean,
            target_variance=variance,
            mean=measured.mean[:, order],
            covariance=whole.joint(measured)[:, order][:, :, order] + offset,
            cross=plain.covariance(measured, wanted)[:, order],
        )
        among = plain.covariance(wanted, wanted) if joint else torch.empty(0)
        if joint:
            linalg.diagonal(among).add_(wanted.sites.jitter + EXACT**2)  # a truth may be certain
        return part, among

    chunks = posterior.draw_chunks(values // outputs, values * (values if joint else width))
    return posterior.model.each(of_chunk, chunks)


def split_draws(
    posterior: Posterior, most: int, rng: np.random.Generator
) -> tuple[Posterior, Posterior]:
    """Split the draws at random into two sets of at most `most`.

    They share no draw, not even as a copy, unless the posterior is a single point.
    """
    kind = distinct_rows(posterior.draws.coordinates.cpu().numpy())[1]
    side = rng.permutation(kind.max() + 1)[kind] % 2

    # The few positions that rank experiments would understate what a whole curve tells.
    curve = posterior.model.spec.curve
    positions = posterior.model.response.even_positions(
        min(_POSITIONS, curve.points if curve else 1)
    )

    def half(which: int) -> Posterior:
        rows = rng.permutation(np.flatnonzero(side == which % (side.max() + 1)))[:most]
        return posterior.subset(rows, fixed_positions=positions)

    return half(0), half(1)


def some_targets(posterior: Posterior, rng: np.random.Generator) -> tuple[Tensor, Array]:
    """An importance sample of the targets, with weights that estimate a mean over them all.

    A few targets may hold most of the error, so uncertain ones are taken more often.
    """
    axes = posterior.model.scaling.outputs
    points = posterior.points(posterior.target_points())
    points = points[row_order(points.cpu().numpy())]
    count = min(_TARGETS, max(_FEWEST_TARGETS, _TARGET_VALUES // len(axes)))
    if len(points) <= count:
        return points, np.full(len(points), 1 / len(points))
    points = points[np.sort(rng.permutation(len(points))[:_POOL])]
    few = posterior.thinned(16)
    variance = np.nan_to_num(moments(few.without_noise(few.predict(points)), axes.each)[1]) ** 2
    share = ((variance + 1e-300) / (variance + 1e-300).sum(0)).mean(1)
    # Never above one pick in `count`, so that no target is taken twice.
    share = (share + 1 / len(points)) / 2
    for _ in range(20):
        share = np.minimum(share / share.sum(), 1 / count)
    share /= share.sum()
    picks = np.searchsorted(share.cumsum(), (np.arange(count) + rng.random()) / count)
    picks, times = np.unique(picks.clip(max=len(points) - 1), return_counts=True)
    weights = times / share[picks]
    return points[picks], weights / weights.sum()
