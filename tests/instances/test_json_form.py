import json

import pytest

from instances.errors import InputError
from instances.files import replacing
from instances.json_form import from_document, read_instance_json, to_document
from tests.oracle import case, random_document


@pytest.mark.parametrize("seed", range(6))
def test_round_trip(seed):
    instance = from_document(random_document(seed, components=6, limits=True, odd=True))
    assert from_document(json.loads(json.dumps(to_document(instance)))).content_hash == instance.content_hash


def test_defaults():
    document = case("thin-margin")
    for key in ("production_cost", "setup_cost", "supplier_holding_rate", "capacity"):
        del document["components"][2][key]
    instance = from_document(document)
    parts = instance.components
    assert parts.annual_demand.tolist() == [1498, 1498, 3 * 749 + 4 * 168, 2247]
    assert (parts.production_cost[2], parts.setup_cost[2], parts.capacity[2]) == (237.56, 0, float("inf"))
    assert instance.jit_supplier_cost_factor == 1


def test_a_stated_demand_wins_with_a_warning():
    instance = from_document(case("huang2014-20"))
    assert instance.components.annual_demand[18] == 1700
    assert "'p19'" in instance.warnings[0]
    assert "2100" in instance.warnings[0]


def test_an_instance_cannot_be_changed():
    instance = from_document(case("thin-margin"))
    for column in (instance.components.order_cost, instance.products.price, instance.bom.data):
        with pytest.raises(ValueError, match="read-only"):
            column[0] = 1
    with pytest.raises(AttributeError):
        instance.holding_rate = 1


def test_the_hash_follows_every_number_but_not_the_name():
    def changed(table, key):
        document = case("limit-budget")
        row = document if table is None else document[table] if table == "limits" else document[table][0]
        row[key] += 1
        return from_document(document).content_hash

    document = case("limit-budget")
    cells = [
        (t, key)
        for t in ("products", "components", "bom")
        for key, x in document[t][0].items()
        if not isinstance(x, str)
    ]
    cells += [
        (None, "holding_rate"),
        (None, "jit_supplier_cost_factor"),
        *(("limits", key) for key in document["limits"]),
    ]
    original = from_document(document).content_hash
    assert len({original, *(changed(*cell) for cell in cells)}) == len(cells) + 1
    assert from_document(document | {"name": "other"}).content_hash == original


def test_one_message_lists_every_problem_with_its_place():
    document = case("thin-margin")
    document["holding_rat"] = 1
    document["products"][1]["price"] = 50
    document["components"][0].update(order_cost=-1, lead_time_sd=float("nan"), capacity=10)
    document["components"][1].update(
        purchase_price="12", jit_unit_cost=True, setup_cots=3, order_cost=10**400
    )
    document["components"][3]["id"] = "c2"
    del document["components"][2]["lead_time_demand"]
    document["limits"] = {"max_jit_units": float("inf")}
    with pytest.raises(InputError) as error:
        from_document(document, "plant.json")
    expected = [
        "plant.json: unknown key 'holding_rat' (did you mean 'holding_rate'?)",
        "products[1] ('P1'), price: 50 is below the assembly cost of 100",
        "components[0] ('c0'), order_cost: must not be negative",
        "components[0] ('c0'), lead_time_sd: must be finite",
        "components[0] ('c0'), capacity: 10 is below the annual demand of 1498",
        "components[1] ('c1'), purchase_price: must be a number, not '12'",
        "components[1] ('c1'), jit_unit_cost: must be a number, not True",
        "components[1] ('c1'), order_cost: must be 0 or between",
        "components[1] ('c1'): unknown key 'setup_cots' (did you mean 'setup_cost'?)",
        "components[2] ('c2'), lead_time_demand: is required",
        "components[3] ('c2'), id: duplicate id 'c2'",
        "bom[3], component: unknown component 'c3'",
        "limits.max_jit_units: must be finite",
    ]
    assert [text for text in expected if text not in str(error.value)] == []
    assert len(error.value.problems) == len(expected)


@pytest.mark.parametrize(
    "junk", [None, 3, "x", [], [1], [[]], {}, [{}], {"a": 1}, [{"id": []}], [{"id": "\ud800"}]]
)
@pytest.mark.parametrize("key", ["format", "holding_rate", "products", "components"])
def test_junk_gets_a_message(key, junk):
    with pytest.raises(InputError, match=key):
        from_document(case("thin-margin") | {key: -3 if junk == 3 else junk})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'{"a": 1,\n "b" 2}', "line 2, column 6"),
        (b'{"holding_rate": 1, "holding_rate": 2}', "appears twice"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"name": "\xe9\xe9"}', "not Unicode"),
        (b"[]", "must be a JSON object"),
    ],
    ids=range(5),
)
def test_broken_files(tmp_path, content, cause):
    (tmp_path / "plant.json").write_bytes(content)
    with pytest.raises(InputError, match=f"plant.json.*{cause}"):
        read_instance_json(tmp_path / "plant.json")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def fail():
        with replacing(target) as scratch:
            scratch.write_text("half")
            raise OSError(28, "No space left on device")

    target = tmp_path / "plant.json"
    target.write_text("old")
    with pytest.raises(InputError, match="No space left"):
        fail()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plant.json", "old")]
