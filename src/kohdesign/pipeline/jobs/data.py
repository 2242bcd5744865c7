"""Getting a third-party file, and checking that it is the expected one."""

import json
import shutil
from pathlib import Path

from kohdesign.base.errors import InputError, KohDesignError
from kohdesign.base.files import atomic
from kohdesign.study.files.third_party import download_data, find_data
from kohdesign.study.schema.spec import DataSpec


def download(data: DataSpec, folder: Path, outcome: Path) -> None:
    """Download a file. A failure is recorded, not raised: the study may have a fallback."""
    failure = None
    try:
        download_data(data, folder / data.file)
    except KohDesignError as error:
        failure = str(error)
        print(failure)
    with atomic(outcome) as scratch:
        scratch.write_text(json.dumps({"failure": failure}), "utf-8")


def take(data: DataSpec, found: Path, kept: Path, folder: Path) -> None:
    """Copy the file into the results' own `folder`, where every later job reads it."""
    with atomic(kept) as scratch:
        shutil.copyfile(found, scratch)
    if find_data(data, [folder]) is None:  # raises if the checksum differs
        raise InputError(f"{found} could not be copied to {folder}.")
