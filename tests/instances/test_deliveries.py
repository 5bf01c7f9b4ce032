"""The setting `deliveries`, in every form of an instance."""

import pytest

import atobench
from instances.json_form import to_document
from instances.sources import write_instance
from tests.oracle import case


@pytest.mark.parametrize("name", ["plant.json", "plant.xlsx", "tables"])
@pytest.mark.parametrize("stated", [{}, {"deliveries": "in_order"}, {"deliveries": "independent"}])
def test_it_is_written_back_as_stated_and_is_not_hashed(tmp_path, name, stated):
    plain = atobench.load(case("thin-margin"))
    write_instance(atobench.load(case("thin-margin") | stated), tmp_path / name)
    back = atobench.load(tmp_path / name)
    assert "deliveries" not in to_document(plain)
    assert to_document(back) == to_document(plain) | stated
    assert back.content_hash == plain.content_hash


def test_a_what_if_replaces_it_and_others_keep_it():
    stated = atobench.load(case("thin-margin") | {"deliveries": "independent"})
    assert atobench.load(stated, deliveries="in_order").deliveries == "in_order"
    assert atobench.load(stated, whole_units=True).deliveries == "independent"
    assert atobench.load(case("thin-margin"), whole_units=True).deliveries is None


@pytest.fixture
def typed(tmp_path):
    write_instance(atobench.load(case("thin-margin")), tmp_path)

    def load(cell):
        (tmp_path / "settings.csv").write_text(f"setting,value\nholding_rate,0.2\nDeliveries,{cell}\n")
        return atobench.load(tmp_path)

    return load


@pytest.mark.parametrize(
    ("cell", "value"), [("In order", "in_order"), ("FIFO", "in_order"), (" INDEPENDENT", "independent")]
)
def test_it_is_read_as_people_type_it(typed, cell, value):
    assert typed(cell).deliveries == value


def test_a_bad_value_is_named_with_its_place(typed):
    cause = "must be 'in_order' or 'independent', not"
    with pytest.raises(
        atobench.InputError, match=rf"settings.csv, row 3, column B \(deliveries\): {cause} 'yes'"
    ):
        typed("yes")
    with pytest.raises(atobench.InputError, match=f"deliveries: {cause} True"):
        atobench.load(case("thin-margin") | {"deliveries": True})
