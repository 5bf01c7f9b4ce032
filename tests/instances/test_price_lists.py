# ruff: noqa: E501 - each case has a line
"""Price breaks and second suppliers, as rows of an item master or as a table named offers."""

from math import inf

import pytest

from instances.errors import InputError
from instances.sources import read_instance, write_instance
from tests.instances.table_samples import (
    clean_hash,
    clean_workbook,
    export,
    read_tables,
    saved,
    table_problems,
)

BOM = "parent,child,qty|lamp,bulb,2"
DEFAULTS = "order_cost,50|jit_cost_rate,5%|as_of,2025-06-30|distribution,gamma"
MASTER = "id,price,lead_time_days|bulb,2,30"


def tables(parts, offers=None, settings=DEFAULTS, **others):
    return export(BOM, parts, settings=settings, offers=offers, **others)


def ways(instance, *fields):
    """Of each way to buy, the own row first: the price, the minimum and any further fields."""
    rows = instance.by_offer.components
    columns = [getattr(rows, name) for name in ("purchase_price", "min_order_quantity", *fields)]
    return [
        tuple(c if isinstance(c, str) else round(float(c), 9) for c in row)
        for row in zip(*columns, strict=True)
    ]


def check(instance, expected, warning, *fields):
    assert ways(instance, *fields) == expected
    assert warning in " ".join(instance.warnings) if warning else instance.warnings == ()


@pytest.mark.parametrize(
    ("parts", "expected", "warning"),
    [
        ("part,supplier,quantity,price|bulb,a,1,0.9|bulb,a,500,0.5|bulb,a,5000,0.2", [(0.9, 1), (0.5, 500), (0.2, 5000)], "has price breaks, so its own price is 0.9"),
        ("part,Min qty,price|bulb,5000,0.2|bulb,100,0.9", [(0.9, 100), (0.2, 5000)], "(Min qty): 'bulb' has price breaks"),
        ("part,vendor,MOQ,price|bulb,a,500,0.5|bulb,a,,0.9", [(0.9, 0), (0.5, 500)], "(MOQ): 'bulb' has price breaks"),
        ("part,qty,MOQ,price|bulb,1,50,0.9|bulb,500,50,0.5", [(0.9, 50), (0.5, 500)], "has price breaks"),
        ("part,qty,Price per 100|bulb,0,90|bulb,500,50", [(0.9, 0), (0.5, 500)], "per 100"),
        ("part,qty,price|bulb,1,0.9|bulb,500,1.1", [(0.9, 1), (1.1, 500)], "is dearer than the 0.9"),
        ("part,vendor,qty,price|bulb,a,0,0.9|bulb,a,500,0.5|bulb,b,1,0.8", [(0.8, 1), (0.9, 0), (0.5, 500)], "own price is 0.8"),
        ("part,vendor,qty,price,preferred|bulb,a,1,0.9,yes|bulb,a,500,0.5,|bulb,b,1,0.8,", [(0.9, 1), (0.5, 500)], "row 4: left out"),
        ("part,vendor,qty,price,sequence|bulb,a,500,0.5,1|bulb,a,1,0.9,2|bulb,b,1,0.8,3", [(0.9, 1), (0.5, 500)], "row 4: left out"),
        ("part,qty,price,Valid to|bulb,1,0.7,2024-12-31|bulb,1,0.9,|bulb,500,0.5,", [(0.9, 1), (0.5, 500)], "row 2: left out: a price break that is not valid"),
        ("part,qty,price|bulb,1,0.9|bulb,500,0.5|bulb,5000,0|bulb,9000,on request", [(0.9, 1), (0.5, 500)], "row 4 and 1 more: left out: a price break whose price is no number"),
        ("part,vendor,qty,price,Pack size|bulb,a,1,0.9,|bulb,a,500,0.5,reel", [(0.9, 1), (0.5, 500)], "'reel' is not a number"),
        # No price breaks.
        ("part,vendor,qty,price|bulb,a,1,0.9|bulb,b,500,0.5", [(0.5, 0)], "move the other rows, with this header, to a table named offers"),
        ("part,vendor,MOQ,price|bulb,a,1,0.9|bulb,b,500,0.5", [(0.5, 500)], "the cheapest"),
        ("part,vendor,quantity,price|bulb,a,70,0.9|bulb,a,500,0.9", [(0.9, 0)], "ignored the column 'quantity'"),
        ("part,quantity,price|bulb,70,0.9", [(0.9, 0)], "ignored the column 'quantity'"),
        ("part,qty,price,Valid to|bulb,10,0.7,2024-12-31|bulb,20,0.9,", [(0.9, 0)], "ignored the column 'qty'"),
        ("part,vendor,qty,price|bulb,a,few,0.9|bulb,a,many,0.5", [(0.5, 0)], "'few' is not a quantity; so the part's rows are not read as price breaks"),
    ],
)  # fmt: skip
def test_repeated_rows_of_an_item_master(tmp_path, parts, expected, warning):
    check(read_tables(tmp_path, **tables(parts, settings=f"{DEFAULTS}|lead_time_days,30")), expected, warning)


def test_a_named_column_has_breaks_even_across_suppliers(tmp_path):
    parts = "part,vendor,Ab,price,lead_time_days|bulb,a,1,0.9,9|bulb,b,500,0.5,9"
    instance = read_tables(
        tmp_path, **tables(parts, columns="table,column,field|components,Ab,break_quantity")
    )
    assert (ways(instance), instance.offers.ids) == ([(0.9, 1), (0.5, 500)], ("b from 500",))


@pytest.mark.parametrize(
    ("parts", "offers", "settings"),
    [
        ("id,qty,price,LT|bulb,1,2,9|bulb,500,1,9", None, DEFAULTS),
        ("id,qty,price,LT|bulb,1,2,9|bulb,500,1,9", None, "order_cost,50|jit_unit_cost,0.1"),
        ("id,qty,price,LT,jit_unit_cost|bulb,1,2,9,0.1|bulb,500,1,9,0.1", None, "order_cost,50"),
        (MASTER, "part,qty,price|bulb,500,1", DEFAULTS),
        (MASTER, "part,qty,price|bulb,500,1", "order_cost,50|jit_unit_cost,0.1"),
        ("id,LT|bulb,9", "part,qty,price|bulb,500,1|bulb,1,2", DEFAULTS),
        ("id,LT|bulb,9", "part,qty,price,jit_unit_cost|bulb,500,1,|bulb,1,2,0.1", "order_cost,50"),
    ],
)
def test_a_bulk_price_is_not_available_jit(tmp_path, parts, offers, settings):
    instance = read_tables(tmp_path, **tables(parts, offers, settings))
    assert instance.by_offer.components.jit_unit_cost.tolist() == [0.1, inf]


def test_the_breaks_of_an_item_master_are_rows_of_one_part(tmp_path):
    parts = "id,qty,price,LT (weeks),Max order qty,mode|bulb,500,1,2,,qr|bulb,1,2,2,499,|bulb,900,0.5,3,0,"
    instance = read_tables(tmp_path, **tables(parts, settings=f"{DEFAULTS}|lead_time_sd,5"))
    assert ways(instance, "lead_time_days", "max_order_quantity") == [
        (2, 1, 14, 499),
        (1, 500, 14, 1e20),
        (0.5, 900, 21, 1e20),
    ]
    assert instance.by_offer.components.lead_time_sd[:2].tolist() == [5, 5]
    assert instance.components.must_be_stocked.all()


def test_the_breaks_of_what_is_made_here_go_with_it(tmp_path):
    parts = "id,qty,price,LT|bulb,1,2,9|arm,1,8,9|arm,50,7,9"
    made = export(
        "parent,child,qty|lamp,arm,1|arm,bulb,2", parts, settings=DEFAULTS, offers="part,price|arm,6|bulb,3"
    )
    check(read_tables(tmp_path, **made), [(2, 1), (3, 1)], "'arm' is not bought")


def test_the_advice_on_several_vendors_works(tmp_path):
    header = "id,price,Lead time (weeks),Vendor,MOQ"
    instance = read_tables(tmp_path, **tables(f"{header}|bulb,2,1,a,10", f"{header}|bulb,1.8,6,b,200"))
    assert ways(instance, "lead_time_days", "supplier") == [(2, 10, 7, "a"), (1.8, 200, 42, "b")]


ODOO = "id,partner_id,product_id,product_tmpl_id,product_code,min_qty,price,delay,date_end"
ERPNEXT = "ID,Item Code,UOM,Packing Unit,Price List,Customer,Supplier,Buying,Selling,Rate,Lead Time in days,Valid Upto"


@pytest.mark.parametrize(
    ("offers", "warning"),
    [
        ("component,supplier,purchase_price,min_order_quantity|bulb,north,1.5,500", None),
        ("part,vendor,qty,price,Valid to|bulb,north,500,1.5,|bulb,north,900,0,|Total,,1400,1.5,", "ignored as a row of totals"),
        ("Part number;Vendor;Price break;Price per 100;Lead time (months)|bulb;north;500;150,00 €;", "is read as offers"),
        (f"{ODOO}|x_1,north,,[bulb] Light bulb,B-17,500.0,1.5,30,|x_2,north,,[bulb] Light bulb,B-17,500.0,1.2,30,2024-12-31", "row 3: left out: expired"),
        ("Vendor,Product Template,Quantity,Unit Price,Lead Time,Discount (%)|north,[bulb] Light bulb,500,1.5,30,10", "may change the prices"),
        ("Item No.,Vendor No.,Starting Date,Direct Unit Cost,Minimum Quantity,Unit of Measure Code|bulb,north,2025-01-01,1.5,500,PCS|bulb,north,2026-01-01,1.6,500,PCS", "not yet valid"),
        ("id,part,supplier_id,supplier_name,part_name,SKU,MPN,quantity,price,price_currency|1,bulb,4,north,bulb,N-1,,500,1.5,USD", "is read as offers"),
        ("part,vendor,qty,price|bulb,north,500,1.5|bulb,north,900,0", "a price of 0 is taken as never entered"),
    ],
    ids=["ours", "a total", "typed", "Odoo's fields", "Odoo's labels", "Business Central", "InvenTree", "no price"],
)  # fmt: skip
def test_a_price_list_as_it_is_exported(tmp_path, offers, warning):
    instance = read_tables(tmp_path, **tables(MASTER, offers))
    check(instance, [(2, 0, 30, ""), (1.5, 500, 30, "north")], warning, "lead_time_days", "supplier")


def test_erpnext_has_the_prices_for_customers_in_the_same_table(tmp_path):
    offers = f"{ERPNEXT}|a1,bulb,Nos,50,Standard Buying,,north,1,0,1.5,0,|a2,lamp,Nos,0,Retail,,,0,1,90,0,|a3,bulb,Nos,0,Retail,,,0,1,4,0,"
    instance = read_tables(tmp_path, **tables(MASTER, offers))
    check(
        instance,
        [(2, 0, 30, 0), (1.5, 0, 30, 50)],
        "row 3 and 1 more: left out: a price for customers",
        "lead_time_days",
        "order_multiple",
    )


def test_inventrees_part_is_not_the_component(tmp_path):
    offers = "id,part,supplier_name,part_name,SKU,quantity,price|1,7,north,resistor,N-1,500,1.5"
    instance = read_tables(tmp_path, **export("parent,child,qty|lamp,7,2", "7", offers=offers))
    check(instance, [(2, 0)], "most of its column 'part_name' names no component")


@pytest.mark.parametrize(
    ("parts", "offers", "expected", "warning"),
    [
        (MASTER, "part,qty,price,UoM|bulb,10,18,dozen", [(2, 0), (1.5, 120)], "converted from 'dozen'"),
        ("id,price,LT,UoM|bulb,2,9,g", "part,qty,price,UoM|bulb,5,1500,kg", [(2, 0), (1.5, 5000)], "converted from 'kg'"),
        ("id,price,LT,UoM|bulb,2,9,g", "part,qty,price,Per|bulb,500,1500,kg", [(2, 0), (1.5, 500)], "1500 per kg"),
        ("id,price,LT,UoM|bulb,2,9,ea", "part,qty,price,UoM|bulb,5,1.5,box", [(2, 0)], "left out: 'box' does not convert"),
        (MASTER, "part,qty,price,UoM|bulb,5,1.5,kg", [(2, 0), (1.5, 5)], "'kg' is taken as the unit"),
        ("id,price,Per,LT|bulb,200,100,9", "part,qty,price|bulb,500,150", [(2, 0), (150, 500)], "though the price unit of 'bulb' is '100'"),
        (MASTER, "part,Ab Menge,price|bulb,1,1.9|bulb,500,1.5", [(2, 0), (1.9, 0), (1.5, 0)], "name it break_quantity"),
        ("id,price,LT,MOQ|bulb,2,9,100", "part,qty,price,MOQ|bulb,1,1.9,|bulb,500,1.5,|bulb,1,3,5", [(2, 100), (1.9, 100), (1.5, 500), (3, 5)], "is read as offers"),
        # The component's own row.
        ("id,LT|bulb,9", "part,qty,price|bulb,500,0.5|bulb,1,0.9|bulb,0,1.1", [(0.9, 1), (0.5, 500), (1.1, 0)], "row 3: is the own row of 'bulb'"),
        ("id,price,LT|bulb,,9", "part,qty,price|bulb,500,0.5|bulb,100,0.9", [(0.9, 100), (0.5, 500)], "is the own row"),
        ("id,Cost,LT|bulb,0,9", "part,qty,price|bulb,1,0.9", [(0.9, 1)], "is the own row"),
        ("id,purchase_price,lead_time_days|bulb,0,9", "component,purchase_price|bulb,0.9", [(0, 0), (0.9, 0)], None),
        (MASTER, "part,vendor,qty,price|bulb,a,1,2|bulb,a,500,1", [(2, 1), (1, 500)], "row 2: is the own row"),
        (MASTER, "part,vendor,qty,price|bulb,b,1,1.9|bulb,a,100,2", [(2, 100), (1.9, 1)], "row 3: is the own row"),
        (MASTER, "part,qty,price,lead_time_days|bulb,1,2,5", [(2, 0), (2, 1)], "is read as offers"),
        (MASTER, "component,id,purchase_price|bulb,same,2", [(2, 0), (2, 0)], None),
        (MASTER, "part,vendor,qty,price|bulb,a,1,3|bulb,a,500,2", [(2, 0), (3, 1), (2, 500)], "2 is less than the price list asks for a small order"),
        ("id,price|bulb,2", "part,qty,price,delay|bulb,500,1,9", [(2, 0), (1, 500)], "'bulb' takes its lead_time_days from its offer"),
    ],
)  # fmt: skip
def test_a_price_list_beside_the_item_master(tmp_path, parts, offers, expected, warning):
    check(read_tables(tmp_path, **tables(parts, offers)), expected, warning)


def test_other_offers_do_not_inherit_from_the_one_that_became_the_own_row(tmp_path):
    offers = "part,vendor,qty,price,lead_time_days,lead_time_days_sd,Pack size,Max order,order_cost|bulb,a,1,2,73,4,25,900,70|bulb,a,500,1.5,,,,,|bulb,b,1000,1,,,,,"
    instance = read_tables(tmp_path, **tables("id,lead_time_demand,lead_time_sd|bulb,100,7", offers))
    assert ways(instance, "lead_time_demand", "order_multiple", "max_order_quantity", "order_cost") == [
        (2, 1, 400, 25, 900, 70),
        (1.5, 500, 100, 25, 900, 50),
        (1, 1000, 100, 0, 1e20, 50),
    ]
    assert instance.by_offer.components.lead_time_sd.tolist() == pytest.approx(
        [(800 + (2000 * 4 / 365) ** 2) ** 0.5, 7, 7]
    )


def test_rates_times_and_no_limit_in_an_offer(tmp_path):
    parts = "id,price,LT,capacity,jit_on_time_rate|bulb,2,1,5000,99.5%"
    offers = "component,lead_time_days,jit_unit_cost,jit_on_time_rate,capacity|bulb,3 weeks,1,97%,unlimited|bulb,,,,"
    instance = read_tables(tmp_path, **tables(parts, offers))
    assert ways(instance, "lead_time_days", "jit_on_time_rate", "capacity") == [
        (2, 0, 1, 0.995, 5000),
        (2, 0, 21, 0.97, 1e20),
        (2, 0, 1, 0.995, 5000),
    ]


@pytest.mark.parametrize(
    ("offers", "others", "problem"),
    [
        ("component,price|Bulb,1", {}, "offers.csv, row 2, column A (component): unknown component 'Bulb' (did you mean 'bulb'?)"),
        ("Item,price|bulb,1|bolt,1", {}, "offers.csv, row 3, column A (Item): unknown component 'bolt'"),
        ("part,offer,price|bulb,a,1|bulb,a,1.5", {}, "row 3, column B (offer): duplicate id 'a' for this component"),
        ("part,jit_on_time_rate|bulb,99.5", {}, "row 2, column B (jit_on_time_rate): must be at most 1"),
        ("part,qty,price|bulb,lots,1", {}, "row 2, column B (qty): must be a number, not 'lots'"),
        ("part,MOQ,price|bulb,#REF!,1", {}, "row 2, column B (MOQ): holds the error #REF!"),
        ("part,price,LT|bulb,1,soon", {}, "row 2, column C (LT): 'soon' is not a time"),
        ('component,purchase_price|"bulb,1', {}, "offers.csv, row 2: a quotation mark is not closed"),
        ('part,purchase_price,valid_to|"bulb,1', {}, "offers.csv, row 2: a quotation mark is not closed"),
        ("Teil,Preis|bulb,1", {"columns": "table,column,field|offers,Teil,component"}, "offers.csv: cannot be read as offers"),
        ("component,lead_time_days|bulb,9", {"history": "a,b|1,2", "parts": "bulb"}, "history.csv"),
    ],
)  # fmt: skip
def test_a_fault_in_a_price_list_is_an_error_at_its_cell(tmp_path, offers, others, problem):
    [given] = table_problems(tmp_path, **tables(**{"parts": MASTER, "offers": offers} | others))
    assert problem in given


@pytest.mark.parametrize(
    ("offers", "warning"),
    [
        ("candidate,salary\nA,50000\n", "it has no header with a component"),
        ("Item,Price\nbike,900\ntrike,1300\nwheel,50\n", "most of its column 'Item' names no component"),
        ("Customer,Item,Price\nshop,wheel,50\n", "its prices are for customers"),
        ("Item Code,Price List,Rate\nwheel,Standard Selling,50\n", "its prices are for customers"),
        ("component,comment\nwheel,ask again\n", "it has no header with a component, and a price"),
        ("", "it has no header"),
        ('a,b\n"x,1\n', "the file is ignored"),
        (b"PK\x03\x04", "the file is ignored"),
    ],
)
def test_another_table_of_that_name_is_ignored_with_a_warning(tmp_path, offers, warning):
    instance = read_tables(tmp_path, offers=offers)
    assert instance.content_hash == clean_hash(tmp_path)
    assert [warning in text and "offers.csv" in text for text in instance.warnings] == [True]


def test_a_sheet_of_offers_with_numbers_for_names(tmp_path):
    book = clean_workbook()
    for row in (["Component", "Offer", "Supplier", "Price"], ["wheel", 7, 1001, 30.5]):
        (book["Offers"] if "Offers" in book else book.create_sheet("Offers")).append(row)
    instance = read_instance(saved(book, tmp_path))
    assert (instance.offers.ids, ways(instance, "supplier")[2]) == (("7",), (30.5, 0, "1001"))


def test_writing_a_folder_replaces_our_offers_but_not_a_file_that_only_has_the_name(tmp_path):
    with_offers, without = (
        read_tables(tmp_path, **tables(MASTER, "part,price|bulb,1")),
        read_instance("huang2014-10"),
    )
    for instance in (with_offers, without):
        write_instance(instance, tmp_path / "out")
        assert read_instance(tmp_path / "out").content_hash == instance.content_hash
    (tmp_path / "out" / "offers.csv").write_text("candidate,salary\n")
    with pytest.raises(InputError, match="would clash with the new offers"):
        write_instance(without, tmp_path / "out")
    assert (tmp_path / "out" / "offers.csv").read_text() == "candidate,salary\n"


def test_breaks_do_not_add_to_a_bill_in_the_item_master(tmp_path):
    parts = "id,qty,price,LT,lamp|bulb,1,2,9,2|bulb,500,1,9,2|pin,1,3,9,2"
    instance = read_tables(tmp_path, **export(None, parts, settings=DEFAULTS))
    assert instance.bom.toarray().tolist() == [[2, 2]]
