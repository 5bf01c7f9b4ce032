"""One round of the MIP: build it, solve it, take policies from it, and cut its solution off."""

from dataclasses import replace

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException

from formulations.clock import Clock
from formulations.errors import SolverError
from formulations.mip.answer import Answer, Effort, solve_matrix
from formulations.mip.grid import Grid, Standpoint
from formulations.mip.matrix import compile_model, units_of
from formulations.mip.model import (
    Model,
    ModelData,
    build_relaxation,
    relax_fine_steps,
    standpoint_of,
    whole_values,
)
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
from instances.instance import Instance
from instances.policy import Policy

# HiGHS's bound is lowered by this share of the cost, for its tolerances.
SOLVER_MARGIN = 2e-8
# No mode may cost more than this many typical costs, or once scaled HiGHS would take it for infinite.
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
        instance: Instance,
        incumbent: Incumbent,
        fill: Floats,
        multipliers: Multipliers,
        constraints: AddConstraints | None,
    ) -> None:
        self.instance, self.incumbent, self.constraints = instance, incumbent, constraints
        self.problem = problem = incumbent.problem
        self.grid = Grid(problem.parts)
        self.fill, self.multipliers = fill, multipliers
        self.response = respond(problem, fill, multipliers)
        self._on_stock = problem.on_stock
        self.prices = [multipliers] + [
            replace(multipliers, limit_price=multipliers.limit_price * self._on_stock).scaled(factor)
            for factor in _CUT_FAN
        ]
        """Where to cut for the components outside the core."""
        self._seen: Tuned | None = None

    def data(self, core: Core) -> ModelData:
        """What to build the model from, with tangents for new components and at the incumbent."""
        new = np.array([j for j in core.components.tolist() if j not in self.grid.components], dtype=np.intp)
        squeezed = self._on_stock.any() or self.constraints
        fan = _PRICE_FAN + (_HOLDING_FAN if squeezed else [])
        if 8 * len(core.components) < len(self.problem.parts.demand):
            # So small a core cannot move the prices, and a lighter model searches its modes faster.
            fan = fan[:1]
        self.grid.surround(new, self.response, fan)
        if (best := self.incumbent.best) and (new.size or best is not self._seen):
            self._seen = best
            self._touch(core, best)
        return ModelData(self.instance, core, self.grid)

    def build(self, data: ModelData, clock: Clock) -> tuple[Model, UserConstraints | None]:
        model = build_relaxation(data, clock)
        return model, UserConstraints(model, self.constraints) if self.constraints else None

    def round(self, core: Core, effort: Effort) -> Answer:
        """The answer's bound is on controllable cost, and no known policy beats it."""
        data = self.data(core)
        model, checks = self.build(data, effort.clock)
        if not effort.fine_steps:
            relax_fine_steps(model, data, self.response.stocking.order_quantity[core.components])
        effort = replace(effort, apart=bool(checks and checks.has_integers))
        answer = self._solve(model, data, effort)
        # HiGHS's presolve is behind most wrong answers, so a surprising one is asked for again without it.
        if answer.bound > self.incumbent.cost or answer.bound == np.inf or answer.failed:
            answer = self._solve(model, data, replace(effort, presolve=False))
        if answer.has_solution:
            standpoint = standpoint_of(model)
            if checks:
                self._harvest_constrained(data, standpoint, checks, effort)
            else:
                self._harvest(core, standpoint)
            self.grid.refine(core.components, standpoint, point_matters=bool(checks and checks.holds.any()))
        if answer.bound > self.incumbent.cost:
            raise SolverError("HiGHS", answer.bound, self.incumbent.cost)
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
        dearest_mode = float(np.abs(matrix.cost[matrix.integer]).max(initial=0))
        best = self.incumbent.best
        known = whole_values(model, data, best.outcome.policy) if best and effort.from_known else {}
        answer = solve_matrix(matrix, effort, max(typical, dearest_mode / _WIDEST_COST_RANGE), known)
        margin = SOLVER_MARGIN * max(abs(answer.bound), self.problem.negligible_cost)
        margin += 1e-14 * abs(matrix.offset)
        return replace(answer, bound=answer.bound - margin) if np.isfinite(answer.bound) else answer

    def _touch(self, core: Core, tuned: Tuned) -> None:
        """Make the model exact at a policy, so that it cannot undercut it with the same modes."""
        outcome, inside = tuned.outcome, core.components
        policy, stocked = outcome.policy, inside[outcome.policy.stocked[inside]]
        self.grid.touch(stocked, policy.order_quantity[stocked], policy.reorder_point[stocked])
        with np.errstate(divide="ignore"):
            shortfall = core.problem.uses @ -np.log1p(-outcome.shortage_probability[inside])
        if len(inside) == len(policy.stocked):
            self.grid.break_at(shortfall, (1.0, 1.5, 8.0))
        self.prices.append(tuned.multipliers)

    def _harvest(self, core: Core, standpoint: Standpoint) -> None:
        problem, incumbent = self.problem, self.incumbent
        kept = core.problem.margin / np.where(problem.margin > 0, problem.margin, 1)
        fill = kept * np.exp(-standpoint.product_shortfall)
        can_stock, can_jit = core.settled.parts.can_stock.copy(), core.settled.parts.can_jit.copy()
        can_stock[core.components], can_jit[core.components] = standpoint.stocked, ~standpoint.stocked
        stocked = can_stock
        if (can_stock & can_jit).any():
            rest = problem.restricted(can_stock, can_jit)
            point = best_multipliers(
                rest, fill, self.multipliers, 1e-8 * incumbent.cost if incumbent.best else 0
            )
            self.prices.append(point.multipliers)
            stocked, _ = fit_jit_limits(rest, point, point.response.stocked)
        if problem.parts.is_discrete.any() and len(core.components) == len(stocked):
            incumbent.try_modes(
                stocked,
                fill,
                self.multipliers,
                pinned(problem, _policies_near(problem, standpoint)[0].policy),
            )
        if tuned := incumbent.try_modes(stocked, fill, self.multipliers):
            self._touch(core, tuned)
        if not problem.has_limits:
            incumbent.descend(fill)

    def _harvest_constrained(
        self, data: ModelData, standpoint: Standpoint, checks: UserConstraints, effort: Effort
    ) -> None:
        """Offer the solution itself, its modes tuned, and a mix, as far as the constraints allow."""
        problem = self.problem
        own = _policies_near(problem, standpoint)
        accepted = self._offer(own, checks)
        if tuned := tune(
            problem, standpoint.stocked, np.exp(-standpoint.product_shortfall), self.multipliers
        ):
            free = respond(problem, own[0].fill_rate, tuned.multipliers).stocking
            mixed = replace(
                standpoint,
                order_quantity=np.where(checks.holds, standpoint.order_quantity, free.order_quantity),
                reorder_point=np.where(checks.holds, standpoint.reorder_point, free.reorder_point),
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
        for variable, stocked in zip(model.stocked.values(), standpoint.stocked.tolist(), strict=True):
            variable.bounds = (int(stocked), int(stocked))
        answer = self._solve(model, careful, effort)
        if answer.has_solution and careful_checks:
            # Caution distorts the user's constraints too, so the policy faces the undistorted ones.
            checks.take_own_values(careful_checks)
            inside = standpoint_of(model)
            self._offer(_policies_near(problem, inside), checks)
            self.grid.refine(data.core.components, inside, point_matters=bool(checks.holds.any()))

    def _offer(self, outcomes: list[Outcome], checks: UserConstraints) -> bool:
        acceptable = [each for each in outcomes if each.feasible and checks.violation(each) <= TOLERANCE]
        for outcome in acceptable:
            self.incumbent.offer(outcome, self.multipliers)
        return bool(acceptable)


def _policies_near(problem: Problem, standpoint: Standpoint) -> list[Outcome]:
    """A solution as real policies. Where it has L(r) above Q, one raises Q and the other raises r."""
    parts, stocked = problem.parts, standpoint.stocked
    packs = np.round(standpoint.order_quantity / np.where(parts.step > 0, parts.step, 1.0))
    quantity = np.where(parts.step > 0, packs * parts.step, standpoint.order_quantity)
    quantity, point = parts.rounded_up(
        np.maximum(quantity, LEAST_QUANTITY_SHARE * parts.most_quantity), standpoint.reorder_point
    )
    shortage = parts.lead_time.at(point).loss
    enough = np.where(shortage > quantity, parts.lead_time.point_at(quantity), point)
    return [
        outcome_of(problem, Policy(stocked, q * stocked, r * stocked))
        for q, r in (
            parts.rounded_up(np.maximum(quantity, shortage), point),
            parts.rounded_up(quantity, enough),
        )
    ]
