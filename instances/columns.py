"""Every field of an instance, once. Validation, JSON, tables, the template and the hash follow from this."""

from dataclasses import dataclass, replace
from math import inf, nan
from typing import Literal

from instances.limits import LIMIT_KINDS
from instances.rules import MEASURES

DISTRIBUTIONS = ("normal", "gamma", "poisson", "negative_binomial")
COUNT_DISTRIBUTIONS = ("poisson", "negative_binomial")
DELIVERIES = ("in_order", "independent")
GROUP_SEPARATOR = ";"


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["number", "count", "text", "choice", "flag", "raw"] = "number"
    """`raw` is for tables: cells that the step that uses them reads, such as dates."""
    default: float | str | None = None
    """What a blank stands for. NaN means that the value is not known."""
    default_from: str | None = None
    """The column whose value a blank takes, or the table that gives it: `bom` or `components`."""
    most: float = inf
    choices: tuple[str, ...] = ()
    spellings: tuple[str, ...] = ()
    """Other headers that mean the same. Those of ERP systems are in `tables/headers/spellings.toml`."""
    hashed: Literal["always", "where_set", "never"] = "where_set"
    """`always` is closed: stored solutions carry the hash. `never` is for what the optimum does not use."""
    blank_if: str | None = None
    """When a column with no default may be blank after all, in words. `validation` applies it."""
    meaning: str = ""
    """Shown beside a setting in the template, which adds the choices and the default."""

    @property
    def required(self) -> bool:
        return self.default is None and self.default_from is None

    @property
    def is_number(self) -> bool:
        return self.kind in ("number", "count")


_PRODUCT = ("product", "product_id")
_COMPONENT = ("component", "component_id", "part", "part_id", "part_number", "part_no")

_TABLES: dict[str, tuple[Column, ...]] = {
    "settings": (
        Column("name", "text", "", hashed="never", meaning="shown in results"),
        Column(
            "holding_rate",
            hashed="always",
            meaning="yearly cost of holding stock, as a share of its purchase price",
        ),
        Column(
            "jit_supplier_cost_factor",
            default=1.0,
            hashed="always",
            meaning="scales the supplier's holding and setup cost under JIT",
        ),
        # The hash covers what these two come to for each component.
        Column(
            "distribution",
            "choice",
            "normal",
            choices=DISTRIBUTIONS,
            hashed="never",
            meaning="the distribution of demand in a lead time",
        ),
        Column(
            "whole_units",
            "flag",
            False,
            hashed="never",
            meaning="whether order quantities and reorder points are whole numbers",
        ),
        Column(
            "deliveries",
            "choice",
            "in_order",
            choices=DELIVERIES,
            hashed="never",
            meaning="how a component's open orders arrive in a simulation",
        ),
        *(
            Column(name, "count" if kind.whole else "number", inf, meaning=kind.meaning)
            for name, kind in LIMIT_KINDS.items()
        ),
    ),
    "products": (
        Column("id", "text", spellings=(*_PRODUCT, "sku")),
        Column("annual_demand", hashed="always"),
        Column("price", hashed="always"),
        Column("assembly_cost", default=0.0, hashed="always"),
        Column("min_fill_rate", default=0.0, most=1.0, hashed="always"),
        Column("monthly_demand_sd", default=nan, hashed="never"),
        Column("shortage_cost", default=nan),
        Column("backorder_share", default=0.0, most=1.0, hashed="never"),
    ),
    "components": (
        Column("id", "text", spellings=(*_COMPONENT, "sku")),
        Column("annual_demand", default_from="bom", hashed="always"),
        Column("purchase_price", hashed="always"),
        Column("lead_time_demand", hashed="always", blank_if="lead_time_days is given"),
        Column("lead_time_sd", hashed="always", blank_if="lead_time_days is given, or demand is poisson"),
        Column("order_cost", hashed="always"),
        Column("jit_unit_cost", hashed="always", blank_if="mode is qr, or an offer has one"),
        Column("production_cost", default_from="purchase_price", hashed="always"),
        Column("setup_cost", default=0.0, hashed="always"),
        Column("supplier_holding_rate", default=0.0, hashed="always"),
        Column("capacity", default=inf, hashed="always"),
        Column("unit_space", default=0.0, hashed="always"),
        Column("mode", "choice", "", choices=("jit", "qr"), hashed="never"),
        Column("distribution", "choice", "", choices=DISTRIBUTIONS, hashed="never"),
        Column("order_multiple", default=0.0),
        Column("min_order_quantity", default=0.0),
        Column("max_order_quantity", default=inf),
        Column("lead_time_days", default=nan, hashed="never"),
        Column("lead_time_days_sd", default=nan, hashed="never"),
        Column("jit_on_time_rate", default=1.0, most=1.0),
        # The hash covers these two as far as a rule or a supplier's terms use them.
        Column("supplier", "text", "", hashed="never"),
        Column("groups", "text", "", hashed="never"),
    ),
    "bom": (
        Column("product", "text", spellings=_PRODUCT),
        Column("component", "text", spellings=(*_COMPONENT, "child", "child_id", "child_item", "child_part")),
        Column("quantity", spellings=("qty", "qty_per", "quantity_per")),
    ),
}
REQUIRED = {table: tuple(c.name for c in columns if c.required) for table, columns in _TABLES.items()}
"""The tables that every instance has, with the columns that they need."""

# These belong to the component, however it is bought. An offer may change any other field.
_NOT_ON_OFFER = ("id", "annual_demand", "unit_space", "mode", "distribution", "groups")
_TABLES["offers"] = (
    Column("component", "text", spellings=(*_COMPONENT, "sku")),
    Column("id", "text", "", spellings=("offer", "offer_id")),
    *(
        replace(column, default_from="components", blank_if=None)
        for column in _TABLES["components"]
        if column.name not in _NOT_ON_OFFER
    ),
)
_TABLES["suppliers"] = (
    Column("id", "text"),
    Column("jit_fixed_cost", default=0.0),
    Column("same_mode", "flag", False),
)
_TABLES["rules"] = (
    Column("name", "text"),
    Column("measure", "choice", choices=tuple(MEASURES)),
    Column("group", "text", ""),
    Column("supplier", "text", ""),
    Column("at_least", default=nan),
    Column("at_most", default=nan),
)
OFFER_NUMBERS = tuple(column.name for column in _TABLES["offers"] if column.is_number)

COLUMNS = {table: {column.name: column for column in columns} for table, columns in _TABLES.items()}
OPTIONAL = {table: tuple(c.name for c in columns if not c.required) for table, columns in _TABLES.items()}
TEXT_COLUMNS = frozenset(c.name for columns in _TABLES.values() for c in columns if not c.is_number)


def number_columns(table: str) -> list[Column]:
    return [column for column in COLUMNS[table].values() if column.is_number]
