"""The streams of orders that draw on the stocked components, or on JIT ones that can be late."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from instances.arrays import Bools, Floats, Indices
from instances.instance import Instance

# A stated demand this close to the bill of materials' is the same one, as when an instance is read.
SAME_DEMAND = 1e-6
# With more arrivals a year than this, half a minute would simulate only a few years, so orders come in lots.
MOST_ARRIVALS = 2e7
# Lots bring the arrivals a year down to about this. No stream is thinned below the second figure.
ARRIVALS_IN_LOTS, LEAST_ARRIVALS_IN_LOTS = 1e6, 1e4


@dataclass(frozen=True, eq=False)
class Demand:
    """A stream for each product, and then one for each component's demand beyond the bill of materials.

    Every order is for one unit. An arrival brings a batch of lots of orders: most often a single order.
    """

    orders: Floats
    """A year, per stream. 0 for a product that cannot be short, which needs no simulating."""
    mean_batch: Floats
    """Batches are geometric."""
    lot: Floats
    margin: Floats
    """Lost with one order that is short. 0 where the next is stated."""
    shortage_cost: Floats
    """Of one order that is short. 0 where it is not stated."""
    backorder_share: Floats
    takes: csr_array
    """Units of each stocked component (column) in an order of each stream (row) that has any."""
    jit_needs: csr_array
    """Not 0 where a stream (row) needs a JIT component that can be late (column)."""
    use_share: Floats
    """Per stocked component, the share of served orders that use it up. Below 1 where D is stated lower."""

    @property
    def arrivals(self) -> Floats:
        """A year, per stream."""
        return self.orders / (self.mean_batch * self.lot)

    @property
    def can_be_delayed(self) -> Bools:
        """Per stream: whether its customers wait, or a JIT part of it can be late."""
        return (self.orders > 0) & ((self.backorder_share > 0) | (np.diff(self.jit_needs.indptr) > 0))

    @property
    def can_be_claimed(self) -> Bools:
        """Per stocked component: whether customers wait for it."""
        claimed: Bools = self.takes.T @ self.backorder_share > 0
        return claimed

    @property
    def orders_needing(self) -> Floats:
        """A year, per stocked component."""
        orders: Floats = self.takes.sign().T @ self.orders
        return orders

    @property
    def variance(self) -> Floats:
        """v, of each stocked component's yearly use, if no order is lost."""
        of_orders = self.orders * self.lot * (2 * self.mean_batch - 1)
        squares, share = self.takes.power(2).T, self.use_share
        variance: Floats = share**2 * (squares @ of_orders) + share * (1 - share) * (squares @ self.arrivals)
        return variance

    @property
    def variance_from_lots(self) -> Floats:
        """The part of `variance` that the real plant does not have."""
        added = self.orders * (self.lot - 1) * (2 * self.mean_batch - 1)
        variance: Floats = self.use_share**2 * (self.takes.power(2).T @ added)
        return variance


def demand_on(instance: Instance, stocked: Indices, unreliable: Indices) -> Demand:
    products = instance.products
    lines, jit_lines = (csr_array(instance.bom[:, columns]) for columns in (stocked, unreliable))
    sales = np.where(np.diff(lines.indptr + jit_lines.indptr) > 0, products.annual_demand, 0.0)
    lines = csr_array(diags_array((sales > 0).astype(np.float64)) @ lines)
    lines.eliminate_zeros()

    stated, derived = instance.components.annual_demand[stocked], lines.T @ sales
    above = np.flatnonzero(stated > derived * (1 + SAME_DEMAND))
    below = stated < derived * (1 - SAME_DEMAND)
    # Other demand takes what the smallest order does, so that it leaves no odd remainder of its own.
    draw = per_column(np.minimum, lines, empty=1.0)[above]
    others = csr_array((draw, (np.arange(len(above)), above)), shape=(len(above), len(stocked)))
    orders = np.concatenate([sales, (stated - derived)[above] / draw])

    # Geometric batches of mean b have a variance of 2 b - 1 times the mean.
    dispersion = 12 * products.monthly_demand_sd**2 / np.where(sales > 0, sales, np.inf)
    mean_batch = np.concatenate([(np.fmax(dispersion, 1) + 1) / 2, np.ones(len(above))])
    cost_is_stated = ~np.isnan(products.shortage_cost)

    def per_stream(of_products: Floats) -> Floats:
        return np.concatenate([of_products, np.zeros(len(above))])

    return Demand(
        orders=orders,
        mean_batch=mean_batch,
        lot=_lots(orders / mean_batch),
        margin=per_stream(np.where(cost_is_stated, 0.0, products.price - products.assembly_cost)),
        shortage_cost=per_stream(np.where(cost_is_stated, products.shortage_cost, 0.0)),
        backorder_share=per_stream(products.backorder_share),
        takes=csr_array(vstack([lines, others], format="csr")),
        jit_needs=csr_array(vstack([jit_lines, csr_array((len(above), len(unreliable)))], format="csr")),
        use_share=np.divide(stated, derived, out=np.ones(len(stocked)), where=below),
    )


def _lots(arrivals: Floats) -> Floats:
    if arrivals.sum() <= MOST_ARRIVALS:
        return np.ones(len(arrivals))
    most = max(ARRIVALS_IN_LOTS / np.count_nonzero(arrivals), LEAST_ARRIVALS_IN_LOTS)
    return np.maximum(np.ceil(arrivals / most), 1)


def per_column(reduce: np.ufunc, matrix: csr_array, empty: float) -> Floats:
    """Reduce the stored entries of each column."""
    columns = matrix.tocsc()
    filled = np.diff(columns.indptr) > 0
    result = np.full(len(filled), empty, dtype=columns.dtype)
    result[filled] = reduce.reduceat(columns.data, columns.indptr[:-1][filled])
    return result
