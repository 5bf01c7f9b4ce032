"""The chosen offers, and what each kind of cost does to the profit."""

import pytest

import atobench
from tests.atobench.simulation.plants import costs, fill, one_part, plant, policy, warned
from tests.oracle import case

FAR = {"purchase_price": 45, "order_cost": 30, "lead_time_demand": 12, "lead_time_sd": 5}
OFFERS = [
    {"component": "c", "id": "<i>far"} | FAR,
    {"component": "c", "id": "bulk", "purchase_price": 42, "min_order_quantity": 80},
    {"component": "c", "id": "van", "purchase_price": 53, "jit_unit_cost": 2, "jit_on_time_rate": 0.9},
    {"component": "c", "id": "steady", "lead_time_sd": 1},
]


def bought(offer, choice, years=300, **settings):
    chosen = policy(c=choice)
    chosen["components"][0]["offer"] = offer
    return atobench.simulate(one_part(settings={"offers": OFFERS} | settings), chosen, years=years)


def test_an_offer_is_simulated_as_if_it_were_the_components_own_row():
    limits = {"limits": {"max_inventory_value": 1000}}
    found = bought("<i>far", (20, 15), **limits)
    plain = atobench.simulate(one_part(settings=limits, **FAR), policy(c=(20, 15)), years=300)
    for key in ("simulated", "model"):
        assert costs(found, key) == pytest.approx(costs(plain, key) | {"price_premium": 100 * (45 - 42)})
    assert found.controllable_cost == pytest.approx(plain.controllable_cost + 300)
    assert found.model.controllable_cost == pytest.approx(found.costs.model.sum())
    assert (found.profit, fill(found)["fill_rate"]) == pytest.approx((plain.profit, fill(plain)["fill_rate"]))
    assert found.limit_rows()[0] == pytest.approx(plain.limit_rows()[0])
    assert found.components.offer.tolist() == ["<i>far"]


@pytest.mark.parametrize(("offer", "premium"), [(None, 800), ("bulk", 0)])
def test_the_premium_is_over_the_cheapest_way_to_buy(offer, premium):
    assert costs(bought(offer, (80, 20), years=1))["price_premium"] == premium


def test_a_jit_offer_has_its_own_charge_and_rate():
    found = bought("van", None, years=3000)
    assert abs(fill(found)["fill_rate"] - 0.9) < 2 * fill(found)["half_width"] < 0.004
    assert costs(found)["replenishment"] == 200
    assert found.profit == pytest.approx(100 * (200 - 53 - 2) - costs(found)["lost_margin"])
    assert abs(found.profit - found.model.profit) < 2 * found.half_width


def test_a_warning_and_the_page_name_the_offer(tmp_path):
    assert warned(
        bought("steady", (20, 9), years=1), "offer 'steady' of component 'c' has a lead_time_sd of 1"
    )
    bought("<i>far", (20, 9)).save(tmp_path)
    page = (tmp_path / "simulation.html").read_text(encoding="utf-8")
    assert "&lt;i&gt;far" in page
    assert "<i>" not in page


def test_a_stated_shortage_cost_replaces_only_its_own_products_margin():
    def run(fields):
        instance = plant({"A": fields, "B": {"price": 300}}, {"c": {}}, {"A": {"c": 1}, "B": {"c": 1}})
        return atobench.simulate(instance, policy(c=(20, 4)), years=200)

    plain, stated, same = run({}), run({"shortage_cost": 500}), run({"shortage_cost": 200})
    assert "shortage" not in costs(plain)
    assert (same.profit, same.model.profit) == pytest.approx((plain.profit, plain.model.profit))
    for key in ("simulated", "model"):
        of_a = costs(same, key)["shortage"]
        assert of_a + costs(same, key)["lost_margin"] == pytest.approx(costs(plain, key)["lost_margin"])
        assert costs(stated, key)["shortage"] == pytest.approx(2.5 * of_a)
    assert costs(same)["shortage"] == pytest.approx(200 * 100 * (1 - fill(same)["fill_rate"]), rel=0.03)
    assert plain.profit - stated.profit == pytest.approx(1.5 * costs(same)["shortage"])
    assert stated.findings[1].startswith("Shortages cost")


def test_the_optimum_among_offers_keeps_its_promise():
    solution = atobench.solve(case("offers"))
    found = atobench.simulate(solution.instance, solution, years=1000)
    assert found.components.offer.notna().any()
    assert found.verdict == "holds"
    assert found.controllable_cost == pytest.approx(solution.controllable_cost, rel=0.02)
    assert found.profit + found.controllable_cost == pytest.approx(
        solution.profit + solution.controllable_cost
    )
