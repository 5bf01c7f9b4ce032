"""Solves with Pyomo constraints, against the same plant without them.

python -m benchmarks.constraints
"""

import time
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

import atobench
from benchmarks.process import print_header, print_row

SEEDS = (1, 2, 3)
Constraints = Callable[[Any], object]


def nothing(_: atobench.Solution) -> Constraints:
    return lambda _: None


def three_rows(plain: atobench.Solution) -> Constraints:
    """Over 70 components, and each against what the plain optimum does."""
    table = plain.components.assign(price=plain.instance.components.purchase_price)
    stocked, by_jit = (table[table["mode"] == mode] for mode in ("qr", "jit"))
    store, dock, pair = stocked[:40], by_jit["id"][:28], (stocked["id"].iloc[40], by_jit["id"].iloc[28])
    budget = 0.7 * float(store["price"] @ store["average_stock"])

    def add(model: Any) -> None:
        value = sum(
            price * model.average_stock[j] for j, price in zip(store["id"], store["price"], strict=True)
        )
        model.store = pyo.Constraint(expr=value <= budget)
        model.dock = pyo.Constraint(expr=sum(1 - model.stocked[j] for j in dock) <= 10)
        model.same_mode = pyo.Constraint(expr=model.stocked[pair[0]] == model.stocked[pair[1]])

    return add


def pallets(plain: atobench.Solution) -> Constraints:
    """The example of docs/python.md, on components that it affects."""
    table = plain.components
    stocked = table[table["mode"] == "qr"]
    (first, third, fourth), second = stocked["id"][:3], table["id"][table["mode"] == "jit"].iloc[0]

    def add(model: Any) -> None:
        model.same_supplier = pyo.Constraint(expr=model.stocked[first] == model.stocked[second])
        model.pallets = pyo.Var(domain=pyo.NonNegativeIntegers)
        model.whole_pallets = pyo.Constraint(expr=model.order_quantity[third] == 48 * model.pallets)
        model.reorder_point[fourth].setub(0.9 * stocked["reorder_point"].iloc[2])

    return add


def row(components: int, make: Callable[[atobench.Solution], Constraints], seed: int) -> None:
    instance, start = atobench.generate(components, seed=seed), time.perf_counter()
    plain = atobench.solve(instance)
    plain_seconds, add, start = time.perf_counter() - start, make(plain), time.perf_counter()
    solution = atobench.solve(instance, constraints=add, time_limit=120)
    seconds, checked = time.perf_counter() - start, atobench.verify(instance, solution)
    assert checked.valid
    print_row(
        f"{components:,}",
        make.__name__.replace("_", " "),
        str(seed),
        f"{plain_seconds:.1f} s",
        f"{seconds:.1f} s",
        f"{solution.gap:.0e}",
        f"{checked.verified_gap:.0e}" if solution.has_proof else "no proof",
        str(solution.decided_by_highs),
    )


if __name__ == "__main__":
    print_header("Components", "Constraints", "Seed", "Without", "With", "Gap", "Verified gap", "In HiGHS")
    # The first solve loads the solver.
    atobench.solve("huang2014-10")
    for size, constraints in (
        (2_000, three_rows),
        (20_000, three_rows),
        (20_000, nothing),
        (20_000, pallets),
    ):
        for each in SEEDS:
            row(size, constraints, each)
