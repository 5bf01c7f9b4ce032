"""Where the simulated plant cannot match the data, or its figures need care."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from atobench.simulation.demand import SAME_DEMAND
from atobench.simulation.estimates import Estimates
from atobench.simulation.overtaking import MATERIAL_COST, hanging_on_order
from atobench.simulation.plant import SimulatedPlant
from atobench.simulation.schedule import RUNS, Schedule
from instances.arrays import Bools, Indices
from instances.columns import COUNT_DISTRIBUTIONS, DISTRIBUTIONS
from instances.errors import some_of

# Two deviations this close are the same, as far as rounded data can tell.
SAME_SD = 0.02
# Lots may add this share to the variance of lead-time demand before they, not the policy, decide the losses.
HARMLESS_LOT_VARIANCE = 0.05
# A start at random is right to within about the share of orders that a component loses. Above this share,
# it needs this many periods to settle.
HEAVY_LOSS, LEAST_PERIODS = 0.02, 2
# In a run this many times as long as the warm-up that it needs, the start no longer matters.
LONG_RUN = 20


@dataclass(frozen=True)
class Caveats:
    warnings: tuple[str, ...]
    too_kind: bool
    """The true cost may be well above the interval."""
    too_harsh: bool
    """Or well below it."""


def caveats_of(plant: SimulatedPlant, schedule: Schedule, estimates: Estimates) -> Caveats:
    stalls = _first_of(
        plant,
        plant.can_stall,
        lambda j: (
            f"has r = {plant.policy.reorder_point[plant.stocked[j]]:.6g}, less than one order takes: "
            "sooner or later its stock comes to rest above r, serves no order and is never replenished; "
            "raise r to what an order takes"
        ),
    )
    unsettled = _unsettled(plant, schedule, estimates)
    lots, lots_matter = _lots(plant)
    return Caveats(
        warnings=(
            *_unmatched_demand(plant),
            *_unmatched_deviation(plant),
            *stalls,
            *lots,
            *unsettled,
            *_assumed_order(plant, estimates),
            *_instant_jit(plant),
            *_uncharged_margin(plant, estimates),
        ),
        too_kind=bool(stalls or unsettled),
        too_harsh=lots_matter,
    )


def _first_of(
    plant: SimulatedPlant, flags: Bools, describe: Callable[[int], str], among: Indices | None = None
) -> list[str]:
    """One warning, with the figures of the first flagged component and the names of the others.

    The flags are for the components `among`: by default, the stocked ones.
    """
    if not flags.any():
        return []
    first, *rest = (plant.stocked if among is None else among)[flags].tolist()
    others = f" (likewise {some_of([plant.instance.components.ids[j] for j in rest], 3)})" if rest else ""
    return [f"{plant.name_of(first)} {describe(int(flags.argmax()))}{others}"]


def _unmatched_demand(plant: SimulatedPlant) -> list[str]:
    demand, products = plant.demand, plant.instance.products
    count, share = len(products.ids), demand.use_share
    other = demand.takes[count:].T @ demand.orders[count:]
    sales = demand.orders[:count]
    steady = np.sqrt(12) * products.monthly_demand_sd < (1 - SAME_SD) * np.sqrt(sales)
    claimed = demand.can_be_claimed
    warnings = _first_of(
        plant,
        share < 1,
        lambda j: (
            "states less demand than the bill of materials gives: in the simulation every order needs it on "
            f"hand, but only {share[j]:.1%} of them use it up{' or wait for it' if claimed[j] else ''}"
        ),
    ) + _first_of(
        plant,
        other > SAME_DEMAND * plant.annual_use,
        lambda j: (
            f"states {other[j]:,.6g} units a year more than the bill of materials gives: the simulation "
            "draws them at random, and charges nothing when they are short"
        ),
    )
    if steady.any():
        warnings.append(
            "orders that arrive at random vary more than the monthly_demand_sd of "
            f"{some_of([products.ids[i] for i in np.flatnonzero(steady)])}, so the simulation overstates it"
        )
    return warnings


def _unmatched_deviation(plant: SimulatedPlant) -> list[str]:
    parts, stocked = plant.instance.components, plant.stocked
    kind, mean = (
        np.array(DISTRIBUTIONS)[plant.instance.distributions[stocked]],
        parts.lead_time_demand[stocked],
    )
    poisson = kind == "poisson"
    # The σ that the model works with: a count varies at least as a Poisson one does.
    assumed = np.where(poisson, 0.0, parts.lead_time_sd[stocked])
    assumed = np.maximum(assumed, np.sqrt(mean) * np.isin(kind, COUNT_DISTRIBUTIONS))
    simulated = plant.lead_time_demand_sd
    above, below = simulated > (1 + SAME_SD) * assumed, simulated < (1 - SAME_SD) * assumed
    fixed = plant.lead_time_sd == 0
    stated = ~np.isnan(parts.lead_time_days_sd[stocked]) & (plant.lead_time > 0)
    causes = (
        (above & fixed, "the orders alone give {:.4g}, even with a fixed lead time"),
        (above & ~fixed & poisson, "the data give {:.4g}, which Poisson demand ignores"),
        (
            stated & (below | (above & ~fixed & ~poisson)),
            "its lead_time_days_sd and orders that are independent between products give {:.4g}",
        ),
        (below & (plant.lead_time == 0), "with no lead time or no demand it is {:g}"),
    )
    return [
        warning
        for flags, cause in causes
        for warning in _first_of(
            plant,
            flags,
            lambda j, cause=cause: (  # type: ignore[misc]
                f"has a lead_time_sd of {assumed[j]:.4g} in the model, but {cause.format(simulated[j])}; "
                "that is what is simulated"
            ),
        )
    ]


def _assumed_order(plant: SimulatedPlant, estimates: Estimates) -> list[str]:
    if plant.instance.deliveries or not len(affected := hanging_on_order(plant, estimates)):
        return []
    return [
        "deliveries is not stated, so they come in order, and a late one holds up those behind it; that "
        f"matters here, as orders overlap for {some_of([plant.ids[j] for j in affected], 3)}; set deliveries "
        "(or --deliveries) to in_order if that is right, or to independent if one can overtake another"
    ]


def _instant_jit(plant: SimulatedPlant) -> list[str]:
    demand = plant.demand
    waited_for = demand.jit_needs.T @ (demand.orders * demand.backorder_share) > 0
    return _first_of(
        plant,
        waited_for & (plant.jit_delay == 0),
        lambda _: (
            "has no lead time, so the orders that wait for it when it is late count as waiting 0 days; give "
            "it the lead_time_days that a late delivery takes"
        ),
        among=plant.unreliable,
    )


def _uncharged_margin(plant: SimulatedPlant, estimates: Estimates) -> list[str]:
    """A `shortage_cost` that was set for customers who wait is too low for those who leave."""
    products = plant.instance.products
    margin = (1 - products.backorder_share) * (products.price - products.assembly_cost)
    short = products.annual_demand * [share.value for share in estimates.short_shares]
    uncharged = short * np.fmax(margin - products.shortage_cost, 0)
    if uncharged.sum() <= MATERIAL_COST * estimates.cost.value:
        return []
    worst = [products.ids[i] for i in np.argsort(-uncharged, kind="stable") if uncharged[i]]
    about = float(f"{uncharged.sum():.3g}")
    return [
        f"the orders lost for {some_of(worst, 3)} have a margin about {about:,.15g} a year above what "
        "shortage_cost charges; the profit counts them as sold, so it is that much too high unless those "
        "customers buy later"
    ]


def _lots(plant: SimulatedPlant) -> tuple[list[str], bool]:
    largest = plant.demand.lot.max()
    if largest == 1:
        return [], False
    added = plant.demand.variance_from_lots * plant.lead_time
    matter = bool((added > HARMLESS_LOT_VARIANCE * plant.lead_time_demand_sd**2).any())
    effect = "so it overstates the losses" if matter else "which adds little to the variance of demand"
    return [
        f"there are too many orders to simulate singly: they arrive in lots of up to {largest:,.0f}, {effect}"
    ], matter


def _unsettled(plant: SimulatedPlant, schedule: Schedule, estimates: Estimates) -> list[str]:
    heavy = estimates.lost_orders[plant.stocked] > HEAVY_LOSS * plant.demand.orders_needing
    needed = schedule.pipeline_needed + LEAST_PERIODS * plant.period[heavy].max(initial=0)
    allowed = schedule.pipeline + schedule.settling
    if allowed >= needed or estimates.years / RUNS >= LONG_RUN * needed:
        return []
    return [
        f"the plant is too large to warm up in full: it had {allowed:.2g} years where it needs {needed:.2g}, "
        "so a short simulation may misjudge the losses"
    ]
