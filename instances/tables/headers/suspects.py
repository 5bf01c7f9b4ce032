"""Columns that are not read, but look as if they changed a quantity or a price."""

import re
from collections.abc import Collection
from typing import Any

from instances.errors import quoted
from instances.tables.cells.outlines import is_outline
from instances.tables.cells.text_cells import text_of
from instances.tables.cells.units import ONE, unit_named
from instances.tables.cells.words import is_nothing
from instances.tables.grid import Findings
from instances.tables.headers.layout import Layout
from instances.tables.headers.vocabulary import spaced, vocabulary
from instances.tables.source_table import SourceTable

_NEUTRAL = re.compile(r"(?:0|100)(?:[.,]0*)? ?%?|1(?:[.,]0*)?|no?|false")
# A column of marks has few different cells. One with more is not searched.
_MOST_MARKS = 200


def warn_of_suspect(
    table: str, layout: Layout, index: int, fields: Collection[str], findings: Findings
) -> bool:
    """Whether the column got a warning of its own. `fields` are those that other columns give."""
    suspects = [suspect for suspect in vocabulary()["suspects"] if table in suspect["tables"]]
    distinct, title = set(layout.cells(index)), spaced(layout.title(index))
    by_header = [suspect for suspect in suspects if re.search(suspect["header"], title)]
    may_be_outline = table == "bom" and not {"level", "outline"}.intersection(fields)
    if len(distinct) > _MOST_MARKS and not by_header and not may_be_outline:
        return False
    texts = {str(text).lower() for text in map(text_of, distinct) if not is_nothing(text)}
    telling = any(not _NEUTRAL.fullmatch(text) and unit_named(text) != ONE for text in texts)
    # Ones among noughts or blanks are flags.
    varies = len(distinct) > 1 and bool(texts)
    found = [suspect for suspect in by_header if _borne_out(suspect, texts, telling or varies)]
    if len(texts) <= _MOST_MARKS:
        found += [
            s for s in suspects if "cells" in s and any(re.fullmatch(s["cells"], text) for text in texts)
        ]
    if not found and may_be_outline and is_outline(texts, whole=True):
        found = [suspect for suspect in suspects if "outline" in suspect["remedy"]]
    if found:
        findings.warnings.append(
            f"{layout.place(None, index)}: is not read, but {found[0]['risk']}; {found[0]['remedy']} "
            "(a row in the columns table names a column, or marks it ignore)"
        )
    return bool(found)


def _borne_out(suspect: dict[str, Any], texts: set[str], says_something: bool) -> bool:
    if "only" in suspect:
        return bool(texts - {"1"}) and all(re.fullmatch(suspect["only"], text) for text in texts)
    return len(texts) > 1 if suspect.get("varies") else says_something


def warn_of_other_quantity(layout: Layout, index: int, chosen: int, findings: Findings) -> bool:
    """Whether a second column of quantities got a warning: one of the two may be a total, or a batch."""
    if layout.cells(index) == layout.cells(chosen):
        return False
    findings.warnings.append(
        f"{layout.place(None, index)}: is not read, since {quoted(layout.title(chosen))} gives the "
        "quantity for one "
        "parent; if that is the wrong way round, say so in the columns table"
    )
    return True


def warn_of_indented_ids(table: SourceTable, findings: Findings) -> None:
    """Spaces before an id are dropped, so a structure that only they show is lost."""
    if table.columns.keys() & {"level", "outline"}:
        return
    cells = table.cells("component")
    texts = (cell for cell in set(cells) if isinstance(cell, str) and cell.strip())
    depths = {cell: len(spaced := cell.expandtabs()) - len(spaced.lstrip()) for cell in texts}
    # The first level may be indented too. A single space is more likely a slip.
    least = max(min(depths.values(), default=0), 1)
    indented = {cell for cell, depth in depths.items() if depth > least}
    rows = [row for row, cell in enumerate(cells) if cell in indented] if indented else []
    if rows:
        text = "is indented, but that is not read; if it is a part of the item above, add a column level"
        findings.clues.append(table.about(rows, "component", text))
        findings.warnings.append(findings.clues[-1])
