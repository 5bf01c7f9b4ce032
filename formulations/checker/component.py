"""One component in ball arithmetic: what a setting costs, and a lower bound over all settings.

A comparison of balls is true only if it holds for every number in them.
"""

from typing import NamedTuple

from flint import arb

ZERO = arb(0)


class Hint(NamedTuple):
    """A guess at the best setting."""

    quantity: float
    excess: float
    """r - μ"""
    price: float
    """p, the price of u."""
    interior: bool
    """Whether r is off its bounds."""


class Component(NamedTuple):
    demand: arb
    mean: arb
    sd: arb
    ordering: arb
    """A = D (R + s)"""
    supplier_holding: arb
    """h c D / (2 P)"""
    holding: arb
    """H C"""
    jit_cost: arb

    def at(self, excess: arb) -> tuple[arb, arb, arb]:
        """At r = μ + excess: the loss L, the surplus r - μ + L, and the odds Φ/(1 - Φ)."""
        if self.sd == 0:
            return (-excess).max(ZERO), excess.max(ZERO), ZERO
        z = excess / self.sd
        tail = (abs(z) / arb(2).sqrt()).erfc() / 2
        spread = self.sd * (-z * z / 2).exp() / (2 * arb.pi()).sqrt()
        # The sign is certain: the excess is a float, or the difference of two.
        if excess > 0:
            loss = spread - excess * tail
            return loss, loss + excess, (1 - tail) / tail
        surplus = spread + excess * tail
        return surplus - excess, surplus, tail / (1 - tail)

    def stocked_cost(self, quantity: arb, stock: arb) -> arb:
        return self.ordering / quantity + self.supplier_holding * quantity + self.holding * stock

    def bound_and_example(self, holding: arb, price: arb, hint: Hint) -> tuple[arb, arb, arb]:
        """A lower bound on the stocked cost + π t at holding rate η, then the cost and t of the hint.

        η and π must be exact. The bound holds for any hint with p > 0. The t is NaN unless the hint is
        a feasible setting.
        """
        lowest, highest = -self.mean, self.demand - self.mean
        quantity, excess, p = arb(hint.quantity), arb(hint.excess), arb(hint.price)
        excess = lowest if excess < lowest else highest if excess > highest else excess
        if not p > 0:
            return ZERO, arb.nan(), arb.nan()
        loss, surplus, odds = self.at(excess)
        root = loss.nonnegative_part().sqrt()
        # 1. π t ≥ p u + (π log(p/π) + π - p) for u ≤ 1.
        bound = -p if price == 0 else price * (p / price).log() + price - p
        # 2. The surplus is convex in s = sqrt(L), so η surplus ≥ η surplus₀ + 2 pull (s₀ - s).
        pull = holding * odds * root
        if self.sd > 0:
            bound += holding * surplus + 2 * pull * root
        # 3. p s²/Q ≥ 2 c s - c² Q/p for any c. With c = pull, s drops out.
        #    Otherwise what is left is linear in s, and least at an end of its range.
        c = pull
        if not hint.interior:
            c = p * root / quantity
            ends = (self.at(end)[0].nonnegative_part().sqrt() for end in (lowest, highest))
            bound += 2 * arb.min(*((c - pull) * s for s in ends))
        # 4. What is left is A/Q + b Q on 0 < Q ≤ D.
        rate = (self.supplier_holding + holding / 2 - c * c / p).lower()
        if rate <= 0 or self.ordering > rate * self.demand * self.demand:
            bound += self.ordering / self.demand + rate * self.demand
        else:
            bound += 2 * (self.ordering * rate).sqrt()
        feasible = quantity > 0 and quantity <= self.demand and excess >= lowest and excess <= highest
        shortfall = -(-loss / quantity).log1p() if feasible else arb.nan()
        bound = bound.lower() if bound.is_finite() and bound > 0 else ZERO
        return bound, self.stocked_cost(quantity, quantity / 2 + surplus), shortfall
