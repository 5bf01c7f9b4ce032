"""Prices, brought to one unit."""

from fractions import Fraction

from instances.errors import quoted
from instances.tables.cells.numerals import parse_numeral
from instances.tables.cells.outlines import indent_text
from instances.tables.cells.units import conversion, price_basis, scaled, unit_named
from instances.tables.cells.words import is_nothing
from instances.tables.grid import Findings
from instances.tables.source_table import SourceTable


def price_bases(table: SourceTable, field: str) -> list[str]:
    """What each price is for, as its header or its row says. Empty where neither does."""
    in_header = table.headers[field].unit if field in table.headers else None
    return [in_header or ("" if cell is None else indent_text(cell)) for cell in table.cells("price_unit")]


def with_unit_prices(table: SourceTable, field: str, findings: Findings) -> SourceTable:
    """Divide a price per 100, and convert one per kg where the part is counted in g."""
    in_header = table.headers[field].unit if field in table.headers else None
    if field not in table.columns or not (in_header or "price_unit" in table.columns):
        return table
    texts = price_bases(table, field)
    prices, units = list(table.columns[field]), list(table.cells("unit"))
    changed, unknown = [], []
    for row, text in enumerate(texts):
        # Some exports give the currency as the price's unit.
        if is_nothing(text) or ((money := parse_numeral(f"1 {text}")) and money.currency):
            continue
        count, per = price_basis(text) or (0, None)
        # M may be a metre or a thousand.
        if per == "m" and not isinstance(units[row], str):
            count = 0
        elif per and not isinstance(units[row], str):
            unit = unit_named(per)
            units[row] = "each" if unit and unit.dimension == "count" else per
        size = conversion(per, str(units[row])) if per else Fraction(1)
        if not count or size is None:
            unknown += [row] * (conversion(text, str(units[row])) != 1)
        elif count * size != 1 and isinstance(price := prices[row], int | float):
            prices[row] = scaled(price, 1 / (count * size))
            changed.append(row)
    if unknown:
        cause = f"{quoted(texts[unknown[0]])} is no whole number, and no unit that converts to the item's own"
        table.doubt(
            findings,
            unknown,
            "price_unit",
            cause,
            "the price is taken for one unit, so write how many it is for",
        )
    if changed:
        first = changed[0]
        text = (
            f"{table.columns[field][first]:g} per {texts[first].removeprefix('per').strip()} is read as "
            f"{prices[first]:g} a unit"
        )
        source = "" if in_header else f", going by {table.title('price_unit')}"
        findings.warnings.append(table.about(changed, field, text + source))
    return table.changed(**{field: prices}, **({"unit": units} if any(units) else {}))
