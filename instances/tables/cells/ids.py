"""Ids as one table writes those of another."""

import re
from collections.abc import Collection, Sequence

from instances.cells import as_listed

# Odoo shows an item as its code in brackets and then its name.
_CODE_AND_NAME = re.compile(r"\[([^\]]+)\] (.+)")


def as_exported(cells: Sequence[object], ids: Collection[str]) -> Sequence[object]:
    """Each cell as the id that it stands for, if that is listed."""
    distinct = [cell for cell in set(cells) if isinstance(cell, str) and cell not in ids]
    if not all(map(str.isascii, distinct)):
        cells = as_listed(cells, ids)
    matches: dict[object, object] = {}
    for cell in distinct:
        if listed := [part for part in spellings_of(cell)[1:] if part in ids]:
            matches[cell] = listed[0]
    return [matches.get(cell, cell) for cell in cells] if matches else cells


def spellings_of(cell: object) -> tuple[object, ...]:
    """The cell, and then the ids that it may stand for."""
    parts = _CODE_AND_NAME.fullmatch(cell) if isinstance(cell, str) and cell.startswith("[") else None
    return (cell, *parts.groups()) if parts else (cell,)
