"""A small plant as tables, for tests that save it in other ways."""

import re
import zipfile

import pytest
from openpyxl import Workbook

from instances.columns import REQUIRED
from instances.errors import InputError
from instances.json_form import from_document
from instances.sources import read_instance

PART_HEADER = "id,purchase_price,lead_time_demand,lead_time_sd,order_cost,jit_unit_cost"
CLEAN = {
    "settings": "setting,value\nholding_rate,0.2\n",
    "products": "id,annual_demand,price\nbike,1200,950.5\ntrike,300,1400\n",
    "components": f"{PART_HEADER}\nframe,210.25,40,9,600,8\nwheel,35,130,22.5,750,1.5\n",
    "bom": "product,component,quantity\nbike,frame,1\nbike,wheel,2\ntrike,frame,1\ntrike,wheel,3\n",
}
AWKWARD_IDS = [
    *(
        "007",
        "7",
        "1E5",
        "NA",
        "#N/A",
        "TRUE",
        "1,234",
        "=1+1",
        "'=1+1",
        "''=1+1",
        "+1",
        "-1",
        "@a",
        '="007"',
    ),
    *(
        "a",
        " a",
        "a ",
        "' a",
        "'a",
        "'",
        "\ta",
        "\xa0a",
        "\ufeffa",
        "\u200b",
        'a"b',
        '"a"',
        '" ,',
        "a;b",
        "a\tb",
    ),
    *("a\nb", "a\rb", "a\r\nb", "a\n", "\0", "a\x01\x1a", "\x1b[31m", "\uffff", "a\x85b\u2028c", "<b>&amp;"),
    *(
        "_x0041_",
        "_x005F_",
        "x005F_",
        "_x0041\x01",
        "é",
        "e\u0301",
        "部品",
        "👩‍🔬",
        "id",
        "product",
        "component",
    ),
    *("sep=;", ";id;product;component;quantity;price", "Total"),
]


def plant(ids, name="plant", value=0.1 + 0.2):
    """Each id is both a product and a component."""
    return from_document(
        {
            "format": "atobench-instance/1",
            "name": name,
            "holding_rate": value,
            "limits": {"max_jit_components": 0, "max_inventory_value": value},
            "products": [
                {"id": i, "annual_demand": 1.234, "price": value, "min_fill_rate": 0.9} for i in ids
            ],
            "components": [
                dict.fromkeys(REQUIRED["components"], value) | {"id": i, "mode": "qr"} for i in ids
            ],
            "bom": [
                {"product": i, "component": j, "quantity": 1.001} for i, j in zip(ids, ids[::-1], strict=True)
            ],
        }
    )


def save_folder(folder, **changed):
    """The clean tables, but for those given as text or bytes. None leaves one out."""
    folder.mkdir(exist_ok=True)
    for name, content in (CLEAN | changed).items():
        if content is not None:
            (folder / f"{name}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def read_tables(tmp_path, **changed):
    return read_instance(save_folder(tmp_path / "plant", **changed))


def clean_hash(tmp_path):
    return read_instance(save_folder(tmp_path / "clean")).content_hash


def problems_of(source):
    with pytest.raises(InputError) as caught:
        read_instance(source)
    return caught.value.problems


def table_problems(tmp_path, **changed):
    folder = save_folder(tmp_path / "plant", **changed)
    return [problem.replace(str(folder), "").lstrip("/\\") for problem in problems_of(folder)]


def clean_workbook():
    book = Workbook()
    book.remove(book.active)
    for name, text in CLEAN.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([float(cell) if cell[0].isdigit() else cell for cell in line.split(",")])
    return book


def saved(book, tmp_path):
    book.save(tmp_path / "plant.xlsx")
    return tmp_path / "plant.xlsx"


def rewrite_part(path, part, pattern, replacement):
    """Change a workbook's XML into what another program writes."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts[part], count = re.subn(pattern, replacement, parts.get(part, ""), count=1)
    assert count == 1
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


def export(bom, parts="pin bulb", products="lamp", settings="", **others):
    """Tables for `read_tables`. A list of ids stands for a whole table, and | for a new line."""
    if "," not in parts:
        parts = PART_HEADER + "".join(f"|{name},2,400,9,50,0.1" for name in parts.split())
    if "," not in products:
        products = "id,annual_demand,price" + "".join(f"|{name},1000,900" for name in products.split())
    tables = {
        "bom": bom,
        "components": parts,
        "products": products,
        "settings": f"holding_rate,0.2|{settings}",
    }
    return {name: text and text.replace("|", "\n") + "\n" for name, text in (tables | others).items()}


def bill_of(instance):
    """Such as `lamp: 6 pin, 1 bulb; desk: 4 leg`, with every digit."""
    rows = zip(instance.products.ids, instance.bom.toarray().tolist(), strict=True)
    return "; ".join(
        f"{product}: "
        + ", ".join(
            f"{repr(n).removesuffix('.0')} {part}"
            for part, n in zip(instance.components.ids, row, strict=True)
            if n
        )
        for product, row in rows
    )
