"""The order quantities and reorder points that a component's terms allow."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from instances.arrays import Bools, Floats

# A term this close to a multiple is that multiple: 0.3 is three packs of 0.1, though floats say 2.9999...
_ON_A_MULTIPLE = 1e-12
# With larger denominators, some fraction is that close to any number by chance.
_MOST_DENOMINATOR = 1_000


@dataclass(frozen=True, eq=False)
class Terms:
    """Per component. With a `step`, Q is a whole number of steps from `least_packs` to `most_packs`."""

    step: Floats
    """0 where Q is continuous."""
    least_packs: Floats
    most_packs: Floats
    least_quantity: Floats
    """Q is at least this, and above 0."""
    most_quantity: Floats
    """The lower of the supplier's maximum and max(D, the least Q). Below the least if no Q is allowed."""
    whole_point: Bools
    """Whether r is a whole number."""
    most_point: Floats
    """D, rounded up where r is whole."""


def terms_of(demand: Floats, whole: Bools, multiple: Floats, minimum: Floats, maximum: Floats) -> Terms:
    step = np.where(whole & (multiple == 0), 1.0, multiple)
    for j in np.flatnonzero(whole & (step != np.floor(step))).tolist():
        step[j] = _least_whole_multiple(float(step[j]))
    packed, size = step > 0, np.where(step > 0, step, 1.0)
    least_packs = np.maximum(_rounded(minimum / size, up=True), 1)
    most_packs = np.minimum(
        np.maximum(_rounded(demand / size, up=False), least_packs), _rounded(maximum / size, up=False)
    )
    return Terms(
        step=step,
        least_packs=least_packs * packed,
        most_packs=np.where(packed, most_packs, 0.0),
        least_quantity=np.where(packed, least_packs * step, minimum),
        most_quantity=np.where(packed, most_packs * size, np.minimum(np.maximum(demand, minimum), maximum)),
        whole_point=whole,
        most_point=np.where(whole, _rounded(demand, up=True), demand),
    )


def _least_whole_multiple(multiple: float) -> int:
    """Of the fraction or the decimal that was meant: packs of 2.5 come in fives, and of 1/3 in ones."""
    decimal, simple = Fraction(f"{multiple:.10g}"), Fraction(multiple).limit_denominator(_MOST_DENOMINATOR)
    meant = (
        each for each in (decimal, simple) if abs(each - Fraction(multiple)) <= _ON_A_MULTIPLE * multiple
    )
    return next(meant, Fraction(f"{multiple:.12g}")).numerator


def _rounded(count: Floats, *, up: bool) -> Floats:
    nearest = np.round(count)
    with np.errstate(invalid="ignore"):
        is_whole = np.abs(count - nearest) <= _ON_A_MULTIPLE * nearest
    return np.where(is_whole, nearest, np.ceil(count) if up else np.floor(count))
