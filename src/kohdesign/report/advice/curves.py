"""Figures of a study of curves: the fit and the discrepancy along the axis, and left-out curves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kohdesign.advice.calibration import CheckedFit
from kohdesign.advice.checks.cross_validation import HeldOut
from kohdesign.base.arrays import Array
from kohdesign.model.posterior import Posterior
from kohdesign.model.scaling import distinct_rows
from kohdesign.report.advice.canvas import add_legend, label
from kohdesign.report.advice.fits import draw_discrepancy, draw_fit, finish, grid_of
from kohdesign.report.advice.slices import DRAWS, Bands, bands, reference
from kohdesign.report.advice.ticks import axis_label
from kohdesign.report.style import BLUE, INK, RED
from kohdesign.study.curves import along, even_positions
from kohdesign.study.frames import settings_frame

_MOST_PANELS, _POSITIONS, _MOST_DRAWN_POINTS = 6, 81, 300


@dataclass(frozen=True)
class Panel:
    setting: Array
    suggested: bool
    along: Array
    bands: Bands


def panels_of(fit: CheckedFit, chosen: Array) -> list[Panel]:
    """Panels for the outliers, a spread of other measured settings and the first suggestion."""
    study = fit.screened
    assert study.spec.curve is not None
    measured, of_row = distinct_rows(study.field.inputs)
    count = min(len(measured), _MOST_PANELS - bool(len(chosen)))
    spread = np.linspace(0, len(measured) - 1, count).round().astype(int)
    shown = sorted(list(dict.fromkeys([*of_row[fit.suspects.any(1)], *spread]))[:count])
    settings = [(setting, False) for setting in measured[shown]]
    if len(chosen) or not settings:
        settings.append((reference(study, chosen), bool(len(chosen))))
    positions = even_positions(study.spec.curve.but(points=_POSITIONS))
    posterior = fit.posterior.thinned(DRAWS)
    return [Panel(at, new, positions, _bands(posterior, at, positions)) for at, new in settings]


def _bands(posterior: Posterior, setting: Array, positions: Array) -> Bands:
    """The bands along one curve, which are blank past its end."""
    points = along(setting[None], positions)
    reached, whole = posterior.reached(posterior.points(points)), bands(posterior, points)
    return Bands(**{name: np.where(reached, each, np.nan) for name, each in vars(whole).items()})


def _title(axes: Axes, fit: CheckedFit, setting: Array, suggested: bool = False) -> None:
    row = settings_frame(fit.screened.spec, setting[None]).astype(object).iloc[0]
    cells = (
        f"{name} {value if isinstance(value, str) else f'{value:.4g}'}"
        for name, value in row.items()
    )
    text = "next: " * suggested + ", ".join(cells)
    axes.set_title(label(text, 36), size=7.5, color=RED if suggested else INK)


def _measured(axes: Axes, fit: CheckedFit, setting: Array, output: int) -> dict[str, object]:
    field, entries = fit.screened.field, {}
    for row in np.flatnonzero((field.inputs == setting).all(1)):
        assert field.curves is not None
        curve, suspect = field.curves[row], fit.suspects[row, output]
        some = slice(None, None, -(-len(curve.positions) // _MOST_DRAWN_POINTS))
        (entries["suspect" if suspect else "measured"],) = axes.plot(
            curve.positions[some],
            curve.values[some, output],
            ".",
            c=RED if suspect else INK,
            ms=2.5,
        )
    return dict(entries)


def fit_figure(fit: CheckedFit, shown: Sequence[Panel], output: int) -> Figure:
    spec = fit.screened.spec
    entries: dict[str, object] = {}
    figure, panels = grid_of(len(shown), 1.8, legend=True)
    for axes, panel in zip(panels, shown, strict=True):
        entries |= draw_fit(axes, panel.along, panel.bands, output)
        entries |= _measured(axes, fit, panel.setting, output)
        _title(axes, fit, panel.setting, panel.suggested)
    finish(panels, spec, spec.axis * len(shown), spec.outputs[output])
    add_legend(figure, [(handle, text) for text, handle in entries.items()])
    return figure


def discrepancy_figure(fit: CheckedFit, shown: Sequence[Panel], output: int) -> Figure:
    spec = fit.screened.spec
    figure, panels = grid_of(len(shown), 1.25)
    for axes, panel in zip(panels, shown, strict=True):
        draw_discrepancy(axes, panel.along, panel.bands, output)
        _title(axes, fit, panel.setting, panel.suggested)
    finish(
        panels, spec, spec.axis * len(shown), axis_label(spec, spec.outputs[output], 16, "gap in ")
    )
    return figure


def left_out_figure(fit: CheckedFit, check: HeldOut) -> Figure:
    """The settings that are predicted best, typically and worst when they are left out."""
    model, observations, spec = fit.posterior.model, fit.posterior.observations, fit.screened.spec
    source = observations.source.cpu().numpy()[check.entries]
    group = observations.group.cpu().numpy()[check.entries]
    positions = model.scaling.axis.user(model.measured.point[source, -1:])[:, 0]
    errors = {k: np.square(check.actual - check.mean)[group == k].mean() for k in np.unique(group)}
    ranked = sorted(errors, key=lambda k: errors[k])
    shown = list(dict.fromkeys([ranked[0], ranked[len(ranked) // 2], ranked[-1]]))
    figure, panels = grid_of(len(shown), 1.8, legend=True)
    for axes, k in zip(panels, shown, strict=True):
        own = np.flatnonzero(group == k)
        own = own[positions[own].argsort()]
        x, setting = positions[own], fit.screened.field.inputs[model.measured.row[source[own[0]]]]
        band = axes.fill_between(x, check.lower[own], check.upper[own], color=BLUE, alpha=0.2, lw=0)
        entries = {"predicted without it, 95%": (band, *axes.plot(x, check.mean[own], color=BLUE))}
        measured = _measured(axes, fit, setting, spec.outputs.index(check.output))
        _title(axes, fit, setting)
    finish(panels, spec, spec.axis * len(shown), check.output)
    add_legend(figure, [(handle, text) for text, handle in (entries | measured).items()])
    return figure
