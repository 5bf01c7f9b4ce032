"""What each way to buy a component costs if it is stocked, and the Q and r that it allows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from formulations.model.demand.lead_time import LeadTimeDemand
from instances.arrays import Bools, Floats, Indices, is_everything

# Limits and bounds hold to this relative rounding error, so that 0.1 + 0.2 fits a limit of 0.3.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Parts:
    """Per way to buy. Stocked, it costs A/Q + supplier_holding Q + holding stock a year."""

    demand: Floats
    """D"""
    lead_time: LeadTimeDemand
    ordering: Floats
    """A = D (R + s)"""
    supplier_holding: Floats
    """h c D / (2 P)"""
    holding: Floats
    """H C"""
    step: Floats
    """Q is a multiple of this, or continuous where it is 0."""
    least_quantity: Floats
    most_quantity: Floats
    """D, in the paper's model"""
    whole_point: Bools
    least_point: Floats
    most_point: Floats
    """D, in the paper's model"""

    @property
    def has_packs(self) -> Bools:
        """Whether there are several numbers of packs to choose from."""
        return (self.step > 0) & (self.least_quantity < self.most_quantity)

    @property
    def is_discrete(self) -> Bools:
        """Whether Q or r must be chosen among separate values."""
        return self.has_packs | (self.whole_point & (self.least_point < self.most_point))

    def stocked_cost(self, quantity: Floats, stock: Floats) -> Floats:
        return self.ordering / quantity + self.supplier_holding * quantity + self.holding * stock

    def rounded_up(self, quantity: Floats, point: Floats) -> tuple[Floats, Floats]:
        """The next allowed Q and r, or the highest."""
        packs = np.ceil(quantity / np.where(self.step > 0, self.step, 1.0) * (1 - ROUNDING))
        quantity = np.where(self.step > 0, packs * self.step, quantity)
        point = np.where(self.whole_point, np.ceil(point * (1 - ROUNDING)), point)
        return (
            np.clip(quantity, self.least_quantity, self.most_quantity),
            np.clip(point, self.least_point, self.most_point),
        )

    def take(self, index: Indices) -> Self:
        if is_everything(index, len(self.demand)):
            return self
        return type(self)(*[column[index] for column in vars(self).values()])
