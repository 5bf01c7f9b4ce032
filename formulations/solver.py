"""Close the gap between a policy and a bound, by the proof's tree and by rounds of the MIP in turn."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from formulations.branching.estimates import estimated_plant
from formulations.branching.search import Search
from formulations.branching.tree import PriceTree
from formulations.checker.verdict import replayed_bound
from formulations.clock import Clock, StoppedError
from formulations.errors import SolverError
from formulations.mip.conditions import Conditions
from formulations.mip.presolve import LEAST_CORE
from formulations.mip.rounds import Rounds
from formulations.model.outcome import outcome_of
from formulations.model.problem import Problem
from formulations.policies.incumbent import Incumbent
from formulations.policies.tuning import Tuned
from instances.instance import Instance
from instances.links import Linked
from instances.policy import Policy
from instances.rule_rows import rows_of

Status = Literal["optimal", "time_limit", "interrupted", "infeasible", "stalled"]


@dataclass(frozen=True)
class _Schedule:
    """Work is that of `Search`: a million is about a second."""

    first_work: float = 4e6
    """The tree closes most instances within this, before the MIP is built.

    Each later turn doubles the work.
    """
    longest_proof: float = 1.2e8
    """Where HiGHS has settled the question, the proof is given up at this."""
    share_of_highs: float = 0.15
    """While the tree can grow, a round gets this share of the time so far."""
    work_before_whole_model: float = 3e7
    """Without a policy there is no presolve, and the whole MIP of a large instance is slow."""
    opinion_rounds: int = 3
    opinion_nodes: int = 200
    opinion_seconds: float = 1.5
    """Once the proof has closed the gap, HiGHS is a second opinion, and gets no more than these three."""
    audited_work: float = 5e5
    """Up to this, a proof that rests on SciPy's functions is replayed with Arb's before it is claimed."""


_SCHEDULE = _Schedule()
# A replay on another machine may find slightly other hints, so a proof claims this share less than it
# reaches.
_REPLAY_MARGIN = 1e-8
# The tree aims for this share of the gap asked for, which leaves room for that margin.
_SHARE_OF_GAP = 0.8


@dataclass(frozen=True)
class Progress:
    """The state after a round. Round 0 is the bound from prices. Profit is None until a policy is found."""

    round: int
    profit: float | None
    bound: float
    gap: float | None
    seconds: float


@dataclass(frozen=True)
class Settings:
    gap: float = 1e-6
    time_limit: float = np.inf
    presolve: bool = True
    constraints: Conditions | None = None
    """Those of a user's that the instance does not hold as rows or bounds. The tree does not know them."""
    progress: Callable[[Progress], object] | None = None
    starts: tuple[Policy, ...] = ()
    """Policies to try first. They need not be feasible."""
    wants_proof: bool = True
    """Whether to go on for the proof's sake once HiGHS has settled the question."""
    any_policy: bool = False
    """Whether to stop at the first feasible policy."""


class Solver:
    """A solve. Its policy and bounds are valid at every moment, so it can be stopped at any."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self.clock = Clock(settings.time_limit)
        self.instance, self.settings = instance, settings
        self.linked = Linked.of(instance)
        instance = self.linked.instance
        self.problem = problem = Problem.of(instance)
        """With the suppliers as links, like the incumbent, the tree and the MIP."""
        self.incumbent = Incumbent(problem)
        plant = estimated_plant(instance)
        # Under constraints that it does not know, the tree solves a relaxation, with policies of its own.
        guide = Incumbent(problem) if settings.constraints else self.incumbent
        self.tree = PriceTree(Search(problem, plant, guide, _SHARE_OF_GAP * settings.gap, self.clock))
        self.mip = Rounds(
            self.linked, self.incumbent, self.tree, settings.gap, settings.constraints, settings.presolve
        )
        self._replayed, self._margin = np.inf, min(_REPLAY_MARGIN, settings.gap / 8)

    @property
    def proven_bound(self) -> float:
        """The bound on controllable cost that `proof` reaches, less a margin for its replay."""
        bound = min(self.tree.bound, self._replayed)
        if bound == np.inf:
            return 0.0
        return max(bound - self._margin * max(bound, self.problem.negligible_cost), 0.0)

    @property
    def bound(self) -> float:
        """Under constraints that the tree does not know, its bound is a relaxation's, and so still holds."""
        return max(self.proven_bound, self.mip.bound)

    def result(self) -> tuple[Problem, Tuned | None]:
        """The problem as it was stated, with no links, and the best policy of that."""
        best = self.incumbent.best
        if not self.linked.links.suppliers:
            return self.problem, best
        problem = Problem.of(self.instance)
        if not best:
            return problem, None
        rows = rows_of(self.linked.instance)
        is_stated = rows.sides[0] < len(rows_of(self.instance).names)
        multipliers = replace(best.multipliers, limit_price=best.multipliers.limit_price[is_stated])
        return problem, Tuned(
            outcome_of(problem, self.linked.without_links(best.outcome.policy)), multipliers
        )

    def proof(self) -> list[dict[str, Any]] | None:
        """Of the bound on the policy, or else that there is no policy. None if there is no such proof."""
        has_one = not self.settings.constraints if self.incumbent.best else self._proves_infeasible
        return self.tree.proof() if has_one else None

    def run(self) -> Status:
        try:
            with suppress(StoppedError):
                self._search()
            if not self.clock.interrupted:
                self._audit()
        except KeyboardInterrupt:
            self.clock.interrupt()
        if self._is_infeasible:
            return "infeasible"
        if self.mip.bound > self.incumbent.cost:
            raise SolverError("HiGHS", self.mip.bound, self.incumbent.cost)
        if self._closes(self.bound) and not self.clock.interrupted:
            return "optimal"
        return self.clock.reason or "stalled"

    @property
    def _proves_infeasible(self) -> bool:
        return self.tree.bound == np.inf

    @property
    def _is_infeasible(self) -> bool:
        return self.incumbent.best is None and (self._proves_infeasible or self.mip.bound == np.inf)

    def _closes(self, bound: float) -> bool:
        return bool(self.incumbent.best) and self.problem.gap(self.incumbent.cost, bound) <= self.settings.gap

    @property
    def _is_settled(self) -> bool:
        """By the proof, or on HiGHS's word."""
        enough = self.settings.any_policy and self.incumbent.best is not None
        return enough or self._is_infeasible or self._closes(self.bound)

    def _search(self) -> None:
        guide = self.tree.search.incumbent
        guide.try_options(self.problem.options.in_modes(~self.problem.can_jit), None, None)
        for policy in self.settings.starts:
            guide.start_from(self.linked.extended(policy))
        if self.settings.any_policy and self.incumbent.best:
            return
        self.tree.start()
        if self._proves_infeasible:
            return
        self._report()
        if not self.settings.presolve:
            self._refine_whole_model()
        elif self.settings.constraints:
            self._refine_constrained()
        else:
            self._take_turns()
        if self.settings.constraints:
            return
        if self.settings.wants_proof:
            self._grow(_SCHEDULE.longest_proof)
        if self.settings.presolve and self._closes(self.proven_bound) and not self.settings.any_policy:
            self._ask_second_opinion()

    def _take_turns(self) -> None:
        """Which of the two will close a hard gap cannot be told, so both get more effort in turn."""
        work, is_small = _SCHEDULE.first_work, len(self.instance.components.ids) <= LEAST_CORE
        while self.tree.can_grow or self.mip.can_gain:
            self._grow(work)
            if self._is_settled:
                return
            worth_a_round = self.incumbent.best or is_small or work > _SCHEDULE.work_before_whole_model
            if self.mip.can_gain and (worth_a_round or not self.tree.can_grow):
                self._round(_SCHEDULE.share_of_highs * self.clock.elapsed if self.tree.can_grow else np.inf)
            if self._is_settled:
                return
            work = 2 * max(work, self.tree.search.work) if self.tree.can_grow else work

    def _refine_whole_model(self) -> None:
        """Until HiGHS's own bound closes the gap."""
        while self.mip.can_gain and not self._closes(self.mip.bound):
            self._round()
            if self.settings.any_policy and self.incumbent.best:
                return

    def _refine_constrained(self) -> None:
        """The tree's bound can close the gap only if the constraints that it does not know cost little."""
        self.tree.grow(_SCHEDULE.first_work, until_feasible=True)
        while self.mip.can_gain and not self._is_settled:
            self._round()
            if not self._is_settled and self._closes(self.tree.search.incumbent.cost):
                self._grow(self.tree.search.work + _SCHEDULE.first_work)

    def _ask_second_opinion(self) -> None:
        """A bound from HiGHS that the policy beats, or a policy that beats the proof, is an error."""
        end = self.clock.elapsed + _SCHEDULE.opinion_seconds
        while self.mip.count < _SCHEDULE.opinion_rounds and self.mip.can_gain and self.clock.elapsed < end:
            self._round(end - self.clock.elapsed, _SCHEDULE.opinion_nodes)
            if self._closes(self.mip.bound) or not self.mip.holds_everything:
                return

    def _grow(self, work: float) -> None:
        if self.tree.can_grow and self.tree.search.work < work:
            self.tree.grow(work, until_feasible=self.settings.any_policy)
            if not self._is_infeasible:
                self._report()

    def _round(self, seconds: float = np.inf, nodes: int | None = None) -> None:
        self.mip.solve_next(seconds, nodes)
        if not self._is_infeasible:
            self._report()
        self.clock.check()

    def _audit(self) -> None:
        """Claim no more than a replay with Arb reaches, where that is cheap."""
        demand, settings = self.problem.parts.lead_time, self.settings
        if settings.constraints or not (demand.kind.any() and self.incumbent.best and settings.wants_proof):
            return
        if self.tree.search.work <= _SCHEDULE.audited_work:
            self._replayed = replayed_bound(self.instance, self.tree.proof(), self.incumbent.cost)

    def _report(self) -> None:
        if self.settings.progress:
            best, base = self.incumbent.best, self.problem.base_profit
            profit = best.outcome.profit if best else None
            gap = self.problem.gap(best.outcome.cost, self.bound) if best else None
            self.settings.progress(
                Progress(self.mip.count, profit, base - self.bound, gap, self.clock.elapsed)
            )
