"""The result of a solve, and its file."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from atobench import __version__
from atobench.api.evaluate import Evaluation
from atobench.results.policy_views import PolicyViews
from instances.errors import InputError
from instances.files import json_text, write_text
from instances.instance import Instance
from instances.policy import SOLUTION_FORMAT


@dataclass(frozen=True, eq=False)
class Solution(PolicyViews):
    """A policy and a bound on what any policy can earn. Without a policy, its figures are None."""

    instance: Instance
    status: str
    """`optimal`, `time_limit`, `interrupted`, `stalled` or `infeasible`."""
    evaluation: Evaluation | None = field(repr=False)
    bound: float | None
    """No policy earns more: the tighter of `proven_bound` and `solver_bound`."""
    gap: float | None
    """(bound - profit) / controllable cost"""
    target_gap: float
    """The gap asked for."""
    proven_bound: float | None
    """The bound that `verify` can replay. None with constraints of the user's own."""
    solver_bound: float | None
    """The bound from HiGHS."""
    rounds: int
    decided_by_highs: int
    settled_by_presolve: int
    seconds: float
    conflict: tuple[str, ...]
    """If infeasible, limits that cannot be met together."""
    warnings: tuple[str, ...]
    _proof: list[dict[str, Any]] | None = field(repr=False)

    def to_dict(self, *, proof: bool = False) -> dict[str, Any]:
        """What `solve --json` prints, or with `proof` what solution.json holds."""
        figures = self.evaluation.to_dict() if self.evaluation else {}
        document = {
            "format": SOLUTION_FORMAT,
            "instance": self.instance.name,
            "instance_hash": self.instance.content_hash,
            **{key: getattr(self, key) for key in _SCALARS},
            "conflict": list(self.conflict),
            "warnings": list(self.warnings),
            "breakdown": figures.get("breakdown"),
            **{key: figures.get(key, []) for key in ("limits", "products", "components")},
        }
        if proof:
            libraries = ("highspy", "pyomo", "numpy", "scipy")
            document["versions"] = {"atobench": __version__} | {name: version(name) for name in libraries}
            document["proof"] = {"nodes": self._proof} if self._proof else None
        return document

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write solution.json, policy.csv (if there is a policy) and report.html."""
        from atobench.report.page import write_report
        from instances.tables import write_policy_csv

        write_text(Path(folder) / "solution.json", json_text(self.to_dict(proof=True)))
        table, report = Path(folder) / "policy.csv", Path(folder) / "report.html"
        # An earlier run's files must not pass for this one's, even if the writing below is cut short.
        for stale in (table, report):
            try:
                stale.unlink(missing_ok=True)
            except OSError as error:
                raise InputError(f"{stale}: cannot write: {error.strerror or error}") from None
        if self.evaluation:
            write_policy_csv(table, self.instance, self.evaluation._outcome.policy)
        write_report(report, self)


_SCALARS = (
    *("status", "profit", "bound", "controllable_cost", "gap", "target_gap", "proven_bound"),
    *("solver_bound", "modes", "seconds", "rounds", "decided_by_highs", "settled_by_presolve"),
)
