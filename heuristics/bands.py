"""Many sets of columns as a few rectangular arrays, so that no work loops over rules."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from formulations.model.matrices import Matrix
from instances.arrays import Floats, Indices

Cell = TypeVar("Cell", bound=np.generic)

# Sets of up to this many columns share a band whatever their size. Larger ones differ at most twofold.
_SMALL_SET = 16


class Band:
    """Sets that share no column. Each is a row of `members`, padded to the length of the longest."""

    def __init__(self, sets: Sequence[Indices], which: list[int], columns: int) -> None:
        self.which = np.array(which)
        """The position of each set among all of them."""
        self.sizes = np.array([len(sets[k]) for k in which])
        self.is_real = np.arange(self.sizes.max()) < self.sizes[:, None]
        self.columns = np.concatenate([sets[k] for k in which])
        self.members = np.zeros(self.is_real.shape, dtype=np.intp)
        self.members[self.is_real] = self.columns
        self.is_whole = len(which) == 1 and len(self.columns) == columns
        """Whether it is one set of all the columns, so that nothing need be copied."""

    def of(self, rows: NDArray[Cell]) -> NDArray[Cell]:
        """Indexed by set, row and member."""
        return rows[None] if self.is_whole else rows.take(self.members, axis=1).swapaxes(0, 1)

    def by_column(self, values: NDArray[Cell]) -> NDArray[Cell]:
        """The reverse of `of`: rows with a value for each of `columns`."""
        return values[0] if self.is_whole else values.swapaxes(0, 1)[:, self.is_real]


def bands_of(sets: Sequence[Indices], columns: int, kinds: Sequence[object]) -> list[Band]:
    """Each set, whose columns must be in order, joins the first band of its kind and size that it can."""
    bands: list[tuple[object, list[int], set[int]]] = []
    for k, (members, kind) in enumerate(zip(sets, kinds, strict=True)):
        key, own = (kind, (max(len(members), _SMALL_SET) - 1).bit_length()), set(members.tolist())
        band = next((band for band in bands if band[0] == key and band[2].isdisjoint(own)), None)
        if band is None:
            bands.append(band := (key, [], set()))
        band[1].append(k)
        band[2].update(own)
    return [Band(sets, which, columns) for _, which, _ in bands]


def total(by_set: Floats) -> Floats:
    """The sum of the rows, added in one order however many columns there are."""
    summed: Floats = by_set[0] if len(by_set) == 1 else by_set.cumsum(axis=0)[-1]
    return summed


def entries(matrix: Matrix, rows: Indices, columns: Indices) -> Matrix:
    """`matrix[rows, columns]` for indices of any shape, whether the matrix is dense or sparse."""
    rows, columns = np.broadcast_arrays(rows, columns)
    if isinstance(matrix, np.ndarray):
        return matrix[rows, columns]
    if not rows.size:
        return np.zeros(rows.shape)
    return np.asarray(csr_array(matrix)[rows.flatten(), columns.flatten()]).reshape(rows.shape)
