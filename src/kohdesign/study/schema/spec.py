"""The keys of a study file. Every value is in the user's units."""

# ruff: noqa: RUF012 (pydantic copies each default)

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, SerializationInfo, Tag, field_serializer, model_validator

from kohdesign.study.schema.catalogue import DEFAULT_CRITERION, GOAL_CRITERIA
from kohdesign.study.schema.goal_spec import WrittenGoal, kind_of
from kohdesign.study.schema.section import Section
from kohdesign.study.schema.simulator_spec import SimulatorSpec
from kohdesign.study.schema.table_spec import STACK, TABLE, OneSource, Source, TableSpec, source_or
from kohdesign.study.schema.variables import (
    BY_SHAPE,
    MAPPING,
    SINGLE,
    InputKind,
    OutputSpec,
    Range,
    shape_of,
    split_forms,
)

MAX_SEED = 2**64 - 1  # the largest whole number that NetCDF stores


class Prior(Section):
    """Exactly one family. `lognormal` takes the mean and sd of the natural logarithm."""

    uniform: Range | None = None
    loguniform: Range | None = None
    normal: Range | None = None
    lognormal: Range | None = None

    @property
    def family(self) -> str:
        return next(name for name, value in self if value is not None)

    @property
    def numbers(self) -> Range:
        return getattr(self, self.family)


def _is_prior(value: Any) -> str:
    pairs = isinstance(value, Mapping) and any(isinstance(v, list | tuple) for v in value.values())
    return "<prior>" if pairs or isinstance(value, Prior) else shape_of(value)


NumberOrPrior = Annotated[Annotated[float, SINGLE] | Annotated[Prior, MAPPING], BY_SHAPE]
NumberByName = Annotated[Annotated[float, SINGLE] | Annotated[dict[str, float], MAPPING], BY_SHAPE]

# One number or prior for every name, or a mapping by name. None asks for the default prior.
Hyperparameter = (
    Annotated[
        Annotated[float, SINGLE]
        | Annotated[Prior, Tag("<prior>")]
        | Annotated[dict[str, NumberOrPrior], MAPPING],
        Discriminator(_is_prior),
    ]
    | None
)


class ProcessSpec(Section):
    kernel: str = "rbf"
    amplitude: Hyperparameter = None  # by output
    lengthscale: Hyperparameter = None  # by input; for the emulator also by parameter
    period: Hyperparameter = None  # by input; rbf_periodic only
    periodic_lengthscale: Hyperparameter = None  # by input, without units; rbf_periodic only
    correlated: bool = True  # whether the outputs' correlation is estimated, or zero
    lengthscales: Literal["auto", "shared", "separate"] = "auto"  # between the outputs


class EmulatorSpec(ProcessSpec):
    kernel: str = "auto"  # rbf, unless screening finds matern52 better
    mean: Hyperparameter = None  # by output
    nugget_sd: Hyperparameter = None  # by output


class DiscrepancySpec(ProcessSpec):
    kernel: str = "matern52"
    scale: Literal["auto", "constant", "varying"] = "auto"  # auto: varying, but not for curves
    form: Literal["smooth", "quadratic", "mean"] = "smooth"  # how a varying amplitude varies
    trend: bool | None = None  # a constant and a linear term; None: with the default amplitude


class ModelSpec(Section):
    emulator: EmulatorSpec = EmulatorSpec()
    discrepancy: DiscrepancySpec = DiscrepancySpec()
    noise_sd: Hyperparameter = None  # by output
    outliers: Literal["auto", "keep"] = "auto"
    scales: Literal["auto", "linear"] = "auto"  # of the inputs and outputs that state none


class CurveSpec(Section):
    along: str
    range: Range
    points: int = Field(50, ge=1, le=1_000)  # of the predictions
    scale: Literal["auto", "linear", "log"] = "auto"  # auto: see `has_log_axis`


class DesignSpec(Section):
    estimator: Literal["fast", "naive", "compressed"] = "fast"
    outer_samples: int = Field(10_000, ge=16)  # all for naive and compressed; the most for fast
    standard_error: float = Field(0.01, gt=0)  # nats; where fast stops sampling
    alpha: float = Field(0.5, ge=0, le=1)  # weight of local complexity in the hybrids
    hybrid: Literal["scaled", "literal"] = "scaled"
    neighbours: int = Field(4, ge=1)
    slope_weight: float = Field(0.5, ge=0, le=1)
    components: int = Field(50, ge=1)  # the paper's J_target
    clusters: int = Field(80, ge=1)  # J_0; raised to `components` when below it
    merge_neighbours: int = Field(3, ge=1)  # nn_k
    refresh: int = Field(10, ge=1)  # r
    compress_imspe: bool = False


class PointsSpec(Section):
    """Exactly one of `grid`, `midpoints` and `sobol`."""

    grid: int | None = Field(None, ge=1)
    midpoints: int | None = Field(None, ge=1)
    sobol: int | None = Field(None, ge=1)
    range: dict[str, Range] = {}  # narrower ranges for some inputs


class InitialDesignSpec(Section):
    """First measurements taken from the truth, at a maximin Latin hypercube."""

    maximin: int = Field(ge=0)


class TruthSpec(Section):
    """Exactly one of `function` and `table`."""

    function: str | None = None
    table: Source | None = None
    noise_sd: NumberByName = 0.0


class DataSpec(Section):
    """A third-party file that is kept outside the study."""

    file: str  # relative to a data folder
    sha256: str
    url: str | None = None
    prepare: str  # function from the file's path to a DataFrame: the table called `data`
    fallback: str | None = None  # the study file that the pipeline runs without the file


Points = Annotated[
    Annotated[str, SINGLE]
    | Annotated[PointsSpec, MAPPING]
    | Annotated[TableSpec, TABLE]
    | Annotated[list[OneSource], STACK],
    source_or(PointsSpec.model_fields),
]
FieldSource = Annotated[
    Annotated[str, SINGLE]
    | Annotated[InitialDesignSpec, MAPPING]
    | Annotated[TableSpec, TABLE]
    | Annotated[list[OneSource], STACK],
    source_or(InitialDesignSpec.model_fields),
]


class StudySpec(Section):
    """The excluded fields are written, and dumped, within `inputs` and `outputs`."""

    inputs: dict[str, Range] = {}  # with levels, the range of their codes, (0, count − 1)
    input_kinds: dict[str, InputKind] = Field({}, exclude=True)  # those stated
    levels: dict[str, list[str]] = Field({}, exclude=True)
    steps: dict[str, float] = Field({}, exclude=True)
    observed: list[str] = Field([], exclude=True)
    units: dict[str, str] = Field({}, exclude=True)  # of inputs and outputs
    constraints: list[str] = []
    # Options of one call of `suggest`, and no part of the file. A level is given by its code.
    given: dict[str, float] = Field({}, exclude=True)
    same: list[str] = Field([], exclude=True)
    parameters: dict[str, Prior] = {}
    outputs: list[str]
    output_scales: dict[str, OutputSpec] = Field({}, exclude=True)  # those stated
    curve: CurveSpec | None = None
    batch: str | None = None
    simulations: Source | None = None
    simulator: SimulatorSpec | None = None
    field: FieldSource | None = None
    candidates: Points | None = None
    targets: Points = PointsSpec(sobol=100)
    model: ModelSpec = ModelSpec()
    draws: int | None = Field(None, ge=16)  # None: 1,000, or fewer for a large study
    seed: int = Field(0, ge=0, le=MAX_SEED)
    goal: WrittenGoal = "predict"
    criterion: str = DEFAULT_CRITERION  # left out, it is the goal's
    design: DesignSpec = DesignSpec()
    truth: TruthSpec | None = None
    data: DataSpec | None = None
    device: Literal["auto", "cpu", "cuda"] = "auto"
    memory_gb: float = Field(4.0, gt=0)

    @property
    def axis(self) -> list[str]:
        """The name of a curve's axis, if there is one."""
        return [self.curve.along] if self.curve else []

    @property
    def varying(self) -> list[str]:
        """The inputs whose range is more than one value."""
        return [name for name, (low, high) in self.inputs.items() if low < high]

    @property
    def unknown(self) -> list[str]:
        """The observed inputs that are not given, so that a suggestion cannot state them."""
        return [name for name in self.observed if name not in self.given]

    @property
    def targets_are_candidates(self) -> bool:
        return self.targets == "candidates"

    def at(self, key: str) -> Any:
        """The value of a dotted key; None if a section on the way is absent."""
        value: Any = self
        for name in key.split("."):
            value = getattr(value, name, None)
        return value

    @model_validator(mode="before")
    @classmethod
    def _split_forms(cls, given: Any) -> Any:
        return split_forms(given) if isinstance(given, Mapping) else given

    @model_validator(mode="before")
    @classmethod
    def _default_criterion(cls, given: Any) -> Any:
        """The goal's own; but to predict, naming an estimator asks for mutual information."""
        if not isinstance(given, Mapping) or given.get("criterion") is not None:
            return given
        kind, design = kind_of(given.get("goal")), given.get("design")
        named = kind == "predict" and isinstance(design, Mapping) and "estimator" in design
        return {**given, "criterion": "mi" if named else GOAL_CRITERIA[kind]}

    @field_serializer("inputs")
    def _written_inputs(self, inputs: dict[str, Range]) -> dict[str, Any]:
        kinds = self.input_kinds
        return {
            name: {kinds[name]: self.levels.get(name, ends), **self._details(name)}
            if name in kinds
            else ends
            for name, ends in inputs.items()
        }

    def _details(self, name: str) -> dict[str, Any]:
        """The keys that are stated beside an input's kind or an output's scale."""
        step, unit = self.steps.get(name), self.units.get(name)
        details = {"step": step, "observed": name in self.observed, "unit": unit}
        return {key: value for key, value in details.items() if value}

    @field_serializer("outputs")
    def _written_outputs(self, outputs: list[str], info: SerializationInfo) -> Any:
        if not self.output_scales and self.units.keys().isdisjoint(outputs):
            return outputs
        scales = {name: self.output_scales.get(name, OutputSpec()) for name in outputs}
        return {
            k: scale.model_dump(mode=info.mode) | self._details(k) for k, scale in scales.items()
        }
