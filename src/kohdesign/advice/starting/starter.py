"""The example study that `kohdesign init` writes."""

import os
from importlib.resources import files
from pathlib import Path

from kohdesign.base.errors import InputError

EXAMPLE_FILES = ("study.yaml", "runs.csv", "measurements.csv", "feasible.csv", "measure.py")


def write_example(folder: Path) -> list[Path]:
    paths = [folder / name for name in EXAMPLE_FILES]
    if taken := [path.name for path in paths if os.path.lexists(path)]:
        raise InputError(
            f"{folder} already holds {', '.join(taken)}. Nothing was written; "
            "choose another folder."
        )
    example = files("kohdesign.advice.starting") / "example"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in paths:
            with path.open("xb") as file:
                file.write((example / path.name).read_bytes())
    except OSError as error:
        raise InputError(f"The example cannot go in {folder}: {error.strerror}.") from error
    return paths
