"""The coordinates of a plot of stock over time. The template draws it as SVG, so that ids stay text."""

import math
from dataclasses import dataclass

import numpy as np

from atobench.simulation.stock_history import StockHistory
from instances.arrays import Floats
from instances.lead_times import DAYS_A_YEAR

# The frame that the lines are drawn in, in the SVG's units.
WIDTH, HEIGHT = 440, 130
MOST_TICKS = 5
# Longer labels would not fit beside the axis.
_MAGNITUDES = ((1e9, " bn"), (1e6, " m"))


@dataclass(frozen=True)
class StockPlot:
    on_hand: str
    """An SVG path, like the next."""
    position: str
    point: float
    """The height of r."""
    losses: list[float]
    """Where along the time axis orders were lost or kept waiting."""
    time_unit: str
    time_ticks: list[tuple[float, str]]
    stock_ticks: list[tuple[float, str]]


def stock_plot(history: StockHistory, point: float) -> StockPlot:
    length, top = float(history.years[-1]), max(float(history.position.max()), point) or 1.0
    unit, per_year = ("years", 1) if length > 2 else ("days", DAYS_A_YEAR)
    across = (history.years / length * WIDTH).round(1)

    def path(units: Floats) -> str:
        down = (HEIGHT * (1 - units / top)).round(1)
        changes = np.flatnonzero(np.diff(down)) + 1
        return f"M0 {down[0]:g}" + "".join(f"H{across[k]:g}V{down[k]:g}" for k in changes) + f"H{WIDTH}"

    return StockPlot(
        on_hand=path(history.on_hand),
        position=path(history.position),
        point=round(HEIGHT * (1 - point / top), 1),
        losses=across[history.short > 0].tolist(),
        time_unit=unit,
        time_ticks=[(round(WIDTH * share, 1), label) for share, label in _ticks(length * per_year)],
        stock_ticks=[(round(HEIGHT * (1 - share), 1), label) for share, label in _ticks(top)],
    )


def _ticks(most: float) -> list[tuple[float, str]]:
    """Round numbers from 0 to `most`, each as its share of that and its label."""
    power = 10.0 ** math.floor(math.log10(most / MOST_TICKS))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if most / (power * factor) <= MOST_TICKS)
    values = (step * k for k in range(int(most / step) + 1))
    size, suffix = next((each for each in _MAGNITUDES if step >= each[0] / 10), (1, ""))
    return [(value / most, f"{value / size:,.6g}{suffix if value else ''}") for value in values]
