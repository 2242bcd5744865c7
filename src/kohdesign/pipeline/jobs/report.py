"""Writing the page of the whole run."""

from pathlib import Path

from kohdesign.pipeline.run_summary import RunSummary, read_table
from kohdesign.report.comparison.page import write_page


def publish(
    outline: RunSummary, figures: Path, suggestions: list[Path], page: Path, **tables: Path
) -> None:
    advice = {path.parent.name: read_table(path, all_text=True) for path in suggestions}
    write_page(outline.results(tables), figures, advice, page)
