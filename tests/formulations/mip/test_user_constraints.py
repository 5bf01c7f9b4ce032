"""Random Pyomo constraints of every kind, against a list of every policy."""

import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest

import atobench
from formulations.checker.region import Region
from formulations.mip import presolve, rounds
from formulations.mip.ceiling import region_under
from formulations.solver import Settings, Solver
from tests.formulations.mip.plants import best_row, seeds, without_proof
from tests.oracle import Oracle
from tests.tiny_plants import Policies, ruled_document, tiny_document

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:formulations.checker.intervals")


def feasible_plant(seed):
    """In turn with no limits, which lets presolve settle most; with offers; with limits; and with rules."""
    kind = seed % 4
    every = Policies(
        ruled_document(seed // 4 + seed, 3)
        if kind == 3
        else tiny_document(seed, 3, kind == 2, offers=kind == 1)
    )
    return every if every.feasible.sum() > 20 else feasible_plant(seed + 1000)


def quantities(every):
    """Each as its kind, what it is in the model, and its value under every policy."""
    oracle, found = Oracle(every.document), []
    for j in range(every.stocked.shape[1]):
        columns = {"stocked": every.stocked, "average_stock": every.stock}
        columns |= {"order_quantity": every.quantity, "reorder_point": every.point}
        found += [(name, f"c{j}", 1.0 * column[:, j]) for name, column in columns.items()]
        ways = oracle.ways(j)
        for k in ways:
            key, taken = (f"c{j}", oracle.parts[k]["id"] if k != j else ""), every.offer[:, j] == k
            found.append(("takes_offer", key, 1.0 * taken))
            for mode, y in (("jit", False), ("qr", True)) if len(ways) > 1 else ():
                found.append(("takes_option", (*key, mode), 1.0 * (taken & (every.stocked[:, j] == y))))
    return found


class Drawn:
    """Constraints that one policy meets, most of them only just. Some are then made tighter."""

    def __init__(self, every, seed):
        self.draw, self.quantities = random.Random(seed), quantities(every)
        cheap = np.argsort(np.where(every.feasible, every.cost, np.inf))[: every.feasible.sum()]
        self.best, self.aim = best_row(every), cheap[int(len(cheap) * self.draw.random() ** 2)]
        self.allowed, self.steps = every.feasible.copy(), []

    def __call__(self, model):
        model.mine = pyo.ConstraintList()
        for step in self.steps:
            step(model)

    def pick(self, names, count):
        listed = [each for each in self.quantities if each[0] in names]
        return self.draw.sample(listed, min(count, len(listed)))

    def linear(self, picked):
        sizes = [self.draw.choice((1, 1, 2, 0.1, 0.7, -1, -0.3)) for _ in picked]
        on_stock = any(name == "average_stock" for name, *_ in picked)
        sizes = [
            abs(a) if name == "average_stock" else a for a, (name, *_) in zip(sizes, picked, strict=True)
        ]
        total = 0.3 + sum(a * values for a, (*_, values) in zip(sizes, picked, strict=True))
        sign = 1 if on_stock or total[self.aim] <= total[self.best] else -1
        size = float(total[self.aim] + sign * (self.draw.choice((0, 0, 0, 0.05, -0.25)) + 1e-3 * on_stock))
        is_equal, flip = not on_stock and self.draw.random() < 0.2, self.draw.choice((1, -1))
        self.allowed &= np.abs(total - size) < 1e-9 if is_equal else sign * (total - size) < 1e-9

        def step(model):
            body = 0.3 + sum(
                a * getattr(model, name)[key] for a, (name, key, _) in zip(sizes, picked, strict=True)
            )
            if pyo.is_constant(body) or not hasattr(body, "is_expression_type"):
                body = body + 0 * model.stocked["c0"]
            left, right = flip * body, flip * size
            model.mine.add(left == right if is_equal else left <= right if sign * flip > 0 else left >= right)

        self.steps.append(step)

    def row(self):
        self.linear(
            self.pick(("stocked", "average_stock", "takes_offer", "takes_option"), self.draw.randint(1, 4))
        )

    def bound(self):
        ((name, key, values),) = self.pick(("order_quantity", "reorder_point", "stocked", "takes_option"), 1)
        size = float(values[self.aim])
        how = self.draw.choice(("fix", "setub" if size < values[self.best] else "setlb", "with stocked"))
        if how == "with stocked" and name != "takes_option":
            self.linear([each for each in self.quantities if each[1] == key and each[0] in (name, "stocked")])
            return
        how = how.replace("with stocked", "fix")
        self.allowed &= {"fix": values == size, "setub": values <= size, "setlb": values >= size}[how]

        def step(model):
            variable = getattr(model, name)[key]
            if (how == "fix" and not variable.fixed) or how == "setub" or how == "setlb":
                getattr(variable, how)(size)

        self.steps.append(step)

    def other(self):
        if self.draw.random() < 0.7:
            first = self.pick(("order_quantity", "reorder_point"), 2)
            self.linear(
                first + self.pick(("stocked", "average_stock", "takes_offer"), self.draw.randint(0, 1))
            )
            return
        (name, key, values), size = (
            self.pick(("order_quantity", "reorder_point"), 1)[0],
            self.draw.randint(2, 3),
        )
        self.allowed &= values % size == 1

        def step(model):
            model.count = pyo.Var(domain=pyo.NonNegativeIntegers)
            model.mine.add(getattr(model, name)[key] == size * model.count + 1)

        self.steps.append(step)


def solved_as_listed(every, drawn, **options):
    solution = atobench.solve(every.document, constraints=drawn, time_limit=60, **options)
    best = every.cost[drawn.allowed].min(initial=np.inf)
    assert solution.status == ("optimal" if best < math.inf else "infeasible")
    if best < math.inf:
        assert solution.controllable_cost == pytest.approx(best, rel=1.001e-6, abs=1e-9)
        profit = Oracle(every.document).profit(best)
        for bound in (solution.proven_bound, solution.solver_bound):
            assert bound is None or bound >= profit - 1e-11 * (1 + best + abs(profit))
    return solution


@pytest.mark.parametrize("seed", seeds(6, 80))
def test_rows_and_bounds_are_proven(seed):
    drawn = Drawn(every := feasible_plant(seed), seed)
    for add in drawn.draw.choices((drawn.row, drawn.bound), k=1 + seed % 3):
        add()
    solution = solved_as_listed(every, drawn, presolve=seed % 5 > 0)
    checked = atobench.verify(every.document, solution)
    assert (checked.valid, solution.has_proof, checked.constraints) == (True, True, solution.constraints)
    assert solution.status == "infeasible" or checked.verified_gap <= 1e-6


@pytest.mark.parametrize("least_core", [0, 40])
@pytest.mark.parametrize("seed", seeds(2, 40))
def test_other_constraints_are_solved_with_a_core_or_whole(seed, least_core, monkeypatch):
    for module, name in ((presolve, "LEAST_CORE"), (rounds, "LEAST_CORE"), (rounds, "_FIRST_CAP")):
        monkeypatch.setattr(module, name, least_core + (name == "_FIRST_CAP"))
    # The relaxed problem's bound would often close the gap before HiGHS's is tested.
    monkeypatch.setattr(Solver, "proven_bound", 0.0)
    drawn = Drawn(every := feasible_plant(seed), seed)
    for add in (drawn.other, *drawn.draw.choices((drawn.row, drawn.bound), k=seed % 3 // 2)):
        add()
    solution = solved_as_listed(every, drawn)
    assert solution.proven_bound is None
    assert solution.status == "infeasible" or atobench.verify(every.document, solution).valid


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_proof_and_highs_agree_where_q_and_r_are_continuous(seed):
    """The same constraints as rows and bounds, with and without presolve, and as others."""
    draw = random.Random(seed)
    instance = atobench.generate(
        5,
        seed=seed,
        offers=seed % 3 == 1,
        suppliers=seed % 4 == 2,
        thin_margins=seed % 5 == 3,
        no_jit=seed % 2 == 1,
    )
    table = atobench.solve(atobench.load(instance, limits={"mode": "qr"})).components.set_index("id")
    demand = dict(zip(table.index, instance.components.annual_demand, strict=True))
    factors = [draw.choice((0.3, 0.8, 1.2, 2)) for _ in range(2)]

    def add(model):
        for j, name, factor in zip(table.index, ("reorder_point", "order_quantity"), factors, strict=False):
            variable = getattr(model, name)[j]
            (variable.setlb if factor > 1 else variable.setub)(min(factor * table[name][j], demand[j]))
        store = table.average_stock[2:]
        model.store = pyo.Constraint(
            expr=sum(model.average_stock[j] for j in store.index) <= 0.8 * store.sum()
        )

    proven = atobench.solve(instance, constraints=add, presolve=False)
    other = atobench.solve(instance, constraints=without_proof(add))
    assert (proven.status, other.status, other.has_proof) == ("optimal", "optimal", False)
    assert atobench.verify(instance, proven).verified_gap <= 1e-6
    assert (
        max(proven.profit, other.profit) <= min(proven.bound, other.bound) + 1e-9 * proven.controllable_cost
    )
    assert proven.solver_bound - proven.profit <= 1.001e-6 * proven.controllable_cost


def test_the_region_under_a_ceiling_keeps_every_policy_below_it():
    """Also those that are not optimal, which the tree's root may cut off."""
    narrowed = 0
    for seed in (0, 1, 2, 4, 5, 8):
        every = feasible_plant(seed)
        run = Solver(atobench.load(every.document), Settings())
        run.tree.start()
        search, root = run.tree.search, run.tree.root
        for above in (1.001, 1.1, 2):
            ceiling, prices = every.best_cost * above + 1e-9, root.multipliers.as_vector(run.problem)
            region = region_under(search, ceiling, Region.whole(search.plant), root.fill, prices)
            fill, sales = every.fill, every.sales
            family = search.plant.families.of_component
            kept = ((fill >= region.least_fill - 1e-12) & (fill <= region.most_fill + 1e-12)).all(axis=1)
            kept &= (sales >= region.least_sales[family] * (1 - 1e-12) - 1e-9).all(axis=1)
            kept &= (sales <= region.most_sales[family] * (1 + 1e-12) + 1e-9).all(axis=1)
            kept &= region.is_open[every.option].all(axis=1)
            assert kept[every.feasible & (every.cost <= ceiling)].all()
            narrowed += not kept[every.feasible].all()
    assert narrowed >= 12
