"""Look-ups in the checker's families: the components that serve the same products."""

import numpy as np

from formulations.checker.plant import Plant
from instances.arrays import Indices


def first_member(plant: Plant, family: int) -> int:
    """The component by which a proof names the family."""
    members = plant.families.members
    return int(members.indices[members.indptr[family]])


def products_of(plant: Plant, family: int) -> Indices:
    products = plant.families.products
    return products.indices[products.indptr[family] : products.indptr[family + 1]].astype(np.intp)
