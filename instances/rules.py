"""House rules and suppliers, as a user states them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    """What a component adds to a rule's sum. Each figure is a field of the components, or one number."""

    name: str
    label: str
    """For a report."""
    if_jit: str | float = 0.0
    per_stock: str | float = 0.0
    """For each unit of average stock."""
    per_order: str | float = 0.0
    """For each order in a year."""
    per_unit_bought: str | float = 0.0
    """In either mode."""

    @property
    def allows_floor(self) -> bool:
        """A floor on stock or on orders would reward them, and the best Q and r would not be convex."""
        return not (self.per_stock or self.per_order)


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("jit_components", "JIT components", if_jit=1.0),
        Measure("jit_units", "JIT units a year", if_jit="annual_demand"),
        Measure("inventory_value", "Inventory value", per_stock="purchase_price"),
        Measure("storage_space", "Storage space", per_stock="unit_space"),
        Measure("orders_per_year", "Orders a year", per_order=1.0),
        Measure("spend", "Spend a year", per_unit_bought="purchase_price"),
    )
}


@dataclass(frozen=True)
class Rule:
    """A bound on the sum of a measure over the components of a group that are bought from a supplier."""

    name: str
    measure: str
    group: str = ""
    supplier: str = ""
    """Either is empty if it does not matter."""
    at_least: float | None = None
    at_most: float | None = None


@dataclass(frozen=True)
class Supplier:
    id: str
    jit_fixed_cost: float = 0.0
    """F, paid once a year if it delivers any component JIT."""
    same_mode: bool = False
    """Whether all the components that are bought from it have one mode."""

    @property
    def has_terms(self) -> bool:
        """Whether listing it changes the problem."""
        return bool(self.jit_fixed_cost or self.same_mode)
