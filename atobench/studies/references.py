"""The certified result that runs are measured against."""

import math
from dataclasses import dataclass
from pathlib import Path

from formulations.errors import SolverError
from formulations.model.problem import Problem
from instances import library
from instances.errors import InputError
from instances.files import read_json
from instances.instance import Instance

# The paper's criterion for a hit, as a share of profit.
PAPER_TOLERANCE = 1e-4
# For an exact hit, as a share of controllable cost: the gap to which optima are certified.
EXACT_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Reference:
    """The optimum lies between `optimum` and `bound`. Either is None where it is not known to exist."""

    source: str
    """`library`, `index` or `solve`"""
    status: str
    optimum: float | None
    """The profit of the solver's best policy."""
    bound: float | None
    controllable_cost: float
    """The denominator of every gap: that of the solver's policy, or without one that of the bound."""

    @property
    def proven(self) -> bool:
        return self.optimum is not None and self._above(self.optimum, 1.001 * EXACT_TOLERANCE)

    def gap(self, profit: float) -> float | None:
        """To the best policy known: no more than the true gap."""
        return None if self.optimum is None else max(self.optimum - profit, 0.0) / self.controllable_cost

    def gap_to_bound(self, profit: float) -> float | None:
        """No less than the true gap."""
        return None if self.bound is None else max(self.bound - profit, 0.0) / self.controllable_cost

    def least_profit(self, *, exact: bool) -> float:
        """What counts as a hit. Where the optimum is not proven, only what is that close to the bound."""
        mark = self.optimum if self.proven else self.bound
        if mark is None:
            return math.inf
        for_exact = EXACT_TOLERANCE * self.controllable_cost
        return mark - (for_exact if exact else max(PAPER_TOLERANCE * abs(mark), for_exact))

    def check(self, profit: float, cost: float) -> None:
        """Raise if a real policy beats the bound by more than rounding."""
        source = {"library": "The library", "index": "library.json", "solve": "The solver"}[self.source]
        if self.status == "infeasible":
            raise SolverError(source, math.inf, cost)
        rounding = 1e-9 * self.controllable_cost + 8 * math.ulp(profit)
        if self.bound is not None and profit > self.bound + rounding:
            raise SolverError(source, cost + profit - self.bound, cost)

    def _above(self, profit: float, tolerance: float) -> bool:
        return self.bound is not None and self.bound - profit <= tolerance * self.controllable_cost


def stored_reference(instance: Instance, path: Path | None) -> Reference | None:
    """From the library, or from an index beside `path`."""
    least = Problem.of(instance).negligible_cost
    if entry := library.entry_for(instance):
        return Reference(
            "library", entry.status, entry.profit, entry.bound, max(entry.controllable_cost, least)
        )
    return _in_index(path.absolute().parent / library.INDEX.name, instance, least) if path else None


def _in_index(index: Path, instance: Instance, least_cost: float) -> Reference | None:
    document = read_json(index) if index.is_file() else None
    if not isinstance(document, dict) or document.get("format") != library.FORMAT:
        return None
    try:
        row = next(
            (row for row in document["instances"] if row["content_hash"] == instance.content_hash), None
        )
        if row is None:
            return None
        profit, bound, cost = (float(row[key]) for key in ("profit", "bound", "controllable_cost"))
        if math.isfinite(profit + bound + cost):
            return Reference("index", str(row["status"]), profit, bound, max(cost, least_cost))
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{index}: is damaged; remove it, or write it anew with `atobench certify`")
