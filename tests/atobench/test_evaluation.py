import pytest

import atobench
from tests.oracle import Oracle, case, random_document
from tests.plants import plant_of


def as_result(document, policy):
    rows = [
        {"id": part["id"], "mode": "qr", "order_quantity": setting[0], "reorder_point": setting[1]}
        if setting
        else {"id": part["id"], "mode": "jit"}
        for part, setting in zip(document["components"], policy, strict=True)
    ]
    return {"components": rows[::-1]}


def test_the_six_costs_by_hand():
    part = {
        "purchase_price": 10,
        "lead_time_sd": 0,
        "order_cost": 30,
        "jit_unit_cost": 2,
        "production_cost": 4,
    }
    part |= {"lead_time_demand": 25, "setup_cost": 50, "supplier_holding_rate": 0.5, "capacity": 200}
    product = {"annual_demand": 100, "price": 60, "assembly_cost": 5}
    document = plant_of(product, part | {"id": "a"}, part | {"id": "b"})
    # a is 5 short in each cycle of 50, so 90 are sold. b's supplier pays sqrt(2·100·50·2·½) = 100.
    found = atobench.evaluate(document, as_result(document, [(50, 20), None]))
    assert vars(found.breakdown) == pytest.approx(
        {
            "revenue": 5400,
            "assembly": 450,
            "replenishment": 60 + 200,
            "holding": 50,
            "supplier_holding": 25 + 50,
            "supplier_setup": 100 + 50,
            "production": 800,
            "shortage": 0,
            "jit_fixed_cost": 0,
        }
    )
    assert (found.profit, found.controllable_cost) == pytest.approx((3615, 1085))
    assert found.components.loc[0, ["safety_stock", "orders_per_year"]].tolist() == [-5, 2]


@pytest.mark.parametrize("seed", range(10))
def test_any_policy_agrees_with_the_oracle(seed):
    document = random_document(seed, components=5, limits=True)
    oracle = Oracle(document)
    policy = [(0.3 * d, 0.1 * (j + 1) * d) if (j + seed) % 3 else None for j, d in enumerate(oracle.demand)]
    found, (cost, use, _) = atobench.evaluate(document, as_result(document, policy)), oracle.evaluate(policy)
    revenue, *costs = vars(found.breakdown).values()
    assert (found.controllable_cost, found.profit) == pytest.approx((cost, revenue - sum(costs)), rel=1e-10)
    assert found.feasible == (oracle.cost_if_feasible(policy) == cost)
    assert found.limits.used.tolist() == pytest.approx([use[name] for name in found.limits.limit])


def test_results_and_their_frames_are_policies():
    solution = atobench.solve("huang2014-20")
    assert solution.components.loc[0, ["order_quantity", "reorder_point"]].astype(float).round(
        2
    ).tolist() == [296.35, 67.44]
    for policy in (solution, solution.to_dict(), solution.components, solution.evaluation):
        assert atobench.evaluate("huang2014-20", policy).profit == solution.profit


def test_every_violation_is_named():
    document = case("limit-fill-rate")
    document["limits"] = {"max_inventory_value": 10}
    found = atobench.evaluate(document, as_result(document, [(100, 30), (1, 0), None, None, None, None]))
    expected = [
        "L(r) is above Q, for 'c1'",
        "given one for 'c0'",
        "min_fill_rate for 'P0'",
        "max_inventory_value is 10",
    ]
    assert all(text in violation for text, violation in zip(expected, found.violations, strict=True))


def test_a_faulty_policy_gets_one_message():
    rows = [
        {"id": "c0", "mode": "qr", "order_quantity": 0},
        {"id": "c9", "mode": "jit"},
        {"id": "c1", "mode": "x"},
    ]
    with pytest.raises(atobench.InputError) as error:
        atobench.evaluate(case("thin-margin"), {"components": rows})
    for cause in (
        "must be above 0",
        "reorder_point: is required",
        "unknown component 'c9'",
        "not 'x'",
        "no row for 'c2', 'c3'",
    ):
        assert cause in str(error.value)


def test_what_if_limits_are_checked_together():
    limits = {
        "max_jit_unit": 1,
        "max_jit_components": 1.5,
        "min_fill_rate": 95,
        "mode": {"p99": "jit", "p1": "no"},
    }
    with pytest.raises(atobench.InputError) as error:
        atobench.load("huang2014-20", limits=limits)
    assert len(error.value.problems) == 5


def test_a_what_if_leaves_the_original_alone_and_none_lifts_a_limit():
    original = atobench.load("huang2014-20-budget")
    assert (
        atobench.load(original, limits={"max_inventory_value": None}).content_hash
        == atobench.load("huang2014-20").content_hash
    )
    assert original.limits.max_inventory_value == 300_000
