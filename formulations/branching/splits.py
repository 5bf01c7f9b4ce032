"""Where to split a region that its steps have not closed."""

import numpy as np

from formulations.branching.families import first_member
from formulations.checker.plant import Plant
from formulations.checker.region import Region, Split, SplitKind
from formulations.checker.rules.bound import Bounding, Chords
from formulations.model.problem import Problem
from formulations.prices.lagrangian import DualPoint
from instances.arrays import Bools, Floats

# A soft choice is mixed if the variance of its share is above this.
_MIXED = 1e-6
# Where a mix of two offers is one of two modes too, the split on the mode divides more options.
_OFFER_DISCOUNT = 0.99
# Each side of a split keeps at least this share of the interval.
_LEAST_SIDE = 0.2
# An interval narrower than this share of its end is as good as a point.
_NARROWEST = 1e-9
# The places in a range at which a value is held against its secant.
_SHARES = np.linspace(0, 1, 11)


def undecided(local: Problem) -> Bools:
    """The components that have several options left, or several values of a Q or r that is not continuous."""
    return (local.count() > 1) | (
        local.count(local.options.stocked & local.is_discrete[local.options.offer]) > 0
    )


def setting_apart(local: Problem, option: int) -> Split:
    """For a component that has further options: on its mode, or failing that on this option's offer."""
    component = int(local.options.component[option])
    if local.can_stock[component] and local.can_jit[component]:
        return Split("component", component)
    return Split("offer", int(local.options.offer[option]))


def mixed_choice(local: Problem, point: DualPoint) -> Split | None:
    """Between the two choices of the component whose mixing of them matters most."""
    options, parts, response, menu = local.options, local.parts, point.response, point.response.menu
    offer, stocked = options.offer[menu.option], options.stocked[menu.option]
    value = response.value[options.component[options.stocking]]

    def by_offer(figure: Floats) -> Floats:
        return np.asarray(np.bincount(offer, figure, len(value)), dtype=np.float64)

    def scores(mixing: Floats, worth: Floats) -> Floats:
        return np.where(mixing > _MIXED, mixing * worth, 0.0)

    in_stock, taken, weights = (
        point.mean(stocked.astype(np.float64)),
        by_offer(point.weights),
        point.weights * stocked,
    )
    candidates: list[tuple[SplitKind, Floats, Floats]] = [
        ("component", scores(in_stock * (1 - in_stock), response.value), 0 * value),
        ("offer", scores(taken * (1 - taken), _OFFER_DISCOUNT * value), 0 * value),
    ]
    packs = (menu.order_quantity / np.where(parts.step > 0, parts.step, np.inf)[offer]).round()
    # What a unit is worth at the prices: half a pack of stock, or one unit of it.
    separate: tuple[tuple[SplitKind, Floats, Floats], ...] = (
        ("packs", packs, response.holding * parts.step / 2),
        ("point", menu.reorder_point * parts.whole_point[offer], response.holding),
    )
    for kind, numbers, worth in separate:
        mean = by_offer(weights * numbers) / np.maximum(by_offer(weights), 1e-100)
        spread = by_offer(weights * np.abs(numbers - mean[offer])) * local.is_discrete
        candidates.append((kind, scores(spread, worth + 1e-9 * value), np.floor(mean)))
    kind, best, at = max(candidates, key=lambda each: each[1].max())
    return Split(kind, int(best.argmax()), float(at[best.argmax()])) if best.max() > 0 else None


def any_choice(local: Problem, point: DualPoint) -> Split | None:
    """For when nothing else helps: the dearest component that has a choice left, beside its response."""
    parts, response, policy = local.parts, point.response, point.response.policy
    if local.has_choices:
        j = int(np.where(local.count() > 1, response.value, -1).argmax())
        return setting_apart(local, int(local.options.of_policy(policy)[j]))
    if not (discrete := undecided(local)).any():
        return None
    j = int(np.where(discrete, response.value * (1 + response.shortfall), -1).argmax())
    k = int(policy.offer[j])
    if parts.has_packs[k]:
        quantity = min(policy.order_quantity[j], parts.most_quantity[k] - parts.step[k])
        return Split("packs", k, float(np.round(quantity / parts.step[k])))
    return Split("point", k, float(min(policy.reorder_point[j], parts.most_point[k] - 1)))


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
    """On the sales of the family that the bound understates most, unless that is `negligible`.

    The bound mixes the fill rates at which `boundings` are within `tie` of their least. A value is concave,
    so the mix pays less than the value at its mean sales.
    """
    best, serves, margin = (
        max(boundings, key=lambda each: each.bound),
        plant.families.products,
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
    family = int(np.nan_to_num(error).argmax())
    if not error[family] > negligible:
        return None
    worst, side = above_secant[family].argmax(), _LEAST_SIDE * (most[family] - least[family])
    at = samples[family, worst] if above_secant[family, worst] > off_path[family] else sales[family]
    return Split(
        "price", first_member(plant, family), float(np.clip(at, least[family] + side, most[family] - side))
    )


def _value_at(chords: Chords, sales: Floats) -> Floats:
    """Each family's value at a row of sales, above that at the path's start."""
    along = chords.along.middle[:, None]
    return np.asarray(
        (chords.slopes[:, None] * np.clip(sales[..., None] - along[..., :-1], 0, np.diff(along))).sum(axis=2)
    )
