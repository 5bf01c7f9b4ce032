"""Warnings where a supplier's terms, as they are read, may not allow the orders that were meant."""

from collections.abc import Iterator

import numpy as np

from instances.instance import Instance
from instances.packs import POSSIBLE, SURE, as_meant, as_written
from instances.terms import NEAR_MISS

# A step of more than this many packs, or units if those are larger, is always named: a limit may call for
# small orders. One of more than the second number is named if it is above the economic order quantity.
_MANY_PACKS, _FEW_PACKS = 10, 2
# Rounding to four digits moves a term by up to this share.
_FOUR_DIGITS = 5e-4
# Of each kind. The others are counted.
_MOST_NAMED = 5


def odd_terms(instance: Instance) -> list[str]:
    warnings = []
    for kind in (_long_steps, _guessed_packs, _near_misses):
        # An offer would only repeat a doubt that it has inherited.
        first: dict[tuple[int, str], int] = {}
        for way, text in kind(instance.by_offer):
            first.setdefault((instance.offer_component[way], text), way)
        found = [f"{instance.name_of(way)}: {text}" for (_, text), way in first.items()]
        if len(found) > _MOST_NAMED:
            found[_MOST_NAMED - 1] += f" (likewise {len(found) - _MOST_NAMED:,} more)"
        warnings += found[:_MOST_NAMED]
    return warnings


def _long_steps(instance: Instance) -> Iterator[tuple[int, str]]:
    parts, step = instance.components, instance.terms.step
    size, holding = np.maximum(parts.order_multiple, 1), instance.holding_rate * parts.purchase_price
    above_economic = holding * step**2 > 2 * parts.annual_demand * (parts.order_cost + parts.setup_cost)
    for j in np.flatnonzero(step > size * np.where(above_economic, _FEW_PACKS, _MANY_PACKS)).tolist():
        pack = float(parts.order_multiple[j])
        fix = "set order_multiple to the whole number of units in which it is ordered"
        if (simple := as_meant(pack, POSSIBLE)).numerator < step[j]:
            fix += f", which is {simple.numerator} if {simple} is meant"
        cause = f"in whole units, an order_multiple of {pack:.15g} allows only multiples of {step[j]:,.0f}"
        yield j, f"{cause}, which can make stocking look too dear; {fix}"


def _guessed_packs(instance: Instance) -> Iterator[tuple[int, str]]:
    packs, step = instance.components.order_multiple, instance.terms.step
    for j in np.flatnonzero((packs > 0) & (step != packs)).tolist():
        pack = float(packs[j])
        if step[j] != (written := as_written(pack).numerator) and as_meant(pack, SURE) != as_meant(pack):
            cause = f"an order_multiple of {pack:.15g} is read as {as_meant(pack)}"
            fix = f"set it to {step[j]:.0f} to confirm that, or to {written} if the decimal is exact"
            yield j, f"{cause}, so whole orders are multiples of {step[j]:,.0f}; {fix}"


def _near_misses(instance: Instance) -> Iterator[tuple[int, str]]:
    """A minimum just above a multiple, or a maximum just below one, costs a whole step."""
    parts, terms = instance.components, instance.terms
    for name, stated, allowed, side in (
        ("min_order_quantity", parts.min_order_quantity, terms.least_quantity, -1),
        ("max_order_quantity", parts.max_order_quantity, terms.most_quantity, 1),
    ):
        missed = allowed + side * terms.step
        has_decimals = (stated != np.floor(stated)) | (terms.step != np.floor(terms.step))
        miss = side * (missed - stated)
        near = (miss > 0) & (miss <= np.minimum(NEAR_MISS * terms.step, _FOUR_DIGITS * stated))
        for j in np.flatnonzero(
            near & has_decimals & ((side < 0) | (missed <= parts.annual_demand))
        ).tolist():
            cause = f"a {name} of {stated[j]:.15g} just rules out an order of {missed[j]:.15g}"
            yield (
                j,
                f"{cause}, and the next is {allowed[j]:.15g}; set it to {missed[j]:.15g} to allow that order",
            )
