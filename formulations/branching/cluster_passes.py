"""Passes through the combinations of each cluster, such as a store or a supplier, by itself.

Their gaps add up, so a tree that split one cluster after another would never end. A pass gives a bound, and the
weakest combination of every cluster gives the next policy.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from formulations.branching.choices import choices_in
from formulations.branching.node import Node, problem_in
from formulations.branching.search import Search
from formulations.branching.survivors import WORK_A_FIGURE, region_of, survivors_of
from formulations.checker.proof_form import most_sets, most_width
from formulations.checker.rules.bound import Bounding
from formulations.checker.rules.cases import Cases
from formulations.checker.rules.clusters import MOST_LIMITS, NONE, Clusters
from formulations.checker.steps import ClusterStep
from formulations.model.outcome import Outcome, outcome_of
from formulations.policies.packing import pinned
from formulations.policies.tuning import aim_inside, cheapest_feasible, refilled, within_limits
from formulations.prices.continuous import MOST_SHORTFALL
from formulations.prices.dual import best_multipliers
from formulations.prices.pricing import Multipliers, respond
from instances.arrays import Floats, Indices
from instances.policy import Policy

# A limit on more than this share of the components would join the clusters. It keeps one price.
_WIDE = 0.5
# The clusters that are passed over may together lose this share of the gap asked for.
_NEGLIGIBLE = 0.1
# The multipliers on stock and orders are tried at these multiples. The last enforces its limit.
_FACTORS = (1.0, 0.99, 1.01, 0.97, 1.03, 0.9, 1.1, 0.7, 1.4, 0.4, 2.5, 0.0, 10.0, 1e4)
_MOST_PASSES = 8
# A pass keeps this many partial combinations in all its stages together, and the next this many times more.
_FIRST_EFFORT, _WIDENING, _MOST_EFFORT = 2e5, 4, 4e6
# Passes end with one that leaves more than this share of the gap, at the most effort.
_SLOW_PROGRESS = 0.7
# A component is a choice if another of its options is within this many times what its cluster may gain.
_CLOSE_CALL = 10
# The multipliers of a combination are found to this share of the gap asked for.
_PRECISION = 0.01
# NumPy's overhead for a stage is worth this many partial combinations.
_STAGE_OVERHEAD = 200


class ClusterPasses:
    def __init__(self, search: Search, node: Node, clusters: Clusters) -> None:
        self.search, self.node, self.clusters = search, node, clusters
        self.local = problem_in(search.problem, node.region)
        self.first = node.multipliers.as_vector(self.local)
        self.on_stock = clusters.limits[self.local.on_stock[clusters.limits]]
        self.sets = [self._with_prices(x * self.first) for x in _FACTORS] if self.on_stock.size else []

    @classmethod
    def of(cls, search: Search, node: Node) -> Self | None:
        """For the clusters in which the best policy stands above the bound, if the plant has several."""
        plant, region, problem = search.plant, node.region, search.problem
        counted = sum(np.diff(matrix.indptr) for matrix in plant.limits.matrices)
        limits = np.flatnonzero(counted <= _WIDE * len(problem.parts.demand))
        if len(limits) < 2 or (clusters := Clusters.of(plant, region, limits)).count < 2:
            return None
        excess = cls(search, node, clusters)._excess(node.multipliers)
        matters = excess > _NEGLIGIBLE * search.tolerance / clusters.count
        matters &= np.bincount(clusters.of_limit) <= MOST_LIMITS
        if not matters.any():
            return None
        return cls(search, node, Clusters.of(plant, region, limits[matters[clusters.of_limit]]))

    def run(self, bounding: Bounding) -> None:
        """`bounding` is of the node's multipliers. Only the pass with the highest bound enters the proof."""
        search, node, effort = self.search, self.node, _FIRST_EFFORT
        best, region = None, node.region
        try:
            for _ in range(_MOST_PASSES):
                search.clock.check()
                was_open = search.target - region.bound
                if (step := self._step(bounding, effort)) is None:
                    return
                penalties, walks = step.walks(search.plant, node.region)
                search.count_values(2 * len(step.multipliers) * len(penalties.cases.option))
                reached, weakest, is_full = [], [], False
                for walk, gain in walks:
                    search.clock.check()
                    stages = list(walk.stages(gain, step.width))
                    reached.append(stages[-1].bound(gain))
                    weakest += [x.cases for x in survivors_of(stages, gain)[:1]]
                    is_full |= stages[-1].set_aside > 0
                    kept = sum(len(stage.room) + _STAGE_OVERHEAD for stage in stages)
                    search.work += kept * (len(step.multipliers) + len(node.fill)) * WORK_A_FIGURE
                if (raised := step.raised(node.region, penalties, reached)).bound > region.bound:
                    best, region = step, raised
                if region.bound < search.target:
                    self._try(penalties.cases, [case for cases in weakest for case in cases])
                is_slow = search.target - region.bound > _SLOW_PROGRESS * was_open
                if region.bound >= search.target or (is_slow and (effort >= _MOST_EFFORT or not is_full)):
                    return
                effort = min(effort * _WIDENING, _MOST_EFFORT) if is_slow else effort
        finally:
            if best:
                node.record(best, region)

    @property
    def _best(self) -> Outcome:
        assert self.search.incumbent.best
        return self.search.incumbent.best.outcome

    def _step(self, bounding: Bounding, effort: float) -> ClusterStep | None:
        """Aimed at the best policy, whose own multipliers come first: the slopes then fit it."""
        search, local, policy, cluster = (
            self.search,
            self.local,
            self._best.policy,
            self.clusters.of_component,
        )
        first = self.first
        if self.on_stock.size and not local.is_discrete.any():
            own = best_multipliers(
                pinned(aim_inside(local), policy), self.node.fill, self.node.multipliers, 0.0
            )
            first = first if own.diverged else self._with_prices(own.multipliers.as_vector(local))
        room = np.append(self._excess(self.node.multipliers), 0.0)[cluster]
        if not (choices := choices_in(search, self.node.region, bounding, room, _CLOSE_CALL)):
            return None
        others = [x * np.isin(np.arange(len(x)), self.clusters.limits) for x in self.sets]
        sets = np.array([first, *others[: most_sets(search.plant) - 1]])
        listed = np.unique(search.plant.instance.offer_component[[each.offer for each in choices]])
        width = min(int(effort / len(listed)) + 1, most_width(search.plant, len(sets) + MOST_LIMITS, choices))
        gains = np.maximum(self._excess(Multipliers.from_vector(local, first)), 0)
        near = tuple(local.options.of_policy(policy)[listed].tolist())
        return ClusterStep(sets, choices, width, self.clusters.limits, gains, near)

    def _try(self, cases: Cases, chosen: list[int]) -> None:
        """The best policy with these cases, kept in each cluster where they are better."""
        search, node, known, options = self.search, self.node, self._best, self.local.options
        others = options.marked(options.of_policy(known.policy))
        local = problem_in(
            search.problem, region_of(search, replace(node.region, is_open=others), cases, chosen)
        )
        if not (chosen and local.has_an_option_for_each):
            return
        aim = aim_inside(local)
        point = best_multipliers(aim, node.fill, node.multipliers, _PRECISION * search.tolerance)
        search.count_dual(local)
        if self.on_stock.size:
            self.sets.append(self._with_prices(point.multipliers.as_vector(local)))
        found = within_limits(search.problem, aim, point, node.fill, together=True)
        found = found or outcome_of(search.problem, point.response.policy)
        is_better = self._costs(found) < self._costs(known)
        is_better[self.clusters.of_limit[found.over_limit[self.clusters.limits]]] = False
        is_new = np.append(is_better, False)[self.clusters.of_component]
        pairs = zip(vars(found.policy).values(), vars(known.policy).values(), strict=True)
        mixed = Policy(*(np.where(is_new, new, old) for new, old in pairs))
        policies = [mixed, *refilled(aim_inside(self.local), [mixed], node.fill, node.multipliers)]
        if outcome := cheapest_feasible(search.problem, policies):
            search.incumbent.offer(outcome, node.multipliers)

    def _with_prices(self, vector: Floats) -> Floats:
        """The node's multipliers, with those of another vector on the clusters' stock and orders."""
        return np.where(np.isin(np.arange(len(vector)), self.on_stock), vector, self.first)

    def _costs(self, outcome: Outcome) -> Floats:
        """Of each cluster, with its shortages and its use of the other limits priced."""
        local, policy, multipliers = self.local, outcome.policy, self.node.multipliers
        outside = multipliers.limit_price.copy()
        outside[self.clusters.limits] = 0
        use = local.use_of(local.options.of_policy(policy), outcome.average_stock, policy.order_quantity)
        price = local.used_by @ (local.margin * self.node.fill + multipliers.fill_price)
        shortfall = np.minimum(outcome.shortfall, MOST_SHORTFALL)
        return self._totals(
            self.clusters.of_component, outcome.component_cost + price * shortfall + outside @ use
        )

    def _excess(self, multipliers: Multipliers) -> Floats:
        """What the best policy costs in each cluster above the bound at these multipliers."""
        clusters, value = self.clusters, respond(self.local, self.node.fill, multipliers).value
        credit = (multipliers.limit_price * self.local.allowance)[clusters.limits]
        bound = self._totals(clusters.of_component, value) - self._totals(clusters.of_limit, credit)
        return self._costs(self._best) - bound

    def _totals(self, cluster: Indices, figure: Floats) -> Floats:
        return np.asarray(np.bincount(cluster - NONE, figure, self.clusters.count + 1)[1:], dtype=np.float64)
