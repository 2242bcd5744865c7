"""The largest study that is accepted."""

from kohdesign.base.errors import SizeError

MAX_CANDIDATES = 20_000
MAX_TARGET_VALUES = 2_000  # targets × outputs
MAX_MEASURED_VALUES = 1_000  # distinct measured settings × outputs
MAX_RUNS = 5_000
MAX_CHOSEN_RUNS = 500
MAX_OUTPUTS = 10
MAX_DRAWS = 10_000
# Of one table, over all its files.
MAX_FILES = 10_000
MAX_TABLE_BYTES = 500_000_000
MAX_TABLE_ROWS = 5_000_000

_FEWER_POINTS = "`grid` and `midpoints` count points per input, while `sobol` counts them in all"


def check_size(
    *,
    outputs: int = 1,
    candidates: int = 0,
    targets: int = 0,
    settings: int = 0,
    runs: int = 0,
    draws: int = 0,
) -> None:
    """Raise SizeError past a limit. `settings` counts distinct measured settings."""
    each = f" with {outputs} outputs" if outputs > 1 else ""
    for count, limit, what, remedy in (
        (outputs, MAX_OUTPUTS, "outputs", "Reduce `outputs` to those that matter most"),
        (candidates, MAX_CANDIDATES, "candidates", f"Reduce `candidates`: {_FEWER_POINTS}"),
        (
            targets,
            MAX_TARGET_VALUES // outputs,
            f"targets{each}",
            f"Reduce `targets`: {_FEWER_POINTS}",
        ),
        (
            settings,
            MAX_MEASURED_VALUES // outputs,
            f"distinct measured settings{each}",
            "Reduce `field`, or round nearby settings to one value: replicates do not count",
        ),
        (runs, MAX_RUNS, "simulator runs", "Reduce `simulations` or `simulator.runs`"),
        (draws, MAX_DRAWS, "draws", "Reduce `draws`"),
    ):
        if count > limit:
            raise SizeError(f"The study has {count:,} {what}; the limit is {limit:,}. {remedy}.")
