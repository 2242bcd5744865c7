"""Samples of I(j; y_new | y*): what a measurement tells of the draw j that the targets do not.

A sample comes from one draw, and is weighed under the others. As more of its values are seen,
another draw's likelihood ratio to its own is a martingale. So dropping a draw at ratio r loses r
in expectation, however many values are still to come, and most draws go after the first few.
Each sample gives KL(p(j | y*, y_new) ‖ p(j | y*)), which scatters less than its own draw's term.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import torch
from torch import Tensor

from kohdesign.design.information import nested
from kohdesign.design.information.factors import HEAD, Factor, Panel, Regressed
from kohdesign.model import linalg
from kohdesign.model.runtime import Stream

_GROWTH = 3  # of the number of values seen, from one sifting to the next


@dataclass(frozen=True)
class _Samples:
    source: Tensor  # (samples,)
    targets: Tensor  # (samples, n)
    outcomes: Tensor  # (samples, p · candidates)
    log_targets: dict[int, Tensor]  # (samples,) under their own draws, by the values seen
    log_outcomes: Tensor  # (samples, candidates), given the targets


def _rows(values: Tensor, index: Tensor) -> Tensor:
    """values[index], by the quicker route."""
    return values.index_select(0, index.flatten()).unflatten(0, index.shape)


def _log_density(factor: Factor, draws: Tensor, white: Tensor) -> Tensor:
    """Log density of the targets' first values, from z (draws, samples, seen), less a constant."""
    leading = factor.leading(white.shape[-1])
    squares = white.norm(dim=-1).square() + (white @ _rows(leading.v, draws)).square().sum(-1)
    return -0.5 * squares - leading.half_logdet[draws, None]


def _expected(factor: Factor, given: Regressed, draws: Tensor, white: Tensor) -> Tensor:
    """The candidates' mean given z."""
    mean = torch.baddbmm(given.mean[draws, None], white, _rows(given.cross, draws).mT)
    along = white @ _rows(factor.whole.v, draws)
    return mean.baddbmm_(along, _rows(given.shift, draws).mT, alpha=-1)


def _lower(factor: Factor, draws: Tensor, seen: int) -> Tensor:
    return _rows(factor.lower.mT[:, :seen, :seen], draws).mT


def _sample(panel: Panel, count: int, stream: Stream, stages: list[int]) -> _Samples:
    """Sample the mixture with common random numbers, which sharpen the candidates' differences."""
    posterior, size = panel.factors.posterior, panel.factors.size
    outputs, columns = posterior.width, posterior.width * len(panel.candidates)
    source = stream.systematic(panel.candidates.new_ones(len(posterior)), count)
    free, noise = stream.normal(count, size), stream.normal(count, outputs)
    at_selected = stream.normal(count, outputs * len(panel.factors.selected))
    targets, outcomes = noise.new_empty(count, size), noise.new_empty(count, columns)
    log_targets = {seen: noise.new_empty(count) for seen in stages}
    log_noise = -0.5 * (noise.square().sum(1, keepdim=True) + outputs * linalg.LOG_2PI)
    log_outcomes, total = log_noise.repeat(1, len(panel.candidates)), size + columns
    for chunk, factor, given in panel:
        own = ((source >= chunk.start) & (source < chunk.stop)).nonzero()[:, 0]
        groups = nested.groups(source[own] - chunk.start, own, total, size * total // 4)
        for draws, samples, real in groups:
            u, filled = _rows(factor.u, draws), samples[real]
            # Matheron's rule: sample z and e together, and take from z what e explains.
            e = free[samples] @ u + at_selected[samples] @ factor.whole.rest[draws].mT
            white = free[samples] - e @ u.mT
            offsets = white @ _lower(factor, draws, size).mT
            targets[filled] = (factor.mean[draws, None] + offsets)[real]
            for seen in stages:
                log_targets[seen][filled] = _log_density(factor, draws, white[..., :seen])[real]
            residual = linalg.cholesky(given.residual[draws])
            scatter = noise[samples] @ residual.transpose(1, 2).flatten(1, 2).mT
            outcomes[filled] = (scatter + _expected(factor, given, draws, white))[real]
            log_outcomes[filled] -= linalg.half_logdet(residual)[real.nonzero()[:, 0]]
    return _Samples(source, targets, outcomes, log_targets, log_outcomes)


def _sifted(
    factor: Factor, own: _Samples, ratios: Tensor, least: float, seen: int, columns: int
) -> Iterator[tuple[Tensor, Tensor, Tensor, Tensor]]:
    """Carries the log `ratios` (draws, samples) that are above `least` on to `seen` values.

    Yields rectangles of draws and samples, with z, and the new ratios, which are −∞ for padding.
    """
    pairs, values = (ratios > least).nonzero().T, own.targets[:, :seen].contiguous()
    for draws, samples, real in nested.groups(
        pairs[0], pairs[1], seen + 2 * columns, seen * (seen + columns) // 4
    ):
        offsets = _rows(values, samples).sub_(factor.mean[draws, None, :seen])
        white = linalg.whiten(_lower(factor, draws, seen), offsets.mT).mT
        found = _log_density(factor, draws, white) - _rows(own.log_targets[seen], samples)
        places = draws[:, None] * ratios.shape[1] + samples
        ratios.put_(places.masked_select(real), found.masked_select(real))
        yield draws, samples, white, found.masked_fill_(~real, -torch.inf)


def divergences(panel: Panel, count: int, stream: Stream, room: float) -> tuple[Tensor, Tensor]:
    """Sample the divergences, (samples, candidates), with the bias from dropped draws, (samples,).

    The ratios r that a sample drops add up to less than `room`. Each moves it by r log(1 / r).
    """
    size, outputs = panel.factors.size, panel.factors.posterior.width
    head = min(HEAD, size)
    between: list[int] = []
    while 2 * (seen := _GROWTH * max([head, *between])) <= size:
        between.append(seen)
    own = _sample(panel, count, stream, sorted({head, *between, size}))
    least = math.log(room / len(panel.factors.posterior))
    total, weight = torch.ones_like(own.log_outcomes), torch.ones_like(own.targets[:, 0])
    moment = torch.zeros_like(total)
    dropped, columns = torch.zeros_like(weight), own.outcomes.shape[1]
    for chunk, factor, given in panel:
        first = (factor.mean[:, :head], factor.head_precision(), -factor.leading(head).half_logdet)
        ratios = nested.log_quadratic(*first, own.targets[:, :head]).sub_(own.log_targets[head])
        numbers = torch.arange(chunk.start, chunk.stop, device=ratios.device)
        ratios.masked_fill_(numbers[:, None] == own.source, -torch.inf)
        for seen in between:
            for _ in _sifted(factor, own, ratios, least, seen, 0):
                pass
        for draws, samples, white, found in _sifted(factor, own, ratios, least, size, columns):
            # The rectangle is cut down to the pairs that are left.
            if not (longest := int((found > least).sum(1).max())):
                continue
            found, place = found.topk(longest, sorted=False)
            starts = samples.shape[1] * torch.arange(len(draws), device=draws.device)[:, None]
            samples, white = samples.gather(1, place), _rows(white.flatten(0, 1), starts + place)
            errors = _rows(own.outcomes, samples).sub_(_expected(factor, given, draws, white))
            terms = nested.log_gaussian(errors.unflatten(2, (outputs, -1)), given.residual[draws])
            terms.sub_(_rows(own.log_outcomes, samples))
            joint = (terms + found[..., None]).clamp_(-100.0, 600.0).exp_()
            joint.mul_((found > least)[..., None])
            total.index_add_(0, samples.flatten(), joint.flatten(0, 1))
            moment.index_add_(0, samples.flatten(), joint.mul_(terms).flatten(0, 1))
        weights = ratios.clamp_(min(-100.0, least), 600.0).exp()  # `ratios` are logarithms
        weight += (weights * (ratios > least)).sum(0)
        dropped -= (weights * ratios * (ratios <= least)).sum(0)
    return moment / total - (total / weight[:, None]).log(), dropped
