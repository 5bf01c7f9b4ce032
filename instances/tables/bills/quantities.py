"""Each line's quantity for one unit of its parent, in the unit that its part is priced in."""

from fractions import Fraction
from math import inf

from instances.errors import quoted
from instances.tables.bills.line_units import unit_factors
from instances.tables.bills.records import Items, Structure
from instances.tables.cells.units import scaled
from instances.tables.grid import Findings, Formatted
from instances.tables.source_table import SourceTable

# Beyond any batch or share. A larger number is a code of some kind.
_LARGEST_FACTOR = 1e9
_Factors = dict[int, Fraction]
"""By row."""


def _is_factor(value: float) -> bool:
    return value == 0 or 1 / _LARGEST_FACTOR <= value <= _LARGEST_FACTOR


def adjusted_quantities(
    table: SourceTable,
    structure: Structure,
    lines: list[int],
    items: Items,
    findings: Findings,
    *,
    multiplied_out: bool,
) -> list[object]:
    """By row. A cell that is no number stays as it is, for the checks."""
    quantities = list(table.columns["quantity"])

    def apply(field: str, factors: _Factors, why: str) -> None:
        rows = sorted(
            row for row, factor in factors.items() if factor != 1 and isinstance(quantities[row], int | float)
        )
        before = quantities[rows[0]] if rows else None
        for row in rows:
            quantities[row] = scaled(quantities[row], factors[row])  # type: ignore[arg-type]
        if rows:
            text = f"{why} makes the quantity {quantities[rows[0]]:.6g} instead of {before:.6g}"
            findings.warnings.append(table.about(rows, field if field in table.columns else "quantity", text))

    def stated(field: str) -> _Factors:
        if field not in table.columns:
            return {}
        values = table.numbers(findings, field, _is_factor, "a likely factor")
        exact = {value: Fraction(f"{value:.15g}") for value in set(values) if value}
        return {row: exact[value] for row, value in enumerate(values) if value}

    if multiplied_out:
        quantities = _per_parent(table, structure, lines)
    else:
        if bases := stated("base_quantity"):
            apply(
                "base_quantity",
                _per_unit(table, structure, lines, bases),
                "dividing by this base quantity",
            )
        multipliers = stated("multiplier")
        apply("multiplier", {row: multipliers[row] for row in lines if row in multipliers}, "this multiplier")
        _warn_of_top_quantities(table, structure, findings)
    if (per := table.headers["quantity"].unit or "").isdecimal():
        apply("quantity", dict.fromkeys(lines, Fraction(1, int(per))), f"dividing by {per}")
    children = table.columns["component"]
    scrap = scrap_shares(table, findings)
    if scrap or items.scrap:
        by_item = {
            row: items.scrap[children[row]]
            for row in lines
            if row not in scrap and children[row] in items.scrap
        }
        field = "scrap_percent" if "scrap_percent" in table.columns else "scrap"
        apply(field, {row: 1 + scrap[row] for row in lines if row in scrap}, "scrap")
        apply("", {row: 1 + share for row, share in by_item.items()}, "the scrap in the components table")
    yields = _shares(table, "yield", findings, most=1)
    apply("yield", {row: 1 / yields[row] for row in lines if yields.get(row)}, "this yield")
    apply("usage_percent", _usage(table, structure, lines, findings), "this share of use")
    apply(
        "unit",
        unit_factors(table, structure, lines, items, findings, multiplied_out),
        "converting to the item's own unit",
    )
    return quantities


def _usage(table: SourceTable, structure: Structure, lines: list[int], findings: Findings) -> _Factors:
    """A share of 0 counts only among alternates. Elsewhere it is what a system writes for no entry."""
    if not (shares := _shares(table, "usage_percent", findings, most=inf)):
        return {}
    groups = list(zip(structure.parents, table.cells("alternate_group"), strict=True))
    shared = {groups[row] for row in lines if shares.get(row) and groups[row][1]}
    return {row: shares.get(row, Fraction(0)) for row in lines if shares.get(row) or groups[row] in shared}


def scrap_shares(table: SourceTable, findings: Findings) -> _Factors:
    """What is lost, as a share of the quantity."""
    if "scrap_percent" in table.columns:
        return _shares(table, "scrap_percent", findings, most=inf)
    shares = _shares(table, "scrap", findings, most=inf)
    # A scrap factor of 1.05 is 5%.
    factors = (
        [cell for cell in table.cells("scrap") if isinstance(cell, int | float) and cell] if shares else []
    )
    if factors and "factor" in table.title("scrap").lower() and all(1 <= cell < 2 for cell in factors):
        return {row: 100 * share - 1 for row, share in shares.items() if share} if max(factors) > 1 else {}
    return shares


def _shares(table: SourceTable, field: str, findings: Findings, most: float) -> _Factors:
    """20%, and 20 under a header with %, are 0.2. Elsewhere, a column with a number above 1 is in percent."""
    if field not in table.columns:
        return {}
    values = table.numbers(
        findings, field, lambda value: _is_factor(value) and value <= 100 * most, "a percentage"
    )
    is_marked = [
        isinstance(value, Formatted) and "%" in value.number_format.replace('"%"', "").replace("\\%", "")
        for value in values
    ]
    largest = max(
        (value for value, marked in zip(values, is_marked, strict=True) if value and not marked), default=0
    )
    title = table.title(field).lower()
    in_percent = (
        field == "scrap_percent"
        or "%" in title
        or "percent" in title
        or largest > 1
        or (field == "scrap" and largest == 1)
    )
    if field == "yield" and largest <= 1:
        in_percent = False
    exact = {value: Fraction(f"{value:.15g}") for value in set(values) if value is not None}
    hundredths = {value: share / 100 for value, share in exact.items()}
    return {
        row: (hundredths if in_percent and not is_marked[row] else exact)[value]
        for row, value in enumerate(values)
        if value is not None
    }


def _per_unit(table: SourceTable, structure: Structure, lines: list[int], bases: _Factors) -> _Factors:
    """A base quantity is on each line of a bill, or on its first, or on the assembly's own row above them."""
    above = structure.above
    if above is not None and set(above).issuperset(bases):
        return {row: 1 / bases[above[row]] for row in lines if above[row] in bases}
    latest: dict[object, Fraction] = {}
    by_row = {}
    for row, parent in enumerate(structure.parents):
        if row in bases:
            latest[parent] = 1 / bases[row]
        by_row[row] = latest.get(parent, Fraction(1))
    return {row: by_row[row] for row in lines}


def _per_parent(table: SourceTable, structure: Structure, lines: list[int]) -> list[object]:
    """Undo the multiplying out, so that what is done to an assembly's line still reaches its parts."""
    totals, children, above = table.columns["quantity"], table.columns["component"], structure.above
    if above is None:
        # A line belongs to the latest use of its parent, or else to the first.
        latest = {children[row]: row for row in reversed(range(table.rows))}
        above = []
        for row, parent in enumerate(structure.parents):
            is_top = parent == table.columns["top"][row] if "top" in table.columns else False
            above.append(-1 if is_top else latest.get(parent, -1))
            latest[children[row]] = row
    quantities = list(totals)
    for row in lines:
        total, uses = totals[row], totals[above[row]] if above[row] >= 0 else None
        if isinstance(total, int | float) and isinstance(uses, int | float) and uses > 0:
            quantities[row] = total / uses
    return quantities


def _warn_of_top_quantities(table: SourceTable, structure: Structure, findings: Findings) -> None:
    quantities = table.columns["quantity"]
    if rows := [
        row
        for row in structure.tops
        if isinstance(quantities[row], int | float) and quantities[row] not in (0, 1)
    ]:
        text = (
            "is not used, and the lines below are read as for one "
            f"{quoted(structure.tops[rows[0]])}; if they are "
            f"for {quantities[rows[0]]:g}, divide them, or set quantities_multiplied_out if the "
            "lower levels are totals too"
        )
        findings.warnings.append(table.about(rows, "quantity", text))


def ask_if_multiplied_out(
    table: SourceTable, structure: Structure, rows: list[int], findings: Findings
) -> None:
    """Indented exports come both ways. Totals are in question if each is a multiple of its assembly's."""
    if structure.above is None:
        return
    quantities, above = table.columns["quantity"], structure.above
    telling = []
    for row in rows:
        own, uses = (
            quantities[row],
            quantities[above[row]] if above[row] >= 0 and above[row] not in structure.tops else 1,
        )
        if isinstance(own, int | float) and isinstance(uses, int | float) and uses not in (0, 1):
            if own % 1 == 0 == uses % 1 and own % uses and "unit" not in table.columns:
                return
            telling.append(row)
    if telling:
        row = min(telling)
        text = (
            f"{quantities[row]:g} is read as for one {quoted(structure.parents[row])}, and is "
            "multiplied by its "
            f"{quantities[above[row]]:g}; the setting quantities_multiplied_out says whether the "
            "export has done that already"
        )
        findings.warnings.append(table.about([row], "quantity", text))
