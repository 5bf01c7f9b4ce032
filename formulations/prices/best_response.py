"""The best allowed Q and r of a stocked component when its shortage has a price."""

from dataclasses import replace

import numpy as np

from formulations.model.parts import ROUNDING, Parts
from formulations.prices.continuous import Stocking, continuous_stocking, stocking_at
from instances.arrays import Floats, Indices

# Nearly every component is done after two splits. One that is given up has a long ridge of near ties along
# L(r) = Q. It then keeps the best setting so far, and a value that bounds all the others.
_MOST_SPLITS = 5


def best_stocking(parts: Parts, holding: Floats, price: Floats) -> Stocking:
    """The best response to η (`holding`, per unit of average stock) and π (`price`, per unit of t).

    Where the best continuous Q falls between two multiples, the range of Q is split there and both sides
    are searched, until no side can beat the best allowed setting found.
    """
    relaxed = continuous_stocking(parts, holding, price)
    owner = np.flatnonzero(parts.has_packs)
    if not owner.size:
        return relaxed
    best, sides, found = relaxed.columns(), parts.take(owner), relaxed.take(owner)
    best[-1, owner] = np.inf
    for splits in range(_MOST_SPLITS + 1):
        above, _ = sides.rounded_up(found.order_quantity, found.reorder_point)
        allowed = np.abs(above - found.order_quantity) <= ROUNDING * above
        _keep_better(best, owner[allowed], replace(found, order_quantity=above).take(allowed))
        going = np.flatnonzero(~allowed & (found.value < best[-1, owner] * (1 - ROUNDING)))
        if not going.size:
            break
        owner, sides, above, point = owner[going], sides.take(going), above[going], found.reorder_point[going]
        if splits == _MOST_SPLITS:
            _keep_better(best, owner, stocking_at(sides, holding[owner], price[owner], point, above))
            np.minimum.at(best[-1], owner, found.value[going])
            break
        twice, below = np.tile(np.arange(len(owner)), 2), (np.round(above / sides.step) - 1) * sides.step
        sides = replace(
            sides.take(twice),
            least_quantity=np.concatenate([sides.least_quantity, above]),
            most_quantity=np.concatenate([below, sides.most_quantity]),
        )
        owner = owner[twice]
        found = continuous_stocking(sides, holding[owner], price[owner], point[twice])
    return Stocking(*best)


def _keep_better(best: Floats, owner: Indices, found: Stocking) -> None:
    """`best` holds the columns of a `Stocking`, of which the value is the last."""
    np.minimum.at(best[-1], owner, found.value)
    winners = np.flatnonzero(found.value == best[-1, owner])
    best[:, owner[winners]] = found.columns()[:, winners]
