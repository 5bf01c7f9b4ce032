"""A study's convergence and ECDF plots, a panel for each instance."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from atobench.studies.jobs import RunRecord
from atobench.studies.measures import Sample
from atobench.studies.references import EXACT_TOLERANCE
from instances.arrays import Floats
from instances.files import replacing

MOST_PANELS = 48
ECDF_TARGETS = np.geomspace(1e-1, EXACT_TOLERANCE, 11)
# Okabe and Ito's palette, which stays distinct with colour blindness.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")


def line_style(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


@contextmanager
def drawing(path: Path, width: float, height: float) -> Iterator[Figure]:
    """A figure in which no text is read as mathematics, saved when the block ends."""
    style: Any = {
        "text.parse_math": False,
        "text.usetex": False,
        "axes.formatter.use_mathtext": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "grid.alpha": 0.3,
    }
    with mpl.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=120)


def best_so_far(run: RunRecord, evaluations: Floats) -> Floats:
    """The best profit after each number of evaluations; minus infinity before there is a policy."""
    points = sorted([*run.trace, *([run.found] if run.found else [])], key=lambda point: point.evaluations)
    best = np.maximum.accumulate([-np.inf, *(point.profit for point in points)])
    return best[np.searchsorted([point.evaluations for point in points], evaluations, side="right")]


def plot_convergence(samples: Sequence[Sample], path: Path) -> None:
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
    _panels(samples, path, title, "gap, as a share of controllable cost", draw)


def plot_ecdf(samples: Sequence[Sample], path: Path) -> None:
    def draw(axes: Axes, evaluations: Floats, gaps: Floats, style: dict[str, Any]) -> None:
        reached = np.mean([(gaps <= target).mean(axis=0) for target in ECDF_TARGETS], axis=0)
        axes.step(evaluations, reached, where="post", **style)
        axes.set_ylim(-0.03, 1.03)
        axes.yaxis.set_major_formatter(PercentFormatter(1))

    title = f"Targets reached: {len(ECDF_TARGETS)} gaps from 1e-1 to 1e-6 in each run"
    _panels(samples, path, title, "share of targets reached", draw)


def _panels(
    samples: Sequence[Sample],
    path: Path,
    title: str,
    measure: str,
    draw: Callable[[Axes, Floats, Floats, dict[str, Any]], None],
) -> None:
    instances = list(dict.fromkeys(sample.instance for sample in samples))
    methods = list(dict.fromkeys(sample.method for sample in samples))
    if len(instances) > MOST_PANELS:
        title += f"; the first {MOST_PANELS} of {len(instances):,} instances"
        instances = instances[:MOST_PANELS]
    columns = min(math.ceil(len(instances) ** 0.5), 6)
    rows = math.ceil(len(instances) / columns)
    names = [_plain(method) for method in methods]
    legend_width = 0.8 + 0.09 * max(map(len, names))
    size = max(4.0 * columns, 7) + legend_width, max(2.8 * rows + 0.8, 4.8, 0.25 * len(methods))
    with drawing(path, *size) as figure:
        for number, instance in enumerate(instances, 1):
            own = [sample for sample in samples if sample.instance == instance]
            axes = figure.add_subplot(rows, columns, number)
            most = max(10, *(run.evaluations for sample in own for run in sample.runs.values()))
            evaluations = np.unique(np.geomspace(1, most, 300).round())
            axes.set(xscale="log", xlim=(1, most * 1.1))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:,.0f}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
            axes.set_title(
                _plain(instance) + ("" if own[0].reference.proven else "\n(gap to the bound)"), size=10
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


def _gaps(sample: Sample, evaluations: Floats) -> Floats:
    reference = sample.reference
    mark = reference.optimum if reference.proven else reference.bound
    profits = np.array([best_so_far(run, evaluations) for run in sample.runs.values()])
    return ((mark or 0.0) - profits) / reference.controllable_cost


def _plain(text: str) -> str:
    """A user's text, cut in the middle to fit, and without characters that cannot be drawn."""
    text = text if len(text) <= 48 else f"{text[:22]}...{text[-23:]}"
    return "".join(character if character.isprintable() else "?" for character in text)
