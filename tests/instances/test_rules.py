import tracemalloc

import pytest

from instances import rule_checks, validation
from instances.errors import InputError
from instances.json_form import from_document, to_document
from instances.rule_rows import covered_by
from instances.rules import Rule, Supplier
from tests.instances.rule_samples import BAND, COLD, LINKS, LOCAL, VAN, dairy, document


def problems_of(stated):
    with pytest.raises(InputError) as caught:
        from_document(stated)
    return caught.value.problems


def edited(stated, table, row, **fields):
    rows = [dict(entry) for entry in stated[table]]
    rows[row] |= fields
    return stated | {table: rows}


def test_rules_suppliers_and_groups_are_read_and_written_as_stated():
    stated = document(rules=[VAN, COLD, LOCAL, BAND], suppliers=[*LINKS, {"id": "no longer used"}])
    instance = from_document(stated)
    assert instance.rules[1:3] == (
        Rule("cold room", "storage_space", group="cold", at_most=300.5),
        Rule("buy local", "spend", supplier="south", at_least=5000),
    )
    assert instance.suppliers[:2] == (Supplier("north", 750, False), Supplier("south", 0, True))
    assert instance.components.groups == (("cold", "fresh"), ("cold",), (), ("dry",))
    assert instance.warnings == ()
    written = to_document(instance)
    assert [written[key] for key in ("rules", "suppliers", "components")] == [
        stated[key] for key in ("rules", "suppliers", "components")
    ]
    assert not {"rules", "suppliers"} & to_document(dairy(rules=[], suppliers=None)).keys()


def test_a_bound_of_zero_is_kept():
    assert to_document(dairy(rules=[VAN | {"at_most": 0}]))["rules"] == [VAN | {"at_most": 0}]


@pytest.mark.parametrize(
    ("scope", "ways"),
    [
        ({}, [0, 1, 2, 3, 4]),
        ({"group": "cold"}, [0, 1]),
        ({"supplier": "north"}, [0, 2]),
        ({"supplier": "west"}, [4]),
        ({"group": "cold", "supplier": "north"}, [0]),
    ],
)
def test_a_rule_covers_the_ways_to_buy_of_its_group_and_supplier(scope, ways):
    instance = dairy(rules=[{"name": "r", "measure": "spend", "at_most": 1} | scope])
    assert covered_by(instance, instance.rules)[0].tolist() == ways


def test_an_offer_is_in_the_groups_of_its_component():
    stated = edited(document(rules=[COLD | {"supplier": "west"}]), "components", 2, groups=["cold", "cold"])
    instance = from_document(stated)
    assert covered_by(instance, instance.rules)[0].tolist() == [4]
    assert instance.components.groups[2] == ("cold",)


def test_an_accent_matches_however_it_is_stored():
    stated = document(rules=[COLD | {"group": "e\u0301", "supplier": "e\u0301"}])
    stated["suppliers"] = [{"id": "e\u0301", "jit_fixed_cost": 1}]
    instance = from_document(edited(stated, "components", 0, groups=["é"], supplier="é"))
    assert (instance.rules[0].group, instance.rules[0].supplier, instance.suppliers[0].id) == ("é",) * 3
    stated["suppliers"].append({"id": "é"})
    assert "duplicate id" in problems_of(edited(stated, "components", 0, groups=["é"], supplier="é"))[0]


def test_names_that_nothing_uses_stay_out_of_the_hash():
    bare = document()
    for row in (*bare["components"], *bare["offers"]):
        row.pop("supplier"), row.pop("groups", None)
    idle = dairy(suppliers=[{"id": "north", "jit_fixed_cost": 0, "same_mode": False}], rules=[])
    assert idle.content_hash == from_document(bare).content_hash


RULED = document(rules=[VAN, COLD, BAND], suppliers=LINKS[1:])


@pytest.mark.parametrize(
    ("table", "row", "fields"),
    [
        ("components", 0, {"groups": ["new", "cold"]}),
        ("components", 3, {"groups": []}),
        ("components", 3, {"supplier": "another"}),
        ("offers", 0, {"supplier": "another"}),
        ("rules", 0, {"at_most": 1.0}),
    ],
)
def test_what_leaves_the_problem_alone_leaves_the_hash(table, row, fields):
    assert (
        from_document(edited(RULED, table, row, **fields)).content_hash == from_document(RULED).content_hash
    )


def test_each_change_of_the_problem_gives_another_hash():
    changes = [
        ("components", 0, {"groups": ["fresh"]}),
        ("components", 3, {"groups": ["cold"]}),
        ("components", 0, {"supplier": "east"}),
        ("components", 3, {"supplier": "north"}),
        ("components", 3, {"supplier": "south"}),
        ("offers", 0, {"supplier": "north"}),
        ("offers", 0, {"supplier": "south"}),
        ("rules", 0, {"at_most": 2}),
        ("rules", 0, {"at_most": None, "at_least": 1}),
        ("rules", 0, {"at_least": 1}),
        ("rules", 0, {"measure": "jit_units"}),
        ("rules", 0, {"supplier": "south"}),
        ("rules", 0, {"group": "cold"}),
        ("rules", 0, {"name": "lorry"}),
        ("suppliers", 0, {"same_mode": False}),
        ("suppliers", 0, {"jit_fixed_cost": 1}),
        ("suppliers", 0, {"id": "north"}),
    ]
    stated = [RULED, RULED | {"rules": []}, RULED | {"rules": [COLD, VAN, BAND]}, document()]
    stated += [edited(RULED, table, row, **fields) for table, row, fields in changes]
    assert len({from_document(each).content_hash for each in stated}) == len(stated)


def test_the_hash_of_a_plant_with_rules_stays():
    assert (
        from_document(RULED).content_hash
        == "sha256:37c2d243ad61ef583d01574dd70364ca68cadcb2b6c84784ff56ea963e04106f"
    )


@pytest.mark.parametrize(
    ("fields", "problem"),
    [
        (
            {"measure": "jit_component"},
            "measure: unknown measure 'jit_component' (did you mean 'jit_components'?)",
        ),
        (
            {"measure": "weight"},
            "unknown measure 'weight'; choose from jit_components, jit_units, inventory_value",
        ),
        ({"measure": ["spend"]}, "measure: unknown measure ['spend']"),
        ({"measure": None}, "measure: is required but missing"),
        ({"group": "Cold"}, "group: no component is in the group 'Cold' (did you mean 'cold'?)"),
        ({"group": "hot"}, "no component is in the group 'hot'; there are 'cold', 'fresh', 'dry'"),
        ({"group": ["cold"]}, "group: must be text, not ['cold']"),
        ({"supplier": "NORTH"}, "no component or offer has the supplier 'NORTH' (did you mean 'north'?)"),
        ({"group": "dry"}, "supplier: no component of the group 'dry' has the supplier 'north'"),
        ({"at_least": 2}, "at_least: 2 is above the at_most of 1"),
        ({"at_most": None}, "at_most: is required but missing; a rule needs at_most, at_least or both"),
        ({"at_most": -1}, "at_most: must not be negative"),
        ({"at_most": "3"}, "at_most: must be a number, not '3'"),
        ({"at_most": float("inf")}, "at_most: must be finite"),
        ({"at_most": float("nan")}, "at_most: must be finite"),
        (
            {"at_least": 0, "measure": "inventory_value"},
            "at_least: is not allowed for inventory_value; only jit_components, jit_units and spend",
        ),
        ({"at_least": 1, "measure": "storage_space"}, "at_least: is not allowed for storage_space"),
        ({"at_least": 9, "measure": "orders_per_year"}, "at_least: is not allowed for orders_per_year"),
        ({"name": "cold room"}, "name: duplicate name 'cold room', first used at instance, rules[0]"),
        ({"name": " "}, "name: must be non-empty text"),
        ({"name": None}, "name: is required but missing"),
        ({"name": "max_jit_units"}, "'max_jit_units' is the name of a setting"),
        ({"name": "holding-rate "}, "'holding-rate ' is the name of a setting"),
        ({"at_mots": 3}, "unknown key 'at_mots' (did you mean 'at_most'?)"),
    ],
)
def test_a_faulty_rule_is_one_problem_at_its_place(fields, problem):
    [found] = problems_of(document(rules=[COLD, VAN | fields]))
    assert found.startswith(f"instance, rules[1] ({(VAN | fields)['name']!r})")
    assert problem in found


@pytest.mark.parametrize(
    ("table", "fields", "problem"),
    [
        ("suppliers", {"id": "North"}, "id: no component or offer has the supplier 'North' (did you mean"),
        ("suppliers", {"id": "north"}, "id: duplicate id 'north'"),
        ("suppliers", {"id": None}, "id: is required but missing"),
        ("suppliers", {"same_mode": "yes"}, "same_mode: must be true or false, not 'yes'"),
        ("suppliers", {"jit_fixed_cost": -5}, "jit_fixed_cost: must not be negative"),
        ("components", {"groups": "cold"}, "groups: must be a list of names"),
        *(
            ("components", {"groups": ["cold", name]}, "groups: each name must be non-empty text")
            for name in ("", " a", "a;b", 7, None, ["a"], "\ud800")
        ),
        ("offers", {"groups": ["cold"]}, "unknown key 'groups'"),
    ],
)
def test_a_faulty_supplier_or_group_is_one_problem(table, fields, problem):
    [found] = problems_of(edited(document(suppliers=LINKS), table, -1, **fields))
    assert problem in found


def test_a_plant_without_groups_is_told_where_they_go():
    stated = document(rules=[COLD])
    for part in stated["components"]:
        part.pop("groups", None)
    assert problems_of(stated)[0].endswith("name it in the components' groups")


def test_missing_components_do_not_fault_every_rule():
    found = problems_of(document(components=[], bom=[], rules=[VAN, COLD], suppliers=LINKS))
    assert found == ("instance, components: needs at least one row",)


def test_too_many_rules_are_refused():
    found = problems_of(document(rules=[VAN] * (validation.MAX_ROWS["rules"] + 1)))
    assert found == ("instance, rules: 100,001 rows is above the limit of 100,000",)


def test_the_limit_on_what_rules_cover_counts_offers(monkeypatch):
    monkeypatch.setattr(rule_checks, "MOST_COVERED", 7)
    assert len(dairy(rules=[BAND, VAN]).rules) == 2
    assert "they cover 9 components and offers, which is above the limit of 7" in "".join(
        problems_of(document(rules=[BAND, VAN, COLD]))
    )


def test_rules_that_cover_too_much_are_refused_before_memory_is_spent():
    stated = document(rules=[COLD | {"name": f"r{k}"} for k in range(3300)], offers=[])
    stated["components"] += [stated["components"][0] | {"id": f"c{j}"} for j in range(3300)]
    tracemalloc.start()
    try:
        [found] = problems_of(stated)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "cover 10,896,600 components and offers" in found
    assert peak < 10_896_600


@pytest.mark.parametrize(
    ("rule", "rows", "fields", "warning"),
    [
        (
            COLD,
            [0, 1],
            {"unit_space": 0},
            "rule 'cold room': all of the components covered have no unit_space",
        ),
        (COLD, [1], {"unit_space": 0}, "rule 'cold room': some of the components covered have no unit_space"),
        (COLD, [2, 3], {"unit_space": 0}, None),
        (VAN, [0, 2], {"jit_unit_cost": None, "mode": "qr"}, "no component covered has a jit_unit_cost"),
        (VAN, [0], {"jit_unit_cost": None, "mode": "qr"}, None),
        (LOCAL | {"at_least": 0}, [], {}, "rule 'buy local': every policy meets an at_least of 0"),
        (VAN, [3], {"supplier": "North "}, "component 'lid': its supplier 'North ' is not 'north'"),
        (COLD, [3], {"groups": ["COLD"]}, "component 'lid': its group 'COLD' is not 'cold'"),
        (COLD, [3], {"groups": ["dry, cold"]}, "its group 'dry, cold' is not 'cold'"),
        (COLD, [3], {"groups": ["\uff43old"]}, "is not 'cold'"),
        (COLD, [3], {"groups": ["cold drinks"]}, None),
    ],
)
def test_a_rule_that_bounds_less_than_it_seems_gets_a_warning(rule, rows, fields, warning):
    stated = document(rules=[rule])
    for row in rows:
        stated = edited(stated, "components", row, **fields)
    assert [warning in found for found in from_document(stated).warnings] == [True] * bool(warning)


def test_an_offer_that_escapes_a_fixed_cost_by_its_spelling_gets_a_warning():
    [warning] = from_document(edited(document(suppliers=LINKS), "offers", 0, supplier="NORTH")).warnings
    assert warning.startswith("offer 'by sea' of component 'cup': its supplier 'NORTH' is not 'north'")
