"""A policy as terminal tables."""

from typing import Any

from atobench.cli.terminal import amount, print_table, say, units

MOST_COMPONENTS, MOST_PRODUCTS = 30, 10


def print_policy(document: dict[str, Any]) -> None:
    """The `components`, `products` and `limits` of a result, cut short where they are long."""
    components, products = document["components"], document.get("products", [])
    shown = components if len(components) <= MOST_COMPONENTS else components[: MOST_COMPONENTS // 2]
    print_table(
        ("component", "mode", "Q", "r"),
        [
            (row["id"], "(Q, r)", units(row["order_quantity"]), units(row["reorder_point"]))
            if row["mode"] == "qr"
            else (row["id"], "JIT", "", "")
            for row in shown
        ],
        text_columns=2,
    )
    if len(shown) < len(components):
        say(f"and {len(components) - len(shown):,} more; --json lists them all")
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
        print_table(
            ("limit", "allowed", "used", "share"),
            [
                (
                    row["limit"],
                    amount(row["allowed"]),
                    amount(row["used"]),
                    f"{row['used'] / row['allowed']:.1%}" if row["allowed"] else "",
                )
                for row in limits
            ],
        )


def mode_counts(modes: str) -> str:
    return f"{modes.count('1'):,} stocked, {modes.count('0'):,} JIT"
