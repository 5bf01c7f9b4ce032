"""A study's convergence and ECDF plots, a panel for each instance."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from atobench.output.drawing import drawable, drawing, line_style, png_of
from atobench.studies.measures import Sample
from atobench.studies.references import EXACT_TOLERANCE
from atobench.studies.runs import RunRecord
from instances.arrays import Floats

# Enough for the whole library.
MOST_PANELS = 72
ECDF_TARGETS = np.geomspace(1e-1, EXACT_TOLERANCE, 11)


def best_so_far(run: RunRecord, evaluations: Floats) -> Floats:
    """The best profit after each number of evaluations; minus infinity before there is a policy."""
    points = sorted([*run.trace, *([run.found] if run.found else [])], key=lambda point: point.evaluations)
    best = np.maximum.accumulate([-np.inf, *(point.profit for point in points)])
    return best[np.searchsorted([point.evaluations for point in points], evaluations, side="right")]


def convergence_plot(samples: Sequence[Sample]) -> bytes:
    def draw(axes: Axes, evaluations: Floats, gaps: Floats, style: dict[str, Any]) -> None:
        quartiles = np.quantile(np.maximum(gaps, EXACT_TOLERANCE), (0.25, 0.5, 0.75), axis=0, method="lower")
        low, median, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
        axes.set_yscale("log")
        axes.plot(evaluations, median, **style)
        axes.fill_between(evaluations, low, high, color=style["color"], alpha=0.15, linewidth=0)
        shown = median[np.isfinite(median)]
        bottom, top = axes.dataLim.intervaly if shown.size else (EXACT_TOLERANCE, 1)
        axes.set_ylim(
            10.0 ** math.floor(math.log10(bottom) + 1e-9) / 1.5, 10.0 ** math.ceil(math.log10(top)) * 1.5
        )
        axes.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"1e{round(math.log10(gap))}"))
        axes.yaxis.set_minor_formatter(NullFormatter())

    title = "Best gap so far: median and quartiles of the runs (1e-6 is an exact hit)"
    return _panels(samples, title, "gap, as a share of controllable cost", draw)


def ecdf_plot(samples: Sequence[Sample]) -> bytes:
    def draw(axes: Axes, evaluations: Floats, gaps: Floats, style: dict[str, Any]) -> None:
        reached = np.mean([(gaps <= target).mean(axis=0) for target in ECDF_TARGETS], axis=0)
        axes.step(evaluations, reached, where="post", **style)
        axes.set_ylim(-0.03, 1.03)
        axes.yaxis.set_major_formatter(PercentFormatter(1))

    title = f"Targets reached: {len(ECDF_TARGETS)} gaps from 1e-1 to 1e-6 in each run"
    return _panels(samples, title, "share of targets reached", draw)


def _panels(
    samples: Sequence[Sample],
    title: str,
    measure: str,
    draw: Callable[[Axes, Floats, Floats, dict[str, Any]], None],
) -> bytes:
    instances = list(dict.fromkeys(sample.instance for sample in samples))
    methods = list(dict.fromkeys(sample.method for sample in samples))
    if len(instances) > MOST_PANELS:
        title += f"; the first {MOST_PANELS} of {len(instances):,} instances"
        instances = instances[:MOST_PANELS]
    columns = min(math.ceil(len(instances) ** 0.5), 6)
    rows = math.ceil(len(instances) / columns)
    names = [drawable(method) for method in methods]
    legend_width = 0.8 + 0.09 * max(map(len, names))
    size = max(4.0 * columns, 7) + legend_width, max(2.8 * rows + 0.8, 4.8, 0.25 * len(methods))
    with drawing(*size) as figure:
        for number, instance in enumerate(instances, 1):
            own = [sample for sample in samples if sample.instance == instance]
            axes = figure.add_subplot(rows, columns, number)
            most = max(10, *(run.evaluations for sample in own for run in sample.runs.values()))
            evaluations = np.unique(np.geomspace(1, most, 300).round())
            axes.set(xscale="log", xlim=(1, most * 1.1))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:,.0f}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
            axes.set_title(
                drawable(instance) + ("" if own[0].reference.proven else "\n(gap to the bound)"), size=10
            )
            for index, sample in enumerate(own):
                if sample.profits and sample.reference.bound is not None:
                    draw(axes, evaluations, _gaps(sample, evaluations), line_style(index))
            if not axes.lines:
                axes.text(0.5, 0.5, "no policy found", ha="center", transform=axes.transAxes)
        figure.suptitle(title, size=11)
        figure.supxlabel("evaluations", size=10)
        figure.supylabel(measure, size=10)
        handles = [Line2D([], [], **line_style(index)) for index in range(len(methods))]
        figure.legend(handles, names, loc="outside right center", frameon=False)
        return png_of(figure)


def _gaps(sample: Sample, evaluations: Floats) -> Floats:
    reference = sample.reference
    mark = reference.optimum if reference.proven else reference.bound
    profits = np.array([best_so_far(run, evaluations) for run in sample.runs.values()])
    return ((mark or 0.0) - profits) / reference.controllable_cost
