"""A result as a notebook shows it: the verdict, the tables that matter most, and a picture."""

import numpy as np
from matplotlib.figure import Figure

from kohdesign.advice.calibration import CheckedFit
from kohdesign.advice.findings import Findings
from kohdesign.advice.parameters import BEST_FIT, parameters_of
from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.base.names import unknown
from kohdesign.report.advice import curves, fits, words
from kohdesign.report.advice.canvas import drawing, image
from kohdesign.report.advice.checks import parameters_figure
from kohdesign.report.advice.page import template
from kohdesign.report.advice.slices import slices


def plot(fit: CheckedFit, findings: Findings | None, output: str | None) -> Figure:
    """The report's figure of the fit; with neither inputs nor a curve, that of the parameters."""
    spec = fit.screened.spec
    if output is not None and output not in spec.outputs:
        raise InputError(unknown("output", str(output), spec.outputs))
    chosen: Array = findings.chosen if findings else np.empty((0, len(spec.inputs)))
    k = spec.outputs.index(output or spec.outputs[0])
    with drawing():
        if fit.posterior.model.response.many_valued:
            return curves.fit_figure(fit, curves.panels_of(fit, chosen), k)
        if spec.inputs:
            return fits.fit_figure(fit, chosen, slices(fit, chosen), k)
        if not spec.parameters:
            raise InputError("The study has no inputs, curve or parameters to draw.")
        return parameters_figure(parameters_of(fit.posterior))


def as_html(fit: CheckedFit, findings: Findings | None) -> str:
    """A fragment with no style sheet, which would reach the rest of the notebook."""
    spec = fit.screened.spec
    drawn = spec.inputs or spec.parameters or fit.posterior.model.response.many_valued
    with drawing():
        picture = image(plot(fit, findings, None)) if drawn else None
    return template("notebook.html").render(
        fit=fit,
        outlook=findings.outlook if findings else [],
        settings=words.settings_table(findings) if findings and findings.rounds else None,
        parameters=words.parameters_table(fit) if spec.parameters else None,
        about_best_fit=BEST_FIT,
        picture=picture,
    )
