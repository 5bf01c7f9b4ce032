"""The tilts of a step: prices on the ends of the families' intervals.

Left alone, the products' terms are least at fill rates whose sales may lie outside those intervals. A tilt
of θ on a family charges its products θ M f, and gives back θ times the end of the interval.
"""

import numpy as np
from scipy.special import xlogy

from formulations.branching.families import first_member, products_of
from formulations.branching.paths import shortened
from formulations.checker.plant import Plant
from formulations.checker.rules.bound import Chords
from formulations.checker.steps import Tilt
from instances.arrays import Floats, Indices

_MOST_MOVES = 6
# A move tries these sizes, and then ten between the two that bracket the best.
_SIZES = np.geomspace(1e-5, 10, 13)
_BETWEEN = np.linspace(0, 1, 12)
# Sales outside their interval by less than this share of them are inside.
_INSIDE = 1e-7


def best_tilts(plant: Plant, chords: Chords) -> tuple[Tilt, ...]:
    """One family at a time, the one whose sales are furthest from where its tilt needs them."""
    families, margin = plant.families, plant.margin.middle
    least, most = chords.least[:, 0], chords.most[:, 0]
    if not ((least > chords.along.high[:, 0]) | (most < chords.along.low[:, -1])).any():
        return ()
    terms = _Terms(chords.edges, families.of_products @ chords.slopes)
    tilts, everything, last = np.zeros_like(least), np.arange(len(margin)), -1
    for _ in range(_MOST_MOVES):
        charged = families.of_products @ tilts
        sales = families.products @ (margin * terms.least(everything, charged[None])[0][0])
        wanted = np.where(tilts > 0, most, np.where(tilts < 0, least, np.clip(sales, least, most)))
        miss = np.where(np.arange(len(tilts)) == last, 0, (sales - wanted) ** 2 / (sales + wanted + 1e-100))
        last = int(np.nan_to_num(miss).argmax())
        if not miss[last] > _INSIDE**2 * sales[last]:
            break
        products, direction = products_of(plant, last), np.sign(sales[last] - wanted[last])
        tried = tilts[last] + direction * np.append(0, _SIZES)
        for _ in range(2):
            _, values = terms.least(products, charged[products] - tilts[last] + tried[:, None])
            best = int(
                (values @ margin[products] - tried * np.where(tried > 0, most[last], least[last])).argmax()
            )
            chosen, start, end = tried[best], tried[max(best - 1, 0)], tried[min(best + 1, len(tried) - 1)]
            tried = np.sort(np.append(start + (end - start) * _BETWEEN, [chosen, 0.0]))
        tilts[last] = chosen
    tilted = np.flatnonzero(tilts)
    amounts = shortened(tilts[tilted], 4).tolist()
    return tuple(Tilt(first_member(plant, g), x) for g, x in zip(tilted.tolist(), amounts, strict=True))


class _Terms:
    """The checker's `ProductTerms`, in floats."""

    def __init__(self, edges: Floats, shortfall: Floats) -> None:
        self.left, self.right, self.shortfall = edges[:, :-1], edges[:, 1:], shortfall
        self.offset = np.cumsum(shortfall * np.diff(edges), axis=1) - shortfall * self.right

    def least(self, products: Indices, tilts: Floats) -> tuple[Floats, Floats]:
        """Where each term + θ f is least, and its value there, for each row of tilts."""
        slope = self.shortfall[products] + tilts[..., None]
        fill = np.clip(np.exp(-slope), self.left[products], self.right[products])
        values = 1 - fill + xlogy(fill, fill) + slope * fill + self.offset[products]
        best = values.argmin(axis=2)[..., None]
        return np.take_along_axis(fill, best, 2)[..., 0], np.take_along_axis(values, best, 2)[..., 0]
