"""Each table's header and columns, with the cells as they stand."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager

from instances.columns import REQUIRED
from instances.errors import InputError
from instances.tables.bills.wide import (
    Parents,
    find_turned_header,
    find_wide_header,
    find_wide_header_by_cells,
    lines_of,
    turned_table,
    wide_table,
)
from instances.tables.cells.ids import spellings_of
from instances.tables.cells.text_cells import read_texts, text_of
from instances.tables.grid import Findings, Grid, is_blank
from instances.tables.headers.assignment import Assignment, header_row_of
from instances.tables.headers.column_map import read_column_map
from instances.tables.headers.fields import is_strict
from instances.tables.headers.layout import Layout, find_header, layout_under, no_header
from instances.tables.headers.names import COLUMNS, named
from instances.tables.headers.suspects import warn_of_indented_ids
from instances.tables.headers.unknown import likely_header, not_understood
from instances.tables.offers.recognition import offers_in
from instances.tables.rules.reader import groups_in, sellers_in
from instances.tables.rules.recognition import TERMS, is_meant, sellers_named, table_in, why_ignored
from instances.tables.settings import settings_tables
from instances.tables.source_table import SourceTable

_SAMPLE_ROWS = 5_000
_HISTORY = ("product", "date", "quantity")
# What may stand in for a required column.
_INSTEAD = {
    "lead_time_demand": ("lead_time_days",),
    "lead_time_sd": ("lead_time_days", "lead_time_days_sd", "distribution", "monthly_demand_sd", "history"),
    "jit_unit_cost": ("mode", "jit_cost_rate"),
    "annual_demand": ("history",),
    "quantity": ("total_quantity",),
    "product": ("parent", "level", "outline", "operation"),
}
_ADVICE = {
    "lead_time_days": (
        "A lead time gives lead_time_demand and lead_time_sd, which may also be stated, in units."
    ),
    "annual_demand": "A table named history, with the columns product, date and quantity, gives it too.",
    "order_cost": "A row in settings gives one order_cost for all.",
    "jit_unit_cost": (
        "A row in settings gives one jit_unit_cost for all, or a jit_cost_rate as a share of the price."
    ),
}


@contextmanager
def collecting(findings: Findings) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        findings.problems.extend(error.problems)


class TableFinder:
    """Reads the tables in an order in which each can help with the next."""

    def __init__(self, grids: Mapping[str, Grid], findings: Findings) -> None:
        self._grids, self._findings = grids, findings
        self.stated = read_column_map(grids.get("columns"), findings)
        self.settings: dict[str, SourceTable] = {}
        self.tables: dict[str, SourceTable] = {}
        self._ruling = [t for t in TERMS if t in grids and is_meant(t, grids[t], self.stated)]
        # Of a vendor's number and its name, the supplier is the one by which the rules know it.
        self._in_rules = {name for t in self._ruling for name in sellers_named(t, grids[t], self.stated)}

    def find(self, no_bom: str) -> None:
        """Fill `settings` and `tables`. `no_bom` is the problem if no table has the bill of materials."""
        grids, findings = self._grids, self._findings
        if "settings" in grids:
            with collecting(findings):
                self.settings = settings_tables(grids["settings"], findings)
        if "products" in grids:
            with collecting(findings):
                columns = self._items("products")
                self._check(columns)
                self.tables["products"] = columns.source_table(findings)
        products = Parents(self.ids("products"))
        if "components" in grids:
            with collecting(findings):
                self._components(products)
        if "bom" in grids:
            with collecting(findings):
                self.tables["bom"] = self._bill(grids["bom"], products)
        elif "bom" not in self.tables:
            findings.problems.append(no_bom)
        for table in filter(grids.__contains__, TERMS):
            if table not in self._ruling:
                findings.warnings.append(why_ignored(table, grids[table]))
                continue
            with collecting(findings):
                self.tables[table] = table_in(table, grids[table], self.stated, self._names(), findings)

    def _names(self) -> dict[str, Collection[object]]:
        """Those of the plant's suppliers, groups and components, by the fields that refer to them."""
        ways = [self.tables[name] for name in ("components", "offers") if name in self.tables]
        sellers = set(map(text_of, sellers_in(ways)))
        groups = {name for t in ways for cell in set(t.cells("groups")) for name in groups_in(text_of(cell))}
        return {"id": sellers, "supplier": sellers, "group": groups, "component": set(self.ids("components"))}

    def history(self, findings: Findings) -> SourceTable:
        layout = self._layout("history", findings)
        columns = Assignment("history", layout, self.stated, {"product": set(self.ids("products"))})
        if needed := [field for field in _HISTORY if field not in columns.positions]:
            raise not_understood(columns, needed)
        return columns.source_table(findings)

    def ids(self, table: str) -> list[str]:
        cells = read_texts("id", self.tables[table].cells("id")) if table in self.tables else ()
        return [cell for cell in cells if isinstance(cell, str)]

    def _layout(self, table: str, findings: Findings) -> Layout:
        grid = self._grids[table]
        if (row := header_row_of(table, grid, self.stated)) is None and (row := likely_header(grid)) is None:
            raise no_header(grid, REQUIRED.get(table, _HISTORY))
        return layout_under(grid, row, findings)

    def _items(self, table: str, products: Parents | None = None) -> Assignment:
        """`products` are those whose quantities may have a column here."""
        layout = self._layout(table, self._findings)
        known = [
            index
            for index, cell in enumerate(layout.header)
            if (field := named(cell, COLUMNS[table])) and is_strict(table, field)
        ]
        parents = products.columns(layout.header, known) if products else {}
        ids = {"id": self._ids_in_bill(table), "supplier": self._in_rules}
        return Assignment(table, layout, self.stated, ids, parents)

    def _ids_in_bill(self, table: str) -> set[object]:
        """A sample of them, to tell the id from other columns that could be it, such as a row's number."""
        grid = self._grids.get("bom")
        if grid is None or (row := header_row_of("bom", grid, self.stated)) is None:
            return set()
        columns = Assignment("bom", _top_of(grid, row), self.stated)
        fields: list[str] = [field for field in ("product", "parent") if field in columns.positions]
        if table == "components" or (not fields and columns.positions.keys() & {"level", "outline"}):
            fields = ["component"]
        return {name for cell in columns.distinct_of(*fields) for name in spellings_of(cell)}

    def _components(self, products: Parents) -> None:
        columns = self._items("components", None if "bom" in self._grids else products)
        own, offers = Findings(), None
        if "offers" in self._grids:
            ids = {name for name in columns.distinct_of("id") if isinstance(name, str)}
            offers = offers_in(self._grids["offers"], self.stated, ids, self._in_rules, own)
        # A price list may give what the list of parts lacks.
        self._check(columns, offers.columns.keys() - {"id"} if offers else ())
        self.tables["components"] = columns.source_table(self._findings)
        self._findings.extend(own)
        if offers:
            self.tables["offers"] = offers
        if columns.taken:
            parents = {index: str(products.named_by(columns.layout.header[index])) for index in columns.taken}
            self.tables["bom"] = lines_of(
                columns.layout, columns.positions.get("id", 0), parents, products, self._findings
            )

    def _bill(self, grid: Grid, products: Parents) -> SourceTable:
        findings, components = self._findings, self.ids("components")
        row = header_row_of("bom", grid, self.stated)
        fields = set() if row is None else set(Assignment("bom", _top_of(grid, row), self.stated).positions)
        is_long = "component" in fields and not fields.isdisjoint(("quantity", "total_quantity"))
        if find_header(grid, COLUMNS["bom"]) is None:
            wide, parts = find_wide_header(grid, products), Parents(components)
            if wide is None and not is_long:
                wide = find_wide_header_by_cells(grid, products, parts)
            turned = None if is_long else find_turned_header(grid, products, parts)
            if wide is not None and is_long and wide != row:
                wide = None
            # A product that is part of another has a column in both forms; only the wide one has them all.
            if wide is not None and (
                not turned or set(products.columns(grid.rows[wide]).values()) == products.ids.keys()
            ):
                return wide_table(
                    layout_under(grid, wide, findings), products, set(components), self.stated, findings
                )
            if turned:
                return turned_table(
                    layout_under(grid, turned[0], findings), turned[1], products, parts, findings
                )
        ids = {"product": products.ids, "component": set(components)}
        columns = Assignment("bom", self._layout("bom", findings), self.stated, ids)
        # The bill of the only product need not name it, unless a column that is not understood does.
        is_alone = len(products.ids) == 1 and not any(
            products.ids.keys() & columns.distinct(i) for i in columns.unread()
        )
        self._check(columns, ["product"] * is_alone)
        table = columns.source_table(findings)
        warn_of_indented_ids(table, findings)
        return table

    def _check(self, columns: Assignment, excused: Collection[str] = ()) -> None:
        """Refuse a table that lacks a required column, unless something else gives it."""
        table = columns.table
        given = {*columns.positions, *excused}
        for owner in {table, "settings"}.intersection(self.settings):
            given.update(
                name for name, cells in self.settings[owner].columns.items() if not is_blank(cells[0])
            )
        if table == "components" and "products" in self.tables:
            given.update(self.tables["products"].columns.keys() & {"monthly_demand_sd"})
        given.update({"history"} & {*self._grids, *self._findings.unread})
        needed = [name for name in REQUIRED[table] if given.isdisjoint((name, *_INSTEAD.get(name, ())))]
        if "lead_time_demand" in needed:
            needed = [
                "lead_time_days" if name == "lead_time_demand" else name
                for name in needed
                if name != "lead_time_sd"
            ]
        if needed and (columns.layout.rows or len(columns.positions) < 2):
            advice = [_ADVICE[name] for name in needed if name in _ADVICE]
            if table == "bom" and "product" in needed:
                advice.append("An indented bill needs a column level instead: spaces alone are not read.")
            raise not_understood(columns, needed, advice)


def _top_of(grid: Grid, header_row: int) -> Layout:
    end = header_row + _SAMPLE_ROWS
    return Layout(
        grid,
        grid.rows[header_row],
        0,
        grid.rows[header_row + 1 : end],
        grid.row_numbers[header_row + 1 : end],
    )
