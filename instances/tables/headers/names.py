"""The names of tables, columns, settings and modes, as people spell them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

from instances import columns as specification
from instances.columns import REQUIRED
from instances.policy import OFFER, POLICY_COLUMNS
from instances.rules import MEASURES
from instances.tables.cells.currencies import CURRENCY
from instances.tables.headers.fields import DATE_ORDERS, FIELDS

# Other units, such as (%), (thousands) or (per month), change the meaning, so they stay part of the name.
_HARMLESS_UNIT = re.compile(
    rf"[(\[](?:{CURRENCY}|units?|pcs|pieces|each|(?:per |/)(?:unit|order|year)|\s)+[)\]]|[ _]{CURRENCY}\s*$"
)


@lru_cache(maxsize=4096)
def name_key(text: str) -> str:
    """What is left of a name without letter case, spacing, punctuation and a harmless unit."""
    bare = _HARMLESS_UNIT.sub("", unicodedata.normalize("NFKC", text[:200]).casefold())
    return "".join(c for c in bare if c.isalnum() or c == "%")


def _spellings(names: Iterable[str], **others: str) -> dict[str, str]:
    keys = {name_key(other): name for name, listed in others.items() for other in listed.split()}
    return keys | {name_key(name): name for name in names}


def named(cell: object, spellings: Mapping[str, str]) -> str | None:
    return spellings.get(name_key(cell)) if isinstance(cell, str) else None


def _spellings_of(table: str) -> dict[str, str]:
    columns = specification.COLUMNS[table]
    return _spellings(columns, **{name: " ".join(column.spellings) for name, column in columns.items()})


TABLES = _spellings(
    REQUIRED,
    settings="setting",
    products="product",
    components="component",
    bom="bill_of_materials bill_of_material bills_of_materials",
)
OPTIONAL_TABLES = ("history", "columns", "offers", "suppliers", "rules")
# A file or sheet of these names holds a table only if none of the names above does. The earlier is preferred.
OTHER_TABLES = {name: name for name in OPTIONAL_TABLES} | _spellings(
    (),
    history="order_history sales_history demand_history",
    components="item_master items parts materials",
)
SETTINGS = _spellings_of("settings")
_ID = " ".join(specification.COLUMNS["components"]["id"].spellings)
COLUMNS = {
    "settings": _spellings(("setting", "value"), setting="settings parameter key name"),
    **{table: _spellings_of(table) for table in ("products", "components", "offers", "suppliers", "rules")},
    "bom": _spellings_of("bom")
    | _spellings((), product=" ".join(("parent", *FIELDS["bom"]["parent"].spellings))),
    "columns": _spellings(("table", "column", "field"), table="sheet file", column="header"),
    "policy": _spellings(
        (*POLICY_COLUMNS, OFFER), id=_ID, order_quantity="q", reorder_point="r", offer="offer_id"
    ),
}
CHOICES = {
    "mode": _spellings(("jit", "qr"), jit="just_in_time", qr="rq stock stocked"),
    "distribution": _spellings(
        specification.DISTRIBUTIONS,
        normal="gaussian gauss",
        negative_binomial="neg_binomial neg_binom neg_bin nbinom nbd nb",
    ),
    "measure": {name_key(text): name for name, kind in MEASURES.items() for text in (name, kind.label)},
    "deliveries": _spellings(specification.DELIVERIES, in_order="in_sequence fifo"),
    "date_order": _spellings(
        DATE_ORDERS,
        dmy="day_first day_month_year dd_mm_yyyy dd_mm_yy",
        mdy="month_first month_day_year mm_dd_yyyy mm_dd_yy",
        ymd="year_first year_month_day yyyy_mm_dd yy_mm_dd",
    ),
}
ANY_NAME = frozenset(SETTINGS).union(*COLUMNS.values())


def table_named(cell: object) -> str | None:
    """With or without the suffix of its file."""
    return named(cell.removesuffix(".csv"), OTHER_TABLES | TABLES) if isinstance(cell, str) else None
