"""The batches' random effects, and whether they are confounded with an input."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch

from kohdesign.base.concern import Concern, Severity
from kohdesign.model.marginals import Marginals
from kohdesign.model.posterior import Posterior
from kohdesign.study.kinds import coordinates
from kohdesign.study.study import Study

_CONFOUNDED = 0.6  # share of an input's variance that lies between the batches


@dataclass(frozen=True)
class Offset:
    """One batch's random effect on one output, in the user's units at a typical measured value."""

    batch: str
    output: str
    mean: float
    lower: float
    upper: float


def offsets(posterior: Posterior) -> list[Offset]:
    """Each random effect's posterior mean and central 95%, in the order of the field table."""
    model, observations = posterior.model, posterior.observations
    labels = model.field.batches
    if labels is None or not len(observations):
        return []
    pairs = torch.stack([observations.batch, observations.output], 1)
    distinct, pair = pairs.unique(dim=0, return_inverse=True)
    members = torch.nn.functional.one_hot(pair).T.to(observations.value.dtype)
    means, variances = [], []
    for rows in posterior.draw_chunks(0):
        conditional = posterior.conditional(rows)
        prior = conditional.process.batch_variance[:, distinct[:, 1]]
        explained = prior[..., None] * (members @ conditional.whitening)
        means.append(explained @ conditional.innovations)
        variances.append((prior - explained.square().sum(-1)).clamp(min=1e-18)[..., None])
    mixture = Marginals(torch.cat(means), torch.cat(variances))
    summary = torch.cat([mixture.mean, *mixture.interval()], 1).cpu().numpy()
    measured, found = model.measured, []
    for (batch, output), scaled in zip(distinct.tolist(), summary, strict=True):
        axis, label = (
            model.scaling.outputs[output],
            labels[measured.row[measured.batch == batch][0]],
        )
        typical = np.median(measured.value[measured.output == output])
        found.append(
            Offset(str(label), axis.name, *(axis.user(typical + scaled) - axis.user(typical)))
        )
    first_seen = list(dict.fromkeys(map(str, labels)))
    return sorted(found, key=lambda offset: first_seen.index(offset.batch))


def about_batches(study: Study, found: list[Offset]) -> Iterator[Concern]:
    """Report the range of the offsets, and each input that varies mostly between batches."""
    if study.field.batches is None or not found:
        return
    spec, column = study.spec, study.spec.batch
    for output in spec.outputs:
        own = sorted((each for each in found if each.output == output), key=lambda each: each.mean)
        if len(own) > 1:
            low, high = own[0], own[-1]
            yield Concern(
                Severity.REMARK,
                f"{output!r} reads about {high.mean - low.mean:.2g} higher in {column} "
                f"{high.batch} than in {column} {low.batch}. Each batch has its own offset, and "
                "the predictions are for a new one.",
            )
    _, batch, counts = np.unique(study.field.batches.astype(str), False, True, True)
    if not 1 < len(counts) < len(batch) - 1:
        return
    for name in spec.inputs:
        one = spec.model_copy(update={"inputs": {name: spec.inputs[name]}})
        values = coordinates(one, study.field.inputs[:, [list(spec.inputs).index(name)]])
        means = np.stack([values[batch == k].mean(0) for k in range(len(counts))])
        within = np.square(values - means[batch]).sum() / (len(batch) - len(counts))
        if within < (1 - _CONFOUNDED) * values.var(0, ddof=1).sum():
            yield Concern(
                Severity.DOUBTFUL,
                f"The batches in {column!r} are confounded with {name!r}: each has its own values "
                f"of it, so their offsets cannot be told from its effect. In the next batch, "
                f"measure values of {name!r} from several of the earlier ones.",
            )
