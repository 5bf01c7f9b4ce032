"""A plant's rules as a user would state them in Pyomo."""

import itertools

import pyomo.environ as pyo

from tests.oracle import Oracle


def in_pyomo(document):
    """The plant without what linear constraints can state, and the function that adds those.

    Fixed costs and rules on orders stay data. So does a rule on stock that depends on the offer taken, since
    `average_stock` is the component's.
    """
    oracle = Oracle(document)
    stated = [rule for rule in document["rules"] if _is_linear(oracle, rule)]

    def constraints(model):
        # A named sum stays an expression even where all its terms are 0.
        model.used = pyo.Expression(range(len(stated)), rule=lambda _, n: _sum_of(model, oracle, stated[n]))
        for rule, used in zip(stated, model.used.values(), strict=True):
            bounded = (rule.get("at_least"), used, rule.get("at_most"))
            model.add_component(rule["name"].replace(" ", "_"), pyo.Constraint(expr=bounded))
        model.one_mode = pyo.ConstraintList()
        for supplier in (each["id"] for each in oracle.suppliers if each["same_mode"]):
            sold = [k for k, part in enumerate(oracle.parts) if part.get("supplier") == supplier]
            for k, other in itertools.permutations(sold, 2):
                model.one_mode.add(_takes(model, oracle, k, "jit") + _takes(model, oracle, other, "qr") <= 1)

    return document | {
        "rules": [rule for rule in document["rules"] if rule not in stated],
        "suppliers": [each | {"same_mode": False} for each in oracle.suppliers],
    }, constraints


def _is_linear(oracle, rule):
    if rule["measure"] in ("inventory_value", "storage_space"):
        return all(
            oracle.adds(rule, k, 1, 1) == oracle.adds(rule, j, 1, 1) for k, j in enumerate(oracle.owner)
        )
    return rule["measure"] != "orders_per_year"


def _sum_of(model, oracle, rule):
    covered = [k for k in range(len(oracle.parts)) if oracle.covers(rule, k)]
    if rule["measure"] == "spend":
        return sum(oracle.adds(rule, k, 0, 0) * model.takes_offer[_key(oracle, k)] for k in covered)
    if rule["measure"] in ("jit_components", "jit_units"):
        return sum(oracle.adds(rule, k, 0, 0) * _takes(model, oracle, k, "jit") for k in covered)
    own = (j for j in covered if j < oracle.size)
    return sum(oracle.adds(rule, j, 1, 1) * model.average_stock[oracle.parts[j]["id"]] for j in own)


def _key(oracle, k):
    return oracle.parts[oracle.owner[k]]["id"], oracle.parts[k]["id"] if k >= oracle.size else ""


def _takes(model, oracle, k, mode):
    name, offer = _key(oracle, k)
    if len(oracle.ways(oracle.owner[k])) > 1:
        return model.takes_option[name, offer, mode]
    return model.stocked[name] if mode == "qr" else 1 - model.stocked[name]
