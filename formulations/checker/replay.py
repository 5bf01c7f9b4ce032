"""Replay a proof: a tree of boxes of fill rates that always holds an optimum, with a bound on each leaf."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf, nextafter
from typing import NamedTuple

from flint import arb

from formulations.checker.component import ZERO
from formulations.checker.hints import HintFinder
from formulations.checker.plant import Plant, total


class ProofError(ValueError):
    """The proof does not have the form of one."""


def down(ball: arb) -> float:
    """A float that is not above the ball. Like `up`, it gives no information if the ball has none."""
    if not ball.is_finite():
        return -inf
    nearest = float(ball.lower())
    return nearest if ball >= nearest else nextafter(nearest, -inf)


def up(ball: arb) -> float:
    return -down(-ball)


@dataclass
class Region:
    """The policies with these modes and with fill rates between `low` and `high`."""

    low: list[float]
    high: list[float]
    can_stock: list[bool]
    can_jit: list[bool]
    bound: float

    @property
    def is_empty(self) -> bool:
        no_mode = not all(map(max, self.can_stock, self.can_jit))
        return no_mode or any(a > b for a, b in zip(self.low, self.high, strict=True))


class Corner(NamedTuple):
    """Per component, at one corner's prices: a lower bound on its value, and one feasible setting."""

    price: list[arb]
    value: list[arb]
    cost: list[arb]
    shortfall: list[arb]

    def regret(self, other: "Corner") -> list[arb]:
        """How far the settings of `other` stand above the values here."""
        rows = zip(other.cost, other.shortfall, self.price, self.value, strict=True)
        return [cost + price * shortfall - value for cost, shortfall, price, value in rows]


def replay(plant: Plant, nodes: object, ceiling: float) -> float:
    """A number B such that every feasible policy costs at least B. It is at most `ceiling`."""
    if not isinstance(nodes, list):
        raise ProofError("its nodes are not a list")
    finder = HintFinder(plant.components)
    waiting = [Region(list(plant.min_fill), [1.0] * len(plant.margin), plant.can_stock, plant.can_jit, 0.0)]
    bound = ceiling
    for index, node in enumerate(nodes):
        if not waiting or not isinstance(node, dict) or not isinstance(node.get("steps"), list):
            raise ProofError(f"node {index} has no parent or no list of steps")
        region = waiting.pop()
        for step in node["steps"]:
            multipliers = _multipliers(plant, step)
            if not region.is_empty and region.bound < ceiling:
                _squeeze(plant, finder, region, multipliers, ceiling)
        if "split" in node:
            waiting += reversed(_halves(region, node["split"]))
        elif not region.is_empty:
            bound = min(bound, region.bound)
    if waiting:
        raise ProofError("a branch has no node")
    return bound


def _multipliers(plant: Plant, step: object) -> list[arb]:
    count = len(plant.limits) + sum(0 < fill < 1 for fill in plant.min_fill)
    if not isinstance(step, list) or len(step) != count or not all(_is_number(x, 1e300) for x in step):
        raise ProofError(f"a step is not a list of {count} non-negative numbers")
    return [arb(float(x)) for x in step]


def _is_number(value: object, most: float) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= most


def _halves(region: Region, split: object) -> list[Region]:
    first, second = (replace(region, low=list(region.low), high=list(region.high)) for _ in range(2))
    match split:
        case {"component": int(j)} if _is_number(j, len(region.can_jit) - 1):
            first.can_stock, second.can_jit = list(region.can_stock), list(region.can_jit)
            first.can_stock[j] = second.can_jit[j] = False
        case {"product": int(i), "at": at} if _is_number(i, len(region.low) - 1) and _is_number(at, 1):
            first.high[i], second.low[i] = min(region.high[i], at), max(region.low[i], at)
        case _:
            raise ProofError("a split names no component, or no product and fill rate")
    return [first, second]


def _squeeze(
    plant: Plant, finder: HintFinder, region: Region, multipliers: list[arb], ceiling: float
) -> None:
    """Raise the region's bound (rule 1) and shrink its box (rules 2 and 3)."""
    on_limits, on_fills = multipliers[: len(plant.limits)], iter(multipliers[len(plant.limits) :])
    fill_price = [next(on_fills) if 0 < least < 1 else ZERO for least in plant.min_fill]
    credit = total(x * limit.allowance for x, limit in zip(on_limits, plant.limits, strict=True))
    credit -= total(
        x * arb(least).log() for x, least in zip(fill_price, plant.min_fill, strict=True) if least > 0
    )
    holding, jit_value = (
        [part.holding for part in plant.components],
        [part.jit_cost for part in plant.components],
    )
    for x, limit in zip(on_limits, plant.limits, strict=True):
        holding = [rate + x * use for rate, use in zip(holding, limit.per_stock, strict=True)]
        jit_value = [cost + x * use for cost, use in zip(jit_value, limit.per_jit, strict=True)]

    def corner(fills: list[float]) -> Corner:
        prices = plant.by_component(
            [m * f + x for m, f, x in zip(plant.margin, fills, fill_price, strict=True)]
        )
        return _respond(plant, finder, region, holding, jit_value, prices)

    low, high = list(region.low), list(region.high)
    at_low, at_high = corner(low), corner(high)
    spans = plant.by_component([m * (arb(b) - a) for m, a, b in zip(plant.margin, low, high, strict=True)])
    # Rounded down, a secant stays under the value. So does a slope of zero, as the value never falls.
    slopes = [
        arb(max(down((b - a) / span), 0.0))
        for a, b, span in zip(at_low.value, at_high.value, spans, strict=True)
    ]
    bound, minima = total(at_low.value) - credit, []
    for margin, shortfall, a, b in zip(plant.margin, plant.by_product(slopes), low, high, strict=True):
        best = (-shortfall).exp()
        excess = _divergence(a, best) if best < a else _divergence(b, best) if best > b else ZERO
        bound += margin * (1 - best - shortfall * a + excess)
        minima.append((best, excess))
    region.bound = max(region.bound, down(bound))
    for i, (best, excess) in enumerate(minima):
        room = ((ceiling - bound) / plant.margin[i] + excess).nonnegative_part()
        root = max(down(best.sqrt() - room.sqrt()), 0.0)
        region.low[i] = max(low[i], down(best - (2 * room * best).sqrt()), down(arb(root) * root))
        region.high[i] = min(high[i], up(best + room + (room * (room + 2 * best)).sqrt()))
    if not multipliers:
        _exchange(plant, region, low, high, at_low, at_high)


def _divergence(fill: float, best: arb) -> arb:
    """f log(f/f₀) - f + f₀"""
    return best if fill == 0 else fill * (fill / best).log() - fill + best


def _respond(
    plant: Plant,
    finder: HintFinder,
    region: Region,
    holding: list[arb],
    jit_value: list[arb],
    prices: list[arb],
) -> Corner:
    corner = Corner(prices, [], [], [])
    # A value never falls as η or π rises, so their lower ends give a lower bound.
    rates, floors = ([x.lower().max(ZERO) for x in column] for column in (holding, prices))
    for j, (part, hint) in enumerate(zip(plant.components, finder.find(rates, floors), strict=True)):
        choice = (jit_value[j].lower(), part.jit_cost, ZERO)
        if region.can_stock[j]:
            stocked = part.bound_and_example(rates[j], floors[j], hint)
            if not region.can_jit[j] or stocked[0] < choice[0]:
                choice = stocked
        for column, entry in zip(corner[1:], choice, strict=True):
            column.append(entry)
    return corner


def _exchange(
    plant: Plant, region: Region, low: Sequence[float], high: Sequence[float], at_low: Corner, at_high: Corner
) -> None:
    """Without limits, moving one product's components to known settings cannot pay at an optimum."""
    own_low, own_high, high_at_low = at_low.regret(at_low), at_high.regret(at_high), at_low.regret(at_high)
    for i, (needs, margin) in enumerate(zip(plant.needs, plant.margin, strict=True)):
        choices = [[(at_low.shortfall[j], own_low[j]) for j in needs]]
        if low[i] < 0.5:
            strict = [(at_high.shortfall[j], high_at_low[j]) for j in needs]
            choices.append(
                [a if a[0] <= b[0] + b[1] / margin else b for a, b in zip(choices[0], strict, strict=True)]
            )
        for settings in choices:
            fill, regret = (-total(t for t, _ in settings)).exp(), total(x for _, x in settings)
            if fill > low[i]:
                ratio = (low[i] / fill).sqrt()
                region.low[i] = max(region.low[i], down(fill - regret / (margin * (1 - ratio))))
        fill, regret = (-total(at_high.shortfall[j] for j in needs)).exp(), total(own_high[j] for j in needs)
        if fill < high[i]:
            region.high[i] = min(
                region.high[i], up(fill + regret * (high[i] + fill) / (margin * (high[i] - fill)))
            )
