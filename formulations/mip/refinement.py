"""One round of the MIP: build it, solve it, take policies from it, and cut its solution off."""

from dataclasses import replace

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException

from formulations.clock import Clock
from formulations.errors import SolverError
from formulations.mip.answer import Answer, Effort, solve_matrix
from formulations.mip.conditions import Conditions
from formulations.mip.data import ModelData
from formulations.mip.decisions import binaries_at, relax_fine_steps, standpoint_of, whole_values
from formulations.mip.grid import Grid, Standpoint
from formulations.mip.harvest import harvest, settings_near
from formulations.mip.indexing import Model
from formulations.mip.matrix import best_quantities, compile_model, units_of
from formulations.mip.model import build_relaxation
from formulations.mip.presolve import Core
from formulations.model.outcome import outcome_of
from formulations.model.problem import Problem
from formulations.policies.incumbent import Incumbent
from formulations.policies.packing import held
from formulations.policies.tuning import Tuned
from formulations.prices.pricing import Multipliers, respond
from instances.arrays import Bools, Floats
from instances.errors import InputError
from instances.links import Linked
from instances.policy import Policy

# HiGHS's bound is lowered by this share of the cost, for its tolerances.
SOLVER_MARGIN = 2e-8
# It is also lowered by this share of all the objective's terms. Its presolve adds one to another, so a
# prohibitive offer's rounds the real costs away.
_ROUNDING_OF_TERMS = 1e-14
# No variable may cost more than this many typical costs, or once scaled HiGHS would take it for infinite.
_WIDEST_COST_RANGE = 1e12

# Multiples of the holding rate and of the price at which the first tangents touch.
_PRICE_FAN = [(1.0, 1.0), (1.0, 0.9), (1.0, 1.1), (1.0, 0.3), (1.0, 0.01)]
_HOLDING_FAN = [(0.97, 1.0), (1.03, 1.0), (0.8, 1.0), (1.25, 1.0), (4.0, 1.0)]
# Multiples of the multipliers on stock and fill rates at which to cut for the components outside the core.
_CUT_FAN = (1.0, 0.995, 1.005, 0.98, 1.02, 0.9, 1.1, 0.5, 2.0)
# Multipliers for the components outside the core are found to this share of the cost.
_PRECISION = 1e-8
# The variables through which a user's constraint can hold Q, and r.
_QUANTITY, _POINT = ("order_quantity", "average_stock"), ("reorder_point", "average_stock")


class Refinement:
    """The state that rounds share: the grid, and the prices seen so far."""

    def __init__(
        self,
        linked: Linked,
        incumbent: Incumbent,
        fill: Floats,
        multipliers: Multipliers,
        conditions: Conditions | None,
    ) -> None:
        self.linked, self.incumbent, self.conditions = linked, incumbent, conditions
        self.problem = problem = incumbent.problem
        self.grid = Grid(problem)
        self.fill, self.multipliers = fill, multipliers
        self.response = respond(problem, fill, multipliers)
        self._free = self.response.policy
        named = (
            conditions.named(linked.instance, *_QUANTITY, *_POINT) if conditions else np.zeros(problem.size)
        )
        self._point_matters = named.astype(bool)[linked.instance.offer_component]
        self.own_values: dict[int, float] = {}
        """Of the user's own variables, by number, with which the incumbent meets the conditions."""
        self.prices = [multipliers, *_fan_of(problem, multipliers)]
        """Where to cut for the components outside the core."""
        self._seen: Tuned | None = None

    def data(self, core: Core) -> ModelData:
        """What to build the model from, with tangents for new components and at the incumbent."""
        stockable = core.offers[self.problem.is_open[self.problem.options.stocking][core.offers]]
        new = np.array([k for k in stockable.tolist() if k not in self.grid.ways], dtype=np.intp)
        squeezed = self.problem.on_stock.any() or self.conditions
        fan = _PRICE_FAN + (_HOLDING_FAN if squeezed else [])
        if 8 * len(core.components) < self.problem.size and not self.conditions:
            # So small a core cannot move the prices, and a lighter model searches its options faster.
            fan = fan[:1]
        self.grid.surround(new, self.response, self.multipliers.limit_price, fan)
        if (best := self.incumbent.best) and (new.size or best is not self._seen):
            self._seen = best
            self._touch(core, best)
        return ModelData(self.linked, core, self.grid)

    def build(self, data: ModelData, clock: Clock) -> Model:
        model = build_relaxation(data, clock)
        if self.conditions:
            self.conditions.define(model)
        return model

    def round(self, core: Core, effort: Effort) -> Answer:
        """The answer's bound is on controllable cost, and no known policy beats it."""
        data, is_unchecked = self.data(core), self.conditions is not None
        model = self.build(data, effort.clock)
        if not effort.fine_steps:
            relax_fine_steps(model, data, best_quantities(data, self.response))
        effort = replace(effort, apart=bool(self.conditions and self.conditions.has_integers))
        seconds = min(effort.seconds, effort.clock.left / 2) if is_unchecked else effort.seconds
        answer = self._solve(model, data, replace(effort, seconds=seconds))
        self._learn(model, data, answer, effort)
        # HiGHS can cut off the optimum with its presolve on, and on other models with it off.
        if is_unchecked or answer.bound > self.incumbent.cost or answer.bound == np.inf or answer.failed:
            first, answer = answer, self._solve(model, data, replace(effort, presolve=False))
            if not answer.repeats(first):
                self._learn(model, data, answer, effort)
            if is_unchecked:
                answer = replace(answer, bound=min(first.bound, answer.bound))
        answer = replace(answer, bound=min(answer.bound, core.ceiling))
        if answer.bound > self.incumbent.cost:
            raise SolverError("HiGHS", answer.bound, self.incumbent.cost)
        return answer

    def _solve(self, model: Model, data: ModelData, effort: Effort) -> Answer:
        effort.clock.check()
        try:
            matrix = compile_model(model, units_of(model, data, self.response))
        except ValueError as error:
            if not self.conditions:
                # Data so extreme that a line overflows leave the proof to do without HiGHS.
                return Answer(-np.inf, None, failed=True)
            raise InputError(f"constraints: {' '.join(str(error).split())}") from None
        except InfeasibleConstraintException:
            return Answer(np.inf, None)
        typical = float(self.response.value[data.core.components].sum()) + self.problem.negligible_cost
        typical = min(typical, self.incumbent.cost + self.problem.negligible_cost)
        dearest = float(np.abs(matrix.cost).max(initial=0))
        best = self.incumbent.best
        known = whole_values(model, data, best.outcome.policy) if best and effort.from_known else {}
        answer = solve_matrix(matrix, effort, max(typical, dearest / _WIDEST_COST_RANGE), known)
        margin = SOLVER_MARGIN * max(abs(answer.bound), self.problem.negligible_cost)
        margin += _ROUNDING_OF_TERMS * (abs(matrix.offset) + float(np.abs(matrix.cost).sum()))
        return replace(answer, bound=answer.bound - margin) if np.isfinite(answer.bound) else answer

    def _learn(self, model: Model, data: ModelData, answer: Answer, effort: Effort) -> None:
        """Take policies from the solution, and cut it off."""
        if answer.solution is None:
            return
        standpoint = standpoint_of(model, data)
        if not self.conditions:
            self._harvest(self.incumbent, data.core, standpoint)
        elif caution := self._harvest_within(self.conditions, model, data, standpoint):
            careful = replace(data, caution=caution)
            model = self.build(careful, effort.clock)
            given = binaries_at(
                model, careful, self._free.with_settings(data.core.components, standpoint.policy)
            )
            for variable in (*model.stocked.values(), *model.takes_option.values()):
                variable.bounds = (given[id(variable)],) * 2
            if self._solve(model, careful, effort).solution is not None:
                inside = standpoint_of(model, data)
                self._harvest_within(self.conditions, model, data, inside)
                self.grid.refine(inside, self._point_matters)
        self.grid.refine(standpoint, self._point_matters)

    def _touch(self, core: Core, tuned: Tuned) -> None:
        """Make the model exact at a policy, so that it cannot undercut it with the same options."""
        outcome, inside = tuned.outcome, core.components
        policy, stocked = outcome.policy, inside[outcome.policy.stocked[inside]]
        self.grid.touch(policy.offer[stocked], policy.order_quantity[stocked], policy.reorder_point[stocked])
        if len(inside) == len(policy.stocked):
            self.grid.break_at(outcome.product_shortfall, (1.0, 1.5, 8.0))
        self.prices.append(tuned.multipliers)

    def _harvest(self, incumbent: Incumbent, core: Core, standpoint: Standpoint) -> None:
        precision = _PRECISION * (self.incumbent.cost if self.incumbent.best else self.response.value.sum())
        if tuned := harvest(incumbent, core, standpoint, self.multipliers, precision, self.prices):
            self._touch(core, tuned)

    def _harvest_within(
        self, conditions: Conditions, model: Model, data: ModelData, standpoint: Standpoint
    ) -> float:
        """Offer what meets the conditions. Returns the caution with which to solve again, or 0.

        The solution is tried as it is, with all set anew that they do not name, and with every Q and r too.
        """
        problem, core, instance = self.problem, data.core, data.instance
        named, quantity, point = (conditions.named(instance, *names) for names in ((), _QUANTITY, _POINT))

        def offer(found: Tuned | None) -> bool:
            if not (found and found.outcome.feasible) or conditions.violation(instance, found.outcome, model):
                return False
            self.incumbent.offer(found.outcome, found.multipliers)
            if self.incumbent.best and self.incumbent.best.outcome is found.outcome:
                self.own_values = conditions.own_values(model)
            return True

        def best_holding(policy: Policy, *amounts: Bools) -> Tuned | None:
            trial = Incumbent(held(problem, policy, named, *amounts))
            self._harvest(trial, core, standpoint)
            return trial.best

        near = [
            self._free.with_settings(core.components, each)
            for each in settings_near(problem, standpoint.policy)
        ]
        own = [Tuned(outcome_of(problem, policy), self.multipliers) for policy in near]
        kept = [best_holding(policy, quantity, point) for policy in near]
        is_whole = len(core.components) == problem.size
        accepted = [offer(each) for each in (*kept, *(own if is_whole else ()))]
        # In a large plant this is slow, and gains too small a share of the cost.
        if is_whole and self._point_matters.any():
            offer(best_holding(near[0], *np.zeros((2, problem.size), dtype=bool)))
        outcome = (kept[0] or own[0]).outcome
        if any(accepted) or outcome.cost >= self.incumbent.cost:
            return 0.0
        # Tangents understate stock and shortage, so the solution is just outside a limit that binds.
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = [outcome.usage / problem.allowance, outcome.product_shortfall / problem.max_shortfall]
        excess = float(np.nanmax([1.0, *np.concatenate(ratios)])) - 1
        return min(3 * max(excess, conditions.violation(instance, outcome, model)) + 1e-8, 1.0)


def _fan_of(problem: Problem, multipliers: Multipliers) -> list[Multipliers]:
    """With those on stock and fill rates scaled. A plain limit on JIT has a constraint that says enough."""
    on_stock = replace(multipliers, limit_price=multipliers.limit_price * problem.on_stock)
    others = (multipliers.limit_price - on_stock.limit_price) * (not problem.has_plain_limits)
    fan = [on_stock.scaled(factor) for factor in _CUT_FAN if on_stock.as_vector(problem).any()]
    return [replace(each, limit_price=each.limit_price + others) for each in fan]
