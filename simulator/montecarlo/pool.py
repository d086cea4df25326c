"""Worker processes. Each run is flown in one, so that a crash or a hang costs that run alone."""

import os
import pickle
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from queue import SimpleQueue
from threading import Lock
from typing import Any, NamedTuple, Protocol

from atcsim_guard import ours_first
from simulator.montecarlo.keeper import KeptProcess
from simulator.montecarlo.runs import Run, RunFigures, Task

# Runs this short are sent and collected in bursts, so that the worker is never idle and the
# coordinator seldom takes a core from it.
_SHORT_RUN_S = 0.02
_BURST = 8
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_BROKEN = (EOFError, OSError, ValueError, pickle.UnpicklingError)
_STARTS = 3


class Job(NamedTuple):
    cases: bytes
    """Pickled and compressed."""
    timeout_s: float


class Pool(Protocol):
    def fly(self, job: Job, tasks: Iterator[Task]) -> Iterator[Run]:
        """Each task's run, in the order in which they finish."""

    def close(self) -> None: ...


class Worker:
    """One process at a time. A new one takes the place of one that has died."""

    def __init__(self) -> None:
        # It is made here, because a process that is killed cannot remove it.
        self._scratch = tempfile.TemporaryDirectory(prefix="atcsim-", ignore_cleanup_errors=True)
        self._process = _spawned(self._scratch.name)
        # Another thread may close it just as its process is being replaced.
        self._replacing = Lock()
        self._briefed = self._closed = False
        self._pace_s = _SHORT_RUN_S

    def fly(self, job: Job, tasks: Iterator[Task]) -> Iterator[Run]:
        queued: deque[Task] = deque()
        suspect = None
        while not self._closed:
            depth = 2 * _BURST if self._pace_s < _SHORT_RUN_S else 1
            fresh = [*islice(tasks, depth - len(queued))] if len(queued) <= depth // 2 else []
            queued += fresh
            if not queued:
                return
            if not self._briefed:
                self._brief(job)
                fresh = list(queued)
            started = time.monotonic()
            try:
                # Outcomes still in the pipe are read before its break is believed.
                with suppress(*_BROKEN):
                    if fresh:
                        self._send(*fresh)
                if len(queued) == 2 * _BURST:
                    time.sleep(0.9 * _BURST * min(self._pace_s, _SHORT_RUN_S))
                outcome, took_s = self._receive()
                # It falls at once, since to wait too long would leave the worker idle.
                self._pace_s = min(took_s, self._pace_s + (took_s - self._pace_s) / _BURST)
            except _BROKEN:
                outcome = self._verdict(job, time.monotonic() - started)
                # Something outside may have killed the process, so a crash must happen twice.
                if self._closed or (outcome.status == "crashed" and suspect != queued[0]):
                    suspect = queued[0]
                    continue
            yield Run(queued.popleft(), outcome)

    def close(self) -> None:
        with self._replacing:
            self._closed = True
        self._process.end()
        self._scratch.cleanup()

    def _brief(self, job: Job) -> None:
        trouble = "it ended as it started"
        for _ in range(_STARTS):
            with self._replacing:
                if self._process.status() is not None and not self._closed:
                    self._process.end()
                    self._process = _spawned(self._scratch.name)
            try:
                self._send(tuple(job))
                trouble = self._receive()
                break
            except _BROKEN:
                self._process.end()
        if trouble:
            raise ChildProcessError(f"a worker process cannot load the study: {trouble}")
        self._briefed = True

    def _verdict(self, job: Job, waited_s: float) -> RunFigures:
        self._process.status(wait_s=1)
        self._process.end()
        status = self._process.status()
        self._briefed = False
        if status == 1 and waited_s >= 0.9 * job.timeout_s:
            return RunFigures("hung", error=f"it had not ended after {job.timeout_s:g} s")
        return RunFigures("crashed", error=f"its process ended with status {status}")

    def _send(self, *messages: object) -> None:
        self._process.stdin.write(b"".join(map(pickle.dumps, messages)))
        self._process.stdin.flush()

    def _receive(self) -> Any:
        return pickle.load(self._process.stdout)


class LocalPool:
    """Starts its workers at once, so that they load while the study is being checked."""

    def __init__(self, count: int) -> None:
        self._workers = [Worker() for _ in range(count)]
        self._threads = ThreadPoolExecutor(count)

    def fly(self, job: Job, tasks: Iterator[Task]) -> Iterator[Run]:
        finished: SimpleQueue[Run | None] = SimpleQueue()
        lock = Lock()

        def take() -> Task | None:
            with lock:
                return next(tasks, None)

        def work(worker: Worker) -> None:
            try:
                for run in worker.fly(job, iter(take, None)):
                    finished.put(run)
            finally:
                finished.put(None)

        working = [self._threads.submit(work, worker) for worker in self._workers]
        for _ in working:
            yield from iter(finished.get, None)
        for future in working:
            future.result()

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
        self._threads.shutdown()


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _spawned(scratch: str) -> KeptProcess:
    # A plug-in may have put its own folder, with a controllers.py in it, at the head of the path.
    import_path = os.pathsep.join(ours_first(sys.path))
    return KeptProcess(
        [sys.executable, "-P", "-m", "simulator.montecarlo.worker", scratch],
        scratch,
        env=_ONE_THREAD | os.environ | {"PYTHONPATH": import_path},
    )
