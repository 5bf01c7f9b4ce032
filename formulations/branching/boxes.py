"""A lower bound over a box of fill rates, and a smaller box that still holds the optimum.

This is one step of the proof in docs/proofs.md, in floating point. The checker repeats it in its own code.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from formulations.model.problem import Problem
from formulations.prices.pricing import Multipliers, Response, respond
from instances.arrays import Floats

_OUTWARD = 1e-13
# The checker's lower bounds fall short of a value by less than this share. Boxes allow for that, or they
# could shrink where the checker's cannot follow.
_DOUBT = 5e-11


@dataclass(frozen=True, eq=False)
class Box:
    """The lowest and highest fill rate of each product."""

    low: Floats
    high: Floats

    @classmethod
    def whole(cls, problem: Problem) -> "Box":
        return cls(np.exp(-problem.max_shortfall), np.ones_like(problem.margin))

    def within(self, low: Floats, high: Floats) -> "Box":
        """The intersection. A NaN says nothing."""
        return Box(np.fmax(self.low, low - _OUTWARD), np.fmin(self.high, high + _OUTWARD))

    @property
    def is_empty(self) -> bool:
        return bool((self.low > self.high).any())


@dataclass(frozen=True, eq=False)
class Squeeze:
    bound: float
    """No policy with fill rates in the box costs less."""
    box: Box
    """What is left of the box."""
    fill: Floats
    """Where the bound is attained."""
    at_low: Response
    at_high: Response
    secant: Floats
    """The slope of each component's value between its prices at the two corners."""

    def secant_error(self, response: Response) -> Floats:
        """What the secant gives away at the prices of `response`, per component."""
        return response.value - self.at_low.value - self.secant * (response.price - self.at_low.price)


def intercept(problem: Problem, fill: Floats) -> Floats:
    """M (1 - f + f log f): lost margin less M f w, which is what the prices M f charge for it."""
    return np.asarray(problem.margin * (1 - fill + xlogy(fill, fill)))


def squeeze(problem: Problem, box: Box, multipliers: Multipliers, known_cost: float) -> Squeeze:
    """Bound the box, and cut off what cannot be optimal given a policy that costs `known_cost`."""
    margin = problem.margin
    at_low, at_high = respond(problem, box.low, multipliers), respond(problem, box.high, multipliers)
    span = problem.used_by @ (margin * (box.high - box.low))
    secant = np.maximum(at_high.value - at_low.value, 0) / np.where(span > 0, span, np.inf)
    shortfall = problem.uses @ secant
    unclipped = np.exp(-shortfall)
    fill = np.clip(unclipped, box.low, box.high)
    total = float(
        at_low.value.sum() + (intercept(problem, fill) + margin * shortfall * (fill - box.low)).sum()
    )
    credit = multipliers.credit(problem)
    bound = total - credit - 1e-13 * (total + credit)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        room = (
            (max(known_cost - bound, 0) + _DOUBT * total) / margin
            + xlogy(fill, fill)
            + fill * (shortfall - 1)
            + unclipped
        )
        room = np.maximum(room, 0) + 1e-15 * (fill != unclipped)
        smaller = box.within(
            np.fmax(
                unclipped - np.sqrt(2 * room * unclipped), np.maximum(unclipped**0.5 - room**0.5, 0) ** 2
            ),
            unclipped + room + np.sqrt(room * (room + 2 * unclipped)),
        )
        if not problem.has_limits:
            smaller = smaller.within(*_by_exchange(problem, box, at_low, at_high))
    return Squeeze(bound, smaller, fill, at_low, at_high, secant)


def _by_exchange(problem: Problem, box: Box, at_low: Response, at_high: Response) -> tuple[Floats, Floats]:
    """Outside this range, moving a product's components to their responses at a corner would pay."""
    margin, uses = problem.margin, problem.uses
    loose, tight = at_low.shortfall, at_high.shortfall
    doubt = (uses @ (_DOUBT * at_high.value)) / margin

    def floor(reach: Floats, payment: Floats, low: Floats) -> Floats:
        return np.where(reach > low, reach - payment / (1 - np.sqrt(low / reach)), 0)

    lowest, reach = floor(np.exp(-(uses @ loose)), doubt, box.low), np.exp(-(uses @ tight))
    highest = np.where(reach < box.high, reach + doubt * (box.high + reach) / (box.high - reach), 1)

    # A component priced near zero lets a product starve. Its response at the high corner does better.
    regret = np.maximum(at_high.value - (at_high.price - at_low.price) * tight - at_low.value, 0)
    starving = np.flatnonzero((box.low < 0.5) & (margin > 0))
    lines = uses[starving].tocoo()
    share = regret[lines.col] / margin[starving][lines.row]
    moved = tight[lines.col] + share < loose[lines.col]
    shortfall = np.bincount(lines.row, np.where(moved, tight[lines.col], loose[lines.col]), len(starving))
    payment = np.bincount(lines.row, moved * share, len(starving)) + doubt[starving]
    lowest[starving] = np.fmax(lowest[starving], floor(np.exp(-shortfall), payment, box.low[starving]))
    return lowest, highest
