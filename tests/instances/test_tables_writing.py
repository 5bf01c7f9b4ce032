import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook
from scipy.sparse import csr_array

from instances.columns import OPTIONAL, REQUIRED
from instances.errors import InputError
from instances.generator import generate
from instances.json_form import from_document, to_document
from instances.sources import read_instance, write_instance
from instances.tables import csv_text
from instances.tables.cells.text import plain_text, protected
from tests.instances.table_samples import AWKWARD_IDS, plant

FORMS = ["plan", "plan.xlsx"]


def assert_round_trip(instance, path):
    write_instance(instance, path)
    back = read_instance(path)
    assert (back.name, back.content_hash, back.warnings) == (
        instance.name,
        instance.content_hash,
        instance.warnings,
    )
    assert to_document(back) == to_document(instance)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "make",
    [
        lambda: read_instance("huang2014-20"),
        lambda: generate(60, seed=3),
        lambda: read_instance(Path(__file__).parent.parent / "cases" / "limit-dock-and-space.json"),
        lambda: plant(AWKWARD_IDS, name="=cmd|' /c calc'!A0 "),
        lambda: plant(["a"], name="2024", value=1e20),
        lambda: from_document(to_document(plant(["a"], name="value", value=1e-20)) | {"bom": []}),
    ],
    ids=["paper", "generated", "limits", "awkward ids", "large numbers", "no lines"],
)
def test_nothing_is_lost(tmp_path, make, form):
    assert_round_trip(make(), tmp_path / form)


TEXTS = st.text(st.sampled_from("'\"=-_x05F \t\r\n,;\0") | st.characters(codec="utf-8"), max_size=8)


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=30)
@given(
    ids=st.lists(TEXTS.filter(str.strip), min_size=1, max_size=8, unique=True),
    name=TEXTS,
    value=st.floats(1e-20, 1e20),
)
def test_any_text_and_number_survives(tmp_path_factory, form, ids, name, value):
    assert_round_trip(plant(ids, name, value), tmp_path_factory.mktemp("any") / form)


@given(TEXTS)
def test_protection_is_undone_exactly(text):
    assert plain_text(protected(text)) == text


def test_no_csv_cell_can_run_as_a_formula():
    rows = list(csv.reader(io.StringIO(csv_text(["=id"], [[name] for name in AWKWARD_IDS]), newline="")))
    assert len(rows) == len(AWKWARD_IDS) + 1
    assert not [cell for (cell,) in rows if cell.startswith(tuple("=+-@\t\r "))]


def test_csv_numbers_stay_numbers():
    row = [-1.5, np.float64(0.1) + 0.2, 3, True, None, np.nan, "007"]
    assert csv_text("abcdefg", [row]) == "a,b,c,d,e,f,g\r\n-1.5,0.30000000000000004,3,True,,,007\r\n"


def test_only_a_file_that_is_not_ascii_gets_a_byte_order_mark(tmp_path):
    write_instance(plant(["é"]), tmp_path)
    assert (tmp_path / "components.csv").read_bytes().startswith(b"\xef\xbb\xbfid,")
    assert (tmp_path / "settings.csv").read_bytes().startswith(b"setting,")


def test_the_workbook_is_a_template_that_can_be_edited(tmp_path):
    write_instance(plant(["=1+1", "007"]), path := tmp_path / "plan.xlsx")
    book = load_workbook(path)
    parts = book["components"]
    assert book.sheetnames == ["settings", "products", "components", "bom", "offers", "suppliers", "rules"]
    assert {cell.value for cell in parts[1]} == {*REQUIRED["components"], *OPTIONAL["components"]}
    assert [(c.value, c.data_type, c.number_format) for c in parts["A"][1:]] == [
        ("=1+1", "s", "@"),
        ("007", "s", "@"),
    ]
    assert (parts.column_dimensions["A"].number_format, parts.freeze_panes) == ("@", "B2")
    limit = next(value for name, value, _ in book["settings"] if name.value == "max_jit_units")
    assert limit.value is None
    limit.value, parts["C3"] = 500, 12.5
    book.save(path)
    edited = read_instance(path)
    assert (edited.limits.max_jit_units, edited.components.purchase_price[1]) == (500, 12.5)
    assert edited.components.ids == ("=1+1", "007")


@pytest.mark.parametrize(
    ("form", "name"),
    [("plan", "a" * 140_000), ("plan.xlsx", "a" * 40_000), ("plan.xlsx", "a\x01" * 5_000)],
    ids=["csv", "xlsx", "escaped"],
)
def test_an_id_that_cannot_be_held_is_refused(tmp_path, form, name):
    with pytest.raises(InputError, match="can hold; use JSON"):
        write_instance(plant([name]), tmp_path / form)
    assert not list(tmp_path.iterdir())


def test_more_lines_than_excel_has_rows_are_refused(tmp_path):
    instance = replace(plant(["a"]), bom=csr_array(np.ones((1024, 1024))))
    with pytest.raises(InputError, match="1,048,576 lines, but an Excel sheet holds 1,048,575"):
        write_instance(instance, tmp_path / "plan.xlsx")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_writing_a_folder_replaces_its_tables_and_nothing_else(tmp_path):
    write_instance(plant(["old"]), tmp_path)
    (tmp_path / "bom.csv").rename(tmp_path / "BOM.csv")
    (tmp_path / "products.txt").write_text("my notes")
    names = set(contents(tmp_path))
    assert_round_trip(plant(["new"]), tmp_path)
    assert set(contents(tmp_path)) == names
    assert (tmp_path / "products.txt").read_text() == "my notes"


def test_a_table_under_another_name_stops_the_write(tmp_path):
    (tmp_path / "Bill of materials.csv").write_text("mine")
    with pytest.raises(InputError, match="would clash with the new bom"):
        write_instance(plant(["a"]), tmp_path)
    assert contents(tmp_path) == {"Bill of materials.csv": b"mine"}


@pytest.mark.parametrize("failing", range(10))
def test_a_write_that_fails_at_any_step_leaves_the_old_tables(tmp_path, monkeypatch, failing):
    write_instance(plant(["old"], name="old"), tmp_path)
    before, move, steps = contents(tmp_path), Path.replace, iter(range(99))

    def locked_once(path, target):
        if next(steps) == failing:
            raise PermissionError(13, "open in another program")
        return move(path, target)

    monkeypatch.setattr(Path, "replace", locked_once)
    with pytest.raises(InputError, match="cannot write: open in another program"):
        write_instance(plant(["new"]), tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("plan.csv", "cannot write a .csv file"),
        ("file", "is a file"),
        ("file/plan", "cannot write"),
        ("file/plan.xlsx", "cannot write"),
    ],
)
def test_a_target_that_cannot_be_used_is_refused(tmp_path, target, cause):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match=cause):
        write_instance(plant(["a"]), tmp_path / target)
    assert contents(tmp_path) == {"file": b"mine"}
