"""Guesses at each component's best setting, by plain bisection in floats. Nothing here is trusted."""

from collections.abc import Callable, Sequence

import numpy as np
from flint import arb
from scipy.special import ndtr

from formulations.checker.component import Component, Hint
from instances.arrays import Bools, Floats


class HintFinder:
    def __init__(self, components: Sequence[Component]) -> None:
        self.columns = np.array([[float(value) for value in part[:5]] for part in components]).T

    def find(self, holding: Sequence[arb], prices: Sequence[arb]) -> list[Hint]:
        demand, mean, sd, ordering, supplier_holding = self.columns
        eta, price = np.array([float(x) for x in holding]), np.array([float(x) for x in prices])
        rate = supplier_holding + eta / 2

        def at(z: Floats) -> tuple[Floats, Floats, Floats]:
            """L, the price of u per unit of Q at which this z is best, and the best Q at that price."""
            above = ndtr(-z)
            loss = sd * (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * above)
            odds = np.maximum(eta * ndtr(z) / above, 1e-280)
            best = (odds * loss + np.sqrt((odds * loss) ** 2 + 4 * ordering * rate)) / (2 * rate)
            return loss, odds, np.fmin(best, demand)

        def too_low(z: Floats) -> Bools:
            loss, odds, best = at(z)
            return np.asarray(best < loss + price / odds)

        with np.errstate(all="ignore"):
            lowest, highest = -mean / sd, np.minimum((demand - mean) / sd, 12.0)
            varies = (sd > 0) & (eta > 0)
            at_top = ~varies | too_low(highest)
            interior = ~at_top & too_low(lowest)
            z = np.sinh(_bisect(lambda x: too_low(np.sinh(x)), np.arcsinh(lowest), np.arcsinh(highest)))
            z = np.where(interior, z, np.where(at_top, highest, lowest))
            loss, odds, quantity = at(z)
            loss = np.where(sd > 0, loss, np.maximum(mean - demand, 0))
            excess = np.where(sd > 0, sd * z, 0)
            p = odds * quantity
            if not interior.all():

                def too_small(log_room: Floats) -> Bools:
                    size = loss + np.exp(log_room)
                    return np.asarray(rate * size * size <= ordering + price * loss * size / np.exp(log_room))

                room = np.exp(
                    _bisect(
                        too_small, np.log(1e-18 * demand), np.log(np.maximum(demand - loss, 1e-18 * demand))
                    )
                )
                size = loss + room
                crowded = (room < loss) & (size < demand * (1 - 1e-12))
                p = np.where(
                    interior,
                    p,
                    np.where(crowded, (rate * size * size - ordering) / loss, price * size / room),
                )
                quantity = np.where(interior, quantity, size)
            quantity = np.minimum(np.maximum(quantity, loss * (1 + 1e-12)), demand)
            columns = (quantity, excess, np.maximum(p, 1e-290), interior)
        return list(map(Hint, *(column.tolist() for column in columns)))


def _bisect(below_root: Callable[[Floats], Bools], low: Floats, high: Floats) -> Floats:
    for _ in range(58):
        middle = (low + high) / 2
        below = below_root(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return high
