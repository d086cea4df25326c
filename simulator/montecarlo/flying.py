"""The program of a worker process: it reads tasks, and writes what came of each."""

import faulthandler
import os
import pickle
import re
import sys
import tempfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from controllers.registry import describe
from scenarios.world import World
from simulator.engine import Simulation
from simulator.montecarlo.cases import Case
from simulator.montecarlo.runs import FIGURES, Outcome, Task
from simulator.storage import DECIMALS

_LONGEST_ERROR = 500


class _Repeat(Simulation):
    """A run on the map that an earlier run of its scenario laid out."""

    def __init__(self, case: Case, task: Task, world: World | None) -> None:
        self.world = world
        super().__init__(
            case.scenario,
            case.controller,
            seed=task.seed,
            moves=task.moves,
            allow_code=case.allow_code,
        )

    def _lay_out(self) -> World:
        self.world = self.world or super()._lay_out()
        return self.world


class Flyer:
    def __init__(self, cases: Sequence[Case]) -> None:
        self._cases = cases
        self._worlds: dict[int, World | None] = {}

    def fly(self, task: Task) -> Outcome:
        case = self._cases[task.case]
        try:
            simulation = _Repeat(case, task, self._worlds.get(id(case.scenario)))
            if case.scenario.generator is None:
                self._worlds[id(case.scenario)] = simulation.world
            result = simulation.run()
        except (Exception, SystemExit, KeyboardInterrupt) as error:
            return Outcome("error", error=_one_line(describe(error)))
        figures = {name: result.summary[name] for name in FIGURES}
        # Rounded as the table is, so that a resumed study sums the very same numbers.
        figures |= {
            name: round(value, DECIMALS) + 0.0
            for name, value in figures.items()
            if isinstance(value, float)
        }
        failure = next((one.detail for one in result.events if one.kind == "failure"), "")
        return Outcome(
            **figures,
            error=_one_line(failure),
            solver_s=result.timings["controllers_s"],
            longest_call_s=result.timings["longest_call_s"],
            digest=zlib.crc32(b"".join(one.rows.tobytes() for one in result.trajectories.values())),
        )


def _one_line(text: str) -> str:
    return " ".join(text.encode(errors="replace").decode().split())[:_LONGEST_ERROR]


def _localised(case: Case, folder: Path) -> Case:
    """The case with its SPECs pointing at files that this machine has."""
    places = {}
    for name, (path, source) in case.plug_ins.items():
        if not (os.access(path, os.R_OK) and path.read_bytes() == source):
            path = Path(tempfile.mkdtemp(dir=folder), path.name)
            path.write_bytes(source)
        places[name] = path

    def local(spec: str) -> str:
        names = "|".join(map(re.escape, sorted(places, key=len, reverse=True)))
        return re.sub(names, lambda found: places[found[0]].as_posix(), spec)

    if not places:
        return case
    if isinstance(case.controller, str):
        return replace(case, controller=local(case.controller))
    filed = {
        "controller": case.scenario.controller and local(case.scenario.controller),
        "sector_controllers": {k: local(v) for k, v in case.scenario.sector_controllers.items()},
    }
    return replace(case, scenario=case.scenario.model_copy(update=filed))


def serve() -> None:
    # A plug-in that prints or reads must not touch the two pipes.
    tasks, outcomes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(2, 1)
    with tempfile.TemporaryDirectory(prefix="atcsim-") as folder, suppress(EOFError, OSError):
        # Loading or compiling the kernels must not count against the first run's time.
        Simulation("boundary", "none").run()
        packed, timeout_s = pickle.load(tasks)
        flyer, trouble = None, ""
        try:
            cases = pickle.loads(zlib.decompress(packed))
            flyer = Flyer([_localised(case, Path(folder)) for case in cases])
        except Exception as error:
            trouble = describe(error)
        _send(trouble, outcomes)
        while flyer:
            task = pickle.load(tasks)
            # This watchdog needs no interpreter, so it also ends a run stuck in compiled code.
            faulthandler.dump_traceback_later(timeout_s, file=nowhere, exit=True)
            outcome = flyer.fly(task)
            faulthandler.cancel_dump_traceback_later()
            sys.stdout.flush()
            _send(outcome, outcomes)


def _send(message: object, pipe: BinaryIO) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


if __name__ == "__main__":
    serve()
