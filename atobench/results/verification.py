"""The result of `verify`."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Verification:
    """What the replay found. A figure is None if the replay did not get that far."""

    valid: bool
    profit: float | None = None
    verified_bound: float | None = None
    verified_gap: float | None = None
    solver_bound: float | None = None
    """The file's bound, if it is tighter than the proof: the solver's word."""
    problems: tuple[str, ...] = ()
    constraints: tuple[str, ...] = ()
    """A line for each that the solution added. What is verified is then about the instance with them."""

    def to_dict(self) -> dict[str, Any]:
        """What `verify --json` prints."""
        return asdict(self) | {"problems": list(self.problems), "constraints": list(self.constraints)}
