"""Every method's true gap on every bundled instance, at equal evaluations, as a Markdown table.

python -m benchmarks.library_gaps [NAME or FAMILY...]

On an open problem, a cell is the interval from the gap to the best policy known to the gap to the bound.
"""

import sys
from typing import Any

import atobench
from instances.library import entries

EVALUATIONS = 10_000
METHODS = {
    "hgsaa": "hgsaa",
    "ga": "ga",
    "ga, no elitism": "ga:elitism=false",
    "sa": "sa",
    "local": "local",
    "random": "random",
}


def runs_for(components: int) -> int:
    return 5 if components <= 200 else 3 if components <= 2_000 else 1


def percent(share: float) -> str:
    return format(100 * share, ".0f" if share > 0.099 or share == 0 else "#.2g")


def cell(row: dict[str, Any], best: float) -> str:
    if row["mean_gap"] is None:
        return "no policy"
    text = "0" if row["exact_hits"] == row["runs"] else percent(row["mean_gap"])
    if not row["proven"]:
        text += f" to {percent(row['mean_gap_to_bound'])}"
    text = f"**{text}**" if row["mean_gap"] <= best + 1e-6 else text
    return text + (f" ({row['no_policy']} without a policy)" if row["no_policy"] else "")


def main(names: list[str]) -> None:
    print(f"Mean gap in percent of controllable cost, after {EVALUATIONS:,} evaluations\n")
    print(f"| Instance | Runs | {' | '.join(METHODS)} |\n|---{'|--:' * (len(METHODS) + 1)}|")
    for name in names:
        runs = runs_for(entries()[name].components)
        rows = atobench.compare(name, METHODS, runs=runs, evaluations=EVALUATIONS).to_dict()["summary"]
        best = min((row["mean_gap"] for row in rows if row["mean_gap"] is not None), default=0.0)
        print(f"| {name} | {runs} | {' | '.join(cell(row, best) for row in rows)} |", flush=True)


if __name__ == "__main__":
    wanted = sys.argv[1:]
    if unknown := set(wanted) - {key for entry in entries().values() for key in (entry.name, entry.family)}:
        sys.exit(f"no such instance or family: {', '.join(sorted(unknown))}")
    main([name for name, entry in entries().items() if not wanted or {name, entry.family} & set(wanted)])
