"""What the solver needs to know of a distribution of lead-time demand."""

from typing import NamedTuple, Protocol

from instances.arrays import Floats

# A search for r stops where the chance of a shortage is about this: more stock changes nothing that a float
# holds.
NEGLIGIBLE_TAIL = 1e-33


class Tails(NamedTuple):
    """A distribution on both sides of a reorder point r. Lengths are in units, or in σ where that is said."""

    density: Floats
    """F′(r), or for a count the chance of exactly r"""
    below: Floats
    """F(r), the chance that demand is at most r"""
    above: Floats
    """1 - F(r)"""
    loss: Floats
    """L(r), the expected shortage per cycle"""
    surplus: Floats
    """r - μ + L(r), the stock left at a delivery"""


class Distribution(Protocol):
    """A module of these functions, for σ > 0.

    The surplus must be convex in sqrt(L): see docs/formulation.md.
    """

    def at(self, point: Floats, mean: Floats, sd: Floats) -> Tails:
        """At r, in units."""

    def standardised(self, factor: Floats, mean: Floats, sd: Floats) -> Tails:
        """At r = μ + z σ, with lengths in σ."""

    def safe_factor(self, mean: Floats, sd: Floats) -> Floats:
        """The z at which the tail has become negligible."""

    def mode(self, mean: Floats, sd: Floats) -> Floats:
        """The most likely demand. The density must rise up to it and fall after it."""


def rescaled(tails: Tails, unit: Floats) -> Tails:
    """The same with every length multiplied by `unit`."""
    return Tails(tails.density / unit, tails.below, tails.above, tails.loss * unit, tails.surplus * unit)
