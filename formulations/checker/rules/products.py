"""Each product's term of the bound, as a function of its fill rate f, per unit of its margin M.

The term is 1 - f + f log f, and the integral from the box's lower end to f of a step function ŵ. It is
convex between two steps, and those stretches are its pieces.
"""

from dataclasses import dataclass

import numpy as np

from formulations.checker.intervals import Interval, where
from instances.arrays import Floats


@dataclass(frozen=True, eq=False)
class ProductTerms:
    """Rows are products. Columns are pieces, or their edges."""

    edges: Floats
    log_edges: Interval
    at_edges: Interval
    shortfall: Interval
    """ŵ"""
    stationary: Interval
    """f̂ = exp(-ŵ), where the piece's formula is least, inside the piece or not"""
    at_stationary: Interval

    @classmethod
    def of(cls, edges: Floats, shortfall: Interval) -> "ProductTerms":
        log_edges = Interval(edges).log()
        integral = (shortfall * (Interval(edges[:, 1:]) - edges[:, :-1])).running_sum()
        at_edges = 1 - Interval(edges) + where(edges > 0, log_edges * edges, 0.0) + integral
        at_stationary = integral[:, :-1] - shortfall * edges[:, :-1] - (-shortfall).expm1()
        return cls(edges, log_edges, at_edges, shortfall, (-shortfall).exp(), at_stationary)

    def least(self) -> Floats:
        """A lower bound for each piece."""
        return self._least_of(self.stationary, self.at_stationary.low, self.at_edges.low)

    def least_tilted(self, tilts: Floats) -> Floats:
        """A lower bound on the term + θ f, for each product (row) and each θ (column)."""
        tilt = Interval(tilts[:, None, None])
        stationary = self.stationary * (-tilt).exp()
        at_stationary = self.at_stationary + self.stationary - stationary
        pieces = self._least_of(stationary, at_stationary.low, (self.at_edges + tilt * self.edges).low)
        return np.asarray(pieces.min(axis=2).T)

    def _least_of(self, stationary: Interval, at_stationary: Floats, at_edges: Floats) -> Floats:
        left, right = self.edges[:, :-1], self.edges[:, 1:]
        inner = np.where(stationary.low >= right, at_edges[..., 1:], at_stationary)
        return np.where((stationary.high <= left) | (left == right), at_edges[..., :-1], inner)

    def fills_within(self, level: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest f at which each term can be at most its level."""
        best, left, right = self.stationary, self.edges[:, :-1], self.edges[:, 1:]
        # Above its stationary value, the formula is K(f) = f log(f/f̂) - f + f̂.
        room = Interval(np.maximum((level[:, None] - self.at_stationary).high, 0))
        twice = room * best * 2
        root = (best.sqrt() - room.sqrt()).clip(0)
        low = np.fmax(np.fmax((best - twice.sqrt()).low, (root * root).low), left)
        high = np.fmin((best + room + (room * room + twice).sqrt()).high, right)
        # A piece is above its tangent at either edge.
        over = self.at_edges - level[:, None]
        at_left, at_right = self.log_edges[:, :-1] + self.shortfall, self.log_edges[:, 1:] + self.shortfall
        low = np.where(at_left.high < 0, np.fmax(low, (left - over[:, :-1] / at_left).low), low)
        high = np.where(at_right.low > 0, np.fmin(high, (right - over[:, 1:] / at_right).high), high)
        ruled_out = (self.least() > level[:, None]) | (low > high)
        return np.where(ruled_out, np.inf, low).min(axis=1), np.where(ruled_out, -np.inf, high).max(axis=1)
