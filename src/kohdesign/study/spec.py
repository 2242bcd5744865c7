"""The keys of a study file. Every value is in the user's units."""

# ruff: noqa: RUF012 (pydantic copies each default)

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from kohdesign.study.section import Section as Section
from kohdesign.study.simulator_spec import SimulatorSpec as SimulatorSpec

Range = tuple[float, float]
InputKind = Literal["linear", "log", "integer", "levels"]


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


# A value's shape picks its one branch of a union, so that a mistake gives one message.
def _is_mapping(value: Any) -> str:
    return "<mapping>" if isinstance(value, Mapping | Section) else "<single>"


def _is_prior(value: Any) -> str:
    pairs = isinstance(value, Mapping) and any(isinstance(v, list | tuple) for v in value.values())
    return "<prior>" if pairs or isinstance(value, Prior) else _is_mapping(value)


SINGLE, MAPPING, BY_SHAPE = Tag("<single>"), Tag("<mapping>"), Discriminator(_is_mapping)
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
    mean: Hyperparameter = None  # by output
    nugget_sd: Hyperparameter = None  # by output


class DiscrepancySpec(ProcessSpec):
    kernel: str = "matern52"
    scale: Literal["constant", "varying"] = "varying"
    form: Literal["smooth", "quadratic", "mean"] = "smooth"  # how a varying size varies
    trend: bool | None = None  # a constant and a linear term; None: with the default amplitude


class ModelSpec(Section):
    emulator: EmulatorSpec = EmulatorSpec()
    discrepancy: DiscrepancySpec = DiscrepancySpec()
    noise_sd: Hyperparameter = None  # by output
    outliers: Literal["auto", "keep"] = "auto"
    scales: Literal["auto", "linear"] = "auto"  # of the inputs and outputs that state none


class OutputSpec(Section):
    transform: Literal["auto", "none", "log", "logit"] = "auto"  # logit needs both bounds
    bounds: tuple[float | None, float | None] = (None, None)


class CurveSpec(Section):
    along: str
    range: Range
    points: int = Field(50, ge=1)  # of the predictions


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
    table: str | None = None
    noise_sd: NumberByName = 0.0


class DataSpec(Section):
    """A third-party file that is kept outside the study."""

    file: str  # relative to a data folder
    sha256: str
    url: str | None = None
    prepare: str  # function from the file's path to a DataFrame: the table called `data`
    fallback: str | None = None  # the study file that the pipeline runs without the file


Points = Annotated[Annotated[str, SINGLE] | Annotated[PointsSpec, MAPPING], BY_SHAPE]
FieldSource = Annotated[Annotated[str, SINGLE] | Annotated[InitialDesignSpec, MAPPING], BY_SHAPE]


class StudySpec(Section):
    inputs: dict[str, Range]  # an input with levels has the range of their codes, (0, count − 1)
    input_kinds: dict[str, InputKind] = {}  # those that are stated, or were chosen
    levels: dict[str, list[str]] = {}
    parameters: dict[str, Prior] = {}
    outputs: list[str]
    output_scales: dict[str, OutputSpec] = {}  # those that are stated, or were chosen
    curve: CurveSpec | None = None
    batch: str | None = None
    simulations: str | None = None
    simulator: SimulatorSpec | None = None
    field: FieldSource | None = None
    candidates: Points
    targets: Points = PointsSpec(sobol=100)
    model: ModelSpec = ModelSpec()
    draws: int | None = Field(None, ge=16)  # None: 1,000, or fewer for a large study
    seed: int = Field(0, ge=0)
    criterion: str = "mi"
    design: DesignSpec = DesignSpec()
    truth: TruthSpec | None = None
    data: DataSpec | None = None
    device: Literal["auto", "cpu", "cuda"] = "auto"
    memory_gb: float = Field(4.0, gt=0)
