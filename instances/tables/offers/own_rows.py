"""What a component's own row takes from a price list. A row here has only the cells that are filled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from instances.columns import COLUMNS
from instances.tables.items.breaks import size_of

Cells = dict[str, Any]
_LEAD_TIME = ("lead_time_demand", "lead_time_days", "lead_time_sd", "lead_time_days_sd")
# What a component means by a blank, for an offer that must not inherit anything else.
_BLANKS = {name: c.default for name, c in COLUMNS["components"].items() if c.default in (0, 1, inf)}


@dataclass(frozen=True, eq=False)
class Offer:
    cells: Cells
    """Without its component and its id."""
    is_named: bool
    """Whether the user has given it an id, and so means it as an offer whatever it repeats."""

    @property
    def merit(self) -> tuple[float, float]:
        return size_of(self.cells.get("min_order_quantity")), self.cells["purchase_price"]


def own_offer(own: Cells, offers: Sequence[Offer]) -> Offer | None:
    """The one that is the component's own row: the first break, if the row has no price or that very one."""
    priced = sorted((offer for offer in offers if "purchase_price" in offer.cells), key=lambda o: o.merit)
    if "purchase_price" not in own:
        return next(iter(priced), None)
    first_breaks = {offer.cells.get("supplier"): offer for offer in reversed(priced)}
    return next((o for o in first_breaks.values() if not o.is_named and _agrees(own, o.cells)), None)


def _agrees(own: Cells, offer: Cells) -> bool:
    def same(name: str) -> bool:
        if name == "min_order_quantity":
            return size_of(own.get(name)) in (0, offer[name])
        is_open = not (name in _LEAD_TIME and _has_lead_time(own))
        return bool(own[name] == offer[name] if name in own else is_open)

    return all(map(same, offer))


def _has_lead_time(cells: Cells) -> bool:
    return "lead_time_demand" in cells or "lead_time_days" in cells


def replaced(own: Cells, taken: Cells, others: Sequence[Offer]) -> Cells:
    """The row with the cells of an offer. The other offers are given what they would have inherited."""
    new = _overlaid(own, taken)
    changed = {name for name in (*own, *new) if own.get(name) != new.get(name)} - {"jit_unit_cost"}
    blanks: Cells = {}
    if _has_lead_time(own) and not changed.isdisjoint(_LEAD_TIME):
        changed.update(_LEAD_TIME)
        blanks = {"lead_time_days_sd": 0.0} if "lead_time_days_sd" in new else {}
    for cells in (offer.cells for offer in others):
        # The later breaks of a list often leave blank what its first has said.
        is_foreign = cells.get("supplier", own.get("supplier")) != new.get("supplier")
        neutral = _BLANKS | {"production_cost": cells.get("purchase_price")} if is_foreign else {}
        before = neutral | blanks | _overlaid(own, cells)
        cells.update({name: before[name] for name in changed if before.get(name) is not None})
    return new


def _overlaid(own: Cells, offer: Cells) -> Cells:
    """As `instances.offers` has it: a lead time in days comes with a μ and σ of its own."""
    outdated = {"lead_time_sd"} if offer.keys() & {"lead_time_days", "lead_time_days_sd"} else set()
    outdated |= {"lead_time_demand"} if "lead_time_days" in offer else set()
    return {name: cell for name, cell in own.items() if name not in outdated} | offer


def lacking(own: Cells, offers: Sequence[Offer]) -> Cells:
    """The lead time and the order cost that the row is without, from the first offer that has them."""
    found: Cells = {}
    ranked = sorted(offers, key=lambda offer: size_of(offer.cells.get("min_order_quantity")))
    needs: dict[tuple[str, ...], Callable[[Cells], bool]] = {
        _LEAD_TIME: _has_lead_time,
        ("order_cost",): lambda cells: "order_cost" in cells,
    }
    for names, has in needs.items():
        if not has(own):
            source = next((offer.cells for offer in ranked if has(offer.cells)), {})
            found |= {name: source[name] for name in names if name in source and name not in own}
    return found


def undercuts(own: Cells, offers: Sequence[Offer]) -> bool:
    """Whether no supplier gives the row's price for so small an order, as happens with a standard cost."""
    price, least = own.get("purchase_price"), size_of(own.get("min_order_quantity"))
    asked = [
        offer.merit
        for offer in offers
        if "purchase_price" in offer.cells
        and own.get("supplier") in (None, offer.cells.get("supplier", own.get("supplier")))
    ]
    if not asked or not isinstance(price, int | float):
        return False
    smallest = max(least, min(asked)[0])
    return price < min(cost for size, cost in asked if size <= smallest)
