"""The gaps that HGSAA and pymoo's GA have left after the time that a certified solve took.

The solve is timed as a whole process, with its imports and reading. The heuristics get that time for
searching alone, and then have their Q and r set exactly.

python -m benchmarks.equal_time
"""

import tempfile
from pathlib import Path

import atobench
from benchmarks.peer import pymoo_ga
from benchmarks.process import figure, measure
from heuristics.fitness import Fitness
from instances.json_form import write_instance_json


def row(size: int, folder: Path) -> str:
    instance, path = atobench.generate(size), folder / f"{size}.json"
    write_instance_json(instance, path)
    solved = measure("-m", "atobench", "solve", path, "--json")
    seconds = solved.seconds
    solution = {key: float(figure(solved, key)) for key in ("profit", "controllable_cost", "gap")}

    ours, fitness = atobench.search(instance, "hgsaa", time_limit=seconds), Fitness(instance)
    peer = pymoo_ga(fitness, 0, seconds=seconds)
    tuned = fitness.exact(peer.best)
    if ours.profit is None or tuned is None:
        raise RuntimeError(f"{instance.name} has no limits, so every string should have a policy")
    cells = [f"{size:,}", f"{seconds:.1f}", f"{solution['gap']:.0e}"]
    for profit, evaluations in ((ours.profit, ours.evaluations), (tuned.profit, peer.evaluations)):
        gap = max(solution["profit"] - profit, 0) / solution["controllable_cost"]
        cells += [f"{gap:.1e}", f"{evaluations:,}"]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    print("| Components | Seconds | Certified gap | HGSAA's gap | Evaluations | pymoo's gap | Evaluations |")
    print("|--:" * 7 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for components in (200, 2_000, 20_000):
            print(row(components, Path(scratch)), flush=True)
