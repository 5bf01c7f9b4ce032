"""Warm up independent runs, and lengthen them together until there is a reason to stop."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from threading import Event
from typing import Literal

import numpy as np

from atobench.simulation.estimates import Estimates, estimates_of
from atobench.simulation.interrupts import noting_interrupts
from atobench.simulation.plant import SimulatedPlant
from atobench.simulation.run import Run, layout_of
from atobench.simulation.schedule import RUNS, Schedule, schedule_of
from instances.errors import InputError

Stop = Literal["precision", "years", "time_limit", "interrupted"]

# Each look at the interval is a chance to stop on one that is narrow by luck, so looks grow this far apart.
GROWTH = 2
SECONDS_BETWEEN_REPORTS = 1.0
# About 2 GB over all the runs.
MOST_OPEN_SHIPMENTS = 2e6
# Some days of computing.
MOST_WORK = 1e14


@dataclass(frozen=True)
class Progress:
    seconds: float
    years: float
    """Counted so far: 0 during the warm-up."""
    controllable_cost: float | None
    """None during the warm-up, like the next."""
    half_width: float | None


@dataclass(frozen=True)
class Goal:
    years: float | None
    """To count in all. If None, `precision` decides."""
    precision: float
    """The half-width to reach, as a share of the controllable cost."""
    seconds: float


class Experiment:
    def __init__(
        self,
        plant: SimulatedPlant,
        seed: int,
        goal: Goal,
        progress: Callable[[Progress], object] | None = None,
    ) -> None:
        self.plant, self.schedule = plant, schedule_of(plant)
        self.years = 0.0
        """Counted so far, over all the runs."""
        self._goal, self._progress = goal, progress
        self._started = self._reported = time.monotonic()
        _check_size(self.schedule, goal)
        layout = layout_of(plant)
        generators = np.random.default_rng(seed).spawn(RUNS)
        self._runs = [Run(plant, layout, random, self.schedule.warm_up(random)) for random in generators]

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def estimates(self) -> Estimates:
        return estimates_of(self.plant, self._runs, self.years)

    def run(self) -> Stop:
        """Ctrl-C ends it with the years so far, or raises KeyboardInterrupt if there are none."""
        with noting_interrupts() as interrupted:
            self._warm_up(interrupted)
            return self._count(interrupted)

    def _warm_up(self, interrupted: Event) -> None:
        self._report()
        for run in self._runs:
            while run.now < 0:
                run.advance(min(run.now + RUNS * self.schedule.slice, 0.0))
                self._report_if_due()
                if interrupted.is_set():
                    raise KeyboardInterrupt
            run.start_counting()

    def _count(self, interrupted: Event) -> Stop:
        goal = self._goal
        look = goal.years or _rounded(RUNS * self.schedule.first_look)
        while True:
            further = self.years + RUNS * self.schedule.slice
            # A round number of years is easy to ask for again.
            self.years = min(_rounded(further) if _rounded(further) > self.years else further, look)
            for run in self._runs:
                run.advance(self.years / RUNS)
            if self.years == goal.years:
                return "years"
            if self.years == look:
                cost = self.estimates().cost
                if cost.half_width <= goal.precision * cost.value:
                    return "precision"
                look = _rounded(GROWTH * look)
            self._report_if_due()
            if interrupted.is_set():
                return "interrupted"
            if self.seconds >= goal.seconds:
                return "time_limit"

    def _report_if_due(self) -> None:
        if time.monotonic() - self._reported >= SECONDS_BETWEEN_REPORTS:
            self._report()

    def _report(self) -> None:
        if self._progress:
            cost = self.estimates().cost if self.years else None
            figures = (cost.value, cost.half_width) if cost else (None, None)
            self._progress(Progress(self.seconds, self.years, *figures))
        self._reported = time.monotonic()


def _rounded(years: float) -> float:
    return float(f"{years:.3g}")


def _check_size(schedule: Schedule, goal: Goal) -> None:
    if schedule.open_shipments > MOST_OPEN_SHIPMENTS:
        raise InputError(
            f"the policy keeps about {schedule.open_shipments:,.0f} orders open at once, and at most "
            f"{MOST_OPEN_SHIPMENTS:,.0f} can be simulated: raise the order quantities that are far below "
            "their lead_time_demand"
        )
    if goal.years and goal.years * schedule.work_a_year > MOST_WORK and goal.seconds == np.inf:
        raise InputError(
            f"years: {goal.years:g} would take days for this plant; ask for fewer, or give a time limit"
        )
