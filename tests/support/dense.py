"""The paper's joint Gaussian, written out plainly in NumPy and in the user's units.

It shares nothing with the library but the values of the hyperparameters.
"""

import numpy as np
from scipy.stats import multivariate_normal


def correlation(kernel, left, right, values, further=0.0):
    gaps = left[:, None] - right[None]
    r = np.sqrt(((gaps / values["lengthscale"]) ** 2).sum(-1) + further)
    if kernel == "matern32":
        return (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r)
    if kernel == "matern52":
        return (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r)
    result = np.exp(-(r**2) / 2)
    if kernel == "rbf_periodic":
        sines = np.sin(np.pi * gaps[..., : len(values["period"])] / values["period"])
        result = result * np.exp(-2 * (sines**2 / values["periodic_lengthscale"] ** 2).sum(-1))
    return result


def output_covariance(values):
    amplitude = values["amplitude"]
    triangle = np.eye(len(amplitude))
    triangle.T[np.triu_indices(len(amplitude), 1)] = values.get("coupling", 0)
    rows = triangle / np.linalg.norm(triangle, axis=1, keepdims=True) * amplitude[:, None]
    return rows @ rows.T


def conditioned(mean, covariance, known, values, wanted):
    gain = np.linalg.solve(covariance[np.ix_(known, known)], covariance[np.ix_(known, wanted)]).T
    return (
        mean[wanted] + gain @ (values - mean[known]),
        covariance[np.ix_(wanted, wanted)] - gain @ covariance[np.ix_(known, wanted)],
    )


class Dense:
    """One draw. Results are ordered by output, then by point."""

    def __init__(self, fit, draw):
        posterior, model = fit.posterior, fit.posterior.model
        self.study, runs = fit.screened, fit.emulator.model
        self.emulator = {
            name: runs.priors.blocks[name].axes.user(values.numpy())[0]
            for name, values in model.surrogate.values.items()
        }
        in_units = model.priors.in_user_units(posterior.draws.coordinates)
        self.values = {name: values[draw] for name, values in in_units.items()}

    def joint(self, points, parameters=None):
        """Mean and covariance of the runs, every row of the field table, and `points`."""
        study, spec, emulator = self.study, self.study.spec.model, self.emulator
        parameters = self.values["parameters"] if parameters is None else parameters
        real = np.vstack([study.field.inputs, points])
        both = np.block(
            [
                [study.runs.inputs, study.runs.parameters],
                [real, np.tile(parameters, (len(real), 1))],
            ]
        )
        runs, is_run = len(study.runs.inputs), np.arange(len(both)) < len(study.runs.inputs)
        between = output_covariance(emulator)
        covariance = np.kron(between, correlation(spec.emulator.kernel, both, both, emulator))
        if "nugget_sd" in emulator:
            nugget = np.diag(emulator["nugget_sd"] ** 2)
        else:
            nugget = emulator["nugget_ratio"] ** 2 * between
        covariance += np.kron(nugget, np.diag(is_run))
        mean, made = np.repeat(emulator["mean"], len(both)), np.tile(is_run, len(between))
        known, wanted = np.flatnonzero(made), np.flatnonzero(~made)
        simulated, _ = conditioned(mean, covariance, known, study.runs.outputs.T.ravel(), wanted)
        simulated = simulated.reshape(len(between), -1).T
        covariance[np.ix_(wanted, wanted)] += self.gap(real, simulated)
        sd = np.pad(study.field.sd, ((0, len(points)), (0, 0)), constant_values=np.nan)
        sd = np.pad(np.where(np.isnan(sd), self.noise_sd(simulated), sd), ((runs, 0), (0, 0)))
        return mean, covariance + np.diag(sd.T.ravel() ** 2)

    def gap(self, points, simulated):
        """The discrepancy's covariance, where the emulator's mean is `simulated`."""
        values, runs, further = self.values, self.study.runs.outputs, 0.0
        if "output_lengthscale" in values:
            seen = np.arcsinh((simulated - runs.mean(0)) / runs.std(0))
            further = (((seen[:, None] - seen) / values["output_lengthscale"]) ** 2).sum(-1)
        kernel = self.study.spec.model.discrepancy.kernel
        gap = correlation(kernel, points, points, values, further) * self.sizes(points)
        power = np.clip(values.get("error_power", 0), 0, 1)
        relative = ((np.maximum(simulated / runs.mean(0), 0) + 0.002) ** power).T.ravel()
        return np.kron(output_covariance(values), gap) * np.outer(relative, relative)

    def noise_sd(self, simulated):
        values, runs = self.values, self.study.runs.outputs
        level = np.maximum(simulated - runs.min(0), 0) / runs.std(0)
        growing = values.get("noise_growth", 0) ** 2 * level ** values.get("noise_power", 0)
        return np.sqrt(values["noise_sd"] ** 2 + growing)

    def sizes(self, points):
        discrepancy = self.study.spec.model.discrepancy
        if discrepancy.scale == "constant":
            return 1.0
        assert discrepancy.form == "quadratic"
        low, high = np.array(list(self.study.spec.inputs.values())).T
        u = 2 * (points - low) / (high - low) - 1
        log_size = np.hstack([u, (3 * u**2 - 1) / 2]) @ self.values["shape"]
        size = 30 / (1 + 29 * np.exp(-max(self.values["strength"][0], 0) * log_size))
        return np.outer(size, size)

    def _places(self, points):
        study = self.study
        unknown = np.full((len(points), len(study.spec.outputs)), np.nan)
        values = np.vstack([study.runs.outputs, study.field.outputs, unknown]).T
        index, runs = np.arange(values.size).reshape(values.shape), len(study.runs.inputs)
        end = runs + len(study.field.inputs)
        measured = index[:, runs:end][~np.isnan(values[:, runs:end])]
        return values.ravel(), index[:, :runs].ravel(), measured, index[:, end:].ravel()

    def given_runs(self, points, parameters=None):
        """Of the measurements, followed by those at `points`."""
        values, runs, measured, new = self._places(points)
        joint = self.joint(points, parameters)
        return conditioned(*joint, runs, values[runs], np.r_[measured, new])

    def log_likelihood(self):
        nowhere = self.study.targets[:0]
        values, _, measured, _ = self._places(nowhere)
        mean, covariance = self.given_runs(nowhere)
        sd = np.sqrt(np.diag(covariance))
        standard = multivariate_normal(cov=covariance / np.outer(sd, sd))
        return standard.logpdf((values[measured] - mean) / sd) - np.log(sd).sum()

    def predict(self, points):
        values, runs, measured, new = self._places(points)
        known = np.r_[runs, measured]
        return conditioned(*self.joint(points), known, values[known], new)

    def design_covariance(self, selected, candidate):
        """Of the targets and one candidate given the selected ones, and each part's indices."""
        study = self.study
        count = len(study.targets)
        points = np.vstack([study.targets, study.candidates[[candidate, *selected]]])
        mean, covariance = self.predict(points)
        index = np.arange(len(mean)).reshape(-1, len(points))
        targets, own, known = (
            index[:, part].ravel() for part in (slice(count), count, slice(count + 1, None))
        )
        mean, covariance = conditioned(mean, covariance, known, mean[known], np.r_[targets, own])
        return mean, covariance, slice(len(targets)), slice(len(targets), None)
