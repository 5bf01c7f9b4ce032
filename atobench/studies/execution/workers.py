"""Worker processes, which take jobs on standard input.

multiprocessing's pools would not do: they run the user's script again in each worker, and when one worker
dies they lose every job in hand without saying which was to blame.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from atobench.packages import import_own_packages
from atobench.studies.execution.jobs import Failure

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")

Process = subprocess.Popen[bytes]


class Workers:
    """As many processes as there are threads calling `perform`. One that dies fails only its own job."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Process] = []
        self._busy: set[Process] = set()
        self._closed = False

    def perform(self, job: bytes, instance: bytes) -> bytes:
        """All three are pickled. The result is the job's own, or a `Failure`."""
        with self._lock:
            if self._closed:
                return pickle.dumps(Failure("the study was stopped"))
            process = self._idle.pop() if self._idle else _start()
            self._busy.add(process)
        result = _exchange(process, job, instance)
        with self._lock:
            self._busy.remove(process)
            if result:
                self._idle.append(process)
                return result
        with suppress(subprocess.TimeoutExpired):
            process.wait(5)
        status = _end(process)
        cause = f"signal {-status}" if status < 0 else f"exit status {status}"
        return pickle.dumps(Failure(f"the worker process died with {cause}"))

    def release_idle(self) -> None:
        with self._lock:
            while self._idle:
                _end(self._idle.pop())

    def kill_busy(self) -> None:
        """Abandon the jobs in hand, and take no more."""
        with self._lock:
            self._closed = True
            for process in self._busy:
                process.kill()


def _start() -> Process:
    path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    # In a session of its own, a worker does not get the terminal's Ctrl-C: its parent ends it.
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**_ONE_THREAD, **os.environ, "PYTHONPATH": path},
        start_new_session=True,
    )


def _exchange(process: Process, job: bytes, instance: bytes) -> bytes | None:
    assert process.stdin and process.stdout  # noqa: PT018
    try:
        pickle.dump((job, instance), process.stdin)
        process.stdin.flush()
        result: bytes = pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        return None
    return result


def _end(process: Process) -> int:
    with suppress(OSError), process:
        process.kill()
    return process.wait()


def serve() -> None:
    """The worker's side."""
    import_own_packages()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A user's heuristic may print or read, but not on these two streams.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdout = sys.stderr
    inbox: SimpleQueue[tuple[bytes, bytes]] = SimpleQueue()

    def listen() -> None:
        # The pipe closes when the parent ends, however it ends: no worker outlives it.
        try:
            while True:
                inbox.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    kept: dict[str, Any] = {}
    while True:
        job, instance = inbox.get()
        try:
            result = pickle.loads(job)(instance, kept)
        except (KeyboardInterrupt, MemoryError) as error:
            result = Failure(type(error).__name__)
        try:
            pickle.dump(pickle.dumps(result, pickle.HIGHEST_PROTOCOL), replies)
            replies.flush()
        except OSError:
            os._exit(0)
