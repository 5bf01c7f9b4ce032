"""How often the simulator's 95% intervals hold a value that is known exactly.

python -m benchmarks.simulation_coverage
"""

import atobench
from benchmarks.process import print_header, print_row
from benchmarks.simulation_cases import Exact, all_at_once, erlang, everyone_waits, one_order_at_a_time

SEEDS = 1000
# The rule for stopping is that of the default 1%, which would take nine times as long.
PRECISION = 0.03
CASES = (
    ("Q = 1, fixed lead time", erlang(6, 5, 0), 200),
    ("Q = 1, exponential lead time", erlang(6, 5, 1), 200),
    ("Q = 1, lead time with a deviation of twice its mean", erlang(6, 5, 2), 200),
    ("Q = 1, until the cost is known to 3%", erlang(6, 5, 1), None),
    ("Q = 1, exponential lead time, in order", all_at_once(11, 5), 200),
    ("The same, with few stockouts", all_at_once(35, 5), 200),
    ("r < Q", one_order_at_a_time(12, 6, 5), 200),
    ("r < Q, until the cost is known to 3%", one_order_at_a_time(12, 6, 5), None),
    ("r < Q, half of the orders lost", one_order_at_a_time(10, 2, 12), 20),
    ("Q of a year's demand", one_order_at_a_time(100, 8, 10), 200),
    ("Q of a year's demand, a single year", one_order_at_a_time(100, 8, 10), 1),
    ("Rare losses: three expected in all", one_order_at_a_time(30, 12, 5), 300),
    ("Everyone waits", everyone_waits(12, 4, 5), 200),
    ("Everyone waits, but only 28 orders have to", everyone_waits(12, 10, 5), 150),
)


def coverage(case: Exact, years: float | None, seeds: int) -> list[float]:
    """The shares of seeds whose value ± half-width holds the fill rate, the cost and any mean wait.

    The last is of the seeds that give the wait an interval.
    """
    fills = costs = 0
    waits: list[bool] = []
    for seed in range(seeds):
        found = atobench.simulate(
            case.instance, case.policy, years=years, seed=seed, precision=PRECISION
        ).to_dict()
        product = found["products"][0]
        fills += abs(product["fill_rate"] - case.fill_rate) <= product["half_width"]
        costs += abs(found["controllable_cost"] - case.controllable_cost) <= found["half_width"]
        waits += [
            abs(row["mean_days"] - case.mean_wait_days) <= row["mean_days_half_width"]
            for row in found["waits"]
            if row["mean_days_half_width"] is not None
        ]
    return [fills / seeds, costs / seeds, *([sum(waits) / len(waits)] if waits else [])]


if __name__ == "__main__":
    print(f"One component, {SEEDS:,} seeds a row")
    print_header("Case", "Years", "Exact fill rate", "Fill rate covered", "Cost covered", "Wait covered")
    for label, case, years in CASES:
        shares = [f"{share:.1%}" for share in coverage(case, years, SEEDS)]
        print_row(label, years or "", f"{case.fill_rate:.2%}", *[*shares, ""][:3])
