"""The offers of the item master and of the price list as one table, beside the components' own rows."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from instances.cells import LARGEST_NUMBER, in_range
from instances.columns import COLUMNS, OFFER_NUMBERS
from instances.errors import quoted
from instances.schema import Table
from instances.tables.grid import Findings
from instances.tables.items.breaks import with_breaks_as_minimums
from instances.tables.items.lead_times import with_lead_times_in_days
from instances.tables.items.terms import with_usable_terms
from instances.tables.offers.own_rows import Cells, Offer, lacking, own_offer, replaced, undercuts
from instances.tables.offers.price_list import for_components, is_export
from instances.tables.source_table import SourceTable

_FIELDS = (*OFFER_NUMBERS, "supplier")
_UNLIMITED = ("capacity", "max_order_quantity")


def with_offers(
    parts: SourceTable,
    listed: SourceTable,
    sources: Sequence[SourceTable],
    time_unit: object,
    findings: Findings,
) -> tuple[SourceTable, Table]:
    """The components, completed from the price list, and the offers. `listed` also has what is not bought."""
    units = dict(zip(parts.cells("id"), parts.cells("unit"), strict=True))
    origins: dict[Offer, tuple[SourceTable, int]] = {}
    for source in sources:
        table = for_components(source, units, set(listed.cells("id")), findings)
        table = with_lead_times_in_days(table, findings, time_unit)
        table = (
            _like_own_rows(table, parts, findings)
            if table.name == parts.name
            else _with_minimums(table, parts)
        )
        ids = [None] * table.rows if is_export(table) else table.cells("id")
        origins |= {Offer(_cells(table, row), bool(ids[row])): (table, row) for row in range(table.rows)}
    parts = _with_own_rows(parts, origins, findings)
    places = list(origins.values())
    columns: dict[str, list[object]] = {
        name: [table.columns[name][row] if name in table.columns else None for table, row in places]
        for name in ("component", "id")
    }
    columns |= {name: [offer.cells.get(name) for offer in origins] for name in _FIELDS}
    for name in _UNLIMITED:
        # A blank would inherit the component's limit.
        limited = {part for part, cell in zip(parts.cells("id"), parts.cells(name), strict=True) if cell}
        columns[name] = [
            cell if cell != inf else LARGEST_NUMBER if part in limited else None
            for part, cell in zip(columns["component"], columns[name], strict=True)
        ]

    def place(row: int | None, column: str | None) -> str:
        table, index = (sources[-1], None) if row is None else places[row]
        return table.place(index, column)

    return parts, Table(len(places), columns, place)


def _like_own_rows(breaks: SourceTable, parts: SourceTable, findings: Findings) -> SourceTable:
    """The price breaks of an item master, whose cells mean what they do in its other rows."""
    breaks = with_usable_terms(breaks, findings)
    columns = {name: cells for name, cells in breaks.columns.items() if name in (*parts.columns, "component")}
    if "max_order_quantity" in columns:
        columns["max_order_quantity"] = [cell or inf for cell in columns["max_order_quantity"]]
    # A lead time that is only repeated must not set aside the part's μ and σ.
    for name in columns.keys() & {"lead_time_days", "lead_time_days_sd"}:
        own = dict(zip(parts.cells("id"), parts.cells(name), strict=True))
        pairs = zip(columns["component"], columns[name], strict=True)
        columns[name] = [None if cell == own.get(part) else cell for part, cell in pairs]
    return replace(breaks, columns=columns)


def _with_minimums(table: SourceTable, parts: SourceTable) -> SourceTable:
    """A break at 1 does not lift the component's minimum order."""
    own = dict(zip(parts.cells("id"), parts.cells("min_order_quantity"), strict=True))
    rows = zip(*map(table.cells, ("component", "break_quantity", "min_order_quantity")), strict=True)
    minimums = [
        own.get(part) if least is None and start is not None else least for part, start, least in rows
    ]
    return with_breaks_as_minimums(table.changed(min_order_quantity=minimums))


def _cells(table: SourceTable, row: int) -> Cells:
    filled = ((name, table.columns[name][row]) for name in _FIELDS if name in table.columns)
    return {name: cell for name, cell in filled if cell is not None}


def _is_sound(cells: Cells) -> bool:
    """A faulty cell stays in its row, where it will be reported."""
    return all(
        isinstance(cell, str)
        if name == "supplier"
        else isinstance(cell, int | float)
        and (in_range(cell) or (cell == inf and name in _UNLIMITED))
        and cell <= COLUMNS["offers"][name].most
        for name, cell in cells.items()
    )


def _with_own_rows(
    parts: SourceTable, origins: dict[Offer, tuple[SourceTable, int]], findings: Findings
) -> SourceTable:
    """Each offer of the price list that becomes a component's own row is taken out of `origins`."""
    offers_of: dict[object, list[Offer]] = {}
    for offer, (table, row) in origins.items():
        if table.name == "offers" and _is_sound(offer.cells):
            offers_of.setdefault(table.columns["component"][row], []).append(offer)
    ids, columns = parts.cells("id"), {name: list(parts.cells(name)) for name in _FIELDS}
    header = parts.headers.get("purchase_price")
    has_zeros = header is not None and header.title != header.field
    moved: dict[int, Offer] = {}
    filled: dict[int, Cells] = {}
    low = []
    for row, name in enumerate(ids):
        if not (offers := offers_of.pop(name, [])) or not _is_sound(own := _cells(parts, row)):
            continue
        if has_zeros and own.get("purchase_price") == 0:
            del own["purchase_price"]
        if chosen := own_offer(own, offers):
            moved[row] = chosen
            offers.remove(chosen)
            own = replaced(own, chosen.cells, offers)
        elif is_export(origins[offers[0]][0]) and undercuts(own, offers):
            low.append(row)
        if missing := lacking(own, offers):
            filled[row] = missing
        if chosen or missing:
            for field, cells in columns.items():
                cells[row] = None if (cell := (own | missing).get(field)) == inf else cell
    if moved:
        table = origins[next(iter(moved.values()))][0]
        rows = [origins.pop(offer)[1] for offer in moved.values()]
        table.drop(findings, rows, "the first price of a component, which is its own row", warn=False)
        text = (
            f"is the own row of {quoted(ids[next(iter(moved))])}, since components has no other price for it"
        )
        findings.warnings.append(table.about(rows, None, text))
    if filled:
        first, names = next(iter(filled.items()))
        text = f"{quoted(ids[first])} takes its {' and '.join(names)} from its offer with the least minimum"
        findings.warnings.append(parts.about(list(filled), None, text))
    if low:
        text = (
            f"{columns['purchase_price'][low[0]]:g} is less than the price list asks for a small order of "
            f"{quoted(ids[low[0]])}, yet it counts as a way to buy; leave it blank to go by the list alone"
        )
        findings.warnings.append(parts.about(low, "purchase_price", text))
    # A column that is absent is reported once, and one that is blank in each of its rows.
    kept = [
        name for name, cells in columns.items() if name in parts.columns or cells.count(None) < parts.rows
    ]
    return parts.changed(**{name: columns[name] for name in kept})
