"""An instance reduced to the coefficients that the optimisation needs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from formulations.model.demand.lead_time import LeadTimeDemand
from formulations.model.parts import ROUNDING, Parts
from instances.arrays import Bools, Floats, Indices
from instances.instance import Instance


@dataclass(frozen=True, eq=False)
class Problem:
    parts: Parts
    margin: Floats
    """M = λ (S - b), per product"""
    uses: csr_array
    """1 where a product (row) needs a component (column)."""
    max_shortfall: Floats
    """The most that w = -log(fill) may be, per product; infinite without a minimum fill rate."""
    limit_names: tuple[str, ...]
    """The plant-wide limits that are given, in the order of the three arrays below."""
    allowance: Floats
    jit_use: Floats
    """What a JIT component (column) takes of each limit (row)."""
    stock_use: Floats
    """What a unit of a component's average stock takes of each limit."""
    base_profit: float
    """Σ M - Σ c D. Profit is this less the controllable cost."""

    @classmethod
    def of(cls, instance: Instance) -> Self:
        products, parts = instance.products, instance.components
        demand = parts.annual_demand
        uses = csr_array(
            (np.ones(instance.bom.nnz), instance.bom.indices, instance.bom.indptr), instance.bom.shape
        )
        lead_time, terms = LeadTimeDemand.of(instance), instance.terms
        least_shortage = lead_time.at(terms.most_point).loss
        can_run_short = (lead_time.sd > 0) | (least_shortage > 0)
        must_never_run_short = uses.T @ (products.min_fill_rate == 1).astype(np.float64) > 0
        can_stock = (terms.most_quantity > 0) & (least_shortage <= terms.most_quantity)
        can_stock &= ~(can_run_short & must_never_run_short)
        # A continuous r is best at μ anyway where demand is certain. A whole one might be rounded down.
        least_point = np.ceil(lead_time.mean) * (can_stock & must_never_run_short & terms.whole_point)
        limits = instance.limits.given()
        allowance = np.array(list(limits.values()), dtype=np.float64)
        use = np.reshape([parts.use_of(name) for name in limits], (len(limits), 2, len(demand)))
        jit_use, stock_use = np.ascontiguousarray(use[:, 0]), np.ascontiguousarray(use[:, 1])
        # Q is above zero, so a limit of zero leaves no room for any stock.
        can_stock &= ~stock_use[allowance == 0].any(axis=0)
        margin = products.annual_demand * (products.price - products.assembly_cost)
        with np.errstate(divide="ignore"):
            max_shortfall = np.abs(np.log(products.min_fill_rate))
        return cls(
            parts=Parts(
                demand=demand,
                lead_time=lead_time,
                ordering=demand * (parts.order_cost + parts.setup_cost),
                supplier_holding=parts.supplier_holding_rate * parts.production_cost * _load(instance) / 2,
                holding=instance.holding_rate * parts.purchase_price,
                jit_cost=jit_delivery_cost(instance) + jit_supplier_cost(instance),
                can_stock=can_stock & ~parts.must_be_jit,
                can_jit=~parts.must_be_stocked,
                step=terms.step,
                least_quantity=terms.least_quantity,
                most_quantity=terms.most_quantity,
                whole_point=terms.whole_point,
                least_point=least_point,
                most_point=terms.most_point,
            ),
            margin=margin,
            uses=uses,
            max_shortfall=max_shortfall,
            limit_names=tuple(limits),
            allowance=allowance,
            jit_use=jit_use,
            stock_use=stock_use,
            base_profit=float(margin.sum() - (parts.production_cost * demand).sum()),
        )

    @cached_property
    def used_by(self) -> csr_array:
        """The transpose of `uses`: sums product prices into component prices."""
        return self.uses.T.tocsr()

    @cached_property
    def fill_limited(self) -> Indices:
        """Products whose minimum fill rate needs a price. A minimum of 1 is met through `can_stock`."""
        return np.flatnonzero(np.isfinite(self.max_shortfall) & (self.max_shortfall > 0))

    @cached_property
    def limited_uses(self) -> csr_array:
        """Their rows of `uses`."""
        return self.uses[self.fill_limited]

    @property
    def has_limits(self) -> bool:
        """Whether anything but lost sales ties the components together."""
        return bool(self.limit_names or self.fill_limited.size)

    @property
    def has_a_mode_for_each(self) -> bool:
        return bool((self.parts.can_stock | self.parts.can_jit).all())

    @property
    def on_stock(self) -> Bools:
        """Which limits count any stock."""
        return np.asarray(self.stock_use.any(axis=1))

    @property
    def on_jit(self) -> Bools:
        """Which limits count any JIT component."""
        return np.asarray(self.jit_use.any(axis=1))

    def usage(self, stocked: Bools | Floats, stock: Floats) -> Floats:
        """What is used of each limit, given each component's average stock if stocked."""
        return self.jit_use @ (1 - stocked) + self.stock_use @ (stocked * stock)

    @cached_property
    def negligible_cost(self) -> float:
        """The least denominator of a gap: a share of a cost of zero would mean nothing.

        Only with free orders can a cost come as near to zero as one likes without reaching it.
        """
        parts = self.parts
        carrying = (parts.holding + parts.supplier_holding) * parts.demand
        at_stake = np.where(parts.can_jit, np.minimum(carrying, parts.jit_cost), carrying)[
            parts.ordering == 0
        ]
        return 1e-9 * float(at_stake.sum()) + 1e-20 * float(self.margin.sum()) + 1e-100

    def gap(self, cost: float, cost_bound: float) -> float:
        """The distance between a cost and a bound, as a share of controllable cost."""
        return (cost - cost_bound) / max(cost, self.negligible_cost)

    def restricted(self, can_stock: Bools, can_jit: Bools) -> Self:
        """The same problem with some modes ruled out."""
        parts = replace(
            self.parts, can_stock=self.parts.can_stock & can_stock, can_jit=self.parts.can_jit & can_jit
        )
        return self.with_parts(parts)

    def with_parts(self, parts: Parts) -> Self:
        """The same products and limits, for the same components with other figures."""
        return self._with_same_uses(replace(self, parts=parts))

    def with_ranges(self, parts: Parts) -> Self:
        """The same with narrower ranges of Q and r.

        Where they leave L(r) above every Q, stocking is ruled out.
        """
        narrowed = (parts.most_point < self.parts.most_point) | (
            parts.most_quantity < self.parts.most_quantity
        )
        at, can_stock = np.flatnonzero(narrowed & parts.can_stock), parts.can_stock.copy()
        can_stock[at] = parts.lead_time[at].at(parts.most_point[at]).loss <= parts.most_quantity[at] * (
            1 + ROUNDING
        )
        return self.with_parts(replace(parts, can_stock=can_stock))

    def without_jit_limits(self) -> Self:
        """For modes that are given and meet those limits: they are put out of reach, and so need no price."""
        return self.with_limits(
            np.where(self.on_stock, self.allowance, 2 * self.allowance + 1), self.max_shortfall
        )

    def without_plant_limits(self, max_shortfall: Floats) -> Self:
        """The same problem with no limits but these on w."""
        nothing = {
            name: getattr(self, name)[:0] for name in ("limit_names", "allowance", "jit_use", "stock_use")
        }
        return self._with_same_uses(replace(self, max_shortfall=max_shortfall, **nothing))

    def with_limits(self, allowance: Floats, max_shortfall: Floats) -> Self:
        """The same problem with other values for its limits."""
        return self._with_same_uses(replace(self, allowance=allowance, max_shortfall=max_shortfall))

    def _with_same_uses(self, other: Self) -> Self:
        vars(other)["used_by"] = self.used_by  # the transpose is costly, and unchanged
        return other

    def only(self, components: Indices) -> Self:
        """The same products and limits with only these components."""
        return replace(
            self,
            parts=self.parts.take(components),
            uses=self.used_by[components].T.tocsr(),
            jit_use=self.jit_use[:, components],
            stock_use=self.stock_use[:, components],
        )


def _load(instance: Instance) -> Floats:
    """D/P, the share of the supplier's capacity in use."""
    parts = instance.components
    return np.minimum(parts.annual_demand / np.where(parts.capacity > 0, parts.capacity, 1.0), 1.0)


def jit_delivery_cost(instance: Instance) -> Floats:
    """R' D, or 0 where no one offers JIT."""
    parts = instance.components
    return np.where(parts.offers_jit, parts.jit_unit_cost, 0.0) * parts.annual_demand


def jit_supplier_cost(instance: Instance) -> Floats:
    """κ sqrt(2 D s h c (1 - D/P)): the supplier's holding and setup under JIT, half each."""
    parts = instance.components
    product = 2 * parts.annual_demand * parts.setup_cost * parts.supplier_holding_rate * parts.production_cost
    return instance.jit_supplier_cost_factor * np.sqrt(product * (1 - _load(instance)))
