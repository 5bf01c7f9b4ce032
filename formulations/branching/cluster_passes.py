"""Passes through the combinations of each cluster, such as a store or a supplier, by itself.

Their gaps add up, so a tree that split one cluster after another would never end. A pass gives a bound,
and the weakest combination of every cluster gives the next policy.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from formulations.branching.choices import choices_in
from formulations.branching.node import Node, problem_in
from formulations.branching.search import Search
from formulations.branching.splits import mixed_choice
from formulations.branching.survivors import WORK_A_FIGURE, region_of, survivors_of
from formulations.checker.proof_form import LARGEST, most_sets, most_width
from formulations.checker.region import Region, Split
from formulations.checker.rules.bound import Bounding
from formulations.checker.rules.cases import Cases
from formulations.checker.rules.clusters import MOST_LIMITS, NONE, Clusters
from formulations.checker.steps import ClusterStep
from formulations.model.outcome import Outcome, outcome_of
from formulations.policies.packing import pinned
from formulations.policies.tuning import aim_inside, cheapest_feasible, refilled, within_limits
from formulations.prices.continuous import MOST_SHORTFALL
from formulations.prices.dual import best_multipliers
from formulations.prices.lagrangian import DualPoint
from formulations.prices.pricing import Multipliers, respond
from instances.arrays import Floats, Indices

# A limit on more than this share of the components would join the clusters. It keeps one price.
_WIDE = 0.5
# Passes are made if the clusters account for this share of what is left of the gap.
_WORTH_A_PASS = 0.3
# The clusters that are passed over may together lose this share of the gap asked for.
_NEGLIGIBLE = 0.1
# The multipliers on stock and orders are tried at these multiples. The last enforces its limit.
_FACTORS = (1.0, 0.97, 1.03, 0.85, 1.2, 0.5, 2.0, 0.0, 10.0, 1e4)
# More are spread evenly to this many times as far as the best policy's own stand, or at least this share.
_REACH, _LEAST_REACH = 1.6, 0.02
# A pass that leaves this share of the gap is slow. The next has more of those sets, and is wider.
_SLOW_PROGRESS, _MOST_PASSES = 0.5, 8
# If that leaves this share, it is not sets or width that are lacking.
_NO_PROGRESS = 0.95
_SPREAD_SETS, _WIDTHS = (4, 16, 48), (100, 1_000, 8_000)
# Passes end before one would value more cases than this, in all its sets.
_MOST_VALUES = 2e6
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
        self._left_open = np.zeros(clusters.count)

    @classmethod
    def of(cls, search: Search, node: Node) -> Self | None:
        """For the clusters in which the best policy stands above the bound, if the plant has several."""
        plant, region, problem = search.plant, node.region, search.problem
        counted = sum(np.diff(matrix.indptr) for matrix in plant.limits.matrices)
        limits = np.flatnonzero(counted <= _WIDE * len(problem.parts.demand))
        if len(limits) < 2 or (clusters := Clusters.of(plant, region, limits)).count < 2:
            return None
        excess = cls(search, node, clusters)._room()
        matters = excess > _NEGLIGIBLE * search.tolerance / clusters.count
        matters &= np.bincount(clusters.of_limit) <= MOST_LIMITS
        if not excess[matters].sum() > _WORTH_A_PASS * search.left_open(node):
            return None
        return cls(search, node, Clusters.of(plant, region, limits[matters[clusters.of_limit]]))

    def run(self, bounding: Bounding) -> None:
        """`bounding` is of the node's multipliers. Only the pass with the highest bound enters the proof."""
        search, node, level = self.search, self.node, 0
        best, region = None, node.region
        try:
            for _ in range(_MOST_PASSES):
                was_open = search.target - region.bound
                if (step := self._step(bounding, level)) is None:
                    return
                step, raised, cases, weakest = self._go_through(step)
                if raised.bound > region.bound:
                    best, region = step, raised
                if region.bound < search.target:
                    self._try(cases, weakest)
                left = search.target - region.bound
                if left <= 0 or (level and left > _NO_PROGRESS * was_open):
                    return
                if (level := level + (left > _SLOW_PROGRESS * was_open)) == len(_WIDTHS):
                    return
                if self.on_stock.size and _SPREAD_SETS[level] * len(cases.option) > _MOST_VALUES:
                    return
        finally:
            if best:
                node.record(best, region)

    def split(self, point: DualPoint) -> Split | None:
        """In the cluster that the last pass left furthest below the best policy."""
        response, menu = point.response, point.response.menu
        inside = self.clusters.of_component[menu.component] == self._left_open.argmax()
        weights = np.where(inside, point.weights, response.best[menu.component] == np.arange(len(inside)))
        found = mixed_choice(self.local, replace(point, weights=weights))
        return found if found and self._left_open.any() else None

    def _go_through(self, step: ClusterStep) -> tuple[ClusterStep, Region, Cases, list[int]]:
        """The step with its gains, what it leaves, and the cases of each cluster's weakest combination."""
        search, region, fill = self.search, self.node.region, self.node.fill
        search.clock.check()
        penalties, first = (
            step.penalties(search.plant, region),
            Multipliers.from_vector(self.local, step.multipliers[0]),
        )
        search.count_values(2 * len(step.multipliers) * len(penalties.cases.option))
        sales = self.local.used_by @ (self.local.margin * fill)
        on_lines = penalties.wholes[0] + penalties.lines.slope[: len(sales)] * sales
        step = replace(step, gains=np.fmin(np.fmax(self._excess(first, on_lines), 0), LARGEST))
        reached, weakest, figures = np.zeros_like(step.gains), [], len(step.multipliers) + len(fill)
        for cluster, walk, gain in step.walks(search.plant, region, penalties):
            search.clock.check()
            stages = list(walk.stages(gain, step.width))
            reached[cluster] = stages[-1].bound(gain)
            weakest += [case for survivor in survivors_of(stages, gain)[:1] for case in survivor.cases]
            search.work += (
                sum(len(stage.room) + _STAGE_OVERHEAD for stage in stages) * figures * WORK_A_FIGURE
            )
        self._left_open = step.gains - reached
        return step, step.raised(region, penalties, reached.tolist()), penalties.cases, weakest

    @property
    def _best(self) -> Outcome:
        assert self.search.incumbent.best
        return self.search.incumbent.best.outcome

    def _step(self, bounding: Bounding, level: int) -> ClusterStep | None:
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
                pinned(aim_inside(search.problem), policy), self.node.fill, self.node.multipliers, 0.0
            )
            first = first if own.diverged else self._with_prices(own.multipliers.as_vector(local))
        room = np.append(self._room(), 0.0)[cluster]
        if not (choices := choices_in(search, self.node.region, bounding, room)):
            return None
        reach = np.maximum(_REACH * np.abs(first - self.first), _LEAST_REACH * self.first)
        spread = np.linspace(-1, 1, _SPREAD_SETS[level] if self.on_stock.size else 0)
        others = [*self.sets, *(self._with_prices(np.maximum(self.first + x * reach, 0)) for x in spread)]
        # The checker takes all other multipliers from the first set, so the proof need not list them.
        others = [x * np.isin(np.arange(len(x)), self.clusters.limits) for x in others]
        sets = np.array([first, *others[: most_sets(search.plant) - 1]])
        listed = np.unique(search.plant.instance.offer_component[[each.offer for each in choices]])
        width = min(_WIDTHS[level], most_width(search.plant, len(sets) + MOST_LIMITS, choices))
        near = tuple(local.options.of_policy(policy)[listed].tolist())
        return ClusterStep(sets, choices, width, self.clusters.limits, np.zeros(0), near)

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
        changed = np.flatnonzero(np.append(is_better, False)[self.clusters.of_component])
        mixed = known.policy.with_settings(changed, found.policy.take(changed))
        policies = [mixed, *refilled(aim_inside(search.problem), [mixed], node.fill, node.multipliers)]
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

    def _excess(self, multipliers: Multipliers, value: Floats) -> Floats:
        """What the best policy costs in each cluster above the bound, given each component's value."""
        clusters, credit = (
            self.clusters,
            (multipliers.limit_price * self.local.allowance)[self.clusters.limits],
        )
        bound = self._totals(clusters.of_component, value) - self._totals(clusters.of_limit, credit)
        return self._costs(self._best) - bound

    def _room(self) -> Floats:
        """That excess at the node's multipliers."""
        multipliers = self.node.multipliers
        return self._excess(multipliers, respond(self.local, self.node.fill, multipliers).value)

    def _totals(self, cluster: Indices, figure: Floats) -> Floats:
        return np.asarray(np.bincount(cluster - NONE, figure, self.clusters.count + 1)[1:], dtype=np.float64)
