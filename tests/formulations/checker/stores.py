"""Tiny plants whose stores have rules of their own but share products, and steps of rule 9 on them."""

import itertools
from functools import cache

import numpy as np

from formulations.checker.rules.cases import Choice
from formulations.checker.steps import ClusterStep
from tests.formulations.checker.trials import DOUBT, Trial
from tests.formulations.checker.with_links import plant_and_policies
from tests.whole_oracle import WholeOracle


def stores_document(seed):
    """Two or three stores of two components, and one in none. A shortage costs about what stock does."""
    draw, count = np.random.default_rng(seed), 3 if seed % 3 == 0 else 2

    def pick(*values):
        return values[draw.integers(len(values))]

    products = [{"id": i, "annual_demand": 1, "price": draw.uniform(10, 40)} for i in "PQ"]
    products[1]["min_fill_rate"] = pick(0, 0.3, 0.6)
    parts = [
        {"id": f"c{j}", "groups": [f"s{j // 2}"], "supplier": f"s{j // 2}", "distribution": "poisson"}
        | {"annual_demand": 2 if j in (0, 3) and count == 2 else 1, "purchase_price": draw.uniform(20, 60)}
        | {"lead_time_demand": draw.uniform(0.05, 0.25), "lead_time_sd": 0, "order_cost": draw.uniform(0, 4)}
        | {"jit_unit_cost": draw.uniform(2, 14), "jit_on_time_rate": pick(1, 1, 0.9)}
        for j in range(2 * count + 1)
    ]
    bom = [{"product": i, "component": x["id"], "quantity": 1} for x in parts for i in pick("PQ", "PQ", "P")]
    document = {"format": "atobench-instance/1", "holding_rate": 0.2, "whole_units": True, "bom": bom}
    document |= {"products": products, "components": parts, "rules": []}
    if seed % 3 == 1:
        document["offers"] = [
            {"component": "c1", "id": "o", "purchase_price": parts[1]["purchase_price"] - 2}
        ]
        document["suppliers"] = [{"id": "s1", "jit_fixed_cost": 3, "same_mode": pick(False, True)}]
    parts[-1] |= {"mode": "jit", "jit_on_time_rate": 1} if seed % 4 else {}
    oracle = WholeOracle(document)
    # Every rule is met by this policy, and most with something to spare.
    aim = [pick(None, (1, 0), (1, 1)) for _ in parts[1:]] + [None]
    measures = ("jit_components", "jit_units", "jit_units", "inventory_value", "orders_per_year")
    measures += ("spend",) * ("offers" in document)
    for number, store in enumerate([*range(count), pick(0, 1), None]):
        rule = {"name": f"rule {number}", "measure": pick(*measures)}
        rule |= {} if store is None else {"group": f"s{store}"}
        use, spare = oracle.use(rule, aim), pick(0, 0.4, 0.7) * (rule["measure"] != "jit_components")
        is_floor = rule["measure"].startswith("jit") and use >= 1 and pick(True, False)
        document["rules"].append(rule | ({"at_least": use - spare} if is_floor else {"at_most": use + spare}))
    return document


@cache
def listed(number):
    plants = (plant_and_policies(stores_document(seed)) for seed in itertools.count(number, 300))
    return next((plant, policies) for plant, policies in plants if policies.feasible.sum() > 10)


def store_trials(count, plants=12):
    return (Trial(*listed(seed % plants), seed) for seed in range(count))


def counted(policies, region, limit):
    """The components of which a limit counts an open option."""
    a, b, c, _ = policies.limits[limit]
    counts = np.append(a[0], a[1] + b + c) > 0
    return set(np.tile(policies.owner, 2)[counts & region.is_open].tolist())


def clusters_of(policies, region, limits):
    """Pairs of limits and components, in the order of their first limits."""
    clusters = []
    for limit in limits.tolist():
        own = [limit], counted(policies, region, limit)
        for other in [each for each in clusters if each[1] & own[1]]:
            clusters.remove(other)
            own = sorted(own[0] + other[0]), own[1] | other[1]
        clusters.append(own)
    return sorted(clusters)


def is_exact(limit):
    return not (limit.b.any() or limit.c.any())


def odd_step(trial, thorough):
    """A `thorough` one has every setting as a case and keeps them all, so that little but step 3 is lost."""
    policies, draw, names = trial.policies, trial.draw, trial.plant.limits.names
    limits = np.flatnonzero(draw.random(len(names)) < trial.pick(0.4, 0.7, 1))
    sets = np.array([trial.multipliers() * trial.pick(0.1, 1) for _ in range(trial.pick(1, 2, 4))])
    near = draw.permutation(len(trial.root.is_open))[: trial.pick(0, 3, 8, 99)]
    gains = policies.cost.mean() * trial.pick(0, 0.01, 0.1, 1, 1e3, size=trial.pick(1, 3, 9))
    choices, width = trial.choices(trial.policy()), trial.pick(1, 2, 3, 1000)
    if thorough:
        limits = np.flatnonzero([len(counted(policies, trial.root, k)) < 4 for k in range(len(names))])
        sets[0] = sets[0].clip(0, 3) * np.isin(np.arange(sets.shape[1]), limits)
        choices = tuple(Choice(k, (1.0,), (0.0, 1.0)) for k in draw.permutation(len(policies.owner)).tolist())
        gains, width = np.full(len(limits), 1e3), 1000
        # With every slope that of one mode, a policy of the other has a Δ of one sign in all its clusters.
        near = (
            np.split(np.arange(len(trial.root.is_open)), 2)[trial.pick(0, 0, 1)] if trial.seed % 4 else near
        )
    limits = limits if limits.size else np.array([0])
    return ClusterStep(sets, choices, width, limits, gains[: len(limits)], tuple(near.tolist()))


def most_provable(trial, region, step):
    """The least, over the region's policies, of what the rule may say of each, rounded up.

    The listed limits without stock or orders are enforced. The others are priced, by each cluster's best set.
    """
    policies, sets = trial.policies, step.multipliers
    unlisted = np.setdiff1d(np.arange(sets.shape[1]), step.limits)
    priced = policies.cost + policies.excess[:, unlisted] @ sets[0, unlisted]
    for limits, _ in clusters_of(policies, region, step.limits):
        inexact = [k for k in limits if not is_exact(policies.limits[k])]
        priced += (policies.excess[:, inexact] @ sets[:, inexact].T).max(axis=1)
    fits = ~policies.breaks[:, step.limits].any(axis=1) & trial.holds(region)
    size = policies.cost + policies.margin.sum() + (np.abs(policies.excess) + 1) @ sets.max(axis=0)
    return (priced + DOUBT * size)[fits].min(initial=np.inf)
