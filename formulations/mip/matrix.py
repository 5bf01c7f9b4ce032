"""A Pyomo model as a scaled matrix that HiGHS will take without changing it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler
from scipy.sparse import csr_array

from formulations.mip.data import ModelData
from formulations.mip.decisions import Decisions
from formulations.mip.indexing import Model
from formulations.model.options import least_by
from formulations.prices.pricing import Response
from instances.arrays import Bools, Floats

# HiGHS silently drops coefficients of 1e-9 or less, which can cut off the optimum.
SMALLEST_COEFFICIENT = 4e-9

Units = dict[int, float]
"""The typical size of a variable, by its `id`. A variable that is not listed has size 1."""


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimise offset + cost · x over rows x ≤ rhs, where variable = unit × x."""

    variables: list[Any]
    constraints: list[Any]
    unit: Floats
    cost: Floats
    offset: float
    rows: csr_array
    rhs: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    def pinned(self, values: dict[int, float]) -> Self:
        """With some variables, given by their `id`, held at these values."""
        held = np.array([values.get(id(variable), np.nan) for variable in self.variables]) / self.unit
        return replace(self, lower=np.fmax(self.lower, held), upper=np.fmin(self.upper, held))


def best_quantities(data: ModelData, response: Response) -> Floats:
    """Q of each of the core's ways to buy; 0 where it cannot be stocked."""
    return response.menu.order_quantity[response.options.stocking][data.way_positions]


def units_of(model: Model, data: ModelData, response: Response) -> Units:
    """Sizes that make a unit of each variable cost about the same: u is near 1e-5 where margins are 1e7."""
    core, index = data.problem, data.positions
    owner = core.options.component[core.options.stocking]
    quantity = np.maximum(best_quantities(data, response), 1e-4 * core.parts.most_quantity)
    quantity = np.where(quantity > 0, quantity, 1.0)
    point, decisions = quantity + core.parts.lead_time.sd, Decisions.of(model)
    money = response.value[index] + 1e-3 * response.value.mean() + 1e-100
    allowed = np.minimum(data.core.max_shortfall, 1.0)
    tightest = 1 / np.maximum(
        (core.used_by * (1 / np.where(allowed > 0, allowed, 1))).max(axis=1).toarray(), 1
    )
    probability = np.minimum(money / (money + response.price[index]), tightest)[owner]
    sizes = [
        (model.order_quantity, -least_by(owner, -quantity, core.size)),
        (model.reorder_point, -least_by(owner, -point, core.size)),
        (decisions.quantity, quantity),
        (decisions.point, point),
        (model.reciprocal, 1 / quantity),
        (model.surplus, point),
        (model.root_loss, np.sqrt(probability * quantity)),
        (model.shortage_probability, probability),
        (model.shortfall, probability),
        (model.lost_share, money.mean() / (money.mean() + core.margin)),
        (model.outside_extra, [money.mean()]),
    ]
    return {
        id(each): float(size)
        for var, column in sizes
        for each, size in zip(var.values(), column, strict=True)
    }


def compile_model(model: Model, units: Units) -> Matrix:
    form = LinearStandardFormCompiler().write(model)
    variables = list(form.columns)
    integer = np.array([variable.is_integer() for variable in variables], dtype=bool)
    # Powers of two scale without rounding. A scaled integer would skip values.
    unit = np.exp2(np.round(np.log2([units.get(id(variable), 1.0) for variable in variables])) * ~integer)
    bounds = np.array([variable.bounds for variable in variables], dtype=np.float64).reshape(-1, 2)
    lower, upper = np.nan_to_num(bounds[:, 0], nan=-np.inf), np.nan_to_num(bounds[:, 1], nan=np.inf)
    rows, rhs = csr_array(form.A), np.array(form.rhs, dtype=np.float64)
    rows.eliminate_zeros()
    rows.data = rows.data * unit[rows.indices]
    cost = form.c.toarray()[0] * unit
    if not (np.isfinite(rows.data).all() and np.isfinite(cost).all()) or np.isnan(rhs).any():
        raise ValueError("the model has a coefficient that is not finite")
    largest = abs(rows).max(axis=1).toarray()
    row_unit = np.exp2(np.round(np.log2(np.where(largest > 0, largest, 1.0))))
    rows.data /= np.repeat(row_unit, np.diff(rows.indptr))
    rhs = _relax_tiny_coefficients(rows, rhs / row_unit, lower / unit)
    return Matrix(
        variables=variables,
        constraints=[row.constraint for row in form.rows],
        unit=unit,
        cost=cost,
        offset=float(form.c_offset[0]),
        rows=rows,
        rhs=rhs,
        lower=lower / unit,
        upper=upper / unit,
        integer=integer,
    )


def _relax_tiny_coefficients(rows: csr_array, rhs: Floats, lower: Floats) -> Floats:
    """Round tiny coefficients down, in place, and return right-hand sides that keep every solution.

    Lowering a coefficient by d only loosens its row if the variable is non-negative. Otherwise the row
    gives way by d times the variable's lower bound, and is switched off if there is none.
    """
    tiny = np.flatnonzero(np.abs(rows.data) < SMALLEST_COEFFICIENT)
    rounded = np.where(rows.data[tiny] < 0, -SMALLEST_COEFFICIENT, 0.0)
    give = (rounded - rows.data[tiny]) * np.minimum(lower[rows.indices[tiny]], 0)
    loosened = rhs + np.bincount(np.searchsorted(rows.indptr, tiny, side="right") - 1, give, len(rhs))
    rows.data[tiny] = rounded
    rows.eliminate_zeros()
    return loosened
