"""What was decided about a study's model, by the user or by screening. No torch here."""

from dataclasses import replace
from typing import NamedTuple, Self, TypeVar

import numpy as np

from kohdesign.base.arrays import Array
from kohdesign.study.curve_scale import has_log_axis
from kohdesign.study.curves import long_form, without_points
from kohdesign.study.points.generated import make_points
from kohdesign.study.schema.section import Section
from kohdesign.study.schema.spec import DiscrepancySpec, EmulatorSpec, PointsSpec, StudySpec
from kohdesign.study.schema.variables import OutputSpec
from kohdesign.study.study import Measurements, Runs, Study

Spec = TypeVar("Spec", bound=Section)
CurvePoint = tuple[int, int, int]  # the curve's row, the point's place along it, and the output

_PLAIN = OutputSpec(transform="none")


class Outlier(NamedTuple):
    """A measured value, or a whole curve, that the other measurements contradict."""

    row: int
    output: int
    error: float | None  # from what they predict, on the model's scale; None: it is left out


class Swap(NamedTuple):
    """Two rows whose values of one output seem to have changed places. Both are left out."""

    first: int
    second: int
    output: int


class ModelChoices(Section):
    """The model in full: nothing here is `auto`. Rows are numbered as in the `Study`'s arrays."""

    log_inputs: tuple[str, ...]
    outputs: dict[str, OutputSpec]  # each output's transform and bounds
    emulate: bool  # false: the simulator's function is called in place of an emulator
    emulator: EmulatorSpec
    discrepancy: DiscrepancySpec
    excluded_runs: tuple[int, ...] = ()
    excluded_run_points: tuple[CurvePoint, ...] = ()
    excluded_field_points: tuple[CurvePoint, ...] = ()
    outliers: tuple[Outlier, ...] = ()
    swaps: tuple[Swap, ...] = ()
    never_negative: tuple[str, ...] = ()  # outputs whose predictions stop at zero
    growing_noise: tuple[str, ...] = ()  # outputs whose noise grows with their level
    proportional: tuple[str, ...] = ()  # positive outputs whose error may be relative
    outputs_as_inputs: bool = False  # whether the discrepancy's kernel sees the simulator's values
    # Of the default priors, which give stored coordinates their meaning. It is 0 up to 0.2.0.
    revision: int = 1
    log_axis: bool = False  # whether a curve's axis is logarithmic
    ending_outputs: tuple[str, ...] = ()  # those whose curves end before the axis does

    @classmethod
    def of(cls, study: Study) -> Self:
        """What the study states, and the defaults elsewhere: the model without screening."""
        spec, discrepancy = study.spec, study.spec.model.discrepancy
        if discrepancy.trend is None:
            # `scale: constant` asks for the paper's model, and a stated amplitude is all there is.
            trend = discrepancy.scale != "constant" and discrepancy.amplitude is None
            discrepancy = discrepancy.but(trend=trend)
        # Few curves are usually measured, and their fine shape would decide how it varies.
        scale = "constant" if spec.curve and np.ptp(spec.curve.range) else "varying"
        return cls(
            log_inputs=tuple(name for name in spec.inputs if spec.input_kinds.get(name) == "log"),
            outputs={
                name: _settled(spec.output_scales.get(name, _PLAIN), transform="none")
                for name in spec.outputs
            },
            emulate=study.simulate is None,
            emulator=_settled(spec.model.emulator, kernel="rbf", lengthscales="shared"),
            discrepancy=_settled(discrepancy, scale=scale, lengthscales="shared"),
            log_axis=has_log_axis(
                spec, *(long_form(r).position for r in (study.field, study.runs))
            ),
        )

    def runs(self, given: Runs) -> Runs:
        """The study's runs, without those runs and points that are excluded."""
        kept = np.delete(np.arange(len(given.inputs)), list(self.excluded_runs))
        return without_points(given, self.excluded_run_points).select(kept)

    def field(self, given: Measurements) -> Measurements:
        """The study's measurements, without the excluded points. Outliers keep their rows."""
        return without_points(given, self.excluded_field_points)

    def outlier_errors(self, field: Measurements) -> Array:
        """Each value's suspected error, (rows, outputs): 0 if trusted, infinite if left out."""
        errors = np.zeros(field.outputs.shape)
        for row, output, error in self.outliers:
            errors[row, output] = np.inf if error is None else error
        for first, second, output in self.swaps:
            errors[[first, second], output] = np.inf
        return errors

    def suspecting(self, field: Measurements, errors: Array) -> Self:
        """Add further outliers, whose `errors` are given as in `outlier_errors`."""
        errors = np.maximum(errors, self.outlier_errors(field))
        stored = np.where(np.isinf(errors), None, errors)  # type: ignore[call-overload]
        cells = np.argwhere(errors > 0).tolist()
        return self.but(outliers=tuple(Outlier(row, k, stored[row, k]) for row, k in cells))

    def stated_in(self, spec: StudySpec) -> StudySpec:
        """The study's settings, with these scales and processes written into them."""
        return spec.but(
            input_kinds=spec.input_kinds | dict.fromkeys(self.log_inputs, "log"),
            output_scales={
                name: scale
                for name, scale in self.outputs.items()
                if scale != _PLAIN or name in spec.output_scales
            },
            curve=spec.curve and spec.curve.but(scale="log" if self.log_axis else "linear"),
            simulator=spec.simulator and spec.simulator.but(emulate=self.emulate),
            model=spec.model.but(emulator=self.emulator, discrepancy=self.discrepancy),
        )

    def applied_to(self, study: Study) -> Study:
        """The study as the model sees it, to be read by design and reports but not fitted again.

        Generated candidates and targets are even on the chosen scales, and excluded runs count
        as pending, so that they are not suggested again.
        """
        spec, candidates, targets = self.stated_in(study.spec), study.candidates, study.targets
        if spec.input_kinds != study.spec.input_kinds:
            if isinstance(spec.candidates, PointsSpec):
                candidates = make_points(spec.candidates, spec, "candidates")
            if isinstance(spec.targets, PointsSpec):
                targets = make_points(spec.targets, spec, "targets")
            elif spec.targets_are_candidates:
                targets = candidates
        lost = np.hstack([study.runs.inputs, study.runs.parameters])[list(self.excluded_runs)]
        pending = lost if study.pending_runs is None else np.vstack([study.pending_runs, lost])
        return replace(
            study,
            spec=spec,
            runs=self.runs(study.runs),
            field=self.field(study.field),
            candidates=candidates,
            targets=targets,
            pending_runs=pending,
        )


def _settled(section: Spec, **defaults: str) -> Spec:
    """The section with a default in place of each of these keys that is `auto`."""
    return section.but(**{k: v for k, v in defaults.items() if getattr(section, k) == "auto"})
