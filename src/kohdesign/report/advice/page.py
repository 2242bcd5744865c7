"""The report as one HTML file that needs nothing else."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup, escape

from kohdesign.advice.accuracy import about_two_errors, accuracy
from kohdesign.advice.calibration import CheckedFit
from kohdesign.advice.checks.uncertainty import where_to_work
from kohdesign.advice.findings import Findings
from kohdesign.advice.parameters import BEST_FIT, parameters_of
from kohdesign.advice.summary import counted, summary
from kohdesign.base.arrays import Array
from kohdesign.base.concern import Severity
from kohdesign.base.version import __version__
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


def template(name: str) -> jinja2.Template:
    """A template of this folder, which escapes all that is put into it."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["code"] = _with_code
    return environment.get_template(name)


def render(fit: CheckedFit, findings: Findings | None, record: Mapping[str, Any]) -> str:
    """The page's HTML. Without `findings`, it reports the fit alone."""
    study = fit.screened
    chosen = findings.chosen if findings else np.empty((0, len(study.spec.inputs)))
    with drawing():
        sections = _fit(fit, chosen) | _parameters(fit) | _checks(fit)
        sections |= _best(fit, chosen)
        sections |= _outlook(findings) if findings else {}
        sections |= _choice(findings) if findings and findings.rounds else {}
    return template("page.html").render(
        sections,
        study=study,
        fit=fit,
        findings=findings,
        verdict=fit.verdict,
        faults=[concern.text for concern in fit.concerns if concern.severity == Severity.WRONG],
        standing=findings.outlook if findings else accuracy(fit),
        two_errors=about_two_errors(fit) if not findings or findings.forecasts_error else [],
        to_do=[concern.text for concern in fit.concerns if concern.severity < Severity.REMARK],
        remarks=[concern.text for concern in fit.concerns if concern.severity == Severity.REMARK],
        summary={what: text for what, text in summary(fit.study).items() if what != "criterion"},
        counted=counted,
        version=__version__,
        record=json.dumps(record),
    )


def _with_code(text: str) -> Markup:
    """A message's `keys` as code; everything in it stays text."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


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
