"""One HTML file, with its data, script and styles inside, for a run or a Monte-Carlo study."""

from pathlib import Path

from scenarios import InputError
from simulator.output.files import REPORT, check_output, write_text
from simulator.plots.inputs import Source, opened
from simulator.report.run_page import run_page
from simulator.results.result import Result

__all__ = ["write_report"]


def write_report(
    source: Source,
    path: str | Path | None = None,
    *,
    replays: int | None = None,
    allow_code: bool = False,
) -> Path:
    """Writes the report of a run, a study or the folder of either, and returns its path.

    Unless `path` is given, that is report.html in the source's folder, or else in the current one.
    A study's worst runs are flown again to be replayed: at most `replays`, or by default as many as
    are quickly done. Plug-in files that a study's folder names run only with `allow_code`.
    Raises InputError.
    """
    if replays is not None and not (isinstance(replays, int) and replays >= 0):
        raise InputError("replays", f"it must be a whole number from 0 up, not {replays!r}")
    if path is not None:
        path = Path(path)
        check_output(path)
        if path.suffix.lower() not in (".html", ".htm"):
            raise InputError(path, "the name of a report must end in .html")
    else:
        path = Path(source if isinstance(source, str | Path) else "", REPORT)
    content = opened(source)
    if isinstance(content, Result):
        write_text(path, run_page(content))
    else:
        # Only a study's page needs Matplotlib.
        from simulator.report.study_page import study_report

        write_text(path, study_report(source, content, replays, allow_code=allow_code))
    return path
