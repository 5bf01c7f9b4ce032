"""Which column gives which field. A header may mean several things, so the cells have a say."""

from collections.abc import Collection, Mapping
from functools import cached_property

from instances.columns import GROUP_SEPARATOR
from instances.errors import quoted, some_of
from instances.provenance import ColumnMeaning
from instances.tables.cells.dates import read_dates
from instances.tables.cells.outlines import is_outline
from instances.tables.cells.text import protected
from instances.tables.cells.text_cells import text_of
from instances.tables.cells.words import BUY, MAKE, flag_of, is_nothing, word_of
from instances.tables.grid import HEADER_WITHIN_ROWS, MAX_COLUMNS, Findings, Grid, column_letter
from instances.tables.headers.column_map import ColumnMap
from instances.tables.headers.fields import FIELDS, IGNORE, is_strict
from instances.tables.headers.layout import Layout, find_header, names_in, warn_of_other_columns
from instances.tables.headers.names import COLUMNS
from instances.tables.headers.suspects import warn_of_other_quantity, warn_of_suspect
from instances.tables.headers.vocabulary import header_key, is_vague, meanings, system_meanings
from instances.tables.source_table import Header, Rank, SourceTable

# A bill's `Item` is its component if nothing else is, then its outline if it is one, then its product.
_FIRST = ("component", "id", "quantity", "outline", "parent")
_ONE_OF_SEVERAL_ROWS = ("preferred", "priority", "valid_from", "valid_to")


def _either_flag(first: object, second: object) -> object:
    return second if is_nothing(text := text_of(first)) or flag_of(text) is False else first


def _both_lists(first: object, second: object) -> object:
    texts = [text for text in map(text_of, (first, second)) if text is not None]
    fault = next((text for text in texts if not isinstance(text, str)), None)
    return fault or protected(GROUP_SEPARATOR.join(map(str, texts)))


# The fields that several columns may give, and how two cells make one.
_REPEATABLE = {"do_not_fit": _either_flag, "groups": _both_lists}


def candidates(table: str, row: list[object], stated: ColumnMap) -> dict[int, tuple[Header, ...]]:
    """What each cell of a row may mean, if the row is the header."""
    cells = dict(enumerate(row[:MAX_COLUMNS]))
    if not stated.of(table):
        # Spares a look at each number of a wide table.
        cells = {i: c for i, c in cells.items() if isinstance(c, str) and c.strip("0123456789., ")}
    titles = {index: text for index, cell in cells.items() if isinstance(text := text_of(cell), str)}
    system = system_meanings(table, titles.values())
    found: dict[int, tuple[Header, ...]] = {}
    for index, title in titles.items():
        key = header_key(title)
        if own := stated.of(table).get(key):
            found[index] = (Header(title, own.field, own.rank, own.unit),)
        else:
            found[index] = (
                (Header(title, system[key], Rank.SYSTEM),) if key in system else meanings(table, title)
            )
    return {index: headers for index, headers in found.items() if headers}


def header_row_of(table: str, grid: Grid, stated: ColumnMap) -> int | None:
    """The row that names every required field as the manual does, or else the first that names the most."""
    if table in COLUMNS and not stated.of(table) and (row := find_header(grid, COLUMNS[table])) is not None:
        required = {name for name, column in FIELDS[table].items() if column.required}
        if required <= names_in(grid.rows[row], COLUMNS[table]):
            return row
    counts = [
        len(
            {
                headers[0].field if headers[0].rank else headers
                for headers in candidates(table, row, stated).values()
            }
        )
        for row in grid.rows[:HEADER_WITHIN_ROWS]
    ]
    return counts.index(max(counts)) if counts and max(counts) > 1 else None


class Assignment:
    """The columns of one table, each with its field.

    `ids` has, for a field of ids, those that the other tables use. `taken` columns are no field's.
    """

    def __init__(
        self,
        table: str,
        layout: Layout,
        stated: ColumnMap,
        ids: Mapping[str, Collection[object]] | None = None,
        taken: Collection[int] = (),
    ) -> None:
        self.table, self.layout, self._stated, self._ids = table, layout, stated, ids or {}
        self.taken = taken
        self._candidates = {
            i: c for i, c in candidates(table, layout.header, stated).items() if i not in taken
        }
        self.positions: dict[str, int] = {}
        self.headers: dict[str, Header] = {}
        self._repeats: dict[int, str] = {}
        self._distinct: dict[int, set[object]] = {}
        for field in sorted(FIELDS[table], key=lambda name: (*_FIRST, name).index(name)):
            self._assign(field)

    def keep_only(self, fields: Collection[str]) -> None:
        self.positions = {field: index for field, index in self.positions.items() if field in fields}
        self.headers = {field: self.headers[field] for field in self.positions}
        self._repeats = {index: field for index, field in self._repeats.items() if field in fields}

    def distinct(self, index: int) -> set[object]:
        if index not in self._distinct:
            self._distinct[index] = set(map(text_of, set(self.layout.cells(index)))) - {None}
        return self._distinct[index]

    def distinct_of(self, *fields: str) -> set[object]:
        return set().union(*(self.distinct(self.positions[f]) for f in fields if f in self.positions))

    def unread(self) -> list[int]:
        """The columns that nothing explains."""
        explained = {*self.positions.values(), *self.taken, *self._repeats, *self._left_out}
        return [i for i in range(len(self.layout.header)) if i not in explained and self.layout.title(i)]

    @cached_property
    def _left_out(self) -> set[int]:
        return {index for index, headers in self._candidates.items() if headers[0].field == IGNORE}

    def _assign(self, field: str) -> None:
        rivals = [
            (index, header)
            for index, headers in self._candidates.items()
            for header in headers
            if header.field == field and index not in self.positions.values() and self._applies(index, header)
        ]
        if not rivals:
            return
        rivals.sort(key=lambda rival: rival[1].rank)
        if len(rivals) > 1 and rivals[0][1].rank != Rank.STATED and (ids := self._ids.get(field)):
            rivals = [rival for rival in rivals if not self.distinct(rival[0]).isdisjoint(ids)] or rivals
        (self.positions[field], self.headers[field]), *others = rivals
        best = self.headers[field].rank
        is_sure = best == Rank.STATED or (Rank.SYSTEM < best < Rank.EXPORT and is_strict(self.table, field))
        self._repeats |= {i: field for i, h in others if field in _REPEATABLE or (is_sure and h.rank == best)}

    def _applies(self, index: int, header: Header) -> bool:
        """Whether the cells and the other columns bear out a meaning that the header only suggests."""
        if header.rank == Rank.STATED:
            return True
        match self.table, header.field:
            case _, "valid_from" | "valid_to" if is_vague(header) and not self._holds_dates(index):
                return False
            case "components", field if field in _ONE_OF_SEVERAL_ROWS:
                return "id" in self.positions and len(self.distinct_of("id")) < len(self.layout.rows)
            case "components", "break_quantity":
                return self._steps_the_price(index)
            case "components", "make_or_buy":
                return any(word_of(cell) in MAKE | BUY for cell in self.distinct(index))
            case _, "is_made" | "is_alternate":
                flags = {flag_of(cell) for cell in self.distinct(index) if not is_nothing(cell)}
                return None not in flags and (flags != {True} or "" in self.layout.cells(index))
            case "bom", "outline":
                return is_outline(self.distinct(index))
            case "bom", "product" if self._may_be("component", index) or (
                "parent" in self.positions and header.rank >= Rank.EXPORT
            ):
                return not self.distinct(index).isdisjoint(self._ids.get("product", ()))
            case "bom", "total_quantity":
                return "quantity" not in self.positions
            case "bom", "operation":
                return not {"product", "parent", "level", "outline"} & self.positions.keys()
            case "bom", "alternate_group" if is_vague(header):
                return self._has("priority")
            case "bom", "priority":
                return self._has("alternate_group")
        return True

    def _steps_the_price(self, index: int) -> bool:
        """Whether one supplier has rows of one part that differ in this column and in the price."""
        if not self.positions.keys() >= {"id", "purchase_price"}:
            return False
        owners = (self.layout.cells(self.positions[f]) for f in ("id", "supplier") if f in self.positions)
        prices = self.layout.cells(self.positions["purchase_price"])
        first: dict[object, tuple[object, object]] = {}
        for owner, size, price in zip(
            zip(*owners, strict=True), self.layout.cells(index), prices, strict=True
        ):
            first_size, first_price = first.setdefault(owner, (size, price))
            if size != first_size and price != first_price:
                return True
        return False

    def _holds_dates(self, index: int) -> bool:
        """Bare numbers may be serial numbers as well as dates."""
        cells = [cell for cell in set(self.layout.cells(index)) if not is_nothing(cell)]
        if any(isinstance(cell, int | float) or str(cell).strip().isdigit() for cell in cells):
            return False
        return all(read_dates(cells, None).readings[0].values())

    def _may_be(self, field: str, index: int) -> bool:
        return any(header.field == field for header in self._candidates[index])

    def _has(self, field: str) -> bool:
        return any(self._may_be(field, index) for index in self._candidates)

    def source_table(self, findings: Findings) -> SourceTable:
        """The table of the fields, once what each column means is on record."""
        layout = self.layout
        self._check_stated(findings)
        table = layout.table(self.table, self.positions, self.headers)
        for index, field in self._repeats.items():
            if field in _REPEATABLE:
                merged = list(map(_REPEATABLE[field], table.columns[field], layout.cells(index)))
                table = table.changed(**{field: merged})
            else:
                letters = f"{column_letter(self.positions[field])} and {column_letter(index)}"
                findings.problems.append(
                    f"{layout.grid.where}, row {layout.header_number}: columns {letters} both give {field}; "
                    "remove or rename one"
                )
        unread = self.unread()
        pointed_out = {index for index in unread if self._warn_of(index, findings)}
        explained = {*self.positions.values(), *self.taken, *self._repeats, *self._left_out, *pointed_out}
        absent = {name for name in COLUMNS.get(self.table, {}).values() if name not in self.positions}
        warn_of_other_columns(layout, explained, sorted(absent), findings)
        fields = self._repeats | {index: field for field, index in self.positions.items()}
        for index in sorted({*fields, *unread, *self._left_out}):
            unit = self.headers[fields[index]].unit if index in fields else None
            note = f"{'per' if 'price' in fields[index] or unit.isdecimal() else 'in'} {unit}" if unit else ""
            findings.columns.append(ColumnMeaning(self.table, layout.title(index), fields.get(index), note))
        return table

    def _warn_of(self, index: int, findings: Findings) -> bool:
        """Whether a column that is not read got a warning of its own."""
        given = [header.field for header in self._candidates.get(index, ()) if header.field in self.positions]
        if self.table == "bom" and "quantity" in given:
            return warn_of_other_quantity(self.layout, index, self.positions["quantity"], findings)
        # Such as `Price per 100` beside the price that is read.
        if any(is_strict(self.table, field) for field in given):
            return False
        return warn_of_suspect(self.table, self.layout, index, self.positions, findings)

    def _check_stated(self, findings: Findings) -> None:
        titles = [title for index in range(len(self.layout.header)) if (title := self.layout.title(index))]
        keys = set(map(header_key, titles))
        for key, header in self._stated.of(self.table).items():
            if key not in keys:
                findings.warnings.append(
                    f"{self._stated.places[self.table, key]}: {self.table} has no column "
                    f"{quoted(header.title)}; "
                    f"it has {some_of(titles, 12)}"
                )
