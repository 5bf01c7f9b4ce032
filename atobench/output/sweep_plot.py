"""Cost, fill rate and the number of JIT components along a sweep."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from atobench.output.drawing import COLOURS, drawable, drawing, png_of
from atobench.studies.variation import LABELS
from instances.arrays import Floats

Row = dict[str, Any]

_BLUE, _RED, _GREEN = COLOURS[:3]
# Values that span this ratio get a logarithmic axis: on a linear one, most would fall together.
_WIDE_RATIO = 100
# Narrower axes would show the rounding between equal optima as a trend. The first is a share of the cost.
_LEAST_COST_SPAN, _LEAST_FILL_SPAN = 1e-3, 1e-4
# Up to this many values can each have a label of their own.
_MOST_TICKS = 10


def sweep_plot(document: dict[str, Any]) -> bytes:
    rows = sorted(document["points"], key=lambda row: row["value"])
    name = drawable(document["vary"])
    with drawing(8, 8.5) as figure:
        cost, fill, jit = panels = [
            *figure.subplots(3, sharex=True, height_ratios=(3, 2, 2), squeeze=False)[:, 0]
        ]
        _scale_values(jit, document["vary"], _column(rows, "value"))
        _draw(cost, rows, "controllable_cost", _BLUE)
        _draw_gaps(cost, rows)
        _draw_fill_rates(fill, rows)
        _draw(jit, rows, "jit_components", _BLUE)
        _widen(cost, _LEAST_COST_SPAN * cost.get_ylim()[1])
        _widen(fill, _LEAST_FILL_SPAN)
        for axes in panels:
            _mark_missing(axes, rows)
        cost.set_ylabel("Controllable cost a year")
        cost.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.10g}"))
        fill.set_ylabel("Fill rate")
        fill.yaxis.set_major_formatter(FuncFormatter(_percent))
        jit.set(ylabel="JIT components", xlabel=LABELS.get(name, f"Rule: {name}"))
        jit.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        if all(row["profit"] is None for row in rows):
            for axes in panels:
                axes.set_yticks([])
        figure.suptitle(f"{drawable(document['instance'])}: the best policy along {name}", size=12)
        figure.legend(*cost.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
        return png_of(figure)


def _percent(share: float, _: object) -> str:
    """No label for a tick in the margin above 100%."""
    return f"{100 * share:z.10g}%" if share < 1 + 1e-12 else ""


def _column(rows: Sequence[Row], key: str) -> Floats:
    return np.array([row[key] for row in rows], dtype=float)


def _scale_values(axes: Axes, name: str, values: Floats) -> None:
    """`values` are in rising order."""
    low, high, steps = values[0], values[-1], np.diff(values)
    is_even = len(steps) < 2 or steps.max() < 2.5 * steps.min()
    if name == "min_fill_rate" and not is_even and high < 1 and 1 - low >= 0.999 * _WIDE_RATIO * (1 - high):
        axes.set_xscale("function", functions=(_log_of_the_rest, lambda x: -np.expm1(-np.asarray(x))))
    elif not is_even and 0 < _WIDE_RATIO * low <= high:
        axes.set_xscale("log")
    if axes.get_xscale() != "linear" and len(values) <= _MOST_TICKS:
        axes.set_xticks(values)
    elif all(value.is_integer() for value in values.tolist()) and axes.get_xscale() == "linear":
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1, steps=(1, 2, 5, 10)))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:z,.10g}"))


def _log_of_the_rest(fill: Any) -> Any:
    """Puts 0.9, 0.99 and 0.999 at even steps."""
    return -np.log1p(-np.minimum(fill, np.nextafter(1, 0)))


def _draw(axes: Axes, rows: Sequence[Row], key: str, colour: str) -> Any:
    """A line, which breaks where there is no policy. Points that are not proven optimal are hollow."""
    x, y = _column(rows, "value"), _column(rows, key)
    is_optimal = np.array([row["status"] == "optimal" for row in rows])
    for shown, face, label in (
        (is_optimal, colour, "optimal"),
        (~is_optimal & ~np.isnan(y), "white", "open: best policy found"),
    ):
        if shown.any():
            axes.plot(x[shown], y[shown], "o", color=colour, markerfacecolor=face, label=label, zorder=3)
    return axes.plot(x, y, color=colour)[0]


def _draw_fill_rates(axes: Axes, rows: Sequence[Row]) -> None:
    spread = _column(rows, "fill_rate") - _column(rows, "lowest_fill_rate")
    worst = _draw(axes, rows, "lowest_fill_rate", _GREEN) if (spread > _LEAST_FILL_SPAN / 100).any() else None
    overall = _draw(axes, rows, "fill_rate", _BLUE)
    if worst:
        axes.legend((overall, worst), ("all demand", "worst product"), fontsize=9, frameon=False)


def _widen(axes: Axes, least_span: float) -> None:
    low, high = axes.get_ylim()
    if (missing := least_span - (high - low)) > 0:
        axes.set_ylim(low - missing / 2, high + missing / 2)


def _draw_gaps(axes: Axes, rows: Sequence[Row]) -> None:
    if found := [row for row in rows if row["status"] != "optimal" and row["profit"] is not None]:
        x, cost = _column(found, "value"), _column(found, "controllable_cost")
        least = cost - (_column(found, "bound") - _column(found, "profit"))
        axes.vlines(x, least, cost, color=_BLUE, linewidth=1)
        axes.plot(x, least, "_", color=_BLUE, markersize=10, label="open: no policy costs less")


def _mark_missing(axes: Axes, rows: Sequence[Row]) -> None:
    """An upright line, with a mark at its foot, at each point that has no policy."""
    missing = [row for row in rows if row["profit"] is None]
    for is_infeasible, marker, colour, label in (
        (True, "X", _RED, "infeasible"),
        (False, "s", "grey", "no result"),
    ):
        x = [row["value"] for row in missing if (row["status"] == "infeasible") == is_infeasible]
        for value in x:
            axes.axvline(value, color=colour, linestyle=":", linewidth=1)
        if x:
            along_the_foot = axes.get_xaxis_transform()
            style: dict[str, Any] = {"color": colour, "markersize": 8, "clip_on": False, "zorder": 4}
            axes.plot(x, [0] * len(x), marker, transform=along_the_foot, label=label, **style)
