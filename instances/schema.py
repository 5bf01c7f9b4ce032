"""The tables and columns of an instance, shared by every file form."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from instances.instance import LIMIT_NAMES

REQUIRED = {
    "settings": ("holding_rate",),
    "products": ("id", "annual_demand", "price"),
    "components": ("id", "purchase_price", "lead_time_demand", "lead_time_sd", "order_cost", "jit_unit_cost"),
    "bom": ("product", "component", "quantity"),
}
OPTIONAL = {
    "settings": ("name", "jit_supplier_cost_factor", *LIMIT_NAMES),
    "products": ("assembly_cost", "min_fill_rate"),
    "components": (
        "annual_demand",
        "production_cost",
        "setup_cost",
        "supplier_holding_rate",
        "capacity",
        "unit_space",
        "mode",
    ),
    "bom": (),
}
TEXT_COLUMNS = frozenset({"id", "product", "component", "mode", "name"})


@dataclass(frozen=True)
class Unreadable:
    """A cell that a reader cannot give a value for. It is a fault only in a column that is used."""

    cause: str


@dataclass(frozen=True)
class Table:
    """Unchecked cells by column, as a reader found them. None is a blank cell; a column may be absent."""

    rows: int
    columns: Mapping[str, Sequence[object]]
    place: Callable[[int | None, str | None], str]
    """Names a row (from 0) and column in the user's terms; None stands for all of them."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name."""
    close = get_close_matches(word[:100].lower(), list(known), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""
