# ruff: noqa: E501 - each case has a line
import statistics
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from instances.sources import read_instance
from instances.tables import grid
from instances.tables.cells.dates import read_dates
from tests.instances.table_samples import clean_workbook, export, read_tables, saved, table_problems

HEADER = "product,date,quantity|"
QUARTER = HEADER + "lamp,2025-01-02,10|lamp,2025-03-30,20"


def tables(history, products="id,price|lamp,90", settings=""):
    bom = "parent,child,qty|lamp,bulb,2" + "|desk,bulb,3" * ("desk" in products)
    parts = "id,purchase_price,lead_time_days,order_cost,jit_unit_cost|bulb,2,73,50,1"
    return export(bom, parts, products, f"distribution,gamma|{settings}", history=history)


def daily(first, last):
    days = (first + timedelta(n) for n in range((last - first).days + 1))
    return HEADER + "|".join(f"lamp,{day},{int(day.day <= 28)}" for day in days)


@pytest.mark.parametrize("seed", range(3))
def test_the_variance_is_that_of_the_components_monthly_use(tmp_path, seed):
    random = np.random.default_rng(seed)
    lamps = random.integers(1, 50, 18)
    sales = {"lamp": lamps, "desk": lamps // 2 + random.integers(0, 5, 18)}
    lamps[5] = sales["desk"][5] = 0
    rows = [
        f"{name},{2024 + month // 12}-{month % 12 + 1}-{day},{units[month] / 2}"
        for name, units in sales.items()
        for month in np.flatnonzero(units)
        for day in (3, 26)
    ]
    instance = read_tables(
        tmp_path, **tables(HEADER + "|".join(random.permutation(rows)), "id,price|lamp,9|desk,9")
    )
    use = (2 * sales["lamp"] + 3 * sales["desk"]).tolist()
    assert instance.components.lead_time_demand[0] == pytest.approx(statistics.mean(use) * 12 * 0.2)
    assert instance.components.lead_time_sd[0] ** 2 == pytest.approx(statistics.variance(use) * 12 * 0.2)
    assert instance.products.monthly_demand_sd == pytest.approx(
        [statistics.stdev(s.tolist()) for s in sales.values()]
    )
    assert instance.warnings == ()
    assert "the 18 months from January 2024 to June 2025" in instance.derivation.sentences[2]


def test_a_product_without_history_counts_by_what_else_is_known(tmp_path):
    products = "id,price,annual_demand,monthly_demand_sd|lamp,9,100,|desk,9,500,7"
    instance = read_tables(tmp_path, **tables(QUARTER, products))
    assert instance.products.annual_demand.tolist() == [100, 500]
    assert instance.components.lead_time_sd[0] ** 2 == pytest.approx(12 * (4 * 100 + 9 * 49) * 0.2)


@pytest.mark.parametrize(
    ("history", "settings", "annual", "warning"),
    [
        (QUARTER + "|lamp,2025-02-10,-3", "", 108, "row 4, column C (quantity): a return"),
        ("sku,date,qty,Type|lamp,2025-01-02,33,Order|lamp,2025-03-30,3,Credit memo", "", 120, "a return"),
        ("sku,date,qty,Status|lamp,2025-01-02,10,|lamp,2025-03-30,20,Done|lamp,2025-03-30,5,Cancelled", "", 120, "cancelled"),
        (HEADER + "lamp,2025-01-02,-10|lamp,2025-03-30,-20", "", 120, "negative throughout"),
        (QUARTER + "|mop,never,1", "", 120, "not among the products: 'mop'"),
        (daily(date(2025, 1, 20), date(2025, 4, 30)), "", 336, "January 2025 is a part month"),
        (daily(date(2025, 1, 1), date(2025, 4, 9)), "", 336, "April 2025 is a part month, as the history ends on 2025-04-09"),
        (daily(date(2025, 1, 1), date(2025, 2, 14)), "history_to,2025-02-28", 252, None),
        (daily(date(2025, 1, 10), date(2025, 1, 19)), "", 365, "covers only 10 days"),
        (QUARTER, "history_from,2024-10-01", 60, None),
        (QUARTER + "|lamp,2025-04-02,9", "history_to,2025-04-10", 120, "April 2025 is a part month"),
        (HEADER + "lamp,2025-01-15,10|lamp,2025-03-15,20", "", 120, "their months count as whole"),
        (QUARTER + "|lamp,2052-12-30,306", "", 12, "row 4, column B (date): there is no order between"),
        (HEADER + "lamp,02/01/2025,10|lamp,30/03/2025,20", "", 120, "dates are read day first, so '30/03/2025'"),
        (HEADER + "lamp,01/02/2025,10|lamp,03/01/2025,20", "date_order,month first|history_to,2025-03-31", 120, None),
        (HEADER + "lamp,Jan 2025,10|lamp,Mar 2025,20", "", 120, None),
    ],
    ids=range(16),
)  # fmt: skip
def test_returns_and_part_months_are_handled_and_named(tmp_path, history, settings, annual, warning):
    instance = read_tables(tmp_path, **tables(history, settings=settings))
    assert instance.products.annual_demand[0] == pytest.approx(annual)
    assert any(warning in given for given in instance.warnings) if warning else not instance.warnings


@pytest.mark.parametrize(
    ("history", "problem"),
    [
        (HEADER + "lamp,01/02/2025,1|lamp,01/03/2025,1", "row 2, column B (date): '01/02/2025' may be 2025-02-01 or 2025-01-02"),
        (HEADER + "lamp,13/02/2025,1|lamp,02/13/2025,1", "some dates have the day first and some the month"),
        (HEADER + "lamp,25/01/03,1|lamp,25/12/28,1", "add the setting date_order"),
        (QUARTER + "|lamp,2025-02-30,1", "row 4, column B (date): '2025-02-30' is not a date"),
        (QUARTER + "|lamp,2025-02-03,", "row 4, column C (quantity): is required but missing"),
        (QUARTER + "|Lamp,2025-02-03,1", "unknown product 'Lamp' (did you mean 'lamp'?)"),
        (HEADER + "mop,2025-02-03,1", "has no order for any of the products"),
        (QUARTER + "|lamp,2025-02-03,-1" * 3, "most quantities are negative"),
        ("Artikel,Datum,Menge|lamp,2025-02-03,1", "history,Datum,"),
    ],
)  # fmt: skip
def test_a_history_that_cannot_be_trusted_is_one_problem(tmp_path, history, problem):
    [given] = table_problems(tmp_path, **tables(history))
    assert problem in given


@pytest.mark.parametrize(
    "cell",
    [
        "2025-03-14", "2025/3/14", "2025-03-14T23:59:59+01:00", "2025-03-14 00:00:00.000", "20250314", "14.03.2025", "14.3.25",
        "14/03/2025 9:30", "3/14/2025 9:30:00 PM", "3-14-25", "14-MAR-25", "14Mar2025", "March 14, 2025", "Fri, 14 Mar 2025",
        "14th of March 2025", "14. März 2025", "14 de marzo de 2025", "2025年3月14日", "45730", 45730.5, 20250314,
        date(2025, 3, 14), datetime(2025, 3, 14, 9, 30),
    ],
)  # fmt: skip
def test_dates_as_people_write_them(cell):
    dates = read_dates([cell], None)
    assert (dates.readings, dates.doubt) == (({cell: date(2025, 3, 14)},), "")


@pytest.mark.parametrize(
    "cell", ["", "soon", "14", "2025", "31/31/2025", "14 Foo 2025", "1/2/3/4", "2025-W11", 12.5, "14 March"]
)
def test_what_is_no_date(cell):
    assert read_dates([cell], None).readings == ({cell: None},)


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    assert "day and month swapped" in read_dates([date(2025, 3, 1), "14/01/2025"], None).doubt


def test_a_workbook_has_its_history_as_dates(tmp_path):
    book = clean_workbook()
    book["products"]["B2"] = None
    sheet = book.create_sheet("Sales history")
    for row in (
        ("SKU", "Order date", "Qty"),
        ("bike", datetime(2025, 1, 2, 9), 100),
        ("bike", date(2025, 3, 30), 200),
    ):
        sheet.append(row)
    products = read_instance(saved(book, tmp_path)).products
    assert (products.annual_demand.tolist(), products.monthly_demand_sd[0]) == ([1200, 300], 100)


def test_a_history_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setitem(grid.ROW_LIMITS, "history", 10)
    [problem] = table_problems(tmp_path, **tables(QUARTER + "|lamp,2025-02-03,1" * 200))
    assert problem == "history.csv: has more rows than the limit of 10"
