"""Samples of −I(j; y_new | y*): what a measurement tells of the draw j that the targets do not.

A sample comes from one draw, and is weighed under the others. As more of its values are seen,
another draw's likelihood ratio to its own is a martingale. So dropping a draw at ratio r loses r
in expectation, however many values are still to come, and most draws go after the first few.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from kohdesign.design import nested
from kohdesign.design.factors import HEAD, Factor, Panel, Regressed
from kohdesign.model import linalg
from kohdesign.runtime import Stream

_GROWTH = 3  # of the number of values seen, from one sifting to the next


@dataclass(frozen=True)
class _Samples:
    source: Tensor  # (samples,)
    targets: Tensor  # (samples, n)
    outcomes: Tensor  # (samples, p · candidates)
    log_targets: dict[int, Tensor]  # (samples,) under their own draws, by the values seen
    log_outcomes: Tensor  # (samples, candidates), given the targets


def _half_logdet(factor: Factor, seen: int, rest: Tensor) -> Tensor:
    return linalg.half_logdet(factor.lower[:, :seen, :seen]) + linalg.half_logdet(rest)


def _log_white(white: Tensor, v: Tensor) -> Tensor:
    along = white @ v
    return -0.5 * (torch.linalg.vecdot(white, white) + torch.linalg.vecdot(along, along))


def _expected(factor: Factor, given: Regressed, draws: Tensor, white: Tensor) -> Tensor:
    """The candidates' mean given z (draws, samples, n)."""
    mean = torch.baddbmm(given.mean[draws, None], white, given.cross[draws].mT)
    return mean.baddbmm_(white @ factor.v[draws], given.shift[draws].mT, alpha=-1)


def _sample(panel: Panel, count: int, stream: Stream, stages: list[int]) -> _Samples:
    """All candidates share their noise, so that their differences are sharper than their values."""
    posterior, size = panel.factors.posterior, panel.factors.size
    outputs, columns = posterior.width, posterior.width * len(panel.candidates)
    source = stream.systematic(panel.candidates.new_ones(len(posterior)), count)
    free, noise = stream.normal(count, size), stream.normal(count, outputs)
    at_selected = stream.normal(count, outputs * len(panel.factors.selected))
    targets, outcomes = noise.new_empty(count, size), noise.new_empty(count, columns)
    log_targets = {seen: noise.new_empty(count) for seen in stages}
    log_noise = -0.5 * (noise.square().sum(1, keepdim=True) + outputs * linalg.LOG_2PI)
    log_outcomes = log_noise.repeat(1, len(panel.candidates))
    for block, factor, given in panel:
        own = ((source >= block.start) & (source < block.stop)).nonzero()[:, 0]
        leading = {seen: factor.leading(seen) for seen in stages}
        total = size + columns
        for draws, samples, real in nested.groups(
            source[own] - block.start, own, total, size * total
        ):
            u, filled = factor.u[draws], samples[real]
            # Matheron's rule: sample z and e together, and take from z what e explains.
            e = free[samples] @ u + at_selected[samples] @ factor.rest[draws].mT
            white = free[samples] - e @ u.mT
            targets[filled] = (factor.mean[draws, None] + white @ factor.lower[draws].mT)[real]
            for seen, (v, rest) in leading.items():
                constant = _half_logdet(factor, seen, rest)[draws, None]
                log_targets[seen][filled] = (_log_white(white[..., :seen], v[draws]) - constant)[
                    real
                ]
            residual = linalg.cholesky(given.residual[draws])
            scatter = noise[samples] @ residual.transpose(1, 2).flatten(1, 2).mT
            outcomes[filled] = (scatter + _expected(factor, given, draws, white))[real]
            log_outcomes[filled] -= linalg.half_logdet(residual)[real.nonzero()[:, 0]]
    return _Samples(source, targets, outcomes, log_targets, log_outcomes)


def _log_head(factor: Factor, targets: Tensor) -> Tensor:
    """Of the first values of every sample under every draw, (draws, samples)."""
    inverse = factor.head_inverse
    seen = inverse.shape[-1]
    v, rest = factor.leading(seen)
    root = torch.cat([inverse, v.mT @ inverse], 1)
    constant = -_half_logdet(factor, seen, rest)
    return nested.log_quadratic(factor.mean[:, :seen], root.mT @ root, constant, targets[:, :seen])


def _white(factor: Factor, draws: Tensor, targets: Tensor) -> Tensor:
    """z for the first values of the targets, (draws, samples, seen)."""
    seen = targets.shape[-1]
    offsets = targets.sub_(factor.mean[draws, None, :seen])
    return linalg.whiten(factor.lower.mT[draws, :seen, :seen].mT, offsets.mT).mT


def log_ratios(panel: Panel, count: int, stream: Stream, bias: float) -> tuple[Tensor, Tensor]:
    """log p(y_new | y*) − log p(y_new | y*, j) as (samples, candidates), and the ratios dropped.

    The mean of those, (samples,), bounds the bias of the first, and is itself below `bias`.
    """
    size, outputs = panel.factors.size, panel.factors.posterior.width
    stages = [min(HEAD, size)]
    while stages[-1] < size:
        stages.append(size if 2 * _GROWTH * stages[-1] > size else _GROWTH * stages[-1])
    own = _sample(panel, count, stream, stages)
    least = math.log(bias / len(panel.factors.posterior))
    total, weight = torch.ones_like(own.log_outcomes), torch.ones_like(own.targets[:, 0])
    dropped, columns = torch.zeros_like(weight), own.outcomes.shape[1]
    for block, factor, given in panel:
        ratios = _log_head(factor, own.targets).sub_(own.log_targets[stages[0]])
        numbers = torch.arange(block.start, block.stop, device=ratios.device)
        ratios.masked_fill_(numbers[:, None] == own.source, -torch.inf)
        for seen in stages[1:] or stages:
            v, rest = factor.leading(seen)
            constant = _half_logdet(factor, seen, rest)
            pairs = (ratios > least).nonzero().T
            last = seen == size
            for draws, samples, real in nested.groups(
                pairs[0], pairs[1], seen + last * 2 * columns, seen * (seen + last * columns)
            ):
                white = _white(factor, draws, own.targets[samples, :seen])
                found = _log_white(white, v[draws]) - constant[draws, None]
                found -= own.log_targets[seen][samples]
                ratios[draws[:, None].expand_as(samples)[real], samples[real]] = found[real]
                if not last or not (real := real & (found > least)).any():
                    continue
                # Those that are left come first, and the rectangle is cut to fit them.
                longest = int(real.sum(1).max())
                place = real.argsort(dim=1, descending=True, stable=True)[:, :longest]
                samples, real, found = (each.gather(1, place) for each in (samples, real, found))
                white = white[torch.arange(len(draws), device=draws.device)[:, None], place]
                errors = own.outcomes[samples].sub_(_expected(factor, given, draws, white))
                terms = nested.log_gaussian(
                    errors.unflatten(2, (outputs, -1)), given.residual[draws]
                )
                terms.add_(found[..., None]).sub_(own.log_outcomes[samples])
                terms.clamp_(-100.0, 600.0).exp_().mul_(real[..., None])
                total.index_add_(0, samples.flatten(), terms.flatten(0, 1))
        sizes = ratios.clamp(-100.0, 600.0).exp_()
        weight += (sizes * (ratios > least)).sum(0)
        dropped += (sizes * (ratios <= least)).sum(0)
    return (total / weight[:, None]).log(), dropped
