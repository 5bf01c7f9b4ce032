"""A node of the proof's tree."""

from dataclasses import dataclass, field, replace

import numpy as np

from formulations.checker.region import Region, Split
from formulations.checker.steps import Step
from formulations.model.problem import Problem
from formulations.prices.pricing import Multipliers
from instances.arrays import Floats


@dataclass(eq=False)
class Node:
    region: Region
    """What its steps have left."""
    fill: Floats
    """The fill rates that look best in the region."""
    multipliers: Multipliers
    best_bounding: Floats
    """The multipliers, as a vector, that last gave the region its highest bound."""
    steps: list[Step] = field(default_factory=list)
    split: Split | None = None
    """How to branch. It is part of the proof only once there are children."""
    children: tuple["Node", ...] = ()

    def record(self, step: Step, region: Region) -> None:
        """The step comes first, so that Ctrl-C cannot leave a claim without it."""
        self.steps.append(step)
        self.region = region


def problem_in(problem: Problem, region: Region) -> Problem:
    """With only the options and the ranges of Q and r that the region has."""
    parts, ranges = problem.parts, region.ranges
    unit = np.where(parts.step > 0, parts.step, 1.0)
    local = replace(
        parts,
        least_quantity=ranges.least_quantity * unit,
        most_quantity=ranges.most_quantity * unit,
        least_point=np.maximum(ranges.least_point, parts.least_point),
        most_point=ranges.most_point,
    )
    return problem.restricted(region.is_open).with_ranges(local)
