"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kohdesign.base.files import study_path

StudyFile = Annotated[
    Path, Argument(metavar="STUDY", help="The study file, or its folder.", callback=study_path)
]
DataDirs = Annotated[
    list[Path] | None,
    Option(
        "--data-dir",
        metavar="FOLDER",
        help="A folder that holds the study's tables or `data` file. May be repeated.",
    ),
]
Seed = Annotated[int | None, Option(help="In place of the study's seed.")]
Device = Annotated[str | None, Option(help="One of auto, cpu, cuda.")]
NoCache = Annotated[bool, Option("--no-cache", help="Fit the emulator anew, and do not store it.")]
Jobs = Annotated[
    int, Option("--jobs", "-j", min=1, help="How many runs of a program to make at once.")
]
Keep = Annotated[
    bool, Option("--keep", help="The solver was edited, but its earlier runs still hold.")
]
Remake = Annotated[
    bool,
    Option("--remake", help="The solver was edited: set its earlier runs aside, for new ones."),
]
Count = Annotated[
    int | None,
    Option(
        "-n",
        help="How many experiments to choose; with --until or --budget, the most.",
        show_default="1",
    ),
]
Until = Annotated[
    list[str] | None,
    Option(
        metavar="[NAME=]VALUE",
        help="Choose as many as should bring the error, or what is left to gain, down to this. "
        "May be repeated, once for each output or parameter.",
    ),
]
Budget = Annotated[float | None, Option(help="Choose as many as the candidates' costs allow.")]
