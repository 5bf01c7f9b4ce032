"""Constraints that a user adds to the model, and the exact check of a policy against them."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from formulations.mip.data import ModelData
from formulations.mip.decisions import binaries_at, on_its_way
from formulations.mip.indexing import Model
from formulations.model.outcome import Outcome
from instances.arrays import Bools
from instances.errors import InputError

AddConstraints = Callable[[Model], object]

# A constraint holds if it is off by at most this share of its largest continuous term.
TOLERANCE = 1e-9
# HiGHS takes a number from here up for infinity.
_LARGEST = 1e20
_USABLE = (pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Param, pyo.Suffix)
_USABLE += (pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.BuildAction, pyo.BuildCheck)  # type: ignore[assignment]


class _Condition(NamedTuple):
    """lowest ≤ constant + coefficients · variables ≤ highest"""

    variables: Sequence[Any]
    coefficients: Sequence[float]
    constant: float
    lowest: float
    highest: float

    def violation(self, values: Sequence[float]) -> float:
        terms = [a * x for a, x in zip(self.coefficients, values, strict=True)]
        total = math.fsum([self.constant, *terms])
        off = max(self.lowest - total, total - self.highest, 0.0)
        # Whole numbers are exact, so a big M on a binary earns no more tolerance than its rounding.
        sizes = [abs(t) * (1e-6 if v.is_integer() else 1) for v, t in zip(self.variables, terms, strict=True)]
        return off and off / max([off, *sizes])


class UserConstraints:
    """Calls `add` on a model of the whole instance, and remembers what it did."""

    def __init__(self, model: Model, data: ModelData, add: AddConstraints) -> None:
        self._model, self._data = model, data
        amounts = (model.order_quantity, model.reorder_point)
        usable = (model.stocked, model.takes_option, model.surplus, *amounts)
        own_rows = {id(row): row for row in model.component_data_objects(pyo.Constraint)}
        before = {id(each): (each, _domain(each)) for each in model.component_data_objects(pyo.Var)}
        objective = model.controllable_cost.expr
        add(model)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1 or objectives[0].expr is not objective or not objectives[0].is_minimizing():
            raise InputError("constraints: the objective must stay as it is")

        for component in model.component_objects(active=True):
            if component.ctype not in _USABLE:
                raise InputError(
                    f"constraints: {component.name} is a {component.ctype.__name__}; "
                    "only linear constraints on continuous, integer and binary variables can be used"
                )

        changed = [(variable, was) for variable, was in before.values() if _domain(variable) != was]
        self._conditions = [_as_bounds(variable, was) for variable, was in changed]
        rows = model.component_data_objects(pyo.Constraint, active=True)
        self._conditions += [_linear(row) for row in rows if id(row) not in own_rows]
        self._whole = [variable for variable, _ in changed if variable.is_integer()]

        used = {id(variable): variable for condition in self._conditions for variable in condition.variables}
        decisions = {id(each) for variable in usable for each in variable.values()}
        if inner := [each.name for key, each in used.items() if key in before and key not in decisions]:
            raise InputError(
                f"constraints: {inner[0]} is only an estimate inside the relaxation; use stocked, "
                "order_quantity, reorder_point, average_stock, takes_offer, takes_option "
                "or variables of your own"
            )
        self._refuse_floors_on({id(each) for each in model.surplus.values()})
        self._own_variables = {each.name: each for key, each in used.items() if key not in before}
        for variable in self._own_variables.values():
            _check_variable(variable)
        self.has_integers = bool(self._whole) or any(
            each.is_integer() for each in self._own_variables.values()
        )
        self.holds: Bools = np.array(
            [
                any(id(variable[j]) in used for variable in amounts)
                or any(id(model.surplus[k]) in used for k in ways)
                for j, ways in data.ways_of.items()
            ]
        )
        """The components whose Q or r is constrained."""

    def _refuse_floors_on(self, surpluses: set[int]) -> None:
        """The relaxation may overstate stock at a small cost, so it could not hold a floor."""
        for condition in self._conditions:
            for variable, coefficient in zip(condition.variables, condition.coefficients, strict=True):
                floor = condition.lowest if coefficient > 0 else condition.highest
                if id(variable) in surpluses and math.isfinite(floor):
                    raise InputError(
                        "constraints: average_stock can only be limited from above; "
                        "for a floor, use order_quantity and reorder_point"
                    )

    def take_own_values(self, other: "UserConstraints") -> None:
        """Copy the values of the user's own variables from another solved model."""
        for name, variable in self._own_variables.items():
            twin = other._own_variables.get(name)
            variable.set_value(None if twin is None else twin.value, skip_validation=True)

    def violation(self, outcome: Outcome) -> float:
        """The largest relative violation by a policy. The user's own variables keep the solver's values."""
        model, data, policy = self._model, self._data, outcome.policy
        columns = (
            (model.order_quantity, data.by_component(policy.order_quantity)),
            (model.reorder_point, data.by_component(policy.reorder_point)),
            (model.surplus, on_its_way(data, policy, outcome.average_stock - policy.order_quantity / 2)),
        )
        exact = binaries_at(model, data, policy) | {
            id(each): float(column[key]) for variable, column in columns for key, each in variable.items()
        }
        worst = 0.0 if all(exact[id(variable)].is_integer() for variable in self._whole) else 1.0
        for condition in self._conditions:
            values = [exact.get(id(variable), variable.value) for variable in condition.variables]
            worst = max(worst, 1.0 if None in values else condition.violation(values))
        return worst


class _Domain(NamedTuple):
    lowest: float
    highest: float
    fixed: bool
    integer: bool


def _range(owner: Any) -> tuple[float, float]:
    return (-math.inf if owner.lb is None else owner.lb, math.inf if owner.ub is None else owner.ub)


def _domain(variable: Any) -> _Domain:
    return _Domain(*_range(variable), variable.fixed, variable.is_integer())


def _check_variable(variable: Any, *, must_be_integer: bool = False) -> None:
    if not (variable.is_integer() or (variable.is_continuous() and not must_be_integer)):
        raise InputError(f"constraints: {variable.name} cannot have the domain {variable.domain}")
    if variable.fixed and variable.value is None:
        raise InputError(f"constraints: {variable.name} is fixed, but has no value")
    _check_range(variable.name, *((variable.value,) * 2 if variable.fixed else _range(variable)))


def _check_range(name: str, lowest: float, highest: float) -> None:
    if not (lowest < _LARGEST and highest > -_LARGEST):
        raise InputError(f"constraints: {name} has a bound that is not a number below {_LARGEST:g} in size")


def _as_bounds(variable: Any, was: _Domain) -> _Condition:
    """Keep a variable within its old bounds and its new ones. An impossible value is then infeasible."""
    _check_variable(variable, must_be_integer=was.integer)
    limits = [was[:2], _range(variable), *([(variable.value, variable.value)] if variable.fixed else [])]
    lowest, highest = max(low for low, _ in limits), min(high for _, high in limits)
    variable.unfix()
    variable.bounds = (lowest, highest)
    return _Condition([variable], [1.0], 0.0, lowest, highest)


def _linear(row: Any) -> _Condition:
    try:
        form, (lowest, highest) = generate_standard_repn(row.body, quadratic=False), _range(row)
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InputError(
            f"constraints: {row.name} cannot be worked out: {' '.join(str(error).split())}"
        ) from None
    if not form.is_linear():
        raise InputError(f"constraints: {row.name} is not linear")
    if not np.isfinite([*form.linear_coefs, form.constant]).all() or np.isnan([lowest, highest]).any():
        raise InputError(f"constraints: {row.name} has a number that is not finite")
    size = max(map(abs, form.linear_coefs), default=1.0)
    _check_range(row.name, (lowest - form.constant) / size, (highest - form.constant) / size)
    return _Condition(form.linear_vars, form.linear_coefs, form.constant, lowest, highest)
