"""Ends a worker process together with every process that a plug-in has started in it.

A small process, the keeper, stands between the coordinator and each worker. It outlives a worker
that crashes and a coordinator that is killed, and no plug-in can hold its interpreter.
"""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress

import psutil

_COORDINATOR_POLL_S = 0.2
_KILL_POLL_S = 0.01
# A process that waits for a disk may not die, and must not hold up the study.
_PATIENCE_S = 5.0
_PR_SET_CHILD_SUBREAPER = 36


class KeptProcess:
    """A command under a keeper. `scratch` is removed if this process dies first."""

    def __init__(self, command: Sequence[str], scratch: str, env: Mapping[str, str]) -> None:
        self._keeper = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(os.getpid()), scratch, *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=env,
            # Ctrl-C is for the coordinator. A worker that it reached would seem to have crashed.
            # The first does that on POSIX, and the second on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._keeper.stdin and self._keeper.stdout
        self.stdin, self.stdout = self._keeper.stdin, self._keeper.stdout
        self._started = time.time()
        self._ending = threading.Lock()
        self._ended = False

    def status(self, wait_s: float = 0.0) -> int | None:
        """The command's exit status, or None if it is still running after `wait_s`."""
        with suppress(subprocess.TimeoutExpired):
            return self._keeper.wait(wait_s)
        return None

    def end(self) -> None:
        """Returns once the command and all that it has started are gone."""
        with self._ending:
            if self._ended:
                return
            # The keeper goes last, because orphans are found through it.
            _kill_family(self._keeper.pid, self._started)
            self._keeper.kill()
            self._keeper.wait()
            # It may have been starting the command just then.
            _kill_family(self._keeper.pid, self._started)
            for pipe in (self.stdin, self.stdout):
                with suppress(OSError):
                    pipe.close()
            self._ended = True


def _family(head: int, started: float) -> list[psutil.Process]:
    """The living processes that stem from `head`, which began at `started` and may have ended."""
    children = defaultdict(list)
    found = []
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if pid == head or process.status() == psutil.STATUS_ZOMBIE:
                continue
            if sys.platform == "win32":
                # An orphan keeps its parent's number, which an earlier process may have had.
                if process.create_time() >= started - 1:
                    children[process.ppid()].append(process)
            elif os.getsid(pid) == head:
                found.append(process)
            else:
                children[process.ppid()].append(process)
    parents = [head, *(process.pid for process in found)]
    while parents:
        for child in children.pop(parents.pop(), []):
            found.append(child)
            parents.append(child.pid)
    return found


def _kill_family(head: int, started: float) -> None:
    """Looks again after each round, because a process may start another as it is killed."""
    deadline = time.monotonic() + _PATIENCE_S
    while (family := _family(head, started)) and time.monotonic() < deadline:
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(_KILL_POLL_S)


def _keep(coordinator: int, scratch: str, command: Sequence[str]) -> int:
    """Runs the command until it or the coordinator ends, and gives its exit status."""
    started = time.time()
    if sys.platform == "linux":
        # Orphans then become the keeper's children, even those that have left its session.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    worker = subprocess.Popen(command, stdin=0, stdout=1)
    abandoned = threading.Event()

    def watch() -> None:
        _await_end(coordinator)
        abandoned.set()
        worker.kill()

    threading.Thread(target=watch, daemon=True).start()
    status = _await_status(worker)
    # A forked child holds the worker's pipes, so the coordinator hears nothing until it is gone.
    _kill_family(worker.pid if sys.platform == "win32" else os.getpid(), started)
    if abandoned.is_set():
        shutil.rmtree(scratch, ignore_errors=True)
    return status


def _await_end(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_COORDINATOR_POLL_S)


def _await_status(worker: "subprocess.Popen[bytes]") -> int:
    if sys.platform == "linux":
        # Adopted orphans are collected as they end, or a long study would fill the process table.
        with suppress(ChildProcessError):
            while ended := os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOWAIT):
                if ended.si_pid == worker.pid:
                    break
                os.waitpid(ended.si_pid, 0)
    return worker.wait()


def _exit_with(status: int) -> None:
    """Ends as the worker did, which for a negative status is by that signal."""
    if sys.platform != "win32" and status < 0:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError):
            signal.signal(-status, signal.SIG_DFL)
        signal.raise_signal(-status)
    sys.exit(status)


if __name__ == "__main__":
    _exit_with(_keep(int(sys.argv[1]), sys.argv[2], sys.argv[3:]))
