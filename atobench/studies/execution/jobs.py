"""What an executor is given, and what it gives back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

Result_co = TypeVar("Result_co", covariant=True)
Result = TypeVar("Result")


class Job(Protocol[Result_co]):
    """Work on one instance, which is pickled once for all the jobs that share it."""

    @property
    def instance_index(self) -> int: ...

    @property
    def runs_user_code(self) -> bool: ...

    def __call__(self, instance: bytes, kept: dict[str, Any]) -> Result_co:
        """`kept` lasts from one job to the next of the same process."""


@dataclass(frozen=True)
class Failure:
    """In place of the result of a job whose process died."""

    cause: str


class RunJobs(Protocol):
    def __call__(self, jobs: Sequence[Job[Result]]) -> Iterator[tuple[int, Result | Failure]]:
        """Yield each job's position and its result as it is finished, in any order."""
