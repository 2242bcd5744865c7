"""Writing the page of the whole run."""

from pathlib import Path

from kohdesign.pipeline.read_tables import read_results, read_table
from kohdesign.report.comparison.page import write_page
from kohdesign.report.comparison.results import RunSummary


def publish(
    run_summary: RunSummary,
    figures: Path,
    suggestions: list[Path],
    verdicts: list[Path],
    page: Path,
    **tables: Path,
) -> None:
    advice = {path.parent.name: read_table(path, all_text=True) for path in suggestions}
    judged = {path.parent.name: path.read_text("utf-8") for path in verdicts}
    write_page(read_results(run_summary, tables), figures, advice, judged, page)
