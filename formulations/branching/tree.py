"""Branch and bound by prices, over fill rates and modes. The tree that it leaves is the proof."""

import heapq
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import numpy as np

from formulations.branching.boxes import Box, Squeeze, intercept, squeeze
from formulations.clock import Clock
from formulations.errors import SolverError
from formulations.model.problem import Problem
from formulations.policies.incumbent import Incumbent
from formulations.prices.dual import DualPoint, best_multipliers, proves_infeasible
from formulations.prices.pricing import Multipliers
from instances.arrays import Floats

_MOST_STEPS_PER_NODE = 25
# A step costs as much as this many components would, on top of the real ones.
_STEP_OVERHEAD = 150


@dataclass(eq=False)
class Node:
    box: Box
    fill: Floats
    """The fill rates that look best in the box."""
    multipliers: Multipliers
    bound: float = 0.0
    modes: tuple[tuple[int, bool], ...] = ()
    """The components branched on so far, and whether each is stocked."""
    steps: list[Multipliers] = field(default_factory=list)
    split: dict[str, Any] | None = None
    """How to branch. It is part of the proof only once there are children."""
    children: tuple["Node", ...] = ()
    infeasible: bool = False


class PriceTree:
    def __init__(self, problem: Problem, incumbent: Incumbent, gap: float, clock: Clock) -> None:
        self.problem, self.incumbent, self.gap, self.clock = problem, incumbent, gap, clock
        box = Box.whole(problem)
        self.root = Node(box, box.high, Multipliers.zero(problem))
        self.work = 0
        """Steps times components: what the proof costs to replay."""
        self._order = count()
        self._open: list[tuple[float, int, Node]] = []

    def nodes(self) -> list[Node]:
        """In preorder."""
        found, stack = [], [self.root]
        while stack:
            found.append(stack.pop())
            stack += reversed(found[-1].children)
        return found

    @property
    def bound(self) -> float:
        """The weakest leaf's bound. Some leaf holds the optimum, so a real policy cannot beat them all."""
        weakest, cost = min(node.bound for node in self.nodes() if not node.children), self.incumbent.cost
        if self.incumbent.best and self.problem.gap(cost, weakest) < -1e-8:
            raise SolverError("Prices", weakest, cost)
        return min(weakest, cost)

    @property
    def infeasible(self) -> bool:
        return all(node.infeasible for node in self.nodes() if not node.children)

    def start(self) -> None:
        self._explore(self.root)

    def grow(self, gap: float, most_work: int, until_feasible: bool = False) -> None:
        """Branch where the bound is weakest, until it is within `gap` or the proof is too long."""
        while self._open and self.work < most_work and self.clock.left:
            if self._open[0][0] >= self._target(gap) or (until_feasible and self.incumbent.best):
                break
            parent = heapq.heappop(self._open)[2]
            parent.children = self._children(parent)
            for child in parent.children:
                self._explore(child)

    def repeat_last_steps(self) -> None:
        """Give a replay whose boxes lag behind a few more steps at each leaf to catch up."""
        for node in self.nodes():
            if not node.children:
                node.steps += node.steps[-1:] * 4

    def proof(self) -> list[dict[str, Any]]:
        limited = self.problem.fill_limited
        return [
            {"steps": [[*step.limit.tolist(), *step.fill[limited].tolist()] for step in node.steps]}
            | ({"split": node.split} if node.children else {})
            for node in self.nodes()
        ]

    def _target(self, gap: float) -> float:
        cost = self.incumbent.cost
        return cost - gap * max(cost, self.problem.negligible_cost) if np.isfinite(cost) else np.inf

    def _children(self, parent: Node) -> tuple[Node, ...]:
        split, box = parent.split, parent.box
        assert split is not None
        if "component" in split:
            sides = [(box, (*parent.modes, (split["component"], stocked))) for stocked in (False, True)]
        else:
            at = np.where(np.arange(len(box.low)) == split["product"], split["at"], np.nan)
            halves = (Box(box.low, np.fmin(box.high, at)), Box(np.fmax(box.low, at), box.high))
            sides = [(half, parent.modes) for half in halves]
        return tuple(
            Node(side, np.clip(parent.fill, side.low, side.high), parent.multipliers, parent.bound, modes)
            for side, modes in sides
        )

    def _explore(self, node: Node) -> None:
        """Squeeze the node's box for as long as that pays, then decide how to branch."""
        problem = self.problem
        can_stock, can_jit = np.ones((2, len(problem.parts.demand)), dtype=bool)
        for component, stocked in node.modes:
            (can_jit if stocked else can_stock)[component] = False
        local = problem.restricted(can_stock, can_jit)
        for _ in range(_MOST_STEPS_PER_NODE):
            point = self._price(node, local)
            before, was_open = node.box, self.incumbent.cost - node.bound
            node.infeasible = point.ran_away and proves_infeasible(local, point.multipliers)
            if node.infeasible:
                # The proof has no rule for an empty region, so multipliers lift its bound out of reach.
                found = point.multipliers
                point = replace(point, multipliers=Multipliers(1e9 * found.limit, 1e9 * found.fill))
            step, multipliers = self._best_step(local, before, point)
            node.steps.append(multipliers)
            self.work += len(can_stock) + _STEP_OVERHEAD
            node.box, node.multipliers = before if step.box.is_empty else step.box, point.multipliers
            node.bound = self.incumbent.cost if step.box.is_empty else max(node.bound, step.bound)
            if node.infeasible or step.box.is_empty or node.bound >= self._target(self.gap):
                return
            priced_at, node.fill = node.fill, np.clip(step.fill, step.box.low, step.box.high)
            node.split, box_matters = self._choose_split(local, node, step, point, priced_at)
            width, was = (problem.margin @ (box.high - box.low) for box in (step.box, before))
            # Branching does little for a box of many products, so the root makes do with slower progress.
            pace = 0.97 if node is self.root else 0.8
            advancing = width < pace * was or self.incumbent.cost - node.bound < pace**4 * was_open
            if not (box_matters and advancing) or not self.clock.left:
                break
        if node is self.root and problem.limit_names and self.clock.left:
            self.incumbent.pack(point, node.fill)
        if node.split:
            heapq.heappush(self._open, (node.bound, next(self._order), node))

    def _best_step(self, local: Problem, box: Box, point: DualPoint) -> tuple[Squeeze, Multipliers]:
        """The multipliers suit one point of the box. Over a wide box, smaller ones can bound better."""
        known, multipliers = self.incumbent.cost, point.multipliers
        step = squeeze(local, box, multipliers, known)
        while (
            multipliers.limit.any()
            and point.value - step.bound > 0.01 * abs(point.value)
            and not point.ran_away
        ):
            smaller = replace(multipliers, limit=0.7 * multipliers.limit)
            trial = squeeze(local, box, smaller, known)
            if trial.bound - step.bound <= 0.001 * abs(point.value):
                break
            step, multipliers = trial, smaller
        return step, multipliers

    def _price(self, node: Node, local: Problem) -> DualPoint:
        """Multipliers for the node, looking for a better policy on the way."""
        incumbent, fixed = self.incumbent, float(intercept(local, node.fill).sum())
        if not local.has_limits:
            incumbent.descend(node.fill)
            return best_multipliers(local, node.fill, node.multipliers, 0.0)
        known = incumbent.cost if incumbent.best else node.bound
        at_root = node is self.root
        precision = max(0.05 * self.gap * known, 0.0 if at_root else 0.01 * (known - node.bound))
        # Going past the incumbent's cost leaves room for what the box gives away.
        enough = 2 * incumbent.cost - node.bound - fixed
        point = best_multipliers(local, node.fill, node.multipliers, precision, enough)
        if not point.ran_away and (worth := self._target(self.gap / 2) - fixed - point.value) > 0:
            incumbent.round_off(local, point, node.fill, worth)
        return replace(point, value=point.value + fixed)

    def _choose_split(
        self, local: Problem, node: Node, step: Squeeze, point: DualPoint, priced_at: Floats
    ) -> tuple[dict[str, Any] | None, bool]:
        """The branch to take, and whether it is the box rather than the modes that holds the bound down."""
        share, response, box = point.stocked_share, point.response, node.box
        on_mode = None
        if local.has_limits:
            remaining = self.incumbent.cost - node.bound
            box_matters = bool(point.value - node.bound > 0.25 * remaining)
            doubt = share * (1 - share)
            if (free := local.parts.can_stock & local.parts.can_jit).any():
                on_mode = {"component": int(np.argmax(np.where(free, (doubt + 1e-12) * response.value, -1)))}
                if not box_matters and doubt.max() > 1e-6:
                    return on_mode, False
        width = local.margin * (box.high - box.low)
        span = local.used_by @ width
        drop = (
            np.maximum(step.at_low.shortfall - step.secant, 0),
            np.maximum(step.secant - step.at_high.shortfall, 0),
        )
        # A concave value stands above its secant by at most this much per unit of price range.
        bend = drop[0] * drop[1] / np.where(span > 0, drop[0] + drop[1] + 1e-300, np.inf)
        blame, middle = width * (local.uses @ bend), node.fill
        if local.has_limits:
            # The multipliers suit the fill rates they were found at. The bound also drops by moving away.
            drift = intercept(local, priced_at) - intercept(local, step.fill)
            drift += local.margin * (local.uses @ step.secant) * (priced_at - step.fill)
            blame, middle = blame / 2 + drift, np.where(drift > blame, (priced_at + middle) / 2, middle)
        blame *= box.high - box.low > 1e-11
        middle = np.clip(middle, 0.85 * box.low + 0.15 * box.high, 0.15 * box.low + 0.85 * box.high)
        if blame.max() <= 1e-3 * self.gap * node.bound / len(blame):
            return on_mode, False
        product = int(np.argmax(blame))
        return {"product": product, "at": float(middle[product])}, True
