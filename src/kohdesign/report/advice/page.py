"""The report as one HTML file that needs nothing else."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from kohdesign.advice.accuracy import about_two_errors, accuracy
from kohdesign.advice.calibration import CheckedFit
from kohdesign.advice.findings import Findings
from kohdesign.advice.summary import counted, summary
from kohdesign.base.concern import Severity
from kohdesign.base.version import __version__


def template(name: str) -> jinja2.Template:
    """A template of this folder, which escapes all that is put into it."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["code"] = _with_code
    return environment.get_template(name)


def render(
    fit: CheckedFit,
    findings: Findings | None,
    record: Mapping[str, Any],
    sections: Mapping[str, Any],
) -> str:
    """The page's HTML, around its `sections`. Without `findings`, it reports the fit alone."""
    return template("page.html").render(
        sections,
        study=fit.screened,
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
