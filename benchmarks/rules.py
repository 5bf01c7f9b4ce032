"""Certified solves with suppliers and with rules, against the same plant without them.

python -m benchmarks.rules [KIND ...]
"""

import json
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.process import figure, measure, print_header, print_row

Plant = dict[str, Any]
# The shares of what the plant would use without them that budgets and vans allow.
BUDGET, VAN = 0.6, 0.3
SECONDS = 60


def with_budgets(plant: Plant, free: Plant, stores: int) -> Plant:
    value = Counter[str]()
    for j, (part, row) in enumerate(zip(plant["components"], free["components"], strict=True)):
        part["groups"] = [store := f"store-{j % stores}"]
        if row["mode"] == "qr":
            stock = row["order_quantity"] / 2 + row["reorder_point"] - part["lead_time_demand"]
            value[store] += part["purchase_price"] * stock
    rules = [
        {"name": store, "measure": "inventory_value", "group": store, "at_most": BUDGET * used}
        for store, used in value.items()
    ]
    return plant | {"suppliers": [], "rules": rules}


def with_vans(plant: Plant, _: Plant) -> Plant:
    """Each cap on JIT components becomes one on JIT units, which makes it a knapsack."""
    sales, demand = {row["id"]: row["annual_demand"] for row in plant["products"]}, Counter[str]()
    seller = {part["id"]: part["supplier"] for part in plant["components"]}
    for line in plant["bom"]:
        demand[seller[line["component"]]] += sales[line["product"]] * line["quantity"]
    caps = [
        rule | {"measure": "jit_units", "at_most": VAN * demand[rule["supplier"]]} for rule in plant["rules"]
    ]
    return plant | {"rules": caps}


def with_pairs(plant: Plant, _: Plant) -> Plant:
    """Of each component and the next, at most one may be JIT."""
    parts = plant["components"]
    for j, part in enumerate(parts):
        part["groups"] = [f"pair-{j}", f"pair-{j + 1}"]
    rules = [
        {"name": f"pair-{j}", "measure": "jit_components", "group": f"pair-{j}", "at_most": 1}
        for j in range(1, len(parts))
    ]
    return plant | {"suppliers": [], "rules": rules}


def with_one_budget(plant: Plant, free: Plant) -> Plant:
    (budget,) = with_budgets(plant, free, 1)["rules"]
    return plant | {"limits": {"max_inventory_value": budget["at_most"]}}


KINDS: dict[str, Callable[[Plant, Plant], Plant]] = {
    "suppliers": lambda plant, _: plant,
    "stores": lambda plant, free: with_budgets(plant, free, 20),
    "vans": with_vans,
    "pairs": with_pairs,
    "suppliers and a budget": with_one_budget,
}


def write_variant(kind: str, folder: Path) -> None:
    plant, free = (
        json.loads((folder / name).read_text()) for name in ("suppliers.json", "free/solution.json")
    )
    (folder / "variant.json").write_text(json.dumps(KINDS[kind](plant, free)))


def rows(components: int, kinds: list[str], folder: Path) -> None:
    plain, variant = folder / "plain.json", folder / "variant.json"
    for flags in (("--out", plain), ("--suppliers", "--out", folder / "suppliers.json")):
        measure("-m", "atobench", "generate", "--components", components, *flags)
    baseline = measure("-m", "atobench", "solve", plain, "--json", "--out", folder / "free", repeats=3)
    for kind in kinds:
        # In a process of its own, so that this one's memory does not count as the solve's.
        measure("-m", "benchmarks.rules", "--write", kind, folder)
        for gap in (1e-4, 1e-6):
            solve = ("-m", "atobench", "solve", variant, "--gap", gap, "--time-limit", SECONDS)
            solved = measure(*solve, "--json", "--out", folder / "out")
            checked = measure("-m", "atobench", "verify", variant, folder / "out/solution.json", "--json")
            reached = float(figure(checked, "verified_gap"))
            print_row(
                kind,
                f"{components:,}",
                f"{gap:.0e}",
                f"{solved.seconds:.1f} s",
                f"{solved.seconds / baseline.seconds:.1f}",
                f"{solved.megabytes:,.0f} MB",
                f"{checked.seconds:.1f} s",
                f"{reached:.0e}",
            )
            if reached <= 1e-6:
                break


if __name__ == "__main__":
    if sys.argv[1:2] == ["--write"]:
        write_variant(sys.argv[2], Path(sys.argv[3]))
    else:
        print_header(
            "Plant",
            "Components",
            "Gap asked for",
            "`solve --out`",
            "Ratio",
            "Memory",
            "`verify`",
            "Verified gap",
        )
        with tempfile.TemporaryDirectory() as scratch:
            for size in (2_000, 20_000):
                rows(size, sys.argv[1:] or list(KINDS), Path(scratch))
