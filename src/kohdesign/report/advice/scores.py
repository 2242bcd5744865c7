"""Figures of the criterion over the candidates."""

import numpy as np
from matplotlib.figure import Figure

from kohdesign.advice.findings import Findings
from kohdesign.base.arrays import Array
from kohdesign.design.scoring import Round
from kohdesign.report.advice.canvas import MANY_POINTS, columns_for, grid, mark_chosen
from kohdesign.report.advice.ticks import axis_label, follow_kind
from kohdesign.report.style import BLUE, INK

_MOST_ROUNDS, _MOST_INPUTS = 6, 12


def scores_figure(findings: Findings) -> tuple[Figure, str]:
    """The figure that suits the number of inputs that vary, and its caption."""
    varying = np.flatnonzero(np.ptp(findings.rounds[0].settings, axis=0)).tolist() or [0]
    if len(varying) > 2:
        caption = (
            "Each dot is a setting as scored for the first choice, seen along one input. A "
            "numbered choice stands at its own score, which is given the choices before it."
        )
        rest = f" Only the first {_MOST_INPUTS} inputs are shown." * (len(varying) > _MOST_INPUTS)
        return _by_input(findings, varying[:_MOST_INPUTS]), caption + rest
    caption = "Each panel scores the candidates that are left, given the choices before it. "
    if len(varying) == 1:
        figure, key = _curves(findings, varying[0]), "Ticks mark the measured settings."
    else:
        figure, key = (
            _maps(findings, varying),
            "Darker is better. × is measured, and + chosen earlier.",
        )
    rest = f" Only the first {_MOST_ROUNDS} are shown." * (len(findings.rounds) > _MOST_ROUNDS)
    return figure, caption + key + rest


def _ranked(findings: Findings, each: Round) -> tuple[Array, str]:
    """The values by which the round's candidates were ranked, and their label."""
    if findings.study.cost is not None:
        return each.gain, "gain per cost"
    return (each.value, "score") if each.chance is None else (each.gain, "likely gain")


def _curves(findings: Findings, column: int) -> Figure:
    study, rounds = findings.study, findings.rounds[:_MOST_ROUNDS]
    figure, panels = grid(len(rounds), columns_for(len(rounds)), 1.4)
    measured = np.unique(study.field.inputs[:, column])
    for number, (axes, each) in enumerate(zip(panels, rounds, strict=True), 1):
        x, (y, name) = each.settings[:, column], _ranked(findings, each)
        axes.plot(x, y, ".", color=BLUE, markersize=3.5, rasterized=len(x) > MANY_POINTS)
        axes.plot(measured, 0 * measured + 0.03, "|", c=INK, transform=axes.get_xaxis_transform())
        mark_chosen(axes, x[[each.position]], y[[each.position]], number)
        axes.margins(y=0.12)
        axes.set(xlabel=axis_label(study.spec, list(study.spec.inputs)[column]), ylabel=name)
        follow_kind(axes, "x", study.spec, list(study.spec.inputs)[column])
    return figure


def _maps(findings: Findings, columns: list[int]) -> Figure:
    study, rounds = findings.study, findings.rounds[:_MOST_ROUNDS]
    across = 3 if len(rounds) > 2 else 2
    figure, panels = grid(len(rounds), across, 1.7, gap=0.25)
    names = [list(study.spec.inputs)[k] for k in columns]
    x_name, y_name = (axis_label(study.spec, name) for name in names)
    size = np.clip(4000 / len(rounds[0].settings), 2, 45)
    for number, (axes, each) in enumerate(zip(panels, rounds, strict=True), 1):
        x, y = each.settings[:, columns].T
        values, name = _ranked(findings, each)
        many = len(x) > MANY_POINTS / 3
        axes.scatter(x, y, size, each.gain, cmap="viridis_r", linewidth=0, rasterized=many)
        axes.plot(*np.unique(study.field.inputs[:, columns], axis=0).T, "x", color=INK)
        for chosen in findings.chosen[: number - 1, columns]:
            axes.plot(*chosen, "+", color=INK)
        mark_chosen(axes, x[[each.position]], y[[each.position]], number)
        axes.margins(0.07)
        axes.set_xlabel(x_name)
        follow_kind(axes, "x", study.spec, names[0])
        follow_kind(axes, "y", study.spec, names[1])
        least = values.min() * (abs(values.min()) > 1e-4 * abs(values.max()))
        axes.set_title(f"{name} {least + 0:.3g} to {values.max():.3g}", size=7.5, loc="right")
        if (number - 1) % across:
            axes.tick_params(labelleft=False)
        else:
            axes.set_ylabel(y_name)
    for axes in panels[1:]:
        axes.set(xlim=panels[0].get_xlim(), ylim=panels[0].get_ylim())
    return figure


def _by_input(findings: Findings, columns: list[int]) -> Figure:
    study, first = findings.study, findings.rounds[0]
    across = columns_for(len(columns)) if len(columns) < 7 else 4
    figure, panels = grid(len(columns), across, 1.5 if across < 4 else 1.1, gap=0.25)
    points, (values, name) = first.settings, _ranked(findings, first)
    rounds = findings.rounds[:9]
    heights = np.array([_ranked(findings, each)[0][each.position] for each in rounds])
    many = len(points) * len(columns) > 2 * MANY_POINTS
    for index, (axes, k) in enumerate(zip(panels, columns, strict=True)):
        axes.plot(points[:, k], values, ".", color=BLUE, alpha=0.5, mew=0, ms=5, rasterized=many)
        mark_chosen(axes, findings.chosen[: len(rounds), k], heights)
        axes.margins(0.07, 0.1)
        axes.set_xlabel(axis_label(study.spec, list(study.spec.inputs)[k], 20))
        follow_kind(axes, "x", study.spec, list(study.spec.inputs)[k])
        if index % across:
            axes.tick_params(labelleft=False)
        else:
            axes.set_ylabel(name)
    return figure
