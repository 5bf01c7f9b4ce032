import unicodedata
from pathlib import Path

import pytest

from instances import files
from instances.sources import read_instance
from instances.tables import grid
from tests.instances.table_samples import (
    CLEAN,
    PART_HEADER,
    clean_hash,
    problems_of,
    read_tables,
    save_folder,
    table_problems,
)


def each(change):
    return {name: change(text) for name, text in CLEAN.items()}


def by_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def by_header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def test_the_papers_tables_are_the_bundled_instance():
    tables = read_instance(Path(__file__).parent.parent / "cases" / "tables")
    assert tables.content_hash == read_instance("huang2014-20").content_hash


SAVED_AS = {
    **{
        name: lambda t, name=name: t.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "windows line ends": lambda t: t.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": lambda t: t.replace("\n", "\r"),
    "tabs": lambda t: t.replace(",", "\t"),
    "bars": lambda t: t.replace(",", "|"),
    "semicolons": lambda t: t.replace(",", ";"),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "declared delimiter": lambda t: "sep=;\n" + t.replace(",", ";"),
    "quoted and padded": by_line(lambda line: " , ".join(f'"{cell}"' for cell in line.split(","))),
    "padded": lambda t: t.replace(",", "\xa0, "),
    "title": lambda t: "Plan; as of March, draft\n\n" + t,
    "empty rows": lambda t: t.replace("\n", "\n,,\n  \n"),
    "trailing delimiters": by_line(lambda line: line + ",,"),
    "columns reversed": by_line(lambda line: ",".join(line.split(",")[::-1])),
    "header in words": by_header(lambda line: line.replace("_", " ").title()),
    "header with units": by_header(lambda line: line.replace("price", "Price (EUR per unit)")),
    "header repeated": lambda t: t + t.partition("\n")[0],
}


@pytest.mark.parametrize("change", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_as_people_save_it_reads_as_the_clean_one(tmp_path, change):
    instance = read_tables(tmp_path, **each(change))
    assert instance.content_hash == clean_hash(tmp_path)
    assert instance.warnings == ()


def test_file_names_may_be_spelt_freely(tmp_path):
    folder = save_folder(tmp_path / "plant")
    (folder / "bom.csv").rename(folder / "Bill of Materials.TXT")
    (folder / "products.csv").rename(folder / "PRODUCTS.tsv")
    (folder / "components.txt").write_text("notes on the components")
    (folder / "limits.csv").write_text("max_jit_units,5")
    instance = read_instance(folder)
    assert (instance.name, instance.content_hash) == ("plant", clean_hash(tmp_path))
    assert instance.warnings == (f"{folder}: ignored the CSV file 'limits.csv'",)


def test_two_files_for_one_table_are_refused(tmp_path):
    assert table_problems(tmp_path, product=CLEAN["products"]) == [
        ": 'product.csv' and 'products.csv' both hold the products; remove one"
    ]


def test_missing_and_empty_tables_are_listed_together(tmp_path):
    assert table_problems(tmp_path, settings=None, setings="", products="", bom=None) == [
        ": has no CSV file named settings (misspelt as 'setings.csv'?)",
        "products.csv: is empty; it needs the columns id, annual_demand, price",
        ": has no CSV file named bom",
    ]


@pytest.mark.parametrize(
    ("code_page", "name"),
    [("cp1252", "Gehäuse"), ("cp1252", "cœur Ø12"), ("cp1250", "Łożysko"), ("cp1250", "těsnění"),
     ("cp1251", "Болт"), ("cp1253", "Βίδα"), ("cp1254", "dişli"), ("cp932", "ボルト 部品 歯車")],
)  # fmt: skip
def test_a_guessed_code_page_is_named(tmp_path, code_page, name):
    instance = read_tables(tmp_path, **each(lambda text: text.replace("frame", name).encode(code_page)))
    assert instance.components.ids == (name, "wheel")
    assert "components.csv, row 2, column A (id): the file is not Unicode" in instance.warnings[0]
    assert f"{code_page} gives {name!r}" in instance.warnings[0]


def test_a_unicode_table_settles_the_code_page_of_another(tmp_path):
    tables = each(lambda text: text.replace("frame", "Tür"))
    instance = read_tables(tmp_path, **tables | {"bom": tables["bom"].encode("mac_roman")})
    assert instance.bom.toarray().tolist() == [[1, 2], [1, 3]]


def test_a_code_page_that_touches_no_id_needs_no_warning(tmp_path):
    instance = read_tables(tmp_path, products=CLEAN["products"].replace("950.5", "€950.50").encode("cp1252"))
    assert (instance.content_hash, instance.warnings) == (clean_hash(tmp_path), ())


def test_accents_match_however_they_are_composed(tmp_path):
    tables = each(lambda text: text.replace("frame", "pièce"))
    instance = read_tables(tmp_path, **tables | {"bom": unicodedata.normalize("NFD", tables["bom"])})
    assert instance.bom.toarray().tolist() == [[1, 2], [1, 3]]


@pytest.mark.parametrize(
    "name", ["007", "1E5", "NA", "null", "TRUE", "1.10", "2024-01-02", "'s-Hertogenbosch"]
)
def test_ids_stay_text(tmp_path, name):
    assert read_tables(tmp_path, **each(lambda t: t.replace("frame", name))).components.ids == (name, "wheel")


def test_an_id_exported_as_a_text_formula_is_its_text(tmp_path):
    tables = each(lambda text: text.replace("frame", "007"))
    tables["components"] = tables["components"].replace("007", '="007"')
    assert read_tables(tmp_path, **tables).components.ids == ("007", "wheel")


def test_an_id_that_lost_its_zeros_is_not_matched_but_explained(tmp_path):
    problems = table_problems(
        tmp_path,
        components=CLEAN["components"].replace("frame", "007"),
        bom=CLEAN["bom"].replace("frame", "7"),
    )
    assert problems[0] == "bom.csv, row 2, column B (component): unknown component '7' (did you mean '007'?)"


def test_an_extra_column_is_named_with_what_it_may_stand_for(tmp_path):
    components = f"{PART_HEADER},capcity,buyer,\n"
    components += "frame,210.25,40,9,600,8,5000,Acme,x\nwheel,35,130,22.5,750,1.5,,,\n"
    instance = read_tables(tmp_path, components=components)
    assert instance.content_hash == clean_hash(tmp_path)
    assert instance.warnings[0].endswith("the columns 'capcity' (did you mean 'capacity'?), 'buyer'")
    assert instance.warnings[1].endswith("ignored the cells in column 'I', which has no header")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (CLEAN["products"] + "Total,1500,2350.5\n", "row 4: ignored as a row of totals"),
        (CLEAN["products"] + "\nSource: ERP\n", "row 5: ignored as a note"),
        (CLEAN["products"].replace("5\n", "5,\n").replace("0\n", "0,\n"), "every row has more cells"),
        ("atv,10,3000\n" + CLEAN["products"], "row 1: ignored, since it is above the header"),
        (CLEAN["products"].replace("price", "price,assembly_cost"), "row 2: has fewer cells than the header"),
    ],
)
def test_what_is_passed_over_is_named(tmp_path, text, warning):
    instance = read_tables(tmp_path, products=text)
    assert instance.content_hash == clean_hash(tmp_path)
    [given] = instance.warnings
    assert warning in given


def test_a_product_named_total_is_kept(tmp_path):
    instance = read_tables(tmp_path, products=CLEAN["products"] + "Total,1500,20\n")
    assert instance.products.ids == ("bike", "trike", "Total")


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("id,annual_demand,price\nbike,1,200,950\ntrike,3,4\n", "row 2: has 4 cells, but the header has 3"),
        ("id,annual_demand,price,assembly_cost\nbike,1,200,9,\ntrike,3,4,\n", "row 2: has 5 cells"),
        (
            'id,annual_demand,price,note\nbike,1,2,"open\ntrike,3,4,\n',
            "row 2: a quotation mark is not closed",
        ),
        ("id,annual_demand,price,Price\nbike,1,2,3\ntrike,3,4,5\n", "columns C and D both give price"),
        ("id,annual_demand,prise\nbike,1,2\ntrike,3,4\n", "column price (misspelt as 'prise'?): is required"),
        ("id,annual_demand,price (k€)\nbike,1,2\ntrike,3,4\n", "column price (misspelt as 'price (k€)'?)"),
        ("bike,1,2\ntrike,3,4\n", "has no header row"),
        (b"PK\x03\x04...", "is a workbook or an archive, not text"),
        (CLEAN["products"].encode("utf-16")[:-1], "line 3: not valid UTF-16"),
        ("Été\n".encode() + CLEAN["products"].encode() + b"v\xe9lo,1,2\n", "line 5: not valid UTF-8"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(tmp_path, text, problem):
    [given] = table_problems(tmp_path, products=text)
    assert given.startswith("products.csv")
    assert problem in given


def test_every_problem_is_listed_at_the_row_that_the_user_sees(tmp_path):
    assert table_problems(
        tmp_path,
        settings="setting,value\n\nholding_rate,high\nmax_jit_unit,5\n",
        products="Plan\n\nID,Annual Demand,Price\nbike,-1,2\n\ntrike,3,\n",
        bom=CLEAN["bom"] + "trike,bell,#REF!\n",
    ) == [
        "settings.csv, row 4, column A (setting): unknown setting 'max_jit_unit' "
        "(did you mean 'max_jit_units'?)",
        "bom.csv, row 6, column C (quantity): holds the error #REF!",
        "bom.csv, row 6, column B (component): unknown component 'bell'",
        "settings.csv, row 3, column B (holding_rate): must be a number, not 'high'",
        "products.csv, row 4, column B (Annual Demand): must not be negative, but is -1",
        "products.csv, row 6, column C (Price): is required but missing",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Setting;Value\nHolding rate;20 %\nMax JIT units;900\nmax_storage_space;unlimited\n",
        "Settings\nholding_rate,0.2\nlimits.max_jit_units,900\n",
        "holding_rate,max_jit_units\n0.2,900\n",
        "Name,Value\nholding_rate,0.2\nmax_jit_units,900\n",
    ],
)
def test_settings_in_rows_or_columns(tmp_path, text):
    instance = read_tables(tmp_path, settings=text)
    assert instance.name == "plant"
    assert (instance.holding_rate, instance.limits.given()) == (0.2, {"max_jit_units": 900})


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("setting,value\nholding_rate,0.2\nHolding Rate,0.3\n", "holding_rate is already given in row 2"),
        ("max_jit_unit,900\nholding_rate,0.2\n", "row 1, column A (setting): unknown setting 'max_jit_unit'"),
        ("holding_rate,max_jit_unit\n0.2,900\n", "unknown setting"),
        ("setting,value\nname,plant\n", "setting holding_rate: is required but missing"),
    ],
)
def test_a_setting_is_never_dropped(tmp_path, text, problem):
    assert problem in table_problems(tmp_path, settings=text)[0]


def test_a_rate_that_looks_like_a_percentage_is_questioned(tmp_path):
    instance = read_tables(tmp_path, settings="setting,value\nholding_rate,20\n")
    assert instance.warnings == ("a holding_rate of 20 means 2000% a year; for 20%, write 0.2",)


@pytest.mark.parametrize("rows", [100_200, 1_200_000])
def test_too_many_rows_are_refused(tmp_path, rows):
    assert table_problems(tmp_path, products=CLEAN["products"] + "a,1,2\n" * rows) == [
        "products.csv: has more rows than the limit of 100,000"
    ]


def test_empty_rows_do_not_count_towards_the_limit(tmp_path):
    padded = CLEAN["settings"] + ",\n" * (5 * grid.ROW_LIMITS["settings"])
    assert read_tables(tmp_path, settings=padded).holding_rate == 0.2


def test_too_large_a_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 100)
    assert table_problems(tmp_path) == [
        f"components.csv: {len(CLEAN['components'])} bytes is above the limit of 100"
    ]


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("components.csv", "give the folder"),
        ("plan.xls", "save it as an Excel workbook"),
        ("plan.ods", "save it as an Excel workbook"),
        ("plan.pdf", "a .json file, an .xlsx workbook or a folder"),
    ],
)
def test_other_forms_get_advice(tmp_path, name, advice):
    (tmp_path / name).write_text(CLEAN["components"])
    assert advice in problems_of(tmp_path / name)[0]


def test_a_folder_without_tables_is_one_problem(tmp_path):
    [problem] = problems_of(tmp_path)
    assert "holds no instance" in problem
