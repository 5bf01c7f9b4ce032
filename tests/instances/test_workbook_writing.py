import subprocess
import sys
from dataclasses import replace
from xml.etree.ElementTree import fromstring
from zipfile import ZipFile

import pytest
from openpyxl import load_workbook

from instances.columns import COLUMNS
from instances.errors import InputError
from instances.generator import generate
from instances.json_form import to_columns
from instances.sources import read_instance, write_instance
from instances.tables.workbook import markup, writer
from tests.instances.table_samples import plant


def written(instance, tmp_path):
    write_instance(instance, tmp_path / "plan.xlsx")
    return load_workbook(tmp_path / "plan.xlsx")


def test_another_reader_finds_every_digit_in_its_cell(tmp_path, monkeypatch):
    monkeypatch.setattr(markup, "_ROWS_AT_A_TIME", 7)
    for instance in (generate(30, seed=2), plant(["007", "<&>"], value=0.1 + 0.2)):
        book = written(instance, tmp_path)
        for table, columns in to_columns(instance).items():
            assert {title: cells for title, *cells in book[table].iter_cols(values_only=True)} == columns


def test_each_setting_is_explained_from_its_column(tmp_path, monkeypatch):
    settings = COLUMNS["settings"]
    monkeypatch.setitem(settings, "holding_rate", replace(settings["holding_rate"], meaning="the new words"))
    meanings = {name: meaning for name, _, meaning in written(plant(["a"]), tmp_path)["settings"].values}
    assert meanings["holding_rate"] == "The new words"
    assert meanings["jit_supplier_cost_factor"].endswith("under JIT; blank means 1")
    assert meanings["max_jit_units"].endswith("units a year; blank means no limit")
    assert meanings["whole_units"].endswith(": TRUE or FALSE; blank means FALSE")
    assert meanings["distribution"].endswith("poisson or negative_binomial; blank means normal")


def test_headers_show_what_is_required_and_choices_have_a_list(tmp_path):
    book = written(plant(["a"]), tmp_path)
    header = {cell.value: cell for cell in book["components"][1]}
    looks = [
        (c.font.b, c.fill.fgColor.rgb, c.alignment.horizontal) for c in (header["id"], header["capacity"])
    ]
    assert looks == [(True, "FF1F3864", "left"), (True, "FFD9E2F3", "right")]
    lists = {str(v.sqref): v.formula1 for v in book["components"].data_validations.dataValidation}
    assert lists["{0}2:{0}1048576".format(header["mode"].column_letter)] == '"jit,qr"'
    lists = book["settings"].data_validations.dataValidation
    listed = {book["settings"][str(v.sqref)].offset(column=-1).value: v.formula1 for v in lists}
    assert listed["whole_units"] == '"TRUE,FALSE"'


def test_the_shared_texts_are_counted_as_openxlsx_needs(tmp_path):
    texts = [c for sheet in written(plant(["a"]), tmp_path) for row in sheet.values for c in row]
    texts = [cell for cell in texts if isinstance(cell, str)]
    with ZipFile(tmp_path / "plan.xlsx") as archive:
        counts = fromstring(archive.read("xl/sharedStrings.xml")).attrib
    assert counts == {"count": str(len(texts)), "uniqueCount": str(len(set(texts)))}


def test_a_flag_is_stored_as_one(tmp_path):
    book = written(replace(plant(["a"]), whole_units=True), tmp_path)
    assert {name: value for name, value, _ in book["settings"].values}["whole_units"] is True


def test_what_could_not_be_read_back_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MAX_UNPACKED_BYTES", 5_000)
    with pytest.raises(InputError, match="too large to read back"):
        write_instance(plant(["a"]), tmp_path / "plan.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
def test_a_full_disk_gives_one_message_and_leaves_the_old_workbook(tmp_path):
    write_instance(plant(["old"]), path := tmp_path / "plan.xlsx")
    program = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, (2048, 2048)); "
        "from atobench.cli import main; main()"
    )
    command = [sys.executable, "-B", "-c", program, "generate", "--components", "20", "--out", str(path)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (2, f"error: {path}: cannot write: File too large\n")
    assert list(tmp_path.iterdir()) == [path]
    assert read_instance(path).components.ids == ("old",)
