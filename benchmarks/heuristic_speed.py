"""Evaluations a second against pymoo's GA, and how the time for a generation grows.

python -m benchmarks.heuristic_speed
"""

import atobench
from benchmarks.peer import pymoo_ga
from heuristics.fitness import Fitness

REPEATS = 5


def against_pymoo() -> None:
    instance = atobench.load("huang2014-20")
    fitness = Fitness(instance)
    rates: dict[str, list[float]] = {"pymoo's GA": [], "ga": [], "hgsaa": []}
    for seed in range(REPEATS):
        peer = pymoo_ga(fitness, seed, generations=300)
        rates["pymoo's GA"].append(peer.evaluations / peer.seconds)
        for method in ("ga", "hgsaa"):
            ours = atobench.search(instance, method, seed=seed, generations=300)
            rates[method].append(ours.evaluations / ours.seconds)
    print(f"{instance.name}, population 100, 300 generations, the same fitness; best of {REPEATS}\n")
    print("| Method | Evaluations a second | Times pymoo's |\n|---|--:|--:|")
    peer_rate = max(rates["pymoo's GA"])
    for method, measured in rates.items():
        print(f"| {method} | {max(measured):,.0f} | {max(measured) / peer_rate:.1f} |")


def growth() -> None:
    print(f"\nHGSAA on generate(n), 30 generations; best of {REPEATS}\n")
    print("| Components | ms a generation | ns a gene | Times the row above |\n|--:|--:|--:|--:|")
    last = None
    for size in (200, 2_000, 20_000):
        instance = atobench.generate(size)
        runs = [atobench.search(instance, "hgsaa", seed=seed, generations=30) for seed in range(REPEATS)]
        seconds = min(run.seconds / (run.generations + 1) for run in runs)
        ratio = f"{seconds / last:.1f}" if last else ""
        print(f"| {size:,} | {seconds * 1e3:.2f} | {seconds * 1e9 / (100 * size):.1f} | {ratio} |")
        last = seconds


if __name__ == "__main__":
    against_pymoo()
    growth()
