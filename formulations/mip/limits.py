"""The instance's rows in the model, and what the core's use of them costs the components outside it."""

from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy.sparse import csr_array, hstack

from formulations.mip.data import ModelData
from formulations.mip.decisions import Decisions
from formulations.mip.indexing import Model, for_each
from formulations.model.matrices import Matrix, has_any, least_total
from formulations.model.problem import Problem
from instances.arrays import Bools
from instances.rule_rows import rows_of


def define_limits(model: Model, data: ModelData) -> None:
    """Each row under its own name, less the least that the other components take of it.

    A row is left out if nothing that the core chooses can change its sum.
    """
    core, problem, rows = data.core, data.core.problem, rows_of(data.linked.instance)
    (origin, sign), names = rows.sides, _distinct(rows.names)
    options = np.append(core.offers, core.offers + core.settled.options.stocking.start)
    # The problem has moved each component's least term to the other side. This moves the core's back.
    moved = least_total(rows.as_ceilings().per_option[:, options], problem.options.component)
    bound = (sign * (problem.allowance - core.outside_use + moved)).tolist()
    is_touched = has_any(_use(problem), 1)
    used, terms, is_link = np.unique(origin[is_touched]), _terms(model, data), np.tile(data.is_link, 4)
    matrix = _side_by_side(
        problem, rows.per_option[:, options], *(each[:, core.offers] for each in rows.matrices[1:])
    )[used]
    by_parts, by_links = (
        dict(zip([names[row] for row in used], _sums(matrix * among, terms), strict=True))
        for among in (~is_link, is_link)
    )
    stated = len(rows_of(data.linked.stated).names)
    model.limits = pyo.Set(initialize=[names[row] for row in used[used < stated]])
    model.use = pyo.Expression(model.limits, rule=lambda _, name: by_parts[name])

    def constraints(among: Bools) -> Any:
        side = {names[origin[k]]: k for k in np.flatnonzero(among & is_touched).tolist()}

        def rule(name: str) -> Any:
            total, k = (model.use if name in model.limits else by_parts)[name] + by_links[name], side[name]
            return total <= bound[k] if sign[k] > 0 else total >= bound[k]

        return for_each(side, rule)

    model.within_limit = constraints((sign > 0) & (origin < stated))
    model.above_floor = constraints(sign < 0)
    model.supplier_tie = constraints(origin >= stated)


def define_cuts(model: Model, data: ModelData) -> None:
    """What the core's use of the limits costs the other components, at each set of multipliers."""
    core, problem = data.core, data.core.problem
    use, terms = _use(problem), _terms(model, data)

    def priced_use(m: Model, position: int) -> Any:
        cut = core.cuts[position]
        (charge,) = _sums(cut.multipliers.limit_price[None] @ use, terms)
        charge += sum(
            price * m.product_shortfall[i]
            for i, price in data.by_product(cut.multipliers.fill_price).items()
            if price
        )
        return m.outside_extra >= cut.value - cut.multipliers.credit(problem) - core.outside_cost + charge

    model.outside_extra = pyo.Var(domain=pyo.NonNegativeReals)
    model.outside_cuts = pyo.Constraint(range(len(core.cuts)), rule=priced_use)


def _terms(model: Model, data: ModelData) -> list[Any]:
    """What the columns of `_side_by_side` stand for: x, y, stock and 1/Q of each way to buy, links too."""
    x, y, quantity, _ = Decisions.of(model)
    more, first = 1 + data.caution, len(data.components)
    of_ways = [
        (x[k], y[k], more * (quantity[k] / 2 + model.surplus[k]), more * model.reciprocal[k])
        for k in data.ways
    ]
    of_ways[first:first] = [(link, 1 - link, 0, 0) for link in model.jit_link.values()]
    return [term for column in zip(*of_ways, strict=True) for term in column]


def _use(problem: Problem) -> csr_array:
    return _side_by_side(problem, problem.option_use, problem.stock_use, problem.reciprocal_use)


def _side_by_side(problem: Problem, *matrices: Matrix) -> csr_array:
    """With nothing for an option that is not open, as its figures may be prohibitive."""
    is_open = np.append(problem.is_open, np.tile(problem.is_open[problem.options.stocking], 2))
    return csr_array(hstack([csr_array(each) for each in matrices], "csr") * is_open)


def _sums(matrix: Matrix, terms: list[Any]) -> list[Any]:
    rows = csr_array(matrix)
    rows.eliminate_zeros()
    entries = list(zip(rows.data.tolist(), rows.indices.tolist(), strict=True))
    return [
        pyo.quicksum(rate * terms[at] for rate, at in entries[start:end])
        for start, end in pairwise(rows.indptr.tolist())
    ]


def _distinct(names: tuple[str, ...]) -> list[str]:
    """A user's constraint may have the name of a rule. A tab is in neither."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name}\t{seen[name]}")
    return distinct
