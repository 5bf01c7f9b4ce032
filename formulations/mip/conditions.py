"""A user's constraints that are no rows or bounds: in each round's model, and against a real policy."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from formulations.mip.indexing import Model
from formulations.mip.linear import Linear, OwnVariable
from formulations.model.outcome import Outcome
from instances.added import OWN_ROW, Variable
from instances.arrays import Bools
from instances.instance import Instance

# A constraint holds if it is off by at most this share of its largest continuous term.
_TOLERANCE = 1e-9
# Whole numbers are exact, so a big M on a binary counts with only this share: enough for its rounding.
_SHARE_IF_WHOLE = 1e-6


@dataclass(frozen=True, eq=False)
class Conditions:
    listed: list[Linear]
    made_whole: list[Variable]

    @cached_property
    def _variables(self) -> list[Variable]:
        found = {x for each in self.listed for x in each.terms if isinstance(x, Variable)}
        return list(found.union(self.made_whole))

    @cached_property
    def _own(self) -> list[OwnVariable]:
        return sorted({x for each in self.listed for x in each.terms if isinstance(x, OwnVariable)})

    @property
    def has_integers(self) -> bool:
        return bool(self.made_whole) or any(each.is_whole for each in self._own)

    def named(self, instance: Instance, *variables: str) -> Bools:
        """The components of which a condition has one of these variables, or by default any."""
        ids = {each.component for each in self._variables if each.name in variables or not variables}
        return np.array([name in ids for name in instance.components.ids])

    def define(self, model: Model) -> None:
        """The model must hold every component that is named."""
        model.own = pyo.Var(
            range(len(self._own)),
            domain=lambda _, n: pyo.Integers if self._own[n].is_whole else pyo.Reals,
            bounds=lambda _, n: (self._own[n].lowest, self._own[n].highest),
        )
        in_model: dict[Any, Any] = {x: getattr(model, x.name)[x.key] for x in self._variables}
        in_model |= zip(self._own, model.own.values(), strict=True)
        for variable in self.made_whole:
            in_model[variable].domain = pyo.NonNegativeIntegers

        def rule(_: Model, position: int) -> Any:
            each = self.listed[position]
            total = pyo.quicksum(size * in_model[x] for x, size in each.terms.items()) + each.constant
            return (
                (each.lowest, total, each.highest)
                if each.lowest <= each.highest
                else pyo.Constraint.Infeasible
            )

        model.conditions = pyo.Constraint(range(len(self.listed)), rule=rule)

    def own_values(self, solved: Model) -> dict[int, float]:
        return {x.number: each.value for x, each in zip(self._own, solved.own.values(), strict=True)}

    def violation(self, instance: Instance, outcome: Outcome, solved: Model) -> float:
        """The largest relative violation by a policy, or 0 within the tolerance.

        The user's own variables have the values that they have in the solved model.
        """
        policy, position = outcome.policy, {name: j for j, name in enumerate(instance.components.ids)}
        columns = vars(policy) | {"average_stock": outcome.average_stock}
        values: dict[Any, Any] = dict(zip(self._own, self.own_values(solved).values(), strict=True))
        whole: set[Any] = {*self.made_whole, *(x for x in self._own if x.is_whole)}
        for x in self._variables:
            j = position[x.component]
            option = instance.offer_ids[policy.offer[j]] or OWN_ROW, "qr" if policy.stocked[j] else "jit"
            values[x] = float(option == x[2:] if x.name == "takes_option" else columns[x.name][j])
            if x.name in ("stocked", "takes_option") or (
                x.name == "reorder_point" and instance.terms.whole_point[j]
            ):
                whole.add(x)
        if None in values.values() or not all(values[x].is_integer() for x in self.made_whole):
            return 1.0
        worst = 0.0
        for each in self.listed:
            terms = {x: size * values[x] for x, size in each.terms.items()}
            total = math.fsum([each.constant, *terms.values()])
            if (off := max(each.lowest - total, total - each.highest) - each.rounding) > 0:
                sizes = (abs(term) * (_SHARE_IF_WHOLE if x in whole else 1) for x, term in terms.items())
                worst = max(worst, off / max([off, *sizes]))
        return worst if worst > _TOLERANCE else 0.0
