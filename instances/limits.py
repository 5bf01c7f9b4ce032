"""The plant-wide limits, each as one record. The solver, the report and the flags loop over these."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LimitKind:
    """A limit on Σ `per_jit` over the JIT components + Σ `per_stock` × average stock over the others.

    Each use is a field of the components, or one number for all of them.
    """

    name: str
    label: str
    """For a report."""
    meaning: str
    """For the help of its flag and for a template."""
    unit: str
    """What its flag's value is called."""
    per_jit: str | float = 0.0
    per_stock: str | float = 0.0
    whole: bool = False
    """Whether the allowance is a count."""

    def __post_init__(self) -> None:
        if bool(self.per_jit) == bool(self.per_stock):
            raise ValueError(f"the limit {self.name} must be on either JIT components or stock")


# Proofs list their multipliers in this order, so a new limit goes last.
LIMIT_KINDS = {
    kind.name: kind
    for kind in (
        LimitKind(
            "max_jit_components", "JIT components", "at most this many JIT components", "N", 1.0, whole=True
        ),
        LimitKind(
            "max_jit_units",
            "JIT units a year",
            "the dock receives at most this many units a year",
            "UNITS",
            per_jit="annual_demand",
        ),
        LimitKind(
            "max_inventory_value",
            "Inventory value",
            "average stock is worth at most this",
            "VALUE",
            per_stock="purchase_price",
        ),
        LimitKind(
            "max_storage_space",
            "Storage space",
            "average stock takes at most this space",
            "SPACE",
            per_stock="unit_space",
        ),
    )
}
LIMIT_NAMES = tuple(LIMIT_KINDS)
