"""What an offer saves and how punctual JIT must be, against enumeration and the optima of changed plants."""

import copy
import math

import pytest

import atobench
from tests.oracle import case, with_offers
from tests.plants import plant_of
from tests.whole_oracle import WholeOracle, random_whole_document

CHARGE, RATE = "break_even_jit_cost", "break_even_on_time_rate"


def lamps(*offers, product=(), top=(), **pin):
    """With certain demand, the pin's own row costs √(2·1000·40·2) = 400 a year stocked, and 300 JIT."""
    part = {"id": "pin", "purchase_price": 10, "lead_time_demand": 40, "lead_time_sd": 0, "order_cost": 40}
    lamp = {"id": "lamp", "annual_demand": 1000, "price": 50} | dict(product)
    offers = [{"component": "pin"} | offer for offer in offers]
    return plant_of(lamp, part | {"jit_unit_cost": 0.3} | pin, offers=offers) | dict(top)


# Stocked, it costs 80 + 450 a year, and the price saves 1,000.
BULK = {"id": "bulk", "purchase_price": 9, "min_order_quantity": 500}


def optimum(document, **limits):
    solution = atobench.solve(atobench.load(document, limits=limits))
    assert solution.status == "optimal"
    return solution


def rows_of(solution):
    return solution.to_dict()["components"]


def the_pin(*offers, **changes):
    return rows_of(optimum(lamps(*offers, **changes)))[0]


def picked(row, *keys):
    return [row[key] for key in keys]


def changed(document, position, **fields):
    document = copy.deepcopy(document)
    document["components"][position] |= fields
    return document


def without_its_offer(document, position, row):
    if row["offer"] is None:
        # Every offer here states its own price.
        return changed(
            document, position, purchase_price=3 * document["components"][position]["purchase_price"]
        )
    kept = [o for o in document["offers"] if (o["component"], o["id"]) != (row["id"], row["offer"])]
    return document | {"offers": kept}


@pytest.mark.parametrize(
    ("pin", "mode", "cost"),
    [({}, "jit", 300), ({"jit_on_time_rate": 0.999}, "jit", 350), ({"jit_on_time_rate": 0.99}, "qr", 400)],
)
def test_a_break_saves_against_the_better_mode_of_the_own_row(pin, mode, cost):
    row = the_pin(BULK, **pin)
    assert picked(row, "offer", "next_best_offer", "next_best_mode") == ["bulk", None, mode]
    assert row["offer_saving"] == pytest.approx(1000 + cost - 530)
    assert row[CHARGE] == pytest.approx((530 - 1000 - 50_000 * (1 - pin.get("jit_on_time_rate", 1))) / 1000)
    assert row[RATE] is None


def test_a_given_mode_binds_the_next_best_too():
    assert picked(the_pin(BULK, mode="qr"), "next_best_mode", "offer_saving") == ["qr", pytest.approx(870)]
    given = the_pin(BULK, mode="jit")
    assert picked(given, "offer", "offer_saving", "next_best_offer", "next_best_mode") == [None] * 4
    assert given[CHARGE] == pytest.approx(-0.47)


@pytest.mark.parametrize(
    ("product", "rate"),
    [
        ({}, 1 - 100 / 50_000),
        ({"shortage_cost": 20}, 1 - 100 / 20_000),
        ({"min_fill_rate": 0.999}, 0.999),
        ({"min_fill_rate": 1}, 1),
        ({"shortage_cost": 0, "min_fill_rate": 0.98}, 0.98),
    ],
    ids=str,
)
def test_the_break_even_rate_by_hand(product, rate):
    assert picked(the_pin(product=product), "mode", RATE) == ["jit", pytest.approx(rate, abs=1e-9)]


def test_stock_must_keep_a_minimum_fill_rate_that_has_no_price():
    """JIT leaves the minimum slack, and with free shortages stock would otherwise look far too cheap."""
    document = lamps(product={"shortage_cost": 0, "min_fill_rate": 0.98}, lead_time_sd=15)
    stocked = optimum(document, mode="qr").controllable_cost
    assert rows_of(optimum(document))[0][CHARGE] == pytest.approx(stocked / 1000, rel=1e-4)


def test_jit_that_pays_however_late_has_a_rate_of_zero():
    assert the_pin(product={"shortage_cost": 0}, jit_unit_cost=0)[RATE] == 0


def test_a_stocked_part_has_the_rate_from_which_jit_would_pay():
    row = the_pin(jit_on_time_rate=0.9)
    assert picked(row, "mode", RATE, CHARGE) == ["qr", pytest.approx(0.998), pytest.approx(0.4 - 5)]
    assert the_pin(jit_unit_cost=0.41)[RATE] is None


@pytest.mark.parametrize("least", [1, 0.9995])
def test_no_charge_makes_up_for_jit_that_breaks_a_minimum_fill_rate(least):
    row = the_pin(BULK | {"purchase_price": 10}, product={"min_fill_rate": least}, jit_on_time_rate=0.999)
    assert picked(row, "mode", CHARGE, RATE) == ["qr", None, pytest.approx(least)]


def test_the_break_even_figures_are_those_of_the_best_jit_offer():
    near = {"id": "near", "purchase_price": 10.05, "jit_unit_cost": 0.4, "jit_on_time_rate": 1}
    row = the_pin(near, jit_on_time_rate=0.99)
    assert picked(row, "mode", "offer", "jit_offer", "next_best_offer") == ["qr", None, "near", "near"]
    assert row[CHARGE] == pytest.approx(0.35)


def test_a_charge_that_forbids_jit_does_not_drown_the_break_even_charge():
    assert the_pin(jit_unit_cost=1e19)[CHARGE] == pytest.approx(0.4)


def test_an_offer_whose_least_order_breaks_the_budget_is_no_alternative():
    solution = optimum(lamps(BULK, {"id": "dear", "purchase_price": 11}), max_inventory_value=2000)
    assert picked(rows_of(solution)[0], "offer", "next_best_offer") == [None, "dear"]
    assert rows_of(solution)[0]["offer_saving"] == pytest.approx(1000 + math.sqrt(2 * 40_000 * 2.2) - 300)
    assert solution.limits["price"].tolist() == [0]


def test_a_full_dock_leaves_only_stock_as_the_next_best():
    row = rows_of(optimum(lamps(BULK), max_jit_components=0))[0]
    assert picked(row, "next_best_mode", "offer_saving") == ["qr", pytest.approx(870)]


class Without(WholeOracle):
    """One way to buy is taken away. Controllable cost is still measured from the cheapest of all."""

    def __init__(self, document, way):
        super().__init__(document)
        self.way = way

    def settings(self, k, quantities, points):
        rows = super().settings(k, quantities, points)
        return rows[:0] if k == self.way else rows


@pytest.mark.parametrize(
    "first", [0, pytest.param(10, marks=pytest.mark.slow), pytest.param(20, marks=pytest.mark.slow)]
)
def test_with_one_component_the_saving_is_that_of_enumeration(first):
    """No other component can answer a change, so the marginal figure is the whole truth."""
    compared = 0
    for seed in range(first, first + 10):
        document = with_offers(random_whole_document(seed, components=1), seed)
        if document["offers"]:
            solution = optimum(document)
            (way,) = WholeOracle(document).ways_of(solution)
            extra = Without(document, way).best_cost() - solution.controllable_cost
            saving = rows_of(solution)[0]["offer_saving"]
            assert (math.inf if saving is None else saving) == pytest.approx(extra, abs=1e-6), seed
            compared += 1
    assert compared >= 5


@pytest.mark.slow
@pytest.mark.parametrize("limits", [{}, {"max_jit_components": 5}], ids=str)
def test_removing_the_chosen_offer_costs_its_saving(limits):
    document = case("offers")
    solution = optimum(document, **limits)
    for j in (3, 11, 17):
        row = rows_of(solution)[j]
        other = optimum(without_its_offer(document, j, row), **limits)
        assert solution.profit - other.profit == pytest.approx(row["offer_saving"], rel=0.01)
        assert picked(rows_of(other)[j], "offer", "mode") == picked(row, "next_best_offer", "next_best_mode")


@pytest.mark.slow
@pytest.mark.parametrize(("limits", "positions"), [({}, (0, 3)), ({"max_jit_components": 5}, (10,))], ids=str)
def test_the_optimal_mode_changes_at_the_break_even_rate_and_charge(limits, positions):
    document = case("offers")
    rows = rows_of(optimum(document, **limits))

    def mode_with(j, **fields):
        return rows_of(optimum(changed(document, j, **fields), **limits))[j]["mode"]

    for j in positions:
        late = 1 - rows[j][RATE]
        assert [mode_with(j, jit_on_time_rate=1 - late * share) for share in (0.98, 1.02)] == ["jit", "qr"]
        if (charge := rows[j][CHARGE]) > 0:
            assert [mode_with(j, jit_unit_cost=charge * share) for share in (0.995, 1.005)] == ["jit", "qr"]


@pytest.mark.slow
def test_under_minimum_fill_rates_the_rate_counts_their_price():
    document = case("waiting") | {"whole_units": False}
    rows = rows_of(optimum(document))
    by_jit = [j for j, row in enumerate(rows) if row["mode"] == "jit"]
    assert len(by_jit) == 3
    for j in by_jit:
        late = 1 - rows[j][RATE]
        changes = (changed(document, j, jit_on_time_rate=1 - late * share) for share in (0.85, 1.15))
        assert [rows_of(optimum(each))[j]["mode"] for each in changes] == ["jit", "qr"]


@pytest.mark.slow
def test_a_budget_that_price_breaks_fill_has_a_price_and_savings_count_it():
    """Stocked Q are held at minimum orders, so with the offers given the budget would seem to be free."""
    document = case("offers-budget")
    solution, allowed = optimum(document), document["limits"]["max_inventory_value"]
    less, more = (optimum(document, max_inventory_value=allowed * factor) for factor in (0.7, 1.3))
    after, before = ((b.profit - a.profit) / (0.3 * allowed) for a, b in ((solution, more), (less, solution)))
    assert 0 < after < solution.limits["price"][0] < before
    for j in (2, 15):
        row = rows_of(solution)[j]
        extra = solution.profit - optimum(without_its_offer(document, j, row)).profit
        assert row["offer_saving"] == pytest.approx(extra, rel=0.1)


@pytest.mark.parametrize("flags", [{}, {"waiting": True}], ids=str)
def test_in_a_larger_plant_the_figures_agree_with_the_policy(flags):
    instance = atobench.generate(300, seed=2, offers=True, late_jit=True, **flags)
    solution = atobench.solve(instance, gap=1e-3)
    table = solution.components
    assert table["offer_saving"].notna().sum() > 100
    assert (table["next_best_offer"].fillna("") != table["offer"].fillna(""))[
        table["offer_saving"].notna()
    ].all()
    by_jit = table[table["mode"] == "jit"]
    assert by_jit["jit_offer"].tolist() == by_jit["offer"].tolist()
    assert by_jit[RATE].between(0.5, 1).all()
