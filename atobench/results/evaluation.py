"""The result of `evaluate`, which is also part of every result that has a policy."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from atobench.results.frames import frame, names
from atobench.results.limit_rows import PLANT_WIDE, bound_rows, limit_frame, use_under
from atobench.results.supplier_rows import SUPPLIER_COLUMNS, supplier_rows
from formulations.model.breakdown import Breakdown
from formulations.model.outcome import Outcome
from instances.errors import quoted
from instances.instance import Instance
from instances.policy import OFFER

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A policy's yearly figures, by the exact formulas."""

    instance: Instance
    profit: float
    controllable_cost: float
    """The cost of shortages, of the components and of suppliers' links: all that a decision can change."""
    modes: str
    """One digit for each component: 1 is (Q, r), 0 is JIT."""
    breakdown: Breakdown
    violations: tuple[str, ...]
    """Each bound, limit or rule that the policy breaks."""
    outcome: Outcome = field(repr=False)
    """The arrays behind these figures, for the package's own use."""
    warnings: tuple[str, ...] = ()
    """What was odd about the policy's table, though usable."""

    def __post_init__(self) -> None:
        for array in (*vars(self.outcome).values(), *vars(self.outcome.policy).values()):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    @property
    def feasible(self) -> bool:
        return not self.violations

    @cached_property
    def bought(self) -> Instance:
        """The plant with the row of each component's chosen offer, for the package's own use."""
        return self.instance.bought_on(self.outcome.policy.offer)

    @property
    def components(self) -> pd.DataFrame:
        """A row for each component. Q, r, safety stock and orders are NaN where it is JIT."""
        parts, outcome = self.instance.components, self.outcome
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
                "safety_stock": policy.safety_stock(self.instance),
                "orders_per_year": policy.orders_per_year(self.instance),
                "average_stock": outcome.average_stock,
                "shortage_probability": outcome.shortage_probability,
                "annual_cost": outcome.component_cost,
                OFFER: names([self.instance.offer_ids[k] for k in policy.offer.tolist()]),
            }
        )

    @property
    def products(self) -> pd.DataFrame:
        """`id` and `fill_rate`."""
        return frame(self._product_rows())

    @property
    def limits(self) -> pd.DataFrame:
        """`limit`, `allowed` and `used`, for each plant-wide limit that is given and then for each rule.

        A plant with rules has `at_least` too. A bound that a rule lacks is NaN.
        """
        return limit_frame(self.instance, self.limit_rows(), ("used",))

    @property
    def suppliers(self) -> pd.DataFrame:
        """For each that is listed: its terms, the ids that it delivers `jit` and `stocked`, and `paid`."""
        return frame(self.supplier_rows(), SUPPLIER_COLUMNS)

    def use_of(self, limit: str) -> float:
        """What the policy takes of a rule, or of a plant-wide limit whether or not the instance sets it."""
        if limit in self._used:
            return self._used[limit]
        if limit not in PLANT_WIDE:
            raise KeyError(f"no limit or rule is named {quoted(limit)}")
        return float(use_under(self.instance, [PLANT_WIDE[limit]], self.outcome)[0][0])

    @cached_property
    def _used(self) -> dict[str, float]:
        rules = self.instance.all_rules
        used, _ = use_under(self.instance, rules, self.outcome)
        return {rule.name: use for rule, use in zip(rules, used.tolist(), strict=True)}

    def to_dict(self) -> dict[str, Any]:
        """What `evaluate --json` prints, but for the comparison with the optimum."""
        return {
            "instance": self.instance.name,
            "profit": self.profit,
            "controllable_cost": self.controllable_cost,
            "modes": self.modes,
            "feasible": self.feasible,
            "violations": list(self.violations),
            "breakdown": asdict(self.breakdown),
            "limits": self.limit_rows(),
            "suppliers": self.supplier_rows(),
            "products": self._product_rows(),
            "components": self.outcome.policy.rows(self.instance),
        }

    def _product_rows(self) -> list[dict[str, Any]]:
        fills = self.outcome.fill_rate.tolist()
        return [
            {"id": name, "fill_rate": fill}
            for name, fill in zip(self.instance.products.ids, fills, strict=True)
        ]

    def limit_rows(self) -> list[dict[str, Any]]:
        return [row | {"used": self._used[row["limit"]]} for row in bound_rows(self.instance)]

    def supplier_rows(self) -> list[dict[str, Any]]:
        return supplier_rows(self.instance, self.outcome.policy)
