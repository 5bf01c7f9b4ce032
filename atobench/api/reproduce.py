"""The paper's Tables 3 to 5 and Figure 2, made anew beside the published figures."""

from collections.abc import Callable
from typing import Any

from atobench.api.compare import run_study
from atobench.api.load import load
from atobench.api.search import search
from atobench.api.solve import solve
from atobench.results.reproduction import Reproduction
from atobench.studies.execution.executors import executor_for
from atobench.studies.paper import published
from atobench.studies.paper.tables import METHODS, tables_4_and_5
from heuristics.stopping import checked_rules


def reproduce(seed: int, jobs: int | None, progress: Callable[[str, int, int], object]) -> Reproduction:
    samples = run_study(
        [(load("huang2014-20"), None)],
        list(METHODS),
        runs=max(published.HGSAA),
        seed=seed,
        rules=checked_rules(),
        solve_time_limit=0,  # the library has the optimum
        executor=executor_for(jobs, None),
        out=None,
        progress=progress,
    )
    table3 = [_table_3_row(components, seed) for components in published.TABLE_3]
    table4, table5 = tables_4_and_5(samples)
    return Reproduction({"table3": table3, "table4": table4, "table5": table5}, samples)


def _table_3_row(components: int, seed: int) -> dict[str, Any]:
    name, theirs = f"huang2014-{components}", published.TABLE_3[components]
    found, solution = search(name, "hgsaa", seed=seed), solve(name, presolve=False)
    if "interrupted" in (found.stopped_by, solution.status):
        raise KeyboardInterrupt
    return {
        "components": components,
        "modes": found.modes,
        "published_modes": theirs.modes,
        "generations": found.to_dict()["trace"][-1]["generation"],
        "published_iterations": theirs.iterations,
        "profit": found.profit,
        "published_profit": theirs.profit,
        "optimum": solution.profit,
        "optimal_modes": solution.modes,
        "highs_bound": solution.solver_bound,
    }
