from datetime import date

import pytest
from openpyxl import load_workbook

from instances.errors import InputError
from instances.generator import generate
from instances.json_form import from_document
from instances.rules import MEASURES, Rule, Supplier
from instances.sources import read_instance, write_instance
from instances.tables import grid
from tests.instances.rule_samples import BAND, COLD, LINKS, LOCAL, VAN, dairy, document
from tests.instances.table_samples import (
    AWKWARD_IDS,
    PART_HEADER,
    clean_hash,
    clean_workbook,
    problems_of,
    read_tables,
    save_folder,
    saved,
    table_problems,
)
from tests.instances.test_tables_writing import FORMS, assert_round_trip, contents

RULES = "name,measure,group,supplier,at_least,at_most\n"
VENDORS = "Supplier,Street,City,Fixed cost\nAcme,1 High St,Leeds,12\nBolt,2 Low St,York,7\n"


def parts(header="supplier,groups", frame="Acme,big;steel", wheel="Bolt,big"):
    return f"{PART_HEADER},{header}\nframe,210.25,40,9,600,8,{frame}\nwheel,35,130,22.5,750,1.5,{wheel}\n"


def full_dairy():
    return dairy(
        rules=[VAN, COLD, LOCAL, BAND, VAN | {"name": "0", "at_most": 0}], suppliers=[*LINKS, {"id": "x"}]
    )


def awkward():
    stated = document(offers=[], bom=[])
    groups = [name for name in AWKWARD_IDS if name == name.strip() and ";" not in name]
    stated["components"] = [
        stated["components"][0] | {"id": f"c{j}", "supplier": name, "groups": (groups[j:] + groups)[:2]}
        for j, name in enumerate(AWKWARD_IDS)
    ]
    stated["suppliers"] = [{"id": name, "jit_fixed_cost": 1.234} for name in AWKWARD_IDS]
    stated["rules"] = [
        COLD | {"name": part["supplier"], "supplier": part["supplier"], "group": part["groups"][1]}
        for part in stated["components"]
    ]
    return from_document(stated)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("make", [full_dairy, awkward, lambda: generate(60, suppliers=True, offers=True)])
def test_nothing_is_lost(tmp_path, make, form):
    assert_round_trip(make(), tmp_path / form)


def test_a_plant_without_rules_replaces_those_of_the_folder(tmp_path):
    write_instance(full_dairy(), tmp_path)
    assert_round_trip(dairy(), tmp_path)


def test_rules_can_be_typed_into_the_template(tmp_path):
    write_instance(dairy(), path := tmp_path / "plan.xlsx")
    book = load_workbook(path)
    [choices] = book["rules"].data_validations.dataValidation
    assert choices.formula1.strip('"').split(",") == list(MEASURES)
    book["rules"].append(["cold room", "storage_space", "cold", None, None, 300.5])
    book["suppliers"].append(["north", 750])
    book["suppliers"].append(["south", None, True])
    book.save(path)
    assert read_instance(path).content_hash == dairy(rules=[COLD], suppliers=LINKS).content_hash


def test_tables_as_people_type_them(tmp_path):
    instance = read_tables(
        tmp_path,
        components=parts("Vendor,Group", '"Acme"," big ; steel;;"'),
        Rules="House rules\n\nRule;Measure;Group;Vendor;Min;Max;Owner\nvan;JIT components;;Acme;;1;Jo\n"
        "risk;Spend a year;big;;1.200,5 €;2.000;Al\n",
        Suppliers="Vendor;City;JIT fixed cost (per year);Same mode\nAcme;Leeds;1.500,25;no\nBolt;York;500;x\n"
        "Total;;2.000,25;\n",
    )
    assert instance.components.groups == (("big", "steel"), ("big",))
    assert instance.rules == (
        Rule("van", "jit_components", supplier="Acme", at_most=1),
        Rule("risk", "spend", group="big", at_least=1200.5, at_most=2000),
    )
    assert instance.suppliers == (Supplier("Acme", 1500.25, False), Supplier("Bolt", 500, True))
    assert [warning.rpartition(": ")[2] for warning in instance.warnings] == [
        "ignored the column 'City'",
        "ignored the column 'Owner'",
        "ignored as a row of totals",
    ]


def test_the_columns_table_names_any_header_and_several_columns_of_groups(tmp_path):
    instance = read_tables(
        tmp_path,
        components=parts("Lieferant,Lager,Art", "Acme,=1,steel", "Bolt,,rubber"),
        suppliers="Wer,Gebühr\nAcme,90\n",
        rules="Was,Wie,Wo,Grenze\nr,spend,steel,5\n",
        columns="table,column,field\ncomponents,Lieferant,supplier\ncomponents,Lager,groups\ncomponents,Art,groups\n"
        "suppliers,Wer,id\nsuppliers,Gebühr,jit_fixed_cost\n"
        "rules,Was,name\nrules,Wie,measure\nrules,Wo,group\nrules,Grenze,at_most\n",
    )
    assert instance.components.groups == (("=1", "steel"), ("rubber",))
    assert instance.rules == (Rule("r", "spend", "steel", at_most=5),)
    assert (instance.suppliers, instance.warnings) == ((Supplier("Acme", 90),), ())


@pytest.mark.parametrize(
    ("tables", "sellers"),
    [
        ({}, ("Acme", "Bolt")),
        ({"rules": f"{RULES}van,jit_components,,1,,1\n"}, ("1", "2")),
        ({"rules": f"{RULES}van,jit_components,,Acme,,1\n"}, ("Acme", "Bolt")),
        ({"suppliers": "No.,City,jit_fixed_cost\n1,Leeds,50\n"}, ("1", "2")),
        ({"suppliers": "Vendor code,Name,jit_fixed_cost\nV1,Acme,2\n"}, ("Acme", "Bolt")),
    ],
)
def test_of_a_vendors_number_and_name_the_one_that_the_rules_use_counts(tmp_path, tables, sellers):
    instance = read_tables(
        tmp_path,
        components=parts("Vendor No.,Vendor name", "1,Acme", "2,Bolt"),
        offers="component,Vendor No.,Vendor name,purchase_price\nwheel,1,Acme,30\n",
        **tables,
    )
    assert (*instance.components.supplier, *instance.offers.supplier) == (*sellers, sellers[0])
    assert [each.id for each in instance.suppliers] == [sellers[0]] * ("suppliers" in tables)


def test_names_that_a_workbook_stores_as_numbers_match(tmp_path):
    book = clean_workbook()
    book["components"]["G1"], book["components"]["H1"] = "supplier", "groups"
    book["components"]["G2"], book["components"]["H2"] = 1001, 7
    for name, rows in {
        "suppliers": [["id", "same_mode"], ["1001", 1]],
        "rules": [RULES.strip().split(","), [1, "spend", 7, 1001, None, 9]],
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    instance = read_instance(saved(book, tmp_path))
    assert instance.rules == (Rule("1", "spend", "7", "1001", at_most=9),)
    assert instance.suppliers == (Supplier("1001", same_mode=True),)


def test_the_supplier_of_a_price_lists_first_row_is_the_components(tmp_path):
    instance = read_tables(
        tmp_path,
        components=f"{PART_HEADER},group\nframe,,40,9,600,8,big\nwheel,35,130,22.5,750,1.5,\n",
        offers="Part,Vendor,Min qty,Price\nframe,Acme,1,210\nframe,Bolt,100,200\n",
        rules=f"{RULES}r,spend,big,Acme,,5\n",
    )
    assert instance.by_offer.components.supplier == ("Acme", "", "Bolt")
    assert instance.by_offer.components.groups == (("big",), (), ("big",))


def test_the_cost_of_a_supplier_whose_rows_do_not_count_is_left_out_with_a_warning(tmp_path):
    instance = read_tables(
        tmp_path,
        components=parts() + "wheel,36,130,22.5,750,1.5,Dear,big\n",
        suppliers="id,jit_fixed_cost\nDear,5\nBolt,7\n",
    )
    assert instance.suppliers == (Supplier("Bolt", 7),)
    assert instance.warnings[-1].endswith("row 2: left out: no row that counts has the supplier 'Dear'")


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"suppliers": VENDORS}, "if 'Fixed cost' is one of them, say so in the columns table"),
        ({"suppliers": "id,JIT fixed cost (per month)\nAcme,5\n"}, "if 'JIT fixed cost (per month)' is one"),
        ({"suppliers": "id,name\nAcme,a\nAcme,b,c\n"}, "it has no column jit_fixed_cost or same_mode"),
        ({"suppliers": 'id,name\n"Acme,a\n'}, "the file is ignored"),
        ({"suppliers": ""}, "ignored, since"),
        ({"rules": "Rule,Description\n1,Order on Mondays\n"}, "ignored, since rules need the columns"),
        ({"rules": "Name,Product,Min,Max\nOP/1,frame,5,20\n"}, "ignored, since rules need"),
        ({"rules": "Name,At least,At most\nframe,5,20\n"}, "ignored, since rules need"),
        ({"rules": "Name,Measure,Max\nlate,OTIF,5\n"}, "ignored, since rules need"),
        ({"rules": "Name,Measure,Owner\ncash,Inventory value,Jo\n"}, "ignored, since rules need"),
        ({"rules": b"\x89PNG\0\x01\x02"}, "ignored"),
        ({"components": parts("jit_fixed_cost", "500", "")}, "give them in a table named suppliers"),
        ({"components": parts("groups,Group", '"a, b;;-",=1', "NULL, ")}, None),
    ],
)
def test_other_content_under_these_names_opens_with_the_same_hash(tmp_path, tables, warning):
    instance = read_tables(tmp_path, **tables)
    assert instance.content_hash == clean_hash(tmp_path)
    assert [warning in found for found in instance.warnings] == [True] * bool(warning)


def test_a_long_sheet_of_other_rules_is_ignored_but_one_of_ours_is_refused(tmp_path, monkeypatch):
    monkeypatch.setitem(grid.ROW_LIMITS, "rules", 1)
    book = clean_workbook()
    sheet = book.create_sheet("Rules")
    for _ in range(110):
        sheet.append(["name", "text"])
    instance = read_instance(saved(book, tmp_path))
    assert instance.content_hash == clean_hash(tmp_path)
    assert instance.warnings[0].endswith("more rows than the limit of 1; the sheet is ignored")
    sheet["B1"] = "at_most"
    assert problems_of(saved(book, tmp_path))[0].endswith("more rows than the limit of 1")


@pytest.mark.parametrize(
    ("field", "sheet", "rows"),
    [
        ("groups", "rules", [["name", "measure", "group", "at_most"], ["r", "spend", "a", 5]]),
        ("supplier", "rules", [["name", "measure", "supplier", "at_most"], ["r", "spend", "a", 5]]),
        ("supplier", "suppliers", [["id", "jit_fixed_cost"], ["a", 5]]),
    ],
)
def test_a_name_that_became_a_date_is_an_error_once_it_may_matter(tmp_path, field, sheet, rows):
    book = clean_workbook()
    for row, cell in enumerate((field, "a", date(2025, 3, 1)), 1):
        book["components"].cell(row, 7, cell)
    instance = read_instance(saved(book, tmp_path))
    assert instance.content_hash == clean_hash(tmp_path)
    assert instance.warnings[0].endswith("it is read as blank")
    book.create_sheet(sheet)
    for row in rows:
        book[sheet].append(row)
    [problem] = problems_of(saved(book, tmp_path))
    assert f"row 3, column G ({field}): is a date or a time" in problem


@pytest.mark.parametrize(
    ("table", "text", "problem"),
    [
        (
            "rules",
            f"{RULES}r,spnd,,,,5",
            "rules.csv, row 2, column B (measure): unknown measure 'spnd' (did you mean 'spend'?)",
        ),
        ("rules", "Name,Measure,At most\nr,weight,5", "unknown measure 'weight'"),
        ("rules", f"{RULES}r,spend,Big,,,5", "row 2, column C (group): no component is in the group 'Big'"),
        ("rules", f"{RULES}r,spend,big;steel,,,5", "no component is in the group 'big;steel'"),
        (
            "rules",
            f"{RULES}r,spend,steel,Bolt,,5",
            "no component of the group 'steel' has the supplier 'Bolt'",
        ),
        ("rules", f"{RULES}r,spend,,,,30%", "column F (at_most): '30%' is a percentage"),
        ("rules", f"{RULES}r,storage_space,,,,300 pallets", "must be a number, not '300 pallets'"),
        ("rules", f"{RULES}r,spend,,,,", "a rule needs at_most, at_least or both"),
        ("rules", f"{RULES}r,spend,,,,1,200", "has 7 cells, but the header has 6"),
        ("rules", f'{RULES}"r,spend,,,,5', "a quotation mark is not closed"),
        ("rules", "name,type,at_most\nr,spend,5", "column measure: is required but missing"),
        ("rules", "name,measure,limit\nr,jit_units,5", "column at_most"),
        ("rules", "name,measure,grup,at_most\nr,spend,x,5", "column C (grup): may give each rule's group"),
        (
            "rules",
            "name,measure,Store,at_most\nr,spend,big,5",
            "column C (Store): may give each rule's group",
        ),
        ("rules", "name,measure,From,at_most\nr,spend,Acme,5", "may give each rule's supplier"),
        ("rules", "name,measure,group,Part,at_most\nr,spend,,wheel,5", "column D (Part): names components"),
        ("rules", "name,measure,at_lest,at_most\nr,spend,1,5", "may give each rule's at_least"),
        (
            "suppliers",
            "id,jit_fixed_cost\nACME,5",
            "column A (id): no component or offer has the supplier 'ACME'",
        ),
        ("suppliers", "id,jit_fixed_cost\nAcme,5\nAcme,6", "row 3, column A (id): duplicate id 'Acme'"),
        ("suppliers", "id,same_mode\nAcme,maybe", "must be true or false, not 'maybe'"),
        ("suppliers", "id,jit_fixed_cost\nAcme,#REF!", "holds the error #REF!"),
        ("suppliers", "Lieferant,jit_fixed_cost\nAcme,5", "column id: is required but missing"),
        ("suppliers", 'id,jit_fixed_cost\n"Acme,5', "a quotation mark is not closed"),
    ],
)
def test_a_fault_in_a_table_that_is_meant_for_us_is_one_problem(tmp_path, table, text, problem):
    [found] = table_problems(tmp_path, components=parts(), **{table: text + "\n"})
    assert problem in found


def test_a_vendor_master_in_the_target_folder_is_never_overwritten(tmp_path):
    (tmp_path / "Suppliers.csv").write_text(VENDORS)
    write_instance(dairy(rules=[VAN]), tmp_path)
    assert read_instance(tmp_path).content_hash == dairy(rules=[VAN]).content_hash
    before = contents(tmp_path)
    assert (before["Suppliers.csv"].decode(), "suppliers.csv" in before) == (VENDORS, False)
    with pytest.raises(InputError, match=r"'Suppliers\.csv' would clash"):
        write_instance(dairy(suppliers=LINKS), tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("table", ["id,city,jit_fixed_cost\nnorth,York,5\n", "Ours\nid,same_mode\nnorth,1\n"])
def test_a_table_that_would_be_read_with_the_new_plant_stops_the_write(tmp_path, table):
    folder = save_folder(tmp_path / "plant", suppliers=table)
    with pytest.raises(InputError, match=r"'suppliers\.csv' would clash"):
        write_instance(dairy(), folder)
