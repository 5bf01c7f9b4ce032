"""Constraints that a user adds to the model, and the exact check of a policy against them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from formulations.mip.model import Model
from formulations.outcome import Outcome
from instances.arrays import Bools
from instances.errors import InputError

AddConstraints = Callable[[Model], object]

# A constraint holds if it is off by at most this share of its largest term.
TOLERANCE = 1e-9


class UserConstraints:
    """Calls `add` on a model of the whole instance, and remembers what it did."""

    def __init__(self, model: Model, add: AddConstraints) -> None:
        self._decisions = (model.stocked, model.order_quantity, model.reorder_point, model.surplus)
        own_rows = {id(row): row for row in model.component_data_objects(pyo.Constraint)}
        before = {id(each): (each, _domain(each)) for each in model.component_data_objects(pyo.Var)}
        objective = model.controllable_cost.expr
        add(model)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1 or objectives[0].expr is not objective or not objectives[0].is_minimizing():
            raise InputError("constraints: the objective must stay as it is")

        # Each check is (variables, coefficients, constant, lowest, highest).
        self._checks: list[tuple[Any, Any, float, float | None, float | None]] = []
        for row in model.component_data_objects(pyo.Constraint, active=True):
            if id(row) not in own_rows:
                form = generate_standard_repn(row.body, quadratic=False)
                if not form.is_linear():
                    raise InputError(f"constraints: {row.name} is not linear")
                if (
                    not np.isfinite([*form.linear_coefs, form.constant]).all()
                    or row.lb != row.lb
                    or row.ub != row.ub
                ):
                    raise InputError(f"constraints: {row.name} has a number that is not finite")
                self._checks.append((form.linear_vars, form.linear_coefs, form.constant, row.lb, row.ub))
        for variable, was in before.values():
            if _domain(variable) != was:
                if variable.fixed:
                    # As bounds, so that an impossible value is the solver's "infeasible".
                    lowest, highest = (
                        max(variable.value, variable.lb),
                        min(variable.value, variable.ub or np.inf),
                    )
                    variable.unfix()
                    variable.bounds = (lowest, min(highest, was[1] if was[1] is not None else np.inf))
                self._checks.append(([variable], [1.0], 0.0, variable.lb, variable.ub))

        decisions = {id(each) for variable in self._decisions for each in variable.values()}
        used = {id(variable): variable for check in self._checks for variable in check[0]}
        if inner := [
            variable.name for key, variable in used.items() if key in before and key not in decisions
        ]:
            raise InputError(
                f"constraints: {inner[0]} is only an estimate inside the relaxation; use stocked, "
                "order_quantity, reorder_point, average_stock or variables of your own"
            )
        surpluses = {id(each) for each in model.surplus.values()}
        for variables, coefficients, _, lowest, highest in self._checks:
            signs = {
                a > 0
                for variable, a in zip(variables, coefficients, strict=True)
                if id(variable) in surpluses
            }
            # The relaxation may overstate stock at a small cost, so it could not hold a floor.
            if (True in signs and lowest is not None) or (False in signs and highest is not None):
                raise InputError(
                    "constraints: average_stock can only be limited from above; "
                    "for a floor, use order_quantity and reorder_point"
                )
        self._own_variables = {each.name: each for key, each in used.items() if key not in before}
        self.holds: Bools = np.array(
            [any(id(variable[j]) in used for variable in self._decisions[1:]) for j in model.components]
        )
        """The components whose Q or r is constrained."""

    def take_own_values(self, other: "UserConstraints") -> None:
        """Copy the values of the user's own variables from another solved model."""
        for name, variable in self._own_variables.items():
            twin = other._own_variables.get(name)
            variable.set_value(None if twin is None else twin.value, skip_validation=True)

    def violation(self, outcome: Outcome) -> float:
        """The largest relative violation by a policy. The user's own variables keep the solver's values."""
        policy = outcome.policy
        surplus = outcome.average_stock - policy.order_quantity / 2
        columns = (policy.stocked, policy.order_quantity, policy.reorder_point, surplus)
        exact = {
            id(each): float(value)
            for variable, column in zip(self._decisions, columns, strict=True)
            for each, value in zip(variable.values(), column, strict=True)
        }
        worst = 0.0
        for variables, coefficients, constant, lowest, highest in self._checks:
            values = [exact.get(id(variable), variable.value) for variable in variables]
            if None in values:
                return np.inf
            terms = [constant, *(a * x for a, x in zip(coefficients, values, strict=True))]
            total = sum(terms)
            off = max(0.0 if lowest is None else lowest - total, 0.0 if highest is None else total - highest)
            if off > 0:
                worst = max(worst, off / max(off, *map(abs, terms)))
        return worst


def _domain(variable: Any) -> tuple[Any, ...]:
    return (*variable.bounds, variable.fixed)
