"""Where a study's program, its templates and its stored runs lie."""

from pathlib import Path

from kohdesign.simulators.placeholders import STUDY
from kohdesign.simulators.program import Program, short_hash
from kohdesign.study.schema.spec import StudySpec

RUNS = "runs"  # the folder beside the study file


def program_of(spec: StudySpec, base: Path) -> Program:
    """The simulator of a study that has a `command`. `base` is the study file's folder."""
    simulator = spec.simulator
    assert simulator is not None and simulator.command is not None
    paths = [name.replace("\\", "/").removeprefix(f"{{{STUDY}}}/") for name in simulator.templates]
    templates, names = [base / path for path in paths], [*spec.inputs, *spec.parameters]
    command, timeout = simulator.command, simulator.timeout
    return Program(command, templates, base.resolve(), names, timeout, base / RUNS)


def added_runs_file(spec: StudySpec, base: Path) -> Path:
    """Where the settings of runs beyond `simulator.runs` are kept."""
    assert spec.simulator is not None
    if spec.simulator.command is not None:
        return base / RUNS / f"{program_of(spec, base).version}-added.json"
    version = short_hash([spec.simulator.function, sorted([*spec.inputs, *spec.parameters])])
    return base / RUNS / f"{version}-added.json"


def simulator_files(spec: StudySpec, base: Path) -> list[Path]:
    """The local files that the simulator needs, apart from those of a Python function."""
    if spec.simulator is None:
        return []
    files = [path for path in [added_runs_file(spec, base)] if path.is_file()]
    if spec.simulator.command is not None:
        program = program_of(spec, base)
        files += [*program.templates, *(base / name for name in program.files())]
    return files
