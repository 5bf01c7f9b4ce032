"""What the tests of the MIP share."""

import numpy as np
import pyomo.environ as pyo
import pytest

from tests.plants import plant_of


def seeds(quick, most):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, most))]


def best_row(every):
    return np.where(every.feasible, every.cost, np.inf).argmin()


def one_part(offers=(), product=None, **fields):
    """Stocking it costs 2,000 a year in orders alone, and JIT 10. Its product earns 1,000."""
    part = {"id": "c", "purchase_price": 5, "lead_time_demand": 2, "lead_time_sd": 1, "order_cost": 2000}
    product = {"annual_demand": 10, "price": 110, "assembly_cost": 10} | (product or {})
    offers = [{"component": "c"} | offer for offer in offers]
    return plant_of(product, part | {"jit_unit_cost": 1} | fields, whole_units=True, offers=offers)


def without_proof(add):
    """The same constraints, each with a variable that is always 0, so that none is a row or a bound."""

    def with_own_variable(model):
        add(model)
        model.zero, model.again = pyo.Var(bounds=(0, 0)), pyo.ConstraintList()
        for row in list(model.component_data_objects(pyo.Constraint)):
            model.again.add((row.lb, row.body + model.zero, row.ub))
            row.deactivate()
        for variable in (*model.order_quantity.values(), *model.reorder_point.values()):
            ends = (variable.value,) * 2 if variable.fixed else variable.bounds
            if ends != (0, None):
                variable.unfix()
                variable.bounds = (0, None)
                model.again.add((ends[0], variable + model.zero, ends[1]))
        model.again.add(model.zero <= 0)

    return with_own_variable


both_ways = pytest.mark.parametrize(
    "form", [lambda add: add, without_proof], ids=["as it is", "without proof"]
)
