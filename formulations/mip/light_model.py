"""Call a user's function on a model with only the documented variables, and read what it added."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from formulations.mip.indexing import Model
from formulations.mip.linear import Linear, OwnVariable, check_range, linear_form, range_of
from formulations.model.outcome import Outcome
from instances.added import MODES, OWN_ROW, Variable
from instances.errors import InputError
from instances.instance import Instance

AddConstraints = Callable[[Model], object]

_USABLE = (pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Param, pyo.Suffix)
_USABLE += (pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.BuildAction, pyo.BuildCheck)  # type: ignore[assignment]
ESTIMATES = {
    *("jit_link", "offer_point", "offer_quantity", "packs", "reciprocal", "root_loss", "surplus", "use"),
    *("shortage_probability", "shortfall", "product_shortfall", "filled", "reached", "lost_share"),
    *("option_cost", "supplier_fixed_cost", "order_and_setup_cost", "holding_cost", "supplier_holding_cost"),
    *("lost_margin", "outside_cost", "outside_extra"),
}
"""The relaxation's other variables and sums."""
# With a space, so that they are not the names of anything that a user assigns to the model.
_STOCK, _COST = "estimate of average_stock", "estimate of controllable_cost"
# Programs that are older than these parts of the relaxation may use their names.
_GIVING_WAY = ("least_point", "above_floor", "jit_link", "supplier_tie", "supplier_fixed_cost")


class Stated(NamedTuple):
    conditions: list[Linear]
    made_whole: list[Variable]
    """Each Q or r that the function gave a domain of integers."""
    model: Model
    own: list[Any]
    """The user's own variables, by their numbers."""

    def fill_in(self, instance: Instance, outcome: Outcome, own_values: dict[int, float]) -> None:
        """Give the model's variables the values of a policy, for a program that has kept it."""
        policy, ids = outcome.policy, instance.components.ids
        columns = {name: getattr(policy, name) for name in ("stocked", "order_quantity", "reorder_point")}
        for name, column in (columns | {_STOCK: outcome.average_stock}).items():
            amounts = np.where(policy.stocked, column, 0.0).tolist()
            self.model.component(name).set_values(dict(zip(ids, amounts, strict=True)), skip_validation=True)
        taken = {
            (j, instance.offer_ids[way] or OWN_ROW, MODES[stocked])
            for j, way, stocked in zip(ids, policy.offer.tolist(), policy.stocked.tolist(), strict=True)
        }
        for key, variable in self.model.takes_option.items():
            variable.set_value(float(key in taken), skip_validation=True)
        self.model.component(_COST).set_value(outcome.cost, skip_validation=True)
        for number, value in own_values.items():
            self.own[number].set_value(value, skip_validation=True)


def stated_by(add: AddConstraints, instance: Instance) -> Stated:
    with PauseGC():
        return _read(add, _light_model(instance))


def _read(add: AddConstraints, model: Model) -> Stated:
    families = {
        name: getattr(model, name) for name in ("stocked", "takes_option", "order_quantity", "reorder_point")
    }
    families["average_stock"], cost = model.component(_STOCK), model.component(_COST)
    before = [(each, each.domain) for family in (*families.values(), cost) for each in family.values()]
    names = {id(family): name for name, family in families.items()}
    _call(add, model)
    own: dict[int, OwnVariable] = {}
    stated = Stated([], [], model, [])

    def known_as(variable: Any) -> Variable | OwnVariable:
        if name := names.get(id(variable.parent_component())):
            return Variable(name, *key) if isinstance(key := variable.index(), tuple) else Variable(name, key)
        if variable is cost:
            raise _only_an_estimate("controllable_cost")
        if id(variable) not in own:
            _check_variable(variable)
            own[id(variable)] = OwnVariable(len(own), *range_of(variable), variable.is_integer())
            stated.own.append(variable)
        return own[id(variable)]

    for variable, domain in before:
        usual = (0, 1) if domain is pyo.Binary else (0, None)
        if variable.fixed or variable.domain is not domain or variable.bounds != usual:
            if variable is cost or variable.parent_component() is families["average_stock"]:
                raise _only_an_estimate("controllable_cost" if variable is cost else "average_stock")
            _check_variable(variable, must_be_integer=domain is not pyo.NonNegativeReals)
            known, (lowest, highest) = known_as(variable), range_of(variable)
            if variable.fixed:
                lowest, highest = max(lowest, variable.value), min(highest, variable.value)
            # A constraint would take a fixed variable for a constant.
            variable.unfix()
            stated.conditions.append(Linear(variable.name, {known: 1.0}, 0.0, float(lowest), float(highest)))
            if variable.is_integer() and domain is pyo.NonNegativeReals and isinstance(known, Variable):
                stated.made_whole.append(known)
    stated.conditions.extend(
        linear_form(row, known_as) for row in model.component_data_objects(pyo.Constraint, active=True)
    )
    return stated


def make_room(model: Model, stated: Stated | None) -> None:
    """Drop the relaxation's newer parts where they are empty, and rename one whose name the user takes."""
    for name in _GIVING_WAY:
        part = model.component(name)
        if part is not None and (not len(part) or (stated and hasattr(stated.model, name))):
            model.del_component(part)
            if len(part):
                model.add_component(f"{name} of atobench", part)


def add_to(model: Model, add: AddConstraints) -> None:
    """Call the function on the whole relaxation, where it may only narrow a variable's bounds."""
    before = [(each, range_of(each)) for each in model.component_data_objects(pyo.Var)]
    add(model)
    for variable, was in before:
        if variable.fixed or range_of(variable) != was:
            ranges = [was, range_of(variable), *([(variable.value,) * 2] if variable.fixed else [])]
            variable.unfix()
            variable.bounds = max(low for low, _ in ranges), min(high for _, high in ranges)


def _light_model(instance: Instance) -> Model:
    ids, model = instance.components.ids, pyo.ConcreteModel(name="atobench")
    model.components = pyo.Set(initialize=ids)
    model.products = pyo.Set(initialize=instance.products.ids)
    model.stocked = pyo.Var(model.components, domain=pyo.Binary)
    model.order_quantity = pyo.Var(model.components, domain=pyo.NonNegativeReals)
    model.reorder_point = pyo.Var(model.components, domain=pyo.NonNegativeReals)
    for j in np.flatnonzero(instance.terms.whole_point).tolist():
        model.reorder_point[ids[j]].domain = pyo.NonNegativeIntegers
    model.add_component(_STOCK, stock := pyo.Var(model.components, domain=pyo.NonNegativeReals))
    model.average_stock = pyo.Expression(model.components, initialize=dict(stock.items()))
    owners = instance.offer_component.tolist()
    ways = [(ids[j], offer or OWN_ROW) for j, offer in zip(owners, instance.offer_ids, strict=True)]
    has_offers = {j for j, offer in ways if offer != OWN_ROW}
    model.takes_option = takes = pyo.Var(
        [(*way, mode) for way in ways if way[0] in has_offers for mode in MODES], domain=pyo.Binary
    )
    model.takes_offer = pyo.Expression(
        ways,
        rule=lambda _, j, offer: takes[j, offer, "jit"] + takes[j, offer, "qr"] if j in has_offers else 1,
    )
    model.add_component(_COST, cost := pyo.Var(domain=pyo.NonNegativeReals))
    model.controllable_cost = pyo.Objective(expr=cost)
    return model


def _call(add: AddConstraints, model: Model) -> None:
    objective = model.controllable_cost.expr
    try:
        add(model)
    except AttributeError as error:
        if error.obj is model and error.name in ESTIMATES:
            raise _only_an_estimate(error.name) from None
        raise
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or objectives[0].expr is not objective or not objectives[0].is_minimizing():
        raise InputError("constraints: the objective must stay as it is")
    for component in model.component_objects(active=True):
        if component.ctype not in _USABLE:
            raise InputError(
                f"constraints: {component.name} is a {component.ctype.__name__}; "
                "only linear constraints on continuous, integer and binary variables can be used"
            )


def _only_an_estimate(name: str) -> InputError:
    return InputError(
        f"constraints: {name} is only an estimate inside the relaxation; use stocked, "
        "order_quantity, reorder_point, average_stock, takes_offer, takes_option or variables of your own"
    )


def _check_variable(variable: Any, *, must_be_integer: bool = False) -> None:
    if not (variable.is_integer() or (variable.is_continuous() and not must_be_integer)):
        raise InputError(f"constraints: {variable.name} cannot have the domain {variable.domain}")
    if variable.fixed and variable.value is None:
        raise InputError(f"constraints: {variable.name} is fixed, but has no value")
    check_range(variable.name, *range_of(variable))
    if variable.fixed:
        check_range(variable.name, variable.value, variable.value)
