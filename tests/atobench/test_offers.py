"""Offers, late JIT and shortage costs in `evaluate`, the what-ifs, sweeps, warnings and the terminal."""

import copy
import json
import re

import pandas as pd
import pytest

import atobench
from tests.atobench.test_offer_marginals import BULK, lamps
from tests.oracle import Oracle, case, random_document, with_offers

ON_BULK = {"id": "pin", "mode": "qr", "order_quantity": 500, "reorder_point": 40, "offer": "bulk"}
BY_JIT = {"id": "pin", "mode": "jit"}


def evaluated(document, row):
    return atobench.evaluate(document, {"components": [row]})


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("seed", range(8))
def test_any_policy_agrees_with_the_oracle(seed):
    document = with_offers(random_document(seed, components=5), seed)
    document["limits"] = {"max_inventory_value": 1e3, "max_jit_units": 1e3}
    oracle = Oracle(document)
    ways = [oracle.ways(j)[-1] for j in range(oracle.size)]
    policy = [
        None if oracle.can_jit(k) and k % 2 else (0.3 * oracle.demand[k], 0.2 * oracle.demand[k])
        for k in ways
    ]
    rows = [
        {"id": oracle.parts[j]["id"], "offer": oracle.parts[k]["id"] if k != j else None, "mode": "jit"}
        | ({"mode": "qr", "order_quantity": setting[0], "reorder_point": setting[1]} if setting else {})
        for j, (k, setting) in enumerate(zip(ways, policy, strict=True))
    ]
    found, (cost, use, _) = atobench.evaluate(document, pd.DataFrame(rows)), oracle.evaluate(policy, ways)
    revenue, *costs = vars(found.breakdown).values()
    assert found.controllable_cost == pytest.approx(cost, rel=1e-10)
    assert [found.profit, revenue - sum(costs)] == pytest.approx([oracle.profit(cost)] * 2, rel=1e-10)
    assert found.limits.used.tolist() == pytest.approx([use[name] for name in found.limits.limit])
    assert found.components["offer"].tolist() == [row["offer"] for row in rows]


def test_safety_stock_is_that_of_the_offers_lead_time():
    found = evaluated(lamps(BULK | {"lead_time_demand": 25}), ON_BULK)
    assert found.components.loc[0, ["safety_stock", "average_stock"]].tolist() == [15, 265]


@pytest.mark.slow
def test_every_form_of_a_policy_keeps_its_offers(tmp_path):
    solution = atobench.solve(case("offers"))
    solution.save(tmp_path)
    table = pd.read_csv(tmp_path / "policy.csv")
    table.to_excel(tmp_path / "policy.xlsx", index=False)
    assert table["offer"].notna().sum() == 15
    files = [tmp_path / name for name in ("solution.json", "policy.csv", "policy.xlsx")]
    frames = (solution.components, solution.components.convert_dtypes(), table)
    for policy in (solution, solution.evaluation, solution.to_dict(), *frames, *files):
        found = atobench.evaluate(solution.instance, policy)
        assert (found.profit, found.warnings) == (pytest.approx(solution.profit, rel=1e-12), ())
    assert atobench.verify(solution.instance, files[0]).valid


def test_a_solution_whose_offer_was_changed_is_rejected():
    document = lamps(BULK)
    solution = atobench.solve(document).to_dict(proof=True)
    for offer, cause in ((None, "profit"), ("gone", "unknown offer 'gone'")):
        solution["components"][0]["offer"] = offer
        found = atobench.verify(document, solution)
        assert not found.valid
        assert cause in " ".join(found.problems)


@pytest.mark.parametrize("header", ["Offer", " offer ", "offer_id"])
def test_a_frame_whose_offers_would_be_passed_over_is_refused(header):
    table = pd.DataFrame([ON_BULK]).rename(columns={"offer": header})
    with pytest.raises(atobench.InputError, match=f"{header!r}.*name it 'offer'"):
        atobench.evaluate(lamps(BULK), table)


def test_a_frame_may_hold_an_offers_id_as_a_number():
    """As `read_csv` gives it: a float, where other rows are blank."""
    table = pd.DataFrame([ON_BULK | {"offer": 500.0}])
    assert atobench.evaluate(lamps(BULK | {"id": "500"}), table).components["offer"].tolist() == ["500"]


@pytest.mark.parametrize(
    ("document", "row", "cause"),
    [
        (
            lamps(BULK),
            BY_JIT | {"offer": "bulk"},
            r"the offer.* has no jit_unit_cost, for 'pin' \(offer 'bulk'\)$",
        ),
        (
            lamps(BULK | {"jit_unit_cost": 1}, jit_unit_cost=None),
            BY_JIT,
            "own row has no jit_unit_cost, for 'pin'$",
        ),
        (lamps(BULK), ON_BULK | {"offer": "Bulk"}, "unknown offer 'Bulk' of 'pin': its offers are 'bulk'"),
    ],
)
def test_a_policy_that_cannot_be_costed_is_refused(document, row, cause):
    with pytest.raises(atobench.InputError, match=cause):
        evaluated(document, row)


@pytest.mark.parametrize(
    ("document", "row", "expected"),
    [
        (lamps(BULK), ON_BULK, []),
        (
            lamps(BULK),
            ON_BULK | {"order_quantity": 499},
            [r"below the minimum order.* 'pin' \(offer 'bulk'\)$"],
        ),
        (lamps(BULK), ON_BULK | {"order_quantity": 499, "offer": None}, []),
        (lamps(BULK | {"max_order_quantity": 600}), ON_BULK | {"order_quantity": 601}, ["the maximum order"]),
        (lamps(BULK, mode="jit"), ON_BULK, ["not the given one"]),
        (
            lamps(product={"min_fill_rate": 1}, jit_on_time_rate=0.99),
            BY_JIT,
            [
                "min_fill_rate of 1 rules out JIT with a jit_on_time_rate below 1 for 'pin'",
                "below min_fill_rate",
            ],
        ),
        (lamps(product={"min_fill_rate": 0.995}, jit_on_time_rate=0.99), BY_JIT, ["below min_fill_rate"]),
        (lamps(BULK, top={"limits": {"max_inventory_value": 2000}}), ON_BULK, ["the policy uses 2,250$"]),
    ],
)
def test_violations_are_those_of_the_chosen_offer(document, row, expected):
    for violation, pattern in zip(evaluated(document, row).violations, expected, strict=True):
        assert re.search(pattern, violation)


def test_evaluate_names_the_offers_to_change_and_shows_a_shortage_cost_where_there_is_one(cli, tmp_path):
    (tmp_path / "plant.json").write_text(json.dumps(lamps(BULK, jit_on_time_rate=0.99)))
    (tmp_path / "today.csv").write_text("id,mode\npin,jit\n")
    printed = words(cli("evaluate", "plant.json", "today.csv").stdout)
    assert "leaves 1,270.00 a year" in printed
    assert "changes 1 of the 1 modes and 1 of the offers taken" in printed
    assert "pin (own row), JIT bulk, stocked" in printed
    assert "shortage" not in printed
    command = ("evaluate", "plant.json", "today.csv", "--shortage-cost", 7)
    assert re.search("revenue 50,000.00 .* shortage -70.00 profit 39,630.00", words(cli(*command).stdout))
    document = json.loads(cli(*command, "--json").stdout)
    assert (document["offers_to_change"], document["breakdown"]["shortage"]) == (1, pytest.approx(70))


def test_the_terminal_shows_offers_and_rates_only_where_the_plant_has_them(cli, tmp_path):
    def printed(document):
        (tmp_path / "plant.json").write_text(json.dumps(document))
        return words(cli("solve", "plant.json").stdout)

    assert "pin [b]\\x1b (Q, r) 500 40 -0.47 770.00" in printed(lamps(BULK | {"id": "[b]\x1b"}))
    assert "pin JIT 0.35 99.8%" in printed(lamps(jit_on_time_rate=0.999))
    assert not re.search("offer|on time", printed(lamps()))


def test_a_shortage_cost_is_that_of_the_file():
    document = case("thin-margin")
    plain, first = atobench.load(document), document["products"][0]["id"]
    stated = copy.deepcopy(document)
    for product in stated["products"]:
        product["shortage_cost"] = 0
    assert atobench.load(plain, shortage_cost=0).content_hash == atobench.load(stated).content_hash
    stated["products"][0]["shortage_cost"] = 3
    both = atobench.load(atobench.load(plain, shortage_cost=0), shortage_cost={first: 3})
    assert both.content_hash == atobench.load(stated).content_hash != plain.content_hash
    assert (
        atobench.load(both, shortage_cost=dict.fromkeys(plain.products.ids)).content_hash
        == plain.content_hash
    )


def test_the_flag_for_one_product_overrides_that_for_all(cli, tmp_path):
    flags = ("--shortage-cost", "product2=900", "--shortage-cost", 500)
    cli("solve", "huang2014-10", *flags, "--out", "out")
    expected = atobench.load(
        atobench.load("huang2014-10", shortage_cost=500), shortage_cost={"product2": 900}
    )
    assert atobench.verify(expected, tmp_path / "out/solution.json").valid
    cli("verify", "huang2014-10", "out/solution.json", *flags)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("dear", "--shortage-cost: 'dear' is not a number"),
        ("-1", "must not be negative"),
        ("nan", "must be finite"),
        ("product9=1", "unknown product 'product9'"),
    ],
)
def test_a_bad_shortage_cost_is_named(cli, value, message):
    assert message in cli("solve", "huang2014-10", f"--shortage-cost={value}", status=2).stderr


def test_customers_who_wait_cannot_lose_their_shortage_cost():
    with pytest.raises(atobench.InputError, match=r"shortage_cost of 'P1'.*customers wait"):
        atobench.load(case("waiting"), shortage_cost={"P1": None})


NEAR = {"id": "near", "jit_unit_cost": 0.25, "jit_on_time_rate": 0.999}


@pytest.mark.parametrize(
    ("name", "value", "stated"),
    [
        ("jit_cost_scale", 2, lamps(BULK, NEAR | {"jit_unit_cost": 0.5}, jit_unit_cost=0.6)),
        ("jit_cost_scale", 0, lamps(BULK, NEAR | {"jit_unit_cost": 0}, jit_unit_cost=0)),
        ("holding_rate", 0.9, lamps(BULK, NEAR, top={"holding_rate": 0.9})),
        ("shortage_cost", 5, lamps(BULK, NEAR, product={"shortage_cost": 5})),
        ("min_fill_rate", 1, lamps(BULK, NEAR, product={"min_fill_rate": 1})),
        ("max_inventory_value", 2000, lamps(BULK, NEAR, top={"limits": {"max_inventory_value": 2000}})),
    ],
)
def test_a_swept_quantity_acts_on_the_offers_too(name, value, stated, tmp_path):
    result = atobench.sweep(lamps(BULK, NEAR), name, [value], jobs=1)
    assert result.solutions[0].instance.content_hash == atobench.load(stated).content_hash
    assert result.points.profit[0] == pytest.approx(atobench.solve(stated).profit)
    result.save(tmp_path)
    assert atobench.verify(*(tmp_path / f"points/1.{kind}.json" for kind in ("instance", "solution"))).valid


def test_a_sweep_counts_stock_at_the_offers_price():
    assert atobench.sweep(lamps(BULK), "max_inventory_value=3000", jobs=1).points.used[0] == pytest.approx(
        2250
    )


def test_the_other_what_ifs_act_on_the_offers_too():
    offers = (BULK | {"min_order_quantity": 500.5, "lead_time_sd": 9}, NEAR)
    changed = atobench.load(lamps(*offers), distribution="gamma", whole_units=True)
    stated = atobench.load(lamps(*offers, top={"distribution": "gamma", "whole_units": True}))
    assert changed.content_hash == stated.content_hash
    assert atobench.solve(changed).components.loc[0, ["offer", "order_quantity"]].tolist() == ["bulk", 501]
    by_jit = atobench.solve(atobench.load(lamps(BULK, NEAR, jit_unit_cost=None), limits={"mode": "jit"}))
    assert by_jit.components.loc[0, ["offer", "mode"]].tolist() == ["near", "jit"]
    with pytest.raises(atobench.InputError, match="offer 'bulk' of component 'pin', lead_time_sd"):
        atobench.load(lamps(BULK | {"lead_time_demand": 0, "lead_time_sd": 1}), distribution="gamma")


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (lamps(BULK | {"lead_time_sd": 30}), "normal demand may understate"),
        (lamps(BULK | {"lead_time_sd": 0}, lead_time_sd=30), None),
        (lamps(BULK | {"order_cost": 1200, "purchase_price": 5}), r"keeps Q within.* 'pin' \(offer 'bulk'\)"),
        (lamps(BULK | {"order_cost": 1200, "purchase_price": 5, "max_order_quantity": 1000}), None),
        (lamps(BULK, product={"price": 9.5}), None),
        (lamps(BULK, product={"price": 8.5}), "the price does not cover"),
        (
            lamps(product={"shortage_cost": 0}, lead_time_demand=150, lead_time_sd=5, mode="qr"),
            "than the shortage_cost that it saves.*not served at once",
        ),
        (
            lamps(mode="jit", jit_on_time_rate=0.4),
            "late JIT deliveries hold up most of the demand for 'lamp'",
        ),
    ],
)
def test_warnings_are_about_the_offer_taken_and_give_the_true_cause(document, expected):
    solution = atobench.solve(document)
    said = solution.warnings[len(solution.instance.warnings) :]
    assert [bool(re.search(expected or "$^", warning)) for warning in said] == [True] * bool(expected)
