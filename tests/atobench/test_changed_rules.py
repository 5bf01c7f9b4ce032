import json
import re

import pytest

import atobench
from atobench.studies.variation import LABELS, variation_of
from instances.json_form import to_document
from instances.rule_checks import TAKEN_NAMES
from tests.instances.rule_samples import BAND, COLD, LINKS, LOCAL, VAN, dairy, document
from tests.oracle import Oracle, policy_of

EXACT = {"name": "a=b: 2", "measure": "jit_components", "at_least": 2, "at_most": 2}
RULES = [VAN, COLD, LOCAL, BAND, EXACT]
CHANGES = [
    (VAN, "2", 2, {"at_most": 2}),
    (LOCAL, "1e3", 1000, {"at_least": 1000}),
    (BAND, "3000", 3000, {"at_most": 3000}),
    (EXACT, "3", 3, {"at_least": 3, "at_most": 3}),
    (BAND, "5:7", (5, 7), {"at_least": 5, "at_most": 7}),
    (BAND, ":7", (None, 7), {"at_least": None, "at_most": 7}),
    (VAN, "1:", [1, None], {"at_least": 1, "at_most": None}),
    (COLD, "None", None, None),
    (BAND, ":", (None, None), None),
]


def stated_with(rule, fields):
    return dairy(
        rules=[each | fields if each is rule else each for each in RULES if fields or each is not rule]
    )


@pytest.fixture
def plant(tmp_path):
    (tmp_path / "plant.json").write_text(json.dumps(document(rules=RULES)))
    return "plant.json"


@pytest.mark.parametrize(("rule", "text", "value", "fields"), CHANGES)
def test_a_changed_rule_is_the_one_that_a_file_would_state(cli, plant, tmp_path, rule, text, value, fields):
    stated, changed = (
        stated_with(rule, fields),
        atobench.load(dairy(rules=RULES), limits={rule["name"]: value}),
    )
    assert (changed.rules, changed.content_hash) == (stated.rules, stated.content_hash)
    solution = {"format": "atobench-solution/1", "instance_hash": stated.content_hash, "profit": 0}
    (tmp_path / "solution.json").write_text(json.dumps(solution | {"components": []}))
    told = cli("verify", plant, "solution.json", "--rule", f"{rule['name']}={text}", status=1).stdout
    assert "holds no policy" in told
    assert "another instance" in cli("verify", plant, "solution.json", status=1).stdout


def test_lifting_the_only_rule_gives_the_plant_without_it_and_ends_its_warning():
    ruled = dairy(rules=[LOCAL | {"at_least": 0}])
    lifted = atobench.load(ruled, limits={"buy local": None})
    assert (len(ruled.warnings), lifted.warnings, lifted.content_hash) == (1, (), dairy().content_hash)
    assert atobench.load(dairy(rules=[LOCAL]), limits={"buy local": 0}).warnings == ruled.warnings


def test_other_what_ifs_keep_rules_and_suppliers():
    changed = atobench.load(dairy(rules=RULES, suppliers=LINKS), limits={"max_jit_units": 5, "van": 1})
    assert to_document(changed) == to_document(
        dairy(rules=RULES, suppliers=LINKS, limits={"max_jit_units": 5})
    )


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"Cold rom": 1}, "unknown limit or rule 'Cold rom' (did you mean 'cold room'?)"),
        ({"van": -1}, "rule 'van', at_most: must not be negative"),
        ({"van": "2"}, "must be a number, not '2'"),
        ({"van": True}, "must be a number, not True"),
        ({"van": (1, 2, 3)}, "must be a number, not (1, 2, 3)"),
        ({"van": float("nan")}, "must be finite"),
        ({"dock": 50}, "rule 'dock', at_least: 100 is above the at_most of 50"),
        ({"cold room": (1, 5)}, "at_least: is not allowed for storage_space"),
    ],
)
def test_a_faulty_change_is_refused(limits, message):
    with pytest.raises(atobench.InputError, match=re.escape(message)):
        atobench.load(dairy(rules=RULES), limits=limits)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("van", "--rule: write NAME=VALUE, not 'van'"),
        ("van=", "'' is not a number, LOW:HIGH or none"),
        ("van=1,200", "'1,200' is not a number"),
        ("van=1:2:3", "'1:2:3' is not a number"),
        ("van=inf", "must be finite"),
        ("Van=1", "no rule named 'Van' (did you mean 'van'?)"),
        ("lorry=1", "no rule named 'lorry'; it has 'van', 'cold room'"),
        ("max_jit_units=1", "that limit has the flag --max-jit-units"),
        ("min_fill_rate=0.9", "no rule named 'min_fill_rate'"),
    ],
)
def test_a_faulty_flag_is_refused(cli, plant, text, message):
    assert message in cli("solve", plant, "--rule", text, status=2).stderr


def test_no_rule_can_have_the_name_of_anything_else_that_is_varied():
    assert set(LABELS) <= set(TAKEN_NAMES)


@pytest.mark.parametrize(
    ("vary", "values", "name", "taken"),
    [
        ("van=0:3:7", None, "van", (0, 1, 2, 3)),
        ("cold room =0:3:3", None, "cold room", (0, 1.5, 3)),
        ("a=b: 2=1,2", None, "a=b: 2", (1, 2)),
        ("a=b: 2", [4], "a=b: 2", (4,)),
        ("low-cost=1", None, "low-cost", (1,)),
        ("max-jit-units=1", None, "max_jit_units", (1,)),
    ],
)
def test_a_rule_is_varied_by_its_name(vary, values, name, taken):
    variation = variation_of(vary, values, dairy(rules=[*RULES, LOCAL | {"name": "low-cost"}]).rules)
    assert (variation.name, variation.values) == (name, taken)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--vary", "cold rom=1"], "(did you mean 'cold room'?)"),
        (["--vary", "xyz=1"], "jit_cost_scale, or the rules 'van', 'cold room'"),
        (["--vary", "van=1", "--rule", "van=2"], "--rule: 'van' is what --vary sets"),
        (["--vary", "dock=50,500"], "100 is above the at_most of 50"),
    ],
)
def test_a_faulty_sweep_of_a_rule_is_refused(cli, plant, flags, message):
    assert message in cli("sweep", plant, *flags, status=2).stderr


def test_convert_counts_rules_and_suppliers(cli, tmp_path):
    cli("generate", "--components", 48, "--suppliers", "--out", "plant")
    assert "6 suppliers, 2 rules." in cli("convert", "plant", "plant.xlsx").stdout
    told = json.loads(cli("convert", "plant.xlsx", "plant.json", "--json").stdout)
    made = atobench.generate(48, suppliers=True)
    assert (told["suppliers"], told["rules"], told["instance_hash"]) == (6, 2, made.content_hash)


@pytest.mark.parametrize(
    ("rule", "side", "values"),
    [
        (VAN, "at_most", [0, 1]),
        (COLD, "at_most", [150, 50]),
        (BAND | {"at_most": None}, "at_least", [1, 2500]),
    ],
)
def test_each_point_of_a_sweep_keeps_its_own_rule(rule, side, values):
    stated = document(rules=[rule], suppliers=[{"id": "north", "jit_fixed_cost": 75}], offers=[])
    stated["components"][2]["jit_unit_cost"] = 0.4
    result = atobench.sweep(stated, rule["name"], values, jobs=1)
    for point, solution in zip(result.to_dict()["points"], result.solutions, strict=True):
        own = {key: cell for key, cell in (rule | {side: point["value"]}).items() if cell is not None}
        plant, policy = stated | {"rules": [own]}, policy_of(solution)
        assert (point["status"], atobench.verify(plant, solution).valid) == ("optimal", True)
        assert point["controllable_cost"] == pytest.approx(Oracle(plant).cost_if_feasible(policy, 1e-11))
        assert point["used"] == pytest.approx(Oracle(plant).use(own, policy))
    assert result.points.profit.nunique() == 2


@pytest.mark.slow
def test_a_swept_rule_is_saved_with_each_point_and_its_name_stays_text(cli, tmp_path):
    name = "$\\van$ \x1b[31m=1"
    (tmp_path / "plant.json").write_text(json.dumps(document(rules=[VAN | {"name": name}, COLD])))
    flags = ("--vary", f"{name}=0,1", "--rule", "cold room=none", "--jobs", 1, "--out", "out")
    assert "\x1b" not in cli("sweep", "plant.json", *flags).stdout
    assert (tmp_path / "out/sweep.png").stat().st_size
    saved = json.loads((tmp_path / "out/points/1.instance.json").read_text())
    assert saved["rules"] == [VAN | {"name": name, "at_most": 0}]
    cli("verify", "out/points/1.instance.json", "out/points/1.solution.json")
