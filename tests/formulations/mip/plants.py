"""What the tests of the MIP share."""

import numpy as np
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
