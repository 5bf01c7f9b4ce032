"""Single steps leave the regions that they left in the second release, whose checker made these figures.

A weaker step would break stored proofs, and a stronger one needs a new argument.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import atobench
from formulations.checker.component.ranges import Ranges
from formulations.checker.plant import Plant
from formulations.checker.proof_form import read_steps
from formulations.checker.region import Region

STORED = json.loads((Path(__file__).parents[2] / "stored" / "single-steps.json").read_text())


@pytest.mark.parametrize("stored", STORED)
def test_a_step_leaves_what_it_left(stored):
    plant = Plant.of(atobench.load(stored["instance"]))
    for case in stored["steps"]:
        *ends, can_stock, can_jit, ranges = (np.array(each, dtype=float) for each in case["region"])
        (step,) = read_steps(plant, case["node"], np.inf)
        left = step.apply(plant, Region(*ends, np.append(can_jit, can_stock) > 0, Ranges(*ranges)))
        figures = (
            [left.bound],
            *left.box.T,
            left.least_sales,
            left.most_sales,
            *np.split(left.is_open, 2)[::-1],
        )
        assert np.minimum(np.concatenate(figures), 1e300) == pytest.approx(case["left"], 1e-7, 1e-7), case
