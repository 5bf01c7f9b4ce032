"""Where jobs run. An executor yields each job's record as it is finished, in any order."""

import os
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from importlib.util import find_spec

from atobench.studies.jobs import Job, Key, Performer, RunRecord
from atobench.studies.workers import Workers
from heuristics.stopping import whole_number
from instances.errors import InputError

Results = Generator[tuple[Key, RunRecord], None, None]
Executor = Callable[[Sequence[Job], Sequence[bytes]], Results]
"""Takes the jobs, and the pickled instances that their keys count."""


def executor_for(jobs: int | None, scheduler: str | None) -> Executor:
    if scheduler is None:
        return partial(_locally, _processors() if jobs is None else whole_number("jobs", jobs, 1))
    if jobs is not None:
        raise InputError("give jobs or a scheduler, not both: a scheduler uses all of its workers")
    if find_spec("distributed") is None:
        raise InputError("a scheduler needs Dask: pip install 'atobench[dask]'")
    from atobench.studies.cluster import on_cluster

    return partial(on_cluster, scheduler)


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _locally(processes: int, jobs: Sequence[Job], instances: Sequence[bytes]) -> Results:
    # A user's code always gets a process of its own, which it may crash.
    if processes == 1 and all(job.is_built_in for job in jobs):
        perform = Performer()
        yield from ((job.key, perform(job, instances[job.key.instance])) for job in jobs)
        return
    workers, threads = Workers(), ThreadPoolExecutor(min(processes, 4 * _processors()))
    try:
        keys = {threads.submit(workers.perform, job, instances[job.key.instance]): job.key for job in jobs}
        yield from ((keys[future], future.result()) for future in as_completed(keys))
    finally:
        workers.kill_busy()
        threads.shutdown(cancel_futures=True)
        workers.release_idle()
