import json
import re

import pytest

import atobench
from instances.limits import LIMIT_KINDS
from tests.oracle import case


@pytest.mark.parametrize("command", ["solve", "evaluate", "verify", "search", "export", "sweep"])
def test_each_command_has_every_flag(cli, command):
    text = cli(command, "--help").stdout
    names = (
        *LIMIT_KINDS,
        "rule",
        "min_fill_rate",
        "shortage_cost",
        "mode",
        "distribution",
        "whole_units",
        "deliveries",
    )
    assert [name for name in names if f"--{name.replace('_', '-')} " not in text] == []


def test_distribution_and_whole_units_are_those_of_the_file():
    stated = atobench.load(case("thin-margin") | {"distribution": "gamma", "whole_units": True})
    changed = atobench.load(case("thin-margin"), distribution="gamma", whole_units=True)
    assert (changed.content_hash, changed.warnings) == (stated.content_hash, stated.warnings)
    assert atobench.load(stated, limits={"max_jit_units": None}).content_hash == stated.content_hash
    back = atobench.load(stated, distribution="normal", whole_units=False)
    assert back.content_hash == atobench.load(case("thin-margin")).content_hash != stated.content_hash


def test_the_flags_make_the_instance_that_load_does(cli, tmp_path):
    changed = atobench.load("huang2014-10", distribution="gamma", whole_units=True)
    document = {"format": "atobench-solution/1", "instance_hash": changed.content_hash}
    (tmp_path / "solution.json").write_text(json.dumps(document | {"profit": 0, "components": []}))
    command = ("verify", "huang2014-10", "solution.json", "--distribution", "gamma")
    assert "holds no policy" in cli(*command, "--whole-units", status=1).stdout
    assert "another instance" in cli(*command, status=1).stdout


def test_a_component_keeps_its_own_distribution_with_a_warning():
    document = case("thin-margin")
    document["components"][1]["distribution"] = "poisson"
    plain, changed = atobench.load(document), atobench.load(document, distribution="gamma")
    assert changed.distributions.tolist()[:2] == [1, 2]
    (warning,) = set(changed.warnings) - set(plain.warnings)
    assert warning.endswith("name their own: 'c1'")
    assert atobench.load(changed, distribution="poisson").warnings == plain.warnings


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"distribution": "gama"}, "distribution.*'gama'"),
        ({"whole_units": "perhaps"}, "whole_units.*'perhaps'"),
        ({"deliveries": "late"}, "deliveries: must be 'in_order' or 'independent', not 'late'"),
        ({"limits": {"distribution": "gamma"}}, "unknown limit 'distribution'"),
        ({"limits": 3}, "must be a dictionary"),
    ],
)
def test_a_bad_change_is_named(arguments, message):
    with pytest.raises(atobench.InputError, match=message):
        atobench.load("huang2014-10", **arguments)


def test_jit_that_no_one_offers_cannot_be_costed():
    document = case("thin-margin")
    del document["components"][0]["jit_unit_cost"]
    document["components"][0]["mode"] = "qr"
    policy = {"components": [{"id": part["id"], "mode": "jit"} for part in document["components"]]}
    with pytest.raises(atobench.InputError, match="no jit_unit_cost, for 'c0'"):
        atobench.evaluate(document, policy)


def test_a_solve_in_whole_units_shows_no_decimals(cli, tmp_path):
    flags = ("--distribution", "gamma", "--whole-units")
    assert re.search(r"p1 +\(Q, r\) +\d+ +\d+ ", cli("solve", "huang2014-10", *flags, "--out", "out").stdout)
    assert re.match(r"p1,qr,\d+,\d+,", (tmp_path / "out/policy.csv").read_text().splitlines()[1])
    assert "Demand in a lead time is gamma" in (tmp_path / "out/report.html").read_text("utf-8")
    cli("verify", "huang2014-10", "out/solution.json", *flags)
