"""One round of the MIP: build it, solve it, take policies from it, and cut its solution off."""

from dataclasses import replace

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException

from formulations.clock import Clock
from formulations.errors import SolverError
from formulations.mip.answer import Answer, Effort, solve_matrix
from formulations.mip.data import ModelData
from formulations.mip.decisions import binaries_at, relax_fine_steps, standpoint_of, whole_values
from formulations.mip.grid import Grid, Standpoint
from formulations.mip.indexing import Model
from formulations.mip.matrix import best_quantities, compile_model, units_of
from formulations.mip.model import build_relaxation
from formulations.mip.presolve import Core
from formulations.mip.user_constraints import TOLERANCE, AddConstraints, UserConstraints
from formulations.model.outcome import Outcome, outcome_of
from formulations.model.problem import Problem
from formulations.policies.incumbent import Incumbent
from formulations.policies.packing import pinned
from formulations.policies.rounding import fit_jit_limits
from formulations.policies.tuning import Tuned, tune
from formulations.prices.continuous import LEAST_QUANTITY_SHARE
from formulations.prices.dual import best_multipliers
from formulations.prices.pricing import Multipliers, respond
from instances.arrays import Floats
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


class Refinement:
    """The state that rounds share: the grid, and the prices seen so far."""

    def __init__(
        self,
        linked: Linked,
        incumbent: Incumbent,
        fill: Floats,
        multipliers: Multipliers,
        constraints: AddConstraints | None,
    ) -> None:
        self.linked, self.incumbent, self.constraints = linked, incumbent, constraints
        self.problem = problem = incumbent.problem
        self.grid = Grid(problem)
        self.fill, self.multipliers = fill, multipliers
        self.response = respond(problem, fill, multipliers)
        self._on_stock = problem.on_stock
        self.prices = [multipliers, *_fan_of(problem, multipliers)]
        """Where to cut for the components outside the core."""
        self._seen: Tuned | None = None

    def data(self, core: Core) -> ModelData:
        """What to build the model from, with tangents for new components and at the incumbent."""
        stockable = core.offers[self.problem.is_open[self.problem.options.stocking][core.offers]]
        new = np.array([k for k in stockable.tolist() if k not in self.grid.ways], dtype=np.intp)
        squeezed = self._on_stock.any() or self.constraints
        fan = _PRICE_FAN + (_HOLDING_FAN if squeezed else [])
        if 8 * len(core.components) < self.problem.size:
            # So small a core cannot move the prices, and a lighter model searches its options faster.
            fan = fan[:1]
        self.grid.surround(new, self.response, self.multipliers.limit_price, fan)
        if (best := self.incumbent.best) and (new.size or best is not self._seen):
            self._seen = best
            self._touch(core, best)
        return ModelData(self.linked, core, self.grid)

    def build(self, data: ModelData, clock: Clock) -> tuple[Model, UserConstraints | None]:
        model = build_relaxation(data, clock)
        return model, UserConstraints(model, data, self.constraints) if self.constraints else None

    def round(self, core: Core, effort: Effort) -> Answer:
        """The answer's bound is on controllable cost, and no known policy beats it."""
        data = self.data(core)
        model, checks = self.build(data, effort.clock)
        if not effort.fine_steps:
            relax_fine_steps(model, data, best_quantities(data, self.response))
        effort = replace(effort, apart=bool(checks and checks.has_integers))
        # HiGHS can cut off the optimum with its presolve on, and on other models with it off.
        if checks:
            # No proof will check this bound, so it is the lower of both.
            first = replace(effort, seconds=min(effort.seconds, effort.clock.left / 2))
            bound = self._solve_and_harvest(model, data, checks, first).bound
            answer = self._solve_and_harvest(model, data, checks, replace(effort, presolve=False))
            answer = replace(answer, bound=min(bound, answer.bound))
        else:
            answer = self._solve_and_harvest(model, data, None, effort)
            if answer.bound > self.incumbent.cost or answer.bound == np.inf or answer.failed:
                answer = self._solve_and_harvest(model, data, None, replace(effort, presolve=False))
        if answer.bound > self.incumbent.cost:
            raise SolverError("HiGHS", answer.bound, self.incumbent.cost)
        return answer

    def _solve_and_harvest(
        self, model: Model, data: ModelData, checks: UserConstraints | None, effort: Effort
    ) -> Answer:
        answer = self._solve(model, data, effort)
        if answer.has_solution:
            standpoint = standpoint_of(model, data)
            if checks:
                self._harvest_constrained(data, standpoint, checks, effort)
            else:
                self._harvest(data.core, standpoint)
            self.grid.refine(standpoint, point_matters=bool(checks and checks.holds.any()))
        return answer

    def _solve(self, model: Model, data: ModelData, effort: Effort) -> Answer:
        effort.clock.check()
        try:
            matrix = compile_model(model, units_of(model, data, self.response))
        except ValueError as error:
            if not self.constraints:
                # Data so extreme that a line overflows leave the proof to do without HiGHS.
                return Answer(-np.inf, False, failed=True)
            raise InputError(f"constraints: {' '.join(str(error).split())}") from None
        except InfeasibleConstraintException:
            return Answer(np.inf, False)
        typical = float(self.response.value[data.core.components].sum()) + self.problem.negligible_cost
        typical = min(typical, self.incumbent.cost + self.problem.negligible_cost)
        dearest = float(np.abs(matrix.cost).max(initial=0))
        best = self.incumbent.best
        known = whole_values(model, data, best.outcome.policy) if best and effort.from_known else {}
        answer = solve_matrix(matrix, effort, max(typical, dearest / _WIDEST_COST_RANGE), known)
        margin = SOLVER_MARGIN * max(abs(answer.bound), self.problem.negligible_cost)
        margin += _ROUNDING_OF_TERMS * (abs(matrix.offset) + float(np.abs(matrix.cost).sum()))
        return replace(answer, bound=answer.bound - margin) if np.isfinite(answer.bound) else answer

    def _touch(self, core: Core, tuned: Tuned) -> None:
        """Make the model exact at a policy, so that it cannot undercut it with the same options."""
        outcome, inside = tuned.outcome, core.components
        policy, stocked = outcome.policy, inside[outcome.policy.stocked[inside]]
        self.grid.touch(policy.offer[stocked], policy.order_quantity[stocked], policy.reorder_point[stocked])
        if len(inside) == len(policy.stocked):
            self.grid.break_at(outcome.product_shortfall, (1.0, 1.5, 8.0))
        self.prices.append(tuned.multipliers)

    def _harvest(self, core: Core, standpoint: Standpoint) -> None:
        problem, incumbent = self.problem, self.incumbent
        kept = core.problem.margin / np.where(problem.margin > 0, problem.margin, 1)
        fill = kept * np.exp(-standpoint.product_shortfall)
        options, whole_plant = problem.options, len(core.components) == problem.size
        allowed = core.settled.is_open & ~np.isin(options.component, core.components)
        allowed[options.of_policy(standpoint.policy)] = True
        if (rest := problem.restricted(allowed)).has_choices:
            point = best_multipliers(
                rest, fill, self.multipliers, 1e-8 * incumbent.cost if incumbent.best else 0
            )
            self.prices.append(point.multipliers)
            if not problem.has_plain_limits:
                incumbent.round_off(rest, point, fill, np.inf)
                return
            allowed = options.marked(fit_jit_limits(rest, point, point.response.best)[0])
        if problem.is_discrete.any() and whole_plant:
            own = _policies_near(problem, standpoint.policy)[0].policy
            incumbent.try_options(allowed, fill, self.multipliers, pinned(problem, own))
        if tuned := incumbent.try_options(allowed, fill, self.multipliers):
            self._touch(core, tuned)
        if not problem.has_limits:
            incumbent.descend(fill)

    def _harvest_constrained(
        self, data: ModelData, standpoint: Standpoint, checks: UserConstraints, effort: Effort
    ) -> None:
        """Offer the solution itself, its options tuned, and a mix, as far as the constraints allow."""
        problem, policy = self.problem, standpoint.policy
        own, chosen = _policies_near(problem, policy), problem.options.of_policy(policy)
        accepted, fill = self._offer(own, checks), np.exp(-standpoint.product_shortfall)
        if tuned := tune(problem, problem.options.marked(chosen), fill, self.multipliers):
            free = respond(problem, own[0].fill_rate, tuned.multipliers).policy_of(chosen)
            mixed = replace(
                policy,
                order_quantity=np.where(checks.holds, policy.order_quantity, free.order_quantity),
                reorder_point=np.where(checks.holds, policy.reorder_point, free.reorder_point),
            )
            self._offer([tuned.outcome, *_policies_near(problem, mixed)], checks)
            self._touch(data.core, tuned)
        if accepted or own[0].cost >= self.incumbent.cost:
            return
        # Tangents understate stock and shortage, so the solution is just outside a limit that binds.
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = [own[0].usage / problem.allowance, own[0].product_shortfall / problem.max_shortfall]
        excess = max(float(np.nanmax([1.0, *np.concatenate(ratios)])) - 1, checks.violation(own[0]))
        careful = replace(data, caution=min(3 * excess + 1e-8, 1.0))
        model, careful_checks = self.build(careful, effort.clock)
        given = binaries_at(model, careful, policy)
        for variable in (*model.stocked.values(), *model.takes_option.values()):
            variable.bounds = (given[id(variable)],) * 2
        answer = self._solve(model, careful, effort)
        if answer.has_solution and careful_checks:
            # Caution distorts the user's constraints too, so the policy faces the undistorted ones.
            checks.take_own_values(careful_checks)
            inside = standpoint_of(model, data)
            self._offer(_policies_near(problem, inside.policy), checks)
            self.grid.refine(inside, point_matters=bool(checks.holds.any()))

    def _offer(self, outcomes: list[Outcome], checks: UserConstraints) -> bool:
        acceptable = [each for each in outcomes if each.feasible and checks.violation(each) <= TOLERANCE]
        for outcome in acceptable:
            self.incumbent.offer(outcome, self.multipliers)
        return bool(acceptable)


def _fan_of(problem: Problem, multipliers: Multipliers) -> list[Multipliers]:
    """With those on stock and fill rates scaled. A plain limit on JIT has a constraint that says enough."""
    on_stock = replace(multipliers, limit_price=multipliers.limit_price * problem.on_stock)
    others = (multipliers.limit_price - on_stock.limit_price) * (not problem.has_plain_limits)
    fan = [on_stock.scaled(factor) for factor in _CUT_FAN if on_stock.as_vector(problem).any()]
    return [replace(each, limit_price=each.limit_price + others) for each in fan]


def _policies_near(problem: Problem, found: Policy) -> list[Outcome]:
    """A solution as real policies. Where it has L(r) above Q, one raises Q and the other raises r."""
    parts, chosen = problem.parts.take(found.offer), problem.options.of_policy(found)
    packs = np.round(found.order_quantity / np.where(parts.step > 0, parts.step, 1.0))
    quantity = np.where(parts.step > 0, packs * parts.step, found.order_quantity)
    quantity, point = parts.rounded_up(
        np.maximum(quantity, LEAST_QUANTITY_SHARE * parts.most_quantity), found.reorder_point
    )
    shortage = parts.lead_time.at(point).loss
    enough = np.where(shortage > quantity, parts.lead_time.point_at(quantity), point)
    return [
        outcome_of(problem, problem.options.policy(chosen, q, r))
        for q, r in (
            parts.rounded_up(np.maximum(quantity, shortage), point),
            parts.rounded_up(quantity, enough),
        )
    ]
