"""What each distribution's optimum promises, and what it costs with deliveries in order or independent.

python -m benchmarks.promises [ADVENTUREWORKS.json]
"""

import math
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import atobench
from atobench.report.text import DISTRIBUTION_NAMES
from benchmarks.process import print_header, print_row
from benchmarks.simulation_cases import papers_plant
from instances.columns import DISTRIBUTIONS

# With no time limit, so that the table repeats. AdventureWorks has far more orders, and dearer stockouts.
PRECISION, ADVENTUREWORKS_PRECISION = 0.003, 0.02
# Closing the last of the gap under a tight budget takes long, and changes nothing that the table shows.
BUDGET_GAP = 1e-3


def changed(**factors: float) -> dict[str, Any]:
    """The paper's plant, with fields of every component multiplied."""
    document = papers_plant()
    for part in document["components"]:
        part.update({name: factor * part[name] for name, factor in factors.items()})
    return document


def with_fixed_lead_times() -> dict[str, Any]:
    """The paper's plant, with σ left to follow from the orders."""
    document = papers_plant()
    for part in document["components"]:
        del part["lead_time_sd"]
        part["lead_time_days_sd"] = 0
    return document


def plants(adventureworks: str | None) -> Iterator[tuple[str, Any, dict[str, float]]]:
    yield "Slow movers", Path(__file__).parents[1] / "tests" / "cases" / "slow-movers.json", {}
    yield "The paper's", papers_plant(), {}
    yield "The paper's, fixed lead times", with_fixed_lead_times(), {}
    yield (
        "Overlapping orders",
        changed(order_cost=0.01, setup_cost=0.01, lead_time_demand=4, lead_time_sd=4),
        {},
    )
    yield "A tight budget", papers_plant(), {"max_jit_components": 0, "max_inventory_value": 150_000}
    if adventureworks:
        yield "AdventureWorks", adventureworks, {}
        yield "AdventureWorks, no JIT", adventureworks, {"max_jit_components": 0}


def with_interval(found: atobench.Simulation) -> str:
    cost = found.controllable_cost
    return f"{cost:,.0f} ± {found.half_width / cost:.1%}" if found.half_width else f"{cost:,.0f}"


def main(adventureworks: str | None = None) -> None:
    print("Yearly controllable cost of the optimum in whole units")
    print_header(
        "Plant",
        "Distribution",
        "Stocked",
        "r ≥ Q",
        "Promised",
        "In order",
        "Off by",
        "Above the best",
        "Verdict",
        "Independent",
    )
    for label, source, limits in plants(adventureworks):
        precision = ADVENTUREWORKS_PRECISION if source == adventureworks else PRECISION
        simulate = partial(atobench.simulate, precision=precision, time_limit=math.inf)
        results, independent = {}, {}
        for name in DISTRIBUTIONS:
            instance = atobench.load(source, limits=limits, distribution=name, whole_units=True)
            solution = atobench.solve(instance, gap=BUDGET_GAP if "max_inventory_value" in limits else 1e-6)
            assert solution.status == "optimal", (label, name, solution.status)
            results[name] = simulate(atobench.load(instance, deliveries="in_order"), solution)
            independent[name] = simulate(atobench.load(instance, deliveries="independent"), solution)
        best = min(found.controllable_cost for found in results.values())
        for name, found in results.items():
            cost, promised = found.controllable_cost, found.model.controllable_cost
            overlapping = found.components.reorder_point >= found.components.order_quantity
            print_row(
                label,
                DISTRIBUTION_NAMES[name],
                found.model.modes.count("1"),
                overlapping.sum(),
                f"{promised:,.0f}",
                with_interval(found),
                f"{cost / promised - 1:+z,.1%}",
                f"{cost / best - 1:,.1%}",
                found.verdict,
                with_interval(independent[name]),
            )
            label = ""


if __name__ == "__main__":
    main(*sys.argv[1:2])
