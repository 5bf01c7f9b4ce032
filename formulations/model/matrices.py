"""What options take of the limits, with a row for each limit: dense where that is small, and else sparse."""

from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csc_array, vstack

from instances.arrays import Bools, Floats, Indices, is_everything
from instances.rows import least_per_owner

Matrix: TypeAlias = Any
"""A NumPy array or a SciPy sparse one. They agree on `@`, `*`, `+`, `T`, `sum` and indexing."""

# Up to this many rows, or this many entries, dense arithmetic is the quicker.
FEW_ROWS, _FEW_ENTRIES = 24, 50_000


def in_one_form(*matrices: Matrix) -> list[Matrix]:
    """The form that suits the first."""
    rows, count = matrices[0].shape
    return list(map(dense if rows <= FEW_ROWS or rows * count <= _FEW_ENTRIES else csc_array, matrices))


def dense(matrix: Matrix) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.toarray())


def columns(matrix: Matrix, at: Indices) -> Matrix:
    if not isinstance(matrix, np.ndarray):
        return csc_array(matrix)[:, at]
    return matrix if is_everything(at, matrix.shape[1]) else matrix.take(at, axis=1)


def in_columns(matrix: Matrix) -> Matrix:
    """As `column` needs it."""
    return matrix if isinstance(matrix, np.ndarray) else csc_array(matrix)


def column(matrix: Matrix, at: int) -> Floats:
    if isinstance(matrix, np.ndarray):
        return matrix[:, at]
    found, entries = np.zeros(matrix.shape[0]), slice(*matrix.indptr[at : at + 2])
    found[matrix.indices[entries]] = matrix.data[entries]
    return found


def stacked(upper: Matrix, lower: Matrix) -> Matrix:
    """In the form of the first."""
    if not lower.shape[0]:
        return upper
    return (
        np.vstack([upper, dense(lower)])
        if isinstance(upper, np.ndarray)
        else csc_array(vstack([upper, lower]))
    )


def capped(matrix: Matrix, most: Floats) -> Matrix:
    """With no entry above its row's figure, which is positive."""
    if isinstance(matrix, np.ndarray):
        return np.minimum(matrix, most[:, None])
    found = csc_array(matrix, copy=True)
    found.data = np.minimum(found.data, most[found.indices])
    return found


def has_any(matrix: Matrix, axis: int) -> Bools:
    """For entries that are never negative."""
    return np.asarray(matrix.sum(axis=axis) > 0)


def least_total(matrix: Matrix, owner: Indices) -> Floats:
    """For each row, the sum over the owners of the least entry among each one's columns."""
    if not isinstance(matrix, np.ndarray):
        return np.asarray(least_per_owner(matrix, owner).sum(axis=1))
    order = np.argsort(owner, kind="stable")
    starts = np.flatnonzero(np.diff(owner[order], prepend=-1))
    return np.asarray(np.minimum.reduceat(matrix.take(order, axis=1), starts, axis=1).sum(axis=1))
