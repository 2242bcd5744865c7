"""Effective samples per second after one more measurement: an SMC update against a NUTS refit."""

import time
from dataclasses import replace

import numpy as np
import torch

from kohdesign.inference import nuts
from kohdesign.inference.diagnostics import chain_diagnostics
from kohdesign.inference.emulator_fit import BY_SMC
from kohdesign.inference.fit import Fit
from kohdesign.inference.sampling import sample, update
from kohdesign.model.runtime import tensor

REPEATS = 40


def compare(fit: Fit) -> list[dict[str, object]]:
    """SMC's effective size is the posterior variance over the variance of its mean between runs.

    Each run starts from a first fit of its own, so the error that it inherits is counted.
    """
    posterior, study = fit.posterior, fit.screened
    model, count = posterior.model, len(posterior)
    assert study.truth
    setting = study.candidates[[len(study.candidates) // 5]]
    point = posterior.points(setting)[0]
    value = tensor(model.scaling.outputs.scaled(study.truth.values(setting))[0], model.device)
    runs, smc_seconds = [], 0.0
    for seed in range(REPEATS):
        before = replace(
            posterior, draws=sample(model, posterior.observations, BY_SMC, count, seed)
        )
        start = time.perf_counter()
        after = update(before, point, value, BY_SMC, seed)
        smc_seconds += (time.perf_counter() - start) / REPEATS
        runs.append(after.draws.coordinates)
    every = torch.stack(runs)
    smc_sizes = (every.flatten(0, 1).var(0) / every.mean(1).var(0)).cpu().numpy()

    start = time.perf_counter()
    draws = nuts.sample(
        lambda z: model.log_likelihood_terms(z, after.observations).sum(1),
        after.draws,
        count,
        BY_SMC,
        0,
    )
    nuts_seconds = time.perf_counter() - start
    chains = draws.coordinates.unflatten(0, (draws.chains, -1)).cpu().numpy()
    named = {str(k): chains[..., k] for k in range(chains.shape[-1])}
    nuts_sizes = chain_diagnostics(named, from_chains=True)["ess_bulk"].values

    rows = (("SMC", smc_seconds, smc_sizes), ("NUTS", nuts_seconds, nuts_sizes))
    return [
        {
            "sampler": name,
            "seconds": took,
            "median ESS": float(np.median(sizes)),
            "least ESS": float(sizes.min()),
            "least ESS per second": float(sizes.min()) / took,
            "times NUTS": float(sizes.min() / took / (nuts_sizes.min() / nuts_seconds)),
        }
        for name, took, sizes in rows
    ]
