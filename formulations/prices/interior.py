"""An interior-point method for the linear program of a menu.

    minimise cost · x,  with use x ≤ allowance,  x ≥ 0,  and the x of each component adding up to 1

Each component's own condition is eliminated by hand, which leaves one sparse equation for each limit. The
multipliers end in the middle of the optimal ones. So no setting is tied with the best unless it has to be,
and the proof can rule the others out. Any multipliers give a valid bound, so nothing here is trusted.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, csc_array, diags_array, eye_array

from formulations.model.matrices import Matrix, capped, columns, dense, has_any, in_one_form, least_total
from formulations.model.options import best_by, least_by
from instances.arrays import Floats, Indices

_MOST_STEPS = 70
# A step goes this share of the way to the nearest bound.
_TO_THE_BOUND = 0.99
# Limits are met to this share of their allowance: closer than `tune` aims inside them.
_MET = 1e-11
# Where rounding keeps them from that, this many steps are taken beyond the precision.
_MOST_IN_VAIN = 3
# Two limits that make an equation have multipliers that could both grow for ever. So each limit gives way by
# this times the shrinking product of amounts and prices, which holds them near its reciprocal.
_GIVE = 1e-2
# A value this many times the dearest choice of all shows that the limits cannot be met.
_DIVERGED = 1e7
# A setting this many times the typical cost is only there to be avoided, and is taken to cost no more.
_DEAREST = 1e9
# Likewise for one that takes this many times a limit's allowance, as a tiny Q does of a limit on orders.
_MOST_USE = 1e4
# Eliminating a component joins all its limits. One with more than this, as a link may have, stays.
_WIDE = 100


class Solved(NamedTuple):
    weights: Floats
    multipliers: Floats
    diverged: bool
    """If so, no weights meet the limits, and the multipliers point the way in which that shows."""


def solve_menu(
    cost: Floats, owner: Indices, use: Matrix, allowance: Floats, money: float, precision: float
) -> Solved:
    """To within `precision`. `money` is about what one component costs. Every cost must be finite."""
    cheapest = best_by(owner, cost, int(owner.max()) + 1)
    weights, multipliers = np.zeros_like(cost), np.zeros_like(allowance)
    weights[cheapest] = 1
    use = capped(use, np.where(allowance > 0, _MOST_USE * allowance, np.inf))
    # From here on, each setting is measured from its component's cheapest.
    room, slack = allowance - use @ weights, _MET * allowance / 100
    use, cost = use - columns(use, cheapest[owner]), cost - cost[cheapest[owner]]
    if (hopeless := (over := least_total(use, owner) - room) > slack).any():
        multipliers[hopeless] = _DIVERGED * money / np.maximum(over, allowance)[hopeless]
        return Solved(weights, multipliers, True)
    if not (live := np.flatnonzero(-least_total(-use, owner) > room + slack)).size:
        return Solved(weights, multipliers, False)
    use = use[live]
    at = np.flatnonzero(np.bincount(owner, has_any(abs(use), 0))[owner])
    use = columns(use, at)
    unit = np.minimum(dense(abs(use).max(axis=1)), np.where(allowance > 0, allowance, np.inf)[live])
    program = _Program(
        np.minimum(cost[at] / money, _DEAREST),
        np.unique(owner[at], return_inverse=True)[1],
        in_one_form(use * (1 / unit[:, None]))[0],
        room[live] / unit,
    )
    met = _MET * np.where(allowance[live] > 0, allowance[live] / unit, 1)
    weights[at], prices, diverged = program.solve(precision / money, met)
    multipliers[live] = prices * money / unit
    return Solved(weights, multipliers, diverged)


class _Point(NamedTuple):
    """Or a step. Both halves list the settings, and then the limits."""

    amounts: Floats
    """x, and what is unused of each limit."""
    prices: Floats
    """What each setting is worth above its component's value, and the multipliers."""


@dataclass(frozen=True, eq=False)
class _Program:
    cost: Floats
    owner: Indices
    use: Matrix
    room: Floats

    @np.errstate(all="ignore")
    def solve(self, precision: float, met: Floats) -> tuple[Floats, Floats, bool]:
        """By Mehrotra's predictor and corrector. Only the limits are broken on the way."""
        count, point, in_vain, ray = len(self.cost), self._start(), 0, None
        dearest = 1 - self._least(-self.cost).sum()
        for _ in range(_MOST_STEPS):
            amounts, prices = point
            products, left = amounts * prices, self.room - self.use @ amounts[:count]
            in_vain += products.sum() <= precision
            if (
                unmet := self._least(prices[count:] @ self.use).sum() - prices[count:] @ (self.room + met)
            ) > 0:
                # Further steps make the limits that are to blame stand out.
                ray = prices[count:] * max(_DIVERGED * dearest / unmet, 1)
            if unmet > _DIVERGED * dearest or (in_vain and (left >= -met).all()) or in_vain > _MOST_IN_VAIN:
                break
            if (step_to := self._newton(point)) is None:
                break
            missed = left - amounts[count:] + _GIVE * products.mean() * (ray is None)
            ahead = _moved(point, step_to(-products, missed), 1.0)
            aim = min(float(ahead.amounts @ ahead.prices / products.sum()), 1.0) ** 3 * products.mean()
            step = step_to(aim - products - (ahead.amounts - amounts) * (ahead.prices - prices), missed)
            if not np.isfinite(step).all():
                break
            point = _moved(point, step, _TO_THE_BOUND)
        weights = point.amounts[:count] / self._total(point.amounts[:count])[self.owner]
        return weights, point.prices[count:] if ray is None else ray, ray is not None

    def _start(self) -> _Point:
        """Well inside: every amount times its price is about the dearest cost."""
        level, weights = 1 + float(self.cost.max()), 1 / np.bincount(self.owner)[self.owner]
        unused = np.maximum(np.abs(self.room - self.use @ weights), 1) + _GIVE * level
        values = self.cost + (level / unused) @ self.use
        above = values - self._least(values)[self.owner] + level / weights
        return _Point(np.append(weights, unused), np.append(above, level / unused))

    def _newton(self, point: _Point) -> Callable[[Floats, Floats], _Point] | None:
        """The step for a wanted change in each amount times its price, and in each limit's use."""
        count, owner = len(self.cost), self.owner
        ease = point.amounts / point.prices
        share = ease[:count] / self._total(ease[:count])[owner]
        mean = self.use @ csc_array((share, (np.arange(count), owner)))
        # Measured from the mean, the equations have no difference of large numbers.
        centred = self.use - columns(mean, owner)
        if (solve := _factored(centred * np.sqrt(ease[:count]), ease[count:])) is None:
            return None

        def step_to(change: Floats, missed: Floats) -> _Point:
            pull = change / point.prices
            net = self._total(pull[:count] + point.amounts[:count]) - 1
            of_settings = pull[:count] - share * net[owner]
            on_limits = solve(self.use @ of_settings + pull[count:] - missed)
            prices = np.append(on_limits @ centred + (net / self._total(ease[:count]))[owner], on_limits)
            amounts = pull - ease * prices
            # The heaviest setting's `ease` magnifies rounding, so its step follows from the others'.
            amounts[:count] -= share * (self._total(amounts[:count] + point.amounts[:count]) - 1)[owner]
            return _Point(amounts, prices)

        return step_to

    def _total(self, figure: Floats) -> Floats:
        return np.asarray(np.bincount(self.owner, figure), dtype=np.float64)

    def _least(self, figure: Floats) -> Floats:
        return least_by(self.owner, figure, int(self.owner.max()) + 1)


def _moved(point: _Point, step: _Point, share: float) -> _Point:
    """Each half by the whole step, or by this share of the way to where something would be negative."""
    return _Point(
        *(x + dx * (share / max(float((-dx / x).max()), share)) for x, dx in zip(point, step, strict=True))
    )


def _factored(root: Matrix, diagonal: Floats) -> Callable[[Floats], Floats] | None:
    """Solves (root rootᵀ + diagonal) y = right side. None if rounding has made that singular."""
    # Two limits that make an equation would otherwise leave nothing to divide by.
    diagonal = diagonal + 1e-14 * (root * root).sum(axis=1)
    # These take a tenth of a second to import, which a plant with no rules is spared.
    from scipy.linalg import lu_factor, lu_solve
    from scipy.sparse.linalg import splu

    if isinstance(root, np.ndarray):
        factors = lu_factor(root @ root.T + np.diag(diagonal), check_finite=False)
        return lambda right: np.asarray(lu_solve(factors, right, check_finite=False))
    root = csc_array(root)
    is_wide = np.diff(root.indptr) > _WIDE
    narrow, wide = root[:, ~is_wide], root[:, is_wide]
    blocks = [[narrow @ narrow.T + diags_array(diagonal), wide], [wide.T, -eye_array(wide.shape[1])]]
    try:
        found = splu(
            block_array(blocks, format="csc"), diag_pivot_thresh=1e-3, options={"SymmetricMode": True}
        )
    except RuntimeError:
        return None
    return lambda right: np.asarray(found.solve(np.append(right, np.zeros(wide.shape[1])))[: len(right)])
