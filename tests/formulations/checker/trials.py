"""A tiny plant with all its policies, a region around one of them, and steps that no solve would write.

The rules price the limits instead of enforcing them. So they are held to every policy's priced cost, feasible
or not: that is their real statement, and unlike the cost itself it is tight whatever the multipliers.
"""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import xlogy

import atobench
from formulations.checker.component.ranges import Ranges
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from formulations.checker.rules.bound import Path, chords_over
from formulations.checker.rules.cases import Choice
from formulations.checker.steps import PriceStep, Tilt
from tests.formulations.checker.with_links import plant_and_policies
from tests.tiny_plants import Policies, ruled_document, supplied_document, tiny_document

# What the rounding of the list of policies is allowed, as a share.
DOUBT = 1e-12


@cache
def listed(number, limits=True, offers=False):
    """Plants of three components and a few thousand policies at most, of which most have several products.

    In every fourth, Q and r need not be whole.
    """
    seeds = itertools.count(1000 * number)
    while True:
        document = tiny_document(next(seeds), 3, limits, offers) | {"whole_units": number % 4 > 0}
        instance = atobench.load(document)
        size = (instance.components.annual_demand * np.bincount(instance.offer_component) ** 0.5).prod()
        if (
            len(instance.products.ids) > (number % 8 > 1)
            and size < 65
            and bool(instance.offers.ids) == offers
        ):
            policies, plant = Policies(document), Plant.of(instance)
            if len(policies.cost) > 30 and (trial := Trial(plant, policies, 0)).holds(trial.root).sum() > 10:
                return plant, policies


@cache
def listed_with_rules(number):
    """Likewise, with rules and suppliers. In every third, a user has added a row and bounds."""
    seeds = itertools.count(1000 * number + number % 2, 2)
    while True:
        seed = next(seeds)
        document = supplied_document(seed) if number % 4 == 2 else ruled_document(seed, 3)
        instance = atobench.load(document := document | {"whole_units": number % 5 > 0})
        size = (instance.components.annual_demand * np.bincount(instance.offer_component) ** 0.5).prod()
        if size < 40 and instance.rules and len(instance.components.ids) == 3:
            plant, policies = plant_and_policies(document, number % 3 == 0 and np.random.default_rng(seed))
            if policies.feasible.sum() > 10:
                return plant, policies


def trials(count, limits=True, plants=16):
    """So many on plants without offers, and as many again with offers, late JIT and shortage costs.

    With `limits`, half as many follow on plants with rules and links.
    """
    for offers, seed in itertools.product((False, True), range(count)):
        yield Trial(*listed(seed % plants, limits, offers), seed + count * offers)
    for seed in range(count // 2 * limits):
        yield Trial(*listed_with_rules(seed % plants), seed + 2 * count)


def term(edges, shortfall, fill):
    """ψ as proofs.md writes it, with a row of `fill` for each policy and a column for each product."""
    covered = np.clip(fill[..., None] - edges[:, :-1], 0, np.diff(edges))
    return 1 - fill + xlogy(fill, fill) + (shortfall * covered).sum(axis=-1)


class Bounded:
    """A region, its bounding by rule 1, and the two parts of what each policy stands above Z."""

    def __init__(self, trial, multipliers, region, bounding):
        self.trial, self.multipliers, self.region, self.bounding = trial, multipliers, region, bounding
        policies, terms, chords = trial.policies, bounding.terms, bounding.chords
        self.inside = trial.holds(region)
        above = term(terms.edges, terms.shortfall.middle, policies.fill) - bounding.least_terms
        self.above_least = above * policies.margin
        """Of each product."""
        value = policies.own_cost + policies.use @ multipliers + policies.sales * policies.shortfall
        knots = chords.knots.middle[trial.plant.families.of_component]
        on_chords = [*map(np.interp, policies.sales.T, knots, chords.values.best)]
        self.regret = value - np.transpose(on_chords)
        """Of each component."""
        self.doubt = trial.priced(multipliers) - policies.priced_cost(multipliers)


class Trial:
    def __init__(self, plant, policies, seed):
        self.plant, self.policies, self.seed = plant, policies, seed
        self.root, self.draw = Region.whole(self.plant), np.random.default_rng(seed)
        self.packs = policies.quantity / np.where(plant.parts.step > 0, plant.parts.step, 1)[policies.offer]

    def __repr__(self):
        return f"trial {self.seed}"

    def holds(self, region, doubt=0.0):
        """Which policies are in the region, whatever its bound."""
        policies, family = self.policies, self.plant.families.of_component
        ranges = region.ranges.take(policies.offer)
        in_sales = doubt * policies.margin.sum()
        within = (ranges.least_quantity <= self.packs) & (self.packs <= ranges.most_quantity)
        within &= (ranges.least_point <= policies.point) & (policies.point <= ranges.most_point)
        allowed = region.is_open[policies.option] & (within | ~policies.stocked)
        allowed &= region.least_sales[family] - in_sales <= policies.sales
        allowed &= policies.sales <= region.most_sales[family] + in_sales
        in_box = (region.least_fill - doubt <= policies.fill) & (policies.fill <= region.most_fill + doubt)
        return allowed.all(axis=1) & in_box.all(axis=1) & (not region.is_empty)

    def lost(self, before, after, must_stay=True):
        """How many policies of `before` that must stay are not in `after`."""
        return int((self.holds(before) & must_stay & ~self.holds(after, DOUBT)).sum())

    def cut_off(self, before, after):
        return int((self.holds(before) & ~self.holds(after)).sum())

    def priced(self, multipliers):
        """Each policy's priced cost, rounded up."""
        policies = self.policies
        size = policies.cost + policies.margin.sum() + (np.abs(policies.excess) + 1) @ multipliers
        return policies.priced_cost(multipliers) + DOUBT * size

    def pick(self, *values, size=None):
        return self.draw.choice(values, size)

    def policy(self, multipliers=None):
        """One of the root's, and more often than not a cheap one."""
        inside = np.flatnonzero(self.holds(self.root))
        cost = self.policies.cost if multipliers is None else self.priced(multipliers)
        rank = int(len(inside) * self.draw.random() ** self.pick(1, 4, 30))
        return inside[np.argsort(cost[inside], kind="stable")[rank]]

    def region(self, policy, pinned=None):
        """With the policy inside it or on its edges. `pinned` is the chance that a choice is the policy's."""
        pinned, root = self.pick(0, 0.4, 0.8, 1) if pinned is None else pinned, self.root
        fill, stocked = self.policies.fill[policy], self.policies.stocked[policy]
        sales = np.zeros_like(root.least_sales)
        sales[self.plant.families.of_component] = self.policies.sales[policy]
        widths = self.pick(DOUBT, 0.03, 0.3, 1, 1, 1, size=(2, len(fill)))
        region = root.with_fills(fill - widths[0], fill + widths[1])
        widths = self.pick(DOUBT, 0.1, 1, 1, 1, 1, size=(2, len(sales))) * self.policies.margin.sum()
        region = region.with_sales(sales - widths[0], sales + widths[1])
        offer, ranges = self.policies.offer[policy], np.array(root.ranges)
        own = np.repeat([self.packs[policy], self.policies.point[policy]], 2, axis=0)
        ranges[:, offer] = np.where(stocked & (self.draw.random(own.shape) < pinned), own, ranges[:, offer])
        is_open = self.draw.random(len(root.is_open)) >= pinned
        is_open[self.policies.option[policy]] = True
        return replace(region, ranges=Ranges(*ranges)).with_options(self.plant, is_open)

    def multipliers(self):
        worth = np.median(self.policies.cost) / (np.abs(self.policies.excess).clip(0, 1e4).mean(axis=0) + 1)
        return worth * self.pick(0, 0, 0.01, 0.1, 0.3, 1, 50, size=len(worth))

    def path(self, policy):
        count = len(self.policies.margin)
        through = self.policies.fill[policy] if self.draw.random() < 0.7 else self.draw.random(count)
        levels = self.pick(-0.5, -0.1, -1e-3, 1e-9, 0.05, 0.3, 40, size=self.pick(0, 1, 3, 6))
        pace = self.pick(0, 0.1, 1, 1, 1, 3, size=count)
        return Path(through, pace, self.draw.permutation(np.append(levels, [0] * self.pick(0, 1, 1, 2))))

    def price_step(self, policy, multipliers):
        """Its ceiling is what the policy costs with these multipliers."""
        path = self.path(policy) if self.draw.random() < 0.75 else None
        tilted = self.draw.integers(3, size=self.pick(0, 0, 1, 2)).tolist()
        tilts = tuple(Tilt(j, self.pick(-2, -0.1, -0.003, 0.003, 0.1, 2)) for j in tilted)
        return PriceStep(
            multipliers, self.priced(multipliers)[policy], path, tilts, self.pick(0, 0.1, 0.5, 1)
        )

    def bounded(self, pinned=None):
        multipliers = self.multipliers()
        policy = self.policy(multipliers)
        step, region = self.price_step(policy, multipliers), self.region(policy, pinned)
        chords = chords_over(self.plant, region, multipliers, step.path)
        return Bounded(self, multipliers, region, step.bounding(self.plant, chords))

    def choices(self, policy):
        """In any order, with cuts that may be fractions, repeated, or outside the ranges."""
        parts = self.plant.parts

        def cuts(is_whole, middle):
            return tuple(
                np.abs(middle + self.pick(-1, -1, 0, 0, 0.5, 1, 99, size=self.pick(0, 2, 4) * is_whole))
            )

        ways = self.draw.permutation(len(parts.step))
        return tuple(
            Choice(k, cuts(parts.step[k] > 0, self.packs[policy, j]), cuts(parts.whole_point[k], point))
            for k in ways[: self.pick(1, 2, 3, len(ways))].tolist()
            for j in [self.plant.instance.offer_component[k]]
            for point in [self.policies.point[policy, j]]
        )
