"""Stretches of single components' stock, for a plot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from atobench.simulation.interrupts import noting_interrupts
from atobench.simulation.plant import SimulatedPlant
from atobench.simulation.run import Run, layout_of
from atobench.simulation.schedule import schedule_of
from instances.arrays import Floats

PERIODS, SAMPLES = 6, 720
# For one stretch, and for the search for one with a shortage: each a fraction of a second.
MOST_WORK = 1e8
MOST_STRETCHES = 200


@dataclass(frozen=True, eq=False)
class StockHistory:
    component: int
    """Its position in the instance."""
    years: Floats
    on_hand: Floats
    position: Floats
    """On hand and on order, less claims."""
    short: Floats
    """Orders lost or kept waiting for want of it since the sample before."""


def stock_histories(plant: SimulatedPlant, seed: int, components: Sequence[int]) -> list[StockHistory]:
    """For each of these stocked components, the first stretch with a shortage, if one comes soon."""
    schedule, random = schedule_of(plant), np.random.default_rng(seed)
    run = Run(plant, layout_of(plant), random, schedule.warm_up(random))
    affordable = MOST_WORK / schedule.work_a_year
    histories = []
    with noting_interrupts() as interrupted:
        run.advance(0.0)
        for j in np.searchsorted(plant.stocked, components).tolist():
            length = min(PERIODS * plant.period[j] or 1.0, affordable)
            run = _before_a_shortage(run, j, length, int(min(affordable / length, MOST_STRETCHES)))
            histories.append(_sampled(plant, run, j, length))
            if interrupted.is_set():
                raise KeyboardInterrupt
    return histories


def _short_orders(run: Run, j: int) -> float:
    return float(run.state.parts[j]["lost"] + run.state.parts[j]["waited"])


def _before_a_shortage(run: Run, j: int, length: float, stretches: int) -> Run:
    for _ in range(stretches):
        ahead = run.copy()
        ahead.advance(run.now + length)
        if _short_orders(ahead, j) > _short_orders(run, j):
            break
        run = ahead
    return run


def _sampled(plant: SimulatedPlant, run: Run, j: int, length: float) -> StockHistory:
    years, samples = np.linspace(0, length, SAMPLES + 1), []
    for moment in (run.now + years).tolist():
        run.advance(moment)
        held = run.state.stock[j]
        samples.append((held["on_hand"], held["trigger"], _short_orders(run, j)))
    on_hand, trigger, short = np.transpose(samples)
    position, size = on_hand + plant.steps.point[j] - trigger, plant.steps.size[j]
    return StockHistory(
        int(plant.stocked[j]), years, on_hand * size, position * size, np.diff(short, prepend=short[0])
    )
