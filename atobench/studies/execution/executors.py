"""The choice of executor, and the local one."""

import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from importlib.util import find_spec
from numbers import Integral
from typing import Any

from atobench.studies.execution.jobs import Failure, Job, Result, RunJobs
from atobench.studies.execution.workers import Workers
from instances.errors import InputError, quoted

Executor = Callable[[Sequence[bytes]], AbstractContextManager[RunJobs]]
"""Takes the pickled instances. Its workers last until the context is left, and unfinished jobs end there."""

# More would only take memory, unless jobs wait on something.
_MOST_PROCESSES_A_PROCESSOR = 4


def executor_for(jobs: int | None, scheduler: str | None) -> Executor:
    if scheduler is None:
        if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs < 1):
            raise InputError(f"jobs: must be a whole number from 1 up, not {quoted(jobs)}")
        return partial(_locally, int(jobs or _processors()))
    if jobs is not None:
        raise InputError("give jobs or a scheduler, not both: a scheduler uses all of its workers")
    if find_spec("distributed") is None:
        raise InputError("a scheduler needs Dask: pip install 'atobench[dask]'")
    from atobench.studies.execution.cluster import on_cluster

    return partial(on_cluster, scheduler)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _locally(processes: int, instances: Sequence[bytes]) -> Iterator[RunJobs]:
    workers = Workers()
    threads = ThreadPoolExecutor(min(processes, _MOST_PROCESSES_A_PROCESSOR * _processors()))
    kept: dict[str, Any] = {}

    def in_worker(job: Job[Any]) -> Any:
        return pickle.loads(workers.perform(pickle.dumps(job), instances[job.instance_index]))

    def run(jobs: Sequence[Job[Result]]) -> Iterator[tuple[int, Result | Failure]]:
        # A user's code always gets a process of its own, which it may crash.
        if processes == 1 and not any(job.runs_user_code for job in jobs):
            return enumerate(job(instances[job.instance_index], kept) for job in jobs)
        positions = {threads.submit(in_worker, job): position for position, job in enumerate(jobs)}
        return ((positions[future], future.result()) for future in as_completed(positions))

    try:
        yield run
    finally:
        workers.kill_busy()
        threads.shutdown(cancel_futures=True)
        workers.release_idle()
