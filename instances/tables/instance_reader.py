"""From the grids of a folder or a workbook to an instance."""

from collections.abc import Mapping
from dataclasses import replace

from instances.errors import InputError
from instances.instance import Instance
from instances.lead_times import History
from instances.provenance import Reading
from instances.schema import Table
from instances.tables.bills.reader import Bill, read_bill
from instances.tables.bills.records import Items
from instances.tables.cells.suffixes import units_apart
from instances.tables.cells.values import read_values, without_totals
from instances.tables.finder import TableFinder, collecting
from instances.tables.garbage_collection import without_collection
from instances.tables.grid import Findings, Grid
from instances.tables.items.breaks import without_repeated_lines
from instances.tables.items.defaults import with_jit_charges
from instances.tables.items.history import with_history
from instances.tables.items.reader import bought_components, completed, items_of, listed_components, priced
from instances.tables.offers.price_list import price_list
from instances.tables.offers.reader import with_offers
from instances.tables.options import Options, read_options
from instances.tables.rules.reader import with_rule_tables
from instances.tables.source_table import SourceTable
from instances.validation import build_instance

_TABLES = ("products", "components", "bom")
_SPREAD = ("lead_time_sd", "lead_time_days", "lead_time_days_sd")


@without_collection()
def instance_from_grids(
    grids: Mapping[str, Grid], default_name: str, no_bom: str, findings: Findings
) -> Instance:
    """`findings` has a problem for each missing grid, except `bom`: its columns may be in `components`.

    `no_bom` is the message for when they are not.
    """
    try:
        return _instance(grids, default_name, no_bom, findings)
    except InputError as error:
        raise InputError([*findings.clues, *error.problems]) from None


def _instance(grids: Mapping[str, Grid], default_name: str, no_bom: str, findings: Findings) -> Instance:
    finder = TableFinder(grids, findings)
    finder.find(no_bom)
    unread_map = findings.unread.get("columns", [])
    if not finder.tables.keys() >= set(_TABLES) or not finder.settings:
        raise InputError([*unread_map, *findings.problems])
    findings.warnings.extend(
        f"{problem}; the {'file' if grids['components'].delimiter else 'sheet'} is ignored"
        for table in ("columns", "offers", "suppliers", "rules")
        for problem in findings.unread.get(table, ())
    )
    tables = _values(finder, findings)
    options = read_options(tables["settings"], findings)
    products = priced(tables["products"], tables["products defaults"], findings)
    defaults = tables["components defaults"]
    listed, breaks = listed_components(tables["components"], defaults, options, findings)
    items = items_of(products, listed, defaults, findings)
    lines = tables["bom"]
    if breaks and "bom" not in grids:
        lines = without_repeated_lines(lines, breaks)
    bill = _bill(lines, items, options, findings)
    components = bought_components(listed, defaults, bill, options, findings)
    prices = price_list(tables["offers"], listed, options, findings) if "offers" in tables else None
    offers = Table(0, {}, components.place)
    if sources := [table for table in (breaks, prices) if table]:
        components, offers = with_offers(
            components, listed, sources, defaults.cells("lead_time_unit")[0], findings
        )
    components = with_jit_charges(components, options.jit_cost_rate, findings)
    history = None
    if "history" in grids or "history" in findings.unread:
        products, history = _with_history(
            finder, products, _derives_sd(components, offers), options, findings
        )
    products = completed(products, tables["products defaults"], findings)
    read = {"settings": tables["settings"], "products": products, "bom": bill.lines}
    read |= with_rule_tables(components, offers, tables, findings)
    # The rows of one table may be read in two parts, each with the same warning about a column.
    warnings = list(dict.fromkeys(findings.warnings))
    instance = build_instance(read, default_name, findings.problems, warnings, history)
    return replace(
        instance, reading=Reading(tuple(findings.columns), tuple(findings.dropped), tuple(findings.notes))
    )


def _bill(table: SourceTable, items: Items, options: Options, findings: Findings) -> Bill:
    # Without either, every line would be reported as unknown, burying the cause.
    if not items.products or not items.components:
        return Bill(Table(0, {}, table.place), set())
    lines = without_totals(table, findings, {*items.products, *items.components})
    bill = read_bill(lines, items, options, findings)
    if not bill.lines.rows and table.rows and findings.problems and items.marked_made:
        # Which items are made is not known yet, so their blanks would be reported wrongly.
        findings.raise_problems()
    return bill


def _values(finder: TableFinder, findings: Findings) -> dict[str, SourceTable]:
    """Every table but the history, with numbers for numbers."""
    settings = {
        name if name == "settings" else f"{name} defaults": table for name, table in finder.settings.items()
    }
    split = {name: units_apart(table) for name, table in (settings | finder.tables).items()}
    tables = read_values({name: table for name, (table, _) in split.items()}, findings)
    return {name: table.changed(**split[name][1]) for name, table in tables.items()}


def _derives_sd(components: SourceTable, offers: Table) -> bool:
    rows = zip(*(offers.columns.get(name, ()) for name in _SPREAD), strict=True)
    return None in components.cells("lead_time_sd") or any(
        sd is None and times != [None, None] for sd, *times in rows
    )


def _with_history(
    finder: TableFinder,
    products: SourceTable,
    derives_sd: bool,
    options: Options,
    findings: Findings,
) -> tuple[SourceTable, History | None]:
    """A table named history may be anything, so its faults are errors only if a figure depends on it."""
    own = Findings(list(findings.unread.get("history", ())))
    if not own.problems:
        with collecting(own):
            table = read_values({"history": finder.history(own)}, own, finder.tables.values())["history"]
            own.raise_problems()
            filled, history = with_history(products, table, options, own)
            findings.extend(own)
            return filled, history
    problems = list(dict.fromkeys(own.problems))
    if None in products.cells("annual_demand") or derives_sd:
        raise InputError([*findings.problems, *problems])
    findings.warnings.append(f"the history is not needed, and is ignored: {problems[0]}")
    return products, None
