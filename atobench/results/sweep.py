"""The result of `sweep`."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from atobench.results.evaluation import Evaluation
from atobench.results.frames import frame
from atobench.results.solution import Solution
from instances.instance import Instance
from instances.limits import LIMIT_KINDS

if TYPE_CHECKING:
    import pandas as pd

FORMAT = "atobench-sweep/1"
POINT_COLUMNS = (
    *("point", "value", "status", "profit", "bound", "proven_bound", "gap", "controllable_cost"),
    *("fill_rate", "lowest_fill_rate", "jit_components", "used", "seconds", "error", "modes"),
)


@dataclass(frozen=True, eq=False)
class Sweep:
    """The optimum at each value of one quantity. docs/sweeps.md defines the columns."""

    instance: Instance
    """As it was given. Each solution has the instance of its own point."""
    vary: str
    values: tuple[float, ...]
    solutions: tuple[Solution | None, ...] = field(repr=False)
    """One for each value. None where the point failed, or Ctrl-C came first."""
    interrupted: bool
    _errors: tuple[str | None, ...] = field(repr=False)
    _save: Callable[[Path, Sweep], None] = field(repr=False)

    @property
    def points(self) -> pd.DataFrame:
        """A row for each value."""
        return frame(self.to_dict()["points"], POINT_COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        """What `sweep --json` prints, and sweep.json holds."""
        return {
            "format": FORMAT,
            "instance": self.instance.name,
            "instance_hash": self.instance.content_hash,
            "vary": self.vary,
            "interrupted": self.interrupted,
            "points": [self._row(index) for index in range(len(self.values))],
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write sweep.csv, sweep.json, sweep.png, and each point's instance and solution in `folder`."""
        self._save(Path(folder), self)

    def _row(self, index: int) -> dict[str, Any]:
        solution, error = self.solutions[index], self._errors[index]
        row: dict[str, Any] = dict.fromkeys(POINT_COLUMNS) | {"point": index + 1, "value": self.values[index]}
        if solution is None:
            status = "failed" if error else "interrupted"
            return row | {"status": status, "error": error, "conflict": [], "warnings": []}
        return {
            **row,
            **{key: getattr(solution, key) for key in _OF_THE_SOLUTION},
            **(self._figures(solution.evaluation) if solution.evaluation else {}),
            "conflict": list(solution.conflict),
            "warnings": [text for text in solution.warnings if text not in self.instance.warnings],
        }

    def _figures(self, found: Evaluation) -> dict[str, Any]:
        fill, demand = found.outcome.fill_rate, found.instance.products.annual_demand
        sold = demand > 0
        is_limit = self.vary in {*LIMIT_KINDS, *(rule.name for rule in self.instance.rules)}
        return {
            "fill_rate": 1 - float((1 - fill) @ demand / demand.sum()) if sold.any() else 1.0,
            "lowest_fill_rate": float(fill[sold].min(initial=1.0)),
            "jit_components": found.modes.count("0"),
            "used": found.use_of(self.vary) if is_limit else None,
        }


_OF_THE_SOLUTION = (
    "status",
    "profit",
    "bound",
    "proven_bound",
    "gap",
    "controllable_cost",
    "seconds",
    "modes",
)
