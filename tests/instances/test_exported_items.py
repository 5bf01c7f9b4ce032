# ruff: noqa: E501 - each case has a line
"""Products and components as systems export them, the columns table, and defaults."""

import shutil
from pathlib import Path

import pytest

from instances.errors import InputError
from instances.sources import read_instance, write_instance
from tests.instances.table_samples import PART_HEADER, bill_of, export, read_tables, table_problems

BOM = "parent,child,qty|lamp,bulb,2"
DEFAULTS = "order_cost,50|jit_cost_rate,5%"


def bulb(tmp_path, parts, settings=DEFAULTS, **others):
    """2000 bulbs a year."""
    instance = read_tables(tmp_path, **export(BOM, parts, settings=settings, **others))
    values = {name: column[0] for name, column in vars(instance.components).items()}
    return values, " ".join(instance.warnings)


@pytest.mark.parametrize(
    ("header", "cells", "days", "deviation"),
    [
        ("Lead time (days),Lead time SD (days)", "14,2", 14, 2),
        ("LeadTimeWeeks,LeadTimeWeeksStdDev", "2,1", 14, 7),
        ("Lead time in weeks,Lead time SD", "2,1", 14, 7),
        ("Lead time [wk],Std dev of lead time", "2,1", 14, 7),
        ("Lead time (w),SD lead time (d)", "2,1", 14, 1),
        ("lead_time_months,lead_time_months_sd", "2.4,1.2", 73, 36.5),
        ("Lead time (working days),Lead time deviation", "10,5", 14, 7),
        ("Lead time,Lead time unit,Lead time std", "2,Week(s),1", 14, 7),
        ("Lead Time Calculation,Lead time sigma", "2W,3D", 14, 3),
        ("Planned delivery time,LT SD", '"14 days, 0:00:00",48 hours', 14, 2),
    ],
)
def test_a_lead_time_in_any_unit(tmp_path, header, cells, days, deviation):
    values, _ = bulb(tmp_path, f"id,price,{header}|bulb,2,{cells}")
    assert (values["lead_time_days"], values["lead_time_days_sd"]) == pytest.approx((days, deviation))
    assert values["lead_time_demand"] == pytest.approx(2000 * days / 365)
    assert values["lead_time_sd"] ** 2 == pytest.approx(4000 * days / 365 + (2000 * deviation / 365) ** 2)


@pytest.mark.parametrize(
    ("parts", "expected", "warning"),
    [
        ("id,price,Lead time|bulb,2,73", {"lead_time_demand": 400}, "has no unit, so it is read as calendar days"),
        ("id,price,Lead time,Lead time SD (units)|bulb,2,73,3", {"lead_time_sd": 3}, ""),
        ("id,price,Lead time,Lead time SD,Lead time demand|bulb,2,73,3,400", {"lead_time_sd": 3}, "if it is a time"),
        ("id,price,Price unit,LT|bulb,12,100,9", {"purchase_price": 0.12, "jit_unit_cost": 0.006}, "12 per 100"),
        ('id,price,Per,LT|bulb,12,"per 1,000 pcs",9', {"purchase_price": 0.012}, "per 1,000"),
        ("id,Price per 100,LT|bulb,12,9", {"purchase_price": 0.12}, "12 per 100"),
        ("id,Cost (EUR/1000),LT|bulb,12,9", {"purchase_price": 0.012}, "12 per 1000"),
        ("id,price,Price unit,UoM,LT|bulb,12,kg,g,9", {"purchase_price": 0.012}, "12 per kg"),
        ("id,price,Price unit,LT|bulb,12,box,9", {"purchase_price": 12}, "'box' is no whole number"),
        ("id,purchase_price,Price/unit,LT|bulb,12,12,9", {"purchase_price": 12}, "ignored the column 'Price/unit'"),
        ("id,price,Units per price,LT|bulb,12,100,9", {"purchase_price": 12}, "may say how many units the price is for"),
        (f"{PART_HEADER},order_multiple|bulb,2,400,9,50,1,25", {"order_multiple": 25}, "is read as order_multiple"),
        ("id,price,Discount,LT|bulb,12,10%,9", {"purchase_price": 12}, "may change the prices"),
        ("id,price,LT,Vendor|bulb,2,5,a|bulb,1.8,9,b|bulb,0,1,c", {"purchase_price": 1.8, "lead_time_days": 9}, "'b': the cheapest"),
        ("id,price,Per,LT,Vendor|bulb,2,1,5,a|bulb,180,100,9,b", {"purchase_price": 1.8}, "the cheapest"),
        ("id,price,LT,Supplier,Preferred|bulb,2,5,a,yes|bulb,1.8,9,b,no", {"purchase_price": 2}, "the preferred one"),
        ("id,price,LT,Supplier,Priority|bulb,1,5,a,2|bulb,2,9,b,1", {"purchase_price": 2}, "the first in priority"),
        ("id,price,LT,Valid to|bulb,1,5,2020-01-31|bulb,2,9,", {"purchase_price": 2}, "the one that is valid"),
        ("id,price,LT,MOQ,Max order qty|bulb,2,9,100,0", {"min_order_quantity": 100, "max_order_quantity": float("inf")}, "(MOQ)"),
        ("id,price,LT,max_order_quantity|bulb,2,9,unlimited", {"max_order_quantity": float("inf")}, ""),
        ("id,price,LT,MOQ,Max order qty|bulb,2,9,100,50", {"max_order_quantity": float("inf")}, "50 is below the least"),
        ("id,price,LT,Distribution|bulb,2,9,Negative binomial", {"own_distribution": 3}, ""),
        ("id,price,LT,order_cost,jit_unit_cost|bulb,2,9,7,1", {"order_cost": 7, "jit_unit_cost": 1}, ""),
        ("ID,Part Number,Standard Cost,LT|1,bulb,2,9", {"annual_demand": 2000, "order_cost": 50}, "ignored the column 'ID'"),
    ],
)  # fmt: skip
def test_a_column_that_changes_a_figure_is_honoured(tmp_path, parts, expected, warning):
    values, warnings = bulb(tmp_path, parts)
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=1e-15)
    assert warning in warnings


def test_settings_give_what_an_export_lacks(tmp_path):
    settings = (
        "Lead time (weeks),2|Order "
        "cost,50|mode,stocked|products.price,90|MOQ,10|whole_units,YES|distribution,Neg. binomial"
    )
    parts = "id,price,lead_time_days|bulb,2,|pin,2,7"
    instance = read_tables(tmp_path, **export(BOM, parts, "id,annual_demand|lamp,1000", settings))
    assert instance.components.lead_time_days.tolist() == [14, 7]
    assert instance.components.min_order_quantity.tolist() == [10, 10]
    assert not instance.components.offers_jit.any()
    assert (instance.products.price[0], instance.whole_units, instance.distribution) == (
        90,
        True,
        "negative_binomial",
    )
    assert "components: lead_time_days is 14 from settings, in 1 of 2 rows" in instance.reading.notes


def test_the_columns_table_says_what_headers_mean(tmp_path):
    columns = (
        "Table;Column;Field|bom;Oben;parent|BOM.csv;Teil;component|bom;Menge;quantity|bom;Scrap "
        "%;ignore|bom;Text;|"
    )
    columns += (
        "components;Teil;id|components;EK;price per 100|components;WBZ;lead_time_weeks|components;Alt;ignore"
    )
    tables = export(
        "Oben,Teil,Menge,Scrap %|lamp,bulb,2,50", "Teil,EK,WBZ|bulb,250,2", settings=DEFAULTS, columns=columns
    )
    instance = read_tables(tmp_path, **tables)
    assert bill_of(instance) == "lamp: 2 bulb"
    assert (instance.components.purchase_price[0], instance.components.lead_time_days[0]) == (2.5, 14)
    assert "components has no column 'Alt'" in instance.warnings[0]


def test_a_table_that_is_not_understood_gets_a_columns_table_to_start_from(tmp_path):
    tables = export('Stückliste||Baugruppe;Teil;"Menge, netto"|lamp;bulb;2', "bulb")
    [problem] = table_problems(tmp_path, **tables)
    assert "columns product, component, quantity: are required but missing" in problem
    assert "found in row 3 are 'Baugruppe', 'Teil', 'Menge, netto'" in problem
    header, *rows = (line.strip() for line in problem.splitlines()[-4:])
    filled = [row + field for row, field in zip(rows, ("product", "component", "quantity"), strict=True)]
    assert bill_of(read_tables(tmp_path, **tables, columns="\n".join([header, *filled]))) == "lamp: 2 bulb"


@pytest.mark.parametrize(
    ("parts", "others", "problem"),
    [
        ("id,price,Lead tme (days)|bulb,2,9", {}, "column lead_time_days (misspelt as 'Lead tme (days)'?): is required"),
        ("id,price,LT|bulb,2,soon", {}, "row 2, column C (LT): 'soon' is not a time"),
        ("id,price,LT,Lead time unit|bulb,2,3,moons", {}, "'moons' is not a unit of time"),
        ("id,price,LT|bulb,2,", {}, "is required but missing; give it in units, or give lead_time_days"),
        ("id,price,LT|bulb,2,3|bulb,2,4", {}, "duplicate id 'bulb'"),
        ("id,price,LT|bulb,2,3", {"settings": "jit_unit_cost,1"}, "A row in settings gives one order_cost for all"),
        ("id,price,LT|bulb,2,3|pin,2,3", {"settings": "jit_unit_cost,1|order_cost,-5"}, "row 3, column B (order_cost): must not"),
        ("id,price,LT|bulb,2,3", {"settings": DEFAULTS + "|jit_unit_cost,1"}, "jit_cost_rate gives this too"),
        ("bulb", {"settings": "whole_units,maybe"}, "must be true or false, not 'maybe'"),
        ("bulb", {"settings": "as_of,03/04/2025"}, "may be 2025-04-03 or 2025-03-04"),
        ("bulb", {"columns": "bom,qty,quantty"}, "bom has no field 'quantty' (did you mean 'quantity'?)"),
        ("bulb", {"columns": "table,column,field|boms,qty,quantity"}, "must be products, components, bom, offers, suppliers, rules or history"),
    ],
)  # fmt: skip
def test_a_faulty_export_is_one_problem(tmp_path, parts, others, problem):
    [given] = table_problems(tmp_path, **export(BOM, parts, **{"settings": DEFAULTS} | others))
    assert problem in given


@pytest.mark.parametrize("form", ["plan.json", "plan.xlsx", "plan"])
def test_every_field_survives_every_form(tmp_path, form):
    parts = "id,price,LT,LT SD,MOQ,Multiple,Max order,Distribution,mode|bulb,2,9,1,10,5,500,Poisson,qr"
    products = "id,annual_demand,price,monthly_demand_sd|lamp,1000,90,25"
    instance = read_tables(tmp_path, **export(BOM, parts, products, "order_cost,5|whole_units,1"))
    write_instance(instance, tmp_path / form)
    back = read_instance(tmp_path / form)
    assert (back.content_hash, back.warnings, back.whole_units) == (instance.content_hash, (), True)
    assert (back.products.monthly_demand_sd[0], back.components.lead_time_days_sd[0]) == (25, 1)


# Stored with the first release, which ignored each of these columns and files.
FIRST_RELEASE_HASH = "sha256:23d755a23a96c88491992becc93dbe3d412525a485becf8297ed4ed187fc49f6"


@pytest.mark.parametrize(
    ("table", "header", "cells"),
    [
        *(("components", header, "ask,2-3 weeks") for header in ("Lead time", "lead_time_days", "MOQ", "order_multiple")),
        ("components", "Distribution", "EU,US"),
        ("components", "Price unit", "EUR,each"),
        ("components", "Lead time (days)", "73,14"),
        ("components", "Annual usage", "5,6"),
        ("components", "Cost", "5,6"),
        ("components", "Type", "make,buy"),
        ("components", "max_order_quantity", "0,-1"),
        ("products", "monthly_demand_sd", "high"),
        *(("bom", header, "a,b") for header in ("Level", "Scrap %", "End date", "DNP", "Base qty", "UoM", "Name", "Assembly")),
        ("bom", "Level", "0,0"),
        ("bom", "Item No.", "1.1,1.2"),
        ("bom", "Total qty", "5,6"),
        ("bom", "Scrap %", "#REF!,0"),
        ("history", "2019", "Founded in a garage"),
        ("history", '"unclosed', "x"),
        ("history", "product,date,quantity", "lamp,01/02/2025,5"),
        ("columns", "width,height", "1,2"),
    ],
)  # fmt: skip
def test_what_the_first_release_read_rightly_keeps_its_hash(tmp_path, table, header, cells):
    tables = export("product,component,quantity|lamp,pin,6|lamp,bulb,1")
    assert tables["components"].startswith(PART_HEADER)
    if table in tables:
        rows = zip(tables[table].splitlines(), [header, *cells.split(",")], strict=True)
        tables[table] = "".join(f"{row},{cell}\n" for row, cell in rows)
    else:
        tables[table] = f"{header}\n{cells}\n"
    assert read_tables(tmp_path, **tables).content_hash == FIRST_RELEASE_HASH


EXAMPLE = Path(__file__).parents[2] / "examples" / "grinders"


def test_the_worked_examples_item_master_gets_no_needless_advice(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "plant")
    (tmp_path / "plant" / "columns.csv").write_text(
        "table,column,field\ncomponents,Call-off fee,jit_unit_cost\n"
    )
    warnings = "\n".join(read_instance(tmp_path / "plant").warnings)
    assert "items.csv: ignored the column 'Description'\n" in warnings
    assert "has parts for 'A-DRIVE', 'A-GRIND'\n" in warnings


@pytest.mark.parametrize(
    ("bill", "cause"),
    [
        ("Item number,Qty\nG-100,1\n  A-DRIVE,1\n    GEAR,1\n", "needs a column level"),
        ("Product,Item number,Qty\nG-100,A-DRIVE,1\nG-100,  GEAR,1\n", "row 3, .* is indented"),
    ],
)
def test_a_bill_that_fails_for_being_indented_by_spaces_says_so(tmp_path, bill, cause):
    shutil.copytree(EXAMPLE, tmp_path / "plant")
    (tmp_path / "plant" / "bom.csv").write_text(bill)
    with pytest.raises(InputError, match=cause):
        read_instance(tmp_path / "plant")
