"""What components cost when they are stocked, with a row for each way to buy them."""

from dataclasses import dataclass, fields
from typing import Self

from formulations.checker.demand.lead_time import EnclosedDemand
from formulations.checker.intervals import Interval, where
from instances.arrays import Bools, Floats, Indices


@dataclass(frozen=True, eq=False)
class StockedComponents:
    """Each costs A/Q + supplier_holding Q + holding stock a year."""

    lead_time: EnclosedDemand
    ordering: Interval
    """A = D (R + s)"""
    supplier_holding: Interval
    """h c D / (2 P)"""
    holding: Interval
    """H C"""
    step: Floats
    """The units in a pack, or 0 where Q is continuous."""
    whole_point: Bools

    def take(self, index: Indices | Bools) -> Self:
        return type(self)(*(getattr(self, column.name)[index] for column in fields(self)))

    def in_units(self, quantity: Floats) -> Interval:
        """A Q that is counted as in `Ranges`."""
        return where(self.step > 0, Interval(quantity) * self.step, quantity)

    def stocked_cost(self, quantity: Interval, stock: Interval) -> Interval:
        return self.ordering / quantity + self.supplier_holding * quantity + self.holding * stock
