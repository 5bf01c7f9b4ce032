"""Nothing in a solution file can make the checker prove a false bound."""

import copy
import json
import random
import subprocess
import sys

import numpy as np
import pytest

import atobench
from formulations.checker.plant import Plant
from formulations.checker.replay import replay
from tests.oracle import BEST_KNOWN, Oracle, case, random_document
from tests.plants import plant_of
from tests.whole_oracle import WholeOracle


@pytest.fixture(scope="module")
def budget():
    return atobench.solve(case("limit-budget")).to_dict(proof=True)


def first_stocked(document):
    return next(row for row in document["components"] if row["mode"] == "qr")


FORGERIES = {
    "profit": (lambda d: d.update(profit=d["profit"] + 0.01), "profit is not its policy's"),
    "cost": (lambda d: d.update(controllable_cost=1e9), "controllable_cost is not"),
    "modes": (lambda d: d.update(modes="111111"), "modes are not"),
    "fill": (lambda d: d["products"][0].update(fill_rate=1), "fill rates are not"),
    "gap": (lambda d: d.update(gap=0.5), "gap does not follow"),
    "bound": (lambda d: d.update(bound=d["profit"] - 1), "below its own policy's profit"),
    "solver's bound": (lambda d: d.update(solver_bound=d["profit"] - 1), "below its own policy's profit"),
    "bound from nowhere": (
        lambda d: d.update(bound=d["profit"], gap=0),
        "neither the proof's nor the solver's",
    ),
    "gap without bound": (lambda d: d.pop("bound"), "gap does not follow"),
    "optimal too soon": (lambda d: d.update(target_gap=1e-9), "status does not follow"),
    "infeasible": (lambda d: d.update(status="infeasible"), "no policy is feasible, but has a profit"),
    "smaller Q": (lambda d: first_stocked(d).update(order_quantity=50), "profit is not its policy's"),
    "larger Q": (lambda d: first_stocked(d).update(order_quantity=900), "exceeds max_inventory_value"),
    "Q above D": (lambda d: first_stocked(d).update(order_quantity=1e6), "breaks 0 < Q ≤ D"),
    "mode": (lambda d: first_stocked(d).update(mode="jit"), "exceeds max_jit_components"),
    "lost row": (lambda d: d["components"].pop(), "has no row for"),
    "hash": (lambda d: d.update(instance_hash="sha256:0"), "another instance"),
    "no proof": (lambda d: d.pop("proof"), "does not reach"),
    "one step": (
        lambda d: d["proof"].update(nodes=[{"steps": d["proof"]["nodes"][0]["steps"][:1]}]),
        "does not reach",
    ),
    "lost leaf": (lambda d: d["proof"]["nodes"][-1].update(split={"component": 0}), "a branch has no node"),
    "negative price": (lambda d: d["proof"]["nodes"][0].update(steps=[[-1, 0]]), "non-negative"),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_is_rejected(budget, name):
    forge, cause = FORGERIES[name]
    forged = copy.deepcopy(budget)
    forge(forged)
    checked = atobench.verify(case("limit-budget"), forged)
    assert not checked.valid
    assert cause in " ".join(checked.problems)


def test_a_changed_instance_is_rejected_even_with_its_hash(budget):
    changed = case("limit-budget")
    changed["limits"]["max_inventory_value"] *= 1.05
    assert not atobench.verify(changed, budget).valid
    checked = atobench.verify(changed, budget | {"instance_hash": atobench.load(changed).content_hash})
    assert not checked.valid
    assert checked.verified_bound >= atobench.solve(changed).profit


def test_a_tighter_bound_is_only_the_solvers_word(budget):
    checked = atobench.verify(
        case("limit-budget"), budget | {"proof": None, "proven_bound": None, "solver_bound": budget["bound"]}
    )
    assert checked.valid
    assert checked.solver_bound == budget["bound"] < checked.verified_bound
    assert checked.verified_gap == pytest.approx(1)


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def corrupt(document, draw):
    holder, key = draw.choice(list(places(document)))
    old = holder[key]
    if isinstance(old, float) and draw.random() < 0.8:
        holder[key] = draw.choice([0.0, old * draw.uniform(0, 3), old * 1e6, draw.random(), 1e299])
    elif isinstance(holder, list) and draw.random() < 0.6:
        holder[key : key + 1] = draw.choice(
            [[], [old, copy.deepcopy(old)], [copy.deepcopy(draw.choice(holder))]]
        )
    else:
        holder[key] = draw.choice([None, -1, 0, 1, 10**400, "x", [], {}, True, float("nan"), float("inf")])


def random_tree(draw, products, components, multipliers, depth=3):
    steps = [[draw.choice((0, 0.5, 1, 2)) * x for x in multipliers] for _ in range(draw.randint(0, 4))]
    if depth == 0 or draw.random() < 0.3:
        return [{"steps": steps}]
    on_product = {"product": draw.randrange(products), "at": draw.random() ** 0.2}
    split = draw.choice([on_product, {"component": draw.randrange(components)}])
    below = [node for _ in "ab" for node in random_tree(draw, products, components, multipliers, depth - 1)]
    return [{"steps": steps, "split": split}, *below]


@pytest.mark.parametrize("seed", [*range(7), *range(8, 15)])  # 7 draws limits that cannot be met
@pytest.mark.slow
def test_no_proof_gets_past_the_enumerated_optimum(seed):
    """The ceiling is well above the optimum, or the bound would be held down by the ceiling alone."""
    document, draw = random_document(seed + 50, limits=seed % 2, odd=seed % 3 == 0), random.Random(seed)
    solution, known = atobench.solve(document), Oracle(document).best_cost()
    assert solution.status == "optimal"
    nodes = solution.to_dict(proof=True)["proof"]["nodes"]
    sizes = (len(document["products"]), len(document["components"]))
    with np.errstate(all="ignore"):
        plant = Plant.of(solution.instance)
        proofs = [nodes, *(random_tree(draw, *sizes, nodes[0]["steps"][-1]) for _ in range(4))]
        bounds = [replay(plant, proof, known * draw.choice((1.0001, 1.05, 3))) for proof in proofs]
    assert 0.5 * known < max(bounds) <= min(known, solution.controllable_cost) * (1 + 1e-12)


@pytest.mark.parametrize("name", ["limit-budget", "limit-fill-rate", "starved-products"])
def test_corrupt_files_get_a_verdict_or_a_message(name):
    """A worse policy carries the proof, so that a false bound would show."""
    instance, draw = atobench.load(case(name)), random.Random(name)
    original = atobench.solve(instance).to_dict(proof=True)
    first_stocked(original)["order_quantity"] *= 0.8
    verdicts = 0
    for trial in range(50):
        document = copy.deepcopy(original)
        for _ in range(draw.randint(1, 3)):
            target = document["proof"] if trial % 3 and isinstance(document["proof"], dict) else document
            corrupt(target if target else document, draw)
        try:
            checked = atobench.verify(instance, document)
        except atobench.InputError:
            continue
        json.dumps(checked.to_dict(), allow_nan=False)
        if checked.verified_bound is not None:
            verdicts += 1
            assert checked.verified_bound >= BEST_KNOWN[name]["profit"] - 5e-5
    assert verdicts >= 10


def test_the_checker_and_the_solver_agree_on_a_random_policy():
    document, draw = case("limit-dock-and-space"), np.random.default_rng(0)
    solution = atobench.solve(document).to_dict(proof=True)
    for row in solution["components"]:
        row.update(mode="qr", order_quantity=draw.uniform(100, 300), reorder_point=draw.uniform(100, 300))
    assert atobench.verify(document, solution).profit == pytest.approx(
        atobench.evaluate(document, solution).profit, rel=1e-13
    )


def test_verify_loads_no_solver(budget, tmp_path):
    for name, content in (("instance", case("limit-budget")), ("solution", budget)):
        (tmp_path / f"{name}.json").write_text(json.dumps(content))
    program = (
        "import sys, atobench; assert atobench.verify('instance.json', 'solution.json').valid;"
        "print(*(m for m in sys.modules if m.startswith(('pyomo', 'highspy', 'formulations.'))))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert {name.split(".")[1] for name in done.stdout.split()} == {"checker"}


def test_an_exchange_gets_no_credit_for_a_mode_that_the_branch_rules_out():
    """Stocked, a can only give the product up. Its JIT would be cheaper, but that is on the other branch."""
    part = {"purchase_price": 1, "order_cost": 1, "jit_unit_cost": 50}
    a = part | {"id": "a", "lead_time_demand": 2, "lead_time_sd": 0}
    b = part | {"id": "b", "lead_time_demand": 0.5, "lead_time_sd": 0.5, "mode": "qr"}
    document = plant_of({"annual_demand": 1, "price": 10}, a, b, whole_units=True)
    nodes = [{"steps": [], "split": {"component": 0}}, {"steps": [[]] * 8}, {"steps": [[]]}]
    with np.errstate(all="ignore"):
        bound = replay(Plant.of(atobench.load(document)), nodes, 51.7)
    assert 12 < bound <= WholeOracle(document).best_cost() == pytest.approx(12.21, abs=0.005)


def test_a_step_cannot_ask_for_more_memory_than_there_is():
    instance = atobench.load("huang2014-10", whole_units=True)
    document, cuts = atobench.solve(instance).to_dict(proof=True), list(range(1, 41))
    details = {
        "ceiling": 1e300,
        "other_sets": [],
        "width": 3e6,
        "choices": [[j, cuts, cuts] for j in range(3)],
    }
    document["proof"] = {"nodes": [{"steps": [[]], "details": [details]}]}
    assert "a step's width must be" in " ".join(atobench.verify(instance, document).problems)
