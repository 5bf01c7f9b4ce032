"""Where to split a region that its steps have not closed."""

import numpy as np

from formulations.branching.groups import first_member
from formulations.checker.plant import Plant
from formulations.checker.region import Region, Split
from formulations.checker.rules.bound import Bounding, Chords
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
# The places in a range at which a value is held against its secant.
_SHARES = np.linspace(0, 1, 11)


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


def widest_fill(plant: Plant, region: Region) -> Split | None:
    """The last resort: halve the range of the product whose sales are least certain."""
    width = region.most_fill - region.least_fill
    at_stake = plant.margin.middle * width * (width > _NARROWEST)
    product = int(at_stake.argmax())
    return (
        Split("product", product, float(region.least_fill[product] + width[product] / 2))
        if at_stake[product] > 1e-200
        else None
    )


def best_fill(bounding: Bounding) -> Floats:
    """About where each product's term is least."""
    terms = bounding.terms
    piece = np.nan_to_num(terms.least(), nan=np.inf).argmin(axis=1)[:, None]
    fills = np.fmin(np.fmax(terms.stationary.middle, terms.edges[:, :-1]), terms.edges[:, 1:])
    return np.take_along_axis(fills, piece, axis=1)[:, 0]


def sales_split(
    plant: Plant, region: Region, boundings: list[Bounding], tie: float, negligible: float
) -> Split | None:
    """On the sales of the group that the bound understates most, unless that is `negligible`.

    The bound mixes the fill rates at which `boundings` are within `tie` of their least. A value is concave,
    so the mix pays less than the value at its mean sales.
    """
    best, serves, margin = (
        max(boundings, key=lambda each: each.bound),
        plant.groups.products,
        plant.margin.middle,
    )
    chords, fill = best.chords, best_fill(best)
    tied = [
        *best.terms.fills_within(best.least_terms + tie / margin),
        *map(best_fill, boundings),
    ]
    fills = np.clip(tied, region.least_fill, region.most_fill)
    low, high = (serves @ (margin * end(fills, axis=0)) for end in (np.nanmin, np.nanmax))
    least, most = region.least_sales, region.most_sales
    samples = (
        np.clip(low, least, most)[:, None] * (1 - _SHARES) + np.clip(high, least, most)[:, None] * _SHARES
    )
    heights = _value_at(chords, samples)
    above_secant = heights - heights[:, :1] * (1 - _SHARES) - heights[:, -1:] * _SHARES

    # Where products stand at different places along the path, each is charged as if the others stood with it.
    covered = margin[:, None] * np.clip(fill[:, None] - chords.edges[:, :-1], 0, np.diff(chords.edges))
    sales = serves @ (margin * fill)
    off_path = _value_at(chords, sales[:, None])[:, 0] - (chords.slopes * (serves @ covered)).sum(axis=1)

    error = np.where(most - least > _NARROWEST * most, above_secant.max(axis=1) + off_path, 0.0)
    group = int(np.nan_to_num(error).argmax())
    if not error[group] > negligible:
        return None
    worst, side = above_secant[group].argmax(), _LEAST_SIDE * (most[group] - least[group])
    at = samples[group, worst] if above_secant[group, worst] > off_path[group] else sales[group]
    return Split(
        "price", first_member(plant, group), float(np.clip(at, least[group] + side, most[group] - side))
    )


def _value_at(chords: Chords, sales: Floats) -> Floats:
    """Each group's value at a row of sales, above that at the path's start."""
    along = chords.along.middle[:, None]
    return np.asarray(
        (chords.slopes[:, None] * np.clip(sales[..., None] - along[..., :-1], 0, np.diff(along))).sum(axis=2)
    )
