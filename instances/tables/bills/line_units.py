"""From the unit of a line to the unit that its part is priced in."""

import re
from collections.abc import Sequence
from fractions import Fraction

from instances.errors import quoted
from instances.tables.bills.records import Items, Structure
from instances.tables.cells.suffixes import unit_column
from instances.tables.cells.units import ONE, conversion, unit_key, unit_named
from instances.tables.cells.words import is_nothing
from instances.tables.grid import Findings
from instances.tables.source_table import SourceTable

_PACK = re.compile(r"(?i)\d\d|doz|dz|hundred|thousand|gross|box|pack|reel|case|pallet|bag")


def unit_factors(
    table: SourceTable,
    structure: Structure,
    lines: list[int],
    items: Items,
    findings: Findings,
    multiplied_out: bool,
) -> dict[int, Fraction]:
    """By row, for the lines that need converting."""
    in_header = table.headers["quantity"].unit
    in_header = in_header if in_header and unit_named(in_header) else None
    if not in_header and "unit" not in table.columns and unit_column("quantity") not in table.columns:
        _warn_of_packs(table, lines, items, findings)
        return {}
    children, parents = table.columns["component"], structure.parents
    given = zip(table.cells(unit_column("quantity")), table.cells("unit"), strict=True)
    units: Sequence[object] = [own or in_header or shared for own, shared in given]
    made = {parents[row] for row in lines}.difference(items.marked_bought)
    batches = {parent: unit for parent, unit in zip(parents, table.cells("base_unit"), strict=True) if unit}
    targets = items.units | batches
    rows_by_pair: dict[tuple[str, object], list[int]] = {}
    for row in lines:
        if isinstance(unit := units[row], str) and not (multiplied_out and children[row] in made):
            rows_by_pair.setdefault((unit, targets.get(children[row])), []).append(row)
    factors: dict[int, Fraction] = {}
    unknown, unpriced = [], []
    for (unit, target), rows in rows_by_pair.items():
        if is_nothing(unit):
            continue
        if not isinstance(target, str) or is_nothing(target):
            unpriced += rows * (unit_named(unit) != ONE)
        elif (factor := conversion(unit, target)) is None:
            unknown += rows
        elif factor != 1:
            factors |= dict.fromkeys(rows, factor)
    field = "unit" if "unit" in table.columns else "quantity"
    if unknown := sorted(unknown):
        child = children[unknown[0]]
        cause = (
            f"the unit {quoted(units[unknown[0]])} does not convert to {quoted(targets[child])}, the "
            f"unit of {quoted(child)}"
        )
        table.doubt(
            findings, unknown, field, cause, "the quantity is taken as it stands, so give it in that unit"
        )
    if unpriced := sorted(unpriced):
        first_unit: dict[object, str] = {}
        mixed = [
            row
            for row in unpriced
            if first_unit.setdefault(children[row], unit_key(str(units[row]))) != unit_key(str(units[row]))
        ]
        row = (mixed or unpriced)[0]
        text = (
            f"{quoted(children[row])} is counted in {quoted(units[row])} "
            f"here{' and in another unit elsewhere' * bool(mixed)}, "
            "but has no unit of its own, so the quantity is taken as it stands; if it is priced in "
            "another unit, "
            "add a column unit to components"
        )
        findings.warnings.append(
            table.about([row, *(other for other in unpriced if other != row)], field, text)
        )
    return factors


def _warn_of_packs(table: SourceTable, lines: list[int], items: Items, findings: Findings) -> None:
    """A bill without units most likely counts single pieces."""
    packs = {unit for unit in set(items.units.values()) if isinstance(unit, str) and _PACK.search(unit)}
    children = table.columns["component"]
    if packs and (rows := [row for row in lines if items.units.get(children[row]) in packs]):
        child = children[rows[0]]
        text = (
            f"is read in {quoted(items.units[child])}, the unit of {quoted(child)}; if it counts "
            "pieces, divide it"
        )
        findings.warnings.append(table.about(rows, "quantity", text))
