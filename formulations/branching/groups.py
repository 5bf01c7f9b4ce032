"""Look-ups in the checker's groups: the components that serve the same products."""

import numpy as np

from formulations.checker.plant import Plant
from instances.arrays import Indices


def first_member(plant: Plant, group: int) -> int:
    """The component by which a proof names the group."""
    members = plant.groups.members
    return int(members.indices[members.indptr[group]])


def products_of(plant: Plant, group: int) -> Indices:
    products = plant.groups.products
    return products.indices[products.indptr[group] : products.indptr[group + 1]].astype(np.intp)
