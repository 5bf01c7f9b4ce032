"""How a solve is stopped.

There is one way: `Clock.check` raises `StoppedError`, and the solver catches it. Every step keeps the policy
and the bounds valid, so nothing else needs to know why, or whether, the solve is ending.
"""

import time
from dataclasses import dataclass, field
from typing import Literal


class StoppedError(Exception):
    pass


@dataclass
class Clock:
    limit: float = float("inf")
    started: float = field(default_factory=time.monotonic)
    interrupted: bool = False

    def interrupt(self) -> None:
        """For whoever catches Ctrl-C and still has a result to hand in."""
        self.interrupted = True

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def left(self) -> float:
        return max(self.limit - self.elapsed, 0.0)

    @property
    def reason(self) -> Literal["interrupted", "time_limit"] | None:
        """Why the solve must stop, if it must."""
        return "interrupted" if self.interrupted else None if self.left else "time_limit"

    def check(self) -> None:
        if self.reason:
            raise StoppedError
