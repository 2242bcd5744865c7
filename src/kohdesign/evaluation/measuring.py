"""What a campaign measures from the truth, and the posterior that has seen it."""

import numpy as np

from kohdesign.base.errors import InputError
from kohdesign.inference.sampling import update, update_to
from kohdesign.inference.settings import Sampler
from kohdesign.model.posterior import Posterior
from kohdesign.model.runtime import derive_seed, tensor
from kohdesign.study.kinds import phrase
from kohdesign.study.study import Measurements, Study, Truth
from kohdesign.study.truth import noisy_curves


def truth_of(study: Study) -> Truth:
    if study.truth is None:
        raise InputError("Comparing criteria needs a `truth` in the study file.")
    return study.truth


def outcomes(study: Study) -> Measurements:
    """What each candidate would give: the same noise for every criterion and mode.

    A value past a bound is read as at the bound. On a log scale, one below the noise's sd is read
    as `<sd`: its logarithm would be the noise's alone, or not exist.
    """
    spec, truth = study.spec, truth_of(study)
    generator = np.random.default_rng(derive_seed(spec.seed, "measurement noise"))
    if spec.curve:
        return noisy_curves(spec, truth, study.candidates, generator)
    values = truth.values(study.candidates)
    values = values + truth.noise_sd * generator.standard_normal(values.shape)
    beyond = np.zeros_like(values)
    for name, scale in spec.output_scales.items():
        column, (low, high) = spec.outputs.index(name), scale.bounds
        low, high = -np.inf if low is None else low, np.inf if high is None else high
        if scale.transform == "log":
            low = max(low, truth.noise_sd[column])
        values[:, column] = read = values[:, column].clip(low, high)
        beyond[:, column] = (read >= high) * 1.0 - (read <= low)
        if scale.transform == "log" and read.min() <= 0:
            raise InputError(
                f"The truth of {name!r} is not positive at "
                f"{phrase(spec, study.candidates[read.argmin()])}, and it has `transform: log`."
            )
    return Measurements(study.candidates, values, np.full_like(values, np.nan), beyond)


def joined(field: Measurements, new: Measurements) -> Measurements:
    """With the rows of more experiments, which are trusted, and a new batch unless they say."""

    def stacked(name: str) -> np.ndarray | None:
        if getattr(field, name) is None and getattr(new, name) is None:
            return None
        parts = ((getattr(rows, name), rows.outputs.shape) for rows in (field, new))
        return np.concatenate([np.zeros(shape) if own is None else own for own, shape in parts])

    batches = field.batches
    if batches is not None:
        unused = [max(map(str, batches), key=len, default="") + "+"] * len(new.inputs)
        batches = np.append(batches, unused if new.batches is None else new.batches)
    return Measurements(
        np.vstack([field.inputs, new.inputs]),
        np.vstack([field.outputs, new.outputs]),
        np.vstack([field.sd, new.sd]),
        batches=batches,
        **{name: stacked(name) for name in ("beyond", "doubt", "curves")},
    )


def observe(
    posterior: Posterior, field: Measurements, new: Measurements, sampler: Sampler
) -> tuple[Posterior, Measurements]:
    """The posterior and the field after more experiments, given both before them."""
    model, field = posterior.model, joined(field, new)
    values = model.scaling.outputs.scaled(new.outputs)
    distinct = len(np.unique(new.inputs, axis=0)) == len(new.inputs)
    flagged = any(each is not None and each.any() for each in (new.beyond, new.doubt))
    plain = new.curves is None and field.batches is None and np.isnan(new.sd).all()
    inside = all(
        ((a.low < v) & (v < a.high)).all()
        for a, v in zip(model.scaling.outputs.each, new.outputs.T, strict=True)
    )
    if plain and distinct and inside and np.isfinite(values).all() and not flagged:
        points, seed = posterior.points(new.inputs), model.study.spec.seed
        return update(posterior, points, tensor(values, model.device), sampler, seed), field
    return update_to(posterior, field, sampler), field
