"""Formulas as programs store them, in an optional column, where a blank would pass for 0."""

import pytest

from instances.sources import read_instance
from tests.instances.table_samples import clean_workbook, problems_of, rewrite_part, saved

PRODUCTS = "xl/worksheets/sheet2.xml"
ARRAY = '<f t="array" ref="D2:D3">B2:B3/30</f>'


def with_costs(tmp_path, first, second="", *, awaits_calculation=False):
    """The cells D2 and D3 hold the products' assembly costs."""
    book = clean_workbook()
    book.calculation.fullCalcOnLoad = awaits_calculation
    book["products"]["D1"] = "assembly_cost"
    path = saved(book, tmp_path)
    for row, cell in ((2, first), (3, second)):
        rewrite_part(path, PRODUCTS, f'(<row r="{row}".*?)</row>', rf"\g<1>{cell}</row>")
    return path


def rows_without_result(path):
    found = [p for p in problems_of(path) if "(assembly_cost): is a formula with no saved result" in p]
    return [int(problem.split(", row ")[1].split(",")[0]) for problem in found]


@pytest.mark.parametrize("kind", ["", *(f't="{t}"' for t in ("n", "str", "s", "b", "e", "d", "inlineStr"))])
@pytest.mark.parametrize("result", ["", "<v/>"])
def test_a_formula_of_any_type_needs_a_result(tmp_path, kind, result):
    assert rows_without_result(with_costs(tmp_path, f'<c r="D2" {kind}><f>250*2</f>{result}</c>')) == [2]


@pytest.mark.parametrize(
    ("first", "second", "rows"),
    [
        ('<c r="D2" t="str"><f>IF(B2,500,"")</f></c>', "", [2]),
        ('<c r="D2"><f>SUM(B2)</f><v> </v></c>', "", [2]),
        ('<c r="D2" t="str"><f>(B2+1)/settings!$B$2</f><v/></c>', "", [2]),
        (
            '<c r="D2"><f t="shared" ref="D2:D3" si="0">B2/30</f><v>40</v></c>',
            '<c r="D3" t="str"><f t="shared" si="0"/></c>',
            [3],
        ),
        (f'<c r="D2" t="str">{ARRAY}</c>', "", [2, 3]),
        (f'<c r="D2">{ARRAY}<v/></c>', '<c r="D3"><v>0</v></c>', [2, 3]),
        (f'<c r="D2">{ARRAY}<v>40</v></c>', "", [3]),
        (f'<c r="D2">{ARRAY}<v>40</v></c>', '<c r="D3" t="str"/>', [3]),
        ('<c r="D2"><f t="dataTable" ref="D2:D3" r1="B2"/><v>40</v></c>', '<c r="D3"><v/></c>', [3]),
        ('<c r="D2"><f t="array" ref="D2:D4">B2:B4</f></c>', "", [2, 3, 4]),
    ],
)
def test_each_cell_that_a_formula_covers_needs_a_result(tmp_path, first, second, rows):
    assert rows_without_result(with_costs(tmp_path, first, second)) == rows


def test_an_array_may_spill_from_a_column_that_is_not_read(tmp_path):
    path = with_costs(tmp_path, '<c r="D2"><f t="array" ref="D2:E2">B2:C2</f></c>')
    rewrite_part(path, PRODUCTS, 'r="D1"', 'r="E1"')
    assert rows_without_result(path) == [2]


@pytest.mark.parametrize(
    ("first", "second", "rows"),
    [
        ('<c r="D2"><f>250*2</f><v>0</v></c>', '<c r="D3"><v>0</v></c>', [2]),
        ('<c r="D2" t="str"><f>SUM(B2)</f><v>0</v></c>', '<c r="D3"><f>B3</f><v>300</v></c>', [2]),
        ('<c r="D2" t="str"><f>SUM(B2)</f><v></v></c>', "", [2]),
        (f'<c r="D2">{ARRAY}<v>0</v></c>', '<c r="D3"><v>0</v></c>', [2, 3]),
        (f'<c r="D2">{ARRAY}<v>40</v></c>', '<c r="D3"><v>0</v></c>', [3]),
    ],
)
def test_the_placeholder_of_a_program_that_cannot_calculate_is_no_result(tmp_path, first, second, rows):
    assert rows_without_result(with_costs(tmp_path, first, second, awaits_calculation=True)) == rows


@pytest.mark.parametrize(
    ("part", "pattern", "replacement"),
    [
        (PRODUCTS, "</sheetData>", '</sheetData><sheetCalcPr fullCalcOnLoad="true"/>'),
        ("xl/workbook.xml", "<calcPr", '<calcPr calcCompleted="0"'),
    ],
)
def test_other_ways_to_say_that_a_calculation_is_due(tmp_path, part, pattern, replacement):
    rewrite_part(
        path := with_costs(tmp_path, '<c r="D2"><f>250*2</f><v>0</v></c>'), part, pattern, replacement
    )
    assert rows_without_result(path) == [2]


@pytest.mark.parametrize(
    ("first", "second", "costs"),
    [
        ('<c r="D2"><f>250*2</f><v>500</v></c>', '<c r="D3"><f>1-1</f><v>0</v></c>', [500, 0]),
        ('<c r="D2" t="str"><f>""</f><v/></c>', '<c r="D3" t="str"><f>TEXT(7,"0")</f><v>7</v></c>', [0, 7]),
        ('<c r="D2" t="str"><f>+Z2</f><v/></c>', '<c r="D3" t="str"><f>\'a-b\'!A1</f><v/></c>', [0, 0]),
        ('<c r="D2" t="str"><f>T(B2*2)</f><v/></c>', '<c r="D3" t="str"/>', [0, 0]),
        ('<c r="D2" t="inlineStr"><f>""</f><is><t/></is></c>', "", [0, 0]),
        (f'<c r="D2">{ARRAY}<v>40</v></c>', '<c r="D3"><v>10</v></c>', [40, 10]),
        (f'<c r="D2">{ARRAY}<v>40</v></c>', '<c r="D3" t="str"><v/></c>', [40, 0]),
        ('<c r="D2" t="str"><f t="array" ref="D2:D3">T(B2:B3)</f><v/></c>', '<c r="D3"><v>0</v></c>', [0, 0]),
    ],
)
def test_a_saved_result_is_read_and_empty_text_is_blank(tmp_path, first, second, costs):
    instance = read_instance(with_costs(tmp_path, first, second))
    assert (instance.products.assembly_cost.tolist(), instance.warnings) == (costs, ())


def test_a_header_with_no_result_is_warned_of(tmp_path):
    book = clean_workbook()
    book["products"]["D1"], book["products"]["D2"] = '=LOWER("ASSEMBLY_COST")', 500
    warning = read_instance(saved(book, tmp_path)).warnings[0]
    assert "'products', row 1, column D: formulas with no saved result are not read (1 in all)" in warning


def test_an_array_over_the_whole_sheet_is_refused_by_its_size(tmp_path):
    path = with_costs(tmp_path, '<c r="D2"><f t="array" ref="D2:XFD1048576">1</f></c>')
    assert "spans more cells than the limit" in problems_of(path)[0]
