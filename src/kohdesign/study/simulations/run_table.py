"""The folder `runs/`, and its table of all runs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock
from numpy.typing import NDArray

from kohdesign.base.errors import InputError
from kohdesign.base.files import writing
from kohdesign.simulators.program import short_hash
from kohdesign.simulators.run_folder import writing_runs
from kohdesign.study.files.references import References
from kohdesign.study.files.simulator_files import RUNS
from kohdesign.study.frames import user_values
from kohdesign.tables.table import Table

RUN_TABLE = "simulations.csv"
_MARK = ".kohdesign"  # says that the table is ours, and holds a hash of its values


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the right to change the lists of runs and their table, creating `runs/` if need be."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, where the simulator's runs must go. Move it.")
    ours = (folder / _MARK).exists() or any(folder.glob(f"{'[0-9a-f]' * 8}.json"))
    if not ours and (folder / RUN_TABLE).exists():
        raise InputError(
            f"{folder / RUN_TABLE} is not kohdesign's, and would be replaced. Move it."
        )
    with writing_runs(folder):
        folder.mkdir(exist_ok=True)
        (folder / _MARK).touch()
        with FileLock(folder / ".lock"):
            yield


def write_run_table(sources: References, table: Table, more: Mapping[str, NDArray[Any]]) -> None:
    """Write the runs, and `more` columns, as a table that `simulations` could name.

    If nothing is new then nothing is written, so the folder may be read-only.
    """
    columns = {name: user_values(sources.spec, name, v) for name, v in table.columns.items()}
    columns |= {name: values for name, values in more.items() if name not in columns}
    folder = sources.base / RUNS
    path, mark = folder / RUN_TABLE, folder / _MARK
    digest = short_hash({name: values.tolist() for name, values in columns.items()})
    if path.is_file() and mark.is_file() and mark.read_text() == digest:
        return
    import pandas as pd

    from kohdesign.tables.export import write_csv

    with locked(folder), writing(path):
        write_csv(pd.DataFrame(columns), path)
        mark.write_text(digest)
