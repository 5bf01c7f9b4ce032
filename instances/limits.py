"""The plant-wide limits: rules over all components, each with a field and a flag of its own."""

from dataclasses import dataclass

from instances.rules import MEASURES


@dataclass(frozen=True)
class LimitKind:
    measure: str
    meaning: str
    """For the help of its flag and for a template."""
    unit: str
    """What its flag's value is called."""
    whole: bool = False
    """Whether the allowance is a count."""

    @property
    def label(self) -> str:
        return MEASURES[self.measure].label


# Proofs list their multipliers in this order.
LIMIT_KINDS = {
    f"max_{kind.measure}": kind
    for kind in (
        LimitKind("jit_components", "at most this many JIT components", "N", whole=True),
        LimitKind("jit_units", "the dock receives at most this many units a year", "UNITS"),
        LimitKind("inventory_value", "average stock is worth at most this", "VALUE"),
        LimitKind("storage_space", "average stock takes at most this space", "SPACE"),
    )
}
LIMIT_NAMES = tuple(LIMIT_KINDS)
