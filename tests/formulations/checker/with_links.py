"""Every policy of a plant with links, and its limits, as "Limits and links" in proofs.md words them."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

import atobench
from formulations.checker.plant import Plant
from instances.links import Linked
from instances.rows import Rows
from instances.terms import Bounds
from tests.tiny_plants import Policies
from tests.whole_oracle import WholeOracle


class Limit(NamedTuple):
    """Σ (a + b × average stock + c/Q) ≤ allowance. `a` has a row for JIT and one for stocked."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    allowance: float


def plant_and_policies(document, draw=None):
    """With `draw`, a user has added a row with terms of every kind, and bounds on Q and r."""
    instance, policies, added = atobench.load(document), Policies(document), []
    within = np.ones(len(policies.cost), dtype=bool)
    if draw and len(policies.cost):
        ways, size = len(instance.offer_component), policies.offer.shape[1]
        row = Limit(draw.choice([-2, -0.3, 0, 1], (2, ways)), *draw.choice([0, 0.7, 2], (2, ways)), 0)
        added = [row._replace(allowance=np.quantile(_use(row, policies).sum(axis=1), 0.6))]
        matrix = csr_array(np.hstack([*row.a, row.b, row.c])[None])
        ends = (0, 0, 2), (np.inf, np.inf, 3), (0, 0, 1), (np.inf, np.inf, 2)
        bounds = Bounds(*(draw.choice(each, size).astype(float) for each in ends))
        rows = Rows.of(["added"], np.array([-np.inf]), np.array([added[0].allowance]), matrix)
        instance = replace(instance, added_rows=rows, added_bounds=bounds)
        inside = (bounds.least_quantity <= policies.quantity) & (policies.quantity <= bounds.most_quantity)
        inside &= (bounds.least_point <= policies.point) & (policies.point <= bounds.most_point)
        within = (inside | ~policies.stocked).all(axis=1)
    return linked_plant(instance), WithLinks(instance, policies, np.flatnonzero(within), added)


@np.errstate(all="ignore")
def linked_plant(instance):
    return Plant.of(Linked.of(instance).instance)


class WithLinks(Policies):
    """These `rows` of a plant's policies, each with every mode of every link."""

    def __init__(self, instance, stated, rows, added):
        self.instance, oracle = instance, WholeOracle(stated.document)
        links = [each for each in oracle.suppliers if each.get("jit_fixed_cost") or each.get("same_mode")]
        size, count = oracle.size, len(links)
        modes = np.array([*itertools.product((False, True), repeat=count)], dtype=bool)
        rows, unused = np.repeat(rows, len(modes)), np.tile(modes, (len(rows), 1))

        def extended(columns, of_links):
            return np.hstack([columns[rows], np.broadcast_to(of_links, unused.shape)])

        fixed = ~unused * np.array([each.get("jit_fixed_cost", 0) for each in links])
        self.stocked, self.own_cost = extended(stated.stocked, unused), extended(stated.own_cost, fixed)
        self.quantity, self.stock = extended(stated.quantity, unused), extended(stated.stock, unused / 2)
        self.point, self.shortfall = extended(stated.point, 0), extended(stated.shortfall, 0)
        self.available, self.sales = extended(stated.available, 1), extended(stated.sales, 0)
        self.offer = extended(stated.offer + count * (stated.offer >= size), size + np.arange(count))
        self.owner = np.insert(oracle.owner, size, size + np.arange(count))
        """The component of each way to buy."""
        self.option = self.offer + len(self.owner) * self.stocked
        self.margin, self.fill = stated.margin, stated.fill[rows]
        self.needs = np.pad(stated.needs, ((0, 0), (0, count)))
        self.cost = (stated.cost - stated.paid)[rows] + fixed.sum(axis=1)

        self.limits = [_from_least(each, self.owner) for each in _limits(oracle, links, added)]
        uses = [_use(limit, self) for limit in self.limits]
        most = [limit.allowance for limit in self.limits]
        for needs, product in zip(self.needs, oracle.products, strict=True):
            if 0 < (least := product.get("min_fill_rate", 0)) < 1:
                uses, most = [*uses, self.shortfall * needs], [*most, -np.log(least)]
        self.use = np.reshape(uses, (len(uses), *self.offer.shape)).transpose(1, 2, 0)
        self.excess = self.use.sum(axis=1) - most
        self.breaks = self.excess > 1e-11 * (1 + np.abs(most))
        self.feasible = stated.feasible[rows] & ~self.breaks.any(axis=1)


def _use(limit, policies):
    k, stocked = policies.offer, policies.stocked
    varying = limit.b[k] * policies.stock + limit.c[k] / np.where(stocked, policies.quantity, np.inf)
    return limit.a[stocked.astype(int), k] + varying


def _limits(oracle, links, added):
    """In the order of their multipliers."""
    size, count = oracle.size, len(links)

    def with_links(limit):
        return Limit(*(np.insert(x, [size] * count, 0, axis=-1) for x in limit[:3]), limit.allowance)

    def sold_by(link):
        sells = [part.get("supplier") == link["id"] for part in oracle.parts]
        return np.insert(sells, [size] * count, False)

    def of_rule(rule, sign, bound):
        jit, a, with_stock, with_orders = (
            np.array([sign * oracle.adds(rule, k, *setting) for k in range(len(oracle.parts))])
            for setting in ((0, 0), (np.inf, 0), (np.inf, 1), (1, 0))
        )
        limit = with_links(Limit(np.array([jit, a]), with_stock - a, with_orders - a, sign * bound))
        is_cap = rule["measure"].startswith("jit") and "at_least" not in rule and jit.any()
        for number, link in enumerate(links):
            limit.a[1, size + number] = bound * (is_cap and not limit.a[0, ~sold_by(link)].any())
        return limit

    ties, owner = [], np.insert(oracle.owner, [size] * count, -1)
    offers_jit = np.insert([x.get("jit_unit_cost") is not None for x in oracle.parts], [size] * count, False)
    for stocked, (number, link), j in itertools.product((0, 1), enumerate(links), range(size)):
        a = np.zeros((2, len(owner)))
        a[stocked] = sold_by(link) & (owner == j) & (link.get("same_mode", False) if stocked else offers_jit)
        if a.any():
            a[1 - stocked, size + number] = 1
            ties.append(Limit(a, 0 * a[0], 0 * a[0], 1))
    ceilings, floors = ([of_rule(*each) for each in oracle.bounds if each[1] == sign] for sign in (1, -1))
    return [*ceilings, *map(with_links, added), *ties, *floors]


def _from_least(limit, owner):
    least = np.array([limit.a[:, owner == j].min() for j in range(owner.max() + 1)])
    return limit._replace(a=limit.a - least[owner], allowance=limit.allowance - least.sum())


def one_row(terms, at_most, at_least=-np.inf, ways=4):
    """`terms` are by column: a if JIT, a if stocked, b and c, each for all the ways to buy."""
    matrix = np.zeros((1, 4 * ways))
    matrix[0, list(terms)] = list(terms.values())
    return Rows.of(["row"], np.array([at_least], float), np.array([at_most], float), csr_array(matrix))
