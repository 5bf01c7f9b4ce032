import pytest
from hypothesis import given
from hypothesis import strategies as st

from instances.tables.cells.numerals import parse_numeral
from tests.instances.table_samples import CLEAN, read_tables, table_problems

WITHOUT_DECIMALS = {
    "settings": "setting,value\nholding_rate,20%\n",
    "components": CLEAN["components"].replace(".25", "").replace(".5", ""),
}


def priced(bike, trike="1400", delimiter=";"):
    rows = [("id", "annual_demand", "price"), ("bike", "1200", bike), ("trike", "300", trike)]
    return "".join(delimiter.join(f'"{cell}"' for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1 234,5", 1234.5), ("1\u202f234.5", 1234.5),
        ("1'234.50", 1234.5), ("1,234,567", 1234567), ("1.234.567", 1234567), ("12,34,567.5", 1234567.5),
        ("0,125", 0.125), ("0.125", 0.125), ("1234,567", 1234.567), (".5", 0.5), ("+5", 5), ("'12", 12),
        ("1.234E+03", 1234), ("1,5e2", 150), ("$12.50", 12.5), ("12,50 €", 12.5), ("USD 12", 12),
        ("R$ 1.200,00", 1200), ("12 zł", 12), (" $ -  ", 0), ("１２．５", 12.5),
    ],
)  # fmt: skip
def test_a_number_that_has_one_reading(tmp_path, text, value):
    assert read_tables(tmp_path, products=priced(text)).products.price[0] == value


@pytest.mark.parametrize(
    "text",
    ["12 34", "1,2,3", "1.2.2024", "12k", "k€ 12", "1_000", "10²", "1/2", "-", "5-7", "(5", "nan", "$5%"],
)
def test_what_is_not_a_number_is_refused(tmp_path, text):
    assert table_problems(tmp_path, products=priced(text)) == [
        f"products.csv, row 2, column C (price): must be a number, not {text!r}"
    ]


@pytest.mark.parametrize("text", ["(5)", "5-", "−5", "-$5", "$(5.00)"])
def test_a_negative_number_keeps_its_sign(tmp_path, text):
    [problem] = table_problems(tmp_path, products=priced(text))
    assert problem.endswith("must not be negative, but is -5")


@pytest.mark.parametrize(
    ("text", "beside", "delimiter", "value"),
    [
        ("1,234", "9.5", ";", 1234),
        ("1,234", "9,5", ";", 1.234),
        ("1.234", "9,5", ";", 1234),
        ("1.234", "9.5", "\t", 1.234),
        ("1,234", "1,000,000", ",", 1234),
        ("1.234", "9", ",", 1.234),
    ],
)
def test_the_file_settles_a_doubtful_number(tmp_path, text, beside, delimiter, value):
    instance = read_tables(tmp_path, **WITHOUT_DECIMALS, products=priced(text, beside, delimiter))
    assert (instance.products.price[0], instance.warnings) == (value, ())


def test_another_file_with_the_same_delimiter_settles_it_with_a_warning(tmp_path):
    instance = read_tables(tmp_path, settings="setting;value\nholding_rate;0,2\n", products=priced("1.234"))
    assert instance.products.price[0] == 1234
    [warning] = instance.warnings
    assert "'1.234' and its like are read with a decimal comma, going by '0,2' at" in warning


@pytest.mark.parametrize(
    "tables",
    [
        {"products": priced("1.234")},
        {"products": priced("1,234", delimiter="\t")},
        WITHOUT_DECIMALS | {"products": priced("1,234", delimiter=",")},
        WITHOUT_DECIMALS
        | {"products": priced("1.234", delimiter=","), "settings": 'setting,value\nholding_rate,"0,2"'},
        {"products": priced("1.234", "9,5") + "atv;1.5;9\n"},
    ],
)
def test_a_number_that_nothing_settles_is_refused(tmp_path, tables):
    [problem] = table_problems(tmp_path, **tables)
    assert problem.startswith("products.csv, row 2, column C (price): ")
    assert "is ambiguous: it may be 1234 or 1.234" in problem


@pytest.mark.parametrize(
    ("bike", "trike", "warning"),
    [("9,5", "9.5", "'9,5' is read with a decimal comma"), ("$9", "9 €", "currencies are mixed")],
)
def test_mixed_habits_are_named(tmp_path, bike, trike, warning):
    [given] = read_tables(tmp_path, products=priced(bike, trike)).warnings
    assert warning in given


def test_a_percentage_is_the_very_number_of_its_fraction(tmp_path):
    assert read_tables(tmp_path, settings="setting;value\nholding_rate;7,1%\n").holding_rate == 0.071


def test_a_percentage_is_not_an_amount(tmp_path):
    [problem] = table_problems(tmp_path, products=priced("3%"))
    assert problem.endswith("'3%' is a percentage, but this is an amount")


def test_na_in_an_optional_column_is_blank_with_a_warning(tmp_path):
    instance = read_tables(
        tmp_path, products="id,annual_demand,price,assembly_cost\nbike,1,9,NA\ntrike,1,9,4\n"
    )
    assert instance.products.assembly_cost.tolist() == [0, 4]
    assert "row 2, column D (assembly_cost): 'NA' is read as blank" in instance.warnings[0]


@given(st.floats(0, 1e20))
def test_every_float_is_read_exactly_under_its_own_mark(value):
    assert parse_numeral(repr(value)).with_point == value
    assert parse_numeral(repr(value).replace(".", ",")).with_comma == value
    assert parse_numeral(f"{value:,.3f}").with_point == float(f"{value:.3f}")
