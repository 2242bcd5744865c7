"""Suggesting the next experiments of a study that has no truth.

Snakemake deletes a job's outputs at will, and users type into these tables. So the folder is no
output: the job's only output is a copy of the suggestions, which stands beside the folder.
"""

import json
import shutil
from pathlib import Path

import kohdesign.api
from kohdesign.advice.folder import check_destination
from kohdesign.base.files import atomic
from kohdesign.pipeline.fingerprint import content_hash
from kohdesign.pipeline.study_recipe import StudyRecipe

_WRITTEN = ".written.json"
EDITED = "edited"


def suggest(source: StudyRecipe, n: int, folder: Path, duplicate: Path) -> None:
    study = source.load()
    check_destination(folder, study)  # refuses results that are typed there and nowhere else
    advice = kohdesign.api.suggest(study, n=n)
    keep_edited(folder)
    advice.save(folder)
    note_written(folder)
    with atomic(duplicate) as scratch:
        shutil.copyfile(folder / "suggestions.csv", scratch)


def note_written(folder: Path) -> None:
    hashes = {table.name: content_hash(table) for table in folder.glob("*.csv")}
    with atomic(folder / _WRITTEN) as scratch:
        scratch.write_text(json.dumps(hashes), "utf-8")


def keep_edited(folder: Path) -> None:
    """Copy aside each table that is not as it was written: it may hold notes, in any form."""
    record = folder / _WRITTEN
    written = json.loads(record.read_text("utf-8")) if record.exists() else {}
    for table in folder.glob("*.csv"):
        if (found := content_hash(table)) != written.get(table.name):
            kept = folder / EDITED / f"{table.stem}.{found[:8]}.csv"
            with atomic(kept) as scratch:
                shutil.copyfile(table, scratch)
            print(f"{table} was edited, and is kept as {kept}")
