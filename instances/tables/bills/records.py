"""What the steps of reading a bill of materials hand to each other."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple


@dataclass(frozen=True)
class Items:
    """What the products and components tables say of each id."""

    products: Collection[object]
    components: Collection[object]
    marked_bought: Collection[object] = ()
    marked_made: Collection[object] = ()
    """Also the products that are listed as components, but without what a bought one needs."""
    units: dict[object, object] = field(default_factory=dict)
    scrap: dict[object, Fraction] = field(default_factory=dict)


@dataclass(frozen=True)
class Structure:
    """Which item each row of the table is a part of."""

    lines: list[int]
    """The rows that put a part in a parent, each after the row that it stands under."""
    parents: list[object]
    """By row."""
    tops: dict[int, object] = field(default_factory=dict)
    """The rows that declare a top item, with its id."""
    above: list[int] | None = None
    """In an indented bill, the row that each row stands under, or -1."""
    has_levels: bool = False


class Variant(NamedTuple):
    """An assembly that has other parts at one use than at another."""

    name: object
    use: object


def filled_down(cells: Iterable[object]) -> list[object]:
    """Each blank as the cell above it."""
    filled: list[object] = []
    for cell in cells:
        filled.append(filled[-1] if cell is None and filled else cell)
    return filled


def name_of(node: object) -> object:
    return node.name if isinstance(node, Variant) else node


@dataclass(frozen=True)
class Lines:
    """Lines from parent to part, each given once. A parent or a part is an id or a `Variant`."""

    rows: list[int]
    parents: list[object]
    children: list[object]
    """Like `parents`, by row of the table."""
