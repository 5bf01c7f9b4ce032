"""A lower bound on the least that a stocked component can cost, over the allowed Q and r.

The bound of a range is tight only if its best continuous setting is an allowed one. So ranges are cut at
that setting, and the least bound of their parts counts. Where they are cut cannot make that wrong.
"""

from typing import NamedTuple

import numpy as np

from formulations.checker.component.bound import Hint, lower_bound
from formulations.checker.component.hints import find_hints
from formulations.checker.component.ranges import Ranges
from formulations.checker.component.stocked import StockedComponents
from instances.arrays import Floats, Indices

# Components are taken in blocks that stay in the processor's cache.
_BLOCK = 8_000
# A range is left whole once its bound is within this share of a known setting's value.
_CLOSE_ENOUGH = 2e-10
# Two rounds of cuts are usual. A component that is given up has a long ridge of near ties along L(r) = Q,
# so later rounds cut off this many single values of r on either side.
_SINGLE_POINTS = (0, 0, 1, 4, 16, 64, 256)


class Value(NamedTuple):
    bound: Floats
    example: Hint
    """The best allowed setting that was seen, or NaN."""
    shortfall: Floats
    """About the example's t."""


def stocked_value(
    parts: StockedComponents, ranges: Ranges, holding: Floats, price: Floats, enough: Floats
) -> Value:
    """At the holding rate η and the price π. No effort goes into raising a bound beyond `enough`."""
    columns = np.empty((len(Hint._fields) + 2, len(price)))
    for start in range(0, len(price), _BLOCK):
        at = np.arange(start, min(start + _BLOCK, len(price)))
        columns[:, at] = _value_of_block(parts.take(at), ranges.take(at), holding[at], price[at], enough[at])
    return Value(columns[0], Hint(*columns[1:-1]), columns[-1])


def _value_of_block(
    parts: StockedComponents, ranges: Ranges, holding: Floats, price: Floats, enough: Floats
) -> Floats:
    least, known = np.full_like(price, np.inf), enough.copy()
    example = np.full((len(Hint._fields) + 1, len(price)), np.nan)
    owner, bound, guess = np.arange(len(price)), np.zeros_like(price), None
    for singles in (*_SINGLE_POINTS, None):
        hint, value, shortfall = find_hints(parts, ranges, holding[owner], price[owner], guess)
        bound = np.maximum(bound, lower_bound(parts, ranges, holding[owner], price[owner], hint))
        point = hint.point + hint.offset
        off_pack = (parts.step > 0) & (hint.quantity != np.floor(hint.quantity))
        off_point = parts.whole_point & ((point != np.floor(point)) | (hint.offset != 0))
        allowed = np.flatnonzero(~off_pack & ~off_point)
        np.fmin.at(known, owner[allowed], value[allowed])
        best = allowed[value[allowed] <= known[owner[allowed]]]
        example[:, owner[best]] = np.array([*hint, shortfall])[:, best]

        off_point |= parts.whole_point & (point > ranges.least_point) & (bound < value * (1 - _CLOSE_ENOUGH))
        going = (off_pack | off_point) & (bound < known[owner] * (1 - _CLOSE_ENOUGH)) & (singles is not None)
        np.minimum.at(least, owner[~going], bound[~going])
        if singles is None or not going.any():
            break
        at: Indices = np.flatnonzero(going)
        around = np.where(off_point, np.ceil(point) - 1, np.nan)[at, None] + np.arange(
            -singles, singles + 1.0
        )
        packs = np.where(off_pack, hint.quantity, np.nan)[at, None]
        rows, ranges = ranges.take(at).divided(parts.take(at), packs, around)
        at = at[rows]
        parts, owner, bound, guess = parts.take(at), owner[at], bound[at], point[at]
    return np.vstack([least, example])
