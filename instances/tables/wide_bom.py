"""The wide bill of materials: a row for each component and a column for each product."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from instances.errors import some_of
from instances.schema import Table
from instances.tables.grid import HEADER_WITHIN_ROWS, Findings, Grid, column_letter, is_blank
from instances.tables.layout import Layout, layout_under, warn_of_other_columns
from instances.tables.names import COLUMNS, name_key, named
from instances.tables.text import protected, trimmed
from instances.tables.text_cells import text_of

# The paper's Table 1 has "Quantity needed by Product 1 (units)".
_QUANTITY_WORDS = re.compile("^(?:quantity|qty)(?:needed|used|required)?(?:by|in|for|per)?")


class Parents:
    """Tells which product or sub-assembly a header cell names."""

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


def wide_table(
    grid: Grid, header_row: int, products: Parents, components: Collection[object], findings: Findings
) -> Table:
    """The lines of a bill of materials that has a table to itself."""
    layout = layout_under(grid, header_row, findings)
    id_column = _id_column(layout.header) or 0
    children = (text_of(cell) for cell in layout.cells(id_column))
    assemblies = Parents([name for name in children if isinstance(name, str) and name not in components])
    parents = assemblies.columns(layout.header, [id_column]) | products.columns(layout.header, [id_column])
    warn_of_other_columns(layout, {id_column, *parents}, (), findings)
    return lines_of(layout, id_column, parents, products, findings)


def lines_of(
    layout: Layout, id_column: int, parents: dict[int, str], products: Parents, findings: Findings
) -> Table:
    """A line of product, component and quantity for each filled cell in the columns of `parents`."""
    header = f"{layout.grid.where}, row {layout.header_number}"
    first_column: dict[str, int] = {}
    for index, name in parents.items():
        if first_column.setdefault(name, index) != index:
            letters = f"{column_letter(first_column[name])} and {column_letter(index)}"
            findings.problems.append(f"{header}: columns {letters} are both for {some_of([name])}")
    # Else a mistyped header would leave its product without components.
    if missing := [name for name in products.ids if name not in first_column]:
        findings.problems.append(f"{header}: has no column for the product {some_of(missing)}")
    origins = [
        (row, index)
        for row, cells in enumerate(layout.rows)
        for index, cell in enumerate(cells)
        if index in parents and not (isinstance(cell, str) and trimmed(cell) in ("", "-", "–", "0"))
    ]
    children = layout.cells(id_column)
    columns: dict[str, Sequence[object]] = {
        "product": [protected(parents[index]) for _, index in origins],
        "component": [children[row] for row, _ in origins],
        "quantity": [layout.rows[row][index] for row, index in origins],
    }

    def place(line: int | None, column: str | None) -> str:
        if line is None:
            return layout.grid.where
        row, index = origins[line]
        return layout.place(row, id_column if column == "component" else index)

    return Table(len(origins), columns, place)
