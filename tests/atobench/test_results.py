"""Results are immutable, and survive pickling."""

import json
import pickle

import pandas as pd
import pytest

import atobench
from tests.oracle import case

MAKERS = {
    "solution": lambda: atobench.solve(atobench.load("huang2014-10", limits={"max_jit_components": 0})),
    "evaluation": lambda: atobench.evaluate("huang2014-10", atobench.search("huang2014-10", generations=1)),
    "verification": lambda: atobench.verify("huang2014-15", atobench.solve("huang2014-10")),
    "search": lambda: atobench.search(case("limit-budget"), generations=1),
    "sweep": lambda: atobench.sweep("huang2014-10", "max_jit_components=0", jobs=1),
    "comparison": lambda: atobench.compare("huang2014-10", runs=2, generations=1, jobs=1),
}


def document_of(result):
    return result.to_dict(proof=True) if isinstance(result, atobench.Solution) else result.to_dict()


def empty(value):
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            empty(inner)
        value.clear()


@pytest.mark.parametrize("kind", MAKERS)
def test_nothing_that_a_result_hands_out_can_change_it(kind):
    result = MAKERS[kind]()
    before = json.dumps(document_of(result))
    empty(document_of(result))
    for name in (name for name in dir(result) if not name.startswith("_")):
        value = getattr(result, name)
        assert not isinstance(value, list | dict | set), name
        if isinstance(value, pd.DataFrame):
            table = value.to_csv()
            value.iloc[:] = value.iloc[::-1].set_axis(value.index)
            del value[value.columns[0]]
            assert getattr(result, name).to_csv() == table
    assert json.dumps(document_of(result)) == before


def test_the_arrays_behind_a_result_are_read_only():
    outcome = MAKERS["search"]().evaluation.outcome
    for array in (outcome.policy.order_quantity, outcome.average_stock):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


@pytest.mark.parametrize(("kind", "files"), [("solution", 3), ("comparison", 6), ("sweep", 4)])
def test_a_result_can_be_saved_after_pickling(kind, files, tmp_path):
    result = MAKERS[kind]()
    copy = pickle.loads(pickle.dumps(result))
    copy.save(tmp_path)
    assert len(list(tmp_path.iterdir())) == files
    (stored,) = tmp_path.glob("*.json")
    assert json.loads(stored.read_text()) == document_of(result)
