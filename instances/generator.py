"""Seeded, realistic instances of any size.

The same arguments give the same instance on every platform and NumPy version: the random numbers come
from SplitMix64 in integer arithmetic, and are shaped only by operations that IEEE 754 rounds exactly.
The bundled library depends on that, so a change in behaviour needs a new argument.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from instances.arrays import Bools, Floats, Indices
from instances.columns import DISTRIBUTIONS
from instances.errors import InputError, quoted
from instances.instance import Instance
from instances.schema import Table
from instances.validation import MAX_ROWS, build_instance

_HOLDING_RATE = 0.2
_PACK_SIZES = np.array([1, 2, 5, 6, 10, 12, 20, 24, 50, 100, 144, 250, 500, 1000, 2500, 5000], np.float64)
# With `packs`, the share of the components that have each of the supplier's terms.
_WITH_MULTIPLE, _WITH_MINIMUM, _WITH_MAXIMUM, _WITHOUT_JIT = 0.7, 0.35, 0.15, 0.1
# With `offers`, the share of the components that have each kind: 1.4 offers for a component in all.
_WITH_BREAK, _WITH_SECOND_BREAK, _WITH_OVERSEAS, _WITH_LOCAL = 0.6, 0.3, 0.35, 0.15
# No offer changes a price by more than this share, however dear the part is to stock.
_MOST_DISCOUNT = 0.3
# With `late_jit`, the share of the JIT quotes that are sometimes late, and the most that one is.
_SOMETIMES_LATE, _MOST_LATE = 0.7, 0.05
# With `waiting`, what a late order costs as a share of its margin, and the share that must be served at once.
_WAITING_COST, _SERVED_AT_ONCE = 0.02, 0.98
# With `suppliers`, how many components one has on average, and how many stores they are spread over.
_PARTS_OF_A_SUPPLIER, _STORES = 8, 20
# Offers, lateness and suppliers draw from streams of their own, so that none changes another.
_SUPPLIER_STREAM, _OFFER_STREAM, _LATENESS_STREAM = 2**60, 2**61, 2**62

_Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class _Trade:
    """Typical figures of a kind of plant. A pair is the range of a uniform draw."""

    sales: float
    price: float
    lead_time_days: tuple[float, float]
    order_cost: tuple[float, float]
    setup_cost: tuple[float, float]
    safety: float
    """Roughly what safety stock and lost sales cost, in deviations of lead-time demand held for a year."""


_ORDINARY = _Trade(600, 18, lead_time_days=(5, 45), order_cost=(80, 600), setup_cost=(50, 500), safety=4)
_SLOW_MOVERS = _Trade(10, 150, lead_time_days=(20, 120), order_cost=(20, 80), setup_cost=(0, 40), safety=8)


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
        values = np.full(count, typical, np.float64)
        for _ in range(factors):
            values = values * self.uniform(count, 1, 2) / self.uniform(count, 1, 2)
        return values


def generate(
    components: int,
    *,
    products: int | None = None,
    seed: int = 0,
    thin_margins: bool = False,
    distribution: str = "normal",
    slow_movers: bool = False,
    packs: bool = False,
    no_jit: bool = False,
    offers: bool = False,
    late_jit: bool = False,
    waiting: bool = False,
    suppliers: bool = False,
) -> Instance:
    """A plant with dedicated, family and common parts, and skewed prices and demands.

    Args:
        components: How many.
        products: How many. By default there are 2 for 20 components, growing to 50 from 10,000 up.
        seed: The same seed gives the same instance on every platform.
        thin_margins: A product then earns about what its parts cost to stock, so that some are best starved
            or given up.
        distribution: Of lead-time demand: `normal`, `gamma`, `poisson` or `negative_binomial`.
        slow_movers: A product sells about ten a year, and parts are dear and take months to come.
        packs: Q and r are whole. Most parts come in packs, some have a minimum or a maximum order, and no
            one offers a tenth of them JIT. The plant is otherwise the one without `packs`.
        no_jit: No one offers any part JIT. The plant is otherwise the same.
        offers: Add price breaks and second suppliers to the same plant, about 1.4 for each component.
        late_jit: Most JIT deliveries are sometimes late. The plant is otherwise the same.
        waiting: Every customer waits, at a cost of 2% of the margin, and 98% must be served at once. The
            plant is otherwise the same.
        suppliers: Add a supplier for every 8 components, each with a fixed cost for JIT. A third deliver in
            one mode, and another third have a rule that caps their JIT components. Each component is in one
            of the groups `store-0` to `store-19`. The plant is otherwise the same.
    """
    if products is None:
        products = min(max(round(max(components, 0) ** 0.5 / 2), 2), 50)
    faults = [
        f"{name}: must be between 1 and {MAX_ROWS[name]:,}, not {count:,}"
        for name, count in (("components", components), ("products", products))
        if not 1 <= count <= MAX_ROWS[name]
    ]
    if distribution not in DISTRIBUTIONS:
        faults.append(f"distribution: must be one of {', '.join(DISTRIBUTIONS)}, not {quoted(distribution)}")
    if faults:
        raise InputError(faults)
    random, trade = _Stream(int(seed)), _SLOW_MOVERS if slow_movers else _ORDINARY
    product, component = _structure(random, components, products)
    quantity = np.floor(1 + 3.5 * random.uniform(len(product)) * random.uniform(len(product)))
    sales = np.ceil(random.skewed(products, trade.sales, 5))
    demand = np.bincount(component, quantity * sales[product], components)

    price = _rounded(random.skewed(components, trade.price, 12) + 0.05, 100)
    mean = _rounded(demand * random.uniform(components, *trade.lead_time_days) / 365, 10)
    order_cost = _rounded(random.uniform(components, *trade.order_cost), 1)
    setup_cost = _rounded(random.uniform(components, *trade.setup_cost), 1)
    # JIT is priced around what stocking costs, so that neither mode wins everywhere.
    ordering = demand * (order_cost + setup_cost)
    # A slow mover's safety stock follows the square root of its demand, as a count's deviation does.
    safety_cost = 2.6 * price * np.sqrt(mean) if slow_movers else 0.15 * price * mean
    stocking_cost = np.sqrt(2 * ordering * _HOLDING_RATE * price) + safety_cost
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
    if slow_movers:
        sd = np.sqrt(mean * random.uniform(components, 1.3, 5))
    else:
        sd = mean * random.uniform(components, 0.1, 0.5)
    columns: dict[str, _Columns] = {
        "settings": {"holding_rate": np.array([_HOLDING_RATE])},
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
            "lead_time_sd": _rounded(sd, 100),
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
    if distribution != "normal":
        columns["settings"]["distribution"] = np.array([distribution])
    economic = np.sqrt(2 * ordering / (_HOLDING_RATE * price))
    if packs:
        columns["settings"]["whole_units"] = np.array([True])
        columns["components"] |= _terms(random, economic)
    if packs or no_jit:
        offered = random.uniform(components) >= (1 if no_jit else _WITHOUT_JIT)
        columns["components"]["jit_unit_cost"] = _blank_unless(offered, jit_unit_cost)
        columns["components"]["mode"] = _blank_unless(~offered, np.full(components, "qr"))
    local_rate = None
    if late_jit:
        lateness = _Stream(int(seed) + _LATENESS_STREAM)
        break_even = stocking_cost / np.bincount(component, (sales * unit_margin)[product], components)
        columns["components"]["jit_on_time_rate"] = _on_time_rates(lateness, break_even)
        local_rate = _on_time_rates(lateness, break_even)
    if offers:
        quotes, own = _Stream(int(seed) + _OFFER_STREAM), columns["components"]
        columns["offers"] = _offers(quotes, own, economic, stocking_cost / demand, local_rate)
    if suppliers:
        columns |= _with_suppliers(
            _Stream(int(seed) + _SUPPLIER_STREAM), columns, demand.astype(np.float64), trade
        )
    if waiting:
        columns["products"] |= {
            "shortage_cost": _rounded(_WAITING_COST * unit_margin, 10_000),
            "backorder_share": np.ones(products),
            "min_fill_rate": np.full(products, _SERVED_AT_ONCE),
        }
    traits = {"thin": thin_margins, "slow": slow_movers, "packs": packs, "no-jit": no_jit}
    traits |= {"offers": offers, "late-jit": late_jit, "waiting": waiting, "suppliers": suppliers}
    traits[distribution] = distribution != "normal"
    name = "-".join([f"generated-{components}x{products}-{seed}", *filter(traits.get, traits)])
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


def _terms(random: _Stream, economic: Floats) -> _Columns:
    """The suppliers' terms, drawn around the economic order quantity so that they often bind."""
    count = len(economic)
    has_multiple, has_minimum, has_maximum = (
        random.uniform(count) < share for share in (_WITH_MULTIPLE, _WITH_MINIMUM, _WITH_MAXIMUM)
    )
    fitting = _PACK_SIZES[1:].searchsorted(economic * random.uniform(count, 0.02, 1))
    pack = np.where(has_multiple, _PACK_SIZES[fitting], 1)
    minimum = pack * np.ceil(economic * random.uniform(count, 0.4, 2) / pack) * has_minimum
    maximum = np.maximum(pack * np.ceil(economic * random.uniform(count, 0.5, 1.5) / pack), minimum)
    return {
        "order_multiple": _blank_unless(pack > 1, pack),
        "min_order_quantity": _blank_unless(has_minimum, minimum),
        "max_order_quantity": _blank_unless(has_maximum, maximum),
    }


def _offers(
    random: _Stream, own: _Columns, economic: Floats, unit_stocking_cost: Floats, local_rate: Floats | None
) -> _Columns:
    """Two price breaks, a cheap supplier far away and a dearer one nearby, each for some components."""
    count = len(economic)

    def priced(saving: Floats) -> _Columns:
        """Savings are drawn as shares of what stocking costs, so that no kind of offer wins everywhere."""
        factor = 1 - saving * np.minimum(unit_stocking_cost / own["production_cost"], _MOST_DISCOUNT)
        return {name: _rounded(own[name] * factor, 10_000) for name in ("purchase_price", "production_cost")}

    def price_break(saving: Floats, minimum: Floats) -> _Columns:
        maximum = np.maximum(_filled(own, "max_order_quantity", np.inf), minimum)
        return priced(saving) | {
            "min_order_quantity": minimum,
            "max_order_quantity": _blank_unless(maximum < np.inf, maximum),
        }

    def supplier(name: str, saving: Floats, farther: Floats) -> _Columns:
        return priced(saving) | {
            "supplier": np.full(count, name),
            "order_cost": _rounded(own["order_cost"] * farther, 1),
            "lead_time_demand": _rounded(own["lead_time_demand"] * farther, 100),
            "lead_time_sd": _rounded(own["lead_time_sd"] * np.sqrt(farther), 1000),
        }

    pack = _filled(own, "order_multiple", 1.0)
    least = np.maximum(economic * random.uniform(count, 1, 2.5), 2 * _filled(own, "min_order_quantity", 0.0))
    minimum, saving = pack * np.ceil(least / pack), random.uniform(count, 0.02, 0.2)
    first = price_break(saving, minimum)
    second = price_break(saving + random.uniform(count, 0.1, 0.7), 2 * minimum)
    overseas = supplier("overseas", random.uniform(count, 0.1, 0.7), np.floor(random.uniform(count, 2, 4)))
    local = supplier("local", -random.uniform(count, 0.02, 0.25), np.full(count, 0.5))
    jit_cost = _filled(own, "jit_unit_cost", np.nan) * random.uniform(count, 0.6, 1.1)
    local["jit_unit_cost"] = _blank_unless(~np.isnan(jit_cost), _rounded(jit_cost, 10_000))
    if local_rate is not None:
        local["jit_on_time_rate"] = local_rate
    breaks = random.uniform(count)
    kinds = {
        "break-1": (breaks < _WITH_BREAK, first),
        "break-2": (breaks < _WITH_SECOND_BREAK, second),
        "overseas": (random.uniform(count) < _WITH_OVERSEAS, overseas),
        "local": (random.uniform(count) < _WITH_LOCAL, local),
    }
    component, kind = np.nonzero(np.transpose([has for has, _ in kinds.values()]))
    table = {"component": own["id"][component], "id": np.array(list(kinds))[kind]}
    for number, (_, fields) in enumerate(kinds.values()):
        for name, values in fields.items():
            cells = table.setdefault(name, np.full(len(kind), None))
            cells[kind == number] = values[component[kind == number]]
    return table


def _with_suppliers(
    random: _Stream, plant: Mapping[str, _Columns], demand: Floats, trade: _Trade
) -> dict[str, _Columns]:
    """Fixed costs are drawn around what JIT would save, so that some links pay and others do not."""
    own, size = plant["components"], len(demand)
    count = min(max(round(size / _PARTS_OF_A_SUPPLIER), 2), size)
    ids = np.array([f"s{k + 1}" for k in range(count)], dtype=object)
    seller = np.floor(random.uniform(size, 0, count)).astype(np.intp)
    seller[:count] = np.arange(count)
    stores = np.fromiter(([f"store-{j % _STORES}"] for j in range(size)), object, size)
    saving = _saved_by_jit(own, demand, trade)
    wanted, gained = (np.bincount(seller, x, count) for x in (saving > 0, np.maximum(saving, 0)))
    same_mode, capped = np.arange(count) % 3 == 1, np.arange(count) % 3 == 2
    cap = np.maximum(np.floor(wanted * random.uniform(count, 0.4, 1)), 1)
    worth = np.where(capped, gained * cap / np.maximum(wanted, 1), gained)
    worth = np.where(same_mode, np.abs(np.bincount(seller, saving, count)), worth)
    tables = {
        "components": own | {"supplier": ids[seller], "groups": stores},
        "suppliers": {
            "id": ids,
            "jit_fixed_cost": 10 + _rounded(worth * random.uniform(count, 0.1, 1.6), 1),
            "same_mode": same_mode,
        },
        "rules": {
            "name": "van of " + ids[capped],
            "measure": np.full(capped.sum(), "jit_components"),
            "supplier": ids[capped],
            "at_most": cap[capped],
        },
    }
    if offers := plant.get("offers"):
        first = dict(zip(own["id"], seller.tolist(), strict=True))
        usual = np.array([first[name] for name in offers["component"]], dtype=np.intp)
        other = (usual + np.floor(random.uniform(len(usual), 1, count)).astype(np.intp)) % count
        tables["offers"] = offers | {"supplier": _blank_unless(offers["supplier"].astype(bool), ids[other])}
    return tables


def _saved_by_jit(own: _Columns, demand: Floats, trade: _Trade) -> Floats:
    """An estimate for a year, against stocking. 0 where JIT is not offered."""
    holding, busy = _HOLDING_RATE * own["purchase_price"], demand / own["capacity"]
    at_supplier = own["supplier_holding_rate"] * own["production_cost"]
    cycle = np.sqrt(2 * demand * (own["order_cost"] + own["setup_cost"]) * (holding + at_supplier * busy))
    batches = np.sqrt(2 * demand * own["setup_cost"] * at_supplier * (1 - busy))
    delivery = _filled(own, "jit_unit_cost", np.nan) * demand
    saving = cycle + trade.safety * holding * own["lead_time_sd"] - batches - delivery
    return np.where(np.isnan(saving), 0.0, saving)


def _on_time_rates(random: _Stream, break_even: Floats) -> Floats:
    """Were the share `break_even` of deliveries late, the lost sales would cost what stocking does."""
    late = np.minimum(break_even * random.uniform(len(break_even), 0, 0.4), _MOST_LATE)
    return _rounded(1 - late * (random.uniform(len(late)) < _SOMETIMES_LATE), 10**10)


def _filled(columns: _Columns, name: str, blank: float) -> Floats:
    """A column as numbers, whether or not it is there."""
    values = columns[name].astype(np.float64) if name in columns else np.full(len(columns["id"]), np.nan)
    return np.where(np.isnan(values), blank, values)


def _blank_unless(given: Bools, values: np.ndarray) -> np.ndarray:
    cells = values.astype(object)
    cells[~given] = None
    return cells


def _rounded(values: Floats, per_unit: int) -> Floats:
    return np.floor(values * per_unit + 0.5) / per_unit


def _table(columns: Mapping[str, np.ndarray]) -> Table:
    cells = {name: column.tolist() for name, column in columns.items()}
    return Table(len(next(iter(cells.values()))), cells, lambda row, column: f"generated row {row}, {column}")
