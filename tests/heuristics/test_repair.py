"""Repair under `same_mode`, and under caps and floors on JIT for groups and suppliers."""

import numpy as np
import pytest

import atobench
from heuristics.bands import bands_of
from heuristics.fitness import Fitness
from instances.json_form import to_document
from tests.heuristics.test_fitness import every_string
from tests.heuristics.test_rules import JIT, ruled
from tests.heuristics.test_terms import plant
from tests.oracle import Oracle
from tests.tiny_plants import Policies, ruled_document

NORTH = JIT | {"supplier": "north"}
ONE_MODE = [{"id": "north", "same_mode": True}]


def repaired(document, strings):
    return Fitness(atobench.load(document)).repair(np.array(strings, dtype=bool), np.random.default_rng(0))


def obeys(oracle, string):
    """On a plant without offers, whose rules are all on JIT."""
    uses = (
        (sign * sum(oracle.adds(rule, j, y, 0) for j, y in enumerate(string)), sign * size)
        for rule, sign, size in oracle.bounds
    )
    return all(use <= size for use, size in uses) and not oracle.charges(range(oracle.size), string)[1]


@pytest.mark.parametrize(
    "rules",
    [
        [],
        [{"measure": "jit_components", "at_most": 15}],
        [{"measure": "jit_components", "at_least": 35}],
        [{"measure": "jit_components", "group": f"store-{k}", "at_least": 1} for k in range(4)],
        [{"measure": "jit_units", "group": f"store-{k}", "at_most": 3000} for k in range(20)],
    ],
)
def test_repair_meets_the_suppliers_terms_with_other_rules_and_leaves_what_it_has_mended(rules):
    document, rng = to_document(atobench.generate(64, suppliers=True)), np.random.default_rng(1)
    document = ruled(document, *document["rules"], *rules, suppliers=document["suppliers"])
    oracle, strings = Oracle(document), rng.random((60, 64)) < np.linspace(0.1, 0.9, 60)[:, None]
    mended = repaired(document, strings)
    assert sum(obeys(oracle, string) for string in strings) < 10
    assert all(obeys(oracle, string) for string in mended)
    assert (repaired(document, mended) == mended).all()


def test_only_a_string_that_obeys_has_no_violation():
    parts = [NORTH | {"groups": ["a"]}, NORTH, JIT | {"groups": ["a"]}, JIT | {"groups": ["a"]}, JIT]
    rules = (
        {"measure": "jit_units", "group": "a", "at_most": 40},
        {"measure": "jit_components", "at_least": 2},
    )
    document, strings = ruled(plant(*parts), *rules, suppliers=ONE_MODE), every_string(5)
    obeying = [obeys(Oracle(document), string) for string in strings]
    assert 0 < sum(obeying) < 16
    assert (Fitness(atobench.load(document)).repair.violation(strings) == 0).tolist() == obeying


@pytest.mark.slow
def test_repair_nearly_never_changes_a_string_that_has_a_policy():
    kept = []
    for seed in range(60):
        listed = Policies(document := ruled_document(seed))
        if len(strings := np.unique(listed.stocked[listed.feasible], axis=0)):
            kept += (repaired(document, strings) == strings).all(axis=1).tolist()
    assert len(kept) > 80
    assert np.mean(kept) > 0.98


def test_a_supplier_takes_the_mode_of_a_component_drawn_at_random():
    strings = repaired(ruled(plant(*[NORTH] * 4, JIT), suppliers=ONE_MODE), [[1, 0, 0, 0, 1]] * 4000)
    assert (strings[:, :4] == strings[:, :1]).all()
    assert strings.mean(axis=0) == pytest.approx([0.25] * 4 + [1], abs=0.02)


@pytest.mark.parametrize("mode", ["jit", "qr"])
def test_a_given_mode_settles_that_of_its_supplier(mode):
    document = ruled(plant(NORTH | {"mode": mode}, NORTH, JIT), suppliers=ONE_MODE)
    assert Fitness(atobench.load(document)).repair.is_free.tolist() == [False, False, True]
    assert (repaired(document, every_string(3))[:, :2] == (mode == "qr")).all()


@pytest.mark.parametrize(("bound", "gene"), [("at_most", 0), ("at_least", 1)])
def test_no_member_of_a_group_is_favoured_and_no_other_component_is_changed(bound, gene):
    parts = [JIT | {"groups": groups} for groups in [["a"]] * 4 + [[]] * 9 + [["b"]] * 2]
    rules = ({"measure": "jit_components", "group": group, bound: 1} for group in "ab")
    by_jit = ~repaired(ruled(plant(*parts), *rules), np.full((6000, 15), gene))
    assert (by_jit[:, :4].sum(axis=1) == 1).all()
    assert by_jit.mean(axis=0) == pytest.approx([0.25] * 4 + [1 - gene] * 9 + [0.5] * 2, abs=0.02)


def test_a_component_that_none_of_its_suppliers_has_room_for_is_stocked():
    offers = [{"component": f"c{j}", "supplier": "south", **JIT} for j in range(4)]
    caps = ({"measure": "jit_components", "supplier": name, "at_most": 1} for name in ("north", "south"))
    strings = every_string(4)
    mended = repaired(ruled(plant(*[NORTH] * 4), *caps, offers=offers), strings)
    assert ((~mended).sum(axis=1) == np.minimum((~strings).sum(axis=1), 2)).all()
    assert (mended >= strings).all()


def test_sets_share_a_band_only_if_they_are_apart_and_of_one_kind_and_similar_size():
    sets = [np.arange(*ends) for ends in ((0, 2), (2, 9), (1, 3), (10, 50), (50, 53))]
    bands = bands_of(sets, 60, "aaaab")
    assert [band.which.tolist() for band in bands] == [[0, 1], [2], [3], [4]]
    rows = np.arange(120).reshape(2, 60)
    assert all((band.by_column(band.of(rows)) == rows[:, band.columns]).all() for band in bands)
