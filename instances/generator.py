"""Seeded, realistic instances of any size.

The same arguments give the same instance on every platform and NumPy version: the random numbers come
from SplitMix64 in integer arithmetic, and are shaped only by operations that IEEE 754 rounds exactly.
The bundled library depends on that, so a change in behaviour needs a new argument.
"""

from collections.abc import Mapping

import numpy as np

from instances.arrays import Floats, Indices
from instances.errors import InputError
from instances.instance import Instance
from instances.schema import Table
from instances.validation import MAX_ROWS, build_instance


class _Stream:
    def __init__(self, seed: int) -> None:
        self.state = seed * 0xD1342543DE82EF95 % 2**64

    def uniform(self, count: int, low: float = 0.0, high: float = 1.0) -> Floats:
        golden = 0x9E3779B97F4A7C15
        x = np.uint64(self.state) + np.arange(1, count + 1, dtype=np.uint64) * np.uint64(golden)
        self.state = (self.state + count * golden) % 2**64
        x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        bits: Floats = ((x ^ (x >> np.uint64(31))) >> np.uint64(11)).astype(np.float64)
        return low + (high - low) * (bits / 2**53)

    def skewed(self, count: int, typical: float, factors: int) -> Floats:
        """Near log-normal: a product of factors between 1/2 and 2."""
        values = np.full(count, typical)
        for _ in range(factors):
            values = values * self.uniform(count, 1, 2) / self.uniform(count, 1, 2)
        return values


def generate(
    components: int, *, products: int | None = None, seed: int = 0, thin_margins: bool = False
) -> Instance:
    """A plant with dedicated, family and common parts, and skewed prices and demands.

    Args:
        components: How many.
        products: How many. By default there are 2 for 20 components, growing to 50 from 10,000 up.
        seed: The same seed gives the same instance on every platform.
        thin_margins: A product then earns about what its parts cost to stock, so that some are best starved
            or given up.
    """
    if products is None:
        products = min(max(round(max(components, 0) ** 0.5 / 2), 2), 50)
    faults = [
        f"{name}: must be between 1 and {MAX_ROWS[name]:,}, not {count:,}"
        for name, count in (("components", components), ("products", products))
        if not 1 <= count <= MAX_ROWS[name]
    ]
    if faults:
        raise InputError(faults)
    random = _Stream(int(seed))
    product, component = _structure(random, components, products)
    quantity = np.floor(1 + 3.5 * random.uniform(len(product)) * random.uniform(len(product)))
    sales = np.ceil(random.skewed(products, 600.0, 5))
    demand = np.bincount(component, quantity * sales[product], components)

    price = _rounded(random.skewed(components, 18.0, 12) + 0.05, 100)
    mean = _rounded(demand * random.uniform(components, 5, 45) / 365, 10)
    order_cost = _rounded(random.uniform(components, 80, 600), 1)
    setup_cost = _rounded(random.uniform(components, 50, 500), 1)
    # JIT is priced around what stocking costs, so that neither mode wins everywhere.
    stocking_cost = np.sqrt(2 * demand * (order_cost + setup_cost) * 0.2 * price) + 0.15 * price * mean
    jit_unit_cost = _rounded(stocking_cost / demand * random.uniform(components, 0.45, 1.25), 10_000)

    material = np.bincount(product, quantity * price[component], products)
    assembly_cost = _rounded(material * random.uniform(products, 0.05, 0.15), 100)
    if thin_margins:
        logistics = np.bincount(product, quantity * jit_unit_cost[component], products)
        unit_margin = logistics * random.uniform(products, 0.15, 1.5)
    else:
        unit_margin = material * random.uniform(products, 1.1, 1.5)
    product_ids = np.array([f"P{i + 1}" for i in range(products)], dtype=object)
    component_ids = np.array([f"c{j + 1}" for j in range(components)], dtype=object)
    columns = {
        "settings": {"holding_rate": np.array([0.2])},
        "products": {
            "id": product_ids,
            "annual_demand": sales,
            "price": _rounded(assembly_cost + unit_margin, 100),
            "assembly_cost": assembly_cost,
        },
        "components": {
            "id": component_ids,
            "purchase_price": price,
            "lead_time_demand": mean,
            "lead_time_sd": _rounded(mean * random.uniform(components, 0.1, 0.5), 100),
            "order_cost": order_cost,
            "jit_unit_cost": jit_unit_cost,
            "production_cost": _rounded(price * random.uniform(components, 0.55, 0.85), 100),
            "setup_cost": setup_cost,
            "supplier_holding_rate": _rounded(random.uniform(components, 0.18, 0.26), 100),
            "capacity": np.ceil(demand * random.uniform(components, 1.3, 4)),
            "unit_space": _rounded(random.skewed(components, 0.05, 6), 10_000),
        },
        "bom": {"product": product_ids[product], "component": component_ids[component], "quantity": quantity},
    }
    name = f"generated-{components}x{products}-{seed}" + "-thin" * thin_margins
    return build_instance({key: _table(table) for key, table in columns.items()}, name)


def _structure(random: _Stream, components: int, products: int) -> tuple[Indices, Indices]:
    """BOM lines. A part serves a run of neighbouring products: 35% one, 45% a family, 20% up to 50."""
    kind, widest = random.uniform(components), min(products, 50)
    family = np.floor(random.uniform(components, 2, max(0.42 * widest, 3)))
    width = np.minimum(np.where(kind < 0.35, 1, np.where(kind < 0.8, family, widest)), products).astype(
        np.intp
    )
    if width.sum() > MAX_ROWS["bom"]:
        raise InputError(f"components: {components:,} would need more than {MAX_ROWS['bom']:,} BOM lines")
    first = np.floor(random.uniform(components, 0, products)).astype(np.intp)
    first[:products] = np.arange(min(products, components))
    component = np.repeat(np.arange(components), width)
    offset = np.arange(len(component)) - np.repeat(np.cumsum(width) - width, width)
    return (first[component] + offset) % products, component


def _rounded(values: Floats, per_unit: int) -> Floats:
    return np.floor(values * per_unit + 0.5) / per_unit


def _table(columns: Mapping[str, np.ndarray]) -> Table:
    cells = {name: column.tolist() for name, column in columns.items()}
    return Table(len(next(iter(cells.values()))), cells, lambda row, column: f"generated row {row}, {column}")
