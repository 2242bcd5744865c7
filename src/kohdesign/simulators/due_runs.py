"""Which runs of a program are to be made, for the command and the pipeline alike.

A run that ever gave a result is never among them. Nor is any, if its result would join those
of another version of the program before the user has said that it may.
"""

from collections.abc import Iterable, Sequence

from kohdesign.base.errors import InputError
from kohdesign.base.names import listing
from kohdesign.simulators.program import Program
from kohdesign.simulators.record import Record
from kohdesign.simulators.run_folder import REPLACED, Run

FIRST_FEW = 5  # if so many fail before any succeeds, the fault is hardly in their settings


def due_runs(
    runs: Sequence[Run], records: Sequence[Record | None], retry: bool = False
) -> list[int]:
    """The positions of the runs that are missing, and then of the failures worth another try."""
    program, proven = runs[0].program, any(record and record.rows for record in records)
    files = program.fingerprints()

    def may_be_mended(record: Record) -> bool:
        limit = program.timeout
        more_time = record.exit_code is None and (limit is None or limit > (record.timeout or 0))
        # After a clean exit the fault may be the study's, and the run as good as any.
        may_be_setup = not proven and record.exit_code != 0
        return more_time or may_be_setup or record.interrupted or bool(record.changed_files(files))

    missing = [index for index, record in enumerate(records) if record is None]
    again = [
        index
        for index, record in enumerate(records)
        if record and not record.succeeded and (retry or may_be_mended(record))
    ]
    if not proven:
        _refuse_unreadable(runs, records, again)
    # A correction to the study may have made an earlier version's runs readable at last.
    results = [record for record in records if record and record.succeeded]
    if any(r.had_result is False for r in results) and len({str(r.files) for r in results}) > 1:
        refuse_mixing(program, results)
    # With nothing missing, the old version's runs are a whole set, and stay among themselves.
    if not missing and not retry and change_notice(program, records):
        return []
    return missing + again


def change_notice(program: Program, records: Iterable[Record | None]) -> str | None:
    """A sentence on the results that another version of the program gave, if there are any."""
    files = program.fingerprints()
    results = (record for record in records if record and record.succeeded)
    changed = [names for record in results if (names := record.changed_files(files))]
    if not changed:
        return None
    return (
        f"{listing(sorted({name for names in changed for name in names}))} has changed since "
        f"{len(changed):,} of the runs were made. If they would come out the same, say so with "
        "`kohdesign simulate --keep`. If not, `kohdesign simulate --remake` makes them anew, and "
        f"moves the old ones to runs/{REPLACED}."
    )


def refuse_mixing(program: Program, records: Iterable[Record | None]) -> None:
    """Raise if there are results of another version of the program, which no new one may join."""
    if notice := change_notice(program, records):
        raise InputError(f"Old and new runs are not mixed without your word: {notice}")


def _refuse_unreadable(
    runs: Sequence[Run], records: Sequence[Record | None], again: Sequence[int]
) -> None:
    """Raise if runs have finished cleanly, none can be read, and more would fare no better."""
    ended = [(index, record) for index, record in enumerate(records) if record]
    if found := [(index, record) for index, record in ended if record.unreadable]:
        remedy = "if the program now writes more, use `kohdesign simulate --remake`"
    elif not again and len(found := ended) >= min(FIRST_FEW, len(runs)):
        remedy = "to make them again, use `kohdesign simulate --retry`"
    else:
        return
    index, record = found[0]
    raise InputError(
        f"No finished run has the result that the study asks for. All {len(found):,} are kept. "
        f"Correct `outputs` or `simulator.result`, and they are read again; or, {remedy}. "
        f"{runs[index].describe_failure(record)}"
    )
