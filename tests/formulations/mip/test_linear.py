"""A constraint in decimals means what it would in exact arithmetic, whatever cancels in it."""

import itertools
import random
from fractions import Fraction

import pyomo.environ as pyo
import pytest

import atobench
from formulations.mip.light_model import stated_by
from formulations.mip.user_constraints import sorted_constraints
from tests.plants import plant_of


def plant(count, **fields):
    """JIT costs 49 a year for each part, and stock about 304."""
    part = {"purchase_price": 50, "lead_time_demand": 4, "lead_time_sd": 1, "order_cost": 80}
    parts = [{"id": name, "jit_unit_cost": 1} | part | fields for name in "abc"[:count]]
    return plant_of({"annual_demand": 49, "price": 300, "assembly_cost": 20}, *parts)


def stating(*texts):
    def add(model):
        families = {"y": model.stocked, "q": model.order_quantity, "s": model.average_stock}
        names = {letter + j: family[j] for letter, family in families.items() for j in model.components}
        model.p = names["p"] = pyo.Param(range(4), initialize=lambda _, n: n / 10, mutable=True)
        model.mine = pyo.ConstraintList()
        for text in texts:
            model.mine.add(eval(text, names))

    return add


@pytest.mark.parametrize(
    ("document", "texts", "modes"),
    [
        (plant(1), ["0.7*qa >= 2.1 - 0.7*3*(1-ya)"], "0"),
        (plant(1, mode="jit"), ["qa >= 30.3 - 10.1*(1-ya) - 20.2*(1-ya)"], "0"),
        (plant(3), ["0.1*(1+ya) + 0.2*(1+yb) <= 0.3*(1-yc)"], "000"),
        (plant(3), ["0.1*(1-ya) + 0.2*(1-yb) == 0.3*(1-yc)"], "000"),
        (plant(3), ["sa + 0.1 + 0.2 <= 0.3*(1-yc)"], "000"),
        (plant(2), ["1.1*3*(1-ya) <= 3.3*(1-yb)"], "00"),
        (plant(2, jit_unit_cost=400), ["1.1*(3*ya+yb) <= 3.3*ya + 1.1*yb"], "11"),
        (plant(1), ["0.1*ya + 0.2*ya <= 0.3*ya", "ya >= 1"], "1"),
        (plant(1, jit_unit_cost=400), ["0.1*qa + 0.2*qa <= 0.3*qa"], "1"),
        (plant(1, jit_unit_cost=400, min_order_quantity=30), ["1000000.3*qa - 1000000*qa <= 9"], "1"),
        (plant(2), ["qa + qb >= 30.3 - 10.1*(1-ya) - 20.2*(1-yb)"], "00"),
        (plant(2), ["qa + qb + 0.1*(1-ya) + 0.2*(1-yb) <= 0.3"], "00"),
        (plant(1), ["qa >= p[1] + p[2] - p[3]"], "0"),
        (plant(2, jit_unit_cost=400), ["ya + yb <= p[3] - p[1] - p[2]"], "00"),
        (plant(1, jit_unit_cost=400), ["(p[1] + p[2] - p[3]) * ya <= 0"], "1"),
        (plant(2), ["0*(1-ya)*3 + yb >= 1"], "01"),
        (plant(2), ["(0*ya + 2)*yb + p[0]*qa**2 + 0*(qa*sa) + p[0]*qa*sa >= 1"], "01"),
        (plant(2), ["yb / (1 + 0*ya) >= 1"], "01"),
        # These miss by more than rounding.
        (plant(1), ["0.7*qa >= 2.1000001 - 0.7*3*(1-ya)"], "1"),
        (plant(1, jit_unit_cost=400), ["0.1*ya + 0.2000001*ya <= 0.3*ya"], "0"),
    ],
)
def test_what_cancels_leaves_no_trace(document, texts, modes):
    solution = atobench.solve(document, constraints=stating(*texts))
    assert (solution.status, solution.modes) == ("optimal", modes)
    assert atobench.verify(document, solution).valid


@pytest.mark.parametrize(
    ("text", "quantity"),
    [
        ("(40.1, qa + 0.1, 1e12)", 40),
        ("(45, qa + 5, 1e13)", 40),
        ("qa + (1 - 10*p[1]) * 100000.5 * (1-qa) <= 20", 20),
        ("qa <= 20.5 + (1 - 10*p[1]) * 1e20", 20.5),
        ("qa + (p[3] - p[3]) * (qa*sa) <= 20", 20),
    ],
)
def test_a_large_number_elsewhere_does_not_loosen_a_bound(text, quantity):
    solution = atobench.solve(plant(1, jit_unit_cost=400), constraints=stating(text))
    assert solution.components.order_quantity[0] == pytest.approx(quantity, rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "1e15*qa + qa - 1e15*qa <= 20",
        "10000001 * ((1e9 + p[3])*ya - 1e9*ya) == 3000000.3",
        "ya >= (1e16*p[1] + 1) - 1e16*p[1]",
    ],
)
def test_a_coefficient_that_is_lost_between_huge_terms_is_refused(text):
    with pytest.raises(atobench.InputError, match=r"mine\[1\] has terms that cancel"):
        atobench.solve(plant(1), constraints=stating(text))


def test_nothing_divided_by_nothing_is_refused():
    with pytest.raises(atobench.InputError, match=r"mine\[1\] cannot be worked out: division by zero"):
        atobench.solve(plant(1), constraints=stating("qa - p[0] / p[0] <= 20"))


def random_side(draw):
    shapes = ("{x}", "{x}*y{j}", "{x}*(1-y{j})", "{x}*(3*y{j}-y{k})", "-({x}*y{j})", "({x}+y{j}*{x})/2")
    numbers = (f"N('{x}')" for x in draw.choices(("0.1", "0.2", "0.3", "0.6", "1.1", "3.3", "1000.1"), k=3))
    return " + ".join(
        draw.choice(shapes).format(x=x, j=draw.choice("abc"), k=draw.choice("abc")) for x in numbers
    )


def test_a_row_allows_just_the_modes_that_fractions_allow():
    instance, draw, ties = atobench.load(plant(3)), random.Random(0), 0
    for _ in range(300):
        shared = random_side(draw)
        left, right = f"{shared} + {random_side(draw)}", f"{random_side(draw)} + {shared} + ya - ya"
        text = f"{left} {draw.choice(('<=', '>=', '=='))} {right}"
        added, others = sorted_constraints(
            instance, stated_by(stating(text.replace("N(", "float(")), instance)
        )
        assert others is None
        for modes in itertools.product((0, 1), repeat=3):
            stocked = dict(zip("abc", modes, strict=True))
            names = {"N": Fraction} | {f"y{j}": Fraction(y) for j, y in stocked.items()}
            ties += eval(f"{left} == {right}", names)
            allowed = True
            for row in added.rows:
                taken = [size * stocked[x.component] for x, size in row.terms]
                slack = 1e-12 * sum(map(abs, taken))
                allowed &= row.at_least - slack <= sum(taken) <= row.at_most + slack
            assert allowed == eval(text, names), (text, modes)
    assert ties > 20


def test_every_way_to_write_a_linear_sum_is_read():
    def add(model):
        y, model.p = model.stocked, pyo.Param(initialize=2, mutable=True)
        model.fixed, model.named = pyo.Var(initialize=3), pyo.Expression(expr=y["a"] + 1)
        model.fixed.fix()
        chosen = pyo.Expr_if(model.p >= 1, y["b"], y["a"])
        model.mine = pyo.Constraint(
            expr=model.p * model.named - y["b"] / model.p + chosen * 4 + y["c"] * model.fixed <= model.p**3
        )

    (row,) = stated_by(add, atobench.load(plant(3))).conditions
    assert {x.component: size for x, size in row.terms.items()} == {"a": 2, "b": 3.5, "c": 3}
    # In 4 - 0.5, a half on each side cancels.
    assert (row.constant, row.highest, row.rounding) == (2, 8, 1e-15)
