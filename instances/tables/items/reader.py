"""The steps from exported products and components to those of an instance."""

from instances.columns import COLUMNS
from instances.errors import quoted, some_of
from instances.tables.bills.quantities import scrap_shares
from instances.tables.bills.reader import Bill
from instances.tables.bills.records import Items
from instances.tables.cells.values import without_totals
from instances.tables.cells.words import BUY, MAKE, flag_of, word_of
from instances.tables.grid import Findings
from instances.tables.items.defaults import check_defaults, with_defaults
from instances.tables.items.lead_times import with_lead_times_in_days
from instances.tables.items.prices import with_unit_prices
from instances.tables.items.shortages import with_usable_shortages
from instances.tables.items.terms import with_usable_terms
from instances.tables.items.vendors import with_one_row
from instances.tables.options import Options
from instances.tables.source_table import SourceTable

# Defaults that say how to read the other cells.
_EARLY_DEFAULTS = ("unit", "price_unit", "scrap_percent", "scrap")


def priced(table: SourceTable, defaults: SourceTable, findings: Findings) -> SourceTable:
    """Without a row of totals, and with prices for one unit."""
    table = with_defaults(without_totals(table, findings), defaults, _EARLY_DEFAULTS, findings)
    return with_unit_prices(table, "price" if table.name == "products" else "purchase_price", findings)


def listed_components(
    table: SourceTable, defaults: SourceTable, options: Options, findings: Findings
) -> tuple[SourceTable, SourceTable | None]:
    """A row for each item, and the price breaks among the others."""
    return with_one_row(priced(table, defaults, findings), options, findings)


def items_of(
    products: SourceTable, components: SourceTable, defaults: SourceTable, findings: Findings
) -> Items:
    ids = components.cells("id")
    return Items(
        products=dict.fromkeys(name for name in products.cells("id") if isinstance(name, str)),
        components=dict.fromkeys(name for name in ids if isinstance(name, str)),
        marked_bought={ids[row] for row in _marked(components, BUY, flag=False)},
        marked_made={
            ids[row] for row in _marked(components, MAKE, flag=True) + _incomplete(components, defaults)
        },
        units={name: unit for name, unit in zip(ids, components.cells("unit"), strict=True) if unit},
        scrap={ids[row]: share for row, share in scrap_shares(components, findings).items() if share},
    )


def _marked(table: SourceTable, words: frozenset[str], *, flag: bool) -> list[int]:
    """The rows with one of the words as make_or_buy, or with this flag as is_made."""
    if not table.columns.keys() & {"make_or_buy", "is_made"}:
        return []
    marks = enumerate(zip(table.cells("make_or_buy"), table.cells("is_made"), strict=True))
    return [row for row, (word, cell) in marks if word_of(word) in words or flag_of(cell) is flag]


def _incomplete(table: SourceTable, defaults: SourceTable) -> list[int]:
    """The rows with no price, or no lead time in either form."""
    rows = set[int]()
    for fields in (("purchase_price",), ("lead_time_demand", "lead_time_days")):
        if all(defaults.cells(field)[0] is None for field in fields):
            cells = zip(*map(table.cells, fields), strict=True)
            rows.update(row for row, given in enumerate(cells) if given.count(None) == len(given))
    return sorted(rows)


def bought_components(
    table: SourceTable, defaults: SourceTable, bill: Bill, options: Options, findings: Findings
) -> SourceTable:
    """An item master also lists what is made here, and what no product uses."""
    ids = table.cells("id")
    made = [row for row, name in enumerate(ids) if name in bill.made]
    names = some_of([str(ids[row]) for row in made])
    marked = _marked(table, MAKE, flag=True)
    advice = "; if one is bought whole, remove its lines, or write buy in a column make_or_buy"
    reason = f"made here, as the bill of materials has parts for {names}"
    table.drop(findings, made, reason if set(made) <= set(marked) else reason + advice)
    used = set(bill.lines.columns.get("component", ()))
    if rows := [row for row in marked if ids[row] in used]:
        text = (
            f"{quoted(ids[rows[0]])} is marked as made, but the bill of materials has no part for it, "
            "so it is read as bought"
        )
        findings.warnings.append(table.about(rows, None, text))
    idle: list[int] = []
    if bill.lines.rows and (incomplete := _incomplete(table, defaults)):
        used, demands = used | bill.made, table.cells("annual_demand")
        idle = [
            row
            for row in incomplete
            if isinstance(ids[row], str) and ids[row] not in used and not demands[row]
        ]
        names = some_of([str(ids[row]) for row in idle])
        table.drop(findings, idle, f"in no product, and without a price or a lead time: {names}")
    table = table.only(sorted(set(range(table.rows)).difference(made, idle)))
    table = with_lead_times_in_days(table, findings, defaults.cells("lead_time_unit")[0])
    table = completed(table, with_lead_times_in_days(defaults, findings), findings)
    if options.jit_cost_rate is not None and defaults.cells("jit_unit_cost")[0] is not None:
        findings.problems.append(
            f"{defaults.place(0, 'jit_unit_cost')}: jit_cost_rate gives this too; keep one of them"
        )
    return table


def completed(table: SourceTable, defaults: SourceTable, findings: Findings) -> SourceTable:
    defaults = with_usable_terms(defaults, findings)
    own = Findings()
    check_defaults(defaults, own)
    findings.problems.extend(own.problems)
    if own.problems:
        findings.raise_problems()
    table = with_usable_shortages(with_usable_terms(table, findings), defaults, findings)
    return with_defaults(table, defaults, COLUMNS[table.name], findings)
