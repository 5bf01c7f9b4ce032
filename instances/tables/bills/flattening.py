"""Multiplying out sub-assemblies."""

from collections.abc import Mapping, Sequence

import numpy as np

from instances.arrays import Floats, Indices
from instances.errors import InputError, quoted
from instances.schema import Table
from instances.validation import MAX_ROWS


def flattened(
    table: Table,
    children: Sequence[object],
    quantities: Floats,
    rows_of: Mapping[object, list[int]],
    product_ids: Sequence[str],
    component_ids: Sequence[str],
) -> Table:
    """`rows_of` has each sub-assembly before all that contain it."""
    position: dict[object, int] = {name: index for index, name in enumerate(component_ids)}
    contents: dict[object, tuple[Indices, Floats]] = {}
    size = 0
    for parent, rows in rows_of.items():
        bought = [row for row in rows if children[row] in position]
        made = [(contents[children[row]], quantities[row]) for row in rows if children[row] not in position]
        size += len(bought) + sum(len(parts) for (parts, _), _ in made)
        if size > MAX_ROWS["bom"]:
            raise InputError(
                f"{table.place(None, None)}: its sub-assemblies multiply out to more lines "
                f"than the limit of {MAX_ROWS['bom']:,}"
            )
        own_parts = np.array([position[children[row]] for row in bought], dtype=np.intp)
        parts, slots = np.unique(
            np.concatenate([own_parts, *(parts for (parts, _), _ in made)]), return_inverse=True
        )
        with np.errstate(over="ignore", invalid="ignore"):  # the checks report a quantity out of range
            units = np.concatenate([quantities[bought], *(units * times for (_, units), times in made)])
        contents[parent] = parts, np.bincount(slots, units).astype(np.float64)
    owners: list[str] = []
    members: list[str] = []
    totals: list[float] = []
    for product in (name for name in dict.fromkeys(product_ids) if name in contents):
        parts, units = contents[product]
        owners += [product] * len(parts)
        members += [component_ids[part] for part in parts.tolist()]
        totals += units.tolist()

    def place(line: int | None, _: str | None) -> str:
        where = table.place(None, None)
        return (
            where
            if line is None
            else f"{where}, the total of {quoted(members[line])} in {quoted(owners[line])}"
        )

    return Table(len(owners), {"product": owners, "component": members, "quantity": totals}, place)
