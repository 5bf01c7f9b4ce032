"""The steps from the cells of groups, suppliers and rules to what the checks take."""

from collections.abc import Iterable, Mapping

from instances.cells import is_text
from instances.columns import GROUP_SEPARATOR
from instances.errors import some_of
from instances.schema import Table
from instances.tables.cells.values import without_totals
from instances.tables.grid import Findings
from instances.tables.source_table import SourceTable, is_not

_NAMES = ("groups", "supplier")


def groups_in(cell: object) -> list[str]:
    return list(filter(None, map(str.strip, cell.split(GROUP_SEPARATOR)))) if isinstance(cell, str) else []


def sellers_in(tables: Iterable[Table]) -> set[object]:
    return {name for table in tables for name in table.columns.get("supplier", ())}


def with_usable_names(table: SourceTable, findings: Findings) -> SourceTable:
    """Blank a faulty supplier or group. It is an error only once a rule or a cost depends on such names."""
    for field in filter(table.columns.__contains__, _NAMES):
        cells = table.columns[field]
        if rows := [row for row, cell in enumerate(cells) if cell is not None and not is_text(cell)]:
            fault = is_not(cells[rows[0]], "a name")
            findings.warnings.append(table.about(rows, field, f"{fault}; it is read as blank"))
            findings.unread.setdefault(field, []).append(table.about(rows, field, fault))
            table = table.changed(**{field: [cell if is_text(cell) else None for cell in cells]})
    return table


def with_rule_tables(
    components: SourceTable, offers: Table, tables: Mapping[str, SourceTable], findings: Findings
) -> dict[str, Table]:
    """The components and offers that count, with the rules and suppliers. `tables` have every row."""
    read = {"components": components, "offers": offers}
    if "groups" in components.columns:
        read["components"] = components.changed(groups=list(map(groups_in, components.columns["groups"])))
    used = set[str]()
    if rules := tables.get("rules"):
        read["rules"] = rules
        used |= {field for field in _NAMES if any(rules.cells(field.removesuffix("s")))}
    if suppliers := tables.get("suppliers"):
        sellers = sellers_in((components, offers))
        gone = sellers_in(tables[name] for name in ("components", "offers") if name in tables) - sellers
        suppliers = without_totals(suppliers, findings, sellers)
        ids = suppliers.cells("id")
        rows = [row for row, name in enumerate(ids) if name and name in gone]
        reason = f"no row that counts has the supplier {some_of([str(ids[row]) for row in rows], 1)}"
        read["suppliers"] = suppliers = suppliers.without(findings, rows, reason)
        if any((*suppliers.cells("jit_fixed_cost"), *suppliers.cells("same_mode"))):
            used.add("supplier")
    findings.problems.extend(fault for field in sorted(used) for fault in findings.unread.get(field, ()))
    return read
