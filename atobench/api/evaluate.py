"""The exact profit of a given policy."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from atobench.api.load import InstanceSource, load
from atobench.results.frames import frame
from formulations.model.breakdown import Breakdown, breakdown_of
from formulations.model.outcome import Outcome, outcome_of
from formulations.model.problem import Problem
from instances.errors import InputError, naming, quoted
from instances.instance import Instance
from instances.policy import POLICY_COLUMNS, Policy
from instances.sources import policy_in_document, read_policy

if TYPE_CHECKING:
    import pandas as pd


@runtime_checkable
class Result(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A policy's yearly figures, by the exact formulas."""

    instance: Instance
    profit: float
    controllable_cost: float
    """Lost margin and component costs: all that a decision can change."""
    modes: str
    """One digit for each component: 1 is (Q, r), 0 is JIT."""
    breakdown: Breakdown
    violations: tuple[str, ...]
    """Each bound or limit that the policy breaks."""
    _outcome: Outcome = field(repr=False)
    warnings: tuple[str, ...] = ()
    """What was odd about the policy's table, though usable."""

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def components(self) -> pd.DataFrame:
        """A row for each component. Q, r, safety stock and orders are NaN where it is JIT."""
        parts, outcome = self.instance.components, self._outcome
        policy = outcome.policy
        quantity, point = (
            np.where(policy.stocked, x, np.nan) for x in (policy.order_quantity, policy.reorder_point)
        )
        return frame(
            {
                "id": list(parts.ids),
                "mode": np.where(policy.stocked, "qr", "jit"),
                "order_quantity": quantity,
                "reorder_point": point,
                "safety_stock": point - parts.lead_time_demand,
                "orders_per_year": parts.annual_demand / quantity,
                "average_stock": outcome.average_stock,
                "shortage_probability": outcome.shortage_probability,
                "annual_cost": outcome.component_cost,
            }
        )

    @property
    def products(self) -> pd.DataFrame:
        """`id` and `fill_rate`."""
        return frame(self._product_rows())

    @property
    def limits(self) -> pd.DataFrame:
        """`limit`, `allowed` and `used`, for each plant-wide limit that is given."""
        return frame(self._limit_rows(), ("limit", "allowed", "used"))

    def to_dict(self) -> dict[str, Any]:
        return {
            "instance": self.instance.name,
            "profit": self.profit,
            "controllable_cost": self.controllable_cost,
            "modes": self.modes,
            "feasible": self.feasible,
            "violations": list(self.violations),
            "breakdown": asdict(self.breakdown),
            "limits": self._limit_rows(),
            "products": self._product_rows(),
            "components": self._outcome.policy.rows(self.instance),
        }

    def _product_rows(self) -> list[dict[str, Any]]:
        fills = self._outcome.fill_rate.tolist()
        return [
            {"id": name, "fill_rate": fill}
            for name, fill in zip(self.instance.products.ids, fills, strict=True)
        ]

    def _limit_rows(self) -> list[dict[str, Any]]:
        given = zip(self.instance.limits.given().items(), self._outcome.usage.tolist(), strict=True)
        return [{"limit": name, "allowed": allowed, "used": used} for (name, allowed), used in given]


def evaluate(
    instance: InstanceSource, policy: str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any] | Result
) -> Evaluation:
    """Evaluate a policy, whether or not it is feasible.

    `policy` is a result of `solve` or `search`, its dictionary or JSON file, or a table (CSV, Excel or a
    DataFrame) with the columns id, mode, order_quantity and reorder_point.
    """
    loaded = load(instance)
    problem = Problem.of(loaded)
    warnings: list[str] = []
    outcome = outcome_of(problem, _as_policy(loaded, policy, warnings))
    return replace(evaluation_of(loaded, problem, outcome), warnings=tuple(warnings))


def _as_policy(instance: Instance, policy: Any, warnings: list[str]) -> Policy:
    if isinstance(policy, str | os.PathLike):
        return read_policy(instance, Path(policy), warnings)
    if hasattr(policy, "columns"):
        table = policy[[column for column in POLICY_COLUMNS if column in policy.columns]].astype(object)
        policy = {"components": table.where(table.notna(), None).to_dict("records")}
    elif isinstance(policy, Result):
        policy = policy.to_dict()
    elif not isinstance(policy, Mapping):
        raise InputError(f"a policy must be a result, a path or a table, not {quoted(policy)}")
    return policy_in_document(instance, dict(policy), "policy")


def evaluation_of(instance: Instance, problem: Problem, outcome: Outcome) -> Evaluation:
    return Evaluation(
        instance=instance,
        profit=outcome.profit,
        controllable_cost=outcome.cost,
        modes=outcome.policy.modes,
        breakdown=breakdown_of(instance, problem, outcome),
        violations=tuple(_violations(instance, problem, outcome)),
        _outcome=outcome,
    )


def _violations(instance: Instance, problem: Problem, outcome: Outcome) -> list[str]:
    parts, products, stocked = instance.components, instance.products, outcome.policy.stocked
    faults = (
        (
            outcome.out_of_bounds,
            parts.ids,
            "Q or r is above a year's demand, or the expected shortage L(r) is above Q, for",
        ),
        (
            np.where(stocked, parts.must_be_jit, parts.must_be_stocked),
            parts.ids,
            "the mode is not the given one for",
        ),
        (
            outcome.wrong_mode & stocked & ~parts.must_be_jit & ~outcome.out_of_bounds,
            parts.ids,
            "a min_fill_rate of 1 or a limit of 0 rules out stocking",
        ),
        (outcome.under_filled, products.ids, "the fill rate is below min_fill_rate for"),
    )
    found = naming(faults)
    return found + [
        f"{problem.limit_names[k]} is {problem.allowance[k]:,.10g}, "
        f"but the policy uses {outcome.usage[k]:,.10g}"
        for k in np.flatnonzero(outcome.over_limit)
    ]
