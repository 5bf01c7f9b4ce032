"""The steps from the rows of a price list to offers in the components' own units."""

from collections.abc import Collection, Mapping
from fractions import Fraction
from math import inf

from instances.cells import CheckedTable
from instances.errors import quoted, some_of
from instances.tables.cells.ids import as_exported
from instances.tables.cells.units import conversion, price_basis, scaled, unit_named
from instances.tables.cells.values import without_totals
from instances.tables.grid import Findings
from instances.tables.items.prices import price_bases, with_unit_prices
from instances.tables.options import Options
from instances.tables.source_table import Rank, SourceTable
from instances.tables.validity import out_of_date

_QUANTITIES = ("break_quantity", "min_order_quantity", "max_order_quantity", "order_multiple")


def is_export(table: SourceTable) -> bool:
    """Whether the meaning of any of its columns is a guess."""
    return any(h.rank != Rank.STATED and h.title != h.field for h in table.headers.values())


def price_list(table: SourceTable, parts: SourceTable, options: Options, findings: Findings) -> SourceTable:
    """The rows that count, with prices for one unit. `parts` are the components as they are listed."""
    ids = {name for name in parts.cells("id") if isinstance(name, str)}
    table = without_totals(table.changed(component=as_exported(table.cells("component"), ids)), findings, ids)
    CheckedTable(table, findings.problems).numbers("break_quantity", 0.0)
    owners = list(zip(*map(table.cells, ("component", "supplier", *_QUANTITIES)), strict=True))
    lapsed = out_of_date(table, owners, options, findings)
    for reason, rows in lapsed.items():
        table.drop(findings, rows, reason)
    table = table.only(sorted(set(range(table.rows)).difference(*lapsed.values())))
    if is_export(table):
        table = _without_zeros(table, findings)
        findings.warnings.append(
            f"{table.grid.where}: is read as offers, which are further ways to buy the components; "
            "convert shows what each column is taken for"
        )
        _warn_of_twins(table, findings)
    _warn_of_price_basis(table, parts, findings)
    if "max_order_quantity" in table.columns:
        table = table.changed(
            max_order_quantity=[inf if c == 0 else c for c in table.cells("max_order_quantity")]
        )
    units = dict(zip(parts.cells("id"), parts.cells("unit"), strict=True))
    pairs = zip(table.cells("component"), table.cells("unit"), strict=True)
    table = table.changed(unit=[unit or units.get(name) for name, unit in pairs])
    return with_unit_prices(table, "purchase_price", findings)


def _without_zeros(table: SourceTable, findings: Findings) -> SourceTable:
    """Systems write 0 where nothing was entered, which would make the offer free, or instant."""
    if rows := [row for row, days in enumerate(table.cells("lead_time_days")) if days == 0]:
        text = "0 is taken as never entered, so the component's lead time applies"
        findings.warnings.append(table.about(rows, "lead_time_days", text))
    for field in table.columns.keys() & {"lead_time_days", "order_multiple"}:
        table = table.changed(**{field: [None if cell == 0 else cell for cell in table.columns[field]]})
    free = [row for row, price in enumerate(table.cells("purchase_price")) if price == 0]
    return table.without(findings, free, "a price of 0 is taken as never entered")


def _warn_of_twins(table: SourceTable, findings: Findings) -> None:
    """If only the price tells two rows apart, what else does so has not been read."""
    terms = [
        cells for field, cells in table.columns.items() if field not in ("id", "purchase_price", "valid_from")
    ]
    first: dict[tuple[object, ...], object] = {}
    rows = [
        row
        for row, (price, *others) in enumerate(zip(table.cells("purchase_price"), *terms, strict=True))
        if first.setdefault(tuple(others), price) != price
    ]
    if rows:
        text = (
            f"an earlier row offers {quoted(table.columns['component'][rows[0]])} on the same terms at "
            "another price, and the cheaper will be taken; remove one that is out of date, or if a column "
            "has the quantity from which a price holds, name it break_quantity in the columns table"
        )
        findings.warnings.append(table.about(rows, "purchase_price", text))


def _warn_of_price_basis(table: SourceTable, parts: SourceTable, findings: Findings) -> None:
    bases = {}
    for name, text, unit in zip(
        parts.cells("id"), price_bases(parts, "purchase_price"), parts.cells("unit"), strict=True
    ):
        count, per = price_basis(text) or (1, None)
        if count != 1 or (per and conversion(per, str(unit)) != 1):
            bases[name] = text
    names, prices = table.cells("component"), table.cells("purchase_price")
    if rows := [
        row
        for row, basis in enumerate(price_bases(table, "purchase_price"))
        if not basis and prices[row] is not None and names[row] in bases
    ]:
        text = (
            f"is read as the price of one unit, though the price unit of {quoted(names[rows[0]])} is "
            f"{quoted(bases[names[rows[0]]])}; say which in a column price_unit"
        )
        findings.warnings.append(table.about(rows, "purchase_price", text))


def for_components(
    table: SourceTable, units: Mapping[object, object], listed: Collection[object], findings: Findings
) -> SourceTable:
    """`units` has the unit of each component, if known, and `listed` also has the items that are none."""
    names = table.cells("component")
    gone = [row for row, name in enumerate(names) if name not in units and name in listed]
    table = table.without(findings, gone, f"{some_of([str(names[row]) for row in gone], 1)} is not bought")
    return _in_own_units(table, units, findings)


def _in_own_units(table: SourceTable, units: Mapping[object, object], findings: Findings) -> SourceTable:
    """A supplier may sell by the dozen what is counted in pieces."""
    columns = {f: list(table.columns[f]) for f in ("purchase_price", *_QUANTITIES) if f in table.columns}
    names, quoted_in = table.cells("component"), table.cells("unit")
    converted, assumed, unknown = [], [], []
    for row, (name, unit) in enumerate(zip(names, quoted_in, strict=True)):
        if not isinstance(unit, str) or unit == (own := units.get(name)):
            continue
        if own is None and not ((known := unit_named(unit)) and known.dimension == "count"):
            assumed.append(row)
        elif (size := conversion(unit, str(own or "each"))) is None:
            unknown.append(row)
        elif size != 1:
            converted.append(row)
            for field, cells in columns.items():
                if isinstance(cell := cells[row], int | float):
                    cells[row] = scaled(cell, size if field in _QUANTITIES else Fraction(1) / size)
    for rows, text in (
        (converted, "the price and the order quantities are converted from {} to the component's unit"),
        (assumed, "{} is taken as the unit in which the component is counted, since it names none"),
    ):
        if rows:
            findings.warnings.append(table.about(rows, "unit", text.format(quoted(quoted_in[rows[0]]))))
    strays = some_of(list(dict.fromkeys(str(quoted_in[row]) for row in unknown)))
    reason = f"{strays} does not convert to the component's unit; give the price and quantities in that"
    return table.changed(**columns).without(findings, unknown, reason)
