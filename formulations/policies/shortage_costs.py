"""What the shortages of one component cost, while the others stand still."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from formulations.model.outcome import Outcome
from formulations.model.problem import Problem
from formulations.prices.pricing import Multipliers
from formulations.roots import increasing_root
from instances.arrays import Floats, Indices

# A component that is given up has no finite t. This stands in for it.
_GIVEN_UP_SHORTFALL = 36.0


@dataclass(frozen=True, eq=False)
class ShortageCosts:
    """By component, for its shortfall t = -log(1 - u)."""

    at_stake: Floats
    """The cost of never having it: Σ M fill over its products, with its own shortages left out of fill."""
    fill_price: Floats
    """Σ ν over its products"""
    room: Floats
    """The most t that its products' minimum fill rates leave beside the other late JIT components."""

    @classmethod
    def of(cls, problem: Problem, chosen: Outcome, multipliers: Multipliers) -> Self:
        own = np.minimum(chosen.shortfall, _GIVEN_UP_SHORTFALL)
        at_stake = problem.used_by @ (problem.margin * np.exp(-(problem.uses @ own))) * np.exp(own)
        late = own * ~chosen.policy.stocked
        room = np.maximum(problem.strictest(problem.max_shortfall - problem.uses @ late), 0) + late
        return cls(at_stake, problem.used_by @ multipliers.fill_price, room)

    def at(self, components: Indices, shortfall: Floats) -> Floats:
        shortfall = np.minimum(shortfall, _GIVEN_UP_SHORTFALL)
        lost = -self.at_stake[components] * np.expm1(-shortfall)
        return np.asarray(lost + self.fill_price[components] * shortfall)

    def affordable(self, components: Indices, money: Floats) -> Floats:
        """The most t within `room` that costs no more than this money, which is not negative."""

        def excess(shortfall: Floats, at: Indices | slice) -> tuple[Floats, Floats]:
            some = components[at]
            slope = self.at_stake[some] * np.exp(-shortfall) + self.fill_price[some]
            return self.at(some, shortfall) - money[at], slope

        most, none = np.minimum(self.room[components], _GIVEN_UP_SHORTFALL), np.zeros_like(money)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            root = increasing_root(excess, none, most, none)
        return np.where(self.at(components, most) <= money, self.room[components], root)
