"""A long table that the reader can sort, search and page: see paged.html.jinja and table.js."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from atobench.report.text import visible
from instances.arrays import Bools, Floats


@dataclass(frozen=True)
class Heading:
    title: str
    form: Literal["words", "name", "amount", "units", "exact", "charge"]
    """How its cells are shown: `words` are ours, and a `name` is the user's.

    Each of the others is a function of `text`, with a twin in table.js.
    """


@dataclass(frozen=True)
class PagedTable:
    headings: list[Heading]
    """Those after the name and the state."""
    rows: list[tuple[Any, ...]]
    """With those two. None is an empty cell."""

    @classmethod
    def of(cls, names: Iterable[str], states: Iterable[str], columns: dict[Heading, list[Any]]) -> Self:
        return cls(list(columns), list(zip(map(visible, names), states, *columns.values(), strict=True)))


def shortened(values: Floats) -> Floats:
    """Digits that are never shown would double the file. Nothing becomes whole that was not."""
    rounded = values.round(2)
    return np.where((np.abs(values) >= 0.01) & (rounded != rounded.round()), rounded, values)


def significant(values: Floats) -> Floats:
    """A charge for one unit can be a fraction of a cent, so small ones keep their digits."""
    return np.array([round(x, 2) if abs(x) >= 1 else float(f"{x:.3g}") for x in values.tolist()])


def cells(values: Floats, is_shown: Bools) -> list[float | None]:
    return [value if shown else None for value, shown in zip(values.tolist(), is_shown.tolist(), strict=True)]
