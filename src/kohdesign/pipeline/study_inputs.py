"""What a study's jobs read: its files, the folders that hold them, and its program's runs."""

import hashlib
from pathlib import Path

from kohdesign.base.errors import InputError
from kohdesign.pipeline.fingerprint import content_hash
from kohdesign.pipeline.run_markers import RunMarkers
from kohdesign.pipeline.studies import ConfiguredStudy, shortest
from kohdesign.study.load import study_files


class StudyInputs:
    """A study's files, its program's runs, and one hash of the contents of both."""

    def __init__(self, study: ConfiguredStudy, data_dirs: list[Path], markers: str) -> None:
        found = study_files(study.file, data_dirs=data_dirs)
        self.files = [shortest(file) for file in found]
        # Only those in use, so that a change to the others reruns nothing.
        used = (each for each in data_dirs if any(file.is_relative_to(each) for file in found))
        self.data_dirs = [str(shortest(folder)) for folder in used]
        hashes = _hashes(self.files)
        simulator = study.spec.simulator
        self.runs = RunMarkers(study.file, markers) if simulator and simulator.command else None
        hashes += self.runs.made_elsewhere if self.runs else []
        self.contents = hashlib.sha256("".join(hashes).encode()).hexdigest()[:16]


def _hashes(files: list[Path]) -> list[str]:
    """Hash the files' contents. Dates say nothing: `mv`, `rsync -a` and unzip bring old ones."""
    try:
        return [content_hash(file) for file in files if not file.is_dir()]
    except OSError as error:
        hint = " If it lies in a data folder, name that in data_dirs."
        raise InputError(
            f"{error.filename}: cannot be read ({error.strerror})."
            + hint * isinstance(error, FileNotFoundError)
        ) from None
