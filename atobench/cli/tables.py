"""A policy as terminal tables."""

from typing import Any

from atobench.cli.terminal import amount, print_table, say, units

MOST_COMPONENTS, MOST_PRODUCTS = 30, 10


def print_policy(document: dict[str, Any]) -> None:
    """The `components`, `products` and `limits` of a result, cut short where they are long."""
    components, products = document["components"], document.get("products", [])
    shown = components if len(components) <= MOST_COMPONENTS else components[: MOST_COMPONENTS // 2]
    header = ["component", "mode", "Q", "r"]
    rows = [
        [row["id"], "(Q, r)", units(row["order_quantity"]), units(row["reorder_point"])]
        if row["mode"] == "qr"
        else [row["id"], "JIT", "", ""]
        for row in shown
    ]
    has_charges = _add_column(
        header, rows, "break-even JIT charge", [row.get("break_even_jit_cost") for row in shown]
    )
    print_table(header, rows, text_columns=2)
    if len(shown) < len(components):
        say(f"and {len(components) - len(shown):,} more; --json lists them all")
    if has_charges:
        say("JIT pays below the break-even charge a unit. It is marginal: for one component at a time.")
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


def _add_column(header: list[str], rows: list[list[str]], title: str, values: list[float | None]) -> bool:
    """Only if it has any figure, which is returned."""
    if all(value is None for value in values):
        return False
    header.append(title)
    for row, value in zip(rows, values, strict=True):
        row.append("" if value is None else amount(value))
    return True


def mode_counts(modes: str) -> str:
    return f"{modes.count('1'):,} stocked, {modes.count('0'):,} JIT"
