"""Price breaks in an item master: several rows of a part, with prices that hold from different quantities."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from instances.cells import in_range
from instances.columns import COLUMNS
from instances.errors import quoted
from instances.tables.grid import Findings
from instances.tables.source_table import Rank, SourceTable, is_not

_SIZES = ("break_quantity", "min_order_quantity")
_PRICE = "purchase_price"
_OF_THE_PART = COLUMNS["components"].keys() - COLUMNS["offers"].keys()


def size_of(minimum: object) -> float:
    """To rank rows by. A price list starts at 0 or at 1, and either means no minimum."""
    return float(minimum) if isinstance(minimum, int | float) and minimum != 1 else 0.0


def _is_quantity(cell: object) -> bool:
    return cell is None or (isinstance(cell, int | float) and in_range(cell))


def with_breaks_as_minimums(table: SourceTable) -> SourceTable:
    """An order must reach both the break and the minimum. A faulty break has been reported."""
    if "break_quantity" not in table.columns:
        return table

    def larger(start: object, least: object) -> object:
        if not isinstance(start, int | float) or not in_range(start) or not _is_quantity(least):
            return least
        return max(start, least) if isinstance(least, int | float) else start

    return table.changed(min_order_quantity=list(map(larger, *map(table.cells, _SIZES))))


def price_lists(table: SourceTable, groups: Iterable[Sequence[int]], findings: Findings) -> list[list[int]]:
    """Of groups that each have the valid rows of a part, the priced rows of those with price breaks."""
    prices, suppliers, starts, minimums = map(table.cells, (_PRICE, "supplier", *_SIZES))

    def has_breaks(rows: Sequence[int], *sizes: Sequence[object]) -> bool:
        steps = {tuple(cells[row] or 0 for cells in sizes) for row in rows}
        return len(steps) > 1 and len({prices[row] for row in rows}) > 1

    found: list[list[int]] = []
    faulty: list[int] = []
    # Only one supplier's steps show that the column has breaks, and not each supplier's stock.
    is_sure = _is_stated(table)
    for group in groups:
        rows = [row for row in group if isinstance(price := prices[row], int | float) and price > 0]
        lists: dict[object, list[int]] = {}
        for row in rows:
            lists.setdefault(suppliers[row], []).append(row)
        is_list = any(has_breaks(some, starts, minimums) for some in lists.values())
        if is_list or has_breaks(rows, starts):
            if unread := [r for r in rows if not (_is_quantity(starts[r]) and _is_quantity(minimums[r]))]:
                faulty += unread
            else:
                found.append(rows)
                is_sure |= is_list
    if faulty:
        field = _SIZES[_is_quantity(starts[faulty[0]])]
        cause = is_not(table.columns[field][faulty[0]], "a quantity")
        table.doubt(findings, faulty, field, cause, "so the part's rows are not read as price breaks")
    return found if is_sure else []


def _is_stated(table: SourceTable) -> bool:
    return "break_quantity" in table.headers and table.headers["break_quantity"].rank == Rank.STATED


def with_minimums(table: SourceTable, has_breaks: bool, findings: Findings) -> SourceTable:
    """The column of breaks counts only where some part has any, or the user has named it."""
    if "break_quantity" not in table.columns:
        return table
    if has_breaks or _is_stated(table):
        starts = table.numbers(findings, "break_quantity", in_range, "a quantity")
        return with_breaks_as_minimums(table.changed(break_quantity=starts))
    findings.reinterpret(table.name, table.headers["break_quantity"].title, None)
    findings.warnings.append(f"{table.grid.where}: ignored the column {table.title('break_quantity')}")
    return table


def ways_to_buy(
    table: SourceTable, rows: Sequence[int], standing: Callable[[int], tuple[float, ...]]
) -> list[int]:
    """The rows of the suppliers that stand first, with the component's own in front."""
    minimums, prices = table.columns["min_order_quantity"], table.columns[_PRICE]
    if suppliers := table.columns.get("supplier"):
        best = min(map(standing, rows))
        first = {suppliers[row] for row in rows if standing(row) == best}
        rows = [row for row in rows if suppliers[row] in first]
    own = min(rows, key=lambda row: (size_of(minimums[row]), prices[row]))
    return [own, *(row for row in rows if row != own)]


def breaks_apart(
    table: SourceTable, lists: Mapping[int, Collection[int]], findings: Findings
) -> tuple[SourceTable, SourceTable]:
    """The table with each own row complete, and the offers. `lists` has the other rows of each own row."""
    columns = {name: list(cells) for name, cells in table.columns.items()}
    of_the_part = [cells for name, cells in columns.items() if name in _OF_THE_PART]
    minimums, charges = table.cells("min_order_quantity"), columns.get("jit_unit_cost")
    bulk = []
    for own, others in lists.items():
        for cells in of_the_part:
            cells[own] = next((cells[row] for row in (own, *others) if cells[row] is not None), None)
        bulk += [row for row in others if size_of(minimums[row]) > size_of(minimums[own])]
    rows = sorted(row for others in lists.values() for row in others)
    if rows:
        own = next(own for own, others in lists.items() if others)
        text = (
            f"{quoted(columns['id'][own])} has price breaks, so its own price is "
            f"{columns[_PRICE][own]:g}, that of the smallest order, and its other rows are offers, each with "
            "this quantity as its minimum"
        )
        field = next(name for name in _SIZES if name in table.headers)
        findings.warnings.append(table.about([own for own, others in lists.items() if others], field, text))
    # An item master repeats a part's JIT charge in each row, which does not put a bulk price on offer JIT.
    if charges and (repeated := [row for row in bulk if charges[row] is not None]):
        for row in repeated:
            charges[row] = None
        text = (
            "is not read, so the bulk price can only be stocked; if it holds JIT too, move the row to offers"
        )
        findings.warnings.append(table.about(repeated, "jit_unit_cost", text))
    table = replace(table, columns=columns)
    return table, table.only(rows).renamed("id", "component")


def without_repeated_lines(lines: SourceTable, breaks: SourceTable) -> SourceTable:
    """Where the item master has a column for each product, a part's breaks all repeat its quantities."""
    parts = set(breaks.cells("component"))
    first: dict[tuple[object, ...], int] = {}
    keys = enumerate(zip(*map(lines.cells, ("component", "product", "quantity")), strict=True))
    return lines.only([row for row, key in keys if key[0] not in parts or first.setdefault(key, row) == row])
