"""The columns of ids, brought to one of parents and one of components."""

from instances.errors import quoted
from instances.tables.bills.records import Items, filled_down
from instances.tables.cells.ids import as_exported
from instances.tables.cells.words import is_nothing
from instances.tables.grid import Findings
from instances.tables.source_table import Rank, SourceTable


def with_listed_ids(table: SourceTable, items: Items) -> SourceTable:
    ids = dict.fromkeys(map(str, (*items.products, *items.components)))
    columns = {
        f: as_exported(table.columns[f], ids)
        for f in ("product", "parent", "component")
        if f in table.columns
    }
    for field in columns.keys() - {"component"}:
        # What a database writes for the parent of a top item.
        blanks = {
            cell
            for cell in set(columns[field])
            if cell and (is_nothing(cell) or cell == "0") and cell not in ids
        }
        if blanks and (blanks := blanks.difference(columns["component"])):
            columns[field] = [None if cell in blanks else cell for cell in columns[field]]
    return table.changed(**columns)


def with_one_parent(table: SourceTable, findings: Findings) -> SourceTable:
    """From here on, `product` is each line's parent. If the table has the top item too, that is `top`."""
    if "parent" not in table.columns:
        return table
    if "product" not in table.columns:
        return table.renamed("parent", "product")
    parents, children = table.columns["parent"], table.columns["component"]
    tops = filled_down(table.columns["product"])
    assemblies = [row for row, parent in enumerate(parents) if parent not in (None, tops[row])]
    parts = set(children)
    strangers = [row for row in assemblies if parents[row] not in parts]
    if (strangers or None in parents) and table.headers["product"].rank >= Rank.EXPORT:
        # The other column is the less sure of the two.
        findings.reinterpret("bom", table.headers["product"].title, None)
        return table.renamed("product", "unused").renamed("parent", "product")
    if strangers or not assemblies:
        if len(strangers) < len(assemblies):
            cause = (
                f"no line has {quoted(parents[strangers[0]])} as its part, so this is not a column of parents"
            )
            instead = (
                "every line is read as a direct part of its product; add that line to multiply assemblies out"
            )
            table.doubt(findings, strangers, "parent", cause, instead)
        elif strangers:
            findings.warnings.append(
                f"{table.place(None, 'parent')}: is not read, since no line says how many of each a "
                "product has; "
                "every quantity is taken as for one product"
            )
        findings.reinterpret("bom", table.headers["parent"].title, None)
        return table
    child, parent, top = (quoted(cells[assemblies[0]]) for cells in (children, parents, tops))
    text = f"{child} is read as a part of {parent}, and only through that of {top}"
    findings.warnings.append(table.about(assemblies, "parent", text))
    filled = [parent or top for parent, top in zip(parents, tops, strict=True)]
    return (
        table.changed(top=tops)
        .renamed("product", "unused")
        .renamed("parent", "product")
        .changed(product=filled)
    )
