"""What runs in a Dask worker.

Each Dask thread hands its job to a worker process of ours. A job that crashes then fails alone and leaves
the cluster whole, and results are the same as local ones. Jobs and results pass through still pickled, so
Dask's own processes import next to nothing.
"""

from atobench.studies.execution.workers import Workers
from atobench.version import __version__

_workers_by_study: dict[str, Workers] = {}


def perform(study: str, version: str, job: bytes, instance: bytes) -> bytes:
    if version != __version__:
        raise RuntimeError(f"a worker has atobench {__version__}")
    return _workers_by_study.setdefault(study, Workers()).perform(job, instance)


def end_study(study: str) -> None:
    # The entry stays, closed, so that a job which was already on its way starts no new process.
    workers = _workers_by_study.setdefault(study, Workers())
    workers.kill_busy()
    workers.release_idle()
