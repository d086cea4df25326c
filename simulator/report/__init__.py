"""One HTML file, with its data, script and styles inside, for a run or a Monte-Carlo study."""

from pathlib import Path

from scenarios import InputError
from simulator.archive import load_result
from simulator.report.run_page import run_page
from simulator.results import Result
from simulator.storage import REPORT, check_output, write_text

__all__ = ["write_report"]


def write_report(source: Result | str | Path, path: str | Path | None = None) -> Path:
    """Writes the report of a Result or a folder of results, and returns its path.

    That is report.html in the folder, unless `path` is given. Raises InputError.
    """
    if path is not None:
        path = Path(path)
        check_output(path)
        if path.suffix.lower() not in (".html", ".htm"):
            raise InputError(path, "the name of a report must end in .html")
    if isinstance(source, Result):
        path, page = path or Path(REPORT), run_page(source)
    else:
        path, page = path or Path(source, REPORT), run_page(load_result(source))
    write_text(path, page)
    return path
