"""Text cells: what is trimmed on reading, and the apostrophe that protects a text on writing."""

import re

# What str.strip removes, and the invisible characters that come along with pasted text.
_BLANKS = "".join(c for c in map(chr, range(0x3001)) if c.isspace()) + "\u200b\u200e\u200f\u2060\ufeff"
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


def trimmed(text: str) -> str:
    return text.strip(_BLANKS)


def protected(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would run it or `plain_text` would trim it."""
    return "'" + text if _needs_protection(text) else text


def plain_text(cell: str) -> str:
    """The text that a cell stands for. Undoes `protected` exactly."""
    if cell.startswith("'") and _needs_protection(cell):
        return cell[1:]
    cell = trimmed(cell)
    # Exports write ="007" to keep the zeros.
    return formula[1] if (formula := _TEXT_FORMULA.fullmatch(cell)) else cell


def _needs_protection(text: str) -> bool:
    # Looking past apostrophes keeps the text '=1 apart from the protected =1.
    core = text.lstrip("'")
    return core.startswith(_FORMULA_STARTS) or core != trimmed(core)
