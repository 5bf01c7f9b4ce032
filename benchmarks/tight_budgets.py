"""How many questions of the form "what if we cut inventory, with no JIT to escape to?" close within a minute.

python -m benchmarks.tight_budgets [INSTANCE ...]

Without arguments it takes the paper's plant, and four generated ones of 300 components.
"""

import sys
import time
from pathlib import Path

import atobench
from benchmarks.process import print_header, print_row

# Budgets, as shares of the stock that the optimum without JIT holds.
SHARES = (0.6, 0.45, 1 / 3, 0.25)
SECONDS = 60


def cell(instance: atobench.Instance) -> tuple[str, bool]:
    solution = atobench.solve(instance, time_limit=SECONDS)
    started = time.perf_counter()
    checked = atobench.verify(instance, solution)
    if not checked.valid:
        raise RuntimeError(f"{instance.name}: {checked.problems}")
    times = f"{solution.seconds:.1f} s ({time.perf_counter() - started:.1f} s)"
    if solution.status == "infeasible":
        return f"infeasible, {times}", True
    closed = checked.verified_gap is not None and checked.verified_gap <= 1e-6
    return (times if closed else f"open: {checked.verified_gap:.1e}"), closed


def row(name: str, source: atobench.Instance | str) -> list[bool]:
    stocked = atobench.load(source, limits={"max_jit_components": 0})
    value = atobench.solve(stocked).components.average_stock @ stocked.components.purchase_price
    budgets = ({"max_inventory_value": round(share * value)} for share in SHARES)
    texts, closed = zip(*(cell(atobench.load(stocked, limits=limits)) for limits in budgets), strict=True)
    print_row(name, "{:,} × {}".format(*stocked.bom.shape[::-1]), *texts)
    return list(closed)


if __name__ == "__main__":
    plants: dict[str, atobench.Instance | str] = {Path(path).stem: path for path in sys.argv[1:]} or {
        "huang2014-20": "huang2014-20",
        **{f"generated, seed {seed}": atobench.generate(300, seed=seed) for seed in range(3)},
        "generated, more products": atobench.generate(300, products=15),
    }
    print_header("Plant", "Components × products", *(f"{share:.0%}" for share in SHARES))
    results = [closed for name, source in plants.items() for closed in row(name, source)]
    print(f"\n{sum(results)} of {len(results)} closed. Each cell is the time of solve, and of verify.")
