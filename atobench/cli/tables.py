"""A policy as terminal tables."""

from collections.abc import Callable
from typing import Any

from atobench.cli.terminal import amount, print_table, say, units
from atobench.report.text import on_time

Row = dict[str, Any]

MOST_COMPONENTS, MOST_PRODUCTS = 30, 10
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
    """The `components`, `products` and `limits` of a result, cut short where they are long."""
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
        header = ["limit", "allowed", "used", "share"]
        rows = [
            [
                row["limit"],
                amount(row["allowed"]),
                amount(row["used"]),
                f"{row['used'] / row['allowed']:.1%}" if row["allowed"] else "",
            ]
            for row in limits
        ]
        has_prices = _add_column(header, rows, "price", [row.get("price") for row in limits])
        print_table(header, rows)
        if has_prices:
            say("A price is marginal: what one more unit of the limit would earn a year.")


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
    _say_the_rest(components, shown, "--json lists them all")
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
    _say_the_rest(changes, shown, "solve --out writes the whole optimum")


def _first(rows: list[Any]) -> list[Any]:
    return rows if len(rows) <= MOST_COMPONENTS else rows[: MOST_COMPONENTS // 2]


def _say_the_rest(rows: list[Any], shown: list[Any], advice: str) -> None:
    if len(shown) < len(rows):
        say(f"and {len(rows) - len(shown):,} more; {advice}")


def _add_column(
    header: list[str],
    rows: list[list[str]],
    title: str,
    values: list[float | None],
    as_text: Callable[[float], str] = amount,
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
