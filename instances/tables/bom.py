"""A bill of materials as ERP systems export it, brought to one line for each product and component."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np

from instances.arrays import Floats, Indices
from instances.cells import CheckedTable, as_listed, id_hints
from instances.columns import REQUIRED
from instances.errors import InputError, quoted
from instances.schema import Table
from instances.tables.grid import Findings
from instances.validation import MAX_ROWS

_MOST_OF_A_CYCLE_SHOWN = 20


@dataclass(frozen=True)
class _Lines:
    parents: Sequence[object]
    children: Sequence[object]
    quantities: Floats


def flat_bom(
    table: Table, product_ids: Sequence[str], component_ids: Sequence[str], findings: Findings
) -> Table:
    """Fill in blank parents and multiply out sub-assemblies."""
    if any(column not in table.columns for column in REQUIRED["bom"]):
        return table
    products, components = dict.fromkeys(product_ids), dict.fromkeys(component_ids)
    table = _with_parents_filled(_with_ids_as_listed(table, products | components))
    _warn_of_repeats(table, findings)
    parents, children = table.columns["product"], table.columns["component"]
    if products.keys() >= set(parents) and components.keys() >= set(children):
        return table
    checked = CheckedTable(table, [])
    checked.cells("product", required=True)
    checked.cells("component", required=True)
    lines = _Lines(parents, children, checked.numbers("quantity"))
    rows_of: dict[str, list[int]] = {}
    for row, parent in enumerate(parents):
        if isinstance(parent, str):
            rows_of.setdefault(parent, []).append(row)
    _check_ids(checked, rows_of, products, components)
    order = _children_first(checked, rows_of, components)
    findings.problems.extend(checked.problems)
    if checked.problems:
        return Table(0, {}, table.place)
    return _flattened(table, lines, {parent: rows_of[parent] for parent in order}, product_ids, component_ids)


def _with_ids_as_listed(table: Table, ids: Collection[str]) -> Table:
    columns = {name: as_listed(table.columns[name], ids) for name in ("product", "component")}
    return Table(table.rows, {**table.columns, **columns}, table.place)


def _with_parents_filled(table: Table) -> Table:
    """A blank parent continues the row above. A parent alone in its row is a heading for those below."""
    parents, children, quantities = (table.columns[name] for name in REQUIRED["bom"])
    if None not in parents:
        return table
    filled, kept = list(parents), []
    for row, parent in enumerate(parents):
        if parent is None and row:
            filled[row] = filled[row - 1]
        is_continued = row + 1 < table.rows and parents[row + 1] is None
        if not (parent is not None and is_continued and children[row] is None and quantities[row] is None):
            kept.append(row)
    columns = {
        name: [cells[row] for row in kept] for name, cells in {**table.columns, "product": filled}.items()
    }
    return Table(
        len(kept), columns, lambda row, column: table.place(None if row is None else kept[row], column)
    )


def _warn_of_repeats(table: Table, findings: Findings) -> None:
    """An exploded export lists a sub-assembly's parts again at each use, and adding those up is wrong."""
    seen = set()
    repeats = []
    for row, pair in enumerate(zip(table.columns["product"], table.columns["component"], strict=True)):
        if pair in seen:
            repeats.append((row, pair))
        seen.add(pair)
    if repeats:
        row, (parent, child) = repeats[0]
        others = f" (likewise {len(repeats) - 1} more)" if len(repeats) > 1 else ""
        findings.warnings.append(
            f"{table.place(row, None)}: {quoted(child)} is listed again for {quoted(parent)}; "
            f"the quantities are added up{others}"
        )


def _check_ids(
    checked: CheckedTable,
    rows_of: dict[str, list[int]],
    products: Collection[str],
    components: Collection[str],
) -> None:
    children = checked.table.columns["component"]
    used = set(children)
    product_hint, component_hint = id_hints(products), id_hints([*components, *rows_of])
    for parent, rows in rows_of.items():
        if parent in products:
            continue
        if parent in components:
            cause = (
                f"{quoted(parent)} has parts of its own, but is also listed as a component; "
                "remove these lines if it is bought, or its row in components if it is made here"
            )
            checked.complain(rows[0], "product", cause)
        elif parent not in used:
            cause = f"unknown product {quoted(parent)}{product_hint(parent)}; no line uses it as a part"
            checked.complain(rows[0], "product", cause)
    for row, child in enumerate(children):
        if isinstance(child, str) and child not in components and child not in rows_of:
            checked.complain(row, "component", f"unknown component {quoted(child)}{component_hint(child)}")


def _children_first(
    checked: CheckedTable, rows_of: dict[str, list[int]], components: Collection[str]
) -> list[str]:
    children = checked.table.columns["component"]
    assemblies = {
        parent: {
            c: row
            for row in rows
            if isinstance(c := children[row], str) and c in rows_of and c not in components
        }
        for parent, rows in rows_of.items()
    }
    try:
        return list(TopologicalSorter(assemblies).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        shown = [
            *map(quoted, cycle[:_MOST_OF_A_CYCLE_SHOWN]),
            *(["..."] if cycle[_MOST_OF_A_CYCLE_SHOWN:] else []),
        ]
        cause = f"a cycle, in which each contains the next: {' -> '.join(shown)}"
        checked.complain(assemblies[cycle[-2]][cycle[-1]], "component", cause)
        return []


def _flattened(
    table: Table,
    lines: _Lines,
    rows_of: dict[str, list[int]],
    product_ids: Sequence[str],
    component_ids: Sequence[str],
) -> Table:
    """`rows_of` has each sub-assembly before all that contain it."""
    position: dict[object, int] = {name: index for index, name in enumerate(component_ids)}
    contents: dict[object, tuple[Indices, Floats]] = {}
    size = 0
    for parent, rows in rows_of.items():
        bought = [row for row in rows if lines.children[row] in position]
        made = [
            (contents[lines.children[row]], lines.quantities[row])
            for row in rows
            if lines.children[row] not in position
        ]
        size += len(bought) + sum(len(parts) for (parts, _), _ in made)
        if size > MAX_ROWS["bom"]:
            raise InputError(
                f"{table.place(None, None)}: its sub-assemblies multiply out to more lines "
                f"than the limit of {MAX_ROWS['bom']:,}"
            )
        own_parts = np.array([position[lines.children[row]] for row in bought], dtype=np.intp)
        parts, slots = np.unique(
            np.concatenate([own_parts, *(parts for (parts, _), _ in made)]), return_inverse=True
        )
        with np.errstate(over="ignore", invalid="ignore"):  # the checks report a quantity out of range
            units = np.concatenate([lines.quantities[bought], *(units * times for (_, units), times in made)])
        contents[parent] = parts, np.bincount(slots, units).astype(np.float64)
    owners: list[str] = []
    members: list[str] = []
    quantities: list[float] = []
    for product in (name for name in dict.fromkeys(product_ids) if name in contents):
        parts, units = contents[product]
        owners += [product] * len(parts)
        members += [component_ids[part] for part in parts.tolist()]
        quantities += units.tolist()

    def place(line: int | None, _: str | None) -> str:
        where = table.place(None, None)
        return (
            where
            if line is None
            else f"{where}, the total of {quoted(members[line])} in {quoted(owners[line])}"
        )

    return Table(len(owners), {"product": owners, "component": members, "quantity": quantities}, place)
