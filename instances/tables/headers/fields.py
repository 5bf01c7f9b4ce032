"""The fields that only tables have. Reading resolves them into those of `instances.columns`."""

from instances.columns import COLUMNS, Column
from instances.policy import OFFER

DATE_ORDERS = ("dmy", "mdy", "ymd")
IGNORE = "ignore"


def _optional(**kinds: str) -> tuple[Column, ...]:
    """From the names of each kind, which are set apart by spaces."""
    return tuple(
        Column(name, kind, "")  # type: ignore[arg-type]
        for kind, names in kinds.items()
        for name in names.split()
    )


_TABLES_ONLY = {
    "settings": (
        *_optional(number="jit_cost_rate", raw="as_of history_from history_to", flag="skip_unsold"),
        Column("date_order", "choice", "", choices=DATE_ORDERS),
        Column("quantities_multiplied_out", "flag", "", spellings=("multiplied_out", "extended_quantities")),
    ),
    "products": _optional(raw="price_unit"),
    "components": _optional(
        text="unit lead_time_unit make_or_buy is_made preferred",
        number="scrap_percent scrap priority break_quantity",
        raw="price_unit valid_from valid_to",
    ),
    "offers": _optional(
        text="unit lead_time_unit buying selling customer price_list",
        number="break_quantity",
        raw="price_unit valid_from valid_to",
    ),
    "bom": (
        Column("parent", "text", "", spellings=("parent_id", "parent_item", "parent_part", "assembly")),
        *_optional(
            raw="level outline valid_from valid_to",
            number="total_quantity base_quantity multiplier scrap_percent scrap yield usage_percent priority",
            text="unit base_unit do_not_fit fitted version operation alternate_group "
            "is_alternate alternate_for",
        ),
    ),
    "suppliers": (),
    "rules": (),
    "history": (
        Column("product", "text"),
        Column("date", "raw"),
        Column("quantity"),
        *_optional(text="status kind"),
    ),
}
FIELDS = {
    table: COLUMNS.get(table, {}) | {column.name: column for column in columns}
    for table, columns in _TABLES_ONLY.items()
}
KINDS = {name: column.kind for fields in FIELDS.values() for name, column in fields.items()} | {OFFER: "text"}


def is_strict(table: str, field: str) -> bool:
    """Whether a fault in the field's column is always an error.

    Any other column may be in a stored file with a meaning of its own, and that file must still open.
    """
    if table not in ("products", "components", "bom"):
        return table != "history"
    column = FIELDS[table].get(field)
    return column is not None and (column.required or column.hashed == "always" or field == "mode")
