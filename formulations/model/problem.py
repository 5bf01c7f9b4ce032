"""An instance reduced to the coefficients that the optimisation needs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from formulations.model.demand.lead_time import LeadTimeDemand
from formulations.model.options import Options, least_by
from formulations.model.parts import ROUNDING, Parts
from instances.arrays import Bools, Floats, Indices
from instances.instance import Instance


@dataclass(frozen=True, eq=False)
class Problem:
    options: Options
    is_open: Bools
    """Which options a policy may take."""
    parts: Parts
    margin: Floats
    """M = λ × the cost of a shortage, which is S - b unless it is stated, per product"""
    uses: csr_array
    """1 where a product (row) needs a component (column)."""
    max_shortfall: Floats
    """The most that w = -log(fill) may be, per product; infinite without a minimum fill rate."""
    limit_names: tuple[str, ...]
    """The plant-wide limits that are given, in the order of the three arrays below."""
    allowance: Floats
    option_use: Floats
    """What an option (column) takes of each limit (row) by being chosen."""
    stock_use: Floats
    """What a unit of average stock takes of each limit, for each way to buy."""
    base_profit: float
    """Σ λ (S - b) - Σ c D, with each component's least c. Profit is this less the controllable cost."""

    @classmethod
    def of(cls, instance: Instance) -> Self:
        products, bom, ways = instance.products, instance.bom, instance.by_offer
        rows, component, parts = ways.components, instance.offer_component, _parts_of(ways)
        uses = csr_array((np.ones(bom.nnz), bom.indices, bom.indptr), bom.shape)
        limits = instance.limits.given()
        allowance = np.array(list(limits.values()), dtype=np.float64)
        use = np.reshape([rows.use_of(name) for name in limits], (len(limits), 2, len(component)))
        jit_use, stock_use = use[:, 0], np.ascontiguousarray(use[:, 1])

        never_short = (uses.T @ (products.min_fill_rate == 1).astype(np.float64) > 0)[component]
        least_shortage = parts.lead_time.at(parts.most_point).loss
        can_stock = (parts.most_quantity > 0) & (least_shortage <= parts.most_quantity)
        can_stock &= ~(never_short & ((parts.lead_time.sd > 0) | (least_shortage > 0)))
        # A continuous r is best at μ anyway where demand is certain. A whole one might be rounded down.
        least_point = np.ceil(parts.lead_time.mean) * (can_stock & never_short & parts.whole_point)
        # Q is above zero, so a limit of zero leaves no room for any stock.
        can_stock &= ~stock_use[allowance == 0].any(axis=0) & ~rows.must_be_jit
        can_jit = rows.can_jit & ~(never_short & (rows.jit_on_time_rate < 1))

        least_cost = least_by(component, rows.production_cost, bom.shape[1])
        dearer = (rows.production_cost - least_cost[component]) * parts.demand
        jit_cost = jit_delivery_cost(ways) + jit_supplier_cost(ways) + dearer
        with np.errstate(divide="ignore"):
            max_shortfall, late = (
                np.abs(np.log(products.min_fill_rate)),
                np.abs(np.log(rows.jit_on_time_rate)),
            )
        earned = products.annual_demand * (products.price - products.assembly_cost)
        stated = products.annual_demand * products.shortage_cost
        return cls(
            options=Options.of(component, np.append(jit_cost, dearer), np.append(late, np.zeros_like(late))),
            is_open=np.append(can_jit, can_stock),
            parts=replace(parts, least_point=least_point),
            margin=np.where(np.isnan(stated), earned, stated),
            uses=uses,
            max_shortfall=max_shortfall,
            limit_names=tuple(limits),
            allowance=allowance,
            option_use=np.hstack([jit_use, np.zeros_like(jit_use)]),
            stock_use=stock_use,
            base_profit=float(earned.sum() - (least_cost * instance.components.annual_demand).sum()),
        )

    @property
    def size(self) -> int:
        """The number of components."""
        return int(self.uses.shape[1])

    @property
    def has_offers(self) -> bool:
        return len(self.parts.demand) > self.size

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

    def count(self, among: Bools | bool = True) -> Indices:
        """How many of these options are open to each component."""
        return np.bincount(self.options.component[self.is_open & among], minlength=self.size)

    def least(self, figure: Floats) -> Floats:
        """The least that a figure of the options is among those open to each component."""
        return least_by(self.options.component, np.where(self.is_open, figure, np.inf), self.size)

    def strictest(self, figure: Floats) -> Floats:
        """For each component, the least of a figure over its products. Infinite figures are passed over."""
        finite = np.flatnonzero(np.isfinite(figure))
        product, component = np.array(self.uses[finite].nonzero(), dtype=np.intp)
        return least_by(component, figure[finite][product], self.size)

    @property
    def has_an_option_for_each(self) -> bool:
        return bool(self.count().all())

    @property
    def has_choices(self) -> bool:
        """Whether some component has several options left, given that each has one."""
        return bool(self.is_open.sum() > self.size)

    @property
    def can_stock(self) -> Bools:
        """Per component, like `can_jit`."""
        return self.count(self.options.stocked) > 0

    @property
    def can_jit(self) -> Bools:
        return self.count(~self.options.stocked) > 0

    @cached_property
    def is_discrete(self) -> Bools:
        """The ways to buy that can be stocked, with a Q or r among separate values."""
        return self.parts.is_discrete & self.is_open[self.options.stocking]

    @property
    def on_stock(self) -> Bools:
        """Which limits count any stock."""
        return np.asarray(self.stock_use.any(axis=1))

    @property
    def on_jit(self) -> Bools:
        """Which limits count any JIT component."""
        return np.asarray(self.option_use.any(axis=1))

    @property
    def jit_use(self) -> Floats:
        """What each component (column) takes of each limit (row) under JIT: the same on every offer."""
        return self.option_use[:, : self.size]

    def use_of(self, options: Indices, stock: Floats) -> Floats:
        """What each of these options (column) takes of each limit (row), with this average stock."""
        per_stock = self.stock_use.take(self.options.offer[options], axis=1)
        return self.option_use.take(options, axis=1) + per_stock * stock

    @property
    def least_use(self) -> Floats:
        """Of each limit, by the options that use least of it and with no stock."""
        return np.array([self.least(use).sum() for use in self.option_use])

    @cached_property
    def negligible_cost(self) -> float:
        """The least denominator of a gap: a share of a cost of zero would mean nothing.

        Only with free orders can a cost come as near to zero as one likes without reaching it. Such a
        component counts by its cheapest option, so that no prohibitive offer can flatter a gap.
        """
        parts, options = self.parts, self.options
        one_order = parts.ordering / np.where(parts.demand > 0, parts.demand, 1.0)
        stocked = (parts.holding + parts.supplier_holding) * parts.demand + one_order
        varying = np.where(options.stocked, stocked[options.offer], np.where(self.is_open, 0.0, np.inf))
        at_stake = least_by(options.component, options.constant + varying, self.size)
        has_free_orders = np.unique(options.component[options.stocking][parts.ordering == 0])
        return 1e-9 * float(at_stake[has_free_orders].sum()) + 1e-20 * float(self.margin.sum()) + 1e-100

    def gap(self, cost: float, cost_bound: float) -> float:
        """The distance between a cost and a bound, as a share of controllable cost."""
        return (cost - cost_bound) / max(cost, self.negligible_cost)

    def restricted(self, allowed: Bools) -> Self:
        """The same problem with only these of its options."""
        return self._with_same_uses(replace(self, is_open=self.is_open & allowed))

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
        allowed, stocking = np.ones_like(self.is_open), self.options.stocking
        at = np.flatnonzero(narrowed & self.is_open[stocking])
        least_shortage = parts.lead_time[at].at(parts.most_point[at]).loss
        allowed[stocking][at] = least_shortage <= parts.most_quantity[at] * (1 + ROUNDING)
        return self.with_parts(parts).restricted(allowed)

    def without_jit_limits(self) -> Self:
        """For modes that are given and meet those limits: they are put out of reach, and so need no price."""
        return self.with_limits(
            np.where(self.on_stock, self.allowance, 2 * self.allowance + 1), self.max_shortfall
        )

    def without_plant_limits(self, max_shortfall: Floats) -> Self:
        """The same problem with no limits but these on w."""
        nothing = {
            name: getattr(self, name)[:0] for name in ("limit_names", "allowance", "option_use", "stock_use")
        }
        return self._with_same_uses(replace(self, max_shortfall=max_shortfall, **nothing))

    def with_limits(self, allowance: Floats, max_shortfall: Floats) -> Self:
        """The same problem with other values for its limits."""
        return self._with_same_uses(replace(self, allowance=allowance, max_shortfall=max_shortfall))

    def _with_same_uses(self, other: Self) -> Self:
        vars(other)["used_by"] = self.used_by  # the transpose is costly, and unchanged
        return other

    def offers_of(self, components: Indices) -> Indices:
        """The ways to buy these components: their own rows in this order, and then their offers."""
        owners = self.options.component[self.size : self.options.stocking.start]
        return np.append(components, self.size + np.flatnonzero(np.isin(owners, components)))

    def only(self, components: Indices) -> Self:
        """The same products and limits with only these components, whose ways to buy are `offers_of`."""
        options, offers, place = self.options, self.offers_of(components), np.zeros(self.size, dtype=np.intp)
        kept, place[components] = (
            np.append(offers, offers + options.stocking.start),
            np.arange(len(components)),
        )
        return replace(
            self,
            options=Options.of(
                place[options.component[offers]], options.constant[kept], options.shortfall[kept]
            ),
            is_open=self.is_open[kept],
            parts=self.parts.take(offers),
            uses=self.used_by[components].T.tocsr(),
            option_use=self.option_use[:, kept],
            stock_use=self.stock_use[:, offers],
        )


def _parts_of(instance: Instance) -> Parts:
    rows, terms = instance.components, instance.terms
    return Parts(
        demand=rows.annual_demand,
        lead_time=LeadTimeDemand.of(instance),
        ordering=rows.annual_demand * (rows.order_cost + rows.setup_cost),
        supplier_holding=rows.supplier_holding_rate * rows.production_cost * _load(instance) / 2,
        holding=instance.holding_rate * rows.purchase_price,
        step=terms.step,
        least_quantity=terms.least_quantity,
        most_quantity=terms.most_quantity,
        whole_point=terms.whole_point,
        least_point=np.zeros_like(terms.most_point),
        most_point=terms.most_point,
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
