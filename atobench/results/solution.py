"""The result of `solve`."""

from __future__ import annotations

import math
import os
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from atobench.results.evaluation import Evaluation
from atobench.results.policy_views import PolicyViews
from atobench.version import __version__
from formulations.policies.marginals import Marginals
from instances.arrays import Floats
from instances.instance import Instance
from instances.policy import BREAK_EVEN, SOLUTION_FORMAT

if TYPE_CHECKING:
    import pandas as pd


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
    marginals: Marginals | None = field(repr=False)
    """The arrays behind the break-even charges and the limits' prices, for the package's own use."""
    gaps: tuple[float | None, float | None] = field(repr=False)
    """Of the proof and of HiGHS, for the package's own use. Rounding in a large profit would hide them."""
    _proof: list[dict[str, Any]] | None = field(repr=False)
    _save: Callable[[Path, Solution], None] = field(repr=False)

    @property
    def has_proof(self) -> bool:
        """Whether `verify` has a proof to replay: of `proven_bound`, or that there is no policy."""
        return bool(self._proof)

    @property
    def components(self) -> pd.DataFrame:
        """Those of `evaluation`, with the JIT charge at which each one's mode would change."""
        return super().components.assign(**{BREAK_EVEN: self._break_even()})

    @property
    def limits(self) -> pd.DataFrame:
        """Those of `evaluation`, with the `price` of each: what one more unit would earn a year."""
        return super().limits.assign(price=self._limit_prices())

    def _break_even(self) -> Floats:
        count = len(self.instance.components.ids) if self.evaluation else 0
        return self.marginals.break_even_jit_cost.copy() if self.marginals else np.full(count, np.nan)

    def _limit_prices(self) -> Floats:
        count = len(self.instance.limits.given()) if self.evaluation else 0
        return self.marginals.limit_price.copy() if self.marginals else np.full(count, np.nan)

    def to_dict(self, *, proof: bool = False) -> dict[str, Any]:
        """What `solve --json` prints, or with `proof` what solution.json holds."""
        figures = self.evaluation.to_dict() if self.evaluation else {}
        for table, key, values in (
            ("components", BREAK_EVEN, self._break_even()),
            ("limits", "price", self._limit_prices()),
        ):
            for row, value in zip(figures.get(table, []), values.tolist(), strict=True):
                row[key] = None if math.isnan(value) else value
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
            # A deep copy, many times faster than that of `copy` on a long proof.
            document["proof"] = {"nodes": pickle.loads(pickle.dumps(self._proof))} if self._proof else None
        return document

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write solution.json, policy.csv (if there is a policy) and report.html in `folder`.

        No file of an earlier run is left beside those of this one, even if writing fails.
        """
        self._save(Path(folder), self)


_SCALARS = (
    *("status", "profit", "bound", "controllable_cost", "gap", "target_gap", "proven_bound"),
    *("solver_bound", "modes", "seconds", "rounds", "decided_by_highs", "settled_by_presolve"),
)
