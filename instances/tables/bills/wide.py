"""The wide bill of materials: a row for each component and a column for each product, or the reverse."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

from instances.errors import some_of
from instances.provenance import ColumnMeaning
from instances.tables.cells.text import protected, trimmed
from instances.tables.cells.text_cells import text_of
from instances.tables.grid import HEADER_WITHIN_ROWS, Findings, Grid, column_letter, is_blank
from instances.tables.headers.assignment import Assignment
from instances.tables.headers.column_map import ColumnMap
from instances.tables.headers.layout import Layout, is_number_like, warn_of_other_columns
from instances.tables.headers.names import COLUMNS, name_key, named
from instances.tables.source_table import Header, SourceTable

# The paper's Table 1 has "Quantity needed by Product 1 (units)".
_QUANTITY_WORDS = re.compile("^(?:quantity|qty)(?:needed|used|required)?(?:by|in|for|per)?")
_OF_A_ROW = ("unit", "scrap_percent", "scrap", "yield", "do_not_fit", "fitted", "valid_from", "valid_to")
_TOTALS = ("total", "sum")


class Parents:
    """Tells which item a header cell names."""

    def __init__(self, ids: Collection[str]) -> None:
        self.ids = dict.fromkeys(ids)
        keys = {name: name_key(name) for name in self.ids}
        uses = Counter(keys.values())
        self._by_key = {key: name for name, key in keys.items() if key and uses[key] == 1}

    def named_by(self, cell: object) -> str | None:
        text = text_of(cell)
        if not isinstance(text, str):
            return None
        if text in self.ids:
            return text
        return self._by_key.get(name_key(text)) or self._by_key.get(_QUANTITY_WORDS.sub("", name_key(text)))

    def columns(self, header: Sequence[object], skipped: Collection[int] = ()) -> dict[int, str]:
        named_columns = ((i, self.named_by(cell)) for i, cell in enumerate(header) if i not in skipped)
        return {index: name for index, name in named_columns if name is not None}


def find_wide_header(grid: Grid, products: Parents) -> int | None:
    """The first row that names a product after a cell for the components' ids, titled or blank."""
    for index, row in enumerate(grid.rows[:HEADER_WITHIN_ROWS]):
        id_column = _id_column(row)
        if id_column is not None and products.columns(row, [id_column]):
            return index
    return None


def _id_column(header: Sequence[object]) -> int | None:
    titled = (index for index, cell in enumerate(header) if named(cell, COLUMNS["components"]) == "id")
    first_filled = next(index for index, cell in enumerate(header) if not is_blank(cell))
    return next(titled, first_filled - 1 if first_filled else None)


def find_wide_header_by_cells(grid: Grid, products: Parents, components: Parents) -> int | None:
    """The first row that names a product, above a row that starts with an item's id, whatever its title."""
    for index, (row, below) in enumerate(pairwise(grid.rows[:HEADER_WITHIN_ROWS])):
        first = text_of(below[0])
        is_item = first in components.ids or first in map(text_of, row[1:])
        if is_item and text_of(row[0]) not in components.ids and products.columns(row, [0]):
            return index
    return None


def find_turned_header(grid: Grid, products: Parents, components: Parents) -> tuple[int, int] | None:
    """The first row that names a component above a column of products, and that column."""
    for index, row in enumerate(grid.rows[:HEADER_WITHIN_ROWS]):
        if parts := components.columns(row):
            below = grid.rows[index + 1 :][:HEADER_WITHIN_ROWS]
            for column in range(min(parts)):
                if products.named_by(row[column]) is None and any(
                    column < len(r) and text_of(r[column]) in products.ids for r in below
                ):
                    return index, column
            return None
    return None


def wide_table(
    layout: Layout, products: Parents, components: Collection[object], stated: ColumnMap, findings: Findings
) -> SourceTable:
    """The lines of a bill of materials that has a table to itself."""
    id_column = _id_column(layout.header) or 0
    children = (text_of(cell) for cell in layout.cells(id_column))
    assemblies = Parents([name for name in children if isinstance(name, str) and name not in components])
    parents = assemblies.columns(layout.header, [id_column]) | products.columns(layout.header, [id_column])
    # An item master lists the sub-assemblies too.
    listed = Parents([name for cell in layout.cells(id_column) if isinstance(name := text_of(cell), str)])
    parents = {
        i: name for i, name in listed.columns(layout.header, [id_column]).items() if name == layout.title(i)
    } | parents
    others = Assignment("bom", layout, stated, taken={id_column, *parents})
    others.keep_only(_OF_A_ROW)
    return lines_of(layout, id_column, parents, products, findings, others.source_table(findings))


def turned_table(
    layout: Layout, id_column: int, products: Parents, components: Parents, findings: Findings
) -> SourceTable:
    """The lines of a table with a row for each product. A sub-assembly has both a row and a column."""
    rows = [name for cell in layout.cells(id_column) if isinstance(name := text_of(cell), str)]
    parts = Parents(rows).columns(layout.header, [id_column]) | components.columns(layout.header, [id_column])
    for index in range(len(layout.header)):
        # Numbers under an unknown header may be a component's, which must not vanish.
        cells = [cell for cell in layout.cells(index) if not is_blank(cell)]
        if (
            index > id_column
            and index not in parts
            and cells
            and all(map(is_number_like, cells))
            and name_key(layout.title(index)) not in _TOTALS
        ):
            parts[index] = layout.title(index)
    warn_of_other_columns(layout, {id_column, *parts}, (), findings)
    if missing := list(products.ids.keys() - rows):
        findings.problems.append(
            f"{layout.grid.where}: has no row for the product {some_of(sorted(missing))}"
        )
    return _lines(layout, id_column, parts, ("component", "product"), findings)


def lines_of(
    layout: Layout,
    id_column: int,
    parents: dict[int, str],
    products: Parents,
    findings: Findings,
    others: SourceTable | None = None,
) -> SourceTable:
    """A line for each filled cell in the columns of `parents`. `others` has what holds for a whole row."""
    # Else a mistyped header would leave its product without components.
    named_products = set(parents.values())
    lines = _lines(layout, id_column, parents, ("product", "component"), findings, others)
    if missing := [name for name in products.ids if name not in named_products]:
        findings.problems.append(
            f"{layout.grid.where}, row {layout.header_number}: has no column for the product "
            f"{some_of(missing)}"
        )
    return lines


def _lines(
    layout: Layout,
    id_column: int,
    names: dict[int, str],
    fields: tuple[str, str],
    findings: Findings,
    others: SourceTable | None = None,
) -> SourceTable:
    """`fields` says what the headers name, and what the ids of the rows do."""
    across, down = fields
    first_column: dict[str, int] = {}
    for index, name in names.items():
        if first_column.setdefault(name, index) != index:
            letters = f"{column_letter(first_column[name])} and {column_letter(index)}"
            findings.problems.append(
                f"{layout.grid.where}, row {layout.header_number}: columns {letters} are both for "
                f"{some_of([name])}"
            )
    findings.columns.append(ColumnMeaning("bom", layout.title(id_column), down))
    findings.columns.extend(
        ColumnMeaning("bom", layout.title(index), "quantity", f"of the {across} {name}")
        for index, name in sorted(names.items())
    )
    origins = [
        (row, index)
        for row, cells in enumerate(layout.rows)
        for index, cell in enumerate(cells)
        if index in names and not (isinstance(cell, str) and trimmed(cell) in ("", "-", "–", "0"))
    ]
    ids = layout.cells(id_column)
    columns: dict[str, Sequence[object]] = {
        across: [protected(names[index]) for _, index in origins],
        down: [ids[row] for row, _ in origins],
        "quantity": [layout.rows[row][index] for row, index in origins],
    }
    headers = {field: Header(field, field) for field in columns}
    if others:
        columns |= {field: [cells[row] for row, _ in origins] for field, cells in others.columns.items()}
        headers |= others.headers

    def place(line: int | None, column: str | None) -> str:
        if line is None:
            return layout.grid.where
        row, index = origins[line]
        if others and column in others.columns:
            return others.place(row, column)
        return layout.place(row, id_column if column == down else index)

    return SourceTable(
        len(origins),
        columns,
        place,
        "bom",
        layout.grid,
        [layout.row_numbers[row] for row, _ in origins],
        headers,
    )
