"""Damped Newton steps to the top of a Lagrangian.

Any multipliers give a valid bound, so nothing here needs to be trusted. Seeded runs of the heuristics depend
on these figures, down to their rounding.
"""

from dataclasses import dataclass, replace

import numpy as np

from formulations.model.problem import Problem
from formulations.prices.lagrangian import DualPoint, Lagrangian, Scale, suggests_infeasible
from formulations.prices.pricing import Multipliers
from instances.arrays import Floats, Indices

# Multipliers this far above their natural size all but show that the limits cannot be met.
_DIVERGED = 1e7
_MOST_STEPS, _MOST_TRIALS = 80, 30
# Limits that bind are met to this share: closer than `tune` aims inside them.
_MET = 1e-11
# A step is measured against each multiplier, or near zero against this share of its natural size.
_LEAST_UNIT = 1e-2
_LONGEST_STEP, _SMALL_STEP = 8, 0.1
# Damping is a share of the gradient. It falls after a step that gains, and rises after one that does not.
_LEAST_DAMPING, _HOPELESS_DAMPING, _EASING, _STIFFENING = 1e-3, 1e3, 5, 4
# The first softness, as a share of a component's money: from no multipliers, and from known ones.
_COLD_SOFTNESS, _WARM_SOFTNESS = 0.1, 0.003
_HARDENING = 8


@dataclass(frozen=True, eq=False)
class Ascent:
    problem: Problem
    lagrangian: Lagrangian
    scale: Scale
    enough: float
    """A value at which to stop."""
    suspicious: float = 30
    """From this many times their natural size, multipliers may show that the limits cannot be met."""

    def follow(self, start: Multipliers, precision: float, softest: float = np.inf) -> DualPoint:
        """Stay at the top while the softness shrinks from at most `softest` to `precision`, in money."""
        precision = max(precision, 1e-13 * self.scale.money)
        share = _WARM_SOFTNESS if start.limit_price.any() else _COLD_SOFTNESS
        softness = max(min(self.scale.money / self.problem.size * share, softest), precision)
        point = self.lagrangian.at(start, softness)
        while True:
            point = self.climb(point, softness, max(softness / 20, precision / 4))
            if softness <= precision or point.value >= self.enough or point.diverged:
                return point
            softness = max(softness / _HARDENING, precision)
            point = self.lagrangian.softened(point, softness)

    def climb(self, point: DualPoint, softness: float, precision: float) -> DualPoint:
        """Until a step would gain less than `precision`, or the limits are met."""
        damping = _LEAST_DAMPING
        for _ in range(_MOST_STEPS):
            x = point.multipliers.as_vector(self.problem)
            height = float((x / self.scale.natural).max())
            if height > _DIVERGED or (
                height > self.suspicious and suggests_infeasible(self.problem, point.multipliers)
            ):
                return replace(point, diverged=True)
            if point.value >= self.enough or self._residual(point, x) <= _MET:
                break
            if (higher := self._step(point, x, softness, precision, damping)) is None:
                break
            point, damping = higher
        return point

    def _step(
        self, point: DualPoint, x: Floats, softness: float, precision: float, damping: float
    ) -> tuple[DualPoint, float] | None:
        """A higher point and the damping to go on with, if there is one worth having."""
        least = self.scale.least
        moving = np.flatnonzero((x > least) | (point.excess > 0))
        unit = (x + _LEAST_UNIT * self.scale.natural)[moving]
        gradient = point.excess[moving] * unit
        curvature = self.lagrangian.curvature(point, softness)[np.ix_(moving, moving)] * np.outer(unit, unit)
        noise = 1e-14 * (self.scale.money + abs(point.value) + float(x @ self.scale.amount))
        for _ in range(_MOST_TRIALS):
            added = damping * float(np.abs(gradient).max()) + 1e-13 * np.diag(curvature)
            step = _step_within_bounds(curvature + np.diag(added), gradient, (least - x)[moving] / unit)
            gain, length = float(gradient @ step), float(np.abs(step).max())
            # Near zero a multiplier can gain little by doubling, and yet much in the end.
            small = (unit * step <= _SMALL_STEP * x[moving]).all() and length < _SMALL_STEP
            if 0 <= gain < precision and small and damping <= 1:
                break
            trial_x = self._moved(x, moving, unit * step * min(1, _LONGEST_STEP / max(step.max(), 1)))
            trial = self.lagrangian.at(Multipliers.from_vector(self.problem, trial_x), softness)
            rise = trial.soft_value - point.soft_value
            # Near the top the value no longer resolves a step, but the gradient does.
            if rise > noise or (rise > -noise and self._residual(trial, trial_x) < self._residual(point, x)):
                return trial, max(damping / _EASING, _LEAST_DAMPING)
            if abs(gain) < max(noise, 1e-3 * precision) and damping > _HOPELESS_DAMPING:
                break
            damping = max(damping * _STIFFENING, 0.5 / max(length, 1e-12))
        return None

    def _moved(self, x: Floats, moving: Indices, change: Floats) -> Floats:
        moved = x.copy()
        moved[moving] += change
        # A multiplier that rounding leaves just above its least is at its least.
        return np.where(moved < self.scale.least + 1e-14 * x, self.scale.least, moved)

    def _residual(self, point: DualPoint, x: Floats) -> float:
        """The largest share by which a limit is passed, or is left unused though it has a price."""
        missed = np.where(x > self.scale.least, point.excess, np.maximum(point.excess, 0))
        return float(np.abs(missed / self.scale.amount).max())


def _step_within_bounds(curvature: Floats, gradient: Floats, lowest: Floats) -> Floats:
    """The Newton step, holding at its bound each multiplier that would turn negative."""
    step, free = lowest.copy(), np.ones(len(gradient), dtype=bool)
    while free.any():
        pull = gradient[free] - curvature[np.ix_(free, ~free)] @ lowest[~free]
        step[free] = np.linalg.solve(curvature[np.ix_(free, free)], pull)
        below = step < lowest
        if not below.any():
            break
        step[below], free = lowest[below], free & ~below
    return step
