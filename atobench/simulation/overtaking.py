"""Which components have losses that hang on whether their deliveries can overtake each other."""

import numpy as np
from scipy.special import ndtr

from atobench.simulation.estimates import Estimates
from atobench.simulation.plant import SimulatedPlant
from instances.arrays import Floats, Indices

# A smaller share of the controllable cost is within the default precision of a simulation.
MATERIAL_COST = 0.01
# Of the orders that a minimum fill rate allows to be lost. Losses are rare, and seldom known more closely.
MATERIAL_LOSS = 0.1


def hanging_on_order(plant: SimulatedPlant, estimates: Estimates) -> Indices:
    """Positions among the stocked components, most affected first. Empty where it hardly matters.

    It is a guess from the losses seen, since a second simulation would double the time.
    """
    saved = _share_saved(plant)
    margin, orders = (saved * lost[plant.stocked] for lost in (estimates.short_cost, estimates.short_orders))
    least_fill = plant.instance.products.min_fill_rate
    needs = plant.demand.takes[: len(least_fill)].sign()
    lost_share = orders / np.maximum(plant.demand.orders_needing, np.finfo(float).tiny)
    strained = (least_fill > 0) & (needs @ lost_share > MATERIAL_LOSS * (1 - least_fill))
    affected = needs.T @ strained > 0
    if margin.sum() > MATERIAL_COST * estimates.cost.value:
        affected |= margin > 0
    return np.array([j for j in np.lexsort((-orders, -margin)) if affected[j] and orders[j]], np.intp)


def _share_saved(plant: SimulatedPlant) -> Floats:
    """Of each component's losses: the chance that the next order would overtake one that ends in a stockout.

    All is taken as normal, and times are in units of demand.
    """
    kept = plant.kept_in_order
    use, quantity = plant.annual_use[kept], plant.quantity[kept]
    safety_stock = plant.policy.reorder_point[plant.stocked[kept]] - use * plant.lead_time[kept]
    spread = use * plant.lead_time_sd[kept]
    # A stockout is put down to the lead time by its share of σ². Overtaking does not help with the rest.
    share = (spread / plant.lead_time_demand_sd[kept]) ** 2
    lead = share * np.maximum(safety_stock, 0) - quantity
    # Of the two lead times, and of the pause between the two orders.
    variance = spread**2 * (2 - share) + quantity * plant.demand.variance[kept] / use
    saved = np.zeros(len(kept))
    # The root is no derivation: of the simple weights, it came nearest to simulating both ways.
    saved[kept] = np.sqrt(share) * ndtr(lead / np.sqrt(variance))
    return saved
