"""The executor for a Dask cluster."""

import logging
import pickle
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any
from uuid import uuid4

from distributed import Client, KilledWorker, as_completed

from atobench.studies.execution.dask_worker import end_study, perform
from atobench.studies.execution.jobs import Failure, Job, Result, RunJobs
from atobench.version import __version__
from instances.errors import InputError, quoted

_CONNECT_SECONDS = 10


@contextmanager
def on_cluster(address: str, instances: Sequence[bytes]) -> Iterator[RunJobs]:
    place, study = f"scheduler {quoted(address)}", uuid4().hex
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{place}: cannot connect: {error}") from None

    @cache
    def shared(index: int) -> Any:
        with warnings.catch_warnings():
            # Scattering, which Dask suggests for a large instance, would lose it with the worker holding it.
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(bytes, instances[index], pure=False)

    def run(jobs: Sequence[Job[Result]]) -> Iterator[tuple[int, Result | Failure]]:
        positions = {}
        for position, job in enumerate(jobs):
            arguments = study, __version__, pickle.dumps(job), shared(job.instance_index)
            positions[client.submit(perform, *arguments, pure=False, priority=-position)] = position
        for future in as_completed(positions, loop=client.loop):
            yield positions[future], _result_of(future, place)

    try:
        yield run
    finally:
        if client.status == "running":
            with suppress(Exception):
                client.run(end_study, study, on_error="ignore", callback_timeout=_CONNECT_SECONDS)
        _close_quietly(client)


def _result_of(future: Any, place: str) -> Any:
    try:
        return pickle.loads(future.result())
    except KilledWorker:
        return Failure("every Dask worker that tried it died")
    except (CancelledError, OSError):
        raise InputError(f"{place}: the connection was lost") from None
    except Exception as error:
        need = f"the scheduler and its workers need atobench {__version__}"
        raise InputError(f"{place}: {error}; {need}") from None


def _close_quietly(client: Client) -> None:
    """Closing a client that is trying to reconnect logs a traceback which adds nothing to our message."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        client.close()
    finally:
        logger.disabled = was_disabled
