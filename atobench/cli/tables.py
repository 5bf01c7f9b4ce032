"""A policy as terminal tables."""

from collections.abc import Callable
from typing import Any

from atobench.cli.terminal import amount, print_table, say, units
from atobench.report.text import TIED_NOTE, on_time

Row = dict[str, Any]

MOST_COMPONENTS, MOST_PRODUCTS, MOST_RULES, MOST_SUPPLIERS = 30, 10, 15, 10
_MOST_NAMED = 4
# Each one's key, title and form, and the sentence that explains it.
_MARGINAL_COLUMNS: tuple[tuple[str, str, Callable[[float], str], str], ...] = (
    (
        "break_even_jit_cost",
        "break-even JIT charge",
        amount,
        "JIT pays below the break-even charge a unit. It is marginal: for one component at a time.",
    ),
    (
        "break_even_on_time_rate",
        "break-even on time",
        on_time,
        "Likewise, JIT pays if it is on time more often than the break-even rate.",
    ),
    (
        "offer_saving",
        "offer saves",
        amount,
        "The saving is a year's, against the next best way to buy that component. --out and --json name it.",
    ),
)


def print_policy(document: dict[str, Any], *, has_late_jit: bool = False) -> None:
    """The `components`, `products`, `limits` and `suppliers` of a result, cut short where they are long."""
    _print_components(document["components"], has_late_jit)
    products = document.get("products", [])
    if products:
        say()
        lowest = (
            products if len(products) <= MOST_PRODUCTS else sorted(products, key=lambda row: row["fill_rate"])
        )
        print_table(
            ("product", "fill rate"),
            [(row["id"], f"{row['fill_rate']:.4%}") for row in lowest[:MOST_PRODUCTS]],
        )
        if len(products) > MOST_PRODUCTS:
            say(f"and {len(products) - MOST_PRODUCTS:,} more with a fill rate at least as high")
    if limits := document.get("limits"):
        say()
        _print_limits(limits)
    if suppliers := document.get("suppliers"):
        say()
        _print_suppliers(suppliers)


def first_limits(limits: list[Row]) -> list[Row]:
    """All in their order, or if they are many, those that bind most."""
    from atobench.results.limit_rows import binding_first

    return limits if len(limits) <= MOST_RULES else binding_first(limits)[:MOST_RULES]


def _print_limits(limits: list[Row]) -> None:
    shown = first_limits(limits)
    header, rows = ["limit"], [[row["limit"]] for row in shown]
    for title, key in (("at least", "at_least"), ("allowed", "allowed"), ("used", "used")):
        _add_column(header, rows, title, [row.get(key) for row in shown])
    header.append("share")
    for cells, row in zip(rows, shown, strict=True):
        cells.append(f"{row['used'] / row['allowed']:.1%}" if row["allowed"] else "")
    has_prices = _add_column(header, rows, "price", [row.get("price") for row in shown])
    if has_floor := any(row.get("binds") == "at_least" for row in shown):
        _add_column(header, rows, "of", [row["binds"] for row in shown], lambda side: side.replace("_", " "))
    print_table(header, rows)
    say_the_rest(limits, shown, "--json lists them all")
    if has_prices:
        for_floor = " For a floor, that is one unit less." if has_floor else ""
        say(f"A price is marginal: what one more unit of the limit would earn a year.{for_floor}")


def _print_suppliers(suppliers: list[Row]) -> None:
    from atobench.results.supplier_rows import has_ties, links_in_use_first
    from instances.errors import some_of

    shown = suppliers if len(suppliers) <= MOST_SUPPLIERS else links_in_use_first(suppliers)[:MOST_SUPPLIERS]
    header = ["supplier", "delivers JIT", "fixed cost", "paid"]
    rows = [
        [row["id"], some_of(row["jit"], _MOST_NAMED, str), amount(row["jit_fixed_cost"]), amount(row["paid"])]
        for row in shown
    ]
    has_worth = _add_column(header, rows, "link is worth", [row.get("link_worth") for row in shown])
    print_table(header, rows, text_columns=2)
    say_the_rest(suppliers, shown, "--json lists them all")
    if has_worth:
        say("A supplier's JIT link pays while its fixed cost is below that worth, which is an estimate.")
        if has_ties(suppliers):
            say(TIED_NOTE)


def _print_components(components: list[Row], has_late_jit: bool) -> None:
    from atobench.results.offer_names import OWN_ROW

    shown = _first(components)
    header = ["component", "mode", "Q", "r"]
    rows = [
        [row["id"], "(Q, r)", units(row["order_quantity"]), units(row["reorder_point"])]
        if row["mode"] == "qr"
        else [row["id"], "JIT", "", ""]
        for row in shown
    ]
    has_offers = any(row["offer"] or row.get("next_best_mode") for row in components)
    if has_offers:
        header.insert(1, "offer")
        for cells, row in zip(rows, shown, strict=True):
            cells.insert(1, row["offer"] or OWN_ROW)
    legend = [
        sentence
        for key, title, as_text, sentence in _MARGINAL_COLUMNS
        if has_late_jit or key != "break_even_on_time_rate"
        if _add_column(header, rows, title, [row.get(key) for row in shown], as_text)
    ]
    print_table(header, rows, text_columns=2 + has_offers)
    say_the_rest(components, shown, "--json lists them all")
    for sentence in legend:
        say(sentence)


def print_changes_of_offer(given: list[Row], best: list[Row]) -> None:
    """From the `components` of two results, those that are bought on different offers."""
    from atobench.results.offer_names import way_in_words

    changes = [
        (now["id"], *(way_in_words(row["offer"], stocked=row["mode"] == "qr") for row in (now, then)))
        for now, then in zip(given, best, strict=True)
        if now["offer"] != then["offer"]
    ]
    say()
    print_table(("component", "this policy", "the optimum"), shown := _first(changes), text_columns=3)
    say_the_rest(changes, shown, "solve --out writes the whole optimum")


def _first(rows: list[Any]) -> list[Any]:
    return rows if len(rows) <= MOST_COMPONENTS else rows[: MOST_COMPONENTS // 2]


def say_the_rest(rows: list[Any], shown: list[Any], advice: str) -> None:
    if len(shown) < len(rows):
        say(f"and {len(rows) - len(shown):,} more; {advice}")


def _add_column(
    header: list[str],
    rows: list[list[str]],
    title: str,
    values: list[Any],
    as_text: Callable[[Any], str] = amount,
) -> bool:
    """Only if it has any figure, which is returned."""
    if all(value is None for value in values):
        return False
    header.append(title)
    for row, value in zip(rows, values, strict=True):
        row.append("" if value is None else as_text(value))
    return True


def mode_counts(modes: str) -> str:
    return f"{modes.count('1'):,} stocked, {modes.count('0'):,} JIT"
