"""One HTML file, with its data, script and styles inside, for a run or a Monte-Carlo study."""

from pathlib import Path

from scenarios import InputError
from simulator.output.files import REPORT, check_output, write_text
from simulator.plots.inputs import Source, StudySummary, opened
from simulator.report.run_page import run_page
from simulator.results.result import Result

__all__ = ["write_report"]


def write_report(source: Source, path: str | Path | None = None) -> Path:
    """Writes the report of a run, a study or the folder of either, and returns its path.

    Unless `path` is given, that is report.html in the source's folder, or else in the current one.
    Raises InputError.
    """
    if path is not None:
        path = Path(path)
        check_output(path)
        if path.suffix.lower() not in (".html", ".htm"):
            raise InputError(path, "the name of a report must end in .html")
    else:
        path = Path(source if isinstance(source, str | Path) else "", REPORT)
    write_text(path, _page(opened(source)))
    return path


def _page(content: Result | StudySummary) -> str:
    if isinstance(content, Result):
        return run_page(content)
    # Only a study's page needs Matplotlib.
    from simulator.report.study_page import study_page

    return study_page(content)
