"""The names of tables, columns, settings and modes, as people spell them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

from instances import columns as specification
from instances.columns import REQUIRED
from instances.policy import POLICY_COLUMNS
from instances.tables.currencies import CURRENCY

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
SETTINGS = _spellings_of("settings")
_ID = " ".join(specification.COLUMNS["components"]["id"].spellings)
COLUMNS = {
    "settings": _spellings(("setting", "value"), setting="settings parameter key name"),
    **{table: _spellings_of(table) for table in ("products", "components", "bom")},
    "policy": _spellings(POLICY_COLUMNS, id=_ID, order_quantity="q", reorder_point="r"),
}
MODES = _spellings(("jit", "qr"), jit="just_in_time", qr="rq stock stocked")
ANY_NAME = frozenset(SETTINGS).union(*COLUMNS.values())
