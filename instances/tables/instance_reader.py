"""From the grids of a folder or a workbook to an instance."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from instances.columns import REQUIRED
from instances.errors import InputError
from instances.instance import Instance
from instances.schema import Table
from instances.tables.bom import flat_bom
from instances.tables.grid import Findings, Grid
from instances.tables.layout import (
    Layout,
    column_positions,
    find_header,
    known_columns,
    layout_under,
    no_header,
)
from instances.tables.names import COLUMNS, named
from instances.tables.settings import settings_table
from instances.tables.text_cells import read_texts
from instances.tables.values import read_values, without_totals
from instances.tables.wide_bom import Parents, find_wide_header, lines_of, wide_table
from instances.validation import build_instance


def instance_from_grids(
    grids: Mapping[str, Grid], default_name: str, no_bom: str, findings: Findings
) -> Instance:
    """`findings` has a problem for each missing grid, except `bom`: its columns may be in `components`.

    `no_bom` is the message for when they are not.
    """
    tables = _tables_as_they_stand(grids, no_bom, findings)
    if len(tables) < len(REQUIRED):
        findings.raise_problems()
    tables = read_values(tables, {"bom": grids["components"], **grids}, findings)
    for name in ("products", "components"):
        tables[name] = without_totals(tables[name], findings)
    products, components = _ids(tables["products"]), _ids(tables["components"])
    if products and components:
        lines = without_totals(tables["bom"], findings, {*products, *components})
        tables["bom"] = flat_bom(lines, products, components, findings)
    else:
        # Every line would be reported as unknown, burying the cause.
        tables["bom"] = Table(0, {}, tables["bom"].place)
    return build_instance(tables, default_name, findings.problems, findings.warnings)


@contextmanager
def _collecting(findings: Findings) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        findings.problems.extend(error.problems)


def _tables_as_they_stand(grids: Mapping[str, Grid], no_bom: str, findings: Findings) -> dict[str, Table]:
    tables: dict[str, Table] = {}
    if "settings" in grids:
        with _collecting(findings):
            tables["settings"] = settings_table(grids["settings"], findings)
    if "products" in grids:
        with _collecting(findings):
            layout = _layout(grids["products"], "products", findings)
            tables["products"] = known_columns(layout, COLUMNS["products"], findings)
    products = Parents(_ids_as_they_stand(tables.get("products")))
    if "components" in grids:
        with _collecting(findings):
            layout = _layout(grids["components"], "components", findings)
            known = [index for index, cell in enumerate(layout.header) if named(cell, COLUMNS["components"])]
            parents = {} if "bom" in grids else products.columns(layout.header, known)
            tables["components"] = known_columns(layout, COLUMNS["components"], findings, parents)
            if parents:
                id_column = column_positions(layout, COLUMNS["components"], Findings()).get("id", 0)
                tables["bom"] = lines_of(layout, id_column, parents, products, findings)
    if "bom" in grids:
        with _collecting(findings):
            tables["bom"] = _bom_table(grids["bom"], products, tables.get("components"), findings)
    elif "bom" not in tables:
        findings.problems.append(no_bom)
    return tables


def _layout(grid: Grid, table: str, findings: Findings) -> Layout:
    if (header_row := find_header(grid, COLUMNS[table])) is None:
        raise no_header(grid, REQUIRED[table])
    return layout_under(grid, header_row, findings)


def _bom_table(grid: Grid, products: Parents, components: Table | None, findings: Findings) -> Table:
    if (
        find_header(grid, COLUMNS["bom"]) is None
        and (header_row := find_wide_header(grid, products)) is not None
    ):
        return wide_table(grid, header_row, products, set(_ids_as_they_stand(components)), findings)
    return known_columns(_layout(grid, "bom", findings), COLUMNS["bom"], findings)


def _ids(table: Table) -> list[str]:
    return [cell for cell in table.columns.get("id", ()) if isinstance(cell, str)]


def _ids_as_they_stand(table: Table | None) -> list[str]:
    cells = read_texts("id", table.columns.get("id", ())) if table else ()
    return [cell for cell in cells if isinstance(cell, str)]
