"""The report's figures and tables, by the names that its template gives them."""

from typing import Any

import numpy as np

from kohdesign.advice.calibration import CheckedFit
from kohdesign.advice.checks.uncertainty import where_to_work
from kohdesign.advice.findings import Findings
from kohdesign.advice.parameters import BEST_FIT, parameters_of
from kohdesign.base.arrays import Array
from kohdesign.model.feasibility import success_chance
from kohdesign.report.advice import curves, fits, words
from kohdesign.report.advice.best_setting import best_figure
from kohdesign.report.advice.canvas import drawing, image
from kohdesign.report.advice.checks import held_out_figure, pairs_figure, parameters_figure
from kohdesign.report.advice.failures import failures_figure
from kohdesign.report.advice.forecast import forecast_figure
from kohdesign.report.advice.scores import scores_figure
from kohdesign.report.advice.sensitivity import sensitivity_figure
from kohdesign.report.advice.slices import reference, slices
from kohdesign.study.kinds import phrase


def sections(fit: CheckedFit, findings: Findings | None) -> dict[str, Any]:
    """All of them. Without `findings`, those about the fit alone."""
    chosen = findings.chosen if findings else np.empty((0, len(fit.study.spec.inputs)))
    with drawing():
        found = _fit(fit, chosen) | _parameters(fit) | _checks(fit) | _best(fit, chosen)
        found |= _outlook(findings) if findings else {}
        found |= _choice(findings) if findings and findings.rounds else {}
    return found


def _best(fit: CheckedFit, chosen: Array) -> dict[str, Any]:
    if fit.best is None:
        return {}
    figure, caption = best_figure(fit.best, chosen)
    return {"best_image": image(figure), "best_caption": caption}


def _outlook(findings: Findings) -> dict[str, Any]:
    drawn = findings.rounds or findings.batch.end != "reached"
    return {
        "forecast_image": image(forecast_figure(findings)) if drawn else None,
        "where_to_work": where_to_work(findings.uncertainty, findings.study),
    }


def _choice(findings: Findings) -> dict[str, Any]:
    figure, caption = scores_figure(findings)
    return {
        "settings": words.settings_table(findings),
        "reasons": words.reasons_table(findings),
        "expected": None if findings.study.spec.curve else words.expected_table(findings),
        "score_meaning": words.SCORE_MEANINGS.get(findings.study.spec.criterion, ""),
        "scores_image": image(figure),
        "scores_caption": caption,
    }


def _fit(fit: CheckedFit, chosen: Array) -> dict[str, Any]:
    spec = fit.screened.spec
    outputs, not_sliced, figures = range(len(spec.outputs)), [], []
    if fit.posterior.model.response.many_valued:
        shown = curves.panels_of(fit, chosen)
        figures = [
            (curves.fit_figure(fit, shown, k), curves.discrepancy_figure(fit, shown, k))
            for k in outputs
        ]
    elif spec.inputs:
        cuts = slices(fit, chosen)
        figures = [
            (fits.fit_figure(fit, chosen, cuts, k), fits.discrepancy_figure(spec, cuts, k))
            for k in outputs
        ]
        sliced = {cut.column for cut in cuts}
        not_sliced = [name for k, name in enumerate(spec.inputs) if k not in sliced]
    chance = success_chance(fit.screened, fit.posterior.model.scaling) if spec.inputs else None
    return {
        "fit_images": [image(figure) for figure, _ in figures],
        "discrepancy_images": [image(figure) for _, figure in figures],
        "only_prediction": None if figures else words.only_prediction_table(fit),
        "not_sliced": not_sliced,
        "held": phrase(spec, reference(fit.screened, chosen)),
        "failures_image": image(failures_figure(fit.screened, chance, chosen)) if chance else None,
        "noise": words.noise_table(fit),
        "offsets": words.offsets_table(fit) if fit.validation.offsets else None,
    }


def _parameters(fit: CheckedFit) -> dict[str, Any]:
    found = parameters_of(fit.posterior)
    return {
        "parameters": words.parameters_table(fit),
        "about_best_fit": BEST_FIT,
        "sensitivity_image": image(bars) if (bars := sensitivity_figure(fit)) else None,
        "parameters_image": image(parameters_figure(found)) if found else None,
        "pairs_image": image(pairs) if (pairs := pairs_figure(found)) else None,
    }


def _checks(fit: CheckedFit) -> dict[str, Any]:
    # With one setting, there are no others to predict it from.
    several = len(fit.posterior.observations.group.unique()) > 1
    field = [check for check in fit.validation.field if several and len(check) > 1]
    runs = [check for check in fit.validation.runs if len(check)]
    if fit.posterior.model.response.many_valued:
        figures = [curves.left_out_figure(fit, check) for check in field]
    else:
        figures = [held_out_figure(field, "measured")] if field else []
    return {
        "runs_check": words.checks_table(runs),
        "runs_image": image(held_out_figure(runs, "simulated")) if runs else None,
        "field_check": words.checks_table(field, fit.validation.baseline),
        "field_images": list(map(image, figures)),
        "unreliable": max((check.unreliable for check in field), default=0),
    }
