"""The order quantities and reorder points that a component's terms allow."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from instances.arrays import Bools, Floats
from instances.packs import as_meant, as_written

# A count this close to a whole number is that number: 0.3 is three packs of 0.1, though floats say 2.9999...
_ON_A_MULTIPLE = 1e-12
# Terms with decimals may have been rounded, so they are allowed this share: 100 is three packs of 33.3333.
_ROUNDED_TERM = 5e-6
# But no more than this much of a pack, since every large count is within that share of a whole number.
NEAR_MISS = 1e-2
# A bound gives way by this factor where its rounding could otherwise rule out a setting.
_GIVE = 1 + 1e-12


class Bounds(NamedTuple):
    """On the Q and r of each component, if it is stocked. They narrow what its terms allow."""

    least_quantity: Floats
    most_quantity: Floats
    least_point: Floats
    most_point: Floats

    @classmethod
    def none(cls, count: int) -> "Bounds":
        return cls(*np.repeat([[0.0], [np.inf], [0.0], [np.inf]], count, axis=1))


@dataclass(frozen=True, eq=False)
class Terms:
    """Per component. With a `step`, Q is a whole number of steps from `least_packs` to `most_packs`."""

    step: Floats
    """0 where Q is continuous."""
    least_packs: Floats
    most_packs: Floats
    least_quantity: Floats
    """Q is at least this, and above 0."""
    most_quantity: Floats
    """The lower of the supplier's maximum and max(D, the least Q). Below the least if no Q is allowed."""
    whole_point: Bools
    """Whether r is a whole number."""
    least_point: Floats
    most_point: Floats
    """D, rounded up where r is whole."""

    def within(self, bounds: Bounds, mean: Floats, sd: Floats) -> Self:
        """Where the bounds leave no Q or no r, the most Q is 0. `mean` and `sd` are of lead-time demand."""
        bounds = self._giving_way(bounds, mean, sd)
        packed, size, whole = self.step > 0, np.where(self.step > 0, self.step, 1.0), self.whole_point
        least_packs = np.maximum(self.least_packs, _rounded(bounds.least_quantity / size, up=True)) * packed
        most_packs = np.minimum(self.most_packs, _rounded(bounds.most_quantity / size, up=False))
        least = np.where(packed, least_packs * size, np.maximum(self.least_quantity, bounds.least_quantity))
        most = np.where(packed, most_packs * size, np.minimum(self.most_quantity, bounds.most_quantity))
        lowest = np.where(whole, _rounded(bounds.least_point, up=True), bounds.least_point)
        highest = np.where(whole, _rounded(bounds.most_point, up=False), bounds.most_point)
        lowest, highest = np.maximum(self.least_point, lowest), np.minimum(self.most_point, highest)
        possible = (least <= most) & (lowest <= highest)
        return replace(
            self,
            least_packs=np.where(possible, least_packs, self.least_packs),
            most_packs=np.where(possible & packed, most_packs, 0.0),
            least_quantity=np.where(possible, least, self.least_quantity),
            most_quantity=np.where(possible, most, 0.0),
            least_point=np.where(possible, lowest, self.least_point),
            most_point=np.where(possible, highest, self.most_point),
        )

    def _giving_way(self, bounds: Bounds, mean: Floats, sd: Floats) -> Bounds:
        """Bounds that miss a term, each other, μ or L(r) ≤ Q only by rounding, moved so that they do not."""
        least, most, lowest, highest = bounds
        least, lowest = _lowered(least, self.most_quantity), _lowered(lowest, self.most_point)
        most = _raised(most, np.maximum(least, self.least_quantity))
        highest = _raised(_raised(highest, lowest), mean)
        # Whatever the distribution, L(r) is at most this (Scarf's bound). Above it, Q is in no doubt.
        safety = np.minimum(highest, self.most_point) - mean
        most_shortage = (np.hypot(sd, safety) - safety) / 2
        in_doubt = np.minimum(most, self.most_quantity) <= most_shortage * _GIVE
        most = np.where(in_doubt & (self.step == 0), most * _GIVE, most)
        return Bounds(least, most, lowest, np.where(in_doubt & ~self.whole_point, highest * _GIVE, highest))


def _raised(most: Floats, to: Floats) -> Floats:
    return np.where((most < to) & (to <= most * _GIVE), to, most)


def _lowered(least: Floats, to: Floats) -> Floats:
    return np.where((to < least) & (least <= to * _GIVE), to, least)


def terms_of(demand: Floats, whole: Bools, multiple: Floats, minimum: Floats, maximum: Floats) -> Terms:
    step = np.where(whole & (multiple == 0), 1.0, multiple)
    at = np.flatnonzero(whole & (step != np.floor(step)))
    step[at] = _whole_steps(step[at], minimum[at], maximum[at])
    packed, size = step > 0, np.where(step > 0, step, 1.0)
    least_packs, most_on_offer = _packs_on_offer(size, minimum, maximum)
    most_packs = np.minimum(np.maximum(_rounded(demand / size, up=False), least_packs), most_on_offer)
    return Terms(
        step=step,
        least_packs=least_packs * packed,
        most_packs=np.where(packed, most_packs, 0.0),
        least_quantity=np.where(packed, least_packs * step, minimum),
        most_quantity=np.where(packed, most_packs * size, np.minimum(np.maximum(demand, minimum), maximum)),
        whole_point=whole,
        least_point=np.zeros_like(demand),
        most_point=np.where(whole, _rounded(demand, up=True), demand),
    )


def _whole_steps(packs: Floats, minimum: Floats, maximum: Floats) -> Floats:
    """The least whole multiples: packs of 2.5 come in fives, and of 0.3333 in ones.

    Where only the decimal as written allows an order, that is what was meant.
    """
    distinct, position = np.unique(packs, return_inverse=True)
    steps = [[float(read(pack).numerator) for pack in distinct.tolist()] for read in (as_meant, as_written)]
    meant, written = np.array(steps)[:, position]
    meant_fits, written_fits = (
        np.less_equal(*_packs_on_offer(step, minimum, maximum)) for step in (meant, written)
    )
    return np.asarray(np.where(written_fits & ~meant_fits, written, meant))


def _packs_on_offer(size: Floats, minimum: Floats, maximum: Floats) -> tuple[Floats, Floats]:
    def packs(quantity: Floats, *, up: bool) -> Floats:
        count, has_decimals = quantity / size, (quantity != np.floor(quantity)) | (size != np.floor(size))
        slack = np.where(has_decimals, np.minimum(_ROUNDED_TERM * count, NEAR_MISS), 0.0)
        return _rounded(count, up=up, slack=slack)

    return np.maximum(packs(minimum, up=True), 1), packs(maximum, up=False)


def _rounded(count: Floats, *, up: bool, slack: Floats | float = 0.0) -> Floats:
    nearest = np.round(count)
    with np.errstate(invalid="ignore"):
        is_whole = np.abs(count - nearest) <= _ON_A_MULTIPLE * nearest + slack
    return np.where(is_whole, nearest, np.ceil(count) if up else np.floor(count))
