"""The paper's Tables 3 to 5 and Figure 2, made anew beside the published figures."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from atobench.api.compare import compare
from atobench.api.search import search
from atobench.api.solve import solve
from atobench.studies import published
from atobench.studies.comparison import write_rows
from atobench.studies.measures import Sample, summary_row, wilcoxon_row
from heuristics.parameters import Parameters
from heuristics.stopping import PAPER_GENERATIONS
from instances.files import json_text, write_text

FORMAT = "atobench-reproduction/1"
# The paper does not say whether its GA keeps its best string, so both readings stand beside its figures.
_PUBLISHED = {"hgsaa": published.HGSAA, "ga": published.GA, "ga:elitism=false": published.GA}


@dataclass(frozen=True)
class Reproduction:
    tables: dict[str, list[dict[str, Any]]]
    samples: tuple[Sample, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, **self.tables}

    def save(self, folder: Path) -> None:
        for name, rows in self.tables.items():
            write_rows(folder / f"{name}.csv", rows)
        write_text(folder / "reproduction.json", json_text(self.to_dict()))
        _plot_figure_2(self.samples, folder / "figure2.png")


def reproduce(seed: int, jobs: int | None, progress: Callable[[str, int, int], object]) -> Reproduction:
    """Each row for fewer than 100 runs takes the first of the same 100."""
    runs = max(published.HGSAA)
    samples = compare(
        "huang2014-20", list(_PUBLISHED), runs=runs, seed=seed, jobs=jobs, progress=progress
    )._samples
    table4, table5 = [], []
    for count in published.HGSAA:
        first = [replace(sample, runs=dict(list(sample.runs.items())[:count])) for sample in samples]
        for sample in first:
            ours, theirs = summary_row(sample), _PUBLISHED[sample.method][count]
            is_ga = sample is not first[0]
            test = wilcoxon_row(first[0], sample)
            place = {"runs": count, "method": sample.method}
            table4.append(
                place
                | {"mean_profit": ours["mean_profit"], "published_mean_profit": theirs.mean_profit}
                | {"sd_profit": ours["sd_profit"], "published_sd_profit": theirs.sd_profit}
                | {key: test[key] if is_ga else None for key in ("signed_rank_p", "rank_sum_p")}
                | {"published_p": published.WILCOXON_P[count] if is_ga else None}
            )
            table5.append(
                place
                | {"hits": ours["hits"], "exact_hits": ours["exact_hits"], "published_hits": theirs.hits}
                | {"mean_generations_to_hit": ours["mean_generations_to_hit"]}
                | {"published_mean_iterations": theirs.mean_iterations}
            )
    table3 = [_table_3_row(components, seed) for components in published.TABLE_3]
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


def _plot_figure_2(samples: tuple[Sample, ...], path: Path) -> None:
    from matplotlib.ticker import StrMethodFormatter

    from atobench.studies.plots import best_so_far, drawing, line_style

    generations = np.arange(PAPER_GENERATIONS + 1.0)
    evaluations, runs = (generations + 1) * Parameters().population, len(samples[0].runs)
    with drawing(path, 8.5, 5) as figure:
        axes = figure.add_subplot()
        axes.axhline(samples[0].reference.optimum or 0, color="grey", linewidth=1, label="certified optimum")
        for index, sample in enumerate(samples):
            best = np.mean([best_so_far(run, evaluations) for run in sample.runs.values()], axis=0)
            axes.plot(generations, best, label=sample.method, **line_style(index))
        for index, (name, table) in enumerate((("HGSAA", published.HGSAA), ("GA", published.GA))):
            label = f"published {name}: mean result, at its mean iterations to a hit"
            point = table[runs].mean_iterations, table[runs].mean_profit
            axes.plot(*point, "os"[index], color=line_style(index)["color"], label=label)
        axes.set(xlabel="generation", ylabel="profit", xlim=(0, PAPER_GENERATIONS))
        axes.set_title(f"Figure 2: best profit so far at 20 components, mean of {runs} runs")
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.legend(loc="lower right")
