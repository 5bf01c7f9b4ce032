"""A solve's time limit."""

import time
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Clock:
    limit: float = float("inf")
    started: float = field(default_factory=time.monotonic)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def left(self) -> float:
        return max(self.limit - self.elapsed, 0.0)

    def check(self) -> None:
        """Abandon work whose half-done state is of no use."""
        if not self.left:
            raise OutOfTimeError


class OutOfTimeError(Exception):
    pass
