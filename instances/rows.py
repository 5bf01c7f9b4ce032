"""Rows: the one form that limits, rules and a user's linear constraints all take."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array, vstack

from instances.arrays import Bools, Floats, Indices

# A row holds to this share of its bound or of its terms' sizes, so that 0.1 + 0.2 fits a limit of 0.3.
ROW_ROUNDING = 1e-12
# Whole numbers up to this add up exactly, and that share of them is below 1.
_EXACTLY_WHOLE = 1e11


@dataclass(frozen=True, eq=False)
class Rows:
    """at_least ≤ Σ (per_option + per_stock × average stock + per_reciprocal / Q) ≤ at_most.

    The sum is over the options that a policy takes. With N ways to buy, option k has way k delivered JIT, and
    option N + k stocks it. The last two terms are never negative, and a row with a floor has neither.
    """

    names: tuple[str, ...]
    at_least: Floats
    at_most: Floats
    """Infinite where there is no such bound."""
    per_option: csr_array
    """With a column for each option."""
    per_stock: csr_array
    per_reciprocal: csr_array
    """Both have a column for each way to buy, and count only if it is stocked."""

    @classmethod
    def of(cls, names: Sequence[str], at_least: Floats, at_most: Floats, matrix: csr_array) -> Self:
        """From the three matrices side by side."""
        ways = matrix.shape[1] // 4
        matrix.eliminate_zeros()
        blocks = matrix[:, : 2 * ways], matrix[:, 2 * ways : 3 * ways], matrix[:, 3 * ways :]
        return cls(tuple(names), at_least, at_most, *blocks)

    @property
    def matrices(self) -> tuple[csr_array, csr_array, csr_array]:
        return self.per_option, self.per_stock, self.per_reciprocal

    def followed_by(self, other: "Rows") -> Self:
        stacked = (csr_array(vstack(pair)) for pair in zip(self.matrices, other.matrices, strict=True))
        bounds = np.append(self.at_least, other.at_least), np.append(self.at_most, other.at_most)
        return type(self)(self.names + other.names, *bounds, *stacked)

    def take(self, index: Indices) -> Self:
        names = tuple(self.names[k] for k in index.tolist())
        return type(self)(
            names, self.at_least[index], self.at_most[index], *(x[index] for x in self.matrices)
        )

    @property
    def sides(self) -> tuple[Indices, Floats]:
        """The row and the sign of each of `as_ceilings`: first every `at_most`, and then every `at_least`."""
        ceilings, floors = (np.flatnonzero(np.isfinite(bound)) for bound in (self.at_most, self.at_least))
        return np.append(ceilings, floors), np.repeat([1.0, -1.0], [len(ceilings), len(floors)])

    def as_ceilings(self) -> Self:
        """A row for each bound. A floor becomes a ceiling on the negative of its sum."""
        if np.isfinite(self.at_most).all() and np.isinf(self.at_least).all():
            return self
        origin, sign = self.sides
        rows = self.take(origin)
        at_most = np.where(sign > 0, rows.at_most, -rows.at_least)
        signed = csr_array(rows.per_option * sign[:, None])
        return type(self)(rows.names, at_most - np.inf, at_most, signed, rows.per_stock, rows.per_reciprocal)

    def from_least(self, component: Indices) -> Self:
        """These ceilings, with each component's least `per_option` moved to the other side.

        No term is then negative. Every policy that meets a row meets its new form, whatever is rounded here.
        `component` is that of each way to buy.
        """
        owner = np.tile(component, 2)
        if not (least := least_per_owner(self.per_option, owner)).nnz:
            return self
        moved, count = abs(least).sum(axis=1), np.diff(least.indptr)
        size, fractions = np.abs(self.at_most) + 2 * moved, self.per_option.copy()
        fractions.data = np.abs(fractions.data - np.round(fractions.data))
        is_exact = (fractions.sum(axis=1) == 0) & (self.at_most % 1 == 0) & (size < _EXACTLY_WHOLE)
        slack = np.where(is_exact | (count == 0), 0.0, (2 * ROW_ROUNDING + count * 2.0**-52) * size)
        per_option = csr_array(self.per_option - least[:, owner])
        return replace(self, at_most=self.at_most - least.sum(axis=1) + slack, per_option=per_option)

    def use(self, offer: Indices, stocked: Bools, stock: Floats, reciprocal: Floats) -> tuple[Floats, Bools]:
        """Each row's sum under a policy, and whether it is broken. `stock` and 1/Q are 0 where it is JIT."""
        ways = self.per_stock.shape[1]
        taken, amounts = np.zeros(2 * ways), np.zeros((2, ways))
        taken[offer + ways * stocked], amounts[:, offer] = 1, (stock, reciprocal)
        varying = self.per_stock @ amounts[0] + self.per_reciprocal @ amounts[1]
        total, slack = (
            self.per_option @ taken + varying,
            ROW_ROUNDING * (abs(self.per_option) @ taken + varying),
        )
        return total, (total - slack > self.at_most) | (total + slack < self.at_least)


def least_per_owner(matrix: csr_array, owner: Indices) -> csr_array:
    """For each row, the least entry among the columns of each owner, or 0 if it has none."""
    entries, owned = matrix.tocoo(), np.bincount(owner, minlength=1)
    pairs = entries.row.astype(np.int64) * len(owned) + owner[entries.col]
    distinct, place, stored = np.unique(pairs, return_inverse=True, return_counts=True)
    row, column = np.divmod(distinct, len(owned))
    least = np.where(stored < owned[column], 0.0, np.inf)
    np.minimum.at(least, place, entries.data)
    at = np.flatnonzero(least)
    return csr_array((least[at], (row[at], column[at])), shape=(matrix.shape[0], len(owned)))
