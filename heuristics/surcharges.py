"""How stock and orders get dearer along the ladders."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from formulations.model.parts import Parts
from formulations.model.problem import Problem
from heuristics.scopes import Scopes
from instances.arrays import Bools, Floats

# The ways to weigh the value of stock against its space.
_WEIGHTINGS = 5


@dataclass(frozen=True, eq=False)
class Surcharge:
    """Added once, it doubles what the stock or the orders under each limit cost."""

    amount: Floats
    """For each way to buy."""
    on_orders: bool

    def times(self, factor: float, parts: Parts) -> Parts:
        """With those costs this many times as high."""
        if self.on_orders:
            return replace(parts, ordering=parts.ordering + (factor - 1) * self.amount)
        return replace(parts, holding=parts.holding + (factor - 1) * self.amount)


def limits_on(problem: Problem, *, orders: bool) -> Bools:
    return problem.on_orders if orders else problem.on_stock & ~problem.on_orders


def surcharges(
    problem: Problem, scopes: Scopes, stock: Floats, reciprocal: Floats, *, orders: bool
) -> list[Surcharge]:
    """For the limits on stock, or for those on orders: one for each weighting, and none if no limit binds.

    `stock` and 1/Q are those of each way to buy on the first rung.
    """
    parts, options = problem.parts, problem.options
    use, amount = (problem.reciprocal_use, reciprocal) if orders else (problem.stock_use, stock)
    # Seeded runs depend on how this product is rounded, and so on the order of the matrix in memory.
    used = (np.asfortranarray(use) if isinstance(use, np.ndarray) else use) @ amount
    rate = parts.holding + 2 * parts.supplier_holding
    # What a fill rate or a limit of the other kind calls for may make a limit bind that does not at first.
    is_pushed = problem.fill_limited.size or limits_on(problem, orders=not orders).any()
    binding = np.flatnonzero(
        limits_on(problem, orders=orders) & (used > (0 if is_pushed else problem.allowance))
    )
    # Orders may be free, so they are weighed against the cycle stock too, which costs as much at the best Q.
    cycle = np.divide(rate / 2, reciprocal**2, out=np.zeros_like(rate), where=reciprocal > 0)
    rate = np.maximum(parts.ordering, cycle) if orders else rate
    ways = np.arange(len(rate))
    of_component, use = csr_array((np.ones(len(ways)), (options.component[ways], ways))), csr_array(use)
    by_measure: dict[str, Floats] = {}
    for limit in binding.tolist():
        at, row = (
            np.sort(of_component[scopes.components[limit]].indices),
            slice(*use.indptr[limit : limit + 2]),
        )
        cost, charged = float(rate[at] @ amount[at]) or 1.0, use.indices[row]
        # It is NaN for the components that no limit of this measure is over.
        surcharge = by_measure.setdefault(scopes.measures[limit], np.full(len(ways), np.nan))
        surcharge[at] = np.fmax(surcharge[at], 0)
        surcharge[charged] = np.maximum(surcharge[charged], cost * use.data[row] / used[limit])
    return [Surcharge(np.nan_to_num(each), orders) for each in _weighted(list(by_measure.values()))]


def _weighted(by_measure: list[Floats]) -> list[Floats]:
    if len(by_measure) < 2:
        return by_measure
    value, space = by_measure
    either, is_one = np.fmax(value, space), np.isnan(value + space)
    if is_one.all():
        return [either]
    return [np.where(is_one, either, x * value + (1 - x) * space) for x in np.linspace(0, 1, _WEIGHTINGS)]
