"""The paper's Figure 2, from our runs."""

from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import StrMethodFormatter

from atobench.output.drawing import drawing, line_style, png_of
from atobench.output.study_plots import best_so_far
from atobench.studies.measures import Sample
from atobench.studies.paper import published
from heuristics.parameters import Parameters
from heuristics.stopping import PAPER_GENERATIONS


def figure_2(samples: Sequence[Sample]) -> bytes:
    generations = np.arange(PAPER_GENERATIONS + 1.0)
    evaluations, runs = (generations + 1) * Parameters().population, len(samples[0].runs)
    with drawing(8.5, 5) as figure:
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
        return png_of(figure)
