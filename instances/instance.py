"""An instance of the problem: read-only NumPy columns and a sparse bill of materials."""

import hashlib
import json
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from instances.arrays import Bools, Floats


class _ReadOnlyColumns:
    def __post_init__(self) -> None:
        for column in vars(self).values():
            if isinstance(column, np.ndarray):
                column.flags.writeable = False


@dataclass(frozen=True, eq=False)
class Products(_ReadOnlyColumns):
    ids: tuple[str, ...]
    annual_demand: Floats
    """λ"""
    price: Floats
    """S"""
    assembly_cost: Floats
    """b"""
    min_fill_rate: Floats
    """0 where there is no such limit."""


@dataclass(frozen=True, eq=False)
class Components(_ReadOnlyColumns):
    ids: tuple[str, ...]
    annual_demand: Floats
    """D"""
    purchase_price: Floats
    """C"""
    lead_time_demand: Floats
    """μ"""
    lead_time_sd: Floats
    """σ"""
    order_cost: Floats
    """R, per order"""
    jit_unit_cost: Floats
    """R', per unit"""
    production_cost: Floats
    """c"""
    setup_cost: Floats
    """s"""
    supplier_holding_rate: Floats
    """h"""
    capacity: Floats
    """P, infinite where unlimited"""
    unit_space: Floats
    must_be_jit: Bools
    must_be_stocked: Bools
    demand_is_stated: Bools
    """False where D comes from the bill of materials."""


@dataclass(frozen=True)
class Limits:
    """Plant-wide limits. None means unlimited."""

    max_jit_components: int | None = None
    max_jit_units: float | None = None
    max_inventory_value: float | None = None
    max_storage_space: float | None = None

    def given(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if value is not None}


LIMIT_NAMES = tuple(limit.name for limit in fields(Limits))


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A validated problem. Get one from `atobench.load`; the constructor checks nothing."""

    name: str
    holding_rate: float
    """H"""
    jit_supplier_cost_factor: float
    """κ"""
    products: Products
    components: Components
    bom: csr_array
    """Units of each component (columns) in each product (rows); no zero is stored."""
    limits: Limits = field(default_factory=Limits)
    warnings: tuple[str, ...] = ()
    """What was odd about the input, though usable."""

    def __post_init__(self) -> None:
        for part in (self.bom.data, self.bom.indices, self.bom.indptr):
            part.flags.writeable = False

    def __repr__(self) -> str:
        products, components = self.bom.shape
        return f"<Instance {self.name!r}: {products} products, {components} components>"

    @cached_property
    def content_hash(self) -> str:
        """SHA-256 of the ids and numbers in their order, whatever the name or the file form.

        Stored solutions carry it, so what goes into it must never change.
        """
        products, parts = self.products, self.components
        digest = hashlib.sha256(json.dumps([products.ids, parts.ids]).encode())
        limits = self.limits.given()
        for column in (
            [self.holding_rate, self.jit_supplier_cost_factor],
            [limits.get(name, np.inf) for name in LIMIT_NAMES],
            *(products.annual_demand, products.price, products.assembly_cost, products.min_fill_rate),
            *(parts.annual_demand, parts.purchase_price, parts.lead_time_demand, parts.lead_time_sd),
            *(parts.order_cost, parts.jit_unit_cost, parts.production_cost, parts.setup_cost),
            *(parts.supplier_holding_rate, parts.capacity, parts.unit_space),
            *(parts.must_be_jit, parts.must_be_stocked),
            *(self.bom.indptr, self.bom.indices, self.bom.data),
        ):
            digest.update(np.asarray(column, dtype="<f8").tobytes())
        return f"sha256:{digest.hexdigest()}"
