"""Flies a study's runs on a Dask cluster, in batches."""

import time
import weakref
from collections.abc import Iterator
from concurrent.futures import CancelledError
from importlib.metadata import version
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from scenarios import InputError
from simulator.montecarlo.pool import Job, Worker
from simulator.montecarlo.runs import Run, Task

_CONNECT_S = 15.0
_FIRST_WORKER_S = 120.0
# Long enough to hide the scheduler's overhead, and short enough that runs are stored promptly.
_BATCH_S = 0.3
_LARGEST_BATCH = 200
_RESUBMISSIONS = 5


class _Crew:
    """On a Dask worker: a study's job, and the processes that are between its batches.

    A Dask thread cannot be killed when a run hangs, so it hands its runs to a process that can.
    Dask drops the crew when the study's client has gone, however it went, and that ends them.
    """

    def __init__(self, cases: bytes, timeout_s: float) -> None:
        self.job = Job(cases, timeout_s)
        self.idle: SimpleQueue[Worker] = SimpleQueue()
        weakref.finalize(self, _release, self.idle)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Crew, tuple(self.job)


class ClusterPool:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                address, "a cluster needs Dask: install atcsim's extra `cluster`"
            ) from None
        self._dask: Any = distributed
        try:
            self._client = self._dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(address, f"no Dask scheduler answers there ({error})") from None
        self._job: Any = None
        self._batch_size = 1

    def fly(self, job: Job, tasks: Iterator[Task]) -> Iterator[Run]:
        self._job = self._job or self._start(job)
        finishing = self._dask.as_completed(loop=self._client.loop)
        pending: dict[Any, tuple[list[Task], int]] = {}

        def submit(batch: list[Task], tries: int) -> None:
            future = self._client.submit(_fly_batch, self._job, batch, pure=False)
            pending[future] = batch, tries
            finishing.add(future)

        while True:
            room = 2 * max(1, sum(self._client.nthreads().values())) - len(pending)
            while room > 0 and (batch := list(islice(tasks, self._batch_size))):
                submit(batch, 0)
                room -= 1
            if not pending:
                return
            for future in finishing.next_batch():
                batch, tries = pending.pop(future)
                try:
                    runs, seconds = future.result()
                except (self._dask.KilledWorker, CancelledError):
                    if tries == _RESUBMISSIONS:
                        raise ConnectionError("the cluster keeps losing its work") from None
                    submit(batch, tries + 1)
                    continue
                wanted = round(len(runs) * _BATCH_S / max(seconds, 1e-3))
                self._batch_size = max(1, min(wanted, 4 * len(runs), _LARGEST_BATCH))
                yield from runs

    def close(self) -> None:
        self._client.close()

    def _start(self, job: Job) -> Any:
        try:
            self._client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            raise ConnectionError(
                "the cluster has no workers; start one with `dask worker`"
            ) from None
        ours = version("atcsim")
        for worker, theirs in self._client.run(version, "atcsim", on_error="return").items():
            if theirs != ours:
                raise ConnectionError(f"the Dask worker {worker} needs atcsim {ours} installed")
        # Submitted and not scattered, so that the scheduler can restore it if its holder dies.
        return self._client.submit(_Crew, *job, pure=False)


def _fly_batch(crew: _Crew, tasks: list[Task]) -> tuple[list[Run], float]:
    try:
        worker = crew.idle.get_nowait()
    except Empty:
        worker = Worker()
    started = time.monotonic()
    try:
        runs = list(worker.fly(crew.job, iter(tasks)))
    except BaseException:
        worker.close()
        raise
    crew.idle.put(worker)
    return runs, time.monotonic() - started


def _release(idle: SimpleQueue[Worker]) -> None:
    while not idle.empty():
        idle.get().close()
