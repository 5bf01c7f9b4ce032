import numpy as np
import pytest

import atobench
from instances import library
from instances.generator import _Stream, generate


def test_the_stream_is_splitmix64():
    # The reference implementation's first outputs from a state of 0.
    expected = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    stream = _Stream(0)
    assert [*stream.uniform(2), *stream.uniform(1)] == [(x >> 11) / 2**53 for x in expected]


def test_generated_plants_have_shared_and_dedicated_parts_and_skewed_prices():
    instance = generate(3000, products=30, seed=1)
    users, prices = np.bincount(instance.bom.indices), instance.components.purchase_price
    assert (users.min(), users.max(), instance.warnings) == (1, 30, ())
    assert np.sort(prices)[-600:].sum() > prices.sum() / 2
    assert generate(3000, products=30, seed=2).content_hash != instance.content_hash


@pytest.mark.parametrize(("components", "products"), [(1, 1), (1, 5), (7, 1)])
def test_the_smallest_plants_solve(components, products):
    assert atobench.solve(generate(components, products=products)).status == "optimal"


@pytest.mark.parametrize("name", library.entries())
def test_each_entry_rebuilds_to_its_hash_and_is_certified(name):
    entry, instance = library.entries()[name], atobench.load(name)
    assert library.entry_for(instance) == entry
    assert entry.status == "optimal"
    assert 0 <= entry.bound - entry.profit <= 1e-6 * entry.controllable_cost
    assert entry.verified_gap <= (1e-4 if instance.limits.given() else 1e-6)


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("dock-50", ["max_jit_units"]),
        ("budget-200", ["max_inventory_value"]),
        ("thin-200", []),
        ("unconstrained-2000", []),
        ("dock-and-budget-2000", ["max_jit_units", "max_inventory_value"]),
    ],
)
def test_a_fresh_solve_agrees_with_the_stored_result(name, limits):
    entry, solution = library.entries()[name], atobench.solve(name, gap=1e-5)
    assert solution.status == "optimal"
    assert solution.profit <= entry.bound
    assert entry.profit <= solution.bound
    rows = solution.to_dict()["limits"]
    assert [(row["limit"], row["used"] >= 0.95 * row["allowed"]) for row in rows] == [
        (n, True) for n in limits
    ]
    assert solution.controllable_cost == pytest.approx(entry.controllable_cost, rel=1e-5)
