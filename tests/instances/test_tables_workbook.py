import gc
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path

import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from instances.sources import read_instance
from instances.tables.grid import MISPLACED_DATE, Findings
from instances.tables.workbook import reader, sheet
from tests.instances.table_samples import clean_hash, clean_workbook, problems_of, rewrite_part, saved

PRODUCTS = "xl/worksheets/sheet2.xml"
BIKE_PRICE = '<c r="C2".*?</c>'


def with_frame_named(value, number_format="General"):
    book = clean_workbook()
    for cell in (book["components"]["A2"], book["bom"]["B2"], book["bom"]["B4"]):
        cell.value, cell.number_format = value, number_format
    return book


def test_a_workbook_as_people_keep_it_reads_as_the_clean_tables(tmp_path):
    book = clean_workbook()
    book["products"]["C2"] = "$950.50"
    book["products"]["B2"] = "1,200"
    book["products"].insert_rows(1, 2)
    book["products"].insert_cols(1)
    book["products"]["B1"] = "Sales plan"
    book["products"].merge_cells("B1:D1")
    book["products"].title = " Product "
    book["settings"]["B2"].number_format = "0%"
    book["components"]["B2"].number_format = '#,##0.00 "USD"'
    book["bom"].merge_cells("A2:A3")
    book["bom"].row_dimensions[4].hidden = True
    book["bom"].title = "Bill of Materials"
    book.create_sheet("Notes", 0)["A1"] = "=1/0"
    instance = read_instance(path := saved(book, tmp_path))
    assert (instance.name, instance.content_hash) == ("plant", clean_hash(tmp_path))
    assert instance.warnings == (
        f"{path}: ignored the sheet 'Notes'",
        f"{path}, sheet 'Bill of Materials', row 4: hidden rows are read too (1 in all)",
    )


def test_a_merged_cell_counts_in_each_of_its_rows(tmp_path):
    book = clean_workbook()
    book["products"]["D1"], book["products"]["D2"] = "assembly_cost", 40
    book["products"].merge_cells("D2:D3")
    assert read_instance(saved(book, tmp_path)).products.assembly_cost.tolist() == [40, 40]


@pytest.mark.parametrize(
    ("value", "number_format", "name"),
    [
        (1001, "General", "1001"),
        (7, "000", "007"),
        (1.5, "General", "1.5"),
        (True, "General", "TRUE"),
        ("1E5", "@", "1E5"),
    ],
)
def test_an_id_is_what_the_cell_shows(tmp_path, value, number_format, name):
    assert read_instance(saved(with_frame_named(value, number_format), tmp_path)).components.ids[0] == name


@pytest.mark.parametrize(
    ("value", "number_format", "cause"),
    [
        (100000, "0.00E+00", "may not be what was typed"),
        (1234567890123450000, "0", "may not be what was typed"),
        (date(2024, 3, 1), "d-mmm", "is a date"),
        ("#N/A", "General", "holds the error #N/A"),
    ],
)
def test_an_id_that_the_spreadsheet_has_changed_is_refused(tmp_path, value, number_format, cause):
    problems = problems_of(saved(with_frame_named(value, number_format), tmp_path))
    assert len(problems) == 3
    assert all(cause in problem for problem in problems)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("=1+1", "is a formula with no saved result"),
        ("#DIV/0!", "holds the error #DIV/0!"),
        (date(2024, 5, 1), "is a date"),
        (True, "must be a number, not 'TRUE'"),
        ("1,234", "'1,234' is ambiguous"),
    ],
)
def test_a_cell_without_a_number_is_refused_even_in_an_optional_column(tmp_path, value, cause):
    book = clean_workbook()
    book["products"]["D1"], book["products"]["D3"] = "assembly_cost", value
    [problem] = problems_of(path := saved(book, tmp_path))
    assert problem.startswith(f"{path}, sheet 'products', row 3, column D (assembly_cost): {cause}")


@pytest.mark.parametrize(
    ("epoch", "iso"), [(WINDOWS_EPOCH, False), (MAC_EPOCH, False), (WINDOWS_EPOCH, True)]
)
def test_dates_reach_the_grid_as_dates(tmp_path, epoch, iso):
    book = clean_workbook()
    book.epoch, book.iso_dates = epoch, iso
    dates = [date(2024, 2, 29), datetime(2025, 12, 31, 23, 59, 59), date(1904, 1, 2)]
    book.create_sheet("days").append([*dates, time(12, 30), timedelta(hours=50)])
    with reader.open_workbook(saved(book, tmp_path)) as opened:
        assert opened.grid("days", "bom", Findings()).rows == [[*dates, MISPLACED_DATE, MISPLACED_DATE]]


@pytest.mark.parametrize(
    ("number_format", "serial", "value"),
    [
        ("mm-dd-yy", 45351, date(2024, 2, 29)),
        ("[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy", 45351, date(2024, 2, 29)),
        ('yyyy"年"m"月";@', 45351, date(2024, 2, 29)),
        ("MMMM", 45351, date(2024, 2, 29)),
        ("yyyy-mm-dd hh:mm:ss.000", 45351.75, datetime(2024, 2, 29, 18)),
        ("d-mmm", 59, date(1900, 2, 28)),
        ("d-mmm", 60, MISPLACED_DATE),
        ("d-mmm", 61, date(1900, 3, 1)),
        ("d-mmm", -3, MISPLACED_DATE),
        ("d-mmm", 20240229, MISPLACED_DATE),
        ("[h]:mm", 45351, MISPLACED_DATE),
        ("mm:ss.0", 2.5, MISPLACED_DATE),
        ('0.0 "days"', 12.5, 12.5),
        ("0 pcs", 12, 12),
        ("General\\ \\d", 12, 12),
        ("[Red][<5]0.00;[$kr.-406] #,##0", 12, 12),
        ('_-* #,##0\\ _D_M_-;;_-* "-"', 12, 12),
    ],
)
def test_the_format_tells_a_date_from_a_number(tmp_path, number_format, serial, value):
    book = clean_workbook()
    book.create_sheet("days").cell(1, 1, serial).number_format = number_format
    with reader.open_workbook(saved(book, tmp_path)) as opened:
        assert opened.top("days").rows == [[value]]


def test_such_a_cell_does_no_harm_in_a_column_that_is_not_read(tmp_path):
    book = clean_workbook()
    book["products"]["D1"], book["products"]["D2"], book["products"]["D3"] = "launch", date(2024, 5, 1), "=A1"
    assert read_instance(saved(book, tmp_path)).content_hash == clean_hash(tmp_path)


def test_our_template_with_formulas_added_and_saved_by_libreoffice():
    instance = read_instance(Path(__file__).parent.parent / "cases" / "saved-by-libreoffice.xlsx")
    assert instance.content_hash == read_instance("huang2014-20").content_hash


def test_shared_and_formatted_text_as_excel_stores_it(tmp_path):
    path = saved(with_frame_named("a_x000D_b_x005F_x0041_"), tmp_path)
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    strings = (
        '<sst xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><si><r><t>a_x000D_</t></r>'
        '<r><rPr><b/></rPr><t>b_x005F_x0041_</t></r><rPh sb="0" eb="1"><t>guide</t></rPh></si></sst>'
    )
    rewrite_part(path, "xl/strings.xml", "^", strings)
    rewrite_part(
        path,
        "[Content_Types].xml",
        "(?=<Override)",
        f'<Override PartName="/xl/strings.xml" ContentType="{kind}"/>',
    )
    rewrite_part(path, "xl/worksheets/sheet3.xml", '<c r="A2".*?</c>', '<c r="A2" t="s"><v>0</v></c>')
    assert read_instance(path).components.ids == ("a\rb_x0041_", "wheel")


def test_a_wrong_stated_size_hides_no_row(tmp_path):
    rewrite_part(path := saved(clean_workbook(), tmp_path), PRODUCTS, 'ref="A1:C3"', 'ref="A1"')
    assert read_instance(path).content_hash == clean_hash(tmp_path)


def test_an_unreadable_name_of_a_setting_is_explained(tmp_path):
    book = clean_workbook()
    book["settings"].append(["#REF!", 5])
    [problem] = problems_of(saved(book, tmp_path))
    assert problem.endswith("row 3, column A (setting): holds the error #REF!")


def test_a_missing_sheet_is_named(tmp_path):
    book = clean_workbook()
    book["components"].title = "componets"
    [problem] = problems_of(saved(book, tmp_path))
    assert problem.endswith("has no sheet named components (misspelt as 'componets'?)")


@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        ("</sheetData>", "", "sheet 'products': cannot be read as a workbook"),
        (BIKE_PRICE, '<c r="C2" t="s"><v>99</v></c>', "sheet 'products': cannot be read as a workbook"),
        ("^", '<!DOCTYPE w [<!ENTITY a "aaaa">]>', "declares XML entities"),
        ("^", f'<!--{" " * 40_000}--><!DOCTYPE w [<!ENTITY a "aaaa">]>', "declares XML entities"),
        (BIKE_PRICE, '<c r="C2" t="s"><v>-1</v></c>', "refers to a text that is missing"),
        (BIKE_PRICE, '<c r="C2"><v>950,5</v></c>', "row 2, column C (price): is stored as a number, but"),
        (BIKE_PRICE, '<c r="C2"><v>NaN</v></c>', "row 2, column C (price): holds a number that is out of"),
    ],
    ids=lambda value: value[:30],
)
def test_a_damaged_sheet_is_refused(tmp_path, pattern, replacement, cause):
    rewrite_part(path := saved(clean_workbook(), tmp_path), PRODUCTS, pattern, replacement)
    assert cause in problems_of(path)[0]
    assert gc.isenabled()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[:-40], "is not an Excel workbook, or is cut short"),
        (lambda data: b"id,price\n", "is not an Excel workbook"),
        (lambda data: b"\xd0\xcf\x11\xe0" + data, "has a password or the old .xls format"),
    ],
)
def test_what_is_no_workbook_is_refused(tmp_path, damage, cause):
    path = saved(clean_workbook(), tmp_path)
    path.write_bytes(damage(path.read_bytes()))
    assert cause in problems_of(path)[0]


def test_a_workbook_that_unpacks_to_an_absurd_size_is_not_opened(tmp_path, monkeypatch):
    with zipfile.ZipFile(path := saved(clean_workbook(), tmp_path), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/strings.xml", b" " * 30_000_000)
    monkeypatch.delattr(reader, "Package")
    [problem] = problems_of(path)
    assert "unpacks to 30,0" in problem
    assert "for its size" in problem


def test_a_sheet_that_spans_too_many_cells_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet, "MAX_SHEET_CELLS", 20_000)
    book = clean_workbook()
    book["products"]["XFD2"] = book["products"]["XFD3"] = 1
    assert "spans more cells than the limit of 20,000" in problems_of(saved(book, tmp_path))[0]
