"""The program of a worker process: it reads tasks, and writes what came of each."""

import faulthandler
import gc
import math
import os
import pickle
import shutil
import sys
import time
import warnings
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from controllers.api.registry import describe
from scenarios.world import World
from simulator.core.controller_host import ControllerWarning
from simulator.core.engine import Simulation, draws_of, simulation_of
from simulator.core.setup import set_up
from simulator.montecarlo.cases import Case, relocated, relocated_choices
from simulator.montecarlo.fingerprints import digest
from simulator.montecarlo.rare.approaches import findings
from simulator.montecarlo.runs import FIGURES, RunFigures, Task
from simulator.output.files import DECIMALS

_LONGEST_ERROR = 500
_SLACK = 0.01


class CaseRunner:
    def __init__(self, cases: Sequence[Case], scratch: Path) -> None:
        self._cases, self._scratch = cases, scratch
        self._worlds: dict[int, World] = {}

    def fly(self, task: Task) -> RunFigures:
        case = self._cases[task.case]
        places = _places(case, self._scratch)
        outcome = self._fly(case, places, task)
        # A plug-in is read anew for each run, and its author may have saved an edit just then.
        return outcome if places == _places(case, self._scratch) else self.fly(task)

    def _fly(self, case: Case, places: Mapping[str, Path], task: Task) -> RunFigures:
        try:
            local = _localised(case, places)
            setup = set_up(
                local.scenario,
                local.fresh_controller(),
                seed=task.seed,
                moves=task.moves,
                allow_code=case.allow_code,
                world=self._worlds.get(id(case.scenario)),
                # A study keeps no events, and probing for them is half the cost of a quiet replan.
                logs_conflicts=False,
            )
            if case.scenario.generator is None:
                self._worlds[id(case.scenario)] = setup.world
            simulation = simulation_of(setup)
            result = simulation.run()
            found = None
            if case.searched:
                drawn = case.scenario.generator is not None
                found = findings(case.searched, setup, draws_of(simulation), result, drawn=drawn)
        except (Exception, SystemExit, KeyboardInterrupt) as error:
            return RunFigures("error", error=_one_line(describe(error)))
        figures = {name: result.summary[name] for name in FIGURES}
        # Rounded as the table is, so that a resumed study sums the very same numbers.
        figures |= {
            name: round(value, DECIMALS) + 0.0
            for name, value in figures.items()
            if isinstance(value, float)
        }
        failure = next((one.detail for one in result.events if one.kind == "failure"), "")
        return RunFigures(
            **figures,
            error=_one_line(failure),
            appraisal=case.appraise(result) if case.appraise else (),
            findings=found,
            solver_s=result.timings["controllers_s"],
            longest_call_s=result.timings["longest_call_s"],
            digest=zlib.crc32(b"".join(one.rows.tobytes() for one in result.trajectories.values())),
        )


def _one_line(text: str) -> str:
    return " ".join(text.encode(errors="replace").decode().split())[:_LONGEST_ERROR]


def _places(case: Case, scratch: Path) -> dict[str, Path]:
    """Where each plug-in is as the study began with it: in its own place, or else in a copy."""
    places = {}
    for name, (path, sources) in case.plug_ins.items():
        folder = path.parent
        intact = all(_holds(folder / file, source) for file, source in sources.items())
        # A comma would end the file's name in a SPEC.
        if "," in str(path) or not intact:
            folder = scratch / digest(b"\0".join(sources.values()))
            for file, source in sources.items():
                if not _holds(folder / file, source):
                    (folder / file).parent.mkdir(parents=True, exist_ok=True)
                    (folder / file).write_bytes(source)
        places[name] = folder / path.name
    return places


def _holds(path: Path, source: bytes) -> bool:
    try:
        return path.read_bytes() == source
    except OSError:
        return False


def _localised(case: Case, places: Mapping[str, Path]) -> Case:
    if not places:
        return case
    if isinstance(case.controller, str):
        return replace(case, controller=relocated(case.controller, places))
    choices = relocated_choices(case.scenario, places)
    return replace(case, scenario=case.scenario.model_copy(update=choices))


def serve(scratch: Path) -> None:
    # A plug-in that prints or reads must not touch the two pipes.
    tasks, outcomes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(2, 1)
    # Failures are counted, and the study tells of them once.
    warnings.simplefilter("ignore", ControllerWarning)
    with suppress(EOFError, OSError):
        # Loading or compiling the kernels must not count against the first run's time.
        Simulation("boundary", "none").run()
        packed, timeout_s = pickle.load(tasks)
        runner, trouble = None, ""
        try:
            cases = pickle.loads(zlib.decompress(packed))
            runner = CaseRunner(cases, scratch)
        except Exception as error:
            trouble = describe(error)
        _send(trouble, outcomes)
        # All that has been loaded stays for good, so no collection need look at it again.
        gc.freeze()
        reset_s = -math.inf
        while runner:
            task = pickle.load(tasks)
            # This watchdog needs no interpreter, so it also ends a run stuck in compiled code.
            # Setting it starts a thread, so short runs share one setting.
            if time.monotonic() > reset_s:
                reset_s = time.monotonic() + _SLACK * timeout_s
                faulthandler.dump_traceback_later((1 + _SLACK) * timeout_s, file=nowhere, exit=True)
            started = time.perf_counter()
            outcome = runner.fly(task)
            sys.stdout.flush()
            _send((outcome, time.perf_counter() - started), outcomes)
    shutil.rmtree(scratch, ignore_errors=True)


def _send(message: object, pipe: BinaryIO) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
