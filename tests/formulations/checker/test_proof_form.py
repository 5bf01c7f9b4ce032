"""Reading a proof gives back what was written, and refuses all that a rule may not be given."""

from dataclasses import replace

import numpy as np
import pytest

import atobench
from formulations.branching.proof import node_as_json
from formulations.checker import proof_form
from formulations.checker.plant import Plant
from formulations.checker.proof_form import ProofError, read_split, read_steps
from formulations.checker.region import Split
from formulations.checker.replay import replay
from formulations.checker.rules.bound import Path
from formulations.checker.rules.cases import Choice
from formulations.checker.steps import ClusterStep, CombinationStep, PriceStep, Tilt, UnmetStep
from instances.instance import Limits
from instances.rules import Rule


@pytest.fixture(scope="module")
def plant():
    """Two products and two multipliers. Component 0 is continuous, 1 has packs, and 2 is whole.

    Ways to buy 3 and 4 are offers for component 0, of which the first has packs.
    """
    part = {
        "purchase_price": 9,
        "order_cost": 1,
        "jit_unit_cost": 2,
        "lead_time_demand": 3,
        "lead_time_sd": 2,
    }
    terms = ({}, {"order_multiple": 0.5}, {"distribution": "poisson"})
    document = {
        "format": "atobench-instance/1",
        "holding_rate": 0.2,
        "limits": {"max_jit_units": 50},
        "products": [
            {"id": i, "annual_demand": 9, "price": 50, "min_fill_rate": x} for i, x in (("P", 0.5), ("Q", 0))
        ],
        "components": [part | {"id": f"c{j}"} | each for j, each in enumerate(terms)],
        "bom": [{"product": i, "component": f"c{j}", "quantity": 1} for i in "PQ" for j in range(3)],
        "offers": [{"component": "c0", "id": "box", "order_multiple": 2}, {"component": "c0", "id": "loose"}],
    }
    with np.errstate(all="ignore"):
        return Plant.of(atobench.load(document))


def test_steps_are_read_as_they_were_written(plant):
    multipliers, path = (
        np.array([0.0, 2.5]),
        Path(np.array([0.5, 0.0]), np.array([0.0, 3.0]), np.array([-1.0, 2.0])),
    )
    choices = (Choice(2, (1.0,), (0.0, 4.0)), Choice(0), Choice(1, (3.0,)), Choice(3, (2.0,)), Choice(4))
    steps = [
        PriceStep(multipliers, -7.0),
        PriceStep(multipliers, np.inf, path, (Tilt(2, -0.5), Tilt(0, 0.5)), 1.0),
        PriceStep(multipliers, 7.0, Path(path.through, path.pace, np.array([]))),
        CombinationStep(np.array([multipliers, 2 * multipliers]), 8.0, choices, 1),
        CombinationStep(multipliers[None], 8.0, choices[:1], 30),
        UnmetStep(multipliers),
        ClusterStep(
            np.array([multipliers, 2 * multipliers]), choices, 3, np.array([0]), np.array([0.5]), (9, 0)
        ),
        ClusterStep(multipliers[None], choices[:1], 1, np.array([0]), np.array([]), ()),
    ]
    assert repr(read_steps(plant, node_as_json(steps, None), 99.0)) == repr(steps)


def test_a_step_without_details_has_the_cost_as_its_ceiling(plant):
    steps = read_steps(plant, {"steps": [[1, 2], [3, 4]], "details": [{"ceiling": 5}]}, 99.0)
    assert repr(steps) == repr([PriceStep(np.array([1.0, 2]), 5.0), PriceStep(np.array([3.0, 4]), 99.0)])


@pytest.mark.parametrize(
    "split",
    [
        Split("component", 2),
        Split("product", 1, 1.0),
        Split("price", 2, 1e20),
        Split("packs", 1, 0.0),
        Split("point", 2, 7.0),
        Split("offer", 4),
        Split("packs", 3, 2.0),
    ],
)
def test_a_split_is_read_as_it_was_written(plant, split):
    assert read_split(plant, node_as_json([], split)["split"]) == split


def price(**details):
    return {"steps": [[0, 0]], "details": [{"ceiling": 1} | details]}


def path(**fields):
    return price(path={"through": [0, 0], "pace": [0, 0], "levels": []} | fields)


def combination(**details):
    return price(**{"other_sets": [], "choices": [0], "width": 1} | details)


def cluster(without=None, **details):
    given = {"other_sets": [], "choices": [0], "width": 1, "limits": [0], "gains": [1]} | details
    return {"steps": [[0, 0]], "details": [{key: x for key, x in given.items() if key != without}]}


def sparse(**fields):
    return {"steps": [{"at": [1], "prices": [2.5]} | fields]}


NO_NUMBERS = (-1e-9, np.nan, np.inf, True, "1", None, [1], 10**400)
MANY = list(range(64))


@pytest.mark.parametrize(
    ("node", "cause"),
    [
        ({}, "a node's steps must be a list$"),
        ({"steps": [[0]]}, "multipliers must be a list of 2$"),
        ({"steps": [[0, 0, 0]]}, "multipliers must be a list of 2$"),
        *(({"steps": [[0, x]]}, "must be a non-negative number") for x in NO_NUMBERS),
        *((sparse(prices=[x]), "multipliers must be a non-negative number") for x in NO_NUMBERS),
        *((sparse(at=[x]), "whole number from 0 to 1$") for x in (-1, 2, 1.0, True, "1", None, [1])),
        *(
            (sparse(at=x), "positions of a step's multipliers must be a list of 0 to 2$")
            for x in (1, [0, 1, 1])
        ),
        *((sparse(prices=x), "multipliers must be a list of 1$") for x in (None, 2.5, [], [1, 1])),
        (sparse(at=[1, 1], prices=[1, 2]), "a step prices one limit twice"),
        *(
            ({"steps": [x]}, "multipliers must be a list of 2$")
            for x in ({}, {"prices": [1, 1]}, "at", ["at"])
        ),
        ({"steps": [], "details": [{}]}, "details must be a list of 0$"),
        ({"steps": [[0, 0]], "details": [[]]}, "details are not an object"),
        (price(ceiling=None), "ceiling must be a number, at most 1e"),
        (price(reach=-0.1), "reach must be a non-negative number, at most 1$"),
        (price(reach=1.1), "reach must be"),
        (price(tilts=[[0]]), "a tilt must be a list of 2"),
        (price(tilts=[[0, 1, 1]]), "a tilt must be a list of 2"),
        (price(tilts=[[0, np.nan]]), "a tilt must be a number"),
        *((price(tilts=[[j, 1]]), "whole number from 0 to 2$") for j in (-1, 3, 1.0, True)),
        (price(path=[]), "a path is not an object"),
        (path(through=[0]), "through must be a list of 2"),
        (path(pace=[0, 0, 0]), "pace must be a list of 2"),
        (path(levels=[*MANY, 0]), "levels must be a list of 0 to 64"),
        (combination(other_sets=[[0, -1]]), "non-negative"),
        (combination(other_sets=[[0, 0]] * 256), "other sets must be a list of 0 to 255"),
        (combination(choices=[]), "choices must be a list"),
        (combination(choices=[1, [1, [2], []]]), "one component, or one offer, twice"),
        (combination(choices=[[1, [2]]]), "a choice must be a list of 3"),
        (combination(choices=[[1, [2], [], []]]), "a choice must be a list of 3"),
        (combination(choices=[[0, [2], []]]), "the Q of component 'c0' is cut, but is continuous"),
        (combination(choices=[[1, [], [2]]]), "the r of component 'c1' is cut, but is continuous"),
        (combination(choices=[[1, [*MANY, 0], []]]), "cuts must be a list of 0 to 64"),
        (combination(choices=[5]), "whole number from 0 to 4$"),
        (combination(choices=[[4, [2], []]]), "the Q of offer 'loose' of component 'c0' is cut"),
        (
            combination(choices=[1, [3, MANY, []]], width=49_752),
            "width must be a number from 1, at most 49751$",
        ),
        (combination(width=0), "width must be a number from 1"),
        (combination(choices=[[2, MANY, MANY]], width=2365), "width must be a number from 1, at most 2364$"),
        (combination(other_sets=[{"at": [2], "prices": [1]}]), "whole number from 0 to 1$"),
        (cluster(without="choices"), "choices must be a list"),
        (cluster(without="other_sets"), "other sets must be a list"),
        (cluster(without="width"), "width must be a number"),
        (cluster(without="gains"), "ceiling must be a number"),
        (cluster(without="limits"), "limits must be a list of 1$"),
        *((cluster(limits=x), "limits must be a list of 1$") for x in ([], [0, 0], 0, {})),
        # The second multiplier is that of a min_fill_rate.
        *((cluster(limits=[x]), "whole number from 0 to 0$") for x in (1, -1, 0.0, False, None)),
        *((cluster(gains=x), "gains must be a list of 0 to 1$") for x in (None, 1, [1, 1])),
        *((cluster(gains=[x]), "gains must be a non-negative number") for x in NO_NUMBERS),
        *((cluster(near=x), "near options must be a list of 0 to 10$") for x in (None, 0, [0] * 11)),
        *((cluster(near=[x]), "whole number from 0 to 9$") for x in (-1, 10, 1.0, True)),
        (cluster(choices=[0, 0]), "one component, or one offer, twice"),
        # 1e7 figures, for 1 set, 200 limits, 2 products, and 3 ways to buy with 2 cases each.
        (cluster(width=47_847), "width must be a number from 1, at most 47846$"),
    ],
)
def test_a_malformed_step_is_refused(plant, node, cause):
    with pytest.raises(ProofError, match=cause):
        read_steps(plant, node, 1.0)


def test_multipliers_that_are_not_listed_are_0(plant):
    node = cluster(other_sets=[{"at": [], "prices": []}, {"at": [1, 0], "prices": [3, 4]}]) | sparse()
    (step,) = read_steps(plant, node, 1.0)
    assert (step.multipliers.tolist(), step.near, step.ceiling) == ([[0, 2.5], [0, 0], [4, 3]], (), np.inf)


def with_rules(plant, count):
    rules = tuple(Rule(f"r{k}", "jit_units", at_most=k) for k in range(count))
    return Plant.of(replace(plant.instance, rules=rules))


def test_many_multipliers_are_read_as_they_were_written(plant):
    sets = np.zeros((2, 72))
    sets[0, [3, 71]], sets[1, 10:] = (0.1, 7), 1
    step = ClusterStep(sets, (Choice(0),), 1, np.array([3, 70]), np.array([0.0, 2]), ())
    node = node_as_json([step], None)
    assert node["steps"] == [{"at": [3, 71], "prices": [0.1, 7]}]
    node["details"][0]["limits"] = [70, 3, 70]
    assert repr(read_steps(with_rules(plant, 70), node, 1.0)) == repr([step])


@pytest.mark.parametrize(("figures", "most"), [(6, 3), (5, 2), (1, 1)])
def test_the_more_multipliers_there_are_the_fewer_sets(plant, figures, most, monkeypatch):
    monkeypatch.setattr(proof_form, "_MOST_FIGURES", figures)
    assert len(read_steps(plant, cluster(other_sets=[[0, 0]] * (most - 1)), 1.0)[0].multipliers) == most
    with pytest.raises(ProofError, match="other sets must be a list of 0"):
        read_steps(plant, cluster(other_sets=[[0, 0]] * most), 1.0)


def test_a_plant_without_limits_has_no_clusters(plant):
    free = Plant.of(replace(plant.instance, limits=Limits()))
    for limits in ([], [0]):
        with pytest.raises(ProofError, match="a step has gains, but the plant has no limits"):
            read_steps(free, cluster(limits=limits) | {"steps": [[0]]}, 1.0)


def damaged(entry, junk):
    """Each copy in which one part, at any depth, is the junk or is missing."""
    yield junk
    keys = entry if isinstance(entry, dict) else range(len(entry)) if isinstance(entry, list) else ()
    for key in keys:
        for part in damaged(entry[key], junk):
            changed = entry.copy()
            changed[key] = part
            if part is ...:
                del changed[key]
            yield changed


@pytest.mark.parametrize("junk", [..., None, True, "at", -1, 0, 0.5, 1e300, 10**400, np.nan, [], [[]], {}])
def test_a_damaged_step_of_rule_9_is_refused_or_proves_no_more(plant, junk):
    """With all three components JIT, the cost is 108."""
    node = cluster(other_sets=[{"at": [0], "prices": [0.1]}], choices=[0, [2, [1], [2]]], near=[0]) | sparse()
    refused = 0
    for each in damaged(node, junk):
        try:
            assert replay(plant, [each], 1e9) <= 108
        except ProofError:
            refused += 1
    assert refused >= 10


def test_a_step_with_too_many_cases_is_refused(plant, monkeypatch):
    """Each of these three choices has room for two ranges and JIT."""
    node = combination(choices=[0, 1, [2, [1], []]])
    monkeypatch.setattr(proof_form, "MOST_CASES", 9)
    assert len(read_steps(plant, node, 1.0)) == 1
    monkeypatch.setattr(proof_form, "MOST_CASES", 8)
    with pytest.raises(ProofError, match="more than 8 cases"):
        read_steps(plant, node, 1.0)


@pytest.mark.parametrize(
    ("split", "cause"),
    [
        (["component"], "names no component"),
        ({"at": 1}, "names no component"),
        ({"product": 2, "at": 0.5}, "from 0 to 1$"),
        ({"product": 0, "at": 1.5}, "at most 1$"),
        *(({kind: 3, "at": 1}, "from 0 to 2$") for kind in ("component", "price")),
        ({"offer": 5}, "from 0 to 4$"),
        ({"price": 0}, "the place of a split must be"),
        ({"packs": 0, "at": 1}, "the Q of component 'c0' is cut"),
        ({"point": 1, "at": 1}, "the r of component 'c1' is cut"),
        ({"point": 2, "at": -1}, "non-negative"),
        ({"packs": 2, "at": 2.0**53}, "at most 4.5"),
    ],
)
def test_a_malformed_split_is_refused(plant, split, cause):
    with pytest.raises(ProofError, match=cause):
        read_split(plant, split)
