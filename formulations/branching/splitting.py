"""Where to split a region that its steps have not closed."""

import numpy as np

from formulations.checker.plant import Plant
from formulations.checker.region import Region, Split
from formulations.checker.rules.bound import Bounding
from formulations.model.problem import Problem
from formulations.prices.lagrangian import DualPoint
from formulations.prices.menu import MenuPoint
from instances.arrays import Floats

# A soft choice is mixed if the variance of its share is above this.
_MIXED = 1e-6
# Each side of a split keeps at least this share of the interval.
_LEAST_SIDE = 0.2
# An interval narrower than this share of its end is as good as a point.
_NARROWEST = 1e-9


def mixed_choice(local: Problem, point: DualPoint) -> Split | None:
    """Between the two choices of the component whose mixing of them matters most."""
    parts, share, response = local.parts, point.stocked_share, point.response
    mixing = np.where(parts.can_stock & parts.can_jit, share * (1 - share), 0.0)
    best_score, best = 0.0, None
    if mixing.max() > _MIXED:
        scores = mixing * response.value
        best_score, best = float(scores.max()), Split("component", int(scores.argmax()))
    if not isinstance(point, MenuPoint):
        return best
    menu, weights = point.menu, point.weights[1:]
    packs = menu.order_quantity[1:] / np.where(parts.step > 0, parts.step, np.inf)
    points = menu.reorder_point[1:] * parts.whole_point
    # What a unit is worth at the prices: half a pack of stock, or one unit of it.
    for kind, numbers, worth in (
        ("packs", packs.round(), response.holding * parts.step / 2),
        ("point", points, response.holding),
    ):
        mean = (weights * numbers).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-100)
        spread = (weights * np.abs(numbers - mean)).sum(axis=0)
        scores = np.where(
            parts.is_discrete & (spread > _MIXED), spread * (worth + 1e-9 * response.value), 0.0
        )
        if scores.max() > best_score:
            j = int(scores.argmax())
            best_score, best = (
                float(scores[j]),
                Split("packs" if kind == "packs" else "point", j, float(np.floor(mean[j]))),
            )
    return best


def any_choice(local: Problem, point: DualPoint) -> Split | None:
    """For when nothing else helps: the dearest component that has a choice left, beside its response."""
    parts, response = local.parts, point.response
    free = parts.can_stock & parts.can_jit
    if free.any():
        return Split("component", int(np.where(free, response.value, -1).argmax()))
    if not parts.is_discrete.any():
        return None
    j = int(np.where(parts.is_discrete, response.value * (1 + response.shortfall), -1).argmax())
    if parts.step[j] > 0 and parts.least_quantity[j] < parts.most_quantity[j]:
        quantity = min(response.stocking.order_quantity[j], parts.most_quantity[j] - parts.step[j])
        return Split("packs", j, float(np.round(quantity / parts.step[j])))
    return Split("point", j, float(min(response.stocking.reorder_point[j], parts.most_point[j] - 1)))


def price_split(
    plant: Plant, region: Region, bounding: Bounding, fill: Floats, negligible: float
) -> Split | None:
    """On the price of the group whose value bends most over its interval, unless that is `negligible`.

    `fill` is where the multipliers were found. The split parts it from where the bound is weakest.
    """
    knots, heights = bounding.knots.low, plant.groups.members @ bounding.values.best
    width = knots[:, -1] - knots[:, 0]
    secant = heights[:, :1] + (heights[:, -1:] - heights[:, :1]) * (knots - knots[:, :1]) / width[:, None]
    least, most = region.least_price, region.most_price
    # The step that measured the error has narrowed the interval since.
    error = (heights - secant).max(axis=1) * ((most - least) / width) ** 2
    error = np.where((most - least > _NARROWEST * most) & np.isfinite(error), error, 0.0)
    group = int(error.argmax())
    if error[group] <= negligible:
        return None
    halfway = (plant.groups.products @ (plant.margin.middle * (fill + bounding.terms.best_fill())))[group] / 2
    side = _LEAST_SIDE * (most[group] - least[group])
    members = plant.groups.members
    return Split(
        "price",
        int(members.indices[members.indptr[group]]),
        float(np.clip(halfway, least[group] + side, most[group] - side)),
    )
