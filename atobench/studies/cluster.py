"""Jobs on a Dask cluster.

Each Dask thread hands its job to a worker process of ours. A heuristic that crashes then fails its own run
and leaves the cluster whole, and records are the same as those of a local study.
"""

import logging
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from uuid import uuid4

from distributed import Client, KilledWorker, as_completed

from atobench import __version__
from atobench.studies.jobs import Job, Key, RunRecord
from atobench.studies.workers import Workers
from instances.errors import InputError, quoted

_CONNECT_SECONDS = 10
_workers_by_study: dict[str, Workers] = {}


def on_cluster(
    address: str, jobs: Sequence[Job], instances: Sequence[bytes]
) -> Generator[tuple[Key, RunRecord], None, None]:
    place, study = f"scheduler {quoted(address)}", uuid4().hex
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{place}: cannot connect: {error}") from None
    try:
        with warnings.catch_warnings():
            # Scattering, which Dask suggests for a large instance, would lose it with the worker holding it.
            warnings.filterwarnings("ignore", "Sending large graph")
            needed = {job.key.instance for job in jobs}
            shared = {index: client.submit(bytes, instances[index], pure=False) for index in needed}
        keys = {
            client.submit(
                _perform, study, __version__, job, shared[job.key.instance], pure=False, priority=-number
            ): job.key
            for number, job in enumerate(jobs)
        }
        for future in as_completed(keys, loop=client.loop):
            try:
                record = future.result()
            except KilledWorker:
                record = RunRecord("failed", "every Dask worker that tried this run died")
            except (CancelledError, OSError):
                raise InputError(f"{place}: the connection was lost") from None
            except Exception as error:
                need = f"the scheduler and its workers need atobench {__version__}"
                raise InputError(f"{place}: {error}; {need}") from None
            yield keys[future], record
    finally:
        if client.status == "running":
            with suppress(Exception):
                client.run(_end_study, study, on_error="ignore", callback_timeout=_CONNECT_SECONDS)
        _close_quietly(client)


def _close_quietly(client: Client) -> None:
    """Closing a client that is trying to reconnect logs a traceback which adds nothing to our message."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        client.close()
    finally:
        logger.disabled = was_disabled


def _perform(study: str, version: str, job: Job, instance: bytes) -> RunRecord:
    if version != __version__:
        raise RuntimeError(f"a worker has atobench {__version__}")
    return _workers_by_study.setdefault(study, Workers()).perform(job, instance)


def _end_study(study: str) -> None:
    # The entry stays, closed, so that a job which was already on its way starts no new process.
    workers = _workers_by_study.setdefault(study, Workers())
    workers.kill_busy()
    workers.release_idle()
