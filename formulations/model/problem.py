"""An instance reduced to the coefficients that the optimisation needs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from formulations.model.demand.lead_time import LeadTimeDemand
from formulations.model.matrices import FEW_ROWS, Matrix, columns, has_any, in_one_form, least_total
from formulations.model.options import Options, least_by
from formulations.model.parts import ROUNDING, Parts
from instances.arrays import Bools, Floats, Indices
from instances.instance import Instance
from instances.links import Links
from instances.rows import Rows
from instances.rule_rows import rows_of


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
    """A limit is a ceiling of one of the instance's rows, with no negative term: see `Rows.from_least`."""
    allowance: Floats
    option_use: Matrix
    """What an option (column) takes of each limit (row) by being chosen."""
    stock_use: Matrix
    reciprocal_use: Matrix
    """What a unit of average stock, and of 1/Q, takes of each limit, for each way to buy."""
    has_plain_limits: bool
    """Whether the limits are few, and each is on stock alone or on JIT alone, whatever the offer."""
    as_stated: Rows | None
    """The limits before terms were moved, if any were. These decide whether a policy is feasible."""
    links: Links
    base_profit: float
    """Σ λ (S - b) - Σ c D, with each component's least c. Profit is this less the controllable cost."""

    @classmethod
    def of(cls, instance: Instance) -> Self:
        products, bom, ways = instance.products, instance.bom, instance.by_offer
        rows, component, parts = ways.components, instance.offer_component, _parts_of(ways)
        uses = csr_array((np.ones(bom.nnz), bom.indices, bom.indptr), bom.shape)
        stated = rows_of(instance).as_ceilings()
        limits = stated.from_least(component)

        never_short = (uses.T @ (products.min_fill_rate == 1).astype(np.float64) > 0)[component]
        least_shortage = parts.lead_time.at(parts.most_point).loss
        can_stock = (parts.most_quantity > 0) & (least_shortage <= parts.most_quantity)
        can_stock &= ~(never_short & ((parts.lead_time.sd > 0) | (least_shortage > 0)))
        # A continuous r is best at μ anyway where demand is certain. A whole one might be rounded down.
        covering = np.ceil(parts.lead_time.mean) * (can_stock & never_short & parts.whole_point)
        # Q is above zero and finite, so a limit of zero leaves no room for any stock or any order.
        no_room = (limits.at_most == 0) @ (limits.per_stock + limits.per_reciprocal) > 0
        can_stock &= ~no_room & ~rows.must_be_jit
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
        at_stated_cost = products.annual_demand * products.shortage_cost
        option_use, stock_use, reciprocal_use = in_one_form(*limits.matrices)
        return cls(
            options=Options.of(component, np.append(jit_cost, dearer), np.append(late, np.zeros_like(late))),
            is_open=np.append(can_jit, can_stock),
            parts=replace(parts, least_point=np.maximum(parts.least_point, covering)),
            margin=np.where(np.isnan(at_stated_cost), earned, at_stated_cost),
            uses=uses,
            max_shortfall=max_shortfall,
            limit_names=limits.names,
            allowance=limits.at_most,
            option_use=option_use,
            stock_use=stock_use,
            reciprocal_use=reciprocal_use,
            has_plain_limits=limits is stated and _are_plain(limits, component),
            as_stated=None if limits is stated else stated,
            links=Links.of(instance),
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

    @cached_property
    def on_stock(self) -> Bools:
        """Which limits depend on Q or r: they count stock or orders."""
        return has_any(self.stock_use, 1) | self.on_orders

    @cached_property
    def on_orders(self) -> Bools:
        return has_any(self.reciprocal_use, 1)

    @cached_property
    def on_jit(self) -> Bools:
        """Which limits count an option for being chosen. A plain one counts only JIT."""
        return has_any(self.option_use, 1)

    @property
    def jit_use(self) -> Matrix:
        """What each component (column) takes of each limit (row) under JIT, on its own row."""
        return self.option_use[:, : self.size]

    def use_of(self, options: Indices, stock: Floats, quantity: Floats) -> Matrix:
        """What each of these options (column) takes of each limit (row), with this average stock and Q."""
        use, offers = columns(self.option_use, options), self.options.offer[options]
        if self.on_stock.any():
            use = use + columns(self.stock_use, offers) * stock
        if self.on_orders.any():
            reciprocal = self.options.stocked[options] / np.where(quantity > 0, quantity, np.inf)
            use = use + columns(self.reciprocal_use, offers) * reciprocal
        return use

    @property
    def least_use(self) -> Floats:
        """Of each limit, by the options that use least of it and with no stock."""
        at = np.flatnonzero(self.is_open)
        if not (at.size and self.on_jit.any()):
            return np.zeros_like(self.allowance)
        return least_total(columns(self.option_use, at), self.options.component[at])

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
        """For modes that are given and meet plain limits: they are put out of reach, and so need no price."""
        if not self.has_plain_limits:
            return self
        return self.with_limits(
            np.where(self.on_stock, self.allowance, 2 * self.allowance + 1), self.max_shortfall
        )

    def with_stock_limits_only(self) -> Self:
        """For setting Q and r when the options are given: with no links, and no limit on options alone."""
        no_links = replace(self.links, of_way=np.full_like(self.links.of_way, -1))
        return replace(self._with_only(np.flatnonzero(self.on_stock)), links=no_links)

    def without_plant_limits(self, max_shortfall: Floats) -> Self:
        """The same problem with no limits but these on w."""
        return replace(self._with_only(np.zeros(0, dtype=np.intp)), max_shortfall=max_shortfall)

    def _with_only(self, on_stock: Indices) -> Self:
        matrices = (each[on_stock] for each in (self.option_use, self.stock_use, self.reciprocal_use))
        option_use, stock_use, reciprocal_use = in_one_form(*matrices)
        return replace(
            self,
            limit_names=tuple(self.limit_names[k] for k in on_stock.tolist()),
            allowance=self.allowance[on_stock],
            option_use=option_use,
            stock_use=stock_use,
            reciprocal_use=reciprocal_use,
            has_plain_limits=len(on_stock) <= FEW_ROWS and not (self.on_jit | self.on_orders)[on_stock].any(),
            as_stated=None,
        )

    def with_limits(self, allowance: Floats, max_shortfall: Floats) -> Self:
        """The same problem with other values for its limits."""
        changed = replace(self, allowance=allowance, max_shortfall=max_shortfall, as_stated=None)
        return self._with_same_uses(changed)

    def _with_same_uses(self, other: Self) -> Self:
        """Hand on what is costly to work out, and unchanged."""
        vars(other).update(
            {name: getattr(self, name) for name in ("used_by", "on_stock", "on_orders", "on_jit")}
        )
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
            option_use=columns(self.option_use, kept),
            stock_use=columns(self.stock_use, offers),
            reciprocal_use=columns(self.reciprocal_use, offers),
            as_stated=None,
            links=replace(self.links, of_way=self.links.of_way[offers]),
        )


def _are_plain(limits: Rows, component: Indices) -> bool:
    if len(limits.names) > FEW_ROWS or limits.per_reciprocal.nnz:
        return False
    by_jit, in_stock = np.hsplit(limits.per_option.toarray(), 2)
    on_both = by_jit.any(axis=1) & has_any(limits.per_stock, 1)
    return not (in_stock.any() or on_both.any()) and np.array_equal(by_jit, by_jit[:, component])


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
        least_point=terms.least_point,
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
