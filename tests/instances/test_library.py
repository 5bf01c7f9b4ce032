import json

import numpy as np
import pytest

import atobench
from instances import library
from instances.generator import _Stream, generate
from instances.json_form import to_document

OPEN = {"tight-no-jit-2000", "tight-thin-500"}
SLOW_PACKS = {"distribution": "gamma", "slow_movers": True, "packs": True}
AS_BUYERS_DO = {"offers": True, "late_jit": True, "waiting": True}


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


def test_packs_add_terms_to_the_same_plant():
    plain, packed = generate(3000, seed=1), generate(3000, seed=1, distribution="gamma", packs=True)
    parts = packed.components
    assert (packed.distribution, packed.whole_units, packed.warnings) == ("gamma", True, ())
    having = [parts.order_multiple > 1, parts.min_order_quantity > 0, parts.max_order_quantity < np.inf]
    assert np.mean([*having, ~parts.offers_jit], axis=1) == pytest.approx([0.7, 0.35, 0.15, 0.1], abs=0.03)
    assert (parts.jit_unit_cost == plain.components.jit_unit_cost)[parts.offers_jit].all()
    assert (parts.lead_time_sd == plain.components.lead_time_sd).all()
    assert (packed.products.price == plain.products.price).all()


def test_slow_movers_sell_little_and_vary_more_than_poisson():
    instance = generate(300, slow_movers=True, no_jit=True)
    assert instance.products.annual_demand.max() < 50
    assert (instance.components.lead_time_sd**2 > instance.components.lead_time_demand).all()
    assert not instance.components.offers_jit.any()


@pytest.mark.parametrize("traits", [{}, SLOW_PACKS, {"no_jit": True}, {"late_jit": True, "waiting": True}])
def test_offers_are_added_to_the_same_plant(traits):
    plain, offered = generate(3000, seed=1, **traits), generate(3000, seed=1, offers=True, **traits)
    assert offered.bought_on(np.arange(3000)).content_hash == plain.content_hash != offered.content_hash
    assert len(offered.offers.ids) / 3000 == pytest.approx(1.4, abs=0.05)
    assert offered.warnings == ()


def test_a_break_asks_a_larger_order_and_a_cheap_supplier_a_longer_wait():
    instance = generate(3000, packs=True, offers=True)
    rows, kind = instance.by_offer.components, np.array(instance.offer_ids)
    own = instance.components.take(instance.offer_component)
    breaks, overseas, local = np.isin(kind, ["break-1", "break-2"]), kind == "overseas", kind == "local"
    assert (rows.purchase_price < own.purchase_price)[breaks | overseas].all()
    assert (rows.production_cost < own.production_cost)[breaks | overseas].all()
    assert (rows.min_order_quantity > own.min_order_quantity)[breaks].all()
    assert (rows.lead_time_demand > own.lead_time_demand)[overseas].all()
    assert not rows.offers_jit[breaks | overseas].any()
    assert (rows.offers_jit == own.offers_jit)[local].all()
    assert (rows.purchase_price > own.purchase_price)[local].all()


def test_late_jit_and_waiting_change_only_their_own_fields():
    plain, changed = (
        to_document(generate(300, offers=True, late_jit=on, waiting=on)) for on in (False, True)
    )
    rates = np.array([part.pop("jit_on_time_rate", 1) for part in changed["components"]])
    assert (rates < 1).mean() == pytest.approx(0.7, abs=0.06)
    assert rates.min() >= 0.95
    assert {offer["id"] for offer in changed["offers"] if offer.pop("jit_on_time_rate", None)} == {"local"}
    for product in changed["products"]:
        margin = product["price"] - product["assembly_cost"]
        assert product.pop("shortage_cost") == pytest.approx(0.02 * margin, rel=1e-4)
        assert (product.pop("backorder_share"), product.pop("min_fill_rate")) == (1, 0.98)
    assert changed == plain | {"name": f"{plain['name']}-late-jit-waiting"}


def test_the_flags_for_offers_write_what_the_arguments_give(cli, tmp_path):
    said = cli(
        "generate", "--components", 40, "--offers", "--late-jit", "--waiting", "--out", "plant.json"
    ).stderr
    expected = generate(40, **AS_BUYERS_DO)
    assert atobench.load(tmp_path / "plant.json").content_hash == expected.content_hash
    assert f"40 components, {len(expected.offers.ids)} offers, 3 products" in said


@pytest.mark.parametrize("out", ["plant.json", "plant.xlsx", "plant"])
def test_the_flags_write_what_the_arguments_give(cli, tmp_path, out):
    cli("generate", "--components", 40, "--distribution", "poisson", "--slow-movers", "--packs", "--out", out)
    expected = generate(40, distribution="poisson", slow_movers=True, packs=True)
    assert atobench.load(tmp_path / out).content_hash == expected.content_hash


def test_an_unknown_distribution_is_refused(cli):
    assert "must be one of normal, gamma" in cli("generate", "--distribution", "beta", status=2).stderr


@pytest.mark.parametrize("traits", [{}, SLOW_PACKS, AS_BUYERS_DO])
@pytest.mark.parametrize(("components", "products"), [(1, 1), (1, 5), (7, 1)])
def test_the_smallest_plants_solve(components, products, traits):
    assert atobench.solve(generate(components, products=products, **traits)).status == "optimal"


@pytest.mark.parametrize("name", library.entries())
def test_each_entry_rebuilds_to_its_hash_and_is_certified(name):
    entry, instance = library.entries()[name], atobench.load(name)
    assert library.entry_for(instance) == entry
    assert entry.gap == pytest.approx((entry.bound - entry.profit) / entry.controllable_cost, rel=1e-3)
    if name in OPEN:
        assert entry.status != "optimal"
        assert 1e-6 < entry.gap < 1
    else:
        assert entry.status == "optimal"
        assert 0 <= entry.bound - entry.profit <= 1e-6 * entry.controllable_cost
        assert entry.verified_gap <= 1e-6
    if entry.components <= 200:
        assert entry.solver_gap == pytest.approx(
            (entry.solver_bound - entry.profit) / entry.controllable_cost, rel=1e-3
        )
        assert entry.solver_gap >= 0
        assert (entry.solver_gap <= 1e-6) == (name != "tight-thin-200")


def test_list_marks_the_open_problems_and_gives_their_intervals(cli):
    rows = json.loads(cli("list", "--json").stdout)["instances"]
    assert {row["name"] for row in rows if row["open"]} == OPEN
    lines = [line.split() for line in cli("list").stdout.splitlines() if line]
    assert {line[0] for line in lines if line[-1] == "open"} == OPEN
    assert ["packs-50", f"{library.entries()['packs-50'].solver_gap:.1e}"] in [[x[0], x[-1]] for x in lines]
    for entry in map(library.entries().get, OPEN):
        assert [entry.name, f"{entry.profit:,.2f}", f"{entry.bound:,.2f}"] in lines


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("dock-50", ["max_jit_units"]),
        ("budget-200", ["max_inventory_value"]),
        ("thin-200", []),
        ("slow-200", []),
        ("packs-200", []),
        ("tight-50", ["max_jit_components", "max_inventory_value"]),
        ("offers-200", []),
        ("late-200", []),
        ("offers-budget-50", ["max_inventory_value"]),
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


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["suppliers-2000", "suppliers-offers-200", "suppliers-packs-50", "rules-200"]
)
def test_a_fresh_solve_with_suppliers_agrees_with_the_stored_result(name):
    entry, solution = library.entries()[name], atobench.solve(name)
    assert solution.profit <= entry.bound
    assert entry.profit <= atobench.verify(name, solution).verified_bound
    assert solution.controllable_cost == pytest.approx(entry.controllable_cost, rel=1e-6)
    assert (solution.limits["price"] > 0).any()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["suppliers-2000", "suppliers-offers-2000"])
def test_of_250_generated_links_many_pay_and_many_do_not(name):
    assert 0.1 < (atobench.solve(name).suppliers["paid"] > 0).mean() < 0.9
