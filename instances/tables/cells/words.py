"""The words that exports have in their cells."""

from instances.tables.headers.names import name_key

_YES = frozenset(
    {"true", "yes", "y", "x", "t", "on", "1", "-1", "1.0", "✓", "✔", "ja", "oui", "wahr", "vrai"}
)
_NO = frozenset({"false", "no", "n", "f", "off", "0", "0.0", "nein", "non", "falsch", "faux"})
_NOTHING = frozenset({"", "-", "–", "~", "na", "n/a", "null", "none", "nan", "nat", "\\n"})


def _keys(words: str) -> frozenset[str]:
    return frozenset(map(name_key, words.split()))


NOT_FITTED = _keys(
    "dnp dnf dni dnl nf np not_fitted unfitted no_fit no_stuff no_pop not_populated not_mounted "
    "not_installed "
    "do_not_fit do_not_populate do_not_place do_not_load do_not_install exclude excluded excluded_from_bom"
)
FITTED = _keys("fit fitted populate populated place mount mounted install installed include included")
MAKE = _keys("make made m e manufacture manufactured produce produced in_house prod_order assembly phantom")
BUY = _keys("buy bought b f purchase purchased external")
CANCELLED = _keys("cancel cancelled canceled void voided rejected deleted draft quote quotation")
RETURN = _keys("return returns returned sales_return return_order credit credit_note credit_memo refund rma")


def word_of(cell: object) -> str:
    return name_key(cell) if isinstance(cell, str) else ""


def is_nothing(cell: object) -> bool:
    """A blank, or what a database writes for one."""
    return cell is None or (isinstance(cell, str) and cell.strip().lower() in _NOTHING)


def flag_of(cell: object) -> bool | None:
    """None unless the cell says yes or no."""
    text = cell.lower() if isinstance(cell, str) else None
    return True if text in _YES else False if text in _NO else None
