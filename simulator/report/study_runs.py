"""Flies a run of a study again, and checks that it is the run that the study counted.

A study keeps only each run's figures. Its folder is data, as a scenario is, so the Python files
that it names run only with `allow_code`.
"""

import csv
import json
import math
import shlex
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path
from typing import Any

from controllers import SpecError
from controllers.api.registry import describe, named_files
from scenarios import InputError, load_scenario, parse_override
from simulator.core.controller_choice import choose_controllers
from simulator.core.controller_host import ControllerWarning
from simulator.core.engine import Simulation
from simulator.montecarlo.cases import SCENARIO_FILE, Case, build_cases
from simulator.montecarlo.evaluation import Evaluation
from simulator.montecarlo.fingerprints import code_digest
from simulator.montecarlo.runs import FIGURES
from simulator.output.files import STUDY
from simulator.results.result import Result

Entry = Mapping[str, Any]
RunKey = tuple[int, int]
"""The place of a case among the study's, and the number of one of its runs."""

_RUNS_FILE = "runs.csv"
_SCENARIO_PRINT, _CODE_PRINT = "scenario", "controller's code"
# Every release has stored these. Figures are stored to seven decimals.
_ALWAYS_STORED = {"seed", "min_separation_nm", "flight_hours", "mean_delay_s", "clearances"}
_TOLERANCE = 1e-6


class NoReplayError(Exception):
    """Says why a run cannot be shown."""


class StudyRuns:
    """The wanted runs of a study that is in memory, or in a folder."""

    def __init__(
        self, study: Evaluation | Path, wanted: Collection[RunKey], *, allow_code: bool
    ) -> None:
        """Raises NoReplayError if the study's records cannot be read."""
        self._allow_code = allow_code
        self._folder = study if isinstance(study, Path) else None
        self._held: tuple[Case, ...] = ()
        if isinstance(study, Path):
            self._identity, self._rows = _read_folder(study, wanted)
        else:
            self._identity, self._held = study._identity, study._cases
            self._rows = _wanted_rows(study.rows(), wanted)

    @property
    def other_release(self) -> str | None:
        """The release of atcsim that flew the study, unless it is this one."""
        release = str(self._identity.get("atcsim_version"))
        return None if release == version("atcsim") else release

    def flights(self, key: RunKey) -> int:
        """How many the study counted in a run, or 0 if that is lost."""
        try:
            return int(float(self._rows[key]["flights"]))
        except (KeyError, ValueError, TypeError, OverflowError):
            return 0

    def case(self, index: int, settings: Entry, command: str) -> Case:
        """A case as the study had it. `command` is that of any run of it. Raises NoReplayError."""
        faults: list[Exception] = []
        # The folder's scenario.toml may be the user's own, and it has no plug-in beside it.
        for from_copy in (True, False):
            try:
                case = (
                    self._held[index] if self._held else self._built(settings, command, from_copy)
                )
                self._check_prints(index, case)
                return case
            except (NoReplayError, InputError, SpecError, OSError) as error:
                faults.append(error)
        # What was built and refused says more than what could not be built.
        fault = next((one for one in faults if isinstance(one, NoReplayError)), faults[0])
        raise NoReplayError(str(fault).partition("\n")[0])

    def fly(self, index: int, case: Case, run: Entry) -> Result:
        """One of a case's `worst_runs` or `failures`. Raises NoReplayError."""
        row = self._rows.get((index, run["run"]))
        if row is None or not row.keys() >= _ALWAYS_STORED:
            raise NoReplayError(f"{_RUNS_FILE} lacks its figures, so it cannot be checked")
        flags = dict(_flags(run["command"]))
        try:
            with warnings.catch_warnings(action="ignore", category=ControllerWarning):
                result = Simulation(
                    case.scenario,
                    case.fresh_controller(),
                    seed=int(flags["--seed"]),
                    moves=flags.get("--moves", ""),
                    allow_code=case.allow_code,
                ).run()
        except (Exception, SystemExit) as error:
            raise NoReplayError(f"it now fails with {describe(error)}") from None
        for stored in (row, run):
            for name in (*FIGURES, "seed"):
                if name in stored and not _agree(result.summary[name], stored[name]):
                    now, then = _shown(result.summary[name]), _shown(stored[name])
                    raise NoReplayError(
                        f"it now flies differently: {name} is {now}, and the study counted {then}"
                    )
        return result

    def _built(self, settings: Entry, command: str, from_copy: bool) -> Case:
        if self._folder is None:
            raise NoReplayError("a study that was pickled has lost its controllers")
        flags = _flags(command)
        spec = dict(flags).get("--controller")
        if (files := named_files(spec)) and not self._allow_code:
            raise NoReplayError(f"{files[0]} is Python, which a report runs only with --allow-code")
        if from_copy:
            scenario = load_scenario(self._folder / SCENARIO_FILE)
            # The command's SPEC has the swept options already.
            keys = {key: one for key, one in settings.items() if not key.startswith("controller.")}
            scenario = scenario.with_overrides(keys)
        else:
            overrides = dict(parse_override(text) for flag, text in flags if flag == "--set")
            source, sectors = dict(flags)["run"], dict(flags).get("--sectors")
            scenario = load_scenario(source, sectors=sectors, overrides=overrides)
        _, (case,) = build_cases(scenario, [spec], allow_code=self._allow_code)
        return case

    def _check_prints(self, index: int, case: Case) -> None:
        """An edit can change a run and leave its figures alone, as a climb for a descent does."""
        prints = case.fingerprint(code_digest)
        # Another release writes the same scenario with other keys.
        if not self.other_release and prints[_SCENARIO_PRINT] != self._print(
            _SCENARIO_PRINT, index
        ):
            raise NoReplayError(f"{SCENARIO_FILE} is not the scenario that the study flew")
        recipes = choose_controllers(case.scenario, case.controller, {}, case.allow_code).values()
        if not case.plug_ins and all(_is_built_in(one.kind) for one in recipes):
            return
        # A study that was given the class itself did not count the file that its command names.
        as_class = replace(case, plug_ins={}).fingerprint(code_digest)
        if self._print(_CODE_PRINT, index) not in (prints[_CODE_PRINT], as_class[_CODE_PRINT]):
            raise NoReplayError("the plug-in, or atcsim under it, is not as the study ran it")

    def _print(self, part: str, index: int) -> object:
        prints = self._identity.get(part)
        return prints[index] if isinstance(prints, list) and index < len(prints) else None


def _is_built_in(kind: type) -> bool:
    return kind.__module__.startswith("controllers.")


def _flags(command: str) -> list[tuple[str, str]]:
    """Each flag of a run's command with its value, and "run" with the scenario."""
    try:
        words = [word for word in shlex.split(command) if word != "--allow-code"]
    except ValueError:
        words = []
    flags = list(pairwise(words))[1::2]
    if not {"run", "--seed"} <= dict(flags).keys():
        raise NoReplayError("its command is damaged")
    return flags


def _read_folder(folder: Path, wanted: Collection[RunKey]) -> tuple[Entry, dict[RunKey, Entry]]:
    path = folder / STUDY
    try:
        identity = dict(json.loads(path.read_bytes()))
        path = folder / _RUNS_FILE
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            return identity, _wanted_rows(csv.DictReader(file), wanted)
    except OSError as error:
        raise NoReplayError(f"{path.name} cannot be read: {error.strerror}") from None
    except (ValueError, TypeError, KeyError, csv.Error):
        raise NoReplayError(f"{path.name} is damaged") from None


def _wanted_rows(rows: Iterable[Entry], wanted: Collection[RunKey]) -> dict[RunKey, Entry]:
    keyed = (((int(row["case"]), int(row["run"])), row) for row in rows)
    return {key: row for key, row in keyed if key in wanted}


def _agree(flown: float | None, stored: Any) -> bool:
    if flown is None or stored in (None, ""):
        return flown is None and stored in (None, "")
    try:
        return math.isclose(flown, float(stored), rel_tol=0, abs_tol=_TOLERANCE)
    except (ValueError, TypeError):
        return False


def _shown(figure: object) -> str:
    if figure in (None, ""):
        return "none"
    return str(round(figure, 7) if isinstance(figure, float) else figure)
