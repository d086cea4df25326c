"""One HTML file, with its data, script and styles inside, for a run or a Monte-Carlo study."""

from pathlib import Path

from scenarios import InputError
from simulator.output.files import REPORT, check_output, write_text
from simulator.plots.inputs import Source, opened
from simulator.report.comparison import check_same_traffic
from simulator.report.run_page import run_page
from simulator.results.result import Result

__all__ = ["write_report"]


def write_report(
    source: Source,
    path: str | Path | None = None,
    *,
    against: Source | None = None,
    replays: int | None = None,
    allow_code: bool = False,
) -> Path:
    """Writes the report of a run, a study or the folder of either, and returns its path.

    Unless `path` is given, that is report.html in the source's folder, or else in the current one.
    `against` is another run of the same traffic, to be played beside the first.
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
    if against is not None:
        write_text(path, _pair_page(source, against))
        return path
    content = opened(source)
    if isinstance(content, Result):
        write_text(path, run_page(content))
    else:
        # Only a study's page needs Matplotlib.
        from simulator.report.study_page import study_report

        write_text(path, study_report(source, content, replays, allow_code=allow_code))
    return path


def _pair_page(source: Source, against: Source) -> str:
    one, other = _single_run(source, "source"), _single_run(against, "against")
    check_same_traffic(one, other, _name(against, "against"))
    return run_page(one, other)


def _single_run(source: Source, argument: str) -> Result:
    content = opened(source)
    if not isinstance(content, Result):
        why = "it is a Monte-Carlo study, and only two single runs can be compared"
        raise InputError(_name(source, argument), why)
    return content


def _name(source: Source, argument: str) -> str | Path:
    return source if isinstance(source, str | Path) else argument
